"""A file from `labrig calibrate` holds the whole path, so more loss beside it is probably counted twice."""

import json
import tomllib
from pathlib import Path

import pytest

from labrig.files.loss_file import loss_table, read_loss
from labrig.files.record_json import instruments_from_json, instruments_to_json
from labrig.model.loss import added_to_whole_path
from labrig.model.record import InstrumentInfo

PART = {"file": "path.csv", "part": True}


@pytest.fixture(autouse=True)
def _loss_files(_in_a_scratch_folder):
    calibrated = loss_table({2400: 11.0, 2480: 11.2}, {"date": "2026-01-05"})
    Path("path.csv").write_bytes(calibrated)
    Path("other.csv").write_bytes(calibrated)
    Path("cable.csv").write_bytes(b"frequency_mhz,loss_db\n2400,1\n2480,1\n")


def pieces(*entries):
    return tuple(read_loss(entry, Path.cwd()) for entry in entries)


@pytest.mark.parametrize("added", ["10 dB", "cable.csv", "other.csv", "path.csv"])
def test_loss_added_to_a_calibration_is_named(added):
    message = added_to_whole_path(pieces("path.csv", added))
    assert message.startswith("path.csv was measured by labrig calibrate")
    assert f"adds {added} to it" in message


@pytest.mark.parametrize(
    "entries",
    [[], ["path.csv"], ["0 dB", "path.csv"], ["10 dB", "cable.csv"], ["10 dB", PART]],
)
def test_a_path_that_is_counted_once(entries):
    assert added_to_whole_path(pieces(*entries)) is None


def test_each_of_two_calibrations_must_be_declared_a_part():
    assert added_to_whole_path(pieces(PART, "other.csv")).startswith("other.csv")


def test_the_entry_in_the_message_settles_it():
    message = added_to_whole_path(pieces("10 dB", {"file": "path.csv", "column": "loss_db"}))
    offered = message[message.index("{") :].removesuffix(".")
    entry = tomllib.loads(f"loss = {offered}")["loss"]
    assert added_to_whole_path(pieces("10 dB", entry)) is None


def stored(entry):
    meter = InstrumentInfo("address", "identity", "profile", ("path.csv",), calibrations=pieces(entry))
    return json.loads(json.dumps(instruments_to_json([meter])))


def test_a_run_without_the_key_does_not_store_it():
    calibration = stored("path.csv")[0]["calibrations"][0]
    assert list(calibration) == ["name", "losses_db", "frequencies_mhz", "calibration"]


def test_a_run_keeps_the_key():
    meter = instruments_from_json(stored(PART))[0]
    assert meter.calibrations[0].is_part
