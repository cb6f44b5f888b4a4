"""Files as the first release wrote them. The readings are simulated: 7.5, 8, 8.5 and 4.25 dBm were keyed."""

from pathlib import Path

import pytest

import labrig
from labrig.files.bench_file import read_bench
from labrig.files.device_file import read_device
from tests.support import judged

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
