"""The 2x2 example on every channel, in modelled time, and how much of that the evidence takes."""

import time
from statistics import median

import labrig
from labrig.files.bench_file import read_bench
from labrig.files.device_file import read_device
from labrig.virtual.dut import VirtualDut
from labrig.workflows.estimate import rehearse, twin
from labrig.workflows.sweep import plan
from tests.support import CONSOLE, MODULE, device, mimo, served, write

SENSOR = '[[instrument]]\naddress = "{0}"\nprofile = "keysight-p-series"\nloss = "6 dB"\nantenna = "{0}"\n'
ANALYZER = (
    '[[instrument]]\naddress = "A"\nprofile = "keysight-x-series"\nloss = "10 dB"\n'
    '[switch]\nselect = ["x {position}"]\n'
    'ports = { "Ant 1" = { position = "1", loss = "0 dB" }, "Ant 2" = { position = "2", loss = "0 dB" } }\n'
)
BENCHES = {"keysight-p-series": SENSOR.format("Ant 1") + SENSOR.format("Ant 2"), "keysight-x-series": ANALYZER}
EVIDENCE = ("checking", "revisiting")


def example(family, seed, settle="20 ms"):
    """Return the modelled seconds by job, and the worst error in dB."""
    console = CONSOLE.replace('start = ["', 'start = ["chains {antenna_mask} {antenna}", "')
    duts = f'[dut.ble]\ncontrol = "hci"\naddress = "COM1"\nsettle = "{settle}"\n'
    duts += f'[dut.wifi]\naddress = "COM2"\nsettle = "{settle}"\n{console}'
    dut = VirtualDut(read_device(MODULE))
    live = twin(read_bench(write("twin.toml", BENCHES[family] + duts)), dut, seed)
    record = rehearse(plan(dut.device, "all", None, None), live)
    pairs = zip(record.points, record.readings, strict=True)
    return record.seconds, max(abs(reading.power_dbm - dut.true_dbm(point)) for point, reading in pairs)


def evidence_share(seconds):
    """Return what the evidence adds, as a share of the rest."""
    evidence_s = sum(seconds.get(job, 0.0) for job in EVIDENCE)
    return evidence_s / (sum(seconds.values()) - evidence_s)


def modelled():
    for family, most_db in (("keysight-p-series", 0.1), ("keysight-x-series", 0.3)):
        for settle in ("20 ms", "200 ms"):
            seconds, error_db = example(family, seed=1, settle=settle)
            share = evidence_share(seconds)
            name = f"2x2 example, {family}, settle {settle}"
            yield f"{name}: {sum(seconds.values()):.1f} s; the evidence adds {share:.1%} (at most 10%)", share <= 0.1
            yield f"{name}: within {error_db:.2f} dB (at most {most_db})", error_db <= most_db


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
