"""What stands outside the columns of readings, and raises the power all the same."""

import pytest

from tests.documents.writers import saved
from tests.support import assumed, codes, judged, write

AT_20_CM = "Mode,Frequency (MHz),Max tune-up (dBm),Gain (dBi),Distance (cm)\n"
WLAN = f"{AT_20_CM}802.11ax HE20,5785,29,6,20\n"  # 0.63 mW/cm², and 1.26 with 3 dB more
BLE = "Mode,Frequency (MHz),Conducted power (dBm),Distance (mm)\nBLE,2480,9,5\n"  # 2.5, and 4.0 with 2 dB more


def checked(text, rule=None):
    return judged(write("lab.csv", text), rules=rule and [rule])


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"Frequency,2480 MHz\nConducted power,9 dBm\nTune-up tolerance,{step}\nDistance,5 mm\n"
            for step in ("±2 dB", "+/-2 dB", "2 dB")
        ),
        "Frequency,2480 MHz\nTune-up power,9 dBm,±2 dB\nDistance,5 mm\n",
        f"{BLE}\nThe power shown does not include the tune-up tolerance of ±2 dB.",
        f"{BLE}\nNote: The tune-up tolerance is ±2 dB.",
        "Mode,Frequency (MHz),Tune-up power (dBm),,,Distance (mm)\n,,Min,Typ,Max,\nBLE,2480,7,9,11,5\n",
        "Mode,Frequency (MHz),Output power (dBm),Tolerance (%),Distance (mm)\nBLE,2480,9,58.5,5\n",
        "Mode,Frequency (MHz),Max tune-up (dBm),Gain (dBi),Cable loss (dB),EIRP (dBm),Distance (mm)\n"
        "BLE,2480,11,3,1,13,5\n",
    ],
)
def test_the_maximum_is_11_dbm(text):
    document = checked(text)
    assert document["points"][0]["tune_up"]["max_dbm"] == pytest.approx(11, abs=0.005)
    assert codes(document, "error") == ["limit-not-met"]


@pytest.mark.parametrize("note", ["The power includes a tune-up tolerance of ±2 dB.", "The uncertainty is ±2 dB."])
def test_a_tolerance_is_not_added_twice_or_made_up(note):
    assert checked(f"{BLE}\n{note}")["verdict"] == "pass"


@pytest.mark.parametrize(
    ("note", "verdict"),
    [
        ("Note: Beamforming gain is 3 dB.", "fail"),
        ("Note: Directional gain = 6 dBi + 10log(2) = 9.01 dBi", "fail"),
        ("Directional gain: 9 dBi, so the limit is reduced.", "fail"),
        ("Directional gain = 9.01 dBi > 6 dBi, so the limit is reduced.", "fail"),
        ("If the directional gain is greater than 9 dBi, the limit is reduced.", "pass"),
        ("LTE B2,1880,29,6,20\n\nWLAN and LTE can transmit simultaneously.", "fail"),
        ("LTE B2,1880,29,6,20\n\nWLAN and LTE can not transmit simultaneously.", "pass"),
    ],
)
def test_a_note_may_double_the_exposure(note, verdict):
    gap = "" if note.startswith("LTE") else "\n"
    assert checked(f"{WLAN}{gap}{note}", "fcc-mpe")["verdict"] == verdict


def test_a_field_strength_is_taken_at_the_distance_that_the_prose_gives():
    prose = "The field strength was measured at a distance of 10 m. The separation distance is 5 mm.\n"
    document = checked(f"{prose}Mode,Frequency (MHz),Field strength (dBuV/m)\nGFSK,2480,98\n")
    assert document["points"][0]["eirp_dbm"] == pytest.approx(98 + 20 - 104.77, abs=0.01)
    assert "range-assumed" not in assumed(document)


@pytest.mark.parametrize(("limit_mw", "is_above"), [(2.72, True), (5.1, False)])
def test_a_row_above_its_own_limit_is_no_plain_pass(limit_mw, is_above):
    document = checked(f"Mode,Frequency (MHz),Max tune-up (dBm),Distance (mm),Pth (mW)\nBLE,2480,7,5,{limit_mw}\n")
    assert ("above-filed-limit" in assumed(document)) == is_above


@pytest.mark.parametrize(
    ("gains", "taken"),
    [
        ("9 dBi (5 GHz), 3 dBi (2.4 GHz)", [3, 9]),
        ("2.4G: 3 dBi; 5.2G: 4 dBi; 5.8G: 9 dBi", [3, 9]),
        ("9 dBi for 2.4 GHz, 5 GHz, 3 dBi for the 5 GHz whip", [9, 9]),
        ("9 dBi (2.4 GHz, 5 GHz), 3 dBi (5 GHz)", [9, 9]),
        ("3 dBi (2.4 GHz), 9 dBi (6 GHz)", [3, 9]),
    ],
)
def test_a_gain_is_one_bands_only_where_that_is_plain(gains, taken):
    rows = [["Mode", "Frequency (MHz)", "Max tune-up (dBm)"], ["802.11b", "2437", "23"], ["802.11a", "5785", "20"]]
    document = judged(saved([f"Antenna gain: {gains}", rows], "docx"), rules=["fcc-mpe"], separation="20 cm")
    assert [point["gain_dbi"] for point in document["points"]] == taken


def test_the_highest_gain_of_a_list_of_antennas_counts():
    rows = "Mode,Frequency (MHz),Max tune-up (dBm),Distance (cm)\nWLAN,2437,29,20\n"
    document = checked(f"{rows}\nAntenna,Type,Peak gain (dBi)\n1,PCB,2\n2,Panel,9\n", "fcc-mpe")
    assert document["points"][0]["gain_dbi"] == 9
    assert document["verdict"] == "fail"


def test_tune_ups_alone_are_judged_over_the_stated_band():
    blocks = ["Operating frequency: 2402-2480 MHz", [["Mode", "Max tune-up (dBm)"], ["GFSK", "11"]]]
    document = judged(saved(blocks, "docx"), separation="5 mm")
    assert [point["frequency_mhz"] for point in document["points"]] == [2402, 2480]
    assert document["verdict"] == "fail"


@pytest.mark.parametrize(
    ("text", "powers_dbm"),
    [
        (
            "Mode,Conducted power (dBm),,,Tune-up limit (dBm),Gap (mm)\n,CH1,CH6,CH11,,\n"
            ",2412 MHz,2437 MHz,2462 MHz,,\n802.11g,8.0,10.6,8.1,9,5\n",
            [8.0, 10.6, 8.1],
        ),
        (
            "Mode,Frequency (MHz),Conducted power (dBm),,,Distance (mm)\n,,Chain A,Chain B,A+B,\n"
            "802.11n HT20,2412,7.5,7.5,10.51,5\n",
            [10.51],
        ),
    ],
)
def test_headings_on_several_rows(text, powers_dbm):
    document = checked(text)
    assert [point["power_dbm"] for point in document["points"]] == pytest.approx(powers_dbm, abs=0.01)
    assert document["verdict"] == "fail"


@pytest.mark.parametrize(("power_dbm", "is_above"), [(-12, False), (-8, True)])
def test_a_limit_in_dbm_may_be_negative(power_dbm, is_above):
    document = checked(f"Mode,Frequency (MHz),Power (dBm),Distance (mm),Limit (dBm)\nBLE,2480,{power_dbm},5,-10\n")
    assert ("above-filed-limit" in assumed(document)) == is_above


@pytest.mark.parametrize(
    ("note", "is_named"),
    [
        ("The array adds 3 dB.", True),
        ("Note: allow another 1.5 dB for production spread.", True),
        ("The power above is per chain.", True),
        ("Note: the output power above is ERP.", True),
        ("The cable loss of 0.5 dB is included.", False),
        ("Measurement uncertainty: 1.2 dB.", False),
        ("The 6 dB bandwidth is in another report.", False),
        ("The beamforming gain is 1 dB. The separation distance is 20 cm.", False),
    ],
)
@pytest.mark.parametrize("is_above", [True, False])
def test_a_note_that_may_raise_the_power_is_applied_or_named(note, is_named, is_above):
    document = checked(f"{note}\n\n{WLAN}" if is_above else f"{WLAN}\n{note}", "fcc-mpe")
    assert document["verdict"] == "pass"
    assert assumed(document) == ["note-not-used"] * is_named


@pytest.mark.parametrize("heading", ["Target power (dBm)", "Max target power (dBm)"])
@pytest.mark.parametrize("rest", [",Tolerance (dB)\nBLE,2480,5,9,2", "\nBLE,2480,5,9\n\nTolerance: ±2 dB"])
def test_a_tolerance_comes_on_top_of_any_target(heading, rest):
    assert checked(f"Mode,Frequency (MHz),Distance (mm),{heading}{rest}")["points"][0]["tune_up"]["max_dbm"] == 11
