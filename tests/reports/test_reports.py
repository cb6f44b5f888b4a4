import csv
import html
import os
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import docx
import openpyxl
import pytest

import labrig
from labrig import InputError
from tests.support import EXAMPLE, HOT_UNIT, READINGS, codes, device, judged, radio, table, wifi

FIGURES = ["2.5018", "1.2366", "0.4974", "0.3943", "1.1434", "1.4464", "1.2041", "1.2052", "1.2493", "7.9433", "8.51"]
HOSTILE = ["<script>alert(1)</script>", "=1+1", "$\\nonsense$ & @x"]
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome", "msedge"))), None)


def text_of(path):
    if str(path).endswith(".docx"):
        word = docx.Document(path)
        cells = (cell.text for grid in word.tables for row in grid.rows for cell in row.cells)
        return "\n".join([word.sections[0].header.paragraphs[0].text, *(p.text for p in word.paragraphs), *cells])
    return html.unescape(re.sub(r"<style>.*?</style>|<[^>]+>", "\n", Path(path).read_text("utf-8"), flags=re.S))


def unfinished_run():
    labrig.sweep(device(), "sim", output="run.jsonl")
    run = Path("run.jsonl")
    run.write_bytes(b"".join(run.read_bytes().splitlines(keepends=True)[:3]))
    return labrig.load(run)


@pytest.mark.parametrize("name", ["exhibit.html", "exhibit.docx"])
def test_the_exhibit_has_all_its_figures(name):
    labrig.report(labrig.replay(labrig.load(READINGS, device=EXAMPLE)), name)
    text = text_of(name)
    for expected in (
        *FIGURES,
        "8±1 dBm",
        "0 dBi",
        "\n194\n",
        "REPLAY",
        "PASS. The device is excluded from SAR testing",
    ):
        assert expected in text
    assert "the worst measured channel gives 1.2052" in text
    assert "SIMULATED" not in text


def test_word_has_real_headings_and_a_stamp_on_every_page():
    labrig.report(unfinished_run(), "exhibit.docx")
    word = docx.Document("exhibit.docx")
    assert {"Method", "BLE", "Every channel"} <= {p.text for p in word.paragraphs if p.style.name == "Heading 1"}
    assert word.sections[0].header.paragraphs[0].text == "SIMULATED · INCOMPLETE"
    assert "is excluded" not in text_of("exhibit.docx")


def test_no_radio_is_cleared_by_a_run_that_did_not_end():
    labrig.sweep(device(), "sim", output="run.jsonl")
    run = Path("run.jsonl")
    run.write_bytes(b"".join(run.read_bytes().splitlines(keepends=True)[:-1]))
    labrig.report(labrig.load(run), "exhibit.html")
    text = text_of("exhibit.html")
    assert ("not cleared" in text, "is excluded" in text) == (True, False)


def test_conclusions_are_computed():
    labrig.report(labrig.load(HOT_UNIT, device=EXAMPLE), "hot.html")
    text = text_of("hot.html")
    assert (text.count("the radio is NOT excluded"), text.count("the radio is excluded")) == (1, 2)
    assert "PASS" not in text


def test_a_run_shows_its_bench_its_digest_and_what_is_unconfirmed():
    top = 'fcc_id = "XYZ-1"\nrules = ["rss102-i6"]\nsimultaneous = [["BLE", "Wi-Fi"]]'
    record = labrig.sweep(device(radio(tune_up="0±1 dBm"), wifi(tune_up="0±1 dBm"), top=top), "sim")
    labrig.report(record, "run.html")
    for expected in (
        "XYZ-1",
        record.digest,
        "N1912A (simulated)",
        "10.00 dB applied",
        "PKPM1",
        "BLE + Wi-Fi",
        "unconfirmed",
    ):
        assert expected in text_of("run.html")


SOURCES = {
    "hot": lambda: labrig.evaluate(labrig.load(HOT_UNIT, device=EXAMPLE)),
    "assumed duty": lambda: labrig.evaluate(labrig.sweep(device(wifi()), "sim")),
    "unfinished": lambda: labrig.evaluate(unfinished_run()),
    "partial": lambda: labrig.evaluate(labrig.sweep(EXAMPLE, "sim", only="BLE")),
    "overridden": lambda: labrig.evaluate(
        EXAMPLE, rules=["fcc-1.1307", "fcc-15.407"], separation="2 cm", exposure="extremity"
    ),
    "unmeasured channel": lambda: labrig.evaluate(
        device(wifi(extra='tune_up_at = { "2417 MHz" = "20 mW" }\nduty_factor = "80 %"'))
    ),
    "group": lambda: labrig.evaluate(
        device(radio(), wifi(), top='simultaneous = [["BLE", "Wi-Fi"]]\nrules = ["en62479"]'), gain="3 dBi"
    ),
    "audited": lambda: labrig.evaluate(
        table("2480,-2.751,5,0.86", heading="frequency_mhz,power_dbm,distance_mm,filed_result")
    ),
    "hostile": lambda: labrig.evaluate(
        labrig.sweep(device(*(radio(f"-R{n}", mode=name) for n, name in enumerate(HOSTILE))), "sim")
    ),
}


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
@pytest.mark.parametrize("source", SOURCES)
def test_a_spreadsheet_reads_back_to_the_same_verdicts(source, name):
    def essence(document):
        points = [
            (p["radio"], p["mode"], p["frequency_mhz"], p["status"], p["tune_up"]["status"]) for p in document["points"]
        ]
        modes = [(m["status"], [(limit["rule"], limit["status"]) for limit in m["limits"]]) for m in document["modes"]]
        return (
            document["verdict"],
            document["simulated"],
            points,
            modes,
            {*codes(document, "error"), *codes(document, "warning")},
        )

    assert essence(labrig.report(SOURCES[source](), name).to_dict()) == essence(judged(name))


def test_a_row_deleted_from_an_export_is_missed():
    labrig.report(labrig.sweep(device(), "sim"), "out.csv")
    Path("out.csv").write_bytes(b"".join(Path("out.csv").read_bytes().splitlines(keepends=True)[:-1]))
    assert codes(judged("out.csv"), "error") == ["rows-missing"]


def test_users_text_stays_text():
    result = SOURCES["hostile"]()
    for name in ("out.html", "out.docx", "out.xlsx", "out.csv", "out.xml"):
        labrig.report(result, name)
    assert all(name in text_of(page) for name in HOSTILE for page in ("out.html", "out.docx"))
    assert "<script" not in Path("out.html").read_text("utf-8")
    sheet = openpyxl.load_workbook("out.xlsx")["Points"]
    assert (sheet["B5"].value, sheet["B5"].data_type, sheet["D5"].value) == ("=1+1", "s", 2402)
    with Path("out.csv").open(encoding="utf-8-sig") as file:
        assert list(csv.reader(file))[4][:2] == ["'-R1", "'=1+1"]
    assert HOSTILE[0] in ElementTree.parse("out.xml").find(".//testcase").get("name")


@pytest.mark.parametrize(
    ("source", "failures", "errors"), [("hot", 5, 0), ("unfinished", 0, 2), ("partial", 0, 0), ("audited", 1, 0)]
)
def test_junit_tells_a_failed_limit_from_a_missing_reading(source, failures, errors):
    result = labrig.report(SOURCES[source](), "out.xml")
    suite = ElementTree.parse("out.xml").find("testsuite")
    assert (len(suite.findall("*/failure")), len(suite.findall("*/error"))) == (failures, errors)
    assert (suite.get("failures"), "simulated" in suite.get("name")) == (str(failures), result.simulated)


def test_a_report_is_written_whole_or_not_at_all(monkeypatch):
    source = table("BLE,GFSK,2480,8,8±1,5")
    with pytest.raises(InputError, match="its own source"):
        labrig.report(source, source)
    with pytest.raises(InputError, match="names no format"):
        labrig.report(source, "out.rtf")

    def locked(*_):
        raise PermissionError(13, "in use")

    Path("out.xml").write_bytes(b"earlier")
    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match="Close any program"):
        labrig.report(source, "out.xml")
    assert {path.name: path.read_bytes() for path in Path().iterdir() if path.suffix != ".csv"} == {
        "out.xml": b"earlier"
    }


@pytest.mark.skipif(not BROWSER, reason="no Chromium-based browser is installed")
def test_the_page_in_a_real_browser():
    rules = 'rules = ["kdb447498-v06", "fcc-1.1307", "rss102-i6", "en62479", "fcc-15.247"]'
    hostile = radio(mode="<script>document.title='owned'</script>")
    labrig.report(labrig.sweep(device(hostile, wifi(mode="802.11g_" * 9), top=rules), "sim"), "page.html")
    # The page allows no script at all, so the probe goes into a copy without that policy.
    probe = """<script>onload = () => { const right = document.body.getBoundingClientRect().right + 1;
      document.body.dataset.clipped = [...document.querySelectorAll('table, img')]
        .filter(e => e.getBoundingClientRect().right > right).length;
      document.body.dataset.drawn = [...document.images].filter(i => i.naturalWidth).length }</script>"""
    page = re.sub(r"<meta http-equiv[^>]*>", probe, Path("page.html").read_text("utf-8"))
    Path("probed.html").write_text(page, encoding="utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync"
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    offline = "--host-resolver-rules=MAP * ~NOTFOUND"
    command = [BROWSER, *flags.split(), *as_root, offline, f"--user-data-dir={Path('profile').resolve()}", "--dump-dom"]
    dom = subprocess.run(
        [*command, Path("probed.html").resolve().as_uri()], capture_output=True, timeout=100, check=True
    ).stdout.decode()
    assert 'data-clipped="0" data-drawn="2"' in dom
    assert "<title>RF exposure evaluation: Unit</title>" in dom
