"""Expected figures come from the rule texts, published tables and public filings."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labrig import InputError
from labrig.judge.headroom import headroom
from labrig.judge.rules import RULES
from labrig.judge.rules.base import Emission, round_half_up
from labrig.model.signals import Signal
from labrig.model.units import POWER, parse, to_db, to_mw
from tests.judge.filings import FILINGS

V06 = "kdb447498-v06"
EXEMPT = "fcc-1.1307"
MPE = "fcc-mpe"
RSS = "rss102-i6"
EN = "en62479"
PART_247 = "fcc-15.247"
PART_407 = "fcc-15.407"
RSS_247 = "rss247"
EN_328 = "en300328"
EN_893 = "en301893"


def judge(rule, mhz, mw, mm=5, gain=0.0, **rest):
    """Judge a signal whose spectrum is flat over its whole width."""
    width_mhz = rest.get("occupied_bandwidth_mhz") or rest.get("bandwidth_mhz")
    return RULES[rule].judge(Emission(mhz, to_db(mw), mm, gain, signal=Signal(width_mhz, width_mhz), **rest))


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
    assert limit.rounded == rounded
    assert limit.status == status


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
    assert judge(EXEMPT, 2450, 1, gain=20).route == "1 mW"
    assert judge(EXEMPT, 2450, 1, gain=20).status == "pass"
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
    ("rule", "mhz", "from_mm", "thresholds_mw"),
    [
        # KDB 447498 D01 v06 Appendix A, from 30 mm.
        (V06, 150, 30, (232, 271, 310, 349, 387)),
        (V06, 300, 30, (164, 192, 219, 246, 274)),
        (V06, 450, 30, (134, 157, 179, 201, 224)),
        (V06, 835, 30, (98, 115)),
        # FCC 19-126, Table 1.
        (EXEMPT, 300, 5, (39, 65, 88, 110)),
        (EXEMPT, 450, 5, (22, 44, 67, 89)),
        (EXEMPT, 835, 5, (9.2, 25, 44, 66)),
        # RSS-102 Issue 6, Table 11.
        (RSS, 2450, 5, (3, 7, 16, 32, 56)),
        (RSS, 5800, 5, (1, 5, 13, 23, 32)),
    ],
)
def test_published_threshold_tables(rule, mhz, from_mm, thresholds_mw):
    for step, printed_mw in enumerate(thresholds_mw):
        threshold_mw = judge(rule, mhz, 2, from_mm + 5 * step).threshold_mw
        digits = 1 if isinstance(printed_mw, float) else 0
        assert round_half_up(threshold_mw, digits) == printed_mw


@pytest.mark.parametrize(("mhz", "pth_mw"), [(2400, 2.79), (5200, 1.5), (5400, 1.46), (5600, 1.42), (5800, 1.38)])
def test_the_pth_values_that_a_lab_publishes_for_5_mm(mhz, pth_mw):
    assert round(judge(EXEMPT, mhz, 2).threshold_mw, 2) == pth_mw


@pytest.mark.parametrize(("category", "limit_mw"), [("hopping-75", 1000), ("hopping", 125), ("digital", 1000)])
def test_the_limits_of_15_247_b(category, limit_mw):
    assert judge(PART_247, 2440, 1, category=category).limit == limit_mw


@pytest.mark.parametrize(
    ("mhz", "category", "limit_mw", "free_dbi"),
    [
        (5180, "outdoor-access-point", 1000, 6),  # 15.407(a)(1)(i)
        (5180, "indoor-access-point", 1000, 6),  # (a)(1)(ii)
        (5180, "point-to-point", 1000, 23),  # (a)(1)(iii)
        (5180, "client", 250, 6),  # (a)(1)(iv)
        (5280, None, 250, 6),  # (a)(2)
        (5500, None, 250, 6),  # (a)(2)
        (5755, None, 1000, 6),  # (a)(3)(i)
    ],
)
def test_the_conducted_limits_of_15_407_fall_with_the_gain(mhz, category, limit_mw, free_dbi):
    limit = judge(PART_407, mhz, 1, gain=free_dbi + 10, category=category, bandwidth_mhz=40)
    assert limit.limit == pytest.approx(limit_mw / 10)


@pytest.mark.parametrize(
    ("frequencies_mhz", "category", "eirp_dbm", "dbm_per_mhz"),
    [
        ((5870,), "indoor-access-point", 36, 20),  # 15.407(a)(3)(ii)
        ((5870,), "client", 30, 14),  # (a)(3)(iii)
        ((5870,), "subordinate", 36, 20),  # (a)(3)(iv)
        ((5945, 6545), "standard-power-access-point", 36, 23),  # (a)(4)
        ((5945, 6445), "indoor-access-point", 30, 5),  # (a)(5)
        ((5945, 6445), "subordinate", 30, 5),  # (a)(6)
        ((5945, 6545), "standard-power-client", 30, 17),  # (a)(7)
        ((5945, 6445), "client", 24, -1),  # (a)(8)
        ((5945, 6545), "very-low-power", 14, -5),  # (a)(9)
    ],
)
def test_the_eirp_and_density_limits_of_15_407(frequencies_mhz, category, eirp_dbm, dbm_per_mhz):
    for mhz in frequencies_mhz:
        of_unknown_width = judge(PART_407, mhz, 1, category=category)
        over_10_mhz = judge(PART_407, mhz, 1, category=category, bandwidth_mhz=10)
        assert to_db(of_unknown_width.limit) == pytest.approx(eirp_dbm)
        assert to_db(over_10_mhz.limit) == pytest.approx(dbm_per_mhz + 10)


@pytest.mark.parametrize(
    ("mhz", "gain_dbi", "limit_mw"),
    [
        (2440, 15, 4000),  # RSS-247 Issue 4, 6.3.2
        (5190, 15, 200),  # 7.3.1.2
        (5290, 15, 1000),  # 7.3.2.2
        (5510, 15, 1000),  # 7.3.3.2
        (5765, 0, 1000),  # 7.3.4.3
    ],
)
def test_the_limits_of_rss_247(mhz, gain_dbi, limit_mw):
    assert judge(RSS_247, mhz, 1, gain=gain_dbi, kind="wifi", bandwidth_mhz=40).limit == pytest.approx(limit_mw)


@pytest.mark.parametrize(
    ("rule", "mhz", "category", "limit_mw"),
    [
        (EN_328, 2440, "hopping", 100),  # EN 300 328 V2.2.2
        (EN_328, 2440, None, 100),
        (EN_893, 5190, None, 200),  # ECC/DEC/(04)08
        (EN_893, 5290, None, 200),
        (EN_893, 5510, None, 1000),
        (EN_893, 5985, None, to_mw(23)),  # The EU's decision on 6 GHz
        (EN_893, 5985, "very-low-power", to_mw(14)),
    ],
)
def test_the_eirp_limits_of_the_eu(rule, mhz, category, limit_mw):
    assert judge(rule, mhz, 1, category=category, bandwidth_mhz=40).limit == pytest.approx(limit_mw)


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


@pytest.mark.parametrize("filing", FILINGS, ids=lambda filing: filing.printed)
def test_public_filings_agree_where_they_are_right(filing):
    power_mw = to_mw(parse(filing.power, POWER))
    gain_dbi = filing.gain_dbi or 0
    limit = judge(filing.rule, filing.frequency_mhz, power_mw, filing.separation_mm, gain_dbi, exposure=filing.exposure)
    printed = filing.printed.replace(",", ".")
    last_digit = 10 ** -len(printed.partition(".")[2])
    difference = abs(getattr(limit, filing.quantity) - float(printed))
    assert (difference <= last_digit) == filing.follows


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
    before = rule.judge(emission)
    after = rule.judge(emission._replace(power_dbm=emission.power_dbm + more_db))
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
        assert status(power_dbm=room.max_power_dbm) == "pass"
        assert status(power_dbm=room.max_power_dbm + 0.01) == "fail"
    if room.min_separation_mm:
        assert status(separation_mm=room.min_separation_mm) == "pass"
        assert status(separation_mm=room.min_separation_mm - 1) != "pass"
