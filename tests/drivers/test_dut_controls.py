"""Expected bytes are worked out from the Bluetooth test commands' layouts and the vendors' examples."""

import json
import os
import sys
from pathlib import Path

import pytest

from labrig import BenchError, InputError
from labrig.drivers.dut import make_control
from labrig.drivers.dut.dtm import start_words
from labrig.drivers.dut.hci import infineon_start, le_start
from labrig.drivers.dut.le_test import LePacket
from labrig.drivers.link import Connector
from labrig.files.bench_file import read_bench
from labrig.model.device import Mode
from labrig.model.plan import Point, plan_points
from labrig.virtual.firmware import ConsoleFirmware, DtmFirmware, EspressifFirmware, HciFirmware, Nrf70Firmware
from tests.support import CONSOLE, codes, device, judged, loopback, posix_only, radio, said, wifi, write

HALF_DUTY = 'test_duty = "50 %"'
AVERAGE = 'detector = "average"'


def ble(mhz, **settings):
    return Point(Mode("BLE", "M", "ble", settings=settings), mhz)


@pytest.mark.parametrize(
    ("point", "wire"),
    [
        (ble(2440), "01 1E 20 03 13 25 00"),
        (ble(2480, length=255, phy="2M"), "01 34 20 04 27 FF 00 02"),
        (ble(2440, power="-4 dBm"), "01 7B 20 0A 13 25 00 01 00 00 02 00 01 FC"),
    ],
)
def test_hci_bytes(point, wire):
    assert le_start(point) == bytes.fromhex(wire)


def test_infineon_bytes():
    point = Point(Mode("BR", "M", "bt-classic", settings={"packet": "DH5"}), 2441)
    assert infineon_start(point) == bytes.fromhex("01 51 FC 10 66 55 44 33 22 11 01 27 04 01 0F 53 01 09 00 00")


@pytest.mark.parametrize(
    ("point", "words"),
    [
        (ble(2402, payload="10101010"), [0, 0x097F, 0x8096]),
        (ble(2440), [0, 0x097F, 0x9394]),
        (ble(2480, length=255, phy="2M", power="-4 dBm"), [0, 0x0208, 0x09FC, 0x010C, 0xA7FC]),
    ],
)
def test_two_wire_words(point, words):
    assert start_words(point) == words


@pytest.mark.parametrize(
    ("phy", "length", "percent"),
    [(1, 37, 60.16), (1, 63, 46.72), (2, 37, 30.72), (2, 255, 56.75), (3, 255, 97.37), (4, 37, 56.21)],
)
def test_le_duty_cycles(phy, length, percent):
    assert LePacket(phy, length).timing[0] * 100 == pytest.approx(percent, abs=0.005)


def assert_sound(bench, record, count):
    errors = bench.errors_db(record)
    assert (len(errors), judged(record)["verdict"], judged(record)["simulated"]) == (count, "pass", True)
    assert max(errors) < 0.1
    assert not bench.dut.on


@posix_only
@pytest.mark.parametrize(
    ("control", "firmware", "on_the_wire"),
    [("hci", HciFirmware, ["011E2003132500", "011F2000", "01030C00"]), ("dtm", DtmFirmware, ["9394", "C000", "0000"])],
)
def test_every_ble_channel_through_a_pty(control, firmware, on_the_wire):
    second = '[[radio.mode]]\nname = "2M"\nrange = "2402-2480 MHz"\ntune_up = "4±1 dBm"\n'
    second += 'settings = { phy = "2M", length = 255 }'
    with loopback(device(radio(own=AVERAGE, extra=second))) as bench:
        port = bench.add_dut("ble", firmware, f'control = "{control}"', pty=True)
        record = bench.sweep(channels="all")
        assert_sound(bench, record, 80)
    assert {bytes.fromhex(message) for message in on_the_wire} <= set(port.heard)
    assert {(reading.duty_source, round(reading.duty_db, 2)) for reading in record.readings} == {
        ("packet", 2.21),
        ("packet", 2.46),
    }


@posix_only
@pytest.mark.parametrize(
    ("keys", "firmware", "settings", "line"),
    [
        (CONSOLE, ConsoleFirmware, "", b"tx 2462 Wi-Fi 802.11g\n"),
        (
            'recipe = "espressif-cert-test"',
            EspressifFirmware,
            'rate = "0x0", attenuation = 0, ht40 = 0',
            b"esp_tx -n 1 -r 0x0 -p 0 -l 1000 -d 1000 -c 0\n",
        ),
        (
            'recipe = "nrf70"',
            Nrf70Firmware,
            "tput_mode = 0, rate = 12, mcs = -1, tx_power = 4",
            b"wifi_radio_test init 11\n",
        ),
    ],
    ids=["own", "espressif", "nrf70"],
)
def test_a_wifi_sweep_over_a_console(keys, firmware, settings, line):
    with loopback(device(wifi(extra=f"settings = {{ {settings} }}\n{HALF_DUTY}"))) as bench:
        port = bench.add_dut("wifi", firmware, keys, pty=True)
        assert_sound(bench, bench.sweep(channels="all"), 11)
    assert line in port.heard


def test_two_radios_share_one_hci_port():
    classic = radio("EDR", "bt-classic", extra='settings = { packet = "3-DH5" }')
    with loopback(device(classic, radio())) as bench:
        bench.add_dut("ble", HciFirmware, 'control = "hci"')
        bench.text += bench.text[bench.text.index("[dut.ble]") :].replace("ble", "bt-classic") + 'chip = "infineon"'
        assert_sound(bench, bench.sweep(), 6)


def test_a_start_during_a_test_is_refused_and_the_old_channel_stays_on():
    with loopback(device()) as bench:
        bench.add_dut("ble", HciFirmware, 'control = "hci"')
        control, points = (
            make_control(read_bench(bench.file()).dut["ble"], Connector(), None),
            plan_points(bench.dut.device),
        )
        control.silence(points[0])
        control.start(points[0])
        with pytest.raises(BenchError, match="disallowed"):
            control.start(points[1])
        control.close()
        assert [burst.frequency_mhz for burst in bench.dut.on.values()] == [2402]
        assert_sound(bench, bench.sweep(), 3)  # a sweep first stops what it finds


@pytest.mark.parametrize(
    ("declared", "keys", "cause"),
    [
        (radio(), CONSOLE.replace("{radio}", "{chanel}"), "unknown placeholder {chanel}.*Did you mean 'channel'"),
        (radio(), CONSOLE.replace("{radio}", "{radio.__class__}"), "unknown placeholder"),
        (radio(mode="a; reboot"), CONSOLE, "a shell would act on"),
        (radio(), CONSOLE.replace('prompt = "dut>"', ""), "nothing would confirm"),
        (radio(mode="LE 2M"), 'control = "hci"', "suggests a PHY"),
        (radio(extra='settings = { phi = "2M" }'), 'control = "hci"', "Did you mean 'phy'"),
        (radio(extra='settings = { payload = "PRBS15" }'), 'control = "dtm"', "only the payloads"),
        (radio(kind="bt-classic"), 'control = "hci"', "chip"),
        (wifi("2422 MHz", extra='bandwidth = "40 MHz"'), 'recipe = "nrf70"', "at most 20 MHz"),
        (wifi("5955 MHz"), 'recipe = "espressif-cert-test"', "only 2412 to 2484 MHz"),
        (wifi(), f"{CONSOLE}bursts = true", "needs a test_duty"),
        (wifi(mode="802.11n40"), CONSOLE, 'Add bandwidth = "40 MHz"'),
    ],
)
def test_what_cannot_be_keyed_is_refused_before_the_sweep(declared, keys, cause):
    with loopback(device(declared)) as bench:
        port = bench.add_dut(bench.dut.device.modes[0].kind, ConsoleFirmware, keys)
        with pytest.raises(InputError, match=cause):
            bench.sweep()
    assert (port.heard, list(Path().glob("*.jsonl"))) == ([], [])


def command_sweep(declared, start, stop="pass", keys=""):
    """`start` and `stop` are Python."""
    write("start.py", f"import json, sys, time\nopen('keyed', 'w')\n{start}")
    write("stop.py", f"import sys, pathlib\n{stop}\npathlib.Path('keyed').unlink(True)")
    with loopback(device(declared)) as bench:
        bench.transmit_while(Path("keyed").exists)
        templates = (
            f"""start = ['"{sys.executable}" -S start.py {{mode}} "at {{frequency_mhz}}/{{bandwidth_mhz}}" C:\\x']"""
        )
        templates += f"""\nstop = ['"{sys.executable}" -S stop.py']"""
        bench.text += f'[dut.ble]\ncontrol = "command"\nsettle = "0 s"\n{templates}\n{keys}'
        return bench.sweep(output="run.jsonl")


def test_a_program_gets_text_as_one_argument_and_no_shell():
    name = 'a b; touch owned $(x) "q"'
    record = command_sweep(radio(span="2402 MHz", mode=name), "json.dump(sys.argv[1:], open('argv', 'w'))")
    assert json.loads(Path("argv").read_text(encoding="utf-8")) == [name, "at 2402/2", "C:\\x"]
    assert (judged(record)["verdict"], Path("owned").exists()) == ("pass", False)


@pytest.mark.parametrize(
    ("start", "keys", "cause"),
    [
        ("sys.exit('no such channel')", "", "exit code 1). Its output: no such channel"),
        ("print('wl: Bad Argument')", "errors = ['^wl:']", "wl: Bad Argument"),
        ("time.sleep(60)", 'timeout = "1 s"', "did not end within"),
    ],
)
def test_a_failing_program_shows_its_output(start, keys, cause):
    assert cause in said(judged(command_sweep(radio(span="2402 MHz"), start, keys=keys)), "unmeasured")


def test_a_stop_that_fails_aborts_loudly_and_keeps_the_reading():
    with pytest.raises(BenchError, match="MAY STILL BE TRANSMITTING"):
        command_sweep(radio(), "open('on', 'w')", stop="pathlib.Path('on').exists() and sys.exit(1)")
    document = judged("run.jsonl")
    assert (document["verdict"], codes(document, "error")[0]) == ("incomplete", "transmitter-on")
    assert [point["power_dbm"] is None for point in document["points"]] == [False, True, True]
    assert "doubtful-reading" in codes(document, "warning")


def test_a_bare_prompt_does_not_confirm_the_stop_of_a_running_test():
    with loopback(device(wifi(extra='settings = { rate = "0x0", attenuation = 0, ht40 = 0 }'))) as bench:
        port = bench.add_dut("wifi", EspressifFirmware, 'recipe = "espressif-cert-test"\ntimeout = "0.5 s"')
        port.meddle = lambda message, respond: b"cmdstop\r\nphy> " if b"cmdstop" in message else respond(message)
        with pytest.raises(BenchError, match="MAY STILL BE TRANSMITTING"):
            bench.sweep()


@posix_only
def test_the_wl_recipe(monkeypatch):
    write("wl", '#!/bin/sh\necho "$@" >> wl.log\n').chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path.cwd()}{os.pathsep}{os.environ['PATH']}")
    with loopback(device(wifi("2442 MHz", extra=f"settings = {{ mcs = 7, power_dbm = 12 }}\n{HALF_DUTY}"))) as bench:
        bench.transmit_while(lambda: Path("wl.log").read_text("utf-8").split()[-2] != "pkteng_stop")
        bench.text += '[dut.wifi]\nrecipe = "broadcom-wl"\nsettle = "0 s"'
        document = judged(bench.sweep())
    assert (document["verdict"], "unverified-recipe" in codes(document)) == ("pass", True)
    calls = Path("wl.log").read_text(encoding="utf-8").splitlines()
    assert {"2g_rate -h 7 -b 20", "chanspec 7/20", "txpwr1 -o -d 12"} <= set(calls)
    assert calls[-1] == "pkteng_stop tx"
