"""Seeded sweeps with one or two faults. For the full campaign: python -m tests.workflows.fault_campaign 10000"""

import json
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import labrig
from labrig.virtual.firmware import ConsoleFirmware, DtmFirmware, HciFirmware
from tests.support import CONSOLE, LABRIG, device, loopback, mimo, radio, wifi

ON_ANY_LINK = ("late reply", "no reply", "garbage", "half a reply", "doubled reply", "one behind", "dropped link")
ON_THE_METER = ("reset", "overload", "stale reply", "restart", "droop", "silent on noise")
FAULTS = (*ON_ANY_LINK, *ON_THE_METER, "refusal", "kept power", "stuck switch", "kill")
BROKEN_PROMISES = ("wrong value accepted", "finished point lost", "incomplete run passed", "transmitter left on")
TIMEOUT_S = 0.15
JOINING = ("keysight-p-series", "keysight-u2020", "rs-nrp-wideband", "agilent-e441x", "rs-nrx")
METERS = (*JOINING, "rs-nrp-z8x", "anritsu-ml249x")
ANALYZERS = ("keysight-x-series", "rs-fsv", "agilent-psa", "rs-fsp")
AVERAGE_ONLY = ("rs-nrp-wideband", "rs-nrp-z8x", "agilent-e441x", "rs-nrx")
CONTROLS = {
    "hci": (HciFirmware, 'control = "hci"', lambda message: b"\x04\x0e\x04\x01" + message[1:3] + b"\x0c"),
    "dtm": (DtmFirmware, 'control = "dtm"', lambda message: b"\x00\x01"),
    "console": (ConsoleFirmware, CONSOLE, lambda message: message.strip() + b"\r\nERROR: busy\r\ndut> "),
}


def declared(rig, detector):
    """Six readings. Two modes share each frequency, or else two antennas do."""
    own = f'detector = "{detector}"'
    if rig == "ble":
        same = {"span": "2402-2406 MHz", "tune_up": "6±3 dBm", "own": own}
        low = radio("Low", extra='settings = { power = "4 dBm" }', **same)
        return low, radio("Full", extra='settings = { phy = "2M" }', **same)
    if rig == "wifi":
        same = {"span": "2412-2422 MHz", "tune_up": "6±3 dBm", "own": own}
        bursts = 'test_duty = "60 %"\ntest_burst = "0.5 ms"'
        return wifi(name="Low", extra=bursts, **same), wifi(name="Full", extra='test_duty = "100 %"', **same)
    return (mimo((0, 0), span="2412-2422 MHz", tune_up="6±3 dBm", own=own),)


def true_dbm(point):
    """Any two readings differ by at least 0.7 dB, so that one on the wrong point shows."""
    is_low = "power" in point.mode.settings or point.mode.radio == "Low" or point.antenna == "Ant 2"
    return 6.3 + 0.7 * point.mode.channels_mhz.index(point.frequency_mhz) - 2.1 * is_low


class Fault:
    """It strikes once a random point is keyed: for one message, a few, or for good."""

    def __init__(self, name, trial, tap):
        self.name, self.trial, self.random, self.bench = name, trial, trial.random, trial.bench
        self.point, self.skip = self.random.randrange(2, 6), self.random.randrange(3)
        self.strikes, self.struck = self.random.choice((1, 1, 1, 2, 3, 5, 1000)), 0
        self.held, self.old_readings = b"", []
        tap.meddle = partial(lambda inner, message, respond: self(message, lambda m: inner(m, respond)), tap.meddle)
        if name == "silent on noise":  # the noise is as loud as a healthy unit
            self.point = self.skip = 0
        elif name == "kept power":  # as another program left it
            self.point = self.skip = 0
            self.strikes = 1
        elif name in ("restart", "droop", "stale reply"):
            self.skip = 0

    def is_due(self):
        self.skip -= self.trial.keyings >= self.point
        return self.skip < 0 and self.struck < self.strikes and not self.trial.is_mended

    def __call__(self, message, respond):
        is_reading = b"READ" in message or b"FETC" in message
        if not self.is_due() or (self.name == "stale reply" and not is_reading):
            reply = respond(message)
            self.old_readings += [reply] * is_reading
            reply, self.held = self.held + reply, b""
            return reply
        self.struck += 1
        if self.name == "refusal":
            return self.trial.refusal(message)
        self.before()
        return self.after(respond(message))

    def before(self):
        bench, dut = self.bench, self.bench.dut
        match self.name:
            case "kill":
                self.strikes = 0
                self.trial.process.kill()
            case "reset":
                bench.instrument.reset()
            case "overload":
                dut.on = {key: burst._replace(power_dbm=60) for key, burst in dut.on.items()}
            case "restart":
                dut.restarts_at = self.random.uniform(0.5, 0.9)
            case "droop":
                dut.droop_db = self.random.uniform(0.3, 1.0)
            case "silent on noise":
                bench.extra_loss_db, self.strikes = 100, 1000
                bench.instrument.physics = bench.instrument.physics | {"noise_dbm": -6.5, "peak_noise_dbm": -6.5}
            case "kept power":
                self.trial.port.endpoint._power_dbm = 4
            case "stuck switch":
                bench.switch.endpoint.stuck = True
            case "dropped link" if self.random.random() < 0.5:
                raise ConnectionError  # before the command takes effect

    def after(self, reply):
        match self.name:
            case "dropped link":
                raise ConnectionError
            case "late reply" if reply:
                time.sleep(TIMEOUT_S * self.random.uniform(1.1, 2.6))
            case "no reply":
                return b""
            case "half a reply":
                return reply[: len(reply) // 2]
            case "doubled reply":
                return 2 * reply
            case "one behind" if reply:
                reply, self.held = self.held, reply
            case "stale reply" if self.old_readings:
                self.old_readings.append(reply)
                return self.random.choice(self.old_readings[-4:-1])
            case "garbage":
                noise = self.random.randbytes(self.random.randrange(1, 24))
                return noise + self.random.choice((b"", b"\n", b"\n" + reply))
        return reply


class Trial:
    def __init__(self, chance, names, rig, bench):
        self.random, self.bench, self.tally = chance, bench, Counter()
        self.keyings, self.reported, self.process, self.is_mended = 0, 0, None, False
        control = chance.choice(["hci", "dtm"] + ["console"] * ("kept power" not in names))
        firmware, keys, self.refusal = CONTROLS[control if rig == "ble" else "console"]
        keys = keys.replace('start = ["', 'start = ["chains {antenna_mask} {antenna}", "') if rig == "mimo" else keys
        pty = "dropped link" not in names and chance.random() < 0.5
        self.port = bench.add_dut(rig.replace("mimo", "wifi"), firmware, f'{keys}\ntimeout = "{TIMEOUT_S} s"', pty=pty)
        self.port.meddle = self.count_keyings
        links = [self.port, bench.meter]
        if rig == "mimo":
            links.append(bench.add_switch("keysight-34980a", f'timeout = "{2 * TIMEOUT_S} s"'))
        bench.dut.true_dbm, self.physics = true_dbm, bench.instrument.physics
        places = {"refusal": self.port, "kept power": self.port} | dict.fromkeys(ON_THE_METER, bench.meter)
        self.faults = [Fault(name, self, places.get(name) or chance.choice(links)) for name in names]

    def count_keyings(self, message, respond):
        was_on, reply = bool(self.bench.dut.on), respond(message)
        self.keyings += bool(self.bench.dut.on) and not was_on
        return reply

    def mend(self):
        """The bench is put right before the resume."""
        bench, self.is_mended = self.bench, True
        time.sleep(6 * TIMEOUT_S * any(fault.name == "late reply" for fault in self.faults))
        bench.dut.droop_db, bench.dut.restarts_at, bench.extra_loss_db = 0, None, 0
        bench.instrument.physics = self.physics
        if bench.switch:
            bench.switch.endpoint.stuck = False
        for fault in self.faults:
            fault.held = b""
        bench.text = bench.text.replace(f'"{TIMEOUT_S} s"', '"2 s"').replace(f'"{2 * TIMEOUT_S} s"', '"10 s"')

    def sweep(self, run):
        """Returns whether the user was told that the DUT may be on."""
        if any(fault.name == "kill" for fault in self.faults):
            options = ["--bench", self.bench.file(), "-o", run, "--channels", "all"]
            command = [*LABRIG, "sweep", self.bench.device_path, *options]
            self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            self.process.wait(100)
            self.reported = self.keyings - 1 if len(self.faults) == 1 else 0  # those before the one that was keyed
            return True  # a killed process can do nothing; its resume is checked instead
        try:
            self.bench.sweep(output=run, channels="all", progress=lambda done, _: setattr(self, "reported", done))
        except labrig.BenchError as error:
            return "MAY STILL BE TRANSMITTING" in str(error) or "could not be stopped" in str(error)
        return False

    def audit(self, run, announced, tolerance_db):
        record = labrig.load(run)
        good = [reading is not None and not reading.fault for reading in record.readings]
        self.tally["readings checked"] += sum(good)
        self.tally["wrong value accepted"] += sum(error > tolerance_db for error in self.bench.errors_db(record))
        self.tally["finished point lost"] += max(self.reported - sum(map(bool, record.readings)), 0)
        self.tally["incomplete run passed"] += not all(good) and labrig.evaluate(record).verdict == "pass"
        self.tally["transmitter left on"] += bool(self.bench.dut.on) and not announced
        return record


def choose(chance, names, family):
    """A rig, an instrument and a detector on which these faults can happen."""
    rig = "mimo" if "stuck switch" in names else "ble" if "kept power" in names else None
    rig = rig or chance.choice(("ble", "wifi", "mimo"))
    # A stale reply takes the place of a whole joined one. A sag within one look is a true reading of a lower power.
    families = JOINING if "stale reply" in names else METERS if "droop" in names else (*METERS, *ANALYZERS)
    family = family or chance.choice(families)
    has_peak = family not in AVERAGE_ONLY and "droop" not in names and (rig == "ble" or family in METERS)
    return rig, family, chance.choice(("peak", "average")) if has_peak else "average"


def trial(seed, names=None, family=None):
    chance = random.Random(seed)
    names = names or [FAULTS[seed % len(FAULTS)], *[chance.choice(FAULTS[:-1])] * (seed % 3 == 2)]
    rig, family, detector = choose(chance, names, family)
    tolerance_db = 0.3 if family in ANALYZERS else 0.2 if detector == "peak" else 0.1  # a peak sensor's noise lifts
    with tempfile.TemporaryDirectory() as folder:
        path = device(*declared(rig, detector), separation="40 mm", name=Path(folder, "device.toml"))
        run = Path(folder, "run.jsonl")
        with loopback(path, family, f'timeout = "{2 * TIMEOUT_S} s"') as bench:
            one = Trial(chance, names, rig, bench)
            announced = one.sweep(run)
            struck = {fault.name for fault in one.faults if fault.struck}
            if not run.exists() or not struck:
                return Counter({"the fault never struck": 1})
            first = one.audit(run, announced, tolerance_db)
            one.mend()
            one.reported = len(first.points)
            try:
                bench.sweep(output=run, resume=True)
            except labrig.BenchError:
                one.reported = 0
            second = one.audit(run, announced=not one.reported, tolerance_db=tolerance_db)
            kept = zip(first.readings, second.readings, strict=True)
            one.tally["finished point lost"] += sum(bool(a and not a.fault and a != b) for a, b in kept)
            one.tally["passed after resume"] += labrig.evaluate(second).verdict == "pass"
        one.tally.update(["faulted sweeps", f"rig: {rig}", f"faults at once: {len(struck)}"])
        one.tally.update(f"fault: {name}" for name in struck)
        return one.tally


if __name__ == "__main__":
    total = Counter(dict.fromkeys(BROKEN_PROMISES, 0))
    with ProcessPoolExecutor(12) as pool:  # a trial mostly waits
        for seed, tally in enumerate(pool.map(trial, range(int(sys.argv[1])))):
            total.update(tally)
            if (
                any(tally[promise] for promise in BROKEN_PROMISES)
                or tally["faulted sweeps"] > tally["passed after resume"]
            ):
                print(f"seed {seed}: {dict(+tally)}", flush=True)
    print(json.dumps(dict(sorted(total.items())), indent=1))
    sys.exit(any(total[promise] for promise in BROKEN_PROMISES))
