"""A file gives a loss only where it is shown to hold the transmission of a passive path. All figures are invented."""

import cmath
import math
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from labrig import InputError
from labrig.files.loss_file import loss_table, read_loss, read_path_loss
from labrig.model.section import Section


def read(content, name="path.csv", **options):
    Path(name).write_text(content, encoding="utf-8")
    return read_loss({"file": name, **options}, Path.cwd())


def table(heading, first, second=None):
    return f"Frequency (MHz),{heading}\n2400,{first}\n2500,{second or first}\n"


def two_port(form, s21, s11="0.05 30", s12=None, s22="0.04 50", unit="MHz"):
    line = f"{s11} {s21} {s12 or s21} {s22}"
    return f"# {unit} S {form} R 50\n2400 {line}\n2500 {line}\n"


# Each of these is a path of 20 dB.
EXPORTS = {
    "Keysight PNA, dB and angle": (
        "!CSV A.01.01\n!Keysight Technologies,N5222B,0001,A.1\n\nBEGIN CH1_DATA\n"
        "Freq(Hz),S11(DB),S11(DEG),S12(DB),S12(DEG),S21(DB),S21(DEG)\n"
        "2400000000,-31,5,-20.1,-16,-20,-16\n2500000000,-32,6,-20.1,-17,-20,-17\nEND\n"
    ),
    "Keysight PNA, linear": "BEGIN CH1_DATA\nFreq(Hz),S21 Lin Mag(U)\n2400000000,0.1\n2500000000,0.1\nEND\n",
    "Keysight PNA, parts": "Freq(Hz),S21(REAL),S21(IMAG)\n2400000000,0.06,-0.08\n2500000000,-0.08,0.06\n",
    "Keysight PNA, two channels": (
        "BEGIN CH1_DATA\nFreq(Hz),S11 Log Mag(dB)\n2410000000,-31\n2490000000,-32\nEND\n\n"
        "BEGIN CH2_DATA\nFreq(Hz),S21 Log Mag(dB)\n2400000000,-20\n2500000000,-20\nEND\n"
    ),
    "Keysight FieldFox": (
        "! FILETYPE CSV\n! VERSION 1.0,1\n! DATA Freq,S11,S21\n! FREQ UNIT Hz\n! DATA UNIT dB\n"
        "BEGIN\n2400000000,-31,-20\n2500000000,-32,-20\nEND\n"
    ),
    "R&S ZNB, parts": "# Version 1.00\n#\nfreq[Hz];re:Trc1_S21;im:Trc1_S21;\n2.4E9;6E-2;8E-2;\n2.5E9;0;-1E-1;\n",
    "R&S ZNB, linear": "freq[Hz];mag:Trc1_S21;ang:Trc1_S21;\n2,4E9;1,0E-1;12,5;\n2,5E9;1,0E-1;-3,5;\n",
    "R&S ZNB, spaces": "# Version 1.00\n#\nfreq[Hz] db:Trc1_S21 ang:Trc1_S21\n2.4E9 -20 12\n2.5E9 -20 -3\n",
    "R&S ZVA": "freq;reTrc1_S21;imTrc1_S21;\n2400000000.000000;0.060000;0.080000;\n2500000000.000000;0.1;0.0;\n",
    "Copper Mountain": (
        "! COPPER MOUNTAIN TECHNOLOGIES, S5065, 0001, 1.0\n! Date: 05.01.2026 10:00:00\n"
        "! Stimulus(Hz), S21(dB)\n2.4E+09, -2.0E+01, 0.0E+00\n2.5E+09, -2.0E+01, 0.0E+00\n"
    ),
    "Anritsu": (
        "MS46122B\n!IF.BANDWIDTH: 1KHZ\n!PARAMETER:,S11,S21\n"
        "PNT,FREQ1.GHZ,LOGMAG1,PHASE1.DEG,FREQ2.GHZ,LOGMAG2,PHASE2.DEG\n1,1.0,-31,5,2.4,-20,7\n2,1.1,-32,6,2.5,-20,8\n"
    ),
    "LibreVNA": "Frequency,S11_Magnitude,S21_Magnitude,S21_Phase,\n2400000000,-31,-20,5,\n2500000000,-32,-20,6,\n",
    "settings above the table": "Start (Hz),2400000000\nPoints,2\nFreq (Hz),S21 (dB)\n2.4e9,-20\n2.5e9,-20\n",
    "parts in the other order": table("S21 Imag,S21 Real", "0.06,0.08"),
    "names above units": "Frequency,Return loss,Insertion loss\nMHz,dB,dB\n2400,31,20\n2500,32,20\n",
    "a header for each band": "MHz,Low band loss (dB)\n2400,20\nMHz,High band loss (dB)\n2500,20\n",
}
FORMATTED = '"# Channel 1"\n"# Trace 1"\nFrequency, Formatted Data, Formatted Data\n+2.4E+009, {0}\n+2.5E+009, {0}\n'


@pytest.mark.parametrize("layout", EXPORTS)
def test_an_export_is_read_as_it_was_saved(layout):
    path = read(EXPORTS[layout])
    assert path.frequencies_mhz == (2400, 2500)
    assert path.losses_db == pytest.approx((20, 20))


@pytest.mark.parametrize(
    ("content", "holds"),
    [
        (FORMATTED.format("-2.0E+001, +0.0E+000"), "S21 dB"),
        (FORMATTED.format("+1.0E-001, +0.0E+000"), "S21 linear"),
        ("Model,X1\nPoints,2\nTrace Data\n2400000000,-20\n2500000000,-20\n", "S21 dB"),
        ("2400000000;-20,0;0\n2500000000;-20,0;0\n", "S21 dB"),
        ("PNT,FREQ1.GHZ,LOGMAG1\n1,2.4,-20\n2,2.5,-20\n", "S21 dB"),
        (table("S21", 0.1), "S21 linear"),
    ],
)
def test_the_bench_file_says_what_the_file_does_not(content, holds):
    with pytest.raises(InputError, match=f'holds = "{holds}"'):
        read(content)
    assert read(content, holds=holds).at(2450) == pytest.approx(20)


@pytest.mark.parametrize(
    ("content", "holds", "cause"),
    [
        (table("S11 (dB)", -20), "S21 dB", "a reflection"),
        (table("S21 (dB)", 0.1), "S21 linear", "does not agree"),
        (FORMATTED.format("0.1, 0"), "S21 dB", "gain at every frequency"),
        (FORMATTED.format("-20, 0"), "S21 linear", "negative figures"),
        (FORMATTED.format("-0.06, 0.08"), "S21 dB", "several columns"),
        ("Measure,S11\nTrace Data\n2400000000,-20\n2500000000,-20\n", "S21 dB", "a reflection"),
        ("f,Phase\n2400000000,-20\n2500000000,-20\n", "S21 dB", "phase"),
    ],
)
def test_the_bench_file_cannot_overrule_the_file(content, holds, cause):
    with pytest.raises(InputError, match=cause):
        read(content, holds=holds)


NO_LOSS = [
    *("S21(DEG)", "S21 Phase", "S21 (°)", "ang:Trc1_S21", "S21 (rad)", "S21 Delay(s)", "S21(s)", "Group delay (ns)"),
    *("Return Loss (dB)", "ReturnLoss_dB", "RL (dB)", "S11 (dB)", "dB(S(2,2))", "VSWR", "Rückflussdämpfung (dB)"),
    *("Loss (dB/m)", "Attenuation dB/100 ft", "loss_db_per_100m", "loss_db_m", "Loss per metre (dB)", "dB/100'"),
    *("Loss (linear)", "Loss (%)", "Loss ratio", "Gain (V/V)", "|S21|^2", "S21(IMAG)", "S21(REAL)", "Real"),
    *("Loss uncertainty (dB)", "Isolation (dB)", "Gain (dBi)", "Power (dBm)", "Mismatch loss (dB)"),
]


@pytest.mark.parametrize("heading", NO_LOSS)
@pytest.mark.parametrize("figure", [-17, 0.15, 17])
def test_another_quantity_is_refused_even_if_it_is_named(heading, figure):
    content = table(f'"{heading}"', figure)
    with pytest.raises(InputError, match="path.csv"):
        read(content)
    with pytest.raises(InputError, match="it holds"):
        read(content, column=heading)


@pytest.mark.parametrize(
    "heading",
    [
        *("Loss", "loss_db", "LossdB", "dB", "Attenuation", "Cable 7 (dB)", "Dämpfung (dB)", "Loss/dB", "Loss (dBm)"),
        *("Loss (2 m)", "loss_db_2m", "Loss 25°C", "Phase-stable cable (dB)", "Delay line loss", "Real loss (dB)"),
        *("Loss incl. uncertainty (dB)", "Transmission (dB)", "Transmission loss", "LOSS11", "Loss Out/In (dB)"),
        *(
            "Return path loss (dB)",
            "Loss with 10 dB pad",
            "Coupling (dB)",
            "SMA/M loss (dB)",
            "Re-measured loss",
            "50 ohm cable loss",
        ),
    ],
)
def test_a_loss_under_any_usual_heading(heading):
    assert read(table(heading, 0.6)).at(2400) == 0.6


@pytest.mark.parametrize(
    "heading", ["S21", "Gain", "S12 (dB)", "dBS21", "|S21| (dB)", "Insertion loss S21 (dB)", "S31 (dB)"]
)
def test_a_negative_transmission_is_a_loss(heading):
    assert read(table(heading, 0.02, -0.6)).losses_db == (-0.02, 0.6)


def test_a_typed_loss_may_be_zero():
    assert read(table("loss_db", 0)).at(2400) == 0


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (table("Gain", 0.199), "may be linear"),
        (table("S21", 0.1, -0.1), "may be linear"),
        (table("S21 (dB)", 0.199), "gain at every frequency"),
        (table("S21 (dB)", 3, -3), "A loss is positive"),
        (table("S21 (dB)", 0), "0 dB at every frequency"),
        (table("S21 Lin Mag", 1), "0 dB at every frequency"),
        (table("S21 Lin Mag", 0), "no signal"),
        (table("S21 (dB)", -100), "no signal"),
        (table("S21 (dB)", -200), "line 2"),
        (table("S21 (dB)", -20, "0"), "exactly 0 dB at 2500 MHz"),
        (table("S11 (dB),S21 (dB)", "-17,-17"), "copy of S11"),
        (table("S12 (dB),S21 (dB)", "-1,-70"), "backwards"),
        (table("re:Trc1_S21,im:Trc1_S21", "-0.5,0"), "imaginary part is zero"),
        (table("S21(REAL),S11(IMAG)", "0.5,0.1"), "does not follow"),
        ("Frequency,Return loss\nMHz,dB\n2400,17\n", "a reflection"),
        ("Frequency (MHz),Attenuation\n,dB/100 m\n2400,17\n", "per length"),
        ("Attenuation in dB/100 ft\nMHz,Attenuation\n2400,17\n", "per length"),
        ("Return loss of cable 7\nMHz,dB\n2400,17\n", "a reflection"),
        ("! DATA Freq,S21\n! FREQ UNIT Hz\n! DATA UNIT Degrees\nBEGIN\n2400000000,-17\nEND\n", "degrees"),
        (table("Return loss (dB),Limit (dB)", "27,15"), 'column = "…"'),
        (table("Loss (dB),Cable B (dB),S11 (dB)", "1,2,-30"), "which column"),
        ("MHz,Loss (dB)\n2400,1\nGHz,Loss (dB)\n5.2,2\n", "several columns"),
        ("No table here\n", "frequency's unit"),
        ("Channel,A,B\n1,1,2\n", "frequency's unit"),
        ("Frequency,S21 (dB)\n2400000,-17\n", "frequency's unit"),
    ],
)
def test_a_table_without_evidence(content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_name_must_fit_one_column():
    with pytest.raises(InputError, match="2 columns headed"):
        read(table("Loss,Loss", "1,2"), column="Loss")


def test_a_constant_is_never_a_gain():
    with pytest.raises(InputError, match="is negative"):
        read_loss("-10 dB", Path.cwd())


def test_a_path_needs_an_entry():
    with pytest.raises(InputError, match="it is empty"):
        read_path_loss(Section({"loss": []}, "bench.toml"), Path.cwd())


def test_a_named_magnitude_may_be_linear():
    with pytest.raises(InputError, match="may be linear"):
        read(table("Magnitude", 0.199), column="Magnitude")


@pytest.mark.parametrize(
    "content",
    [
        "2 m of cable at 0.4 dB/m\nMHz,Loss\n2400,0.8\n",
        "Return loss > 20 dB\nMHz,Cable 7 (dB)\n2400,0.8\n",
        "MHz,Loss (dB),Transmission\n2400,0.8,0.83\n",
    ],
)
def test_more_facts_about_the_cable_do_no_harm(content):
    assert read(content).at(2400) == 0.8


def test_only_a_sound_column_in_db_is_offered():
    content = table("S21(DEG),S41(DB),S51 Lin Mag,S31(DB),S21(DB)", "-16,0,0.5,-3,-20")
    with pytest.raises(InputError, match=re.escape('column = "S31(DB)"')):
        read(content)
    with pytest.raises(InputError, match=re.escape("Did you mean 'S21(DB)'")):
        read(content, column="S21(DE)")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (two_port("DB", "0 0", s11="-17 30"), "0 dB at every frequency"),
        (two_port("MA", "1 0"), "0 dB at every frequency"),
        (two_port("RI", "0 0", s11="0.1 0.1"), "no signal"),
        (two_port("DB", "-200 0", s12="-3 20"), "no signal"),
        (two_port("DB", "-70 10", s12="-3 20"), "backwards"),
        (two_port("MA", "0.05 30"), "copy of S11"),
        (two_port("MA", "0.04 50"), "copy of S22"),
        (two_port("DB", "0.199 -16"), "gain at every frequency"),
        (two_port("MA", "-0.5 -16"), "negative magnitude"),
        (two_port("RI", "-0.5 0"), "no imaginary part"),
        (two_port("RI", "-14 -16"), "A loss is positive"),
        (two_port("MA", "0.2 0.6", s11="0.01 0.02", s22="0.02 0.01"), "like an imaginary part"),
        (two_port("DB", "-0.1 0.1", s11="0.01 0.02", s22="0.02 0.01"), "like an imaginary part"),
        (two_port("DB", "-3 20", unit="GHz"), "frequency unit"),
        ("# GHz S DB R 50\n0.1 -17 5\n0.2 -17 6\n0.3 -17 7\n", "one-port"),
        ("# GHz S DB R 50\n", "no figures"),
        ("2.4 0.1 5 0.5 20 0.5 20 0.1 5\n", "no option line"),
        (two_port("DB", "-3 x"), "not a readable"),
        (two_port("DB", "-3 20").replace("R 50", "R 75"), "not 50 ohms"),
    ],
)
def test_a_touchstone_file_without_evidence(content, cause):
    with pytest.raises(InputError, match=cause):
        read(content, "path.s2p")


def test_an_open_port_reads_noise():
    lines = [f"{2400 + step} -1 5 {-70 - 7 * (step % 3)} 20 -200 0 -200 0\n" for step in range(12)]
    with pytest.raises(InputError, match="noise"):
        read("# MHz S DB R 50\n" + "".join(lines), "path.s2p")


@pytest.mark.parametrize("options", [{"column": "S11"}, {"holds": "S21 dB"}])
def test_a_touchstone_file_takes_no_other_meaning(options):
    with pytest.raises(InputError, match="Remove"):
        read(two_port("MA", "0.1 20"), "path.s2p", **options)


@pytest.mark.parametrize(("form", "s21"), [("DB", "-20 0"), ("MA", "0.1 0"), ("RI", "0.1 0"), ("RI", "-0.06 0.08")])
def test_s21_alone_is_enough(form, s21):
    content = two_port(form, s21, s11="0 0", s12="0 0", s22="0 0")
    assert read(content, "path.s2p").at(2400) == pytest.approx(20)


def test_a_calibration_is_still_known_in_a_workbook():
    book = Workbook()
    for line in loss_table({2400: 11.0}, {"date": "2026-01-05"}).decode().splitlines():
        book.active.append(line.split(","))
    book.save("path.xlsx")
    assert read_loss("path.xlsx", Path.cwd()).calibration == {"date": "2026-01-05"}


COLUMNS = {
    "S21(DB)": lambda s21: 20 * math.log10(abs(s21)),
    "S21": lambda s21: 20 * math.log10(abs(s21)),
    "Insertion loss (dB)": lambda s21: -20 * math.log10(abs(s21)),
    "S21 Lin Mag(U)": abs,
    "S21 Mag": abs,
    "Gain": lambda s21: abs(s21) ** 2,
    "S21(REAL)": lambda s21: s21.real,
    "S21(IMAG)": lambda s21: s21.imag,
    "S21(DEG)": lambda s21: math.degrees(cmath.phase(s21)),
    "S11(DB)": lambda _: -27.0,
    "Return Loss (dB)": lambda _: 27.0,
    "VSWR": lambda _: 1.09,
    "Loss (dB/m)": lambda _: 0.43,
}


@given(
    loss_db=st.floats(0.05, 45),
    angle=st.floats(-3, 3),
    names=st.lists(st.sampled_from(list(COLUMNS)), min_size=1, max_size=5, unique=True),
    separator=st.sampled_from(",;\t"),
)
def test_any_choice_of_columns_gives_the_true_loss_or_a_refusal(loss_db, angle, names, separator):
    rows = [["Freq(Hz)", *names]]
    for step in range(3):
        s21 = cmath.rect(10 ** (-loss_db / 20), angle - step)
        rows.append([f"2.{4 + step}e9", *(f"{COLUMNS[name](s21):.8e}" for name in names)])
    content = "\n".join(separator.join(row) for row in rows)
    for options in [{}, *({"column": name} for name in names)]:
        try:
            path = read(content, **options)
        except InputError:
            assert options.get("column") not in ("S21(DB)", "Insertion loss (dB)")
        else:
            assert path.at(2450) == pytest.approx(loss_db, abs=1e-4)
