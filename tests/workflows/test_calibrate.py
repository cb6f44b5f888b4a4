import io
import math
import re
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
    return 6 + 1.9 * math.sqrt(mhz / 1000) + 0.3 * math.sin(mhz / 13)


class Hands:
    def __init__(self, generator, answers=()):
        self.generator, self.asked, self.answers, self.tell = generator, [], list(answers), print

    def ask(self, question, may_skip=False):
        assert not self.generator.is_on
        self.asked.append(question.strip())
        answer = self.answers.pop(0) if self.answers else ""
        return answer() if callable(answer) else answer


@contextmanager
def cabled(family="rs-smb", meter="keysight-p-series", path_db=cable_db, level="-10 dBm", declared=None):
    with loopback(declared or device(wifi()), meter) as bench:
        generator = VirtualGenerator(family, [path_db])
        bench.dut.stand_in, bench.generator = generator.arriving, Tap(generator)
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
    assert [re.fullmatch(r"(.*?):.*press Enter", asked)[1] for asked in hands.asked] == [
        "Reference",
        "Path",
        "Reference again",
    ]


def test_a_sweep_with_that_file_recovers_the_true_power_and_shows_the_calibration():
    with cabled() as (bench, hands):
        [found] = calibrate(bench.file(), OUT, None, hands)
        assert all(abs(db - cable_db(mhz)) < 0.05 for mhz, db in found.losses_db.items())
        assert (min(found.losses_db), max(found.losses_db)) == (2402, 7115)
        bench.text, bench.cable_db = bench.text.replace('loss = "10 dB"', found.line), cable_db
        assert max(bench.errors_db(bench.sweep(output="run.jsonl", channels="all"))) < 0.05
    with pytest.raises(InputError, match="nothing between 2484 and 5180"):
        read_loss("cable.csv", Path()).at(3500)
    OUT.unlink()
    labrig.report("run.jsonl", "exhibit.html")
    assert all(words in Path("exhibit.html").read_text("utf-8") for words in ("SMB100A", "measured path loss"))


def test_each_switch_port_gets_its_own_file():
    with served(MODULE, "minicircuits") as (dut, _):
        done = cli("calibrate", "bench.toml", "-o", "path.csv", "--device", MODULE, stdin="\n" * 4)
        text = re.sub(r"(?m)^ports\..*\n", "", Path("bench.toml").read_text("utf-8")).replace('"10 dB"', '"0 dB"')
        Path("bench.toml").write_text(
            text.replace("[switch]", "\n".join(["[switch]", *re.findall(r"ports\..*", done.stdout)])), "utf-8"
        )
        record = labrig.sweep(MODULE, "bench.toml")
    assert sorted(path.name for path in Path().glob("*.csv")) == ["path-ant-1.csv", "path-ant-2.csv"]
    assert max(abs(r.power_dbm - dut.true_dbm(p)) for p, r in zip(record.points, record.readings, strict=True)) < 0.1


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"path_db": lambda _: -3}, BenchError, "a gain of 3.00 dB"),
        ({"path_db": lambda _: 0}, BenchError, "no loss at all"),
        ({"path_db": lambda _: 20}, BenchError, "less than 20 dB above its floor"),
        ({"path_db": lambda _: 90}, BenchError, "Is the path connected"),
        ({"level": "9 dBm", "meter": "radipower"}, InputError, "input limited to 10 dBm"),
        ({"family": "siglent-ssg", "declared": lambda: device(wifi("5180 MHz"))}, InputError, "cannot be calibrated"),
    ],
)
def test_what_is_refused_writes_nothing(options, error, cause):
    options = {name: value() if name == "declared" else value for name, value in options.items()}
    with cabled(**options) as (bench, hands), pytest.raises(error, match=cause):
        bench.text = bench.text.replace("loss =", 'profile = "radipower"\nloss =') if "meter" in options else bench.text
        calibrate(bench.file(), OUT, bench.device_path, hands)
    assert not OUT.exists()


@pytest.mark.parametrize("drift_db", [0.15, -0.15])
def test_a_drift_is_refused(drift_db):
    with cabled() as (bench, hands), pytest.raises(BenchError, match=re.escape(f"drifted by {drift_db:+.2f}")):
        hands.answers = ["", "", lambda: setattr(hands.generator, "error_db", 0.7 + drift_db) or ""]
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
        hands.answers = ["", "", lambda: OUT.mkdir() or ""]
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
    def interrupt(message, respond):
        if hands.generator.is_on and b"READ" in message:
            raise ConnectionError
        return respond(message)

    with cabled() as (bench, hands):
        hands.generator["output"], hands.answers = "1", ["", "q"]  # as someone left it
        with pytest.raises(BenchError, match="Nothing was written"):
            calibrate(bench.file(), OUT, bench.device_path, hands)
        bench.meter.meddle = interrupt
        with pytest.raises(BenchError, match="dropped"):
            calibrate(bench.file(), OUT, bench.device_path, hands)


def test_a_generator_that_stays_on_is_announced():
    with cabled() as (bench, hands):
        bench.generator.meddle = lambda m, respond: b"" if hands.generator.is_on and b"STAT OFF" in m else respond(m)
        with pytest.raises(BenchError, match="GENERATOR MAY STILL BE ON"):
            calibrate(bench.file(), OUT, bench.device_path, hands)
        hands.generator.respond(b":OUTP:STAT OFF")


def test_a_simulated_calibration_makes_a_run_simulated():
    with cabled(declared=device(wifi(), radio())) as (bench, hands):
        [found] = calibrate(bench.file(), OUT, bench.device_path, hands)
        bench.text, bench.cable_db = bench.text.replace('loss = "10 dB"', found.line), cable_db
        bench.meter.meddle = lambda message, respond: respond(message).replace(b"SIMULATED", b"MY0001")
        assert judged(bench.sweep(only="Wi-Fi"))["simulated"]


def test_a_generator_that_no_longer_answers_is_still_told_to_switch_off():
    with cabled() as (bench, hands), pytest.raises(BenchError, match="MAY STILL BE ON"):
        went_mute = []

        def mute_once_on(message, respond):
            reply = respond(message)
            went_mute.extend([True] * hands.generator.is_on)
            return b"" if went_mute else reply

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
