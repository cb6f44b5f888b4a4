"""The stored format is what `stored_keys` lists, and it does not follow changes in the model's classes."""

import dataclasses
import json

import pytest

import labrig
from labrig.files import record_json, stored_keys
from labrig.model.antennas import Antenna
from labrig.model.device import Adjust, Device, Evaluation, Mode, PeakDensity
from labrig.model.loss import Loss
from labrig.model.plan import Filed, Point
from labrig.model.record import InstrumentInfo, Reading, Record
from labrig.model.tune_up import TuneUp
from tests.support import ROOT

KEYS_OF = {
    Reading: stored_keys.READING,
    Mode: stored_keys.MODE,
    Device: stored_keys.DEVICE,
    InstrumentInfo: stored_keys.INSTRUMENT,
    TuneUp: stored_keys.TUNE_UP,
    Antenna: stored_keys.ANTENNA,
    Adjust: stored_keys.ADJUST,
    PeakDensity: stored_keys.PEAK_DENSITY,
    Evaluation: stored_keys.EVALUATION,
    Loss: stored_keys.LOSS,
    Filed: stored_keys.FILED,
}
STORED_RUNS = ["run.jsonl", "format-2/run.jsonl", "format-2/settings.jsonl"]

# Each optional field has a value that is stored.
OPTIONAL_MODE_FIELDS = {
    "duty_basis": "by design",
    "occupied_bandwidth_mhz": 17.5,
    "power_control": False,
    "reported_sar": Evaluation(0.2, 9.0, 5.0, 2.0, "body"),
    "antennas": (Antenna("A", 2.0, 1, TuneUp(6.0, 8.0)), Antenna("B", 3.0, 2)),
    "combine": "cdd",
    "streams": 2,
    "directional_gain_dbi": 0.0,
    "tune_up_is_total": True,
    "array_gain_db": 3.0,
    "radiated": "EIRP",
    "gain_is_assumed": True,
    "adjust": Adjust("power", (0, 1, 2)),
    "reported_density": Evaluation(6.0, 9.0, 5.0, None, "body"),
    "peak_densities": (PeakDensity(-12.0, 1.0),),
    "radar_detection": False,
    "outdoors": False,
    "elevation_gain_dbi": 0.0,
    "bands_together": False,
    "described_as": "RU 26",
    "own_channel": True,
}


def field_names(kind):
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind)]
    return list(kind._fields)


def through_json(value):
    return json.loads(json.dumps(value))


def record_with(mode):
    return Record(Device("Unit", (mode,)), points=[], readings=[])


@pytest.mark.parametrize("kind", KEYS_OF)
def test_every_field_is_listed_once_as_stored_or_as_not_stored(kind):
    keys = KEYS_OF[kind]
    listed = [*keys.always, *keys.optional, *keys.not_stored]
    assert sorted(listed) == sorted(field_names(kind))


@pytest.mark.parametrize("kind", [kind for kind, keys in KEYS_OF.items() if keys.optional])
def test_a_key_is_left_out_only_at_the_value_that_a_reader_gets(kind):
    defaults = {field.name: field.default for field in dataclasses.fields(kind)}
    optional = KEYS_OF[kind].optional
    assert optional == {key: defaults[key] for key in optional}


@pytest.mark.parametrize("kind", [Reading, Mode, Device, InstrumentInfo, Record])
def test_every_field_is_explained(kind):
    unexplained = [name for name in field_names(kind) if f" {name}: " not in kind.__doc__]
    assert unexplained == []


@pytest.mark.parametrize("name", STORED_RUNS)
def test_an_old_run_is_written_again_with_the_same_keys_in_the_same_order(name):
    path = ROOT / "tests" / "compat" / name
    header = json.loads(path.read_text("utf-8").splitlines()[0])
    record = labrig.load(path)
    record.instruments = record.instruments[: len(header["instruments"])]
    written = record_json.record_to_json(record)
    assert written["format"] == header["format"]
    assert json.dumps(written["device"]) == json.dumps(header["device"])
    assert json.dumps(written["instruments"]) == json.dumps(header["instruments"])
    assert json.dumps(record_json.plan_to_json(record)) == json.dumps(header["plan"])


@pytest.mark.parametrize("name", STORED_RUNS)
def test_an_old_reading_is_written_again_with_the_same_keys_in_the_same_order(name):
    text = (ROOT / "tests" / "compat" / name).read_text("utf-8")
    lines = [json.loads(line) for line in text.splitlines()]
    line = next(line for line in lines if line["type"] == "point")
    about_the_point = ("type", "index", "radio", "mode", "channel", "frequency_mhz", "antenna", "digest")
    stored = {key: value for key, value in line.items() if key not in about_the_point}
    written = record_json.reading_to_json(record_json.reading_from_json(line))
    assert json.dumps(written) == json.dumps(stored)


def test_a_reading_stores_a_zero_and_a_false():
    written = record_json.reading_to_json(Reading(8.0, switch=0, overloaded=False))
    assert list(written)[-3:] == ["retries", "switch", "overloaded"]


@pytest.mark.parametrize("key", stored_keys.MODE.optional)
def test_an_optional_key_of_a_mode_reads_back_and_needs_format_2(key):
    record = record_with(Mode("Wi-Fi", "HT20", **{key: OPTIONAL_MODE_FIELDS[key]}))
    stored = through_json(record_json.record_to_json(record))
    assert stored["format"] == 2
    assert record_json.record_from_json(stored).device == record.device


def test_a_row_inherits_no_optional_key_from_the_mode_of_the_device():
    record = record_with(Mode("Wi-Fi", "HT20", **OPTIONAL_MODE_FIELDS))
    record.points = [Point(Mode("Wi-Fi", "HT20", gain_dbi=1.0), 2412.0)]
    plan = through_json(record_json.plan_to_json(record))
    assert record_json.plan_from_json(plan, record.device) == record.points


def test_an_unknown_key_of_a_mode_is_refused():
    stored = through_json(record_json.record_to_json(record_with(Mode("BLE", "GFSK"))))
    stored["device"]["modes"][0]["boost_db"] = 3
    with pytest.raises(ValueError, match="unknown key boost_db"):
        record_json.record_from_json(stored)
