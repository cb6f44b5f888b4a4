"""Files as the first release wrote them. The readings are simulated: 7.5, 8, 8.5 and 4.25 dBm were keyed."""

import json
import shutil
from pathlib import Path

import pytest

import labrig
from labrig.files.bench_file import read_bench
from labrig.files.device_file import read_device
from tests.compat.comparing import changed_keys
from tests.support import codes, judged

HERE = Path(__file__).parent


@pytest.mark.parametrize("name", ["run.jsonl", "replay", "export.csv"])
def test_a_resumed_run_its_replay_and_its_export(name):
    source = labrig.replay(HERE / "run.jsonl") if name == "replay" else HERE / name
    document = judged(source)
    assert [point["power_dbm"] for point in document["points"]] == pytest.approx([7.5, 8, 8.5, 4.25], abs=0.1)
    assert document["verdict"] == "pass"
    assert document["simulated"] is True
    assert document["serial"] == "F1"
    assert [total["rule"] for total in document["simultaneous"]] == ["kdb447498-v06", "en62479"]


def test_the_device_file_still_means_what_the_run_stored():
    assert read_device(HERE / "device.toml") == labrig.load(HERE / "run.jsonl").device


def test_the_bench_file_and_its_profile():
    bench = read_bench(HERE / "bench.toml")
    assert [instrument.loss_db(2440) for instrument in bench.instruments] == [10, 10]
    assert [instrument.repeats for instrument in bench.instruments] == [2, 1]
    assert [keying.control for keying in bench.dut.values()] == ["hci", "console", "manual"]


def test_it_gives_the_values_that_the_first_release_printed():
    old = json.loads((HERE / "run.json").read_text("utf-8"))
    new = judged(HERE / "run.jsonl")
    assert changed_keys(old, new) == ["file", "findings"]
    assert set(codes(old)) <= set(codes(new))


def test_an_unfinished_run_resumes():
    shutil.copytree(HERE, ".", dirs_exist_ok=True)
    run = Path("run.jsonl")
    first_lines = run.read_bytes().splitlines(keepends=True)[:4]
    unfinished = b"".join(first_lines)
    run.write_bytes(unfinished)
    labrig.sweep("device.toml", "sim", output=run, serial="F1", resume=True)
    assert judged(run)["verdict"] == "pass"
    assert run.read_bytes().startswith(unfinished)
