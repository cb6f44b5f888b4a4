"""Files of format 2, from calibrate, tune and a sweep through a switch. Every reading in them is simulated."""

import json
from pathlib import Path

import pytest

import labrig
from labrig.files.bench_file import read_bench
from labrig.files.device_file import read_device
from tests.compat.comparing import changed_keys
from tests.support import judged

HERE = Path(__file__).with_name("format-2")


@pytest.mark.parametrize("name", ["run.jsonl", "replay", "settings.jsonl", "export.csv"])
def test_a_run_its_replay_its_search_and_its_export(name):
    source = labrig.replay(HERE / "run.jsonl") if name == "replay" else HERE / name
    document = judged(source)
    (point,) = document["points"]
    assert [antenna["power_dbm"] for antenna in point["antennas"]] == pytest.approx([10.0, 9.3], abs=0.05)
    assert point["gain_dbi"] == 5.5
    assert document["verdict"] == "pass"
    assert document["simulated"] is True


def test_it_gives_the_values_that_it_was_stored_with():
    old = json.loads((HERE / "run.json").read_text("utf-8"))
    new = judged(HERE / "run.jsonl")
    assert changed_keys(old, new) == ["file"]


def test_the_device_file_still_means_what_the_run_stored():
    assert read_device(HERE / "device.toml") == labrig.load(HERE / "run.jsonl").device


def test_the_bench_file_and_its_measured_losses():
    ports = read_bench(HERE / "bench.toml").switch.ports.values()
    assert [sum(loss.at(5180) for loss in port.loss) for port in ports] == [10.749, 10.998]


def test_the_settings_still_key_a_sweep():
    record = labrig.sweep(HERE / "device.toml", "sim", settings=HERE / "settings.csv")
    assert [reading.setting for reading in record.readings] == [15, 15]
