"""Where each rule applies, and how routes and sums combine. Figures follow from the rule texts, or from filings."""

import pytest

import labrig
from labrig import InputError
from tests.judge.declared import told
from tests.support import assumed, codes, device, judged, radio, said, table, wifi

V06_AND_MPE = 'rules = ["kdb447498-v06", "fcc-mpe"]'
TOGETHER = 'simultaneous = [["BLE", "Wi-Fi"]]'


def other(name, mhz, tune_up, own="", extra=""):
    return radio(name, "other", "", tune_up, own=own, extra=f'frequencies = ["{mhz} MHz"]\n{extra}')


def mobile_wifi(tune_up, gain, **rest):
    return wifi(tune_up=tune_up, own=f'antenna_gain = "{gain} dBi"\nseparation = "200 mm"', **rest)


def worst(document, rule=0):
    return max((mode["limits"][rule] for mode in document["modes"]), key=lambda limit: limit["status"] == "fail")


def with_gain(gain_dbi, own="", **rest):
    return wifi(own=f'antenna_gain = "{gain_dbi} dBi"\n{own}', **rest)


FCC_POWER = ["fcc-15.247", "fcc-mpe"]


@pytest.mark.parametrize(
    ("declared", "rules", "separation", "words"),
    [
        (with_gain(-10, span="6115-6415 MHz", tune_up="14 dBm"), ["fcc-mpe"], "5 mm", "cannot clear a portable device"),
        (wifi("5955-6415 MHz", "24 dBm"), ["fcc-15.407", "fcc-mpe"], "200 mm", "= 12.01 dBm EIRP"),
        (wifi("2412-2484 MHz", "20 dBm"), FCC_POWER, "200 mm", "2484 MHz fails fcc-15.247"),
        (other("LoRa", 915, "33 dBm", 'category = "digital"'), FCC_POWER, "300 mm", "exceeds fcc-15.247 by 3.00 dB"),
        (other("LF", 0.125, "16 dBm"), ["rss102-i6"], "5 mm", "nerve stimulation"),
        (with_gain(3, tune_up="22 dBm"), ["fcc-mpe", "rss102-i6"], "20 cm", "used beyond 20 cm, declare it so"),
    ],
)
def test_a_device_that_must_fail_is_told_why(declared, rules, separation, words):
    document = judged(device(declared, separation=separation), rules=rules)
    assert document["verdict"] == "fail"
    assert words in told(document)


def test_an_extremity_has_no_factor_at_250_mm():
    declared = device(with_gain(10.5, tune_up="30 dBm"), separation="250 mm", top='exposure = "extremity"')
    assert "6839.1 mW > 3060 mW" in said(judged(declared, rules=["fcc-1.1307"]), "limit-not-met")


def test_a_channel_that_reaches_past_6_ghz_is_an_assumption():
    declared = device(wifi("5985 MHz", "6 dBm", extra='bandwidth = "80 MHz"'), separation="10 mm")
    document = judged(declared, rules=["fcc-1.1307"])
    assert assumed(document) == ["unconfirmed-figure"]
    assert "reaches past 6 GHz" in told(document)


def test_very_low_power_reaches_the_top_of_6_ghz():
    declared = wifi("6895-7095 MHz", "5 dBm", own='category = "very-low-power"\npower_control = true')
    assert judged(device(declared), rules=["fcc-15.407"], strict=True)["verdict"] == "pass"


def test_a_wearable_and_its_base_are_one_device_with_one_sum():
    light = judged(device(radio(tune_up="6 dBm"), mobile_wifi("18 dBm", 2), top=f"{V06_AND_MPE}\n{TOGETHER}"))
    assert light["verdict"] == "pass"
    assert assumed(light) == []
    assert [[limit["status"] for limit in mode["limits"]] for mode in light["modes"]] == [
        ["pass", "not-applicable"],
        ["not-applicable", "pass"],
    ]
    assert [mode["regimes"][0]["rule"] for mode in light["modes"]] == ["kdb447498-v06", "fcc-mpe"]
    heavy = judged(device(radio(tune_up="9 dBm"), mobile_wifi("29 dBm", 7.5), top=f"{V06_AND_MPE}\n{TOGETHER}"))
    [total] = heavy["simultaneous"]
    # 0.334 / 1.6 + 0.889
    assert heavy["verdict"] == "fail"
    assert round(total["value"], 2) == 1.10
    assert total["limit"] == 1
    assert {mode["status"] for mode in heavy["modes"]} == {"pass"}


def test_a_missed_exemption_yields_to_a_met_limit():
    radios = (
        mobile_wifi("26 dBm", 5),
        mobile_wifi("24.9 dBm", 5, name="6E", span="6105-6905 MHz", extra='bandwidth = "320 MHz"'),
    )
    router = device(*radios, top='simultaneous = [["Wi-Fi", "6E"]]')
    exempt, either = (judged(router, rules=rules) for rules in (["fcc-1.1307"], ["fcc-1.1307", "fcc-mpe"]))
    assert [(d["verdict"], round(d["simultaneous"][0]["value"], 2)) for d in (exempt, either)] == [
        ("fail", 1.03),
        ("pass", 0.44),
    ]
    assert len(either["simultaneous"]) == 1


def test_each_chosen_regime_must_be_met():
    assert judged(device(), rules=["kdb447498-v06", "fcc-mpe"])["verdict"] == "pass"
    assert judged(device(), rules=["kdb447498-v06", "fcc-1.1307", "fcc-mpe"])["verdict"] == "fail"
    assert judged(device(), rules=["rss102-i6", "en62479"])["verdict"] == "fail"


def test_a_missed_exemption_needs_evaluation_and_a_limit_is_exceeded():
    assert "needs SAR evaluation" in said(judged(device(radio(tune_up="12 dBm"))), "limit-not-met")
    exceeded = said(judged(device(mobile_wifi("30 dBm", 10.5)), rules=["fcc-1.1307", "fcc-mpe"]), "limit-not-met")
    assert "exceeds fcc-mpe" in exceeded
    assert "needs SAR" not in exceeded


@pytest.mark.parametrize(("mhz", "mm"), [(6115, 5), (6115, 199), (28_000, 50), (2450, 199)])
def test_no_far_field_figure_clears_a_portable_device(mhz, mm):
    assert judged(device(other("R", mhz, "0 dBm"), separation=f"{mm} mm"), rules=["fcc-mpe"])["verdict"] == "fail"


@pytest.mark.parametrize(("mm", "threshold_mw"), [(5, 2.5 * 2.7331), (200, 3060), (250, 3060)])
def test_the_extremity_factor_ends_at_200_mm(mm, threshold_mw):
    document = judged(device(wifi("2462-2462 MHz")), rules=["fcc-1.1307"], exposure="extremity", separation=f"{mm} mm")
    assert worst(document)["threshold_mw"] == pytest.approx(threshold_mw, rel=1e-3)


@pytest.mark.parametrize("rules", [["fcc-1.1307"], ["kdb447498-v06", "fcc-mpe"]])
def test_coming_closer_than_200_mm_clears_nothing_that_fails_there(rules):
    document = judged(device(mobile_wifi("30 dBm", 10.5)), rules=rules, exposure="extremity", separation="199 mm")
    assert document["verdict"] == "fail"
    assert worst(document)["status"] == "pass"
    assert "and 200 mm" in said(document, "limit-not-met")


def granted_with_nfc(own=""):
    """The figures of FCC ID 2AN3WM5PAPERMONO."""
    radios = radio(tune_up="6 dBm"), other("LoRa", 914.9, "11.5 dBm"), other("NFC", 13.56, "0.0014 mW", own)
    return device(*radios, top='simultaneous = [["BLE", "LoRa", "NFC"]]', separation="0 mm")


def test_nfc_in_a_sum():
    document = judged(granted_with_nfc())
    [total] = document["simultaneous"]
    assert document["verdict"] == "pass"
    assert round(total["value"], 2) == 0.53
    assert total["unit"] == "W/kg"
    assert assumed(document) == []
    assert "convention" in total["unconfirmed"][0]


def test_a_source_with_no_term_under_the_2021_rule_takes_its_reported_sar():
    for own, verdict in (("", "fail"), ('evaluated = "0.01 W/kg"', "pass")):
        radios = radio(tune_up="2 dBm"), other("NFC", 13.56, "0.0014 mW", own)
        assert (
            judged(device(*radios, top='simultaneous = [["BLE", "NFC"]]'), rules=["fcc-1.1307"])["verdict"] == verdict
        )


def evaluated(sar, span="2412-2462 MHz", tune_up="18±1 dBm", top=""):
    radios = (
        wifi(span, tune_up, own=f'evaluated = "{sar}"', extra='test_duty = "100 %"'),
        other("LoRa", 914.9, "11.5 dBm"),
    )
    return device(*radios, top=f'simultaneous = [["Wi-Fi", "LoRa"]]\n{top}')


def test_reported_sar_is_a_route_and_a_term():
    document = judged(evaluated("0.19 W/kg"))
    assert document["verdict"] == "pass"
    assert document["modes"][0]["limits"][0]["status"] == "fail"
    assert document["modes"][0]["regimes"][0]["rule"] == "evaluated"
    assert round(document["simultaneous"][0]["value"], 2) == 0.55  # as filed: 0.19 measured, 0.36 estimated
    assert codes(judged(evaluated("1.3 mW/g")), "error") == ["simultaneous-not-met"]


def test_a_reported_sar_over_the_limit_fails_a_radio_that_would_be_excluded():
    assert "exceeds the SAR limit" in said(judged(evaluated("1.7 W/kg", tune_up="3 dBm")), "limit-not-met")


@pytest.mark.parametrize("change", [{"separation": "4 mm"}, {"gain": "3 dBi"}, {"exposure": "body"}])
def test_reported_sar_holds_only_under_its_own_conditions(change):
    declared = evaluated("0.19 W/kg", top='exposure = "extremity"')
    assert judged(declared)["verdict"] == "pass"
    assert judged(declared, **change)["verdict"] == "fail"


def test_reported_sar_is_scaled_up_for_a_unit_that_reads_over_its_tune_up():
    # SAR is proportional to power: 3 dB over the tune-up makes 1.0 W/kg into 1.995, over the limit of 1.6.
    declared = device(wifi("2437 MHz", "18 dBm", own='evaluated = "1.0 W/kg"'))
    readings = table("Wi-Fi,802.11g,2437,21", heading="radio,mode,frequency_mhz,power_dbm")
    document = judged(readings, device=declared)
    assert document["points"][0]["regimes"][0]["status"] == "fail"
    assert "1.995 > 1.6 W/kg" in said(document, "limit-not-met")


def test_sar_settles_nothing_above_6_ghz():
    assert judged(evaluated("0.19 W/kg", "6115-6415 MHz"))["verdict"] == "fail"


def test_new_keys_survive_a_run_and_an_export():
    record = labrig.sweep(evaluated("0.19 W/kg"), "sim", output="run.jsonl")
    labrig.report(record, "out.csv")
    assert labrig.load("run.jsonl").device == labrig.load("out.csv").device == record.device
    assert judged("out.csv")["verdict"] == "pass"


def test_a_width_that_no_channel_could_have_is_refused():
    with pytest.raises(InputError, match="emission_bandwidth: '200 MHz' is too wide"):
        labrig.load(device(wifi("5260-5320 MHz", extra='emission_bandwidth = "200 MHz"')))


def test_one_run_answers_for_three_markets():
    declared = device(wifi("5180-5240 MHz", "20 dBm", own='antenna_gain = "4 dBi"'), separation="30 cm")
    [mode] = judged(declared, rules=["fcc-15.407", "rss247", "en301893"])["modes"]
    assert [limit["status"] for limit in mode["limits"]] == ["pass", "fail", "fail"]


@pytest.mark.parametrize(("mode", "verdict"), [("LE 1M", "fail"), ("GFSK", "fail"), ("LE 2M", "pass")])
def test_europes_density_limit_binds_a_narrow_ble_signal(mode, verdict):
    assert judged(device(radio(tune_up="11 dBm", mode=mode)), rules=["en300328"])["verdict"] == verdict


def at_20_cm(*radios, rules, top=""):
    return device(*radios, separation="200 mm", top=f"rules = {list(rules)}\n{top}")


def test_an_extremitys_sar_does_not_clear_a_mobile_radio():
    hand_held = mobile_wifi("30 dBm", 10.5).replace("[[radio.mode]]", 'evaluated = "3.5 W/kg"\n[[radio.mode]]')
    declared = device(hand_held, top='rules = ["fcc-1.1307", "fcc-mpe"]\nexposure = "extremity"')
    assert judged(declared)["verdict"] == "fail"  # 2.2 mW/cm²


@pytest.mark.parametrize(("tune_up", "assumptions"), [("40 dBm", ["unconfirmed-figure"]), ("-20 dBm", [])])
def test_inside_the_near_field_a_low_gain_clears_only_a_tiny_power(tune_up, assumptions):
    coil = other("NFC", 13.56, tune_up, own='antenna_gain = "-20 dBi"')  # λ/2π is 3.5 m
    assert assumed(judged(at_20_cm(coil, rules=["fcc-mpe"]))) == assumptions


def test_a_reported_sar_does_not_cost_a_group_its_1_mw_exemption():
    radios = radio(tune_up="-5 dBm", own='evaluated = "0.01 W/kg"'), other("NFC", 13.56, "-28 dBm")
    assert judged(device(*radios, top='rules = ["fcc-1.1307"]\nsimultaneous = [["BLE", "NFC"]]'))["verdict"] == "pass"


@pytest.mark.parametrize(
    ("declared", "rule"),
    [
        (wifi("5955 MHz", "15.9 dBm", extra='occupied_bandwidth = "50 MHz"'), "fcc-15.407"),  # 12 dBm at 20 MHz
        (radio(tune_up="13 dBm", extra='occupied_bandwidth = "5 MHz"'), "en300328"),  # 10 dBm at 1 MHz
        (other("LoRa", 915, "29 dBm", 'category = "digital"', 'occupied_bandwidth = "125 kHz"'), "fcc-15.247"),  # 24.2
        (other("SRD", 2440, "19 dBm", 'occupied_bandwidth = "2 MHz"', 'bandwidth = "10 MHz"'), "en300328"),  # 13
    ],
)
def test_a_density_is_spread_no_wider_than_the_signal_can_be(declared, rule):
    assert judged(at_20_cm(declared, rules=[rule]))["verdict"] == "fail"


@pytest.mark.parametrize(
    ("declared", "rule", "code"),
    [
        (other("LoRa", 915, "29 dBm", 'category = "digital"'), "fcc-15.247", "width-undeclared"),
        (wifi("5180 MHz", "24 dBm", own='category = "outdoor-access-point"'), "fcc-15.407", "elevation-not-judged"),
        (wifi("5500 MHz", "22 dBm", own="power_control = false"), "en301893", "radar-detection-undeclared"),
    ],
)
def test_a_limit_that_cannot_be_checked_is_named(declared, rule, code):
    assert assumed(judged(at_20_cm(declared, rules=[rule]))) == [code]
