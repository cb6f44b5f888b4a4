"""A pass names what it takes on trust, and nothing else."""

import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

import labrig
from tests.support import (
    EXAMPLE,
    READINGS,
    assumed,
    cli,
    codes,
    device,
    judged,
    radio,
    swept_without_timing,
    table,
    wifi,
)

PAIR = radio(tune_up="4 dBm"), wifi(tune_up="4 dBm")
DUTY = 'duty_factor = "5 %"'
WIDE = 'bandwidth = "40 MHz"'


def rules(*ids, more=""):
    return f"rules = {list(ids)}\n{more}"


def unii_2c(tune_up, own=""):
    return wifi("5510-5670 MHz", tune_up, own=f'category = "indoor-access-point"\n{own}', extra=WIDE)


def six_ghz_other(extra=""):
    return radio("UWB", "other", "", "10 dBm", extra=f'frequencies = ["6500 MHz"]\n{extra}')


CASES = [
    ("simultaneous-undeclared", PAIR, rules("fcc-1.1307")),
    (None, PAIR, rules("fcc-1.1307", more="simultaneous = []")),
    (None, PAIR, ""),  # they would pass together
    ("duty-factor-unexplained", [wifi(tune_up="20 dBm", extra=DUTY)], ""),
    (None, [wifi(tune_up="20 dBm", extra=f'{DUTY}\nduty_basis = "One beacon in 100 ms"')], ""),
    (None, [wifi(extra=DUTY)], ""),  # it passes without
    (
        "duty-factor-unexplained",  # only the sum needs it
        [PAIR[0], wifi(tune_up="4 dBm", extra=DUTY)],
        rules("fcc-1.1307", more='simultaneous = [["BLE", "Wi-Fi"]]'),
    ),
    ("no-power-rule", [radio(), wifi("5180-5240 MHz")], rules("fcc-15.247")),
    ("no-power-rule", [radio(), wifi("5180-5240 MHz")], rules("fcc-15.247", "en300328", "en301893")),
    ("no-power-rule", [wifi("5660-5825 MHz")], rules("en301893")),  # its upper channels
    (None, [radio(), wifi("5180-5240 MHz")], rules("fcc-15.247", "fcc-15.407")),
    ("unconfirmed-figure", [radio(tune_up="6 dBm")], rules("fcc-1.1307", more='exposure = "extremity"')),
    (None, [radio(tune_up="4 dBm")], rules("fcc-1.1307", more='exposure = "extremity"')),
    ("unconfirmed-figure", [radio(tune_up="4 dBm")], rules("rss102-i6")),
    ("unconfirmed-figure", [wifi(tune_up="28 dBm")], rules("rss247")),
    ("unconfirmed-figure", [wifi("5985-5985 MHz", "-20 dBm", extra='bandwidth = "80 MHz"')], ""),
    ("power-control-undeclared", [unii_2c("29 dBm")], rules("en301893")),
    (None, [unii_2c("29 dBm", "power_control = true")], rules("en301893")),
    (None, [unii_2c("26 dBm")], rules("en301893")),
    ("radar-detection-undeclared", [wifi("5500-5700 MHz", "25 dBm")], rules("en301893")),
    ("width-undeclared", [six_ghz_other()], rules("fcc-15.407")),
    (None, [six_ghz_other('bandwidth = "20 MHz"')], rules("fcc-15.407")),
]


@pytest.mark.parametrize(("code", "radios", "top"), CASES, ids=[f"{n}-{case[0]}" for n, case in enumerate(CASES)])
def test_only_what_the_verdict_turns_on_is_assumed(code, radios, top):
    declared = device(*radios, top=top)
    plain = judged(declared)
    strict = judged(declared, strict=True)
    assert plain["verdict"] == "pass"
    assert assumed(plain) == ([code] if code else [])
    assert strict["verdict"] == ("incomplete" if code else "pass")
    assert set(assumed(plain)) <= set(codes(plain, "warning"))


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (lambda: labrig.load(READINGS, device=EXAMPLE), []),
        (lambda: swept_without_timing(device(wifi())), ["simulated", "duty-assumed"]),
        (lambda: labrig.sweep(EXAMPLE, "sim", only="BLE"), ["simulated", "partial-sweep"]),
        (lambda: table("BLE,GFSK,2402,5,,5"), ["no-tolerance"]),
        (lambda: table("BLE,GFSK,2402,-25,9 dBm,5"), ["far-below-maximum"]),
        (
            lambda: table("BLE,GFSK,Low,8,8±1,5", heading="radio,mode,channel,power_dbm,tune_up,distance_mm"),
            ["channels-assumed"],
        ),
        (
            lambda: table("2402,8,8±1,5,1.5", heading="frequency_mhz,power_dbm,tune_up,distance_mm,Xyz"),
            ["column-not-used"],
        ),
    ],
)
def test_what_a_source_leaves_open_is_assumed_and_survives_an_export(source, expected):
    assert assumed(labrig.report(source(), "out.csv").to_dict()) == expected
    assert sorted(assumed(judged("out.csv"))) == sorted(expected)


def test_never_together_survives_a_run():
    labrig.sweep(device(*PAIR, top=rules("fcc-1.1307", more="simultaneous = []")), "sim", output="run.jsonl")
    assert "simultaneous-undeclared" not in assumed(judged("run.jsonl"))


def test_strict_leaves_a_failure_a_failure():
    assert judged(table("BLE,GFSK,2402,15,,5"), strict=True)["verdict"] == "fail"


@pytest.mark.parametrize("command", [["check"], ["limits"], ["report", "-o", "out.xml"], ["sweep", "--bench", "sim"]])
def test_strict_on_the_command_line(command):
    declared = device(*PAIR, top=rules("fcc-1.1307"))
    plain = cli(*command, declared)
    strict = cli(*command, declared, "--strict", "--json")
    assert plain.returncode == 0
    assert strict.returncode == 3
    assert "ASSUMED: The radios" in plain.stdout
    assert "simultaneous-undeclared" in assumed(json.loads(strict.stdout))
    assert command == ["limits"] or " assumption" in plain.stdout.splitlines()[-1]


def test_every_report_shows_an_assumption():
    declared = device(radio(), wifi("5180-5240 MHz"), top=rules("kdb447498-v06", "fcc-15.247"))
    result = labrig.report(declared, "out.html")
    assert [assumption.code for assumption in result.assumptions] == ["no-power-rule"]
    headline, _, rest = Path("out.html").read_text("utf-8").partition("<p class=")[2].partition("</p>")
    assert "BLE is within the output power limit" in headline
    assert "NOT JUDGED for Wi-Fi 802.11g" in headline
    assert '<p class="doubt">Assumption 1. FCC output power' in rest.partition("<table")[0]
    for strict, outcome in ((False, "skipped"), (True, "error")):
        labrig.report(result, "out.xml", strict=strict)
        assert ElementTree.parse("out.xml").find(f".//testcase[@name='no-power-rule']/{outcome}") is not None
    labrig.report(result, "out.csv")
    assert ",no-power-rule," in Path("out.csv").read_text("utf-8")
