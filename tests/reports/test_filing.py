"""The exhibit as it is filed: a PDF, or a Word file on a lab's letterhead."""

import io
import zipfile
from itertools import pairwise
from pathlib import Path

import docx
import pypdfium2
import pytest

import labrig
from labrig import InputError
from labrig.reports import fonts, plots
from labrig.reports.document import Figure, Heading
from labrig.reports.exhibit import exhibit
from labrig.virtual.firmware import ConsoleFirmware
from tests.support import CONSOLE, READINGS, cli, device, loopback, radio, wifi


def pages_of(path):
    return [page.get_textpage().get_text_range() for page in pypdfium2.PdfDocument(path)]


def test_a_pdf_has_its_text_bookmarks_and_marks_on_every_page():
    declared = device(radio("蓝牙 블루투스", "bt-classic", mode="π/4 <b>&"), top='fcc_id = "2ABCD-X1"')
    labrig.report(labrig.sweep(declared, "sim", channels="all"), "exhibit.pdf")
    pages = pages_of("exhibit.pdf")
    for number, text in enumerate(pages, 1):
        assert all(mark in text for mark in ("FCC ID: 2ABCD-X1", "SIMULATED", f"Page {number} of {len(pages)}"))
    assert all(text in "".join(pages) for text in ("π/4 <b>&", "8±1 dBm", "蓝牙"))
    assert sum("Channel" in text and "Margin" in text for text in pages) >= 2  # 79 rows run over a page
    marks = {mark.get_title(): mark.get_dest().get_index() for mark in pypdfium2.PdfDocument("exhibit.pdf").get_toc()}
    assert "Tune-up declaration" in pages[marks["蓝牙 블루투스"]]


def test_a_template_keeps_its_letterhead_and_loses_its_text():
    logo, lab = plots.margins_plot(labrig.evaluate(READINGS), "").png, docx.Document()
    section = lab.sections[0]
    section.header.paragraphs[0].add_run("Northern Lab").add_picture(io.BytesIO(logo), width=400000)
    section.footer.paragraphs[0].text, section.different_first_page_header_footer = "Form 7", True
    lab.styles["Heading 1"].font.name = "Georgia"
    lab.styles["Caption"].delete()
    lab.add_paragraph("An old verdict")
    lab.save("lab.docx")
    assert cli("report", labrig.sweep(device(), "sim").path, "-o", "out.docx", "--template", "lab.docx").returncode == 0
    out = docx.Document("out.docx")
    own = out.sections[0]
    assert [[line.text for line in part.paragraphs] for part in (own.header, own.first_page_header)] == [
        ["Northern Lab", "SIMULATED"],
        ["SIMULATED"],
    ]
    assert (own.footer.paragraphs[0].text, out.styles["Heading 1"].font.name) == ("Form 7", "Georgia")
    assert logo in map(zipfile.ZipFile("out.docx").read, zipfile.ZipFile("out.docx").namelist())
    assert "An old verdict" not in [line.text for line in out.paragraphs]
    for output, template, cause in (
        ("a.pdf", "lab.docx", "for a Word file"),
        ("a.docx", "device.toml", "not a readable"),
        ("lab.docx", "lab.docx", "overwrite"),
    ):
        with pytest.raises(InputError, match=cause):
            labrig.report(READINGS, output, template=template)


def test_a_filing_says_nothing_of_parsing():
    labrig.report(READINGS, "exhibit.html")
    assert "Columns at" not in Path("exhibit.html").read_text("utf-8")


def test_east_asian_names_are_drawn_not_boxed():
    if not fonts.east_asian_fonts():
        pytest.skip("no such font is installed")

    def plot(name):
        return next(plots.radio_plots(result := labrig.evaluate(device(radio(mode=name))), result.modes, "")).png

    assert plot("低功耗") != plot("高功率")  # boxes would all look alike


def test_past_30_modes_one_plot_shows_every_margin_and_an_analyzer_gives_its_traces():
    def headings(source):
        blocks = exhibit(labrig.evaluate(source)).blocks
        return [b.text for b, after in pairwise(blocks) if isinstance(b, Heading) and isinstance(after, Figure)]

    table = "mode,frequency_mhz,power_dbm,tune_up,distance_mm\n" + "".join(f"M{n},2402,5,5±1,5\n" for n in range(31))
    Path("many.csv").write_text(table, "utf-8")
    assert headings("many.csv") == ["Every mode's margins"]
    with loopback(device(wifi()), "keysight-x-series") as bench:
        bench.add_dut("wifi", ConsoleFirmware, CONSOLE)
        assert headings(bench.sweep()) == ["Appendix: analyzer traces"]
