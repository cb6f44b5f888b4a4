"""What stands outside the columns of readings, and raises the power all the same."""

import pytest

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
