"""A sensor on each port, a switch, or a cable moved by hand: over loopback sockets, all simulated."""

import re
import subprocess
import sys
import threading
from pathlib import Path
from unittest.mock import patch

import pytest

import labrig
from labrig import BenchError, InputError
from labrig.drivers.link import Connector
from labrig.drivers.switch import ProfileSwitch
from labrig.files.bench_file import read_bench
from labrig.virtual.server import Server
from labrig.workflows.sweep import sweep
from tests.support import (
    LABRIG,
    MODULE,
    assumed,
    cli,
    device,
    judged,
    mimo,
    posix_only,
    radio,
    said,
    served,
    write,
)

RUN = Path("run.jsonl")
SWITCHES = ["minicircuits", "minicircuits-spdt", "rs-osp", "keysight-34980a", "keysight-11713"]


class Hands:
    """An operator who presses Enter at every prompt, and keeps what labrig says."""

    def __init__(self):
        self.told = []
        self.tell = self.told.append

    def ask(self, question, may_skip=False):
        return ""


def worst_error_db(dut, record):
    """Return how far the worst reading lies from the simulated DUT's true power."""
    pairs = zip(record.points, record.readings, strict=True)
    return max(abs(reading.power_dbm - dut.true_dbm(point)) for point, reading in pairs)


@pytest.mark.parametrize(
    ("ports", "known"),
    [
        ("sensors", None),
        ("hand", "by hand"),
        *((name, "sensed" if "34980" in name else "commanded") for name in SWITCHES),
    ],
)
def test_the_example_recovers_each_antennas_power_and_replays(ports, known):
    with served(MODULE, ports) as (dut, taps):
        hands = Hands()
        record = sweep(MODULE, "bench.toml", RUN, operator=hands)
    assert worst_error_db(dut, record) < 0.1
    assert dut.on == {}
    assert {reading.position_known for reading in labrig.load(RUN).readings} == {known}
    asked_for = [re.search(r"Ant \d", told)[0] for told in hands.told]
    assert asked_for == (["Ant 1", "Ant 2"] if ports == "hand" else [])
    original = judged(RUN)
    replayed = judged(labrig.replay(RUN))
    assert original["verdict"] == "pass"
    assert assumed(original) == ["simulated"]
    assert replayed["points"] == original["points"]
    assert {b"chains 3 Ant 1\n", b"chains 2 Ant 2\n"} <= set(taps["ConsoleFirmware"][0].heard)


def test_the_exhibit_shows_each_antenna_the_total_and_the_gains_working():
    with served(MODULE, "minicircuits"):
        labrig.report(labrig.sweep(MODULE, "bench.toml", only="2.4 GHz"), "exhibit.html")
    page = Path("exhibit.html").read_text("utf-8")
    for words in (
        "Ant 2 (dBm)",
        "Total (dBm)",
        "10 log[sum(10^(G/20))^2 / 2] of 2.7, 3.1 dBi = 5.91 dBi",
        "A:2 (commanded)",
    ):
        assert words in page


def test_sensors_are_read_at_the_same_time():
    declared = device(mimo(span="2412 MHz"))
    with served(declared, "sensors") as (dut, taps):
        both = threading.Barrier(2, timeout=20)

        def answer_once_both_are_asked(message, respond):
            if b"READ" in message and dut.on:
                both.wait()
            return respond(message)

        for tap in taps["VirtualInstrument"]:
            tap.meddle = answer_once_both_are_asked
        assert judged(labrig.sweep(declared, "bench.toml"))["verdict"] == "pass"


def test_the_relay_moves_only_with_the_dut_off_and_once_for_each_antenna():
    with served(MODULE, "minicircuits") as (dut, taps):
        was_on_at_each_move = []

        def watch(message, respond):
            if b"STATE:" in message:
                was_on_at_each_move.append(bool(dut.on))
            return respond(message)

        taps["VirtualSwitch"][0].meddle = watch
        labrig.sweep(MODULE, "bench.toml")
    assert was_on_at_each_move == [False, False]


@posix_only
@pytest.mark.parametrize("ports", ["sensors", "minicircuits", "hand"])
def test_a_resume_after_a_kill_between_two_antennas_of_one_point(ports):
    command = [*LABRIG, "sweep", MODULE, "--bench", "bench.toml", "-o", RUN, "--only", "2.4 GHz"]
    with served(MODULE, ports) as (dut, taps):

        def kill_at_the_second_antenna(message, respond):
            are_both_on = {port for _, port in dut.on} == {"Ant 1", "Ant 2"}
            is_at_the_second = ports == "sensors" or dut.port_asked_for == "Ant 2"
            if b"READ" in message and are_both_on and is_at_the_second:
                process.kill()
                process.wait()
            return respond(message)

        meter = taps["VirtualInstrument"][-1]
        healthy = meter.meddle
        meter.meddle = kill_at_the_second_antenna
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        process.communicate(b"\n\n", timeout=100)
        assert process.returncode == -9
        assert judged(RUN)["verdict"] == "incomplete"
        assert dut.on
        meter.meddle = healthy
        kept = labrig.load(RUN).readings
        assert cli(*command[3:], "--resume", stdin="\n\n").returncode == 0
    record = labrig.load(RUN)
    assert worst_error_db(dut, record) < 0.1
    assert dut.on == {}
    for slot, before in enumerate(kept):
        # Only a worse second visit may take a finished reading's place.
        if before is not None:
            assert record.readings[slot] in (before, record.visits.get(slot))


@pytest.mark.parametrize("switch", SWITCHES)
def test_a_stuck_relay_hides_no_hot_antenna(switch):
    declared = device(mimo())
    with served(declared, switch, stuck=True) as (dut, _):
        dut.true_dbm = lambda point: 7 if point.antenna == "Ant 2" else 5
        document = judged(labrig.sweep(declared, "bench.toml"))
    assert document["verdict"] == "incomplete"
    assert "is not at" in said(document, "unmeasured")


def without_the_antenna_mask():
    """Change the bench file so that the DUT can only key all its antennas at once."""
    text = Path("bench.toml").read_text("utf-8")
    write("bench.toml", text.replace("chains {antenna_mask} {antenna}", "chains 3 {antenna}"))


@pytest.mark.parametrize("has_a_mask", [True, False])
@pytest.mark.parametrize("sticks_after", [1, 8, 11])
def test_a_relay_that_falls_back_part_of_the_way_is_no_clean_pass(sticks_after, has_a_mask):
    declared = device(mimo(tune_up="5±2 dBm"), separation="25 mm")
    with served(declared, "minicircuits") as (dut, taps):
        if not has_a_mask:
            without_the_antenna_mask()
        switch = taps["VirtualSwitch"][0].endpoint
        dut.true_dbm = lambda point: 5.6 if point.antenna == "Ant 1" else 4.4

        def fall_back(done, _):
            if done == 11 + sticks_after:
                switch._actual = dict([switch._wired(1)])

        document = judged(labrig.sweep(declared, "bench.toml", channels="all", progress=fall_back))
    assert document["verdict"] == "incomplete" or "same-port" in assumed(document)


def sagging(dut, power_dbm):
    """Make each keying leave the unit 0.1 dB weaker, as it warms."""
    keyings = []
    key = dut.key

    def key_and_warm(*arguments):
        keyings.append(arguments)
        key(*arguments)

    dut.key = key_and_warm
    dut.true_dbm = lambda point: power_dbm(point) - 0.1 * len(keyings)


@pytest.mark.parametrize(("stuck", "shown_by"), [(True, None), (False, "back to back")])
def test_ports_are_read_back_to_back_so_that_warming_hides_no_stuck_relay(stuck, shown_by):
    declared = device(mimo(tune_up="5±3 dBm"), separation="25 mm")
    with served(declared, "minicircuits", stuck=stuck) as (dut, _):
        without_the_antenna_mask()
        sagging(dut, lambda point: 7 if point.antenna == "Ant 1" else 6)
        labrig.sweep(declared, "bench.toml", output=RUN)
    assert labrig.load(RUN).ports_shown == {"Ant 1": shown_by, "Ant 2": shown_by}
    assert ("same-port" in assumed(judged(RUN))) == stuck
    assert ("same-port" in assumed(judged(labrig.replay(RUN)))) == stuck


def test_a_relay_that_is_freed_before_a_resume_does_not_vouch_for_the_earlier_readings():
    declared = device(mimo(tune_up="5±1 dBm"), separation="25 mm")
    with served(declared, "minicircuits", stuck=True) as (dut, taps):
        dut.true_dbm = lambda point: 5 if point.antenna == "Ant 1" else 7
        with patch("labrig.workflows.evidence.ports.PortCheck.by_keying_one_antenna") as port_check:
            port_check.side_effect = [True, KeyboardInterrupt]
            with pytest.raises(KeyboardInterrupt):
                labrig.sweep(declared, "bench.toml", output=RUN)
        taps["VirtualSwitch"][0].endpoint.stuck = False
        record = labrig.sweep(declared, "bench.toml", output=RUN, resume=True)
    assert [round(reading.power_dbm) for reading in record.readings] == [5, 7] * 3


def test_a_relay_that_sticks_for_one_point_is_no_clean_pass():
    declared = device(mimo(tune_up="5±2 dBm"), separation="25 mm")
    with served(declared, "minicircuits") as (dut, taps):
        without_the_antenna_mask()
        switch = taps["VirtualSwitch"][0].endpoint
        dut.true_dbm = lambda point: 5.6 if point.antenna == "Ant 1" else 3.4

        def fall_back_once(done, _):
            if done in (12, 13):
                switch._actual = dict([switch._wired(done - 11)])

        record = labrig.sweep(declared, "bench.toml", channels="all", progress=fall_back_once)
    assert "same-port" in assumed(judged(record))


def test_warming_does_not_hide_a_cable_that_was_never_moved():
    declared = device(mimo(tune_up="5±3 dBm"), separation="25 mm")
    with served(declared, "hand") as (dut, _):
        write("bench.toml", Path("bench.toml").read_text("utf-8").replace("{antenna_mask} {antenna}", "3 Ant 1"))
        sagging(dut, lambda _: 7)
        record = sweep(declared, "bench.toml", RUN, operator=Hands())
    assert "same-port" in assumed(judged(record))


def test_cooling_while_the_operator_is_asked_does_not_hide_a_cable_that_was_never_moved():
    declared = device(mimo(tune_up="5±3 dBm"), separation="25 mm")
    with served(declared, "hand") as (dut, _):
        write("bench.toml", Path("bench.toml").read_text("utf-8").replace("{antenna_mask} {antenna}", "3 Ant 1"))
        hands = Hands()
        dut.true_dbm = lambda _: 5 + 0.45 * len(hands.told)
        record = sweep(declared, "bench.toml", RUN, operator=hands)
    assert "same-port" in assumed(judged(record))


def test_ctrl_c_checks_the_stop_on_every_sensor():
    declared = device(mimo(), separation="25 mm")
    with served(declared, "sensors") as (dut, _):
        key = dut.key

        def key_and_keep_the_second_antenna_on(*arguments):
            key(*arguments)
            keyed.append(dict(dut.on))

        def press_ctrl_c(done, _):
            if done == 10:
                dut.stuck_on = {key: burst for key, burst in keyed[-1].items() if "Ant 2" in key}
                raise KeyboardInterrupt

        keyed = []
        dut.key = key_and_keep_the_second_antenna_on
        with pytest.raises(BenchError, match="MAY STILL BE TRANSMITTING"):
            labrig.sweep(declared, "bench.toml", channels="all", progress=press_ctrl_c)


@pytest.mark.parametrize("ports", ["minicircuits", "hand"])
def test_well_matched_antennas_are_told_apart_by_keying_one(ports):
    declared = device(mimo(), separation="25 mm")
    with served(declared, ports) as (dut, _):
        dut.true_dbm = lambda point: 5 if ports == "hand" or point.antenna == "Ant 1" else 5.25
        record = sweep(declared, "bench.toml", RUN, operator=Hands())
    assert record.ports_shown == {"Ant 1": "one antenna", "Ant 2": "one antenna"}
    assert assumed(judged(record)) == ["simulated"]


def test_one_sensor_under_two_addresses_is_refused_before_keying():
    declared = device(mimo())
    with served(declared, "sensors") as (_, taps):
        text = Path("bench.toml").read_text("utf-8")
        first, second = re.findall(r"TCPIP0::127.0.0.1::\d+::SOCKET", text)[:2]
        write("bench.toml", text.replace(second, first.replace("127.0.0.1", "localhost")))
        with pytest.raises(InputError, match="are one instrument"):
            labrig.sweep(declared, "bench.toml")
    assert taps["ConsoleFirmware"][0].heard == []


def test_an_overload_is_not_hidden_by_the_other_sensors_fault():
    declared = device(mimo(span="2412 MHz"))
    with served(declared, "sensors") as (dut, taps):
        dut.true_dbm = lambda point: -90 if point.antenna == "Ant 1" else 36
        labrig.sweep(declared, "bench.toml")
    assert sum(message.startswith(b"tx") for message in taps["ConsoleFirmware"][0].heard) == 1


def test_a_dut_that_is_keyed_by_hand_is_off_when_the_relay_moves():
    class Operator:
        def tell(self, message):
            if "off now" in message:
                dut.unkey("hand")
            elif "Key " in message:
                dut.key("hand", labrig.load(declared).points[0])

        def ask(self, question, may_skip=False):
            return ""

    def watch(message, respond):
        if b"STATE:" in message:
            was_on_at_each_move.append(bool(dut.on))
        return respond(message)

    declared = device(mimo(span="2412 MHz"))
    was_on_at_each_move = []
    with served(declared, "minicircuits") as (dut, taps):
        write("bench.toml", Path("bench.toml").read_text("utf-8").partition("[dut.")[0])
        taps["VirtualSwitch"][0].meddle = watch
        # With its floors known, nothing else would make labrig ask for the transmitter to be off.
        with patch("labrig.workflows.loop.port_mover.lacking_a_floor", return_value=[]):
            sweep(declared, "bench.toml", RUN, operator=Operator())
    assert was_on_at_each_move == [False, False]


@pytest.mark.parametrize("job", ["sweep", "doctor", "doctor with a device"])
def test_the_relay_does_not_move_under_a_carrier_that_will_not_stop(job):
    declared = device(mimo())
    arguments = {
        "sweep": ["sweep", declared, "--bench", "bench.toml"],
        "doctor": ["doctor", "bench.toml"],
        "doctor with a device": ["doctor", "bench.toml", "--device", declared],
    }
    with served(declared, "minicircuits") as (dut, taps):
        dut.key("another program", labrig.load(declared).points[0])
        done = cli(*arguments[job])
    assert done.returncode == 3
    assert "MAY STILL BE TRANSMITTING" in " ".join((done.stdout + done.stderr).split())
    assert not any(b"STATE:" in message for message in taps["VirtualSwitch"][0].heard)


def test_doctor_stops_a_dut_that_was_left_on_before_it_moves_the_relay():
    declared = device(mimo())
    with served(declared, "minicircuits") as (dut, taps):
        taps["ConsoleFirmware"][0].respond(b"tx 2412 Wi-Fi 802.11g\n")
        assert dut.on
        assert cli("doctor", "bench.toml", "--device", declared).returncode == 0


def test_a_position_that_is_lost_during_a_reading_voids_it():
    declared = device(mimo(span="2412 MHz"))
    with served(declared, "minicircuits") as (dut, taps):
        taps["VirtualSwitch"][0].meddle = lambda message, respond: b"0\n\r" if dut.on else respond(message)
        assert [reading.power_dbm for reading in labrig.sweep(declared, "bench.toml").readings] == [None, None]
        assert not dut.on


@pytest.mark.parametrize(("stuck", "exit_code"), [(False, 0), (True, 3)])
def test_doctor_checks_every_port(stuck, exit_code):
    with served(device(mimo()), "keysight-34980a", stuck=stuck):
        done = cli("doctor", "bench.toml")
    assert done.returncode == exit_code
    assert "Ant 1 is at" in done.stdout
    assert ("FAULT   Ant 2" in done.stdout) == stuck


def test_a_local_program_as_the_switch():
    declared = device(mimo(span="2412 MHz"))
    write("move.py", "import sys; open('moves', 'a').write(sys.argv[1])")
    with served(declared, "hand") as (dut, _):
        ports = "".join(f'ports."Ant {n}" = {{ position = "p{n}", loss = "0 dB" }}\n' for n in (1, 2))
        switch = f"""[switch]\nselect = ['"{sys.executable}" -S move.py {{position}}']\n{ports}"""
        record = labrig.sweep(declared, write("bench.toml", Path("bench.toml").read_text("utf-8") + switch))
    assert Path("moves").read_text("utf-8") == "p1p2"
    assert worst_error_db(dut, record) < 0.1


@pytest.mark.parametrize(
    ("radios", "change", "cause"),
    [
        ([mimo(), radio()], ('ports."BLE"', 'ports."Other"'), "BLE GFSK needs the port 'BLE'"),
        ([mimo()], ('"A:2"', '"A:1"'), "duplicate position"),
        ([mimo()], ('"A:2"', '"2"'), 'Write it like "A:1"'),
        ([mimo()], ('"A:2"', '"C:2"'), "no position of 'MN=RC-2SP6T"),
        ([mimo(combine="alone")], ('"chains {antenna_mask} {antenna}", ', ""), "nothing tells the DUT which"),
    ],
)
def test_a_bench_that_cannot_reach_every_antenna_is_refused_first(radios, change, cause):
    declared = device(*radios)
    with served(declared, "minicircuits") as (_, taps):
        write("bench.toml", Path("bench.toml").read_text("utf-8").replace(*change))
        with pytest.raises(InputError, match=cause):
            labrig.sweep(declared, "bench.toml")
    assert taps["ConsoleFirmware"][0].heard == []


class Script:
    """A switch whose replies are as recorded from a real unit, or as its manual prints them."""

    def __init__(self, exchange):
        self.replies = dict(exchange)
        self.heard = []

    def frame(self, data):
        return data.find(b"\n") + 1

    def respond(self, message):
        self.heard.append(message)
        return self.replies[message]


@pytest.mark.parametrize(
    ("profile", "position", "exchange"),
    [
        (
            "minicircuits",
            "A:1",
            [
                (b"MN?\r\n", b"\r\nMN=RC-2SP6T-A12\n\r"),
                (b"SP6TA:STATE:1\r\n", b"\r\n1\n\r"),
                (b"SP6TA:STATE?\r\n", b"1\n\r"),
            ],
        ),
        (
            "minicircuits",
            "B:2",
            [(b"MN?\r\n", b"MN=RC-4SPDT-A18\n\r"), (b"SETB=1\r\n", b"1\n\r"), (b"SWPORT?\r\n", b"10\n\r")],
        ),
        (
            "minicircuits",
            "A:3",
            [(b"MN?\r\n", b"MN=RC-1SP4T-A18\n\r"), (b"SETP=4\r\n", b"1\n\r"), (b"SWPORT?\r\n", b"4\n\r")],
        ),
        (
            "keysight-34980a",
            "3201",
            [
                (b"*IDN?\n", b"Agilent Technologies,34980A,MY00000000,2.51-2.43-2.07-1.05\n"),
                (b"*CLS\n", b""),
                (b":ROUT:CHAN:VER ON,(@3201)\n", b""),
                (b":ROUT:CLOS (@3201)\n", b""),
                (b"*OPC?\n", b"1\n"),
                (b":ROUT:CLOS? (@3201)\n", b"1\n"),
                (b":SYST:ERR?\n", b'+0,"No error"\n'),
            ],
        ),
    ],
)
def test_a_switch_by_its_exact_exchange(profile, position, exchange):
    script = Script(exchange)
    with Server() as server:
        text = f'[[instrument]]\naddress = "x"\nloss = "0 dB"\n[switch]\naddress = "{server.on_socket(script)}"\n'
        text += f'profile = "{profile}"\nports.P = {{ position = "{position}", loss = "0 dB" }}'
        switch = ProfileSwitch(read_bench(write("bench.toml", text)).switch, Connector())
        switch.connect()
        switch.select("P")
        assert script.heard == [sent for sent, _ in exchange]
        script.replies = {sent: b"0\n" if b"?" in sent else reply for sent, reply in exchange}
        with pytest.raises(BenchError, match="is not at"):
            switch.confirm("P")
        switch.close()


def test_every_channel_of_a_hot_unit_still_fits_a_person():
    with served(MODULE, "sensors") as (dut, _):
        dut.true_dbm = lambda point: point.tune_up.max_dbm + point.frequency_mhz / 5_000
        labrig.sweep(MODULE, "bench.toml", output=RUN, channels="all")
    brief = cli("check", RUN).stdout.splitlines()
    everything = cli("check", RUN, "--all").stdout.splitlines()
    assert len(brief) < 110
    assert len(everything) > 1000
    first_error = next(line for line in brief if line.startswith("ERROR"))
    assert "6 GHz 802.11ax" in first_error


@posix_only
def test_sim_serve_offers_a_switch_and_a_dut_on_a_pty():
    declared = device(mimo())
    with subprocess.Popen([*LABRIG, "sim", "serve", "--ports", "rs-osp", "--pty"], stdout=subprocess.PIPE) as server:
        try:
            assert b"Wrote sim-bench.toml" in server.stdout.readline()
            assert judged(labrig.sweep(declared, "sim-bench.toml"))["verdict"] == "pass"
        finally:
            server.terminate()
    assert "/dev/" in Path("sim-bench.toml").read_text("utf-8")
