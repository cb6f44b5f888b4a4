import doctest
import inspect
import io
import pydoc
import re
import shutil
import subprocess
import sys
import typing

import pint
import pytest

import labrig
from tests.support import EXAMPLE, HOT_UNIT, READINGS, ROOT, device, served, table, write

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
    assert done.returncode == code
    assert ("0.95 dB over" in done.stdout) == bool(code)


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


def test_an_error_leaves_the_users_own_text_alone():
    with pytest.raises(labrig.InputError, match="no mode matches 'tx --freq 5 -o x'"):
        labrig.sweep(EXAMPLE, "sim", only="tx --freq 5 -o x")


def test_an_error_names_the_function_that_has_the_argument():
    with pytest.raises(labrig.InputError, match=r"labrig.load\(device=…\)"):
        labrig.evaluate(table("2480,5", heading="frequency_mhz,power_dbm"))


def test_help_lists_every_public_name():
    page = pydoc.render_doc(labrig, renderer=pydoc.plaintext)
    assert "class Record" in page
    assert "class Result" in page
    assert set(labrig.__all__) <= set(dir(labrig))


FUNCTIONS = ["load", "sweep", "tune", "calibrate", "replay", "evaluate", "report"]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_describes_its_arguments_result_and_errors(name):
    function = getattr(labrig, name)
    description = inspect.getdoc(function)
    for argument in inspect.signature(function).parameters:
        assert f"\n    {argument}: " in description
    assert "\nReturns:\n" in description
    assert "\nRaises:\n" in description
    assert "return" in typing.get_type_hints(function)


def run_examples(documented):
    [examples] = doctest.DocTestFinder(recurse=False).find(documented, globs={"labrig": labrig})
    outcome = doctest.DocTestRunner().run(examples)
    assert outcome.attempted > 0
    assert outcome.failed == 0


@pytest.mark.parametrize("name", ["__init__", *(name for name in FUNCTIONS if name != "calibrate")])
def test_each_example_in_the_help_runs(name):
    for example_file in ("device.toml", "untuned-module.toml"):
        shutil.copy(ROOT / "configs" / example_file, example_file)
    table("BLE,GFSK,2402,8.2,8±1,5", name="unit.csv")
    run_examples(labrig if name == "__init__" else getattr(labrig, name))


def test_the_example_of_calibrate_runs(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("\n\n\n"))
    with served(device(), "sensors"):
        run_examples(labrig.calibrate)
