"""A reading must prove itself: that it is the DUT's, on throughout, as asked, and with its bursts timed."""

import threading

import pytest

import labrig
from labrig.virtual.firmware import ConsoleFirmware, DtmFirmware, EspressifFirmware, HciFirmware, Nrf70Firmware
from tests.support import CONSOLE, assumed, codes, device, judged, loopback, posix_only, radio, said, wifi

BLE = radio(span="2402 MHz")
CONTROLS = {
    "hci": (BLE, HciFirmware, 'control = "hci"'),
    "dtm": (BLE, DtmFirmware, 'control = "dtm"'),
    "console": (BLE, ConsoleFirmware, CONSOLE),
    "espressif": (
        wifi("2412 MHz", extra='settings = { rate = "0x0", attenuation = 0, ht40 = 0 }'),
        EspressifFirmware,
        'recipe = "espressif-cert-test"',
    ),
    "nrf70": (
        wifi("2412 MHz", extra="settings = { tput_mode = 0, rate = 12, mcs = -1, tx_power = 4 }\ntest_duty = '50 %'"),
        Nrf70Firmware,
        'recipe = "nrf70"',
    ),
}


def is_reading(bench, message):
    """Say whether this message reads the DUT's signal, and not a floor."""
    return bench.dut.on and b"READ" in message


@pytest.mark.parametrize("family", ["keysight-p-series", "keysight-u2020", "anritsu-ml249x"])
def test_a_silent_dut_does_not_pass_on_a_peak_sensors_noise(family):
    with loopback(device(radio(span="2402 MHz", tune_up="-2±2 dBm")), family) as bench:
        bench.add_dut("ble", ConsoleFirmware, CONSOLE)
        bench.instrument.physics = bench.instrument.physics | {"peak_noise_dbm": -12}
        bench.extra_loss_db = 100
        document = judged(bench.sweep())
    assert document["verdict"] == "incomplete"
    assert "with every radio off" in said(document, "unmeasured")


def test_a_reading_that_noise_lifts_says_so():
    # A floor of -22.4 dBm adds 0.24 dB to a signal of -10 dBm.
    with loopback(device(radio(span="2402 MHz", tune_up="0±2 dBm"))) as bench:
        bench.add_dut("ble", ConsoleFirmware, CONSOLE)
        bench.dut.true_dbm = lambda _: 0
        record = bench.sweep()
    assert record.readings[0].floor_dbm == pytest.approx(-22.4, abs=0.7)
    assert "0.2" in said(judged(record), "noise-lifts")


def hold_back_the_banner(port, *, loses_the_command):
    """Delay the DUT's boot text until after the next command, as a serial adapter or a slow boot does."""
    held = []

    def late(message, respond):
        banner = held.pop() if held else b""
        if banner and loses_the_command:
            return banner
        return banner + respond(message)

    port.endpoint.dut.on_restart[:] = [lambda: held.append(port.endpoint.banner)]
    port.meddle = late


@pytest.mark.parametrize(
    ("pty", "banner"),
    [
        (False, "at once"),
        pytest.param(True, "at once", marks=posix_only),
        (False, "after the stop"),
        (False, "in place of the stop"),
    ],
)
@pytest.mark.parametrize("control", CONTROLS)
def test_a_restart_in_mid_reading_voids_it(control, pty, banner):
    declared, firmware, keys = CONTROLS[control]
    with loopback(device(declared), keys='timeout = "2 s"') as bench:
        port = bench.add_dut(bench.dut.device.modes[0].kind, firmware, f'{keys}\ntimeout = "1 s"', pty=pty)
        if banner != "at once":
            hold_back_the_banner(port, loses_the_command=banner == "in place of the stop")
        readings = []

        def restart_once(message, respond):
            if is_reading(bench, message):
                readings.append(message)
                bench.dut.restarts_at = 0.6 if len(readings) == 1 else None
            return respond(message)

        bench.meter.meddle = restart_once
        record = bench.sweep()
        assert len(record.readings[0].retries) == 1
        assert max(bench.errors_db(record)) < 0.1


@posix_only
@pytest.mark.parametrize("boot_s", [0.05, 0.6])
def test_a_slow_banner_after_a_void_reading_is_heard_before_the_stop(boot_s):
    declared, firmware, keys = CONTROLS["espressif"]
    with loopback(device(declared)) as bench:
        port = bench.add_dut("wifi", firmware, keys, pty=True)
        boot = threading.Timer(boot_s, lambda: port.say(port.endpoint.banner))
        bench.dut.on_restart[:] = [boot.start]

        def restart_once(message, respond):
            if is_reading(bench, message) and not boot.ident:
                bench.dut.restart()
            return respond(message)

        bench.meter.meddle = restart_once
        record = bench.sweep()
    assert record.ending == "complete"
    assert len(record.readings[0].retries) == 1


@pytest.mark.parametrize(("keys", "verdict"), [("", "incomplete"), ("harmless = ['^temp: ']", "pass")])
def test_text_that_is_known_to_be_harmless_voids_nothing(keys, verdict):
    with loopback(device(BLE)) as bench:
        port = bench.add_dut("ble", ConsoleFirmware, f"{CONSOLE}{keys}")

        def chatter_in_mid_reading(message, respond):
            if is_reading(bench, message):
                port.say(b"temp: 41\r\n")
            return respond(message)

        bench.meter.meddle = chatter_in_mid_reading
        assert judged(bench.sweep())["verdict"] == verdict


@pytest.mark.parametrize(("control", "set_dbm"), [("hci", [None, None]), ("dtm", [-2, 8])])
def test_a_mode_without_a_power_does_not_keep_the_last_ones(control, set_dbm):
    low = radio("Low", span="2402 MHz", tune_up="-2±1 dBm", extra='settings = { power = "-2 dBm" }')
    full = radio("Full", span="2402 MHz", tune_up="2 dBm", extra='settings = { phy = "2M" }')
    with loopback(device(low, full)) as bench:
        _, firmware, keys = CONTROLS[control]
        bench.add_dut("ble", firmware, keys)
        bench.dut.true_dbm = lambda point: -2 if "power" in point.mode.settings else 8
        record = bench.sweep()
    assert [round(reading.power_dbm) for reading in record.readings] == [-2, 8]
    assert [reading.dut_power_dbm for reading in record.readings] == set_dbm
    assert judged(record)["verdict"] == "fail"


@pytest.mark.parametrize("family", ["keysight-p-series", "keysight-u2020", "rs-nrp-wideband", "rs-fsv", "rs-fsp"])
@pytest.mark.parametrize("declared", ["", 'test_duty = "100 %"', 'test_duty = "90 %"\ntest_burst = "4 ms"'])
def test_a_wrong_duty_or_burst_cannot_hide_a_hot_unit(family, declared):
    with loopback(device(wifi("2412 MHz", extra=declared)), family) as bench:
        port = bench.add_dut("wifi", ConsoleFirmware, CONSOLE)
        bench.dut.true_dbm = lambda _: 8

        def in_short_bursts(message, respond):
            reply = respond(message)
            bench.dut.on = {key: burst._replace(duty=0.5, length_s=0.001) for key, burst in bench.dut.on.items()}
            return reply

        port.meddle = in_short_bursts
        record = bench.sweep()
    document = judged(record)
    assert document["verdict"] == "fail"
    assert record.readings[0].power_dbm == pytest.approx(8, abs=0.3)
    assert "duty-assumed" not in assumed(document)
    assert record.readings[0].duty_source == "measured"


@pytest.mark.parametrize("refused", [b":STAT:QUES:COND?", b":SENS1:AVER2:STAT", b":TRAC1:DATA?"])
def test_a_check_that_is_refused_is_dropped_and_recorded(refused):
    with loopback(device(wifi("2412 MHz", extra='test_duty = "50 %"')), keys='timeout = "0.3 s"') as bench:
        bench.add_dut("wifi", ConsoleFirmware, CONSOLE)
        bench.meter.meddle = lambda message, respond: respond(message.replace(refused, b":BOGUS"))
        record = bench.sweep(output="run.jsonl")
        assert max(bench.errors_db(record)) < 0.1
    assert judged("run.jsonl")["verdict"] == "pass"
    assert "check-dropped" in codes(judged("run.jsonl"))


def test_a_setting_that_the_reading_depends_on_is_never_dropped():
    with loopback(device(BLE)) as bench:
        bench.add_dut("ble", ConsoleFirmware, CONSOLE)
        bench.meter.meddle = lambda message, respond: respond(message.replace(b":UNIT1:POW DBM", b":BOGUS"))
        with pytest.raises(labrig.BenchError, match="refused ':UNIT1:POW DBM'"):
            bench.sweep()


def test_a_power_that_an_earlier_sweep_left_in_the_controller_is_not_kept():
    low = radio("Low", span="2402 MHz", tune_up="-2±1 dBm", extra='settings = { power = "-2 dBm" }')
    with loopback(device(low, radio("Full", span="2402 MHz", extra='settings = { phy = "2M" }'))) as bench:
        port = bench.add_dut("ble", HciFirmware, 'control = "hci"')
        bench.sweep(only="Full")
    powers_asked_for = {message[-1] for message in port.heard if message[1:3] == b"\x7b\x20"}
    assert powers_asked_for == {0x7F}  # This asks for the controller's maximum.
