"""`calibrate` measures each path's loss, and always leaves the generator off. All benches here are simulated."""

import io
import math
import re
import signal
from contextlib import contextmanager
from pathlib import Path

import pytest

import labrig
from labrig import BenchError, InputError
from labrig.files.generator_table import generator_profiles
from labrig.files.loss_file import read_loss
from labrig.virtual.firmware import ConsoleFirmware
from labrig.virtual.generator import VirtualGenerator
from labrig.workflows.calibrate import calibrate
from tests.support import CONSOLE, MODULE, Tap, cli, device, judged, loopback, radio, served, wifi

OUT = Path("cable.csv")


def cable_db(mhz):
    """Return the true loss of a cable with some ripple."""
    return 6 + 1.9 * math.sqrt(mhz / 1000) + 0.3 * math.sin(mhz / 13)


def worst_error_db(calibration):
    """Return how far the worst measured loss lies from the cable's true one."""
    return max(abs(loss_db - cable_db(mhz)) for mhz, loss_db in calibration.losses_db.items())


class Hands:
    """An operator who gives these answers, and then presses Enter. A function is called before Enter is pressed."""

    def __init__(self, generator, answers=()):
        self.generator = generator
        self.asked = []
        self.answers = list(answers)
        self.tell = print

    def ask(self, question, may_skip=False):
        assert not self.generator.is_on
        self.asked.append(question.strip())
        answer = self.answers.pop(0) if self.answers else ""
        if not callable(answer):
            return answer
        answer()
        return ""


@contextmanager
def cabled(family="rs-smb", meter="keysight-p-series", path_db=cable_db, level="-10 dBm", declared=None):
    """Serve a meter and a generator, and yield the bench and its operator. The generator must end up off."""
    with loopback(declared or device(wifi()), meter) as bench:
        generator = VirtualGenerator(family, [path_db])
        bench.dut.stand_in = generator.arriving
        bench.generator = Tap(generator)
        address = bench.server.on_socket(bench.generator)
        bench.add_dut("wifi", ConsoleFirmware, CONSOLE)
        bench.text += f'[generator]\naddress = "{address}"\nlevel = "{level}"\nsettle = "0 s"\ntimeout = "1 s"\n'
        yield bench, Hands(generator)
        assert not generator.is_on


@pytest.mark.parametrize(
    ("family", "meter"), [*((family, "keysight-p-series") for family in generator_profiles()), ("rs-smb", "rs-fsv")]
)
def test_the_generators_error_cancels(family, meter):
    with cabled(family, meter) as (bench, hands):
        calibrate(bench.file(), OUT, bench.device_path, hands)
    loss = read_loss("cable.csv", Path())
    assert loss.losses_db == pytest.approx([cable_db(mhz) for mhz in range(2412, 2463, 5)], abs=0.05)
    passes = [re.fullmatch(r"(.*?):.*press Enter", asked)[1] for asked in hands.asked]
    assert passes == ["Reference", "Path", "Reference again"]


def test_a_sweep_with_that_file_recovers_the_true_power_and_shows_the_calibration():
    with cabled() as (bench, hands):
        [found] = calibrate(bench.file(), OUT, None, hands)
        assert worst_error_db(found) < 0.05
        assert min(found.losses_db) == 2402
        assert max(found.losses_db) == 7115
        bench.text = bench.text.replace('loss = "10 dB"', found.line)
        bench.cable_db = cable_db
        assert max(bench.errors_db(bench.sweep(output="run.jsonl", channels="all"))) < 0.05
    with pytest.raises(InputError, match="nothing between 2484 and 5180"):
        read_loss("cable.csv", Path()).at(3500)
    OUT.unlink()
    labrig.report("run.jsonl", "exhibit.html")
    page = Path("exhibit.html").read_text("utf-8")
    assert "SMB100A" in page
    assert "measured path loss" in page


def test_each_switch_port_gets_its_own_file():
    with served(MODULE, "minicircuits") as (dut, _):
        done = cli("calibrate", "bench.toml", "-o", "path.csv", "--device", MODULE, stdin="\n" * 4)
        printed_ports = re.findall(r"ports\..*", done.stdout)
        text = Path("bench.toml").read_text("utf-8").replace('"10 dB"', '"0 dB"')
        text = re.sub(r"(?m)^ports\..*\n", "", text)
        text = text.replace("[switch]", "\n".join(["[switch]", *printed_ports]))
        Path("bench.toml").write_text(text, "utf-8")
        record = labrig.sweep(MODULE, "bench.toml")
    assert sorted(path.name for path in Path().glob("*.csv")) == ["path-ant-1.csv", "path-ant-2.csv"]
    for point, reading in zip(record.points, record.readings, strict=True):
        assert reading.power_dbm == pytest.approx(dut.true_dbm(point), abs=0.1)


@pytest.mark.parametrize(
    ("loss_db", "cause"),
    [
        (-3, "a gain of 3.00 dB"),
        (0, "no loss at all"),
        (20, "less than 20 dB above its floor"),
        (90, "Is the path connected"),
    ],
)
def test_a_path_that_cannot_be_right_writes_nothing(loss_db, cause):
    with cabled(path_db=lambda _: loss_db) as (bench, hands), pytest.raises(BenchError, match=cause):
        calibrate(bench.file(), OUT, bench.device_path, hands)
    assert not OUT.exists()


def test_a_level_that_could_harm_the_input_is_refused():
    with cabled(level="9 dBm", meter="radipower") as (bench, hands):
        bench.text = bench.text.replace("loss =", 'profile = "radipower"\nloss =')
        with pytest.raises(InputError, match="input limited to 10 dBm"):
            calibrate(bench.file(), OUT, bench.device_path, hands)
    assert not OUT.exists()


def test_a_channel_that_the_generator_does_not_reach_is_refused():
    at_5_ghz = device(wifi("5180 MHz"))
    with cabled("siglent-ssg", declared=at_5_ghz) as (bench, hands):
        with pytest.raises(InputError, match="cannot be calibrated"):
            calibrate(bench.file(), OUT, bench.device_path, hands)
        assert not OUT.exists()


@pytest.mark.parametrize("drift_db", [0.15, -0.15])
def test_a_drift_is_refused(drift_db):
    def drift():
        hands.generator.error_db += drift_db

    with cabled() as (bench, hands), pytest.raises(BenchError, match=re.escape(f"drifted by {drift_db:+.2f}")):
        hands.answers = ["", "", drift]
        calibrate(bench.file(), OUT, bench.device_path, hands)


def test_a_generator_that_was_left_on_is_off_before_the_instrument_is_reset():
    was_on_at_each_reset = []

    def watch(message, respond):
        if b"*RST" in message:
            was_on_at_each_reset.append(hands.generator.is_on)
        return respond(message)

    with cabled() as (bench, hands):
        hands.generator.respond(b":OUTP:STAT ON")
        assert hands.generator.is_on
        bench.meter.meddle = watch
        calibrate(bench.file(), OUT, bench.device_path, hands)
    assert was_on_at_each_reset == [False]


def test_an_output_that_cannot_be_written_is_refused_before_the_first_prompt():
    Path("share").write_bytes(b"")
    with cabled() as (bench, hands), pytest.raises(InputError, match="cannot be written"):
        calibrate(bench.file(), Path("share", "cable.csv"), bench.device_path, hands)
    assert hands.asked == []


def test_figures_that_cannot_be_written_at_the_end_are_kept_elsewhere(monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(Path.cwd()))
    with cabled() as (bench, hands), pytest.raises(InputError, match="is kept in") as refusal:
        hands.answers = ["", "", OUT.mkdir]
        calibrate(bench.file(), OUT, bench.device_path, hands)
    folder = Path(str(refusal.value).partition("is kept in ")[2].removesuffix("."))
    assert read_loss("cable.csv", folder).at(2437) == pytest.approx(cable_db(2437), abs=0.05)


def test_it_overwrites_nothing_and_needs_no_loss_yet(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("\n\n\n"))
    with cabled() as (bench, _):
        bench.text = bench.text.replace('"10 dB"', '"cable.csv"')
        assert labrig.calibrate(bench.file(), OUT, device=bench.device_path) == [OUT]
        with pytest.raises(InputError, match="overwrites nothing"):
            labrig.calibrate(bench.file(), OUT)


def test_the_output_is_off_on_every_way_out():
    def drop_the_link(message, respond):
        if hands.generator.is_on and b"READ" in message:
            raise ConnectionError
        return respond(message)

    with cabled() as (bench, hands):
        hands.generator["output"] = "1"  # Someone left it on.
        hands.answers = ["", "q"]
        with pytest.raises(BenchError, match="Nothing was written"):
            calibrate(bench.file(), OUT, bench.device_path, hands)
        bench.meter.meddle = drop_the_link
        with pytest.raises(BenchError, match="dropped"):
            calibrate(bench.file(), OUT, bench.device_path, hands)


def test_a_generator_that_stays_on_is_announced():
    def ignore_off(message, respond):
        if hands.generator.is_on and b"STAT OFF" in message:
            return b""
        return respond(message)

    with cabled() as (bench, hands):
        bench.generator.meddle = ignore_off
        with pytest.raises(BenchError, match="GENERATOR MAY STILL BE ON"):
            calibrate(bench.file(), OUT, bench.device_path, hands)
        hands.generator.respond(b":OUTP:STAT OFF")


def test_a_simulated_calibration_makes_a_run_simulated():
    with cabled(declared=device(wifi(), radio())) as (bench, hands):
        [found] = calibrate(bench.file(), OUT, bench.device_path, hands)
        bench.text = bench.text.replace('loss = "10 dB"', found.line)
        bench.cable_db = cable_db
        bench.meter.meddle = lambda message, respond: respond(message).replace(b"SIMULATED", b"MY0001")
        assert judged(bench.sweep(only="Wi-Fi"))["simulated"]


def test_a_generator_that_no_longer_answers_is_still_told_to_switch_off():
    with cabled() as (bench, hands), pytest.raises(BenchError, match="MAY STILL BE ON"):
        is_mute = False

        def mute_once_on(message, respond):
            nonlocal is_mute
            reply = respond(message)
            is_mute = is_mute or hands.generator.is_on
            return b"" if is_mute else reply

        bench.generator.meddle = mute_once_on
        calibrate(bench.file(), OUT, bench.device_path, hands)
    assert not hands.generator.is_on


def test_a_generator_whose_option_ends_early_calibrates_what_it_reaches():
    with cabled() as (bench, hands):

        def up_to_6_ghz(message, respond):
            return respond(re.sub(rb"(?<=FREQ)(\S* )[67]\d{9}", rb"\g<1>6000000000", message))

        bench.generator.meddle = up_to_6_ghz
        [found] = calibrate(bench.file(), OUT, None, hands)
    assert max(found.losses_db) == 5995


@contextmanager
def cabled_at_the_prompts():
    """Yield a bench as `cabled` does, on which only a prompt moves the cable. A frequency can then be read again."""
    with cabled(path_db=lambda _: 0.0) as (bench, hands):

        def arriving():
            burst = hands.generator.arriving()
            if burst and is_at_the_path(hands):
                return burst._replace(power_dbm=burst.power_dbm - cable_db(burst.frequency_mhz))
            return burst

        bench.dut.stand_in = arriving
        yield bench, hands


def is_at_the_path(hands):
    """Say whether the last prompt was the one for the path."""
    return bool(hands.asked) and hands.asked[-1].startswith("Path")


def is_reading_the_path(hands, message):
    """Say whether this message reads the generator through the path, at 2437 MHz."""
    generator = hands.generator
    return b"READ" in message and is_at_the_path(hands) and generator.is_on and generator.frequency_mhz == 2437


def test_a_dropped_link_is_retried_without_another_prompt():
    drops = []

    def drop_once(message, respond):
        if is_reading_the_path(hands, message) and not drops:
            drops.append(message)
            raise ConnectionError
        return respond(message)

    with cabled_at_the_prompts() as (bench, hands):
        bench.meter.meddle = drop_once
        [found] = calibrate(bench.file(), OUT, bench.device_path, hands)
    assert drops
    assert len(hands.asked) == 3
    assert worst_error_db(found) < 0.05


def test_readings_after_a_setting_was_changed_are_taken_again_before_the_cable_moves():
    changes = []

    def change_once(message, respond):
        if is_reading_the_path(hands, message) and not changes:
            changes.append(message)
            bench.instrument["relative"] = "ON"
        return respond(message)

    with cabled_at_the_prompts() as (bench, hands):
        arriving = bench.dut.stand_in

        def low_while_changed():
            burst = arriving()
            if burst and bench.instrument["relative"] == "ON":
                return burst._replace(power_dbm=burst.power_dbm - 0.3)
            return burst

        bench.dut.stand_in = low_while_changed
        bench.meter.meddle = change_once
        [found] = calibrate(bench.file(), OUT, bench.device_path, hands)
    assert changes
    assert len(hands.asked) == 3
    assert worst_error_db(found) < 0.05


def test_each_pass_reads_its_own_floor():
    def let_noise_in():
        bench.instrument.physics = bench.instrument.physics | {"noise_dbm": -30}

    with cabled() as (bench, hands), pytest.raises(BenchError, match="less than 20 dB above its floor"):
        hands.answers = ["", let_noise_in]
        calibrate(bench.file(), OUT, bench.device_path, hands)


def test_ctrl_c_in_mid_reading_leaves_the_generator_off():
    def press_ctrl_c(message, respond):
        if is_reading_the_path(hands, message):
            signal.raise_signal(signal.SIGINT)
        return respond(message)

    with cabled() as (bench, hands), pytest.raises(KeyboardInterrupt):
        bench.meter.meddle = press_ctrl_c
        calibrate(bench.file(), OUT, bench.device_path, hands)
    assert not hands.generator.is_on
    assert not OUT.exists()


def test_a_stuck_relay_writes_nothing():
    with served(MODULE, "keysight-34980a", stuck=True):
        done = cli("calibrate", "bench.toml", "-o", "path.csv", "--device", MODULE, stdin="\n" * 4)
    assert done.returncode == 3
    assert "is not at" in " ".join(done.stderr.split())
    assert list(Path().glob("*.csv")) == []
