"""Each claim behind a pass has evidence from a second route. All benches here are simulated."""

import json
import random
import re
import time
from pathlib import Path

import pytest

import labrig
from labrig import BenchError
from labrig.files.bench_file import read_bench
from labrig.files.device_file import read_device
from labrig.virtual.dut import VirtualDut
from labrig.virtual.firmware import ConsoleFirmware, DtmFirmware, HciFirmware
from labrig.workflows.doctor import examine, rehearsal
from labrig.workflows.estimate import rehearse, twin
from labrig.workflows.sweep import plan, sweep
from labrig.workflows.watcher import Watcher
from tests.support import CONSOLE, assumed, cli, codes, device, judged, loopback, radio, said, wifi, write

RUN = Path("run.jsonl")
STEADY = 'test_duty = "100 %"'
TWIN = """[[instrument]]
address = "TCPIP::127.0.0.1::9::SOCKET"
profile = "keysight-p-series"
loss = "6 dB"
timeout = "0.3 s"
[dut.ble]
control = "hci"
address = "COM1"
"""
CONSOLE_TWIN = f'[dut.wifi]\naddress = "COM2"\n{CONSOLE}'


def powers(record):
    """Return each reading's power in dBm."""
    return [reading.power_dbm for reading in record.readings]


def modelled(power_dbm, keys="", channels="all", declared=None):
    """Sweep BLE in modelled time. `power_dbm` gets the channel, the seconds since keying, and the count of keyings."""
    dut, live = modelled_bench(power_dbm, keys, declared)
    record = rehearse(plan(dut.device, channels, None, None), live)
    record.instruments = live.equipment
    return record


def modelled_bench(power_dbm, keys="", declared=None):
    """Return the simulated DUT and the bench behind `modelled`."""
    dut = VirtualDut(read_device(declared or device()))
    live = twin(read_bench(write("bench.toml", TWIN + keys)), dut, seed=None)
    keyings = []
    key = dut.key

    def note_and_key(owner, point, *timing):
        keyings.append((point.channel, live.clock.now()))
        key(owner, point, *timing)

    def low_db():
        channel, keyed_at = keyings[-1]
        return -power_dbm(channel, live.clock.now() - keyed_at, len(keyings))

    dut.key = note_and_key
    dut.true_dbm = lambda _: 0.0
    dut.low_db = low_db
    return dut, live


def test_without_a_settle_every_channel_gets_the_full_200_ms():
    record = modelled(lambda channel, age_s, _: 8 if channel != 30 or age_s < 0.19 else 9.15)
    assert record.readings[30].power_dbm == pytest.approx(9.15, abs=0.01)


def test_a_second_visit_finds_a_settle_that_is_too_short():
    record = modelled(lambda _, age_s, __: 8 if age_s < 0.2 else 9.5, 'settle = "1 ms"')
    assert powers(record) == pytest.approx([9.5] * 40, abs=0.01)
    assert "read-again" in codes(judged(record), "warning")


def test_a_unit_that_is_slower_than_the_default_wait_is_read_again():
    record = modelled(lambda _, age_s, __: 7.5 if age_s < 0.5 else 8.5, channels="lmh")
    assert powers(record) == pytest.approx([8.5] * 3, abs=0.01)
    assert assumed(judged(record)) == []


def test_a_unit_that_warms_by_tenths_of_a_db_passes_on_its_worse_reading():
    record = modelled(lambda _, __, count: 8.4 + 0.1 * count, channels="lmh")
    assert powers(record) == pytest.approx([8.5, 8.6, 8.8], abs=0.01)
    assert labrig.evaluate(record, strict=True).verdict == "pass"


def test_a_better_second_reading_does_not_replace_the_first():
    record = modelled(lambda _, __, count: 9.1 if count == 1 else 8.8, channels="lmh")
    assert record.readings[0].power_dbm == pytest.approx(9.1, abs=0.01)


def test_a_drift_that_would_take_another_channel_out_of_range_gets_that_one_visited():
    first_dbm = {0: 7.1, 19: 8.0, 39: 8.8}
    record = modelled(lambda channel, _, count: first_dbm[channel] + 0.3 * (count > 3), channels="lmh")
    assert powers(record) == pytest.approx([7.1, 8.0, 9.1], abs=0.01)


def test_a_hot_reading_is_never_dropped_when_its_mode_is_read_again():
    record = modelled(lambda _, __, count: 10 if count == 1 else 8, channels="lmh")
    assert powers(record) == pytest.approx([10, 8, 8], abs=0.01)


@pytest.mark.parametrize(
    "power_dbm",
    [lambda _, __, count: 7.2 if count <= 3 or count > 7 else 8.5, lambda _, age_s, __: 6 if age_s < 0.5 else 8],
    ids=["it moves again", "it was under at first"],
)
def test_a_difference_that_reading_again_does_not_settle_is_an_assumption(power_dbm):
    document = judged(modelled(power_dbm, channels="lmh"))
    assert document["verdict"] == "pass"
    assert assumed(document) == ["unsteady-power"]


def test_a_second_visit_without_a_signal_voids_the_point():
    record = modelled(lambda _, __, count: 8 if count <= 3 else -90, channels="lmh")
    assert "Its second visit failed" in said(judged(record), "unmeasured")


def test_a_hot_reading_stands_when_its_second_visit_fails():
    record = modelled(lambda _, __, count: 10 if count <= 3 else -90, channels="lmh")
    assert powers(record) == pytest.approx([10] * 3, abs=0.01)


def test_a_dut_that_sends_a_fixed_number_of_packets_passes_with_an_assumption():
    document = judged(modelled(lambda _, age_s, __: 8 if age_s < 0.45 else -90, channels="lmh"))
    assert document["verdict"] == "pass"
    assert assumed(document) == ["unsteady-power"]


def test_a_first_reading_that_waited_for_a_trigger_does_not_vouch_for_the_quicker_ones():
    def rising(channel, age_s, _):
        final_dbm = 5.8 if channel == 1 else 6.4
        return final_dbm - 0.9 * (age_s < 0.45)

    record = modelled(rising, CONSOLE_TWIN, "lmh", device(wifi(extra=STEADY)))
    assert max(powers(record)) == pytest.approx(6.4, abs=0.05)


def test_a_resume_makes_the_second_visits_that_a_killed_sweep_did_not():
    labrig.sweep(device(), "sim", output=RUN)
    RUN.write_bytes(b"".join(RUN.read_bytes().splitlines(keepends=True)[:4]))
    assert labrig.load(RUN).visits == {}
    assert judged(RUN)["verdict"] == "incomplete"
    labrig.sweep(device(), "sim", output=RUN, resume=True)
    assert labrig.load(RUN).visits
    assert judged(RUN)["verdict"] == "pass"


def test_a_resume_finds_that_the_last_readings_before_a_kill_were_wrong():
    with loopback(device(radio(tune_up="6±3 dBm"))) as bench:
        bench.add_dut("ble", HciFirmware, 'control = "hci"')
        bench.dut.true_dbm = lambda point: 8.5 if point.channel == 0 else 7
        bench.sweep(output=RUN, progress=lambda done, _: setattr(bench, "extra_loss_db", 1.0))
        RUN.write_bytes(b"".join(RUN.read_bytes().splitlines(keepends=True)[:4]))
        bench.extra_loss_db = 0.0
        assert max(bench.errors_db(bench.sweep(output=RUN, resume=True))) < 0.1


class Operator:
    """Keys whatever is asked for, and counts the questions."""

    def __init__(self, bench):
        self.bench = bench
        self.questions = 0

    def tell(self, message):
        self.bench.dut.unkey("hand")
        for point in labrig.load(self.bench.device_path).points:
            if str(point) in message:
                self.bench.dut.key("hand", point)

    def ask(self, question, may_skip=False):
        self.questions += 1
        return ""


def test_keying_by_hand_gets_its_second_reading_without_another_question():
    with loopback(device()) as bench:
        operator = Operator(bench)
        counts = []
        watcher = Watcher(lambda done, total: counts.append((done, total)))
        record = sweep(bench.device_path, bench.file(), RUN, operator=operator, watcher=watcher)
    assert operator.questions == 3
    assert counts == [(1, 3), (2, 3), (3, 3)]
    assert record.visits


def test_an_operator_is_not_asked_again_when_the_signal_ends_before_its_second_reading():
    with loopback(device()) as bench:
        operator = Operator(bench)
        watcher = Watcher(lambda *_: bench.dut.unkey("hand"))
        record = sweep(bench.device_path, bench.file(), RUN, operator=operator, watcher=watcher)
    assert operator.questions == 3
    assert "unsteady-power" in assumed(judged(record))


def test_an_operator_is_not_asked_to_key_an_overload_again():
    with loopback(device(radio(span="2402 MHz"))) as bench:
        bench.dut.true_dbm = lambda _: 36
        operator = Operator(bench)
        sweep(bench.device_path, bench.file(), RUN, operator=operator)
    assert operator.questions == 1


def ignore_stops(bench, port, first, last=1000):
    """From its `first` keying to its `last`, the DUT confirms each stop and start, and changes nothing."""
    keyings = []

    def meddle(message, respond):
        if message.startswith(b"tx"):
            keyings.append(message)
        elif first <= len(keyings) <= last:
            bench.dut.stuck_on = bench.dut.stuck_on or dict(bench.dut.on)
        else:
            bench.dut.stuck_on = {}
        return respond(message)

    port.meddle = meddle


@pytest.mark.parametrize("family", ["keysight-p-series", "rs-fsv"])
@pytest.mark.parametrize(("first", "kept"), [(1, 1), (5, 2), (11, 2)])
def test_a_stop_that_does_not_stop_is_announced_and_voids_what_followed_it(family, first, kept):
    with loopback(device(wifi(extra=STEADY)), family) as bench:
        ignore_stops(bench, bench.add_dut("wifi", ConsoleFirmware, CONSOLE), first)
        with pytest.raises(BenchError, match="MAY STILL BE TRANSMITTING.*still reads"):
            bench.sweep(output=RUN, channels="all")
    assert sum(point["power_dbm"] is not None for point in judged(RUN)["points"]) == kept


def test_a_stop_that_is_ignored_once_is_caught_in_a_mode_of_three_channels():
    with loopback(device(wifi(extra=STEADY))) as bench:
        ignore_stops(bench, bench.add_dut("wifi", ConsoleFirmware, CONSOLE), first=2, last=2)
        with pytest.raises(BenchError, match="MAY STILL BE TRANSMITTING"):
            bench.sweep()


def test_a_level_that_takes_a_moment_to_fall_is_waited_for():
    with loopback(device(wifi(extra=STEADY))) as bench:
        port = bench.add_dut("wifi", ConsoleFirmware, CONSOLE)
        looks = []

        def linger(message, respond):
            if message.startswith(b"stop") and bench.dut.on:
                bench.dut.stuck_on = dict(bench.dut.on)
                looks.clear()
            return respond(message)

        def fall_after_three_looks(message, respond):
            if b"READ" in message:
                looks.append(message)
            if len(looks) > 3:
                bench.dut.stuck_on = {}
            return respond(message)

        port.meddle = linger
        bench.meter.meddle = fall_after_three_looks
        record = bench.sweep(channels="all")
        assert max(bench.errors_db(record)) < 0.1
    assert assumed(judged(record)) == ["simulated"]


def test_the_stop_is_confirmed_after_ctrl_c_too():
    def press_ctrl_c(done, _):
        if done == 5:
            raise KeyboardInterrupt

    with loopback(device(wifi(extra=STEADY))) as bench:
        ignore_stops(bench, bench.add_dut("wifi", ConsoleFirmware, CONSOLE), first=5)
        with pytest.raises(BenchError, match="MAY STILL BE TRANSMITTING"):
            bench.sweep(channels="all", progress=press_ctrl_c)


@pytest.mark.parametrize("job", ["tune", "doctor"])
def test_tune_and_doctor_confirm_the_stop(job):
    adjust = 'adjust = { setting = "power", weakest = 10, strongest = 24 }'
    with loopback(device(wifi(extra=f"{STEADY}\n{adjust}"))) as bench:
        port = bench.add_dut("wifi", ConsoleFirmware, CONSOLE.replace('start = ["', 'start = ["set {power}", "'))
        ignore_stops(bench, port, first=1)
        if job == "tune":
            done = cli("tune", bench.device_path, "--bench", bench.file(), "-o", "settings.csv")
        else:
            done = cli("doctor", bench.file(), "--device", bench.device_path, "--key")
    assert done.returncode == 3
    assert "MAY STILL BE TRANSMITTING" in " ".join((done.stdout + done.stderr).split())


def test_an_idle_dut_that_refuses_to_stop_is_no_assumption():
    with loopback(device()) as bench:
        port = bench.add_dut("ble", ConsoleFirmware, CONSOLE)

        def refuse_when_idle(message, respond):
            is_idle_stop = message.startswith(b"stop") and not bench.dut.on
            return b"stop\r\nERROR: no test is running\r\ndut> " if is_idle_stop else respond(message)

        port.meddle = refuse_when_idle
        assert assumed(judged(bench.sweep())) == ["simulated"]


@pytest.mark.parametrize(
    ("name", "value"), [("relative", "ON"), ("offset_table", "ON"), ("video", "LOW"), ("gate_length_s", "0.0001")]
)
def test_a_setting_that_is_changed_by_hand_voids_the_readings_since_and_they_are_taken_again(name, value):
    with loopback(device()) as bench:
        bench.add_dut("ble", HciFirmware, 'control = "hci"')
        changed = []

        def change_it(done, _):
            if done == 20:
                bench.instrument[name] = value
                changed.append(bench.instrument[name])

        # The error is smaller than a unit's drift, so only the read-back can find it.
        bench.cable_db = lambda _: 10.3 if bench.instrument[name] in changed else 10.0
        record = bench.sweep(output=RUN, channels="all", progress=change_it)
        assert max(bench.errors_db(record)) < 0.1
    assert judged(RUN)["verdict"] == "pass"
    assert "was changed during the sweep" in RUN.read_text("utf-8")


def test_a_fault_does_not_wipe_out_the_sign_of_an_earlier_change():
    with loopback(device()) as bench:
        bench.add_dut("ble", HciFirmware, 'control = "hci"')

        def change_and_then_fail(done, _):
            if done == 10:
                bench.instrument["relative"] = "ON"
            if done == 12:
                bench.instrument.respond(b":BOGUS")

        bench.cable_db = lambda _: 10.3 if bench.instrument["relative"] == "ON" else 10.0
        assert max(bench.errors_db(bench.sweep(channels="all", progress=change_and_then_fail))) < 0.1


def test_a_setting_that_cannot_be_read_back_is_noted():
    with loopback(device(), keys='timeout = "0.3 s"') as bench:
        bench.add_dut("ble", HciFirmware, 'control = "hci"')
        bench.meter.meddle = lambda message, respond: respond(message.replace(b":CALC1:REL:STAT?", b":BOGUS?"))
        document = judged(bench.sweep())
    assert ":CALC1:REL:STAT?" in said(document, "not-read-back")
    assert assumed(document) == ["simulated"]


def test_a_floor_that_queues_two_errors_voids_nothing():
    def log_errors_without_a_signal(message, respond):
        if b"READ" not in message or bench.dut.on:
            return respond(message)
        for queue in bench.instrument._error_queues.values():
            queue._queue.extend([b'-231,"Data questionable;window log error"'] * 2)
        return respond(message)

    with loopback(device(wifi(extra=STEADY)), "agilent-e441x") as bench:
        bench.add_dut("wifi", ConsoleFirmware, CONSOLE)
        bench.meter.meddle = log_errors_without_a_signal
        record = bench.sweep()
    assert [reading.retries for reading in record.readings] == [[], [], []]


def warnings_before_keying(declared, start):
    """Return what doctor warns of for this console script. A sweep makes the same checks."""
    with loopback(declared) as bench:
        keys = CONSOLE.replace('["tx {frequency_mhz} {radio} {mode}"]', start)
        bench.add_dut(bench.dut.device.modes[0].kind, ConsoleFirmware, keys)
        checks = list(examine(bench.file(), declared))
    return " ".join(check.message for check in checks if check.subject == "device" and check.status != "ok")


def line_for(*channels):
    """Return a console command for each channel, which is sent only on that channel."""
    return "".join(f'{{ send = "ch {channel}", when = {{ channel = {channel} }} }}, ' for channel in channels)


@pytest.mark.parametrize(
    ("start", "untold"),
    [
        ('["tx"]', ["2412", "2437", "2462"]),
        (f'[{line_for(1, 6)}"tx"]', ["2462"]),
        (f'[{line_for(*range(1, 11))}"tx"]', ["2462"]),
        (f'[{line_for(1, 6, 11)}"tx"]', []),
        ('["tx {channel}", { send = "filter on", when = { channel = 11 } }]', []),
    ],
)
def test_a_channel_that_no_command_names_is_found(start, untold):
    warned = warnings_before_keying(device(wifi()), start)
    assert [mhz for mhz in ("2412", "2437", "2462") if mhz in warned] == untold


TWO_WIDTHS = wifi("2437 MHz", mode="HT20") + '[[radio.mode]]\nname = "HT40"\nrange = "2437 MHz"\n'
TWO_WIDTHS += 'bandwidth = "40 MHz"\ntune_up = "5±1 dBm"\n'


@pytest.mark.parametrize("width", ["40", "40.0", '"40"'])
def test_when_compares_numbers_as_numbers(width):
    start = f'[{{ send = "wide", when = {{ bandwidth_mhz = {width} }} }}, "tx {{channel}}"]'
    assert not warnings_before_keying(device(TWO_WIDTHS), start)


def test_two_modes_with_the_same_commands_are_named_before_keying_and_assumed():
    with loopback(device(TWO_WIDTHS)) as bench:
        bench.add_dut("wifi", ConsoleFirmware, CONSOLE.replace("{mode}", "HT20"))
        done = cli("sweep", bench.device_path, "--bench", bench.file(), "--json")
    assert "Wi-Fi HT20 and Wi-Fi HT40" in " ".join(done.stderr.split())
    assert "same-commands" in assumed(json.loads(done.stdout))


def test_a_width_that_is_never_sent_is_found_where_two_widths_share_no_channel():
    declared = TWO_WIDTHS.replace("2437 MHz", "5180 MHz", 1).replace("2437 MHz", "5190 MHz")
    assert "HT20 and Wi-Fi HT40" in warnings_before_keying(device(declared), '["tx {channel}"]')
    assert not warnings_before_keying(device(declared), '["tx {channel} {bandwidth_mhz}"]')


def test_two_radios_that_get_the_same_commands_are_found():
    declared = device(wifi(name="Main"), wifi(name="Scanner"))
    assert "same commands" in warnings_before_keying(declared, '["tx {channel}"]')


@pytest.mark.parametrize("reply", [b"\x00\x01", b"\x00\x00"], ids=["refused", "ignored"])
@pytest.mark.parametrize(("tune_up", "code"), [("9 dBm", "maximum-not-set"), ("8±1 dBm", "maximum-refused")])
def test_a_dut_that_does_not_take_its_maximum_power_says_so(reply, tune_up, code):
    with loopback(device(radio(tune_up=tune_up))) as bench:
        port = bench.add_dut("ble", DtmFirmware, 'control = "dtm"')
        port.meddle = lambda message, respond: reply if message == b"\x09\x7f" else respond(message)
        bench.sweep(output=RUN)
    assert code in codes(judged(RUN), "warning")
    assert (code in assumed(judged(RUN))) == (code == "maximum-not-set")


def advised_ms(advice):
    """Return the `settle` that a check of doctor's advises."""
    return int(re.search(r'settle = "(\d+) ms"', advice.message)[1])


@pytest.mark.real_time
def test_doctor_prints_a_settle_that_covers_the_slowest_channel():
    with loopback(device(wifi(extra=STEADY))) as bench:
        port = bench.add_dut("wifi", ConsoleFirmware, CONSOLE)
        ready_at = [0.0]

        def rise_slowly_on_channel_11(message, respond):
            if message.startswith(b"tx 2462"):
                ready_at[0] = time.perf_counter() + 0.3
            return respond(message)

        port.meddle = rise_slowly_on_channel_11
        bench.dut.low_db = lambda: 2.0 if time.perf_counter() < ready_at[0] else 0.0
        checks = [check for check in examine(bench.file(), bench.device_path, key=True) if check.subject == "dut.wifi"]
    *_, seen, advice = checks
    assert seen.status == "warning"
    assert "2462 MHz" in seen.message
    assert advised_ms(advice) >= 300


def settle_that_doctor_finds_ms(low_db):
    """Run doctor in modelled time. `low_db` gets the seconds since keying, and the count of keyings."""
    dut, live = modelled_bench(lambda _, age_s, count: 8 - low_db(age_s, count))
    live.connect_all()
    *_, advice = rehearsal.rehearse(live, dut.device, Path("device.toml"), key=True)
    return advised_ms(advice)


@pytest.mark.parametrize(
    "low_db",
    [lambda age_s, count: 2 * (count == 1 and age_s < 0.4), lambda age_s, _: 90 * (age_s < 0.4)],
    ids=["only the first keying is slow", "there is no carrier at first"],
)
def test_doctors_settle_covers_a_slow_start(low_db):
    assert settle_that_doctor_finds_ms(low_db) >= 400


def test_doctor_takes_neither_noise_nor_a_slow_sag_for_a_rise():
    noise = random.Random(1)
    assert settle_that_doctor_finds_ms(lambda age_s, _: 0.1 * age_s + noise.gauss(0, 0.05)) <= 50


def test_doctor_refuses_what_a_sweep_would_refuse():
    with loopback(device(wifi(mode="802.11n HT40"))) as bench:
        bench.add_dut("wifi", ConsoleFirmware, CONSOLE)
        faults = [check.message for check in examine(bench.file(), bench.device_path) if check.status == "fault"]
    assert 'Add bandwidth = "40 MHz"' in faults[0]


def test_a_sweep_prints_its_loss_and_names_more_that_is_added_to_a_calibrated_path():
    write(
        "path.csv",
        "# Path loss measured by labrig calibrate\n# date: 2026-01-05\nfrequency_mhz,loss_db\n2402,7\n2480,7\n",
    )
    with loopback(device()) as bench:
        bench.add_dut("ble", HciFirmware, 'control = "hci"')
        bench.text = bench.text.replace('"10 dB"', '["path.csv", "3 dB"]')
        done = cli("sweep", bench.device_path, "--bench", bench.file(), "--json")
    assert "path.csv + 3 dB, which makes 10.00 dB" in " ".join(done.stderr.split())
    assert "loss-counted-twice" in assumed(json.loads(done.stdout))


@pytest.mark.parametrize(("duty", "source"), [(1.0, "measured"), (0.5, "assumed")])
def test_a_signal_that_triggers_nothing_is_free_of_gaps_only_if_its_peak_equals_its_average(duty, source):
    carrier = radio("Link", "other", "", own='detector = "average"', extra='frequencies = ["915 MHz"]')
    with loopback(device(carrier)) as bench:
        port = bench.add_dut("other", ConsoleFirmware, CONSOLE)

        def with_this_duty(message, respond):
            reply = respond(message)
            bench.dut.on = {key: burst._replace(duty=duty) for key, burst in bench.dut.on.items()}
            return reply

        port.meddle = with_this_duty
        bench.dut.true_dbm = lambda _: 15
        # No capture is ever reported as done.
        bench.meter.meddle = lambda message, respond: respond(message.replace(b";*OPC;", b";"))
        assert bench.sweep().readings[0].duty_source == source
