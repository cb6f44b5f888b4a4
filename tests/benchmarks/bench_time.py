"""The time at the bench: what the evidence adds to a sweep of the 2x2 example, and what a second sensor adds."""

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
EVIDENCE_JOBS = ("checking", "revisiting")


def example(family, seed, settle="20 ms"):
    """Sweep every channel of the 2x2 example. Return the modelled seconds by job, and the worst error in dB."""
    console = CONSOLE.replace('start = ["', 'start = ["chains {antenna_mask} {antenna}", "')
    dut_tables = f'[dut.ble]\ncontrol = "hci"\naddress = "COM1"\nsettle = "{settle}"\n'
    dut_tables += f'[dut.wifi]\naddress = "COM2"\nsettle = "{settle}"\n{console}'
    dut = VirtualDut(read_device(MODULE))
    bench = read_bench(write("twin.toml", BENCHES[family] + dut_tables))
    live = twin(bench, dut, seed)
    record = rehearse(plan(dut.device, "all", None, None), live)
    pairs = zip(record.points, record.readings, strict=True)
    errors_db = [abs(reading.power_dbm - dut.true_dbm(point)) for point, reading in pairs]
    return record.seconds, max(errors_db)


def evidence_share(seconds):
    """Return what the evidence adds, as a share of the rest."""
    evidence_s = sum(seconds.get(job, 0.0) for job in EVIDENCE_JOBS)
    return evidence_s / (sum(seconds.values()) - evidence_s)


def modelled():
    """Yield the modelled time and the worst error of the example, on meters and on an analyzer."""
    for family, most_db in (("keysight-p-series", 0.1), ("keysight-x-series", 0.3)):
        for settle in ("20 ms", "200 ms"):
            seconds, error_db = example(family, seed=1, settle=settle)
            share = evidence_share(seconds)
            name = f"2x2 example, {family}, settle {settle}"
            yield f"{name}: {sum(seconds.values()):.1f} s; the evidence adds {share:.1%} (at most 10%)", share <= 0.1
            yield f"{name}: within {error_db:.2f} dB (at most {most_db})", error_db <= most_db


def two_sensors():
    """Yield how much longer two antennas on two sensors take than one antenna, in real time."""
    ratio = median(sweep_on_sensors_s(gains_dbi=(3, 4)) / sweep_on_sensors_s(gains_dbi=(3,)) for _ in range(3))
    yield f"two antennas on two sensors: {ratio:.2f} x one (at most 1.1)", ratio <= 1.1


def sweep_on_sensors_s(gains_dbi):
    """Return the time of a sweep with a sensor on each antenna."""
    declared = device(mimo(gains_dbi, span="5180-5825 MHz"), separation="20 cm", top='rules = ["fcc-mpe"]')
    with served(declared, "sensors") as (_, taps):
        for tap in taps["VirtualInstrument"]:
            tap.meddle = read_in_50_ms
        record = labrig.sweep(declared, "bench.toml", channels="all")
    return sum(record.seconds.values())


def read_in_50_ms(message, respond):
    """Answer a message, and take 50 ms for it if it asks for a reading."""
    if b"READ" in message:
        time.sleep(0.05)
    return respond(message)
