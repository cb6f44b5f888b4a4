"""What the page's server refuses."""

import json
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

import pytest

import labrig
from labrig import InputError
from labrig.documents.reader import Document
from tests.support import cli, device, loopback, posix_only, write

GETS = ("", "choices", "runs", "run", "state", "check", "report")
POSTS = ("start", "answer", "stop", "drop")
TABLE = b"mode,frequency_mhz,power_dbm,distance_mm\nGFSK,2402,5,5\n"


class Reply(NamedTuple):
    """The server's answer to one request."""

    status: int
    body: bytes

    @property
    def data(self):
        return json.loads(self.body)


def ask(address, route, query=None, body=None, **headers):
    """Send one request to a route, with the token that the address has."""
    parts = urlsplit(address)
    method = "POST" if route in POSTS else "GET"
    with closing(HTTPConnection(parts.netloc, timeout=30)) as connection:
        connection.request(method, f"/{route}?{parts.query}&{urlencode(query or {})}", body, headers)
        response = connection.getresponse()
        return Reply(response.status, response.read())


def test_every_route_needs_the_token_its_own_host_and_its_own_origin(ui):
    with ui() as (address, _):
        assert address.startswith("http://127.0.0.1:")
        without_token = address.partition("?")[0]
        with_wrong_token = f"{address}%C3%A9"
        foreign_host = f"rebound.invalid:{urlsplit(address).port}"
        for route in (*GETS, *POSTS, "nothing"):
            assert ask(without_token, route).status == 403
            assert ask(with_wrong_token, route).status == 403
            assert ask(address, route, Host=foreign_host).status == 403
            assert ask(address, route, Origin="http://other.invalid").status == 403
            assert ask(address, route, Origin="null").status == 403
            assert ask(address, route).status in (200, 400, 404)


@posix_only
def test_it_reads_nothing_outside_its_folder(ui, monkeypatch):
    outside = labrig.sweep(device(), "sim", output="outside.jsonl").path.resolve()
    Path("folder").mkdir()
    monkeypatch.chdir("folder")
    Path("link.jsonl").symlink_to(outside)
    with ui() as (address, _):
        assert ask(address, "runs").data == {"runs": []}
        for name in ("../outside.jsonl", str(outside), "link.jsonl"):
            assert ask(address, "report", {"runs": json.dumps([name]), "format": "csv"}).status == 400
        assert ask(address, "start", {"device": "../device.toml", "bench": "sim"}).status == 400


def test_an_upload_is_bounded_and_never_a_bench_file(ui):
    with ui() as (address, _):
        assert ask(address, "drop", {"name": "big.pdf"}, **{"Content-Length": "50000001"}).status == 413
        assert ask(address, "drop", {"name": "bench.toml"}, b"[[instrument]]").status == 400
        ask(address, "drop", {"name": "../bench.csv"}, b"[[instrument]]")
        assert ask(address, "choices").data["benches"] == []
        assert list(Path().iterdir()) == []
        assert not Path("../bench.csv").exists()


def test_an_unreadable_upload_is_named_and_no_other_file_is_judged_in_its_place(ui):
    Path("lab.csv").write_bytes(TABLE)
    with ui() as (address, _):
        ask(address, "drop", {"name": "earlier.csv"}, TABLE)
        assert ask(address, "check").data["verdict"] == "pass"
        refusal = ask(address, "drop", {"name": "lab.csv"}, b"")
        assert refusal.data["error"].startswith("lab.csv: it is empty")
        assert ask(address, "check").data["verdict"] == "not judged"


def test_a_document_in_memory_has_the_size_limit_of_a_file():
    with pytest.raises(InputError, match="big.csv: it is larger than 50 MB"):
        Document(Path("big.csv"), data=bytes(50_000_001))


def state_at_the_first_prompt(address):
    while True:
        state = ask(address, "state").data
        if state["prompt"]:
            return state
        assert state["running"]


def test_one_sweep_at_a_time_and_only_the_open_prompt_is_answered(ui):
    with loopback(device()) as bench, ui() as (address, _):
        choices = {"device": "device.toml", "bench": bench.file().name}
        assert ask(address, "start", choices).status == 200
        assert ask(address, "start", choices).status == 400
        before = state_at_the_first_prompt(address)
        ask(address, "answer", {"prompt": "an older one"})
        after = ask(address, "state", {"id": before["id"], "version": before["version"]}).data
        assert after["prompt"] == before["prompt"]


def test_a_missing_folder_is_named():
    done = cli("ui", write("file.txt", ""), "--no-browser")
    assert done.returncode == 2
    assert "no such folder" in done.stderr
