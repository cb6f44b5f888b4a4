"""A sweep from end to end: what it refuses, how it ends, and how it is resumed. All benches here are simulated."""

import json
import os
import select
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import labrig
from labrig import BenchError, InputError
from labrig.drivers.operator import TerminalOperator
from labrig.files.bundled import bundled
from labrig.virtual.firmware import ConsoleFirmware, HciFirmware
from labrig.workflows.sweep import sweep
from tests.support import (
    CONSOLE,
    EXAMPLE,
    LABRIG,
    cli,
    codes,
    device,
    judged,
    loopback,
    posix_only,
    radio,
    said,
    swept_without_timing,
    wifi,
    write,
)

RUN = Path("run.jsonl")
AVERAGE = 'detector = "average"'
HCI = 'control = "hci"'


def powers(source):
    """Return each point's power in dBm, or None where it has none."""
    return [point["power_dbm"] for point in judged(source)["points"]]


def keyed_channels(port):
    """Return the channel of each HCI transmitter test that the DUT was sent."""
    return [message[4] for message in port.heard if message[1] == 0x1E]


def test_the_virtual_bench_takes_any_device():
    odd = (
        radio("NFC", "other", "", "-50 dBm", extra='frequencies = ["13.56 MHz"]'),
        wifi("5250 MHz", "33±0 dBm", own='detector = "peak"', extra='bandwidth = "160 MHz"'),
        radio(own='detector = "average"', extra='test_burst = "376 us"'),
    )
    document = judged(labrig.sweep(device(*odd), "sim"))
    assert [point["tune_up"]["status"] for point in document["points"]] == ["within"] * 5
    assert document["simulated"]


def test_the_simulated_dut_is_seeded_by_its_serial():
    first = powers(labrig.sweep(EXAMPLE, "sim", serial="A"))
    assert powers(labrig.sweep(EXAMPLE, "sim", serial="A")) == first
    assert powers(labrig.sweep(EXAMPLE, "sim", serial="B")) != first


def test_a_partial_sweep_says_so():
    result = labrig.evaluate(labrig.sweep(EXAMPLE, "sim", only="BLE"))
    assert result.verdict == "pass"
    assert result.labels == ["simulated", "some modes not swept"]


@pytest.mark.parametrize(
    ("family", "declared", "loss", "cause"),
    [
        (
            "keysight-p-series",
            wifi("2422 MHz", own='detector = "peak"', extra='bandwidth = "40 MHz"'),
            "10",
            "30 MHz video bandwidth",
        ),
        ("keysight-p-series", wifi(tune_up="20 dBm"), "0", "needs 3 dB more attenuation"),
        ("keysight-p-series", radio(), "40", "8 dB less attenuation"),
        ("rs-nrp-average", radio(), "10", "cannot measure peak"),
        ("siglent-ssa3000x", wifi("5180 MHz"), "10", "1 to 3200 MHz"),
        ("rigol-dsa800", radio(kind="bt-classic"), "10", "RBW at least as wide"),
        ("keysight-u2000", wifi(extra='test_burst = "1 ms"'), "10", "needs a test_duty"),
    ],
)
def test_capabilities_decide_before_anything_transmits(family, declared, loss, cause):
    with loopback(device(declared), family) as bench:
        port = bench.add_dut(bench.dut.device.modes[0].kind, ConsoleFirmware, CONSOLE)
        bench.text = bench.text.replace('"10 dB"', f'"{loss} dB"')
        with pytest.raises(InputError, match=f"no instrument can measure.*{cause}"):
            bench.sweep(output=RUN)
    assert port.heard == []
    assert not RUN.exists()


def test_a_missing_gain_is_refused_before_the_sweep():
    text = device(top='rules = ["en62479"]').read_text("utf-8")
    declared = write("d.toml", text.replace('antenna_gain = "0 dBi"', ""))
    with pytest.raises(InputError, match="antenna gain"):
        labrig.sweep(declared, "sim", output=RUN)
    assert not RUN.exists()


def test_an_ungated_average_says_when_it_assumed_full_duty():
    undeclared = swept_without_timing(device(wifi()))
    assert "100 %" in said(judged(undeclared), "duty-assumed")
    declared = swept_without_timing(device(wifi(extra='test_duty = "30 %"')))
    assert "duty-assumed" not in codes(judged(declared))


def test_repeats_uncertainty_and_calibration_warn():
    keys = 'repeats = 3\nuncertainty = "0.3 dB"\ncalibration_due = 2020-01-31'
    with loopback(device(radio(span="2402 MHz")), keys=keys) as bench:
        bench.add_dut("ble", HciFirmware, HCI)
        bench.dut.true_dbm = lambda _: 8.8

        def fade(message, respond):
            reply = respond(message)
            if b"READ" in message:
                bench.dut.on = {
                    key: burst._replace(power_dbm=burst.power_dbm - 0.4) for key, burst in bench.dut.on.items()
                }
            return reply

        bench.meter.meddle = fade
        record = bench.sweep()
    assert record.readings[0].power_dbm == pytest.approx(8.8, abs=0.05)
    assert record.readings[0].spread_db == pytest.approx(0.8, abs=0.05)
    assert {"unstable", "marginal", "calibration-overdue"} <= set(codes(judged(record), "warning"))


def test_a_users_own_profile_sweeps_and_replays():
    write("acme.toml", "extends = \"keysight-u2020\"\nidentity = '^ACME,'")
    with loopback(device(), "keysight-u2020") as bench:
        bench.meter.meddle = lambda message, respond: respond(message).replace(
            b"Keysight Technologies,U2021XA,SIMULATED", b"ACME,PM1,7"
        )
        text = bench.text
        bench.add_dut("ble", HciFirmware, HCI)
        with pytest.raises(InputError, match="ACME,PM1,7.*no profile matches"):
            bench.sweep()
        bench.text = bench.text.replace(text, text + 'profile = "acme.toml"\n')
        record = bench.sweep()
    Path("acme.toml").unlink()
    assert powers(labrig.replay(record.path)) == powers(record)
    assert not judged(labrig.replay(record.path))["simulated"]


def test_plain_pyvisa_sim_as_a_backend_is_labelled_simulated():
    backend = json.dumps(f"{bundled('sim') / 'keysight-p-series.yaml'}@sim")
    bench = write(
        "b.toml", f'backend = {backend}\n[[instrument]]\naddress = "TCPIP0::localhost::inst0::INSTR"\nloss = "18 dB"'
    )
    done = cli("sweep", device(), "--bench", bench, "--json", stdin="\n\n\n")
    assert done.returncode == 0
    assert json.loads(done.stdout)["simulated"]
    assert "Key BLE GFSK at 2440 MHz (channel 19)" in done.stderr


@pytest.mark.parametrize("family", ["keysight-x-series", "rigol-dsa800", "rs-nrp-z8x", "anritsu-ml249x"])
def test_a_run_replays_to_the_same_points_and_verdicts(family):
    detector = AVERAGE if "nrp" in family else ""
    narrow = radio(kind="bt-classic", own=detector, extra='bandwidth = "0.95 MHz"')
    in_bursts = wifi(extra='test_duty = "40 %"\ntest_burst = "1 ms"')
    with loopback(device(narrow, in_bursts), family, "repeats = 2") as bench:
        for kind in ("bt-classic", "wifi"):
            bench.add_dut(kind, ConsoleFirmware, CONSOLE)
        bench.dut.true_dbm = lambda point: point.tune_up.max_dbm + (0.5 if point.frequency_mhz == 2437 else -1)
        original = judged(bench.sweep(output=RUN))
    labrig.replay(RUN, output="again.jsonl")
    replayed = judged("again.jsonl")
    assert replayed["points"] == original["points"]
    assert replayed["modes"] == original["modes"]
    assert original["verdict"] == "fail"
    assert replayed["verdict"] == "fail"
    assert replayed["simulated"]
    assert replayed["replay"]
    assert not original["replay"]


class Answers:
    """An operator who follows a script. Each entry is an answer, and then the index of any point that is keyed."""

    def __init__(self, bench, *script):
        self.bench = bench
        self.script = list(script)
        self.told = []

    def tell(self, message):
        self.told.append(message)

    def ask(self, question, may_skip=False):
        if not self.script:
            raise EOFError
        answer, *keys = self.script.pop(0)
        self.bench.dut.on.clear()
        if keys:
            self.bench.dut.key("hand", labrig.load(self.bench.device_path).points[keys[0]])
        return answer


@pytest.mark.parametrize(
    ("script", "measured", "ending"),
    [
        ([("", 0), ("",), ("what?",), ("r", 1), ("", 2)], [True, True, True], "complete"),
        ([("", 0), ("s", 1), ("", 2)], [True, False, True], "complete"),
        ([("", 0), ("q", 1)], [True, False, False], "stopped"),
        ([("", 0)], [True, False, False], "stopped"),  # The end of the input does not mean "ready".
    ],
)
def test_the_operator_can_retry_skip_and_quit(script, measured, ending):
    with loopback(device()) as bench:
        operator = Answers(bench, *script)
        record = sweep(bench.device_path, bench.file(), RUN, operator=operator)
    assert [power is not None for power in powers(RUN)] == measured
    assert record.ending == ending
    assert judged(RUN)["verdict"] == ("pass" if all(measured) else "incomplete")
    assert "Switch the transmitter off" in operator.told[-1]


def test_a_point_that_keeps_failing_is_recorded_and_resume_measures_only_that():
    with loopback(device(radio(own=AVERAGE))) as bench:
        port = bench.add_dut("ble", HciFirmware, HCI)
        healthy = bench.dut.true_dbm
        bench.dut.true_dbm = lambda point: -80 if point.frequency_mhz == 2440 else healthy(point)
        first = bench.sweep(output=RUN)
        assert "No signal: is the transmitter on?" in said(judged(RUN), "unmeasured")
        assert len(first.readings[1].retries) == 2
        assert judged(RUN)["verdict"] == "incomplete"
        assert judged(labrig.replay(RUN))["verdict"] == "incomplete"
        bench.dut.true_dbm = healthy
        port.heard = []
        before = RUN.read_bytes()
        bench.sweep(output=RUN, resume=True)
    channels = keyed_channels(port)
    assert channels[0] == 19
    assert len(channels) <= 3  # The rest are second visits: to this point, and to the earlier sitting's last.
    assert judged(RUN)["verdict"] == "pass"
    assert RUN.read_bytes().startswith(before)


@pytest.mark.parametrize(
    ("afterwards", "cause"),
    [
        (lambda reply: b"", "no reply to '*IDN"),
        (lambda reply: reply.replace(b"A2.05", b"B9") if b"N1912A" in reply else b"", "is now"),
    ],
    ids=["dead", "swapped"],
)
def test_a_dead_or_swapped_instrument_ends_the_sweep_promptly(afterwards, cause):
    with loopback(device(), keys='timeout = "0.5 s"') as bench:
        port = bench.add_dut("ble", HciFirmware, HCI)

        def break_down(done, total):
            bench.meter.meddle = lambda message, respond: afterwards(respond(message))

        record = bench.sweep(output=RUN, channels="all", progress=break_down)
        assert not bench.dut.on
    assert record.ending == "bench-fault"
    assert len(keyed_channels(port)) == 2
    assert cause in said(judged(RUN), "run-unfinished")


def test_an_error_in_the_callers_own_code_still_stops_the_transmitter(monkeypatch):
    with loopback(device()) as bench:
        bench.add_dut("ble", HciFirmware, HCI)
        monkeypatch.setattr("labrig.drivers.instruments.instrument.Instrument.read", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            bench.sweep()
        assert not bench.dut.on


def test_resume_refuses_what_has_changed():
    labrig.sweep(device(), "sim", output=RUN, serial="A")
    RUN.write_bytes(RUN.read_bytes()[:-400])
    before = RUN.read_bytes()
    for declared, options, cause in (
        (radio(), {"serial": "B"}, "serial differs"),
        (radio(), {"serial": "A", "channels": "all"}, "another plan"),
        (radio(tune_up="9±1 dBm"), {"serial": "A"}, "declaration has changed"),
    ):
        with pytest.raises(InputError, match=cause):
            labrig.sweep(device(declared), "sim", output=RUN, resume=True, **options)
    assert RUN.read_bytes() == before
    labrig.sweep(device(), "sim", output=RUN, serial="A", resume=True)  # It goes on after the torn line.
    assert judged(RUN)["verdict"] == "pass"


@posix_only
@pytest.mark.parametrize(
    ("name", "exit_code", "is_left_on"), [("SIGINT", 130, False), ("SIGTERM", 130, False), ("SIGKILL", -9, True)]
)
def test_a_signal_in_mid_reading(name, exit_code, is_left_on):
    with loopback(device()) as bench:
        bench.add_dut("ble", HciFirmware, HCI)
        reading = threading.Event()
        carry_on = threading.Event()

        def hang_on_the_second_point(message, respond):
            is_second = any(burst.frequency_mhz == 2440 for burst in bench.dut.on.values())
            if b"READ" in message and is_second and not carry_on.is_set():
                reading.set()
                carry_on.wait(60)
                return b""
            return respond(message)

        bench.meter.meddle = hang_on_the_second_point
        command = [*LABRIG, "sweep", bench.device_path, "--bench", bench.file(), "-o", RUN]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        assert reading.wait(60)
        with pytest.raises(InputError, match="another sweep is writing"):
            bench.sweep(output=RUN, resume=True)
        assert bench.dut.on
        process.send_signal(getattr(signal, name))
        code = process.wait(60)
        carry_on.set()
        assert code == exit_code
        assert bool(bench.dut.on) == is_left_on
        assert judged(RUN)["verdict"] == "incomplete"
        assert sum(power is not None for power in powers(RUN)) == 1
        record = bench.sweep(output=RUN, resume=True)
        assert judged(RUN)["verdict"] == "pass"
        assert max(bench.errors_db(record)) < 0.1
        assert bench.dut.on == {}


@posix_only
def test_a_full_disk_leaves_a_readable_run():
    limited = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (20000, 20000))"
    limited += "; from labrig.cli import main; main()"
    command = [sys.executable, "-B", "-c", limited, "sweep", EXAMPLE, "--bench", "sim", "-o", RUN]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 3
    assert "Is the disk full?" in done.stderr
    assert "Traceback" not in done.stderr
    assert "run-damaged" not in codes(judged(RUN))
    assert 0 < sum(power is not None for power in powers(RUN)) < 34
    assert judged(labrig.sweep(EXAMPLE, "sim", output=RUN, resume=True))["verdict"] == "pass"


def test_a_bench_that_is_not_there_leaves_no_run():
    with loopback(device()) as bench:
        path = bench.file()
    with pytest.raises(BenchError, match="127.0.0.1"):
        labrig.sweep(device(), path, output=RUN)
    assert not RUN.exists()


def test_a_reading_during_which_the_dut_died_is_taken_again_on_resume():
    with loopback(device(radio(span="2402 MHz", tune_up="5±1 dBm"))) as bench:
        port = bench.add_dut("ble", HciFirmware, f'{HCI}\ntimeout = "0.3 s"')
        port.meddle = lambda message, respond: b"" if bench.dut.on else respond(message)
        with pytest.raises(BenchError, match="MAY STILL BE TRANSMITTING"):
            bench.sweep(output=RUN)
        port.meddle = lambda message, respond: respond(message)
        bench.dut.true_dbm = lambda _: 8.0
        assert powers(bench.sweep(output=RUN, resume=True)) == [pytest.approx(8, abs=0.1)]


def test_a_radio_that_is_not_swept_is_stopped_too():
    with loopback(device(radio(), wifi())) as bench:
        ble = bench.add_dut("ble", HciFirmware, HCI)
        bench.add_dut("wifi", ConsoleFirmware, CONSOLE)
        ble.respond(bytes.fromhex("011E2003132500"))
        assert max(bench.errors_db(bench.sweep(only="Wi-Fi"))) < 0.001
        assert not bench.dut.on


def test_a_resume_warns_of_a_radio_that_it_could_not_stop():
    with loopback(device(radio(), wifi())) as bench:
        ble = bench.add_dut("ble", HciFirmware, f'{HCI}\ntimeout = "0.3 s"')
        bench.add_dut("wifi", ConsoleFirmware, CONSOLE)
        bench.sweep(output=RUN, only="Wi-Fi")
        RUN.write_bytes(b"".join(RUN.read_bytes().splitlines(keepends=True)[:2]))
        assert "not-stopped-first" not in codes(judged(RUN))
        ble.meddle = lambda message, respond: b""
        record = bench.sweep(output=RUN, resume=True)
    assert "not-stopped-first" in codes(judged(record), "warning")
    assert "not-stopped-first" in codes(judged(RUN), "warning")


def test_an_overloaded_input_is_not_keyed_again_and_again():
    with loopback(device()) as bench:
        port = bench.add_dut("ble", HciFirmware, HCI)
        bench.dut.true_dbm = lambda _: 36
        assert bench.sweep(channels="all").ending == "bench-fault"
    assert len(keyed_channels(port)) == 3


@posix_only
def test_an_enter_typed_ahead_does_not_answer_the_next_prompt(monkeypatch):
    ours, theirs = os.openpty()
    with os.fdopen(theirs, encoding="utf-8") as terminal:
        monkeypatch.setattr(sys, "stdin", terminal)
        os.write(ours, b"\n")
        assert select.select([terminal], [], [], 30)[0]
        # The real answer is typed once the question has been printed.
        monkeypatch.setattr("builtins.print", lambda *_, **__: os.write(ours, b"q\n"))
        assert TerminalOperator().ask("Ready?") == "q\n"
    os.close(ours)
