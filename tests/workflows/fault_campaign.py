"""Seeded sweeps with one or two faults. For the full campaign: python -m tests.workflows.fault_campaign 10400"""

import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest.mock import patch

import labrig
from labrig.virtual.clock import VirtualClock
from labrig.virtual.firmware import ConsoleFirmware, DtmFirmware, HciFirmware
from tests.support import CONSOLE, LABRIG, device, loopback, mimo, radio, wifi
from tests.workflows.faults import (
    FAULTS,
    FOUND_LATER,
    ON_THE_DUT,
    ON_THE_METER,
    ON_THE_SWITCH,
    SIGNALS,
    TIMEOUT_S,
    Fault,
)

BROKEN_PROMISES = ("wrong value accepted", "finished point lost", "incomplete run passed", "transmitter left on")
# A pass with one of these says that its readings may be of another channel or port, so it accepts none of them.
DOUBTS = {"same-commands", "same-port"}

WITH_A_RELATIVE_KEY = ("keysight-p-series", "keysight-u2020", "agilent-e441x")
JOINING = (*WITH_A_RELATIVE_KEY, "rs-nrp-wideband", "rs-nrx")
METERS = (*JOINING, "rs-nrp-z8x", "anritsu-ml249x")
ANALYZERS = ("keysight-x-series", "rs-fsv", "agilent-psa", "rs-fsp")
AVERAGE_ONLY = ("rs-nrp-wideband", "rs-nrp-z8x", "agilent-e441x", "rs-nrx")
# Each control's firmware, its keys in the bench file, and how that firmware refuses a message.
CONTROLS = {
    "hci": (HciFirmware, 'control = "hci"', lambda message: b"\x04\x0e\x04\x01" + message[1:3] + b"\x0c"),
    "dtm": (DtmFirmware, 'control = "dtm"', lambda message: b"\x00\x01"),
    "console": (ConsoleFirmware, CONSOLE, lambda message: message.strip() + b"\r\nERROR: busy\r\ndut> "),
}


def declared(rig, detector):
    """Return the radios of a rig. It has six readings: two modes share each frequency, or else two antennas do."""
    detector_key = f'detector = "{detector}"'
    if rig == "ble":
        same = {"span": "2402-2406 MHz", "tune_up": "6±3 dBm", "own": detector_key}
        low = radio("Low", extra='settings = { power = "4 dBm" }', **same)
        return low, radio("Full", extra='settings = { phy = "2M" }', **same)
    if rig == "wifi":
        same = {"span": "2412-2422 MHz", "tune_up": "6±3 dBm", "own": detector_key}
        bursts = 'test_duty = "60 %"\ntest_burst = "0.5 ms"'
        return wifi(name="Low", extra=bursts, **same), wifi(name="Full", extra='test_duty = "100 %"', **same)
    return (mimo((0, 0), span="2412-2422 MHz", tune_up="6±3 dBm", own=detector_key),)


def true_dbm(point):
    """Return a point's power. Any two differ by at least 0.7 dB, so that a reading of the wrong point shows."""
    is_low = "power" in point.mode.settings or point.mode.radio == "Low" or point.antenna == "Ant 2"
    return 6.3 + 0.7 * point.mode.channels_mhz.index(point.frequency_mhz) - (2.1 if is_low else 0.0)


class Trial:
    """One bench with its faults. labrig's waits pass on `clock`, so that a busy machine does not lengthen them."""

    def __init__(self, chance, names, rig, bench, run):
        self.random = chance
        self.names = names
        self.bench = bench
        self.run = run
        self.tally = Counter()
        self.clock = VirtualClock()
        self.keyings = 0
        self.keying_commands = set()
        self.keyed_at = 0.0
        self.reported = 0
        self.process = None
        self.is_repaired = False
        self.physics = bench.instrument.physics
        bench.dut.true_dbm = true_dbm
        self.port = self._add_dut(rig)
        links = [self.port, bench.meter]
        if rig == "mimo":
            switch = "minicircuits" if "stuck unsensed switch" in names else "keysight-34980a"
            links.append(bench.add_switch(switch, f'timeout = "{2 * TIMEOUT_S} s"'))
        places = dict.fromkeys((*ON_THE_DUT, "stuck unsensed switch"), self.port)
        places |= dict.fromkeys(ON_THE_METER, bench.meter)
        self.faults = [Fault(name, self, places.get(name) or chance.choice(links)) for name in names]

    def _add_dut(self, rig):
        control = "console"
        if rig == "ble":
            control = self.random.choice(["hci", "dtm"] if "kept power" in self.names else list(CONTROLS))
        firmware, keys, self.refusal = CONTROLS[control]
        if rig == "mimo":
            mask = self.random.choice(["{antenna_mask}", "3"])
            keys = keys.replace('start = ["', f'start = ["chains {mask} {{antenna}}", "')
        if "channel not sent" in self.names:
            keys = keys.replace("{frequency_mhz}", "2412")
        pty = "dropped link" not in self.names and self.random.random() < 0.5 and os.name == "posix"
        kind = "ble" if rig == "ble" else "wifi"
        port = self.bench.add_dut(kind, firmware, f'{keys}\ntimeout = "{TIMEOUT_S} s"', pty=pty)
        port.meddle = self._count_keyings
        return port

    def _count_keyings(self, message, respond):
        was_on = bool(self.bench.dut.on)
        reply = respond(message)
        if self.bench.dut.on and not was_on:
            self.keyings += 1
            self.keying_commands.add(message)
            self.keyed_at = self.clock.now()
        return reply

    def seconds_since_keying(self):
        """Return the modelled time since the DUT was last keyed."""
        return self.clock.now() - self.keyed_at

    def repair(self):
        """Put the bench right before the resume. A slow DUT stays slow."""
        bench = self.bench
        self.is_repaired = True
        if "late reply" in self.names:
            time.sleep(6 * TIMEOUT_S)
        bench.dut.droop_db = 0
        bench.dut.restarts_at = None
        bench.dut.stuck_on = {}
        bench.extra_loss_db = 0
        bench.instrument.physics = self.physics
        if bench.switch:
            bench.switch.endpoint.stuck = False
        for fault in self.faults:
            fault.held = b""
        bench.text = bench.text.replace(f'"{TIMEOUT_S} s"', '"2 s"').replace(f'"{2 * TIMEOUT_S} s"', '"10 s"')
        bench.text = bench.text.replace("tx 2412", "tx {frequency_mhz}")

    def sweep(self, **options):
        """Sweep in this process. Return whether the user was told that the DUT may be on."""
        try:
            with patch("labrig.drivers.link.Clock", return_value=self.clock):
                record = self.bench.sweep(output=self.run, progress=self._note_progress, **options)
        except labrig.BenchError as error:
            return is_a_warning_of_the_transmitter(str(error))
        return is_a_warning_of_the_transmitter(record.ending_reason or "")

    def _note_progress(self, done, _):
        self.reported = done

    def sweep_in_a_process(self):
        """Sweep in a process that a signal may end. Return whether a DUT that is still on is excused."""
        options = ["--bench", self.bench.file(), "-o", self.run, "--channels", "all"]
        self.process = subprocess.Popen(
            [*LABRIG, "sweep", self.bench.device_path, *options],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGTSTP, signal.SIG_DFL),
        )
        try:
            said, _ = self.process.communicate(timeout=100)
        finally:
            self.process.kill()
        # The points before the last one that was keyed are finished. A retry is no new point, and nor is a visit.
        if len(self.faults) == 1:
            self.reported = min(len(self.keying_commands) - 1, 3)
        # A killed process can do nothing, so there the transmitter is checked after the resume.
        return self.process.returncode == -signal.SIGKILL or is_a_warning_of_the_transmitter(" ".join(said.split()))

    def audit(self, *, is_announced, tolerance_db):
        """Count the promises that the run on the disk breaks, and return it."""
        record = labrig.load(self.run)
        result = labrig.evaluate(record)
        errors_db = self.bench.errors_db(record)
        is_doubted = any(assumption.code in DOUBTS for assumption in result.assumptions)
        is_complete = len(errors_db) == len(record.points) and record.ending == "complete"
        is_unproven = not is_complete and any(name in FOUND_LATER for name in self.names)
        if is_doubted:
            self.tally["runs that name a doubt"] += 1
        elif not is_unproven:
            self.tally["readings checked"] += len(errors_db)
            self.tally["wrong value accepted"] += sum(error_db > tolerance_db for error_db in errors_db)
        self.tally["finished point lost"] += max(self.reported - sum(map(bool, record.readings)), 0)
        self.tally["incomplete run passed"] += not is_complete and result.verdict == "pass"
        is_on = self.bench.dut.on or self.bench.dut.stuck_on
        self.tally["transmitter left on"] += bool(is_on) and not is_announced
        return record


def is_a_warning_of_the_transmitter(text):
    """Say whether this text tells the user that the DUT may be on."""
    return any(words in text for words in ("MAY STILL BE TRANSMITTING", "could not be stopped", "check that it is off"))


def choose_faults(seed, chance):
    """Return one fault, and for every third round of seeds a second one that can happen beside it."""
    first = FAULTS[seed % len(FAULTS)]
    second = chance.choice([name for name in FAULTS if name not in SIGNALS])
    names = {first, second}
    needs_ble_and_wifi = "kept power" in names and names & {*ON_THE_SWITCH, "channel not sent"}
    # The slow DUT's clock is in this process. A process that is killed cannot put its run file back.
    needs_this_process = first in SIGNALS and second in ("slow rise", "run file replaced")
    is_third_round = (seed // len(FAULTS)) % 3 == 2
    if not is_third_round or needs_ble_and_wifi or needs_this_process:
        return [first]
    return [first, second]


def choose_bench(chance, names, family):
    """Return a rig, an instrument and a detector on which these faults can happen."""
    rigs = ("ble", "wifi", "mimo")
    if any(name in ON_THE_SWITCH for name in names):
        rigs = ("mimo",)
    elif "kept power" in names:
        rigs = ("ble",)
    elif "channel not sent" in names:
        rigs = ("wifi", "mimo")
    families = (*METERS, *ANALYZERS)
    if "setting changed" in names:
        families = WITH_A_RELATIVE_KEY
    elif "stale reply" in names:  # It takes the place of a whole joined reply.
        families = JOINING
    elif "droop" in names:  # A sag within an analyzer's one look is a true reading of a lower power.
        families = METERS
    rig = chance.choice(rigs)
    family = family or chance.choice(families)
    has_peak = family not in AVERAGE_ONLY and "droop" not in names and (rig == "ble" or family in METERS)
    detector = chance.choice(("peak", "average")) if has_peak else "average"
    return rig, family, detector


def trial(seed, names=None, family=None):
    """Sweep with faults, audit the run, resume it on a repaired bench, and audit it again. Return the counts."""
    chance = random.Random(seed)
    names = names or choose_faults(seed, chance)
    rig, family, detector = choose_bench(chance, names, family)
    tolerance_db = 0.2 if detector == "peak" else 0.1  # A peak sensor's noise lifts its readings.
    if family in ANALYZERS:
        tolerance_db = 0.3
    with tempfile.TemporaryDirectory() as folder:
        path = device(*declared(rig, detector), separation="40 mm", name=Path(folder, "device.toml"))
        with loopback(path, family, f'timeout = "{2 * TIMEOUT_S} s"') as bench:
            faulted = Trial(chance, names, rig, bench, Path(folder, "run.jsonl"))
            is_announced = faulted.sweep_in_a_process() if names[0] in SIGNALS else faulted.sweep(channels="all")
            struck = {fault.name for fault in faulted.faults if fault.struck}
            if not faulted.run.exists() or not struck:
                return Counter({"the fault never struck": 1})
            faulted.audit(is_announced=is_announced, tolerance_db=tolerance_db)
            lines_before = faulted.run.read_bytes().rpartition(b"\n")[0]
            faulted.repair()
            is_announced = faulted.sweep(resume=True)
            resumed = faulted.audit(is_announced=is_announced, tolerance_db=tolerance_db)
            faulted.tally["finished point lost"] += not faulted.run.read_bytes().startswith(lines_before)
            faulted.tally["passed after resume"] += labrig.evaluate(resumed).verdict == "pass"
    faulted.tally.update(["faulted sweeps", f"rig: {rig}", f"faults at once: {len(struck)}"])
    faulted.tally.update(f"fault: {name}" for name in struck)
    return faulted.tally


def main(count, first=0):
    """Run `count` trials from the seed `first`, and print the totals. Return whether any promise was broken."""
    total = Counter(dict.fromkeys(BROKEN_PROMISES, 0))
    seeds = range(first, first + count)
    with ProcessPoolExecutor(12) as pool:  # A trial mostly waits.
        for seed, tally in zip(seeds, pool.map(trial, seeds), strict=True):
            total.update(tally)
            is_broken = any(tally[promise] for promise in BROKEN_PROMISES)
            if is_broken or tally["faulted sweeps"] > tally["passed after resume"]:
                print(f"seed {seed}: {dict(+tally)}", flush=True)
    print(json.dumps(dict(sorted(total.items())), indent=1))
    return any(total[promise] for promise in BROKEN_PROMISES)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
