"""Each condition of an output power rule is met, broken or undeclared. Figures: 47 CFR 15.247 and 15.407."""

import pytest

from labrig import InputError
from tests.judge.declared import check, margin_db, mode, mode_at, outcome, radio, told

ACCESS_POINT = "indoor-access-point"


@pytest.mark.parametrize(
    ("power_control", "expected"), [(True, "clean"), (None, "power-control-undeclared"), (False, "fail")]
)
@pytest.mark.parametrize("mhz", [5270, 5510])
def test_the_fcc_demands_power_control_from_500_mw_eirp(mhz, power_control, expected):
    access_point = radio(mode("HE40", mhz, 23.5, 40), gain_dbi=6, category=ACCESS_POINT, power_control=power_control)
    assert outcome(check("fcc-15.407", access_point)) == expected


def test_without_power_control_the_limit_is_500_mw_eirp():
    access_point = radio(mode("HE40", 5510, 23.5, 40), gain_dbi=6, category=ACCESS_POINT, power_control=False)
    assert margin_db(check("fcc-15.407", access_point)) == -2.51


@pytest.mark.parametrize("power_control", [None, False])
def test_power_control_is_not_asked_for_below_500_mw_eirp(power_control):
    client = radio(mode("HE40", 5510, 20.9, 40), gain_dbi=6, power_control=power_control)
    assert outcome(check("fcc-15.407", client)) == "clean"


@pytest.mark.parametrize(
    ("power_control", "expected"), [(True, "clean"), (None, "power-control-undeclared"), (False, "fail")]
)
def test_a_very_low_power_device_needs_power_control_at_any_power(power_control, expected):
    wearable = radio(mode("HE80", 6145, -10, 80), category="very-low-power", power_control=power_control)
    assert outcome(check("fcc-15.407", wearable)) == expected


@pytest.mark.parametrize(
    ("tune_up_dbm", "category", "expected"),
    [(20, None, "category-undeclared"), (-3.3, None, "clean"), (20, "hopping", "clean"), (20, "digital", "fail")],
)
def test_a_narrow_radio_must_say_that_it_hops_above_the_limit_of_15_249(tune_up_dbm, category, expected):
    fsk = radio(mode_at("2-FSK", 915, tune_up_dbm, 0.1), kind="other", gain_dbi=2, category=category)
    assert outcome(check("fcc-15.247", fsk)) == expected


@pytest.mark.parametrize(
    ("mhz", "width_mhz", "expected"),
    [(915, 0.5, "clean"), (915, 1, "fail"), (915, None, "width-undeclared"), (5800, 1, "clean"), (5800, 2, "fail")],
)
def test_a_hopping_channel_has_a_greatest_width(mhz, width_mhz, expected):
    hopper = radio(mode_at("GFSK", mhz, 29, width_mhz), kind="other", category="hopping-50")
    assert outcome(check("fcc-15.247", hopper)) == expected


@pytest.mark.parametrize(("width_mhz", "expected"), [(0.125, "fail"), (0.5, "clean"), (None, "width-undeclared")])
def test_a_digital_system_has_a_least_width_at_any_power(width_mhz, expected):
    lora = radio(mode_at("LoRa", 903, 0, width_mhz), kind="other", category="digital")
    assert outcome(check("fcc-15.247", lora)) == expected


@pytest.mark.parametrize(("tune_up_dbm", "expected"), [(22, "clean"), (24.3, "fail")])
def test_a_hybrid_system_may_be_narrow_within_the_density_limit(tune_up_dbm, expected):
    # 8 dBm in 3 kHz, spread over 125 kHz, is 24.2 dBm.
    lora = radio(mode_at("LoRa", 903, tune_up_dbm, 0.125), kind="other", category="hybrid")
    assert outcome(check("fcc-15.247", lora)) == expected


@pytest.mark.parametrize("rule", ["fcc-15.247", "rss247"])
@pytest.mark.parametrize(("kind", "name"), [("bt-classic", "8DPSK"), ("bt-classic", "2-DH5"), ("ble", "LE 1M")])
def test_edr_and_ble_do_not_have_75_separate_channels(rule, kind, name):
    bluetooth = radio(mode(name, (2402, 2480), 23), kind=kind, category="hopping-75")
    assert margin_db(check(rule, bluetooth)) == -2.03


@pytest.mark.parametrize(("name", "expected"), [("GFSK", "clean"), ("Mode 1", "width-undeclared")])
def test_the_basic_rate_has_75_separate_channels(name, expected):
    bluetooth = radio(mode(name, (2402, 2480), 23), kind="bt-classic", category="hopping-75")
    assert outcome(check("fcc-15.247", bluetooth)) == expected


@pytest.mark.parametrize(
    "outdoors", [{"category": "outdoor-access-point"}, {"category": "point-to-point"}, {"outdoors": True}]
)
@pytest.mark.parametrize(
    ("rule", "mhz"), [("rss247", 5190), ("en301893", 5190), ("en301893", 5270), ("en301893", 5965)]
)
def test_a_device_outdoors_fails_on_indoor_channels(rule, mhz, outdoors):
    fixed = radio(mode("HE40", mhz, 10, 40), power_control=True, **outdoors)
    assert outcome(check(rule, fixed)) == "fail"


def test_the_eu_allows_a_device_outdoors_from_5470_mhz():
    fixed = radio(mode("HE40", 5510, 17, 40), gain_dbi=5, category="outdoor-access-point", power_control=True)
    assert outcome(check("en301893", fixed)) == "clean"


def test_an_outdoor_access_point_cannot_be_declared_indoors():
    with pytest.raises(InputError, match="outdoors: its category is outdoor-access-point"):
        check("en301893", radio(mode("HE20", 5180, 10), category="outdoor-access-point", outdoors=False))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, "elevation-not-judged"),
        ({"outdoors": True}, "elevation-not-judged"),
        ({"outdoors": False}, "clean"),
        ({"elevation_gain": "-6 dBi"}, "clean"),
        ({"elevation_gain": "-5 dBi"}, "fail"),
    ],
)
def test_standard_power_outdoors_has_21_dbm_above_30_degrees(keys, expected):
    access_point = radio(mode("HE80", 5985, 27, 80), gain_dbi=8, category="standard-power-access-point", **keys)
    assert outcome(check("fcc-15.407", access_point)) == expected


@pytest.mark.parametrize(
    ("radar_detection", "expected"), [(True, "clean"), (None, "radar-detection-undeclared"), (False, "fail")]
)
def test_a_strong_client_in_the_eu_must_detect_radars(radar_detection, expected):
    keys = {"category": "client", "power_control": True, "radar_detection": radar_detection}
    assert outcome(check("en301893", radio(mode("HE80", 5530, 23, 80), gain_dbi=4, **keys))) == expected


@pytest.mark.parametrize("rule", ["fcc-15.407", "rss247", "en301893"])
def test_an_access_point_without_radar_detection_fails_on_radar_channels(rule):
    access_point = radio(mode("HE20", 5500, 10), category=ACCESS_POINT, radar_detection=False)
    assert outcome(check(rule, access_point)) == "fail"


@pytest.mark.parametrize("mhz", [5885, 5935, 6435, 7115])
def test_a_channel_that_the_eu_has_not_opened_fails(mhz):
    document = check("en301893", radio(mode("HE20", mhz, 0)))
    assert outcome(document) == "fail"
    assert f"at {mhz} MHz fails en301893: the EU has not opened" in told(document)


def test_channels_that_no_rule_reaches_are_named():
    document = check("en301893", radio(mode("HE20", (5660, 5825), 0)))
    assert outcome(document) == "no-power-rule"
    assert "HE20 at 5720 to 5825 MHz" in told(document)


def test_hopping_in_the_eu_assumes_nothing():
    bluetooth = radio(mode("GFSK", (2402, 2480), 10), kind="bt-classic", gain_dbi=2)
    assert outcome(check("en300328", bluetooth)) == "clean"


def test_an_unconfirmed_figure_says_that_only_the_text_can_settle_it():
    document = check(["rss102-i6", "rss247"], radio(mode("802.11b", 2412, 22), gain_dbi=3), separation="25 cm")
    assert [assumption["code"] for assumption in document["assumptions"]] == ["unconfirmed-figure"]
    assert "Only the rule's text can" in document["assumptions"][0]["message"]


def test_a_range_with_no_room_for_the_claimed_channels_is_an_assumption():
    bluetooth = radio(mode("GFSK", (2402, 2440), 27), kind="bt-classic", category="hopping-75")
    assert outcome(check("fcc-15.247", bluetooth)) == "category-undeclared"


def test_a_name_that_is_too_narrow_for_a_digital_system_is_an_assumption():
    lora = radio(mode_at("LoRa BW125 kHz", 903, 20, 0.5), kind="other", category="digital")
    assert outcome(check("fcc-15.247", lora)) == "width-undeclared"


def test_a_fixed_link_in_the_eu_must_detect_radars_too():
    link = radio(mode("HE40", 5510, 29, 40), category="point-to-point", power_control=True, radar_detection=False)
    assert outcome(check("en301893", link)) == "fail"
