"""Whole reports and exhibits, as look-alikes that these tests make."""

import json
from pathlib import Path

import pytest

import labrig
from labrig import InputError
from tests.documents.writers import grid, saved
from tests.support import assumed, cli, codes, judged, reference_data, said, write

REPORTS = ["pdf", "docx"]
AT_5_MM = {"separation": "5 mm"}
DESCRIPTION = [
    "1 General information",
    "Bluetooth low energy",
    grid("Operation frequency:|2402MHz to 2480MHz / Max output power:|4.5 dBm / Antenna gain:|1.7dBi"),
    "If antennas of a gain greater than 6dBi are used, the power shall be reduced.",
    "The EUT stood at a distance of 80 cm from the ground plane.",
]
DENSITY = ["3.2 Power Spectral Density", grid("Channel|Level (dBm)|Limit (dBm) / 00|-9.10|8 / 39|-9.40|8")]
EMISSIONS = [
    "3.4 Band edge",
    grid("Frequency (MHz)|Reading (dBm)|Limit (dBm) / 2400|-48.50|-17.20 / 2483.5|-55.10|-17.20"),
    grid("Frequency (MHz)|Level (dBuV/m)|Polarization / 4804|51.30|H"),
]
POWER = [
    "3.3 Output Power",
    grid("Type|Channel|Output power (dBm)|Limit (dBm) / GFSK|00|3.10|30 / ^|19|4.25|^ / ^|39|2.75|^"),
]


def figures(document, *keys):
    return [tuple(point[key] for key in keys or ("frequency_mhz", "power_dbm")) for point in document["points"]]


@pytest.mark.parametrize("form", REPORTS)
def test_it_takes_the_output_power_and_says_where_the_gain_stands(form):
    document = judged(saved([*DESCRIPTION, *DENSITY, *POWER, *EMISSIONS], form), **AT_5_MM)
    assert figures(document, "frequency_mhz", "power_dbm", "gain_dbi") == [
        (2402, 3.1, 1.7),
        (2440, 4.25, 1.7),
        (2480, 2.75, 1.7),
    ]
    assert "Antenna gain: 1.7dBi" in said(document, "stated")
    assert assumed(document) == ["no-tolerance"]
    with pytest.raises(InputError, match="no separation distance"):
        judged(f"lab.{form}")
    assert judged(f"lab.{form}", rules=["fcc-15.247"])["verdict"] == "pass"


@pytest.mark.parametrize("form", ["txt", "docx", "pdf", "unruled_pdf"])
def test_the_reference_exhibit_needs_no_flag(form):
    blocks = []
    for block in reference_data("reference-exhibit.txt").read_text("utf-8").strip().split("\n\n"):
        blocks += [[row.split("\t") for row in block.splitlines()]] if "\t" in block else block.splitlines()
    document = judged(saved(blocks, form))
    filed = [2.5018] * 4 + [1.2366, 0.4974, 0.4974, 0.3943, 1.1434, 1.4464, 1.2041, 1.2052]
    assert [point["limits"][0]["value"] for point in document["points"]] == pytest.approx(filed, abs=6e-5)
    assert document["verdict"] == "pass"
    assert document["points"][3]["mode"] == "GFSK"
    assert "concludes with 1.2041, where its worst row is 1.2052" in said(document, "conclusion-not-worst")


@pytest.mark.parametrize("form", ["pdf", "unruled_pdf"])
@pytest.mark.parametrize("headings_again", [False, True])
def test_a_table_runs_over_a_page(form, headings_again):
    top = "Mode|Frequency (MHz)|Power (dBm)|Tune-up (dBm)"
    rest = f"{top} / " * headings_again + "802.11b|2462|9.50|5±1 / 802.11g|2412|5.00|5±1"
    blocks = [grid(f"{top} / 802.11b|2412|5.10|5±1 / 802.11b|2437|5.20|5±1"), None, grid(rest), None, "The end"]
    assert figures(judged(saved(blocks, form), **AT_5_MM)) == [(2412, 5.1), (2437, 5.2), (2462, 9.5), (2412, 5)]


def test_pages_chooses_the_tables_but_not_the_prose():
    source = saved([*DESCRIPTION, None, *POWER, None, grid("Mode|MHz|Power (dBm) / GFSK|2402|20.00")], "pdf")
    assert judged(source, **AT_5_MM)["verdict"] == "fail"
    document = labrig.evaluate(labrig.load(source, pages="2"), **AT_5_MM).to_dict()
    assert document["verdict"] == "pass"
    assert document["points"][0]["gain_dbi"] == 1.7
    for pages, cause in (("4", "only 3 pages"), ("3-2", "names no pages"), ("x", "names no pages")):
        with pytest.raises(InputError, match=cause):
            labrig.load(source, pages=pages)


@pytest.mark.parametrize("form", REPORTS)
def test_a_table_of_powers_that_is_not_read_is_an_assumption(form):
    odd = grid("Rig|Sample|Xq (dBm) / A|one|21.50 / B|two|22.10")
    assert "table-not-used" in assumed(judged(saved([*DESCRIPTION, *POWER, "More output power", odd], form), **AT_5_MM))


def test_a_scan_a_broken_file_and_a_long_one_say_so(monkeypatch):
    from matplotlib.figure import Figure

    figure = Figure()
    figure.figimage([[0, 1]])
    figure.savefig("scan.pdf")
    write("broken.pdf", "%PDF-1.4\nnothing")
    write("old.doc", "\xd0\xcf\x11\xe0" + "\0".join("WordDocument") + "\0", "latin-1")
    for name, cause in (("scan.pdf", "probably a scan"), ("broken.pdf", "not a readable PDF"), ("old.doc", "old Word")):
        with pytest.raises(InputError, match=f"{name}: .*{cause}"):
            labrig.load(name)
    monkeypatch.setattr("labrig.documents.formats.pdf.MAX_PAGES", 2)
    with pytest.raises(InputError, match="more than 2 pages"):
        labrig.load(saved(["a", None, "b", None, "c"], "pdf"))


def test_word_is_read_as_it_prints():
    import docx
    from docx.oxml import parse_xml

    document = docx.Document(saved([grid("Mode|MHz|Power (dBm) / GFSK|2402|")], "docx"))
    runs = (
        "<w:del><w:r><w:delText>1</w:delText></w:r></w:del><w:ins><w:r><w:t>8.5</w:t></w:r></w:ins>"
        '<w:r><w:rPr><w:vertAlign w:val="superscript"/></w:rPr><w:t>2</w:t></w:r>'
    )
    space = "http://schemas.openxmlformats.org/wordprocessingml/2006/main"
    document.tables[0].cell(1, 2)._tc.append(parse_xml(f'<w:p xmlns:w="{space}">{runs}</w:p>'))
    document.save("lab.docx")
    assert figures(judged("lab.docx", **AT_5_MM)) == [(2402, 8.5)]


def test_read_shows_every_table_and_writes_one_that_reads_the_same():
    source = saved([*DESCRIPTION, *DENSITY, *POWER, *EMISSIONS], "pdf")
    done = cli("read", source, "-o", "plain.csv")
    assert all(
        words in done.stdout for words in ("Not used: page 1", "Spectral Density", "Output power (dBm)", "power in dBm")
    )
    assert judged("plain.csv", **AT_5_MM)["points"] == judged(source, **AT_5_MM)["points"]
    assert [table["used"] for table in json.loads(cli("read", source, "--json").stdout)["tables"]].count(True) == 1


def test_read_still_writes_a_table_that_it_refuses():
    done = cli("read", saved([grid("Mode|MHz|Power / A|2402|8")], "docx"), "-o", "plain.csv")
    assert done.returncode == 2
    assert Path("plain.csv").read_text("utf-8-sig").split() == ["Mode,MHz,Power", "A,2402,8"]


@pytest.mark.parametrize(
    ("lines", "distance_mm", "conflicts"),
    [
        (["The minimum separation distance is 15 mm."], 15, False),
        (["Keep at least 20 cm between the radiator and your body.", "Test distance: 1 cm"], 10, True),
        (["When the separation distance is below 5 mm, a distance of 5 mm is applied.", "Separation: 25mm"], 25, False),
    ],
)
def test_the_separation_is_the_least_that_is_stated(lines, distance_mm, conflicts):
    source = saved([grid("Mode|MHz|Tune-up (dBm) / BLE|2480|3±1"), *lines], "docx")
    assert labrig.evaluate(source).to_rows()[0]["distance_mm"] == distance_mm
    assert ("statements-conflict" in codes(judged(source))) == conflicts
    assert labrig.evaluate(source, separation="40 mm").to_rows()[0]["distance_mm"] == 40
