"""The page in a real browser."""

import re
import signal
import threading
from pathlib import Path

import pypdfium2

import labrig
from labrig.virtual.firmware import ConsoleFirmware
from tests.documents.writers import grid, saved
from tests.support import CONSOLE, device, judged, loopback, posix_only, radio, wifi

HOSTILE = '<img src=x onerror="document.title=1">'
AS_A_DROPPED_PDF = """bytes => {
  const transfer = new DataTransfer();
  transfer.items.add(new File([new Uint8Array(bytes)], "x.pdf"));
  return transfer;
}"""


def shows(page, selector, text):
    """Wait until an element shows a text. The test fails if it never does."""
    page.locator(selector, has_text=text).first.wait_for()


def start(page, address, bench, serial="A1"):
    page.goto(address)
    page.select_option("[name=bench]", bench)
    page.fill("[name=serial]", serial)
    page.keyboard.press("Enter")


def the_run():
    [path] = Path().glob("*.jsonl")
    return labrig.load(path)


def test_a_simulated_sweep_to_a_pdf_and_a_comparison(ui, page):
    device(radio(mode=HOSTILE), wifi(), top="simultaneous = []")
    labrig.sweep("device.toml", "sim", output="first/other.jsonl", serial="B2")
    with ui() as (address, _):
        start(page, address, "sim", HOSTILE)
        shows(page, "#headline", "PASS")
        assert page.locator("#plots circle").count() == 6
        assert page.locator("img").count() == 0
        assert page.title() == "labrig"
        assert "SIMULATED" in page.inner_text("#status")
        assert page.inner_text("#sweep-command").startswith("labrig sweep device.toml --bench sim --serial")
        assert page.locator("#outcome .group").all_inner_texts()[:2] == ["BLE", "Wi-Fi"]
        assert "worst channel" in page.inner_text("#outcome .banners")
        assert "the rule's rounding" in "".join(page.locator("#outcome tfoot").all_inner_texts())
        with page.expect_download() as download:
            page.keyboard.press("Enter")
        first_page = pypdfium2.PdfDocument(download.value.path())[0]
        assert HOSTILE in first_page.get_textpage().get_text_range()
        page.click("text=Runs")
        page.click("text=first/other.jsonl")
        shows(page, "#opened", "B2")
        for box in page.locator("#run-rows input").all():
            box.check()
        page.click("#compare")
        shows(page, "#opened", "tightest tune-up")


def test_a_manual_sweep_through_its_prompts(ui, page):
    with loopback(device()) as bench, ui() as (address, _):
        bench.file()
        bench.dut.true_dbm = lambda point: 11 if point.frequency_mhz == 2402 else 8
        start(page, address, "bench.toml")
        for point, key in zip(labrig.load("device.toml").points, ("Enter", "s", "Enter"), strict=True):
            shows(page, "#told", f"at {point.frequency_mhz:g} MHz")
            bench.dut.key("hands", point)
            if key == "s":
                shows(page, "#headline", "1 FAILED")
                page.reload()
                shows(page, "#told", "at 2440 MHz")
            page.wait_for_timeout(300)
            page.keyboard.press(key)
        shows(page, "#headline", "INCOMPLETE")
        shows(page, "#told", "Switch the transmitter off")
        for status in ("over", "unmeasured", "within"):
            assert page.locator(f"#plots .{status}").count() == 1


def hold_the_meter(bench, frequency_mhz=None):
    """Make the meter keep back its reading while the DUT is on, at one frequency or at any.

    Return two events: the meter sets the first when it starts to wait, and goes on when the second is set.
    """
    reached = threading.Event()
    released = threading.Event()

    def hold(message, respond):
        is_keyed = any(frequency_mhz in (None, burst.frequency_mhz) for burst in bench.dut.on.values())
        if b"READ" in message and is_keyed:
            reached.set()
            released.wait(30)
        return respond(message)

    bench.meter.meddle = hold
    return reached, released


def key_by_console(bench):
    bench.add_dut("ble", ConsoleFirmware, CONSOLE)
    bench.file()


def test_stop_and_resume_and_a_closed_tab(ui, page):
    with loopback(device()) as bench, ui() as (address, _):
        key_by_console(bench)
        reached, released = hold_the_meter(bench, 2440)
        start(page, address, "bench.toml")
        shows(page, "#detail", "2440 MHz")
        assert reached.wait(30)
        page.goto("about:blank")
        page.goto(address)
        shows(page, "#detail", "1 of 3")
        page.keyboard.press("Escape")
        shows(page, "#detail", "Stopping")
        released.set()
        shows(page, "#headline", "INCOMPLETE")
        assert the_run().ending == "stopped"
        assert bench.dut.on == {}
        page.click("#after >> text=Resume")
        shows(page, "#headline", "PASS")


@posix_only
def test_a_server_that_is_ended_or_killed_is_as_safe_as_the_command_line(ui, page):
    with loopback(device(radio(span="2402-2480 MHz"))) as bench:
        key_by_console(bench)
        reached, released = hold_the_meter(bench, 2440)
        with ui() as (address, process):
            start(page, address, "bench.toml")
            assert reached.wait(30)
            shows(page, "#detail", "2440 MHz")
            process.kill()
            shows(page, "#trouble", "MAY STILL BE TRANSMITTING")
        released.set()
        reached, released = hold_the_meter(bench)
        with ui() as (address, process):
            page.goto(address)
            page.click("#unfinished button")
            assert reached.wait(30)
            process.send_signal(signal.SIGTERM)
            page.wait_for_timeout(600)
            released.set()
            assert process.wait(30) == 0
            assert bench.dut.on == {}
    run = the_run()
    assert run.ending == "stopped"
    assert judged(run)["verdict"] == "incomplete"
    assert len([reading for reading in run.readings if reading]) == 2


def test_a_dropped_file_is_judged_again_when_a_condition_changes(ui, page):
    source = saved([grid("Mode|MHz|Power (dBm)|Tune-up (dBm) / BLE|2480|11.5|11±1"), "Antenna gain: 2 dBi"], "pdf")
    with ui() as (address, _):
        page.goto(address)
        dropped = page.evaluate_handle(AS_A_DROPPED_PDF, list(source.read_bytes()))
        page.dispatch_event("body", "drop", {"dataTransfer": dropped})
        shows(page, "#checked", "no separation distance")
        for separation, verdict in (("5 mm", "FAIL"), ("10 mm", "PASS")):
            page.fill("[name=separation]", separation)
            page.keyboard.press("Enter")
            shows(page, "#checked .banner", verdict)
        assert re.search(r"Power \(dBm\)\s+power in dBm", page.inner_text("#checked"))
        page.select_option("[name=rule]", "fcc-1.1307")
        shows(page, "#checked code", 'labrig check x.pdf --separation "10 mm" --rule fcc-1.1307')
        page.set_input_files("#file", device())
        shows(page, "#trouble", "Device and bench files go in the folder")


def test_what_was_not_judged_starts_a_line_on_the_page_and_in_the_html_exhibit(ui, page):
    device()
    with ui() as (address, _):
        start(page, address, "sim")
        shows(page, "#headline", "PASS")
        assert "\nNot judged: " in page.inner_text("#outcome")
        page.goto("about:blank")
    labrig.report(the_run(), "exhibit.html")
    page.set_content(Path("exhibit.html").read_text("utf-8"))
    assert "\nNot judged: " in page.inner_text("body")


def test_another_page_gets_nothing(ui, page):
    device()
    with ui() as (address, _), ui() as (other, _):
        assert page.goto(address.partition("?")[0]).status == 403
        # The other server stands for a page of another origin that has learnt the token.
        page.goto(other.partition("?")[0])
        start_url = address.replace("/?", "/start?device=device.toml&bench=sim&")
        with page.expect_response(start_url) as response:
            page.evaluate("url => fetch(url, {method: 'POST', mode: 'no-cors'})", start_url)
        assert response.value.status == 403
        assert list(Path().glob("*.jsonl")) == []
