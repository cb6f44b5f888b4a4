"""Expected figures come from the rule texts, published tables and public filings."""

import csv
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labrig import InputError
from labrig.judge.headroom import headroom
from labrig.judge.rules import RULES
from labrig.judge.rules.base import Emission, round_half_up
from labrig.model.signals import Signal
from labrig.model.units import to_db
from tests.support import reference_data

V06, EXEMPT, MPE, RSS, EN, FIELD, PART_247, PART_407, RSS_247, EN_328, EN_893 = RULES


def judge(rule, mhz, mw, mm=5, gain=0.0, **rest):
    """Judge a signal whose spectrum is flat over its whole width."""
    width_mhz = rest.get("occupied_bandwidth_mhz") or rest.get("bandwidth_mhz")
    return RULES[rule].judge(Emission(mhz, to_db(mw), mm, gain, signal=Signal(width_mhz, width_mhz), **rest))


def rows(name):
    with reference_data(name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


# KDB 447498 D01 v06 Appendix A, as the reference exhibit prints it: 5 to 25 mm.
APPENDIX_A = {
    150: (39, 77, 116, 155, 194),
    300: (27, 55, 82, 110, 137),
    450: (22, 45, 67, 89, 112),
    835: (16, 33, 49, 66, 82),
    900: (16, 32, 47, 63, 79),
    1500: (12, 24, 37, 49, 61),
    1900: (11, 22, 33, 44, 54),
    2450: (10, 19, 29, 38, 48),
    3600: (8, 16, 24, 32, 40),
    5200: (7, 13, 20, 26, 33),
    5400: (6, 13, 19, 26, 32),
    5800: (6, 12, 19, 25, 31),
}


def test_all_60_cells_of_the_threshold_table():
    computed = {
        mhz: tuple(round_half_up(judge(V06, mhz, 1, mm).threshold_mw) for mm in range(5, 30, 5)) for mhz in APPENDIX_A
    }
    assert computed == APPENDIX_A


@pytest.mark.parametrize(
    ("mhz", "mw", "mm", "rounded", "status"),
    [
        (2450, 10, 5, 3.1, "fail"),  # the table's own cell
        (2402, 9.6, 5, 3.1, "fail"),  # 2.98 unrounded
        (5800, 6.4, 5, 2.9, "pass"),  # 3.08 unrounded
        (2480, 9.5, 5, 3.1, "fail"),  # a tie in power goes up
        (1000, 61, 20, 3.1, "fail"),  # a tie in the result goes up
        (2480, 8, 0, 2.5, "pass"),  # the 5 mm floor
        (2480, 12, 6.4, 3.1, "fail"),
    ],
)
def test_the_rounded_figure_decides(mhz, mw, mm, rounded, status):
    limit = judge(V06, mhz, mw, mm)
    assert (limit.rounded, limit.status) == (rounded, status)


@pytest.mark.parametrize(
    ("rule", "mhz", "mm", "exposure", "threshold_mw"),
    [
        (V06, 2442, 50, "extremity", 240),  # filing F25
        (V06, 2450, 100, "body", 596),  # 96 + 50 x 10
        (V06, 835, 100, "body", 442.5),  # 164.2 + 50 x 835 / 150
        (V06, 13.56, 5, "body", 443),  # FCC ID 2AN3WM5PAPERMONO
        (V06, 0.125, 20, "body", 926),
        (V06, 10, 100, "body", 1015),  # (474.3 + 50 x 100 / 150) x 2
        (EXEMPT, 2402, 5, "body", 2.788),
        (EXEMPT, 2480, 5, "body", 2.717),
        (EXEMPT, 2480, 0, "body", 2.717),
        (EXEMPT, 5825, 5, "body", 1.371),
        (EXEMPT, 2450, 300, "body", 3060),
        (EXEMPT, 2450, 1000, "body", 19200),
        (MPE, 2450, 200, "body", 5027),
        (RSS, 2480, 5, "body", 2.971),
        (RSS, 2450, 7.5, "body", 5),
        (RSS, 2450, 5, "extremity", 7.5),
        (RSS, 2402, 201, "body", 2676),
        (RSS, 5180, 201, "body", 4525),
        (EN, 2450, 5, "body", 20),
        (EN, 2450, 5, "extremity", 40),
    ],
)
def test_thresholds(rule, mhz, mm, exposure, threshold_mw):
    assert judge(rule, mhz, 2, mm, exposure=exposure).threshold_mw == pytest.approx(threshold_mw, rel=6e-4)


@pytest.mark.parametrize(
    ("rule", "inside", "outside", "route"),
    [
        (V06, (6000, 5), (6000.01, 5), None),
        (V06, (100, 5), (99.99, 5), "4.3.1 c)"),
        (V06, (2450, 50.4), (2450, 50.5), "4.3.1 b)"),
        (V06, (2450, 199.9), (2450, 200), None),
        (EXEMPT, (6000, 5), (6000.01, 5), "1 mW"),
        (EXEMPT, (300, 5), (299.99, 5), "1 mW"),
        (EXEMPT, (1000, 400), (1000, 400.01), "MPE-based"),
        (EXEMPT, (6500, 7.35), (6500, 7.33), "1 mW"),  # a wavelength over two pi
        (RSS, (2450, 200), (2450, 200.01), "EIRP exemption"),
        (RSS, (6000, 5), (6000.01, 5), None),
        (PART_247, (2483.5, 5), (2483.6, 5), None),
        (PART_407, (5150, 5), (5149.9, 5), None),
    ],
)
def test_each_range_edge_falls_on_the_rules_side(rule, inside, outside, route):
    gain = 2.15 if inside[0] == 1000 else 0
    within, beyond = (judge(rule, mhz, 0.5, mm, gain) for mhz, mm in (inside, outside))
    assert beyond.route == route
    assert within.route != route or within.threshold_mw != beyond.threshold_mw
    assert (beyond.status == "not-applicable") == (route is None)


def test_power_density_is_for_mobile_devices():
    statuses = [judge(MPE, mhz, 1, mm).status for mhz, mm in ((6000, 199.9), (6000, 200), (6000.1, 10))]
    assert statuses == ["not-applicable", "pass", "not-applicable"]
    assert judge(MPE, 2450, 5027, 500).compliance_distance_mm == pytest.approx(200, abs=0.01)


@pytest.mark.parametrize(
    ("rule", "mm", "gain", "power_mw"),
    [
        (V06, 5, 10, 1),  # conducted, time-averaged
        (EXEMPT, 5, -3, 1),  # the higher of conducted and ERP
        (EXEMPT, 5, 5.15, 1.995),
        (MPE, 200, -3, 0.501),  # EIRP
        (RSS, 5, -3, 1),  # the higher of conducted and EIRP
        (RSS, 5, 3, 1.995),
        (RSS, 300, -3, 0.501),
        (EN, 5, -3, 1),
        (EN, 5, 3, 1.995),
        (PART_247, 5, 3, 2),  # never time-averaged
    ],
)
def test_each_rule_takes_its_own_power(rule, mm, gain, power_mw):
    assert judge(rule, 2450, 2, mm, gain, duty_factor=0.5).power_mw == pytest.approx(power_mw, rel=1e-3)


@pytest.mark.parametrize("rule", [EXEMPT, MPE, RSS, EN, PART_247])
def test_a_gain_is_never_guessed(rule):
    with pytest.raises(InputError, match="antenna gain"):
        judge(rule, 2450, 2, 200, gain=None)


def test_the_passing_route_is_named():
    assert (judge(EXEMPT, 2450, 1, gain=20).route, judge(EXEMPT, 2450, 1, gain=20).status) == ("1 mW", "pass")
    assert judge(EXEMPT, 2450, 2, gain=20).status == "fail"
    assert judge(EXEMPT, 2450, 2).route == "SAR-based"
    assert judge(EXEMPT, 6500, 100, 200).route == "MPE-based"


@pytest.mark.parametrize(
    ("rule", "mhz", "gain", "facts", "limit_dbm"),
    [
        (PART_247, 2441, 0, {"kind": "bt-classic", "bandwidth_mhz": 1.4}, 20.97),
        (PART_247, 2441, 0, {"kind": "bt-classic", "category": "hopping-75", "bandwidth_mhz": 1}, 30),
        (PART_247, 2437, 9, {"kind": "wifi"}, 27),
        (PART_247, 2437, 12, {"kind": "wifi", "category": "point-to-point"}, 28),
        (PART_407, 5180, 8, {}, 21.98),
        (PART_407, 5180, 23, {"category": "point-to-point"}, 30),
        (PART_407, 5260, 0, {"emission_bandwidth_mhz": 21}, 23.98),
        (PART_407, 5260, 0, {"emission_bandwidth_mhz": 18}, 23.55),
        (PART_407, 5260, 0, {}, 23.04),  # undeclared, so the narrowest it can be
        (PART_407, 5720, 0, {"emission_bandwidth_mhz": 21}, 23.98),  # spans two bands
        (PART_407, 5785, 0, {}, 30),
        (PART_407, 6115, 3, {}, 12.01),  # -1 dBm/MHz over 20 MHz
        (PART_407, 6115, 0, {"category": "indoor-access-point"}, 18.01),
        (PART_407, 6475, 0, {"category": "very-low-power"}, 8.01),
        (PART_407, 6105, 0, {"bandwidth_mhz": 320}, 24),
        (PART_407, 5865, 0, {}, 27.01),
        (PART_407, 5200, 8, {"bandwidth_mhz": 2}, 12.01),
        (PART_407, 5260, 0, {"emission_bandwidth_mhz": 200}, 23.04),  # a slip that a format 1 run may hold
        (PART_247, 915, 9, {"category": "digital", "bandwidth_mhz": 0.5}, 27),
        (PART_247, 915, 0, {"category": "hybrid", "bandwidth_mhz": 0.125}, 24.20),  # 8 dBm in 3 kHz
        (PART_247, 915, 0, {}, 23.98),
        (PART_247, 915, 0, {"category": "hopping-50", "bandwidth_mhz": 0.5}, 30),
        (PART_247, 2441, 0, {"category": "hopping-50", "bandwidth_mhz": 1}, 20.97),
        (PART_247, 5800, 9, {}, 27),
        (PART_247, 5800, 30, {"category": "point-to-point"}, 30),
        (RSS_247, 2437, 0, {"kind": "wifi"}, 30),
        (RSS_247, 2437, 9, {"kind": "wifi"}, 36.02),
        (RSS_247, 2441, 0, {"kind": "bt-classic", "bandwidth_mhz": 1.4}, 20.97),
        (RSS_247, 5180, 6, {}, 22.04),
        (RSS_247, 5180, 6, {"occupied_bandwidth_mhz": 17.8}, 22.50),
        (RSS_247, 5190, 6, {"bandwidth_mhz": 40}, 23.01),
        (RSS_247, 5510, 0, {"bandwidth_mhz": 40}, 23.98),
        (RSS_247, 5510, 9, {"bandwidth_mhz": 40, "power_control": True}, 30),
        (RSS_247, 5510, 9, {"bandwidth_mhz": 40, "power_control": False}, 26.99),
        (RSS_247, 5785, 9, {}, 27),
        (EN_328, 2437, 3, {"kind": "wifi"}, 20),
        (EN_328, 2441, 3, {"kind": "bt-classic", "bandwidth_mhz": 1.4}, 20),
        (EN_328, 2440, 3, {"bandwidth_mhz": 1}, 10),
        (EN_893, 5180, 3, {}, 23.01),
        (EN_893, 5180, 3, {"bandwidth_mhz": 10}, 20),
        (EN_893, 5260, 3, {"power_control": False}, 20.01),
        (EN_893, 5500, 3, {"power_control": True}, 30),
        (EN_893, 5500, 3, {"power_control": False}, 27),
        (EN_893, 5985, 3, {"bandwidth_mhz": 80}, 23),
        (EN_893, 5985, 3, {"bandwidth_mhz": 80, "category": "very-low-power"}, 14),
    ],
)
def test_output_power_limits(rule, mhz, gain, facts, limit_dbm):
    assert to_db(judge(rule, mhz, 1, 5, gain, **{"bandwidth_mhz": 20} | facts).limit) == pytest.approx(
        limit_dbm, abs=0.005
    )


def test_an_average_cannot_clear_a_hopping_systems_peak_limit():
    assert judge(PART_247, 2441, 1, kind="bt-classic", detector="average").status == "fail"


def test_only_unconfirmed_figures_are_flagged():
    assert not judge(RSS, 2450, 1, 10).unconfirmed
    assert not judge(EXEMPT, 2450, 2).unconfirmed
    assert judge(RSS, 2480, 1).unconfirmed
    assert judge(RSS, 2450, 1, 30).unconfirmed
    assert judge(EXEMPT, 2450, 2, exposure="extremity").unconfirmed


@pytest.mark.parametrize(
    ("name", "rule"),
    [
        ("kdb447498_v06_appendix_a_partial", V06),
        ("fcc_19_126_table1_pth_partial", EXEMPT),
        ("rss102_issue6_table11_partial", RSS),
    ],
)
def test_published_threshold_tables(name, rule):
    for row in rows(f"tables/{name}.csv"):
        mhz = float(row.pop("freq_mhz"))
        for heading, cell in row.items():
            if cell:
                threshold = judge(rule, mhz, 2, int(heading[6:-2])).threshold_mw
                assert round_half_up(threshold, 1 if "." in cell else 0) == float(cell), (mhz, heading)


def test_a_labs_pth_values():
    for row in rows("tables/fcc_pth_5mm_lab_values.csv"):
        assert round(judge(EXEMPT, float(row["freq_mhz"]), 2).threshold_mw, 2) == float(row["pth_mw"])


def test_published_part_15_limits():
    for row, category in zip(
        rows("tables/fcc_15_247_power_limits.csv"), ("hopping-75", "hopping", "hopping", "digital"), strict=True
    ):
        assert judge(PART_247, 2440, 1, category=category).limit == float(row["limit_mw"])
    categories = ("outdoor-access-point", "indoor-access-point", "point-to-point", "client", None, None, None)
    for row, category in zip(rows("tables/fcc_15_407_conducted_limits.csv"), categories, strict=True):
        gain = float(row["reduce_above_dbi"]) + 10
        limit = judge(PART_407, float(row["f_low_mhz"]) + 30, 1, 5, gain, category=category, bandwidth_mhz=40)
        assert limit.limit == pytest.approx(float(row["limit_mw"]) / 10)
    categories = ("indoor-access-point", "client", "subordinate", "standard-power-access-point", "indoor-access-point")
    categories += ("subordinate", "standard-power-client", "client", "very-low-power")
    for row, category in zip(rows("tables/fcc_15_407_eirp_limits.csv"), categories, strict=True):
        for band in row["bands_mhz"].split():
            limit = judge(PART_407, int(band[:4]) + 20, 1, category=category)
            assert to_db(limit.limit) == pytest.approx(float(row["eirp_dbm"]))


def test_published_density_limits():
    categories = ("indoor-access-point", "client", "subordinate", "standard-power-access-point", "indoor-access-point")
    categories += ("subordinate", "standard-power-client", "client", "very-low-power")
    for row, category in zip(rows("tables/fcc_15_407_eirp_limits.csv"), categories, strict=True):
        limit = judge(PART_407, int(row["bands_mhz"][:4]) + 20, 1, category=category, bandwidth_mhz=10)
        assert to_db(limit.limit) == pytest.approx(float(row["psd_eirp_dbm_per_mhz"]) + 10)


def test_published_canadian_and_european_limits():
    for row in rows("tables/rss247_issue4_power_partial.csv"):
        gain = 15 if row["eirp_mw"] else 0
        limit = judge(RSS_247, float(row["low_mhz"]) + 40, 1, 5, gain, kind="wifi", bandwidth_mhz=40)
        assert limit.limit == pytest.approx(float(row["eirp_mw"] or row["conducted_mw"]))
    for row in rows("tables/eu_power_limits.csv"):
        category = row["equipment"] if row["equipment"] in ("hopping", "very-low-power") else None
        rule = EN_328 if row["low_mhz"] == "2400" else EN_893
        limit = judge(rule, float(row["low_mhz"]) + 40, 1, category=category, bandwidth_mhz=40)
        assert {"dBm": to_db(limit.limit), "mW": limit.limit}[row["eirp_unit"]] == pytest.approx(float(row["eirp"]))


@pytest.mark.parametrize(
    ("rule", "mhz", "facts", "status"),
    [
        *((rule, 2484, {"kind": "wifi"}, "fail") for rule in (PART_247, RSS_247, EN_328)),
        (PART_407, 5400, {"kind": "wifi"}, "fail"),
        (PART_407, 5905, {"kind": "wifi"}, "fail"),
        (PART_407, 5885, {"kind": "wifi"}, "pass"),
        (PART_247, 927, {}, "not-applicable"),  # half of it lies outside the band
        (EN_893, 5720, {"kind": "wifi"}, "not-applicable"),
        (RSS_247, 5845, {"kind": "wifi"}, "not-applicable"),
        (EN_893, 6115, {"category": "standard-power-client"}, "fail"),
        (RSS, 9.9, {}, "not-applicable"),
    ],
)
def test_a_channel_outside_a_rules_bands_never_passes_it(rule, mhz, facts, status):
    assert judge(rule, mhz, 1, bandwidth_mhz=20, **facts).status == status


@pytest.mark.parametrize(
    ("mhz", "erp_w_at_1_m", "density"),
    [(1, 1920, 100), (1.34, 1920, 100), (10, 34.5, 1.8), (100, 3.83, 0.2), (900, 11.52, 0.6), (30_000, 19.2, 1)],
)
def test_each_row_of_the_erp_and_density_tables(mhz, erp_w_at_1_m, density):
    assert judge(EXEMPT, mhz, 1000, 100_000).limit == pytest.approx(erp_w_at_1_m * 1000 * 100**2)
    assert judge(MPE, mhz, 1, 200).limit == pytest.approx(density)


@pytest.mark.parametrize(("mhz", "watts"), [(19.9, 1), (20, 1.004), (48, 0.6), (300, 0.6459), (6000, 5)])
def test_each_row_of_the_eirp_exemption(mhz, watts):
    assert judge(RSS, mhz, 1, 300).limit == pytest.approx(1000 * watts, rel=1e-3)


def test_public_filings_agree_where_they_are_right():
    compared = 0
    for row in rows("filings.csv"):
        if row["rule"] not in RULES or row["id"] == "F35a":  # F35a uses a formula that does not reach it
            continue
        mw = float(row["max_power_mw"] or 10 ** (float(row["max_power_dbm"] or 0) / 10))
        mhz, mm, gain = float(row["frequency_mhz"] or 2480), float(row["distance_mm"] or 5), float(row["gain_dbi"] or 0)
        limit = judge(row["rule"], mhz, mw, mm, gain, exposure=row["exposure"])
        ours = {"ratio_rounded": limit.rounded, "threshold_mw": limit.threshold_mw}.get(
            row["filed_quantity"], limit.value
        )
        filed = row["filed_value"].replace(",", ".")
        one_digit = 10 ** -len(filed.partition(".")[2])
        assert (abs(ours - float(filed)) <= one_digit) == (row["agrees"] == "yes"), row["id"]
        compared += 1
    assert compared == 35


emissions = st.builds(
    Emission,
    frequency_mhz=st.one_of(st.floats(0.1, 7200), st.sampled_from([2402, 2480, 5180, 5260, 5825, 6115])),
    power_dbm=st.floats(-30, 40),
    separation_mm=st.one_of(st.floats(0, 60), st.floats(0, 1000)),
    gain_dbi=st.floats(-10, 25),
    duty_factor=st.floats(0.01, 1),
    exposure=st.sampled_from(["body", "extremity"]),
    bandwidth_mhz=st.just(20),
    emission_bandwidth_mhz=st.none(),
    occupied_bandwidth_mhz=st.none(),
    reported_sar=st.none(),
    array_gain=st.none(),
    signal=st.just(Signal(20, 20)),
    reported_density=st.none(),
    elevation_gain_dbi=st.none(),
    peak_densities=st.just(()),
)


@pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
@given(emission=emissions, more_db=st.floats(0, 20))
def test_more_power_never_turns_a_fail_into_a_pass(rule, emission, more_db):
    before, after = rule.judge(emission), rule.judge(emission._replace(power_dbm=emission.power_dbm + more_db))
    assert before.status == "pass" or after.status in (before.status, "fail")
    if before.margin_db is not None and not math.isclose(before.margin_db, 0, abs_tol=1e-6):
        assert (before.margin_db > 0) == (before.status == "pass")


@pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
@given(emission=emissions)
def test_headroom_figures_pass_and_one_step_more_fails(rule, emission):
    def status(**change):
        return rule.judge(emission._replace(**change)).status

    room = headroom(rule, [emission])
    if room.max_power_dbm is None:
        assert status() != "pass"
    else:
        assert (status(power_dbm=room.max_power_dbm), status(power_dbm=room.max_power_dbm + 0.01)) == ("pass", "fail")
    if room.min_separation_mm:
        assert status(separation_mm=room.min_separation_mm) == "pass"
        assert status(separation_mm=room.min_separation_mm - 1) != "pass"
