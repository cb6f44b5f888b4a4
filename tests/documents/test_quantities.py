"""Radiated figures, corrections, sideways layouts, and what a lab claims of its rows."""

import json
from pathlib import Path

import pytest

import labrig
from labrig import InputError
from labrig.documents import glossary
from labrig.documents.headings import classify
from labrig.workflows.account import account_for
from tests.documents.writers import grid, saved
from tests.support import assumed, codes, judged, reference_data, write

AT_5_MM = {"separation": "5 mm"}
MPE = {"rules": ["fcc-mpe"]}


def lab(*tables):
    return saved([grid(text) if "|" in text else text for text in tables], "csv")


def test_the_known_cases():
    listed = reference_data("tables/cases.json", "cases")
    for case in json.loads(listed.read_text("utf-8")):
        options = dict(zip(case["args"][::2], case["args"][1::2], strict=True))
        wanted = case["expect"]
        try:
            record = labrig.load(listed.with_name(f"{case['id']}.csv"), frequency=options.get("--frequency"))
            document = judged(record, rules=options.get("--rule"), separation=options.get("--separation"))
        except InputError:
            assert wanted["exit"] == 2, case["id"]
            continue
        errors = set(codes(document, "error"))
        assert document["verdict"] == ("pass", "fail")[wanted["exit"]]
        assert errors == set(wanted.get("error_codes", errors))


@pytest.mark.parametrize(("phrase", "meaning"), glossary.entries().items())
def test_each_entry_of_the_glossary_is_found_in_a_heading(phrase, meaning):
    words = phrase.replace(" *", " xyz").replace("*", "s")
    for heading in (f"Xq {words} (xq)", f"xq_{words.upper() if words.isascii() else words}"):
        assert glossary.meanings(heading) == (meaning,)


@pytest.mark.parametrize(
    ("heading", "role"),
    {
        "Maximum peak output power (dBm)": "power",
        "MaxConductedPower(dBm)": "power",
        "功率 (dBm)": "power",
        "Power Limit (dBm)": "limit",
        "Requirement (mW/cm2)": "limit",
        "Max. tune-up tolerance(㎽)": "tune_up_max",
        "Tune-up limit (dBm)": "tune_up_max",
        "Tune-up scaling factor": "ignored",
        "Power Drift (dB)": "ignored",
        "Calc. thresholds": "result",
        "SAR Test Exclusion Threshold (mW)": "limit",
        "Power Spectral Density (dBm)": "other",
        "Power density (W/m^2)": "density",
        "Channel Freq. (GHz)": "frequency",
        "Channel bandwidth (MHz)": "ignored",
        "Transmitter Duty Cycle %": "duty",
        "Duty Factor (dB)": "correction",
        "Time-averaged power (mW)": "derived",
    }.items(),
)
def test_headings_that_labs_use(heading, role):
    assert classify(heading).role == role


@pytest.mark.parametrize(
    ("table", "conducted_dbm", "eirp_dbm"),
    [
        ("MHz|EIRP (dBm)|Gain (dBi) / 2402|-16.46|-5.35", -11.11, -16.46),  # 0.0774 mW, as in a filing
        ("MHz|ERP (dBm)|Gain (dBd) / 915|10|1", 9, 12.15),
        ("MHz|Field strength (dBuV/m @ 3m)|Gain (dBi) / 2406|96.72|0", 1.49, 1.49),  # a filing's 1.41 mW
        ("MHz|Field strength (dBµV/m)|Distance (m)|Gain (dBi) / 2406|86.26|10|0", 1.49, 1.49),
        ("MHz|EIRP (dBW)|Gain (dBi) / 2402|-20|3", 7, 10),
        ("MHz|Power (dBm)|EIRP (dBm) / 2402|5|8", 5, None),
        ("MHz|Reading (dBm)|Cable loss (dB) / 2402|5|1.5", 6.5, None),
        ("MHz|Power (dBm)|Duty factor (dB)|Total power (dBm) / 2402|5|1.5|6.5", 6.5, None),
        ("MHz|Burst power (W) / 2402|0.2 (23dBm)", 23, None),
    ],
)
def test_each_quantity_becomes_conducted_power(table, conducted_dbm, eirp_dbm):
    source = lab(table)
    account_for(source, Path("plain.csv"), (), None, None)
    for document in (judged(source, **AT_5_MM), judged("plain.csv", **AT_5_MM)):
        point = document["points"][0]
        assert (point["power_dbm"], point["eirp_dbm"]) == pytest.approx((conducted_dbm, eirp_dbm), abs=0.005)
        assert assumed(document) == ["no-tolerance"]


def test_an_eirp_stays_what_it_was_under_any_gain():
    source = lab("Mode|MHz|EIRP (dBm)|Tune-up (dBm) / BLE|2480|8|8±1")
    assert assumed(judged(source, **AT_5_MM)) == ["gain-assumed"]
    assert judged(source, rules=["en300328"])["verdict"] == "pass"
    assert "gain-assumed" not in assumed(judged(source, rules=["en300328"]))
    lossy = judged(source, gain="-3 dBi", **AT_5_MM)
    assert lossy["verdict"] == "fail"
    assert lossy["points"][0]["power_dbm"] == 11
    assert lossy["points"][0]["eirp_dbm"] == 8


@pytest.mark.parametrize(
    ("table", "mw_cm2"),
    [
        ("Output power:|20|(dBm) / Antenna gain:|3|(dBi) / Distance:|20|(cm) / Frequency:|2437|(MHz)", 0.0397),
        ("|Power (Watts)||0.1||Gain (dBd)|0.85 / Frequency (MHz)|2437|Distance (cm)|20", 0.0397),
        ("Band|A|B / MHz|2437|5180 / Power (dBm)|20|10 / Gain (dBi)|3|< / Density (W/m2) @ 20 cm|0.397|0.040", 0.0397),
        ("Mode|Range (MHz)|<|<|Max power (dBm)|Gain (dBi)|Distance (m) / A|2412|~|2462|20|3|0.2 / ||~||||", 0.0397),
        ("Band|Antenna|Power (dBm)|G|Distance (cm) / 5.8 GHz|Panel|20|2 (3dBi)|20 / |Dish|20|4 (6dBi)|20", 0.0792),
    ],
)
def test_a_calculation_in_any_layout(table, mw_cm2):
    # 100 mW x 2 / (4 pi 400 cm2)
    document = judged(lab(table.replace("Density", "Power density")), **MPE)
    assert document["verdict"] == "pass"
    assert max(p["limits"][0]["value"] for p in document["points"]) == pytest.approx(mw_cm2, abs=1e-4)


def test_frequency_serves_a_table_that_has_none():
    source = lab(
        "|Output power (dBm)|Tune up (dBm)|Max tune up dBm/mW|Distance (mm)|Result / EDR|3.2|3±1(4)|2.51|5|0.79"
    )
    with pytest.raises(InputError, match='frequency="2402-2480 MHz"'):
        labrig.load(source)
    document = judged(labrig.load(source, frequency="2402-2480 MHz"))
    assert document["verdict"] == "pass"
    assert [(p["mode"], p["frequency_mhz"]) for p in document["points"]] == [("EDR", 2402), ("EDR", 2480)]


ROWS = (
    "Mode|MHz|Max tune-up (dBm)|Gain (dBi)|Distance (cm)|Power density (mW/cm2)|Limit (mW/cm2)|Ratio / "
    "802.11b|2437|30|3|20|0.397|1|0.397 / 802.11g|2437|27|3|20|0.199|1|0.199 / 802.11a|5785|{}|3|20|{}|1|{}"
)


@pytest.mark.parametrize(
    ("dbm", "density", "rest", "errors"),
    [
        (30, 0.397, [" / Simultaneous|||||||0.794"], []),
        (30, 0.397, [" / Sum|||||||0.596"], ["filed-sum-differs"]),
        (33, 0.792, [" / Simultaneous|||||||1.189"], ["simultaneous-not-met"]),
        (
            33,
            0.792,
            ["", "Simultaneous transmission", "WLAN 2.4G + 5G: 0.397 + 0.792 = 1.189"],
            ["simultaneous-not-met"],
        ),
        (33, 0.792, ["", "Together", "2.4G ratio|5G ratio|Sum|Limit / 0.397|0.792|1.189|1"], ["simultaneous-not-met"]),
    ],
)
def test_a_filed_sum_is_judged_and_audited(dbm, density, rest, errors):
    source = lab(ROWS.format(dbm, density, density) + rest[0], *rest[1:])
    account_for(source, Path("plain.csv"), (), None, None)
    document = judged(source, **MPE)
    assert codes(document, "error") == errors
    assert len(document["simultaneous"]) == 1
    assert json.dumps(judged("plain.csv", **MPE)["simultaneous"]) == json.dumps(document["simultaneous"])


@pytest.mark.parametrize(
    ("table", "options", "severity"),
    [
        ("MHz|Tune-up (dBm)|Distance (mm)|Result|Limit / 2480|9|5|2.5|3.0", {}, None),
        ("MHz|Tune-up (dBm)|Distance (mm)|Result|Limit / 2480|9|5|2.5|3.5", {}, "error"),
        ("MHz|Tune-up (dBm)|Distance (mm)|Exclusion threshold (mW) / 2450|9|5|10", {}, None),
        ("MHz|Tune-up (dBm)|Distance (mm)|Exclusion threshold (mW) / 2450|9|5|15", {}, "error"),
        ("MHz|Tune-up (dBm)|Gain (dBi)|Distance (cm)|Limit (mW/cm2) / 915|20|0|20|0.61", MPE, None),
        ("MHz|Tune-up (dBm)|Gain (dBi)|Distance (cm)|Limit (mW/cm2) / 915|20|0|20|1.0", MPE, "error"),
        ("MHz|Tune-up (dBm)|Gain (dBi)|Distance (cm)|Limit (W/m2) / 2437|20|0|20|5.4", MPE, "warning"),
    ],
)
def test_a_filed_limit_is_audited(table, options, severity):
    found = [f["severity"] for f in judged(lab(table), **options)["findings"] if f["code"] == "filed-limit-differs"]
    assert found == [severity] * bool(severity)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("Mode|MHz|Power (dBm) / A|2402|5 / Max||15", "more than any reading"),
        ("Mode|MHz|Power (dBm)|Time-averaged power (dBm) / A|2402|5|15", "more than the row's reading"),
        ("Mode|MHz|Power (dBm)|Tune-up (dBm) / A|2402|5|5±1(9)", "not as its brackets say"),
    ],
)
def test_a_figure_that_nothing_accounts_for_is_refused(table, cause):
    with pytest.raises(InputError, match=cause):
        judged(lab(table), **AT_5_MM)


def test_tables_titled_by_antenna_are_added_up():
    table = "Mode|MHz|Power (dBm) / 802.11n MIMO|2412|8"
    assert judged(lab("Ant 1", table, "Ant 2", table), **AT_5_MM)["points"][0]["power_dbm"] == pytest.approx(
        11.01, abs=0.005
    )


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp932", "低消費"), ("cp949", "저전력"), ("cp950", "低功耗"), ("gbk", "低功耗"), ("cp1252", "Mödus")],
)
@pytest.mark.parametrize("named", [False, True])
def test_text_saved_in_east_asia(encoding, name, named):
    name = name if named else "GFSK"
    point = judged(write("t.csv", f"Mode,MHz,Power (dBm),Tune-up\n{name},2402,8,8±1\n", encoding), **AT_5_MM)["points"][
        0
    ]
    assert point["mode"] == name
    assert point["tune_up"]["max_dbm"] == 9


def test_an_empty_row_loses_no_parameter():
    source = lab("Band|A|B / MHz|2437|5180 / Power per antenna (dBm)|5|5", "Number of antennas|2|2")
    assert judged(source, **AT_5_MM)["points"][0]["power_dbm"] == pytest.approx(8.01, abs=0.005)
