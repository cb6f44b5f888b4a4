"""The exhibit as it is filed: a PDF, or a Word file on a lab's letterhead."""

import io
import zipfile

import docx
import pypdfium2
import pytest

import labrig
from labrig import InputError
from labrig.reports import fonts, plots
from tests.support import READINGS, cli, device, radio


def test_a_pdf_has_its_text_bookmarks_and_marks_on_every_page():
    declared = device(radio("蓝牙 블루투스", "bt-classic", mode="π/4 <b>&"), top='fcc_id = "2ABCD-X1"')
    labrig.report(labrig.sweep(declared, "sim", channels="all"), "exhibit.pdf")
    pdf = pypdfium2.PdfDocument("exhibit.pdf")
    pages = [page.get_textpage().get_text_range() for page in pdf]
    for number, text in enumerate(pages, 1):
        assert "FCC ID: 2ABCD-X1" in text
        assert "SIMULATED" in text
        assert f"Page {number} of {len(pages)}" in text
    for words in ("π/4 <b>&", "8±1 dBm", "蓝牙"):
        assert words in "".join(pages)
    # The table of 79 channels runs over a page, so its headings must be repeated.
    pages_with_its_headings = [text for text in pages if "Channel" in text and "Margin" in text]
    assert len(pages_with_its_headings) >= 2
    page_by_bookmark = {bookmark.get_title(): bookmark.get_dest().get_index() for bookmark in pdf.get_toc()}
    assert "Tune-up declaration" in pages[page_by_bookmark["蓝牙 블루투스"]]


def write_letterhead(logo):
    """Write lab.docx: an old report with a header, a footer and a style of its own, and with no style for captions."""
    word = docx.Document()
    section = word.sections[0]
    section.header.paragraphs[0].add_run("Northern Lab").add_picture(io.BytesIO(logo), width=400000)
    section.footer.paragraphs[0].text = "Form 7"
    section.different_first_page_header_footer = True
    word.styles["Heading 1"].font.name = "Georgia"
    word.styles["Caption"].delete()
    word.add_paragraph("An old verdict")
    word.save("lab.docx")


def lines_of(part):
    return [paragraph.text for paragraph in part.paragraphs]


def test_a_template_keeps_its_letterhead_and_loses_its_text():
    logo = plots.margins_plot(labrig.evaluate(READINGS), "").png
    write_letterhead(logo)
    run = labrig.sweep(device(), "sim").path
    assert cli("report", run, "-o", "out.docx", "--template", "lab.docx").returncode == 0
    word = docx.Document("out.docx")
    section = word.sections[0]
    assert lines_of(section.header) == ["Northern Lab", "SIMULATED"]
    assert lines_of(section.first_page_header) == ["SIMULATED"]
    assert lines_of(section.footer)[0] == "Form 7"
    assert word.styles["Heading 1"].font.name == "Georgia"
    assert "An old verdict" not in lines_of(word)
    with zipfile.ZipFile("out.docx") as archive:
        assert logo in map(archive.read, archive.namelist())


@pytest.mark.parametrize(
    ("output", "template", "cause"),
    [
        ("a.pdf", "lab.docx", "for a Word file"),
        ("a.docx", "device.toml", "not a readable"),
        ("lab.docx", "lab.docx", "overwrite"),
    ],
)
def test_a_template_that_cannot_be_used_is_refused(output, template, cause):
    device()
    docx.Document().save("lab.docx")
    with pytest.raises(InputError, match=cause):
        labrig.report(READINGS, output, template=template)


def plot_of_a_mode_called(name):
    result = labrig.evaluate(device(radio(mode=name)))
    return next(plots.radio_plots(result, result.modes, "")).png


def test_east_asian_names_are_drawn_not_boxed():
    if not fonts.east_asian_fonts():
        pytest.skip("no such font is installed")
    # Without a font, both names would be drawn as the same three boxes.
    assert plot_of_a_mode_called("低功耗") != plot_of_a_mode_called("高功率")
