import pytest

import labrig
from tests.support import EXAMPLE, HOT_UNIT, READINGS, codes, device, judged, radio, said, table, wifi


def test_the_exhibits_readings_replay_to_its_figures():
    result = labrig.evaluate(labrig.replay(labrig.load(READINGS, device=EXAMPLE)))
    document = result.to_dict()
    limits = [point["limits"][0] for point in document["points"]]
    printed = [2.5018] * 4 + [1.2366, 0.4974, 0.4974, 0.3943, 1.1434, 1.4464, 1.2041, 1.2052]
    assert [round(limit["value"], 4) for limit in limits] == printed
    assert {point["tune_up"]["status"] for point in document["points"]} == {"within"}
    assert document["verdict"] == "pass"
    assert document["simulated"] is False
    assert document["replay"] is True
    # What the exhibit leaves out or gets wrong:
    assert limits[8]["rounded"] == 1.4
    worst_b = document["modes"][4]["limits"][0]
    assert worst_b["frequency_mhz"] == 2462
    assert round(worst_b["value"], 4) == 1.2493
    assert result.worst_point(result.by_radio()["5.8G Wi-Fi"], result.rules[0]).point.frequency_mhz == 5755


def test_the_hot_unit_is_named_and_judged_at_what_it_emits():
    document = judged(HOT_UNIT, EXAMPLE)
    assert document["verdict"] == "fail"
    assert document["simulated"] is True
    assert "BR/EDR GFSK at 2480 MHz (channel 78): 9.42 dBm is 0.42 dB over" in said(document, "over-tune-up")
    assert codes(document, "error") == ["over-tune-up"] * 3 + ["limit-not-met"]
    assert document["points"][3]["limits"][0]["power_mw"] == pytest.approx(9.886, abs=1e-3)


@pytest.mark.parametrize(
    ("power", "tune_up", "status"),
    [
        ("9.00", "8±1", "within"),
        ("9.01", "8±1", "over"),
        ("7.00", "8±1", "within"),
        ("6.99", "8±1", "under"),
        ("0.8", "0.1±0.7", "within"),  # 0.1 + 0.7 is 0.7999999999999999
        ("8 mW", "8 mW", "within"),
    ],
)
def test_bounds_are_inclusive(power, tune_up, status):
    source = table(f"BLE,GFSK,2480,{power},{tune_up},5")
    for document in (judged(source), judged(labrig.replay(source))):
        assert document["points"][0]["tune_up"]["status"] == status
        assert document["verdict"] == ("pass" if status == "within" else "fail")


def test_a_mode_fails_at_a_channel_that_nobody_measured():
    declared = device(wifi(extra='tune_up_at = { "2417 MHz" = "12 dBm" }'))
    document = judged(labrig.sweep(declared, "sim"))
    assert {point["status"] for point in document["points"]} == {"pass"}
    assert document["verdict"] == "fail"
    assert document["modes"][0]["limits"][0]["frequency_mhz"] == 2417


def test_a_rule_that_does_not_reach_a_point_excludes_nothing():
    document = judged(device(wifi("5955-6415 MHz", "-10±1 dBm")))
    assert [point["limits"][0]["status"] for point in document["points"]] == [
        "pass",
        "not-applicable",
        "not-applicable",
    ]
    assert document["verdict"] == "fail"
    assert judged(device(separation="200 mm"), rules=["kdb447498-v06"])["verdict"] == "fail"


def test_a_power_limit_judges_its_own_bands_and_says_nothing_of_sar():
    document = judged(EXAMPLE, rules=["fcc-15.247"])
    assert document["verdict"] == "pass"
    assert "no-exposure-rule" in codes(document, "warning")
    assert judged(device(), rules=["fcc-15.407"])["verdict"] == "fail"


def test_missing_readings_outrank_a_failure():
    assert judged(table("BLE,GFSK,2402,9.5,8±1,5", "BLE,GFSK,2480,,8±1,5"))["verdict"] == "incomplete"
    lacking = judged(table("BLE,GFSK,2402,8,8±1,5"), device(radio(), wifi()))
    assert lacking["verdict"] == "incomplete"
    assert codes(lacking, "error") == ["mode-missing"]


def test_a_source_without_readings_says_so():
    for source in (EXAMPLE, table("GFSK,2480,8±1,5", heading="mode,frequency_mhz,tune_up,distance_mm")):
        document = judged(source)
        assert document["verdict"] == "pass"
        assert document["points"][0]["tune_up"]["status"] == "unmeasured"
        assert "no-readings" in codes(document, "warning")


def test_it_warns_where_rounding_decides():
    assert "2.9757 becomes 3.1" in said(judged(table("BLE,GFSK,2402,,9.6 mW,5")), "rounding-decides")
    assert "rounding-decides" not in codes(judged(EXAMPLE))


def test_a_faint_reading_under_a_bare_maximum_warns():
    assert "far-below-maximum" in codes(judged(table("BLE,GFSK,2402,-25,9 dBm,5")), "warning")


def test_the_example_passes_v06_and_fails_the_2021_rule():
    assert judged(EXAMPLE)["verdict"] == "pass"
    document = judged(EXAMPLE, rules=["fcc-1.1307"])
    assert document["verdict"] == "fail"
    assert "7.9433 mW > 2.7172 mW. It would pass at 4.34 dBm or less, or at 9 mm." in said(document, "limit-not-met")


def test_an_unconfirmed_figure_warns():
    assert "Table 11" in said(judged(device(radio(tune_up="0 dBm")), rules=["rss102-i6"]), "unconfirmed-figure")


def together(count, tune_up, rules, **rest):
    names = [f"R{number}" for number in range(count)]
    radios = (radio(name, tune_up=tune_up) for name in names)
    return judged(device(*radios, top=f"simultaneous = [{names}]", **rest), rules=rules)


@pytest.mark.parametrize(
    ("rule", "count", "tune_up", "separation", "total", "status"),
    [
        ("kdb447498-v06", 4, "9 dBm", "5 mm", 4 * 2.5018 / 7.5, "pass"),
        ("kdb447498-v06", 5, "9 dBm", "5 mm", 5 * 2.5018 / 7.5, "fail"),
        ("kdb447498-v06", 2, "9 dBm", "60 mm", 0.8, "pass"),
        ("fcc-1.1307", 2, "2 mW", "5 mm", 4 / 2.7172, "fail"),
        ("fcc-1.1307", 2, "0.4 mW", "5 mm", 0.8, "pass"),
        ("fcc-1.1307", 3, "1 mW", "5 mm", 3 / 2.7172, "fail"),
        ("fcc-mpe", 2, "3000 mW", "20 cm", 6000 / 5026.5, "fail"),
        ("rss102-i6", 2, "2 mW", "5 mm", 2 * 0.25 * 2 / 2.9714, "pass"),
        ("en62479", 2, "15 mW", "5 mm", 1.5, "fail"),
    ],
)
def test_radios_that_pass_alone_are_summed(rule, count, tune_up, separation, total, status):
    document = together(count, tune_up, [rule], separation=separation)
    assert {mode["status"] for mode in document["modes"]} == {"pass"}
    assert document["simultaneous"][0]["value"] == pytest.approx(total, rel=1e-4)
    assert document["verdict"] == document["simultaneous"][0]["status"] == status


def test_two_rules_never_share_a_sum():
    sums = together(2, "2 mW", ["kdb447498-v06", "fcc-1.1307"])["simultaneous"]
    assert [(total["unit"], total["status"]) for total in sums] == [("W/kg", "pass"), ("", "fail")]


def test_no_sar_is_estimated_for_a_radio_that_is_not_excluded():
    assert together(2, "10 mW", ["kdb447498-v06"])["simultaneous"][0]["status"] == "fail"
