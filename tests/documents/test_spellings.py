"""The same facts as different labs head and arrange them. Each figure follows from its table by the rule's formula."""

import pytest

from labrig import InputError
from tests.documents.writers import grid, saved
from tests.support import assumed, codes, judged

MPE = {"rules": ["fcc-mpe"]}
AT_5_MM = {"separation": "5 mm"}


def lab(*parts, kind="csv"):
    return saved([grid(part) if "|" in part else part for part in parts], kind)


def highest(document):
    return max(mode["limits"][0]["value"] for mode in document["modes"])


@pytest.mark.parametrize(
    "rest",
    [
        *(
            f"Gain (dBi)|{name} / 28|4|6"
            for name in ("MIMO gain (dB)", "Correlation gain (dB)", "Additional gain (dBi)")
        ),
        "Gain dBi (numeric) / 28|10 (10.0)",
        "Gain (dBi/numeric) / 26|12/15.85",
        "Gain (numeric/dBi) / 26|15.85/12",
        "Gain (dBi)|Antenna qty / 21.96|4|4",
        "Gain (dBi)|MIMO / 27.98|4|2x2",
        "Gain (dBi)|Configuration / 27.98|4|2T2R",
    ],
)
def test_the_eirp_is_38_dbm(rest):
    headings, cells = rest.split(" / ")
    table = lab(f"Mode|MHz|R (m)|Power (dBm)|{headings} / 802.11ac|5785|0.2|{cells}")
    assert highest(judged(table, **MPE)) == pytest.approx(1.255, abs=0.01)


def test_another_antenna_gain_keeps_the_arrays():
    table = lab("Mode|MHz|Power (dBm)|Gain (dBi)|Beamforming gain (dB) / 802.11ac|5785|28|4|6")
    assert highest(judged(table, **MPE, separation="20 cm", gain="4 dBi")) == pytest.approx(1.255, abs=0.001)


def test_a_column_of_powers_for_each_antenna_that_may_be_fitted():
    table = lab("MHz|Output power (dBm) with 5 dBi antenna|Output power (dBm) with 23 dBi antenna / 5745|23|15")
    assert highest(judged(table, **MPE, separation="20 cm")) == pytest.approx(1.255, abs=0.001)


def test_an_amplifier_after_the_power_is_refused():
    with pytest.raises(InputError, match="amplifier's output"):
        judged(lab("MHz|Power (dBm)|Gain (dBi)|Amplifier gain (dB) / 915|20|3|13"), **MPE, separation="20 cm")


@pytest.mark.parametrize(
    "table",
    [
        *(
            f"Mode|MHz|{heading}|Power (dBm) / 11n|2437|{one}|7 / 11n|2437|{other}|7"
            for heading, one, other in (
                ("Core", "Core 0", "Core 1"),
                ("TX path", "Main", "Aux"),
                ("Via", "RF1", "RF2"),
                ("Antenna", "Left", "Right"),
                ("Antenna", "MIMO Ant 1", "MIMO Ant 2"),
                ("Antenna", "Ant 1+2(1)", "Ant 1+2(2)"),
            )
        ),
        "Mode|MHz|Antenna|Power (dBm)|Gain (dBi) / 11n|2437|Core 0|7|2 / 11n|2437|Lid|7|3",
        "Mode|MHz|Antenna|Power (dBm)|Gain (dBi) / 11n|2437|Hinge|7|2 / 11n|2437|Lid|7|2",
        "Mode|MHz|Power (dBm) / 11n (ANT A)|2437|7 / 11n (ANT B)|2437|7",
        "Mode|MHz|Core 0 power (dBm)|Core 1 power (dBm) / 11n|2437|7|7",
        "Mode|MHz|SISO Ant 1 (dBm)|SISO Ant 2 (dBm)|MIMO Ant 1 (dBm)|MIMO Ant 2 (dBm)"
        " / 11b|2437|9|9|-|- / 11n|2437|9|9|7|7",
    ],
)
def test_two_antennas_of_7_dbm_are_added(table):
    document = judged(lab(table), **AT_5_MM)
    assert document["verdict"] == "fail"
    assert max(p["power_dbm"] for p in document["points"]) == pytest.approx(10.01, abs=0.01)


def test_a_total_of_uncounted_antennas_names_what_it_takes_for_its_gain():
    table = lab("Mode|MHz|Antenna|Tune-up (dBm)|Gain (dBi) / 11n|5785|Ant 1+2|28±1|6")
    assert assumed(judged(table, **MPE, separation="20 cm")) == ["antennas-assumed"]


@pytest.mark.parametrize(
    "table",
    [
        "Mode|MHz|Power (dBm)|Max. allowed power (dBm)|Scaling factor / 11b|2462|9.1|10|1.23",
        "Mode|MHz|Measured power (dBm)|Cable loss (dB)|10log(1/x) (dB)|Final power (dBm) / 11b|2462|6.6|0.8|2.6|10",
        "Mode|MHz|Meas power (dBm)|Total corr'd power (dBm) / 11b|2462|8.65|10",
        "Mode|MHz|Reading (dBm)|D.C.C.F. (dB)|Result (dBm) / 11b|2462|5.2|4.8|10",
        "Mode|Start frequency (MHz)|Stop frequency (MHz)|Max tune-up (dBm) / 11b|2412|2462|10",
        "Mode|MHz|Max tune-up power (dBm/mW) / 11b|2462|10/10.0",
    ],
)
@pytest.mark.parametrize("kind", ["csv", "docx"])
def test_10_dbm_is_judged_at_2462_mhz(table, kind):
    document = judged(lab(table, kind=kind), **AT_5_MM)
    values = [point["limits"][0]["value"] for point in document["points"]]
    assert max(values) == pytest.approx(3.138, abs=0.001)
    assert set(codes(document, "error")) == {"limit-not-met"}


TWO_RADIOS = (
    "Mode|MHz|Tune-up (dBm)|Gain (dBi)|Distance (cm)|Power density (mW/cm2)|Limit (mW/cm2)"
    " / WLAN 2.4GHz|2437|28.5|6|20|0.5607|1 / LTE Band 12|699|25|6|20|0.2505|0.466"
)


@pytest.mark.parametrize(
    "parts",
    [
        [f"{TWO_RADIOS} / WLAN + LTE|-|-|-|20|1.098|1"],
        [TWO_RADIOS, "Both can transmit at the same time."],
        [TWO_RADIOS, "Co-location: 2.4G + B12 = 0.5607 + 0.5375 = 1.0982"],
        [TWO_RADIOS, "Multi-transmitter evaluation", "Configuration|Total exposure ratio|Limit / WLAN + LTE|1.098|1.0"],
        [
            TWO_RADIOS,
            "Collocation",
            "WLAN power density/limit|LTE power density/limit|Sum (density/limit) / 0.561|0.537|1.098",
        ],
    ],
)
def test_a_sum_is_found_wherever_it_stands(parts):
    document = judged(lab(*parts, kind="docx"), **MPE)
    assert [total["value"] for total in document["simultaneous"]] == [pytest.approx(1.098, abs=0.001)]
    assert "filed-sum-differs" not in codes(document)


def test_levels_under_a_mask_are_no_output_power():
    powers = "Mode|MHz|Output power (dBm) / BLE|2402|1.5"
    mask = "Channel|MHz|Level (dBm)|Limit (dBm) / Low|2399.5|-55.6|-10"
    document = judged(lab("Output power", powers, "Measurement data", mask, kind="docx"), **AT_5_MM)
    assert [point["power_dbm"] for point in document["points"]] == [1.5]


def test_a_hot_level_is_not_left_alone_for_its_low_limit():
    powers = "Mode|MHz|Output power (dBm) / BLE|2402|1.5"
    hot = "Mode|MHz|Level (dBm)|Limit (dBm) / SRD|2440|12.5|-1.2"
    document = judged(lab("Output power", powers, "Measurement data", hot, kind="docx"), **AT_5_MM)
    assert document["verdict"] == "fail"


def test_two_antennas_gains_in_one_cell_are_not_a_gain_and_its_ratio():
    table = lab("Mode|MHz|Power (dBm)|Gain (dBi) / BLE|2402|1|1/2")
    assert judged(table, **AT_5_MM)["points"][0]["gain_dbi"] == 2
