"""Quantities and tune-up ranges are read as people write them, or refused."""

import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labrig import InputError
from labrig.model import units
from labrig.model.tune_up import parse_tune_up
from labrig.model.units import DISTANCE, FREQUENCY, GAIN, POWER, TIME


@pytest.mark.parametrize(
    ("text", "dimension", "expected"),
    [
        ("8 dBm", POWER, 8),
        ("−3.5dbm", POWER, -3.5),
        ("100 mW", POWER, 20),
        ("100 MW", POWER, 20),
        ("0.001 W", POWER, 0),
        ("5 ㏈m", POWER, 5),
        ("8,5 dBm", POWER, 8.5),
        ("2.48 GHz", FREQUENCY, 2480),
        ("2,412 GHz", FREQUENCY, 2412),
        ("2 480 ㎒", FREQUENCY, 2480),
        ("2412 mHz", FREQUENCY, 2412),
        ("2,412.5 MHz", FREQUENCY, 2412.5),
        ("5 MM", DISTANCE, 5),
        ("0.2 m", DISTANCE, 200),
        ("1 in", DISTANCE, 25.4),
        ("-1.5 dBi", GAIN, -1.5),
        ("376 µs", TIME, 376e-6),
    ],
)
def test_quantities(text, dimension, expected):
    assert units.parse(text, dimension) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "dimension", "cause"),
    [
        ("2412 GHz", FREQUENCY, "plausible"),
        ("900 dBm", POWER, "plausible"),
        ("0 W", POWER, "plausible"),
        ("-1 mm", DISTANCE, "plausible"),
        ("1e999 dBm", POWER, "plausible"),
        ("nan dBm", POWER, "not a valid"),
        ("5", DISTANCE, "no unit"),
        ("5 MHz", DISTANCE, "not a unit"),
        ("1,259 mW", POWER, "ambiguous"),
    ],
)
def test_refusals(text, dimension, cause):
    with pytest.raises(InputError, match=cause):
        units.parse(text, dimension)


def test_a_pint_quantity_from_any_registry():
    assert units.parse(pint.UnitRegistry().Quantity(2, "cm"), DISTANCE) == 20


@pytest.mark.parametrize(
    ("text", "low", "high"),
    [
        ("8±1 dBm", 7, 9),
        ("8+/-1dBm", 7, 9),
        ("-1 ± 1 dBm", -2, 0),
        ("8 +1/-2 dBm", 6, 9),
        ("8 -2/+1 dBm", 6, 9),
        ("8(±1) dBm", 7, 9),
        ("7 to 9 dBm", 7, 9),
        ("7~9 dBm", 7, 9),
        ("7-9 dBm", 7, 9),
        ("-5 to -3 dBm", -5, -3),
        ("0dBm to 5dBm", 0, 5),
        ("-20.0dBm (+/- 3dB)", -23, -17),
        ("-17.0dBm (tolerance: +/- 3dB)", -20, -14),
        ("10 mW ±1 dB", 9, 11),
        ("55±45 mW", 10, 20),
        ("9 dBm", None, 9),
        ("10 mW", None, 10),
    ],
)
def test_tune_up_forms(text, low, high):
    tune_up = parse_tune_up(text)
    assert tune_up.min_dbm == pytest.approx(low)
    assert tune_up.max_dbm == pytest.approx(high)


@pytest.mark.parametrize("text", ["9 to 7 dBm", "8±-1 dBm", "8±1", "8 dBm ±10 %", "900±1 dBm", "about 8 dBm"])
def test_bad_tune_ups(text):
    with pytest.raises(InputError):
        parse_tune_up(text)


@given(st.integers(-3000, 3000), st.integers(0, 500), st.sampled_from([".", ","]))
def test_bounds_are_exact_in_hundredths(target, step, mark):
    tune_up = parse_tune_up(f"{target / 100:.2f}±{step / 100:.2f} dBm".replace(".", mark))
    assert tune_up.min_dbm == (target - step) / 100
    assert tune_up.max_dbm == (target + step) / 100


@given(st.text("0123456789 .,+-±/~()edBmWto", max_size=14))
def test_any_text_is_read_soundly_or_refused(text):
    try:
        tune_up = parse_tune_up(text, "dBm")
    except InputError:
        return
    assert -120 <= tune_up.max_dbm <= 60
    if tune_up.min_dbm is not None:
        assert -120 <= tune_up.min_dbm <= tune_up.max_dbm
