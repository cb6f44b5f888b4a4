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


def shows(page, selector, text):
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
        assert (page.locator("#plots circle").count(), page.locator("img").count(), page.title()) == (6, 0, "labrig")
        assert "SIMULATED" in page.inner_text("#status")
        assert page.inner_text("#sweep-command").startswith("labrig sweep device.toml --bench sim --serial")
        with page.expect_download() as download:
            page.keyboard.press("Enter")
        assert HOSTILE in pypdfium2.PdfDocument(download.value.path())[0].get_textpage().get_text_range()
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
        bench.dut.true_dbm = lambda point: 8 + 3 * (point.frequency_mhz == 2402)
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
        assert [page.locator(f"#plots .{status}").count() for status in ("over", "unmeasured", "within")] == [1, 1, 1]


def held_at_2440(bench):
    """The meter keeps its reply back until the second event is set."""
    reached, released = threading.Event(), threading.Event()

    def hold(message, respond):
        if b"READ" in message and any(burst.frequency_mhz == 2440 for burst in bench.dut.on.values()):
            reached.set()
            released.wait(30)
        return respond(message)

    bench.add_dut("ble", ConsoleFirmware, CONSOLE)
    bench.meter.meddle = hold
    bench.file()
    return reached, released


def test_stop_and_resume_and_a_closed_tab(ui, page):
    with loopback(device()) as bench, ui() as (address, _):
        reached, released = held_at_2440(bench)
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
        assert (the_run().ending, bench.dut.on) == ("stopped", {})
        page.click("#after >> text=Resume")
        shows(page, "#headline", "PASS")


@posix_only
def test_a_server_that_is_ended_or_killed_is_as_safe_as_the_command_line(ui, page):
    with loopback(device(radio(span="2402-2480 MHz"))) as bench:
        reached, released = held_at_2440(bench)
        with ui() as (address, process):
            start(page, address, "bench.toml")
            assert reached.wait(30)
            shows(page, "#detail", "2440 MHz")
            process.kill()
            shows(page, "#trouble", "MAY STILL BE TRANSMITTING")
        released.set()
        reached, released = threading.Event(), threading.Event()
        bench.meter.meddle = lambda m, respond: (
            b"READ" in m and bench.dut.on and (reached.set(), released.wait(30)),
            respond(m),
        )[1]
        with ui() as (address, process):
            page.goto(address)
            page.click("#unfinished button")
            assert reached.wait(30)
            process.send_signal(signal.SIGTERM)
            page.wait_for_timeout(600)
            released.set()
            assert (process.wait(30), bench.dut.on) == (0, {})
    assert (the_run().ending, judged(the_run())["verdict"], sum(map(bool, the_run().readings))) == (
        "stopped",
        "incomplete",
        2,
    )


def test_a_dropped_file_is_judged_again_when_a_condition_changes(ui, page):
    source = saved([grid("Mode|MHz|Power (dBm)|Tune-up (dBm) / BLE|2480|11.5|11±1"), "Antenna gain: 2 dBi"], "pdf")
    with ui() as (address, _):
        page.goto(address)
        dropped = page.evaluate_handle(
            "bytes => { const t = new DataTransfer();"
            "t.items.add(new File([new Uint8Array(bytes)], 'x.pdf')); return t }",
            list(source.read_bytes()),
        )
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


def test_another_page_gets_nothing(ui, page):
    device()
    with ui() as (address, _), ui() as (other, _):
        assert page.goto(address.partition("?")[0]).status == 403
        page.goto(other.partition("?")[0])  # another origin, which has learnt the token
        start = address.replace("/?", "/start?device=device.toml&bench=sim&")
        with page.expect_response(start) as response:
            page.evaluate("url => fetch(url, {method: 'POST', mode: 'no-cors'})", start)
        assert (response.value.status, list(Path().glob("*.jsonl"))) == (403, [])
