"""The 2x2 example on every channel, in modelled time: today's loop against the settings of release dccc7d7."""

import time
from statistics import median

import labrig
from labrig.files.bench_file import read_bench
from labrig.files.device_file import read_device
from labrig.model.plan import transmissions
from labrig.virtual.clock import VirtualClock
from labrig.virtual.dut import VirtualDut
from labrig.virtual.instrument import VirtualInstrument
from labrig.virtual.physics import Measuring
from labrig.virtual.timing import DUT_COMMAND_S
from labrig.workflows.estimate import rehearse, twin
from labrig.workflows.sweep import plan
from tests.support import CONSOLE, MODULE, device, mimo, served, write

DUTS = f'[dut.ble]\ncontrol = "hci"\naddress = "COM1"\n[dut.wifi]\naddress = "COM2"\n{CONSOLE}'
SENSOR = '[[instrument]]\naddress = "{0}"\nprofile = "keysight-p-series"\nloss = "6 dB"\nantenna = "{0}"\n'
ANALYZER = (
    '[[instrument]]\naddress = "A"\nprofile = "keysight-x-series"\nloss = "10 dB"\n'
    '[switch]\nselect = ["x {position}"]\n'
    'ports = { "Ant 1" = { position = "1", loss = "0 dB" }, "Ant 2" = { position = "2", loss = "0 dB" } }\n'
)
BENCHES = {"keysight-p-series": SENSOR.format("Ant 1") + SENSOR.format("Ant 2"), "keysight-x-series": ANALYZER}


def today(family, seed):
    """The modelled seconds, and the worst error in dB."""
    dut = VirtualDut(read_device(MODULE))
    live = twin(read_bench(write("twin.toml", BENCHES[family] + DUTS)), dut, seed)
    record = rehearse(plan(dut.device, "all", None, None), live)
    pairs = zip(record.points, record.readings, strict=True)
    return sum(record.seconds.values()), max(abs(reading.power_dbm - dut.true_dbm(point)) for point, reading in pairs)


def released_meter(mode):
    if mode.detector == "peak":
        return [":TRIG:SOUR IMM;:SENS1:AVER:STAT OFF;:SENS1:SWE1:OFFS:TIME 0;:SENS1:SWE1:TIME 0.1;:READ1?"]
    gate = f":SENS1:SWE1:OFFS:TIME {0.1 * mode.test_burst_s};:SENS1:SWE1:TIME {0.8 * mode.test_burst_s}"
    return [f":TRIG:SOUR INT1;:TRIG:SEQ:LEV -20;:SENS1:AVER:STAT ON;:SENS1:AVER:COUN 8;{gate};:READ1?"]


def released_analyzer(mode):
    sweep = ["*OPC?", ":INIT:IMM;*OPC?", ":TRAC:DATA? TRACE1"]
    band = ":FREQ:SPAN 30e6;:SWE:TIME:AUTO ON;:AVER:COUN 200"
    if mode.detector == "peak":
        return [f"{band};:DET:TRAC POS;:TRAC1:TYPE MAXH", *sweep]
    zooms = (0.1, 2.1 * mode.test_burst_s / mode.test_duty)
    timing = [
        command for s in zooms for command in (f":FREQ:SPAN 0;:SWE:TIME {s};:DET:TRAC POS;:TRAC1:TYPE WRIT", *sweep)
    ]
    return [*timing, f"{band};:DET:TRAC AVER;:AVER:TYPE RMS;:TRAC1:TYPE AVER", *sweep]


def released(family):
    """On the same simulator. It is granted two sensors at once, a retune within the settling, and a free switch."""
    dut, clock, is_a_meter = VirtualDut(read_device(MODULE)), VirtualClock(), "p-series" in family
    instrument = VirtualInstrument(family, Measuring(dut.seen_through(lambda _: 6.0), None))
    instrument.clock, points = clock, plan(dut.device, "all", None, None).points
    for point in [points[span.start] for span in transmissions(points)] if is_a_meter else points:
        dut.key("script", point)
        clock.sleep(0.2 + 2 * DUT_COMMAND_S)
        for command in (released_meter if is_a_meter else released_analyzer)(point.mode):
            instrument.respond(command.encode())
    assert instrument.respond(b":SYST:ERR?").startswith(b"+0")
    return clock.now()


def modelled():
    for family, share, most_db in (("keysight-p-series", 1 / 3, 0.1), ("keysight-x-series", 1 / 2, 0.3)):
        (seconds, error_db), before = today(family, seed=1), released(family)
        figure = f"{seconds:.0f} s against {before:.0f} s, {seconds / before:.2f} x (at most {share:.2f})"
        yield f"2x2 example, {family}: {figure}", seconds <= share * before
        yield f"2x2 example, {family}: within {error_db:.2f} dB (at most {most_db})", error_db <= most_db


def two_sensors():
    """In real time, each reading taking 50 ms."""

    def seconds(gains):
        declared = device(mimo(gains, span="5180-5825 MHz"), separation="20 cm", top='rules = ["fcc-mpe"]')
        with served(declared, "sensors") as (_, taps):
            for tap in taps["VirtualInstrument"]:
                tap.meddle = lambda message, respond: (time.sleep(0.05 * (b"READ" in message)), respond(message))[1]
            return sum(labrig.sweep(declared, "bench.toml", channels="all").seconds.values())

    ratio = median(seconds((3, 4)) / seconds((3,)) for _ in range(3))
    yield f"two antennas on two sensors: {ratio:.2f} x one (at most 1.1)", ratio <= 1.1
