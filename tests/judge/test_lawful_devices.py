"""Lawful devices pass, by the route that a filing would take. A little more makes each of them fail."""

import json

import pytest

from tests.judge.declared import check, declare, margin_db, mode, mode_at, outcome, radio, told
from tests.support import cli, codes, judged


def laptop(mhz=(6025, 6985), width_mhz=160, **keys):
    return radio(mode("HE", mhz, 13, width_mhz), gain_dbi=2, evaluated="0.6 W/kg", **keys)


def test_a_portable_radio_above_6_ghz_is_told_which_key_it_needs():
    document = check(None, laptop(), separation="5 mm")
    assert outcome(document) == "fail"
    assert "evaluated_density" in told(document)


@pytest.mark.parametrize("rule", [None, "fcc-1.1307", "rss102-i6"])
@pytest.mark.parametrize(
    ("density", "expected"),
    [("6 W/m²", "clean"), ("0.99 mW/cm2", "clean"), ("10.1 W/m2", "fail"), ("1.1 mW/cm²", "fail")],
)
def test_a_reported_power_density_is_held_against_10_w_per_square_metre(rule, density, expected):
    assert outcome(check(rule, laptop(evaluated_density=density), separation="5 mm")) == expected


@pytest.mark.parametrize("change", [{"separation": "3 mm"}, {"gain": "4 dBi"}])
def test_a_reported_power_density_holds_only_as_it_was_evaluated(change):
    path = declare(None, laptop(evaluated_density="6 W/m²"), separation="5 mm")
    assert outcome(judged(path, **change)) == "fail"


def test_a_reported_power_density_does_not_clear_a_channel_below_6_ghz():
    without_sar = radio(mode("HE20", 5955, 13), evaluated_density="6 W/m²")
    assert outcome(check(None, without_sar, separation="5 mm")) == "fail"


def test_a_reported_power_density_is_added_to_another_radios_sar():
    bluetooth = radio(mode("GFSK", 2402, 15), name="BT", kind="ble", evaluated="0.8 W/kg")
    wifi = laptop(6985, evaluated_density="6 W/m²")
    document = check("fcc-1.1307", wifi, bluetooth, separation="5 mm", simultaneous=[["Radio", "BT"]])
    assert document["simultaneous"][0]["value"] == pytest.approx(6 / 10 + 0.8 / 1.6)
    assert outcome(document) == "fail"


def test_limits_says_that_an_evaluation_must_be_scaled_with_the_tune_up():
    path = declare(None, radio(mode("802.11b", 2412, 16), evaluated="0.9 W/kg"), separation="5 mm")
    document = json.loads(cli("limits", path, "--json").stdout)
    assert document["modes"][0]["regimes"][0]["max_power_dbm"] == 18.49
    assert "evaluated-scales" in codes(document)


def test_canada_takes_a_power_density_beyond_20_cm():
    document = check("rss102-i6", radio(mode("HE20", (2412, 2462), 29), gain_dbi=6), separation="50 cm")
    route = document["modes"][0]["regimes"][0]["decided_by"]
    assert outcome(document) == "clean"
    assert round(route["value"], 2) == 1.01
    assert round(route["limit"], 2) == 5.37


@pytest.mark.parametrize(("separation", "expected"), [("20 cm", "fail"), ("21 cm", "fail"), ("22 cm", "clean")])
def test_canadas_power_density_can_fail(separation, expected):
    assert outcome(check("rss102-i6", radio(mode("HE20", 2412, 29), gain_dbi=6), separation=separation)) == expected


def test_one_watt_makes_5_48_volts_per_metre_at_one_metre():
    document = check("en62311", radio(mode("HE20", 2412, 27), gain_dbi=3), separation="1 m")
    [limit] = document["modes"][0]["limits"]
    assert limit["value"] == pytest.approx(5.48, abs=0.005)
    assert limit["limit"] == 61


@pytest.mark.parametrize(
    ("eirp_dbm", "separation", "expected"), [(36.9, "20 cm", "clean"), (37, "20 cm", "fail"), (20, "19 cm", "fail")]
)
def test_the_eu_takes_a_field_strength_from_20_cm(eirp_dbm, separation, expected):
    # 61 V/m at 0.2 m is 4.96 W.
    router = radio(mode("HE20", 2412, eirp_dbm))
    assert outcome(check(["en62479", "en62311"], router, separation=separation)) == expected


@pytest.mark.parametrize(
    ("mhz", "width_mhz", "tune_up_dbm", "expected"),
    [
        (5250, 160, 26, "unconfirmed-figure"),
        (5250, 160, 27.1, "fail"),
        (5250, 160, 23.9, "clean"),
        (5710, 40, 24.3, "unconfirmed-figure"),
        (5710, 40, 24.7, "fail"),
    ],
)
def test_each_band_limits_its_own_part_of_a_straddling_channel(mhz, width_mhz, tune_up_dbm, expected):
    straddling = mode(f"HE{width_mhz}", mhz, tune_up_dbm, width_mhz)
    access_point = radio(straddling, gain_dbi=3, category="indoor-access-point", power_control=True)
    assert outcome(check("fcc-15.407", access_point)) == expected


def test_a_partly_filled_channel_may_have_all_its_power_in_one_band():
    access_point = radio(mode("HE160 RU996", 5250, 26, 160), category="indoor-access-point", power_control=True)
    assert outcome(check("fcc-15.407", access_point)) == "fail"


@pytest.mark.parametrize(
    ("category", "tune_up_dbm", "verdict"),
    [("point-to-point", 25, "pass"), ("point-to-point", 30.1, "fail"), (None, 25, "fail")],
)
@pytest.mark.parametrize("mhz", [2422, 5755])
def test_a_fixed_link_in_canada_may_have_any_gain(mhz, category, tune_up_dbm, verdict):
    link = radio(mode("HT40", mhz, tune_up_dbm, 40), gain_dbi=23, category=category)
    assert check("rss247", link, separation="2 m")["verdict"] == verdict


def test_a_fixed_link_of_another_kind_gives_up_a_third_of_its_gain():
    link = radio(mode_at("OFDM", 2412, 23, 10), kind="other", gain_dbi=24, category="point-to-point")
    document = check("fcc-15.247", link, separation="2 m")
    assert outcome(document) == "clean"
    assert margin_db(document) == 1


def test_a_wideband_client_of_another_kind_is_no_hopper():
    video = radio(mode_at("OFDM", 5740, 21, 10), kind="other", gain_dbi=3, category="client", detector="average")
    document = check(["fcc-15.247", "fcc-15.407"], video)
    assert outcome(document) == "clean"
    assert margin_db(document) == 9


@pytest.mark.parametrize(
    ("category", "mhz", "eirp_dbm", "expected"),
    [
        ("geofenced-access-point", 5965, 24, "clean"),
        ("geofenced-access-point", 5965, 24.1, "fail"),
        ("geofenced-access-point", 6445, 0, "fail"),
        ("geofenced-client", 6565, 18, "clean"),
        ("geofenced-client", 6565, 18.1, "fail"),
        ("very-low-power", 5965, 23, "fail"),
    ],
)
def test_a_geofenced_device_has_its_own_limits_in_two_bands(category, mhz, eirp_dbm, expected):
    geofenced = radio(mode("HE40", mhz, eirp_dbm, 40), category=category, power_control=True)
    assert outcome(check("fcc-15.407", geofenced)) == expected
