import zipfile
from itertools import chain
from pathlib import Path

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import labrig
from labrig import InputError
from labrig.files.device_file import read_device
from labrig.workflows.scaffold import scaffold
from tests.support import EXAMPLE, READINGS, codes, device, judged, said, table, wifi, write

CLEAN = [
    ["Mode", "frequency (GHz)", "Maximum Peak Conducted Output Power (dBm)", "Tune up Power(dBm)", "Distance (mm)"],
    ["GFSK", "2.402", "-0.51", "-1±1", "5"],
    ["GFSK", "2.48", "0.25", "-1±1", "5"],
    ["8DPSK", "2.441", "7.5", "8±1", "5"],
]
EXPECTED = [("GFSK", 2402, -0.51, -2, 0), ("GFSK", 2480, 0.25, -2, 0), ("8DPSK", 2441, 7.5, 7, 9)]


def read(source, **options):
    points = judged(source, **{"separation": "5 mm"} | options)["points"]
    return [
        (p["mode"], p["frequency_mhz"], p["power_dbm"], p["tune_up"]["min_dbm"], p["tune_up"]["max_dbm"])
        for p in points
    ]


def text(*lines):
    return write("table.txt", "\n".join(lines))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "gbk"]),
    separator=st.sampled_from(",;\t"),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    decimal=st.sampled_from(".,"),
    case=st.sampled_from([str, str.upper, str.lower]),
    title=st.sampled_from(["", "Conducted power, unit 7\n\n", "Report no.;1234\n"]),
    remark=st.sampled_from(["", "Remark: measured at 23 C, 3.3 V\n", "\n\n"]),
    mode_once=st.booleans(),
)
def test_ordinary_resavings_read_the_same(encoding, separator, newline, decimal, case, title, remark, mode_once):
    rows = [list(map(case, CLEAN[0])), *([cell.replace(".", decimal) for cell in row] for row in CLEAN[1:])]
    rows[2][0] = "" if mode_once else rows[2][0]
    lines = [separator.join(f'"{cell}"' if separator in cell else cell for cell in row) + "\n" for row in rows]
    saved = title + "".join(lines[:2]) + remark + "".join(lines[2:]) + remark
    assert read(write("table.csv", saved.replace("\n", newline), encoding)) == EXPECTED


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["Mode\tFrequency\tPower\tTune-up", "A\t2 480 ㎒\t−1.5 ㏈m\t0dBm to 5dBm"], [("A", 2480, -1.5, 0, 5)]),
        (["Mode\tChannel\tOutput power dBm/mW", "A\t2402\t4.753/2.9874"], [("A", 2402, 4.753, None, None)]),
        (["Mode\tCH/Frequency\tPower (mW)\tMax tune-up power (mW)", "A\t1/2412\t1\t10"], [("A", 2412, 0, None, 10)]),
        (["Mode\tMHz\tPower (dBm)\tTarget (dBm)\tTolerance (dB)", "A\t2402\t3.5\t4\t1"], [("A", 2402, 3.5, 3, 5)]),
        (["Mode\tMHz\tPower (dBm)\tTune up (dBm)\t", "A\t2402\t3.5\t4\t±1"], [("A", 2402, 3.5, 3, 5)]),
        (["Mode\tMHz\tPower (dBm)\tTune-up (dBm)\tMax tune-up (dBm)", "A\t2402\t8\t7~9\t9"], [("A", 2402, 8, 7, 9)]),
        (["Mode\tFrequency\tPower\t", "\t(MHz)\t(dBm)\t(mW)", "A\t2402\t10\t10.0"], [("A", 2402, 10, None, None)]),
        (
            ["Mode\tChannel\tPower (dBm)", "802.11b\tCH01\t5", "\t11\t6"],
            [("802.11b", 2412, 5, None, None), ("802.11b", 2462, 6, None, None)],
        ),
        (["Mode\tChannel\tPower (dBm)", "802.11n(HT40)\t38\t5"], [("802.11n(HT40)", 5190, 5, None, None)]),
        (
            ["Mode\tChannel\tPower (dBm)", "BLE\t19\t5", "8DPSK\tMiddle\t4"],
            [("BLE", 2440, 5, None, None), ("8DPSK", 2441, 4, None, None)],
        ),
        (
            ["Frequency (MHz)\tPower (dBm)", "802.11b", "2412\t5", "802.11g", "2412\t1"],
            [("802.11b", 2412, 5, None, None), ("802.11g", 2412, 1, None, None)],
        ),
        (
            ["Mode\tLow (dBm)\tMid (dBm)\tHigh (dBm)\tTune-up", "BLE\t7\t8\t9\t8+/-1"],
            [("BLE", f, p, 7, 9) for f, p in ((2402, 7), (2440, 8), (2480, 9))],
        ),
        (
            ["Mode\tPower (dBm)\t", "\t2412 MHz\t2462 MHz", "A\t5\t6"],
            [("A", 2412, 5, None, None), ("A", 2462, 6, None, None)],
        ),
        (
            ["Mode\tFrequency (MHz)\tTune-up (dBm)", "A\t2412~2462\t5"],
            [("A", 2412, None, None, 5), ("A", 2462, None, None, 5)],
        ),
    ],
)
def test_labs_layouts(lines, expected):
    assert read(text(*lines)) == expected


@pytest.mark.parametrize(
    ("lines", "cause", "column"),
    [
        (["Mode,Freq (MHz),Power", "A,2402,8"], "gives a unit", "Power=power_dbm"),
        (["Mode,Freq (GHz),Power (dBm)", "A,2402,8"], "not a plausible frequency", "Freq (GHz)=frequency_mhz"),
        (["Mode,Freq (MHz),Power (dBm)", "A,2.402,8"], "looks like GHz", "Freq (MHz)=frequency_ghz"),
        (["Mode;Freq (MHz);Power (dBm)", "A;2,402;8"], "ambiguous", "#2=frequency_ghz"),
        (["Mode;Freq (MHz);Power (mW)", "A;2402;6,310"], "ambiguous", "Power (mW)=power_mw:comma"),
        (["Mode,MHz,Peak (dBm),Average (dBm)", "A,2402,8,5"], "could each be the reading", "Peak (dBm)=power_dbm"),
        (["Mode,MHz,Px,Tune-up (dBm)", "A,2402,8,9"], "'Px' holds numbers", "Px=power_dbm"),
        (["Mode,MHz,Power (dBm),Tune up", "A,2402,8,9"], "gives a unit", "Tune up=tune_up_dbm"),
        (["Mode,MHz,Power (dBm),Distance", "A,2402,8,5"], "gives a unit", "Distance=distance_mm"),
        (["Mode,Channel (MHz),Power (dBm)", "BLE,0,8"], "not a plausible frequency", "Channel (MHz)=channel"),
    ],
)
def test_an_ambiguity_stops_and_column_settles_it(lines, cause, column):
    with pytest.raises(InputError, match=f"table.txt: line .*{cause}"):
        read(text(*lines))
    assert read(text(*lines), columns=[column])[0][1:3] == pytest.approx((2402, 8), abs=1e-3)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("BLE,GFSK,2480,9,5,8±1,5", "7 cells under 6 headings"),
        ("BLE;GFSK;2480;9.5;8±1;5", "look like readings"),
        ("BLE GFSK 2480 9.5 8±1 5", "look like readings"),
        ("BLE,GFSK,,9.5,8±1,5", "no frequency"),
        ("BLE,GFSK,24o0,9.5,8±1,5", "frequency"),
        ("BLE,GFSK,2480,9.5x,8±1,5", "power_dbm"),
        ('BLE,"GFSK,2480,9.5,8±1,5', "quotation mark"),
        ("BLE,2480,9.5,8±1,5", "slid left"),
        ("Total,,4842,16,,10", "row of totals"),
    ],
)
def test_a_row_of_readings_is_never_dropped_silently(row, cause):
    with pytest.raises(InputError, match=f"line 3.*{cause}"):
        judged(table("BLE,GFSK,2402,8,8±1,5", row, "BLE,GFSK,2440,8,8±1,5"))


H = "Mode|Frequency (MHz)|Power (dBm)|Tune-up (dBm)"
GOOD = f"{H} / GFSK|2402|5.1|5±1"


@pytest.mark.parametrize(
    ("layout", "outcome"),
    [
        ("Mode|Frequency (MHz)|Nominal power (dBm)|Tolerance (dBm) / GFSK|2480|15|1.5", "fail"),
        ("Mode|Frequency (MHz)|Average Power (dBm)|Tune-up Limit (dBm) / 802.11b|2412|8.5|12", "fail"),
        ("Mode|MHz|Conducted power at worst data rate (dBm) Note 1|Tune-up (dBm) / A|2412|15|5±1", "fail"),
        ("Mode|MHz|Power (dBm)|Tune-up (dBm)|Tol. (dB) / A|2480|8.5|9|2", "fail"),
        ("Mode|MHz|Power (dBm)|Tolerance (dB)|Max Tune Up Power (dBm) / A|2480|9.5|1|9", "fail"),
        ("Mode|MHz|Power (dBm)|Tolerance (dB)|Max Tune Up Power (dBm) / A|2480|7.5|1|9", "pass"),
        ("Mode|MHz|Power (dBm)|Target (dBm)|Tolerance (dB) / A|2402|5.1|5|±1 / |2480|8.1||±1", "fail"),
        ("Mode|MHz|Power (dBm)|Power (W) / A|2480|5|0.316", "fail"),
        ("Mode|MHz|Power (dBm)|Power (mW)|Tune-up (dBm) / A|2480||31.6|5±1", "fail"),
        ("Mode|MHz|Power (dBm)|Max tune-up power (mW) / A|2480|9|7.94", "pass"),
        ("Mode|MHz|Power (dBm)|Max tune-up power (mW) / A|2480|-1|0.79", "pass"),
        ("Mode|MHz|Power (dBm)|Max tune-up power (mW) / A|2480|-18.3|0.01", "fail"),
        ("Mode|MHz|Power (dBm)|Tune-up (dBm)|Power (mW) / A|2440|1.01|0±1|1.26", "fail"),
        ("Mode|MHz|Power (dBm)|Tune-up (dBm)|Power (mW) / A|2480|-9.9|-11±1|0.10", "fail"),
        ("Mode|2402-2480MHz / GFSK|12±1dBm / Mode|MHz|Power (dBm) / GFSK|2480|8.5", "fail"),
        ("Mode|Tune-up (dBm) / GFSK|5±1 / Mode|MHz|Power (dBm) / GFSK|2480|8.5", "fail"),
        ("Mode|Tune-up (dBm) / GFSK|5±1 / 8DPSK|15±1 / Mode|MHz|Power (dBm) / GFSK|2480|5", "incomplete"),
        ("Wi-Fi 6E / Mode|Channel|Power (dBm)|Tune-up (dBm) / 802.11a|1|8.5|8±1", "fail"),
        ("Mode|Channel|Power (dBm)|Tune-up (dBm) / 802.11b|CH1|5|5±1 / *802.11b|CH11|15.1|5±1", "fail"),
        (f"Frequency (MHz)|E field (V/m)|Power density (mW/cm2)|Averaging time / 30-300|27.5|0.2|30 / {GOOD}", "pass"),
        (f"{GOOD} / Mode|Frequency (MHz)|Power Limit (dBm)|Test value / 802.11b|2412|30|18", "look like readings"),
        (f"{GOOD} / Temperature|23.5 / Antenna gain|2 dBi", "pass"),
        (f"{GOOD} / Mode|Band|Power (dBm)|Tune-up (dBm) / 802.11b|2.4G|18.2|18±1", "look like readings"),
        (f"{GOOD} / 802.11n HT20 MCS0 CH11 2462 15.1 5±1", "look like readings"),
        ("Mode|MHz|Ant 1 Power (dBm)|Ant 2|Tune-up (dBm) / A|2412|5.1|15|5±1", "gives a unit"),
        ("Mode|MHz|Power (dBm)||Tune-up (dBm) / ||Peak|Average / A|2412|15|5|5±1", "could each be the reading"),
        ("2.4G Wi-Fi / Mode|Channel|Power (dBm) / n20|High|8.5 / 5G WiFi / n20|High|8.5", "does not settle"),
    ],
)
def test_no_layout_hides_a_hot_figure(layout, outcome):
    source = text(*layout.replace("|", "\t").split(" / "))
    if outcome in ("pass", "fail", "incomplete"):
        assert judged(source, separation="5 mm")["verdict"] == outcome
    else:
        with pytest.raises(InputError, match=outcome):
            read(source)


def test_several_named_columns_are_each_a_reading_and_the_highest_gain_counts():
    source = text("Mode,MHz,MCS0 (dBm),MCS7 (dBm),Gain 1 (dBi),Gain 2 (dBi)", "A,2412,5,6,8,0")
    record = labrig.load(source, columns=["#3=power_dbm", "#4=power_dbm"])
    assert [(row["power_dbm"], row["gain_dbi"]) for row in labrig.evaluate(record, separation="5 mm").to_rows()] == [
        (5, 8),
        (6, 8),
    ]


def test_a_draft_keeps_the_highest_tune_up_of_a_channel():
    scaffold(Path("new"), text("Mode,MHz,Tune-up (dBm)", "802.11b,2412,12±1", "802.11b,2412,5±1"), "5 mm", ())
    assert read_device(Path("new/device.toml")).modes[0].tune_up.max_dbm == 13


@pytest.mark.parametrize("name", ["GFSK", "802.11ax"])
def test_a_channel_number_needs_its_band_settled(name):
    with pytest.raises(InputError, match="does not settle"):
        read(text("Mode,Channel,Power (dBm)", f"{name},1,5"))


def test_a_device_file_settles_channels_and_wins_with_a_warning():
    source = text("Mode,Channel,Power (dBm),Tune-up (dBm)", "802.11 G,6,5,8")
    assert read(source, device=device(wifi())) == [("802.11g", 2437, 5, 4, 6)]
    assert "declaration-differs" in codes(judged(source, device(wifi())), "warning")
    with pytest.raises(InputError, match="BR/EDR GFSK or BLE GFSK"):
        judged(text("Mode,MHz,Power (dBm)", "GFSK,2402,8"), EXAMPLE)


def test_it_says_how_each_column_was_read():
    document = judged(
        text("Mode,frequency (GHz),Result (dBm),Cable loss (dB),Limit", "A,2.48,1,0.5,3"), separation="5 mm"
    )
    assert "'frequency (GHz)' as frequency in GHz, 'Result (dBm)' as power in dBm" in said(document, "columns-read")
    assert "correction-not-applied" in codes(document, "warning")


def test_a_workbook_with_merged_cells_and_several_sheets():
    book = openpyxl.Workbook()
    book.active.title = "BT"
    for row in (
        ["Conducted power"],
        ["Mode", "Frequency (MHz)", "Conducted power", None, "Tune-up (dBm)"],
        [None, None, "dBm", "mW"],
        ["GFSK", 2402, 8.0, 6.31, "8±1"],
        [None, 2480, 8.5, 7.08],
    ):
        book.active.append(row)
    for merged in ("A1:E1", "A2:A3", "B2:B3", "C2:D2", "E2:E3", "A4:A5", "E4:E5"):
        book.active.merge_cells(merged)
    book.create_sheet("Notes").append(["Nothing to read here"])
    second = book.create_sheet("Wi-Fi")
    for row in (["Mode", "Channel", "Power (dBm)"], ["802.11b", 1, 5.9]):
        second.append(row)
    book.save("book.xlsx")
    assert read("book.xlsx") == [("GFSK", 2402, 8, 7, 9), ("GFSK", 2480, 8.5, 7, 9), ("802.11b", 2412, 5.9, None, None)]
    second["C2"] = "=5+1"
    book.save("book.xlsx")
    with pytest.raises(InputError, match="cell C2.*never calculated"):
        read("book.xlsx")


def test_size_limits():
    with Path("big.csv").open("wb") as file:
        file.truncate(50_000_001)
    with zipfile.ZipFile("bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(50_000_001))
    write("long.csv", "frequency_mhz,power_dbm\n" + "2402,1\n" * 1_000_001)
    for name, limit in (("big.csv", "50 MB"), ("bomb.xlsx", "50 MB"), ("long.csv", "1,000,000 rows")):
        with pytest.raises(InputError, match=limit):
            labrig.load(name)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(
    st.lists(
        st.lists(
            st.sampled_from([*chain(*CLEAN), "", "Low", "CH1", "1,2,3", "n/a", "±", '"', "Result", "1e999"]),
            max_size=6,
        ),
        max_size=4,
    )
)
def test_any_jumble_of_cells_is_read_or_refused(rows):
    source = text(*("\t".join(row) for row in [CLEAN[0], *rows]))
    try:
        assert judged(source, separation="5 mm")["points"]
    except InputError as error:
        assert "table.txt" in str(error)


def test_a_drafted_device_file_declares_what_the_table_did():
    scaffold(Path("new"), READINGS, None, ())
    drafted = read_device(Path("new/device.toml"))
    example = read_device(EXAMPLE)
    facts = ("radio", "name", "kind", "detector", "range_mhz", "bandwidth_mhz", "tune_up", "gain_dbi", "separation_mm")
    for ours, theirs in zip(drafted.modes, example.modes, strict=True):
        assert [getattr(ours, fact) for fact in facts] == [getattr(theirs, fact) for fact in facts]
