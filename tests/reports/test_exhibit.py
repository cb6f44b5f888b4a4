"""What the exhibit says, and how it is written to its file."""

import os
import re
import shutil
import subprocess
from itertools import pairwise
from pathlib import Path

import docx
import pytest

import labrig
from labrig import InputError
from labrig.reports.document import Figure, Heading
from labrig.reports.exhibit import exhibit
from labrig.virtual.firmware import ConsoleFirmware
from tests.reports.sources import HOSTILE_NAMES, cut_short, hostile_names, hot_unit, text_of, unfinished_run
from tests.support import CONSOLE, EXAMPLE, READINGS, device, loopback, radio, table, wifi

FIGURES = ["2.5018", "1.2366", "0.4974", "0.3943", "1.1434", "1.4464", "1.2041", "1.2052", "1.2493", "7.9433", "8.51"]
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome", "msedge"))), None)
# This script counts the tables and images that stick out of the page, and the images that could be drawn.
PROBE = """<script>onload = () => {
  const right = document.body.getBoundingClientRect().right + 1;
  const elements = [...document.querySelectorAll('table, img')];
  document.body.dataset.clipped = elements.filter(each => each.getBoundingClientRect().right > right).length;
  document.body.dataset.drawn = [...document.images].filter(image => image.naturalWidth).length;
}</script>"""


@pytest.mark.parametrize("name", ["exhibit.html", "exhibit.docx"])
def test_the_exhibit_has_all_its_figures(name):
    labrig.report(labrig.replay(labrig.load(READINGS, device=EXAMPLE)), name)
    text = text_of(name)
    for figure in (*FIGURES, "8±1 dBm", "0 dBi", "\n194\n"):
        assert figure in text
    assert "PASS. The device is excluded from SAR testing" in text
    assert "the worst measured channel gives 1.2052" in text
    assert "REPLAY" in text
    assert "SIMULATED" not in text


def test_word_has_real_headings_and_a_stamp_on_every_page():
    labrig.report(unfinished_run(), "exhibit.docx")
    word = docx.Document("exhibit.docx")
    headings = {paragraph.text for paragraph in word.paragraphs if paragraph.style.name == "Heading 1"}
    assert headings >= {"Method", "BLE", "Every channel"}
    assert word.sections[0].header.paragraphs[0].text == "SIMULATED · INCOMPLETE"
    assert "is excluded" not in text_of("exhibit.docx")


def test_no_radio_is_cleared_by_a_run_that_did_not_end():
    labrig.sweep(device(), "sim", output="run.jsonl")
    cut_short("run.jsonl", -1)
    labrig.report("run.jsonl", "exhibit.html")
    text = text_of("exhibit.html")
    assert "not cleared" in text
    assert "is excluded" not in text


def test_conclusions_are_computed():
    labrig.report(hot_unit(), "hot.html")
    text = text_of("hot.html")
    assert text.count("the radio is NOT excluded") == 1
    assert text.count("the radio is excluded") == 2
    assert "PASS" not in text


def test_a_run_shows_its_bench_its_digest_and_what_is_unconfirmed():
    top = 'fcc_id = "XYZ-1"\nrules = ["rss102-i6"]\nsimultaneous = [["BLE", "Wi-Fi"]]'
    record = labrig.sweep(device(radio(tune_up="0±1 dBm"), wifi(tune_up="0±1 dBm"), top=top), "sim")
    labrig.report(record, "run.html")
    text = text_of("run.html")
    for fact in ("XYZ-1", record.digest, "N1912A (simulated)", "10.00 dB applied", "PKPM1", "BLE + Wi-Fi"):
        assert fact in text
    assert "unconfirmed" in text


def test_a_filing_says_nothing_of_parsing():
    result = labrig.report(READINGS, "exhibit.html")
    [about_the_columns] = [finding.message for finding in result.findings if finding.code == "columns-read"]
    assert about_the_columns not in text_of("exhibit.html")


def headings_over_plots(source):
    blocks = exhibit(labrig.evaluate(source)).blocks
    return [
        first.text for first, second in pairwise(blocks) if isinstance(first, Heading) and isinstance(second, Figure)
    ]


def test_past_30_modes_one_plot_shows_every_margin():
    rows = [f"M{number},2402,5,5±1,5" for number in range(31)]
    source = table(*rows, heading="mode,frequency_mhz,power_dbm,tune_up,distance_mm")
    assert headings_over_plots(source) == ["Every mode's margins"]


def test_an_analyzer_gives_its_traces():
    with loopback(device(wifi()), "keysight-x-series") as bench:
        bench.add_dut("wifi", ConsoleFirmware, CONSOLE)
        assert headings_over_plots(bench.sweep()) == ["Appendix: analyzer traces"]


@pytest.mark.parametrize("name", ["out.html", "out.docx"])
def test_users_text_stays_text(name):
    labrig.report(hostile_names(), name)
    text = text_of(name)
    for mode_name in HOSTILE_NAMES:
        assert mode_name in text
    assert b"<script" not in Path(name).read_bytes()


def test_a_report_never_overwrites_its_source():
    source = table("BLE,GFSK,2480,8,8±1,5")
    with pytest.raises(InputError, match="its own source"):
        labrig.report(source, source)


def test_an_unknown_ending_is_refused_and_nothing_is_written():
    with pytest.raises(InputError, match="names no format"):
        labrig.report(READINGS, "out.rtf")
    assert list(Path().iterdir()) == []


def test_a_report_is_written_whole_or_not_at_all(monkeypatch):
    def locked(*_):
        raise PermissionError(13, "in use")

    Path("out.xml").write_bytes(b"earlier")
    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match="Close any program"):
        labrig.report(READINGS, "out.xml")
    assert Path("out.xml").read_bytes() == b"earlier"
    assert list(Path().iterdir()) == [Path("out.xml")]


def as_a_browser_has_it(path):
    """Return a file's markup after a browser without a network has loaded it and run its scripts."""
    command = [
        BROWSER,
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={Path('profile').resolve()}",
        "--dump-dom",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")
    command.append(path.resolve().as_uri())
    return subprocess.run(command, capture_output=True, timeout=100, check=True).stdout.decode()


@pytest.mark.skipif(not BROWSER, reason="no Chromium-based browser is installed")
def test_the_html_exhibit_in_a_real_browser():
    rules = 'rules = ["kdb447498-v06", "fcc-1.1307", "rss102-i6", "en62479", "fcc-15.247"]'
    hostile = radio(mode="<script>document.title='owned'</script>")
    labrig.report(labrig.sweep(device(hostile, wifi(mode="802.11g_" * 9), top=rules), "sim"), "page.html")
    # The exhibit allows no script at all, so the probe takes the place of that policy in a copy.
    probed = Path("probed.html")
    probed.write_text(re.sub(r"<meta http-equiv[^>]*>", PROBE, Path("page.html").read_text("utf-8")), "utf-8")
    markup = as_a_browser_has_it(probed)
    assert 'data-clipped="0"' in markup
    assert 'data-drawn="2"' in markup
    assert "<title>RF exposure evaluation: Unit</title>" in markup
