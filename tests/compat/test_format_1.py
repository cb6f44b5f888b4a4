"""Files as the first release wrote them. The readings are simulated: 7.5, 8, 8.5 and 4.25 dBm were keyed."""

import json
import shutil
from pathlib import Path

import pytest

import labrig
from labrig.files.bench_file import read_bench
from labrig.files.device_file import read_device
from tests.support import codes, judged

HERE = Path(__file__).parent


@pytest.mark.parametrize(
    "opened", [lambda: HERE / "run.jsonl", lambda: labrig.replay(HERE / "run.jsonl"), lambda: HERE / "export.csv"]
)
def test_a_resumed_run_its_replay_and_its_export(opened):
    document = judged(opened())
    assert [point["power_dbm"] for point in document["points"]] == pytest.approx([7.5, 8, 8.5, 4.25], abs=0.1)
    assert (document["verdict"], document["simulated"], document["serial"]) == ("pass", True, "F1")
    assert [total["rule"] for total in document["simultaneous"]] == ["kdb447498-v06", "en62479"]


def test_the_device_file_still_means_what_the_run_stored():
    assert read_device(HERE / "device.toml") == labrig.load(HERE / "run.jsonl").device


def test_the_bench_file_and_its_profile():
    bench = read_bench(HERE / "bench.toml")
    assert [(spec.loss_db(2440), spec.repeats) for spec in bench.instruments] == [(10, 2), (10, 1)]
    assert [keying.control for keying in bench.dut.values()] == ["hci", "console", "manual"]


def holds(old, new):
    if isinstance(old, dict):
        return all(holds(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(holds, old, new))
    return old == (pytest.approx(new, rel=1e-12) if isinstance(new, float) else new)


def test_it_gives_the_values_that_the_first_release_printed():
    old, new = json.loads((HERE / "run.json").read_text("utf-8")), judged(HERE / "run.jsonl")
    assert [key for key in old if not holds(old[key], new[key])] == ["file", "findings"]
    assert set(codes(old)) <= set(codes(new))


def test_an_unfinished_run_resumes():
    shutil.copytree(HERE, ".", dirs_exist_ok=True)
    before = b"".join(Path("run.jsonl").read_bytes().splitlines(keepends=True)[:4])
    Path("run.jsonl").write_bytes(before)
    labrig.sweep("device.toml", "sim", output="run.jsonl", serial="F1", resume=True)
    assert (judged("run.jsonl")["verdict"], Path("run.jsonl").read_bytes().startswith(before)) == ("pass", True)
