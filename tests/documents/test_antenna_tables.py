"""Labs' tables with several antennas."""

from pathlib import Path

import pytest

import labrig
from labrig import InputError
from tests.support import MODULE, assumed, cli, codes, device, judged, reference_data, wifi, write

AT_5_MM = {"separation": "5 mm"}
MPE = {"rules": ["fcc-mpe"], "separation": "20 cm"}


def lab(text):
    return write("table.csv", text.replace(" / ", "\n").replace("|", ","))


@pytest.mark.parametrize(
    ("name", "options", "verdict", "value"),
    [
        ("rules/01-chains.csv", AT_5_MM, "fail", 4.985),
        ("rules/01b-chains.csv", MPE | {"gain": "5 dBi", "rules": ["fcc-15.407"]}, "fail", 399.05),
        ("tables/V07.csv", AT_5_MM, "fail", 4.985),
        ("tables/V17.csv", MPE, "fail", 1.9986),
        ("tables/V04.csv", MPE, "pass", 2 * 0.2647),
    ],
)
def test_the_known_cases(name, options, verdict, value):
    document = judged(reference_data(name, "cases"), **options)
    assert document["verdict"] == verdict
    assert max(m["limits"][0]["value"] for m in document["modes"]) == pytest.approx(value, rel=1e-3)


COLUMNS = "Mode|MHz|Ant 1 (dBm)|Ant 2 (dBm)"
ROWS = "Mode|MHz|Antenna|Power (dBm)|Tune-up (dBm)"


@pytest.mark.parametrize(
    ("text", "totals", "assumptions"),
    [
        (f"{COLUMNS}|Total (dBm)|Tune-up (dBm) / n20|2412|5|5|8.01|5±1", [8.01], []),
        (f"{COLUMNS}|Tune-up (dBm) / n20|2412|5|5|5±1", [8.01], ["antennas-assumed"]),
        (f"{COLUMNS}|Tune-up (dBm) / n20 MIMO|2412|5|5|5±1 / b SISO|2412|5|4|5±1", [8.01, 5, 4], []),
        (f"{COLUMNS}|Tune-up (dBm) / b|2412|5|-|5±1", [5], []),
        (f"{COLUMNS}|Total tune-up (dBm) / n20 MIMO|2412|6|2|7±1", [7.46], []),
        (f"{COLUMNS}|Tune-up (dBm) / n20 MIMO|2412|5|5|8±1", [8.01], ["antennas-assumed"]),
        (f"{ROWS} / n20|2412|Ant 1|5|5±1 / ||Ant 2|5|5±1 / ||Total|8.0|", [8.01], []),
        (
            f"{ROWS} / n20 CDD|2412|Chain 0|5|5±1 / n20 CDD|2462|Chain 0|4|5±1 / "
            "n20 CDD|2412|Chain 1|5|5±1 / n20 CDD|2462|Chain 1|4|5±1",
            [8.01, 7.01],
            [],
        ),
        ("Mode|MHz|Power per antenna (dBm)|Number of antennas|Tune-up (dBm) / n20|2412|2|4|2±1", [8.02], []),
        ("Mode|MHz|Power (dBm)|Tune-up (dBm) / n20 MIMO|2412|5|5±1", [5], ["antennas-undeclared"]),
    ],
)
def test_layouts(text, totals, assumptions):
    for document in (labrig.report(labrig.evaluate(lab(text), **AT_5_MM), "out.csv").to_dict(), judged("out.csv")):
        assert [point["power_dbm"] for point in document["points"]] == pytest.approx(totals, abs=0.005)
        assert document["verdict"] == "pass"
        assert assumed(document) == assumptions


@pytest.mark.parametrize(
    ("text", "verdict", "error"),
    [
        (f"{COLUMNS}|Total (dBm)|Tune-up (dBm) / n20|2412|5|5|7.01|5±1", "fail", "filed-total-differs"),
        (f"{COLUMNS}|Total (dBm)|Tune-up (dBm) / n20|2412|4.1|6.2|8.29|5±1", "fail", "over-tune-up"),
        (f"{COLUMNS}|Total tune-up (dBm) / n20 MIMO|2412|5.5|5.5|7±1", "fail", "over-tune-up"),
        (f"{COLUMNS}|Tune-up (dBm) / n20 MIMO|2412|5||5±1", "incomplete", "unmeasured"),
        (f"{ROWS} / n20|2412|Ant 1|5|5±1 / n20|2412|Ant 2|5|5±1 / n20|2462|Ant 1|5|5±1", "incomplete", "unmeasured"),
    ],
)
def test_what_is_wrong_is_found(text, verdict, error):
    document = judged(lab(text), **AT_5_MM)
    assert document["verdict"] == verdict
    assert codes(document, "error") == [error]


def test_naming_each_antennas_column_a_power_still_adds_them():
    columns = ["Ant 1 (dBm)=power_dbm", "Ant 2 (dBm)=power_dbm"]
    assert judged(lab(f"{COLUMNS}|Tune-up (dBm) / n20|2412|8|8|8±1"), columns=columns, **AT_5_MM)["verdict"] == "fail"


def test_two_antennas_are_refused_under_a_device_file_with_one():
    with pytest.raises(InputError, match="declared with one"):
        judged(lab(f"{COLUMNS} / 802.11g|2412|5|5"), device(wifi()))


def test_init_drafts_the_antennas():
    source = lab(f"{COLUMNS}|Tune-up (dBm)|Gain (dBi) / 802.11n MIMO|2412|5|5|5±1|2")
    assert cli("init", "--from", source, "--separation", "5 mm").returncode == 0
    assert 'antennas = { "Ant 1" = "2 dBi", "Ant 2" = "2 dBi" }' in Path("device.toml").read_text("utf-8")
    assert judged(source, "device.toml")["points"][0]["power_dbm"] == pytest.approx(8.01, abs=0.005)


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_the_example_survives_an_export(name):
    before = labrig.report(labrig.sweep(MODULE, "sim"), name).to_dict()
    after = judged(name)
    for old, new in zip(before["points"], after["points"], strict=True):
        assert (old["power_dbm"], old["gain_dbi"]) == pytest.approx((new["power_dbm"], new["gain_dbi"]))
        assert [a["name"] for a in old["antennas"]] == [a["name"] for a in new["antennas"]]
    assert after["verdict"] == "pass"
    assert assumed(after) == ["simulated"]
