import pytest

from tests.judge.filings import FILINGS
from tests.support import EXAMPLE, codes, device, judged, reference_data, said, table, wifi

HEADING = "mode,frequency_mhz,power_dbm,tune_up,distance_mm,gain_dbi,filed_result"


def test_the_exhibit_unedited():
    source = reference_data("reference-exhibit.txt")
    for document in (judged(source, separation="5 mm"), judged(source, EXAMPLE)):
        readings = [8.51, 8.31, 8.49, 8.53, 5.9, 1.25, 1.07, 0.57, 3.39, 4.42, 3.33, 3.63]
        assert [point["power_dbm"] for point in document["points"]] == readings
        assert len({point["radio"] for point in document["points"]}) == 5
        assert document["verdict"] == "pass"
        assert set(codes(document, "warning")) == {"not-worst-channel", "conclusion-not-worst"}
        assert "2462 MHz (1.2493)" in said(document, "not-worst-channel")
    assert not codes(judged(source, separation="10 mm"), "error")  # it states the 5 mm that it worked with


@pytest.mark.parametrize("filing", [each for each in FILINGS if each.quantity != "threshold_mw"])
def test_exactly_the_wrong_filings_are_caught(filing):
    gain = "" if filing.gain_dbi is None else filing.gain_dbi
    row = f'X,{filing.frequency_mhz},,{filing.power},{filing.separation_mm},{gain},"{filing.printed}"'
    is_caught = "filed-result-differs" in codes(judged(table(row, heading=HEADING)))
    assert is_caught != filing.follows


def test_a_ratio_that_is_filed_below_100_mhz_is_caught():
    # FCC ID U9C-IDENTIQUIK uses the formula that starts at 100 MHz.
    document = judged(table("NFC,13.56,,0.0000336 mW,5,0,7.82e-7", heading=HEADING))
    assert "filed-result-differs" in codes(document)


@pytest.mark.parametrize(
    ("filed", "follows"),
    [
        ("1.1434", True),
        ("1.14", True),
        ("1.1", True),
        ("1.4", True),  # the whole rounding rule
        ("1.366", True),  # whole mW in, the result left bare
        ("1.1484", False),
        ("1.2", False),
        ("2", False),
        ("0.9936", False),  # from the reading, not the tune-up maximum
    ],
)
def test_printed_precision_and_either_rounding_habit(filed, follows):
    document = judged(table(f"X,5180,3.39,3±1,5,,{filed}", heading=HEADING))
    assert (document["verdict"], codes(document, "error")) == (
        ("pass", []) if follows else ("fail", ["filed-result-differs"])
    )


def test_a_what_if_separation_does_not_blame_the_lab():
    assert judged(table("X,5180,3.39,3±1,5,,1.1434", heading=HEADING), separation="10 mm")["verdict"] == "pass"


def test_dbm_and_mw_columns_must_agree():
    heading = "Mode,Frequency(MHz),Max Power (dBm),Tune-up power (dBm),Max Power (mW),Distance (mm)"
    assert judged(table("X,2412,8.46,8±1,7.94,5", heading=heading))["verdict"] == "pass"  # the maximum, as in F01
    assert judged(table("X,2412,8.46,8±1,7.01,5", heading=heading))["verdict"] == "pass"  # the reading
    assert codes(judged(table("X,2412,8.46,8±1,6.5,5", heading=heading)), "error") == ["dbm-mw-differ"]


def test_a_mode_filed_at_a_kinder_channel():
    assert "not-worst-channel" in codes(
        judged(table("802.11g,2412,5,5±1,5,,1.2366", heading=HEADING), device(wifi())), "warning"
    )
    hidden_failure = judged(table("BLE,2402,,49 mW,25,,3.038", heading=HEADING))
    assert hidden_failure["verdict"] == "fail"
    assert codes(hidden_failure, "error") == ["not-worst-channel"]


def test_without_a_tolerance_the_readings_are_judged():
    document = judged(table("GFSK,2480,6.57,,5,,1.430", heading=HEADING))
    assert document["verdict"] == "pass"
    assert codes(document, "warning") == ["no-tolerance"]
