import re
import subprocess
import sys

import pint
import pytest

import labrig
from tests.support import EXAMPLE, HOT_UNIT, READINGS, ROOT, table, write

UNITS = pint.UnitRegistry()


def test_the_public_names_are_kept_for_good():
    kept = {
        "BenchError",
        "InputError",
        "Record",
        "Result",
        "__version__",
        "calibrate",
        "tune",
        "evaluate",
        "load",
        "replay",
        "report",
        "sweep",
    }
    assert set(labrig.__all__) == kept
    assert isinstance(labrig.load(EXAMPLE), labrig.Record)
    assert isinstance(labrig.evaluate(str(EXAMPLE)), labrig.Result)


def test_only_a_pass_is_true():
    assert labrig.evaluate(READINGS)
    assert not labrig.evaluate(HOT_UNIT)


def test_quantities_may_be_pint_or_text():
    separation = pint.UnitRegistry().Quantity(0.9, "cm")
    verdicts = [
        labrig.evaluate(EXAMPLE, rules="fcc-1.1307", separation=given).verdict for given in (separation, "9 mm", "8 mm")
    ]
    assert verdicts == ["pass", "pass", "fail"]


def example(number):
    return re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text("utf-8"), re.S)[number]


@pytest.mark.parametrize(("unit", "code"), [(READINGS, 0), (HOT_UNIT, 1)])
def test_the_manuals_pytest_example_fails_a_build_on_a_hot_unit(unit, code):
    write("device.toml", EXAMPLE.read_text("utf-8"))
    write("unit.csv", unit.read_text("utf-8"))
    write("test_rf.py", example(0))
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "test_rf.py"], capture_output=True, text=True, errors="replace", check=False
    )
    assert (done.returncode, "0.95 dB over" in done.stdout) == (code, bool(code))


def test_the_manuals_pandas_example():
    write("device.toml", EXAMPLE.read_text("utf-8"))
    done = subprocess.run(
        [sys.executable, "-X", "utf8", write("frame.py", example(1))], capture_output=True, check=True
    )
    assert b"802.11n40" in done.stdout


@pytest.mark.parametrize(("magnitude", "unit"), [(5000, "um"), (0.5, "cm"), (5 / 25.4, "inch"), (5e-6, "km")])
def test_a_pint_quantity_converts_through_its_own_registry(magnitude, unit):
    rows = labrig.evaluate(EXAMPLE, separation=UNITS.Quantity(magnitude, unit)).to_rows()
    assert rows[0]["distance_mm"] == pytest.approx(5)


@pytest.mark.parametrize(
    ("magnitude", "unit"), [(5, "Mm"), ([5, 10], "mm"), ([5], "mm"), (5, "s"), (5j, "mm"), (5, "")]
)
def test_a_pint_quantity_that_is_not_one_distance_is_refused(magnitude, unit):
    with pytest.raises(labrig.InputError, match="^separation: "):
        labrig.evaluate(EXAMPLE, separation=UNITS.Quantity(magnitude, unit))


def test_a_pint_gain_in_dbi_is_a_gain():
    assert labrig.evaluate(EXAMPLE, gain=UNITS.Quantity(2, "dBi")).to_rows()[0]["gain_dbi"] == 2


@pytest.mark.parametrize(
    ("call", "argument"),
    [
        (lambda: labrig.evaluate(EXAMPLE, rules=["fcc"]), "rules: there is no rule"),
        (lambda: labrig.evaluate(table("2480,5", heading="frequency_mhz,power_dbm")), 'separation="5 mm"'),
        (
            lambda: labrig.report(table("2480,5,5", heading="frequency_mhz,Pout,distance_mm"), "a.xml"),
            'labrig.load(columns=["Pout=',
        ),
        (lambda: labrig.sweep(EXAMPLE, "sim", resume=True), "resume=True needs the run to finish. Name it with output"),
        (lambda: labrig.sweep(EXAMPLE, "sim", only="LoRa"), "only: no mode"),
    ],
)
def test_errors_name_arguments_not_flags(call, argument):
    with pytest.raises(labrig.InputError) as raised:
        call()
    assert argument in str(raised.value)
    assert "--" not in str(raised.value)
