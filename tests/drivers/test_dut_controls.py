"""Each way to key a DUT sends the right commands, and notices when they fail.

The expected bytes are worked out from the layouts of the Bluetooth test commands, and from the vendors' examples.
"""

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


def ble(frequency_mhz, **settings):
    """Return a BLE point with these settings."""
    return Point(Mode("BLE", "M", "ble", settings=settings), frequency_mhz)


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
    duty, _ = LePacket(phy, length).timing
    assert duty * 100 == pytest.approx(percent, abs=0.005)


def assert_measured_well(bench, record, point_count):
    """Assert that every point was read at its true power, that the run passes, and that the DUT is off."""
    errors_db = bench.errors_db(record)
    assert len(errors_db) == point_count
    assert max(errors_db) < 0.1
    document = judged(record)
    assert document["verdict"] == "pass"
    assert document["simulated"] is True
    assert not bench.dut.on


@posix_only
@pytest.mark.parametrize(
    ("control", "firmware", "on_the_wire"),
    [("hci", HciFirmware, ["011E2003132500", "011F2000", "01030C00"]), ("dtm", DtmFirmware, ["9394", "C000", "0000"])],
)
def test_every_ble_channel_through_a_pty(control, firmware, on_the_wire):
    second_mode = '[[radio.mode]]\nname = "2M"\nrange = "2402-2480 MHz"\ntune_up = "4±1 dBm"\n'
    second_mode += 'settings = { phy = "2M", length = 255 }'
    with loopback(device(radio(own=AVERAGE, extra=second_mode))) as bench:
        port = bench.add_dut("ble", firmware, f'control = "{control}"', pty=True)
        record = bench.sweep(channels="all")
        assert_measured_well(bench, record, 80)
    assert {bytes.fromhex(message) for message in on_the_wire} <= set(port.heard)
    assert {reading.duty_source for reading in record.readings} == {"packet"}
    assert {round(reading.duty_db, 2) for reading in record.readings} == {2.21, 2.46}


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
    ids=["example", "espressif", "nrf70"],
)
def test_a_wifi_sweep_over_a_console(keys, firmware, settings, line):
    with loopback(device(wifi(extra=f"settings = {{ {settings} }}\n{HALF_DUTY}"))) as bench:
        port = bench.add_dut("wifi", firmware, keys, pty=True)
        assert_measured_well(bench, bench.sweep(channels="all"), 11)
    assert line in port.heard


def test_two_radios_share_one_hci_port():
    classic = radio("EDR", "bt-classic", extra='settings = { packet = "3-DH5" }')
    with loopback(device(classic, radio())) as bench:
        bench.add_dut("ble", HciFirmware, 'control = "hci"')
        ble_table = bench.text[bench.text.index("[dut.ble]") :]
        bench.text += ble_table.replace("ble", "bt-classic") + 'chip = "infineon"'
        assert_measured_well(bench, bench.sweep(), 6)


def test_a_start_during_a_test_is_refused_and_the_old_channel_stays_on():
    with loopback(device()) as bench:
        bench.add_dut("ble", HciFirmware, 'control = "hci"')
        keying = read_bench(bench.file()).dut["ble"]
        control = make_control(keying, Connector(), operator=None)
        points = plan_points(bench.dut.device)
        control.silence(points[0])
        control.start(points[0])
        with pytest.raises(BenchError, match="disallowed"):
            control.start(points[1])
        control.close()
        assert [burst.frequency_mhz for burst in bench.dut.on.values()] == [2402]
        assert_measured_well(bench, bench.sweep(), 3)  # A sweep first stops the test that it finds.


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
    assert port.heard == []
    assert list(Path().glob("*.jsonl")) == []


def sweep_by_programs(declared, start_code, stop_code="pass", keys=""):
    """Sweep a DUT that two Python programs key. It transmits while the file "keyed" exists."""
    write("start.py", f"import json, sys, time\nopen('keyed', 'w')\n{start_code}")
    write("stop.py", f"import sys, pathlib\n{stop_code}\npathlib.Path('keyed').unlink(missing_ok=True)")
    python = f'"{sys.executable}" -S'
    start = python + r' start.py {mode} "at {frequency_mhz}/{bandwidth_mhz}" C:\x'
    stop = python + " stop.py"
    with loopback(device(declared)) as bench:
        bench.transmit_while(Path("keyed").exists)
        bench.text += '[dut.ble]\ncontrol = "command"\nsettle = "0 s"\n'
        bench.text += f"start = ['{start}']\nstop = ['{stop}']\n{keys}"
        return bench.sweep(output="run.jsonl")


def test_a_program_gets_text_as_one_argument_and_no_shell():
    name = 'a b; touch owned $(x) "q"'
    record = sweep_by_programs(radio(span="2402 MHz", mode=name), "json.dump(sys.argv[1:], open('argv', 'w'))")
    assert json.loads(Path("argv").read_text(encoding="utf-8")) == [name, "at 2402/2", "C:\\x"]
    assert judged(record)["verdict"] == "pass"
    assert not Path("owned").exists()


@pytest.mark.parametrize(
    ("start_code", "keys", "cause"),
    [
        ("sys.exit('no such channel')", "", "exit code 1). Its output: no such channel"),
        ("print('wl: Bad Argument')", "errors = ['^wl:']", "wl: Bad Argument"),
        ("time.sleep(60)", 'timeout = "1 s"', "did not end within"),
    ],
)
def test_a_failing_program_shows_its_output(start_code, keys, cause):
    record = sweep_by_programs(radio(span="2402 MHz"), start_code, keys=keys)
    assert cause in said(judged(record), "unmeasured")


def test_a_stop_that_fails_aborts_loudly_and_keeps_the_reading():
    with pytest.raises(BenchError, match="MAY STILL BE TRANSMITTING"):
        sweep_by_programs(radio(), "open('on', 'w')", stop_code="pathlib.Path('on').exists() and sys.exit(1)")
    document = judged("run.jsonl")
    assert document["verdict"] == "incomplete"
    assert codes(document, "error")[0] == "transmitter-on"
    first_dbm, *later_dbm = [point["power_dbm"] for point in document["points"]]
    assert first_dbm is not None
    assert later_dbm == [None, None]
    assert "doubtful-reading" in codes(document, "warning")


def test_a_bare_prompt_does_not_confirm_the_stop_of_a_running_test():
    def ignore_the_stop(message, respond):
        return b"cmdstop\r\nphy> " if b"cmdstop" in message else respond(message)

    with loopback(device(wifi(extra='settings = { rate = "0x0", attenuation = 0, ht40 = 0 }'))) as bench:
        port = bench.add_dut("wifi", EspressifFirmware, 'recipe = "espressif-cert-test"\ntimeout = "0.5 s"')
        port.meddle = ignore_the_stop
        with pytest.raises(BenchError, match="MAY STILL BE TRANSMITTING"):
            bench.sweep()


@posix_only
def test_the_wl_recipe(monkeypatch):
    def calls():
        return Path("wl.log").read_text(encoding="utf-8").splitlines()

    write("wl", '#!/bin/sh\necho "$@" >> wl.log\n').chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path.cwd()}{os.pathsep}{os.environ['PATH']}")
    with loopback(device(wifi("2442 MHz", extra=f"settings = {{ mcs = 7, power_dbm = 12 }}\n{HALF_DUTY}"))) as bench:
        bench.transmit_while(lambda: not calls()[-1].startswith("pkteng_stop"))
        bench.text += '[dut.wifi]\nrecipe = "broadcom-wl"\nsettle = "0 s"'
        document = judged(bench.sweep())
    assert document["verdict"] == "pass"
    assert "unverified-recipe" in codes(document)
    assert {"2g_rate -h 7 -b 20", "chanspec 7/20", "txpwr1 -o -d 12"} <= set(calls())
    assert calls()[-1] == "pkteng_stop tx"
