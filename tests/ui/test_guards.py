"""What the page's server refuses."""

import json
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import labrig
from tests.support import cli, device, loopback, posix_only, write

GETS, POSTS = ("", "choices", "runs", "run", "state", "check", "report"), ("start", "answer", "stop", "drop")


def ask(address, route, query=None, body=None, **headers):
    parts = urlsplit(address)
    connection = HTTPConnection(parts.netloc, timeout=30)
    connection.request(
        "POST" if route in POSTS else "GET", f"/{route}?{parts.query}&{urlencode(query or {})}", body, headers
    )
    response = connection.getresponse()
    return response.status, response.read().decode(errors="replace")


def test_every_route_needs_the_token_its_own_host_and_its_own_origin(ui):
    with ui() as (address, _):
        assert address.startswith("http://127.0.0.1:")
        for route in (*GETS, *POSTS, "nothing"):
            refused = [
                ask(address.partition("?")[0], route),
                ask(f"{address}é".replace("é", "%C3%A9"), route),
                ask(address, route, Host=f"rebound.invalid:{urlsplit(address).port}"),
                ask(address, route, Origin="http://other.invalid"),
                ask(address, route, Origin="null"),
            ]
            assert ({status for status, _ in refused}, ask(address, route)[0] in (200, 400, 404)) == ({403}, True)


@posix_only
def test_it_reads_nothing_outside_its_folder(ui, monkeypatch):
    outside = labrig.sweep(device(), "sim", output="outside.jsonl").path.resolve()
    Path("folder").mkdir()
    monkeypatch.chdir("folder")
    Path("link.jsonl").symlink_to(outside)
    with ui() as (address, _):
        assert json.loads(ask(address, "runs")[1]) == {"runs": []}
        for name in ("../outside.jsonl", str(outside), "link.jsonl"):
            assert ask(address, "report", {"runs": json.dumps([name]), "format": "csv"})[0] == 400
        assert ask(address, "start", {"device": "../device.toml", "bench": "sim"})[0] == 400


def test_an_upload_is_bounded_and_never_a_bench_file(ui):
    with ui() as (address, _):
        assert ask(address, "drop", {"name": "big.pdf"}, **{"Content-Length": "50000001"})[0] == 413
        assert ask(address, "drop", {"name": "bench.toml"}, b"[[instrument]]")[0] == 400
        ask(address, "drop", {"name": "../bench.csv"}, b"[[instrument]]")
        assert (json.loads(ask(address, "choices")[1])["benches"], list(Path().iterdir())) == ([], [])
        assert not Path("../bench.csv").exists()


def test_one_sweep_at_a_time_and_only_the_prompt_in_hand_is_answered(ui):
    with loopback(device()) as bench, ui() as (address, _):
        asked = {"device": "device.toml", "bench": bench.file().name}
        assert [ask(address, "start", asked)[0] for _ in range(2)] == [200, 400]
        while not (state := json.loads(ask(address, "state")[1]))["prompt"]:
            assert state["running"]
        ask(address, "answer", {"prompt": "an older one"})
        assert (
            json.loads(ask(address, "state", {"id": state["id"], "version": state["version"]})[1])["prompt"]
            == state["prompt"]
        )


def test_a_missing_folder_is_named():
    done = cli("ui", write("file.txt", ""), "--no-browser")
    assert (done.returncode, "no such folder" in done.stderr) == (2, True)
