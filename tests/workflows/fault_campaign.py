"""Seeded sweeps with faults at the transport. For the full campaign: python -m tests.workflows.fault_campaign 1200"""

import json
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import labrig
from labrig.virtual.firmware import ConsoleFirmware, DtmFirmware, HciFirmware
from tests.support import CONSOLE, LABRIG, device, loopback, radio

FAULTS = ("late reply", "no reply", "garbage", "half a reply", "dropped link", "reset", "overload", "refusal", "kill")
BROKEN_PROMISES = ("wrong value accepted", "finished point lost", "incomplete run passed", "transmitter left on")
TIMEOUT_S = 0.15
FAMILIES = (
    "keysight-p-series",
    "keysight-u2020",
    "rs-nrp-wideband",
    "rs-nrp-z8x",
    "anritsu-ml249x",
    "keysight-x-series",
    "rs-fsv",
)
CONTROLS = {
    "hci": (HciFirmware, 'control = "hci"', lambda message: b"\x04\x0e\x04\x01" + message[1:3] + b"\x0c"),
    "dtm": (DtmFirmware, 'control = "dtm"', lambda message: b"\x00\x01"),
    "console": (ConsoleFirmware, CONSOLE, lambda message: message.strip() + b"\r\nERROR: busy\r\ndut> "),
}


class Trial:
    """One sweep of five channels, 0.7 dB apart in true power, so that a reading on the wrong one shows."""

    def __init__(self, seed, bench):
        self.random, self.bench, self.tally = random.Random(seed), bench, Counter()
        self.fault = FAULTS[seed % len(FAULTS)]
        name = self.random.choice(list(CONTROLS))
        firmware, keys, self.refusal = CONTROLS[name]
        pty = self.fault != "dropped link" and self.random.random() < 0.5
        self.port = bench.add_dut("ble", firmware, f'{keys}\ntimeout = "{TIMEOUT_S} s"', pty=pty)
        bench.dut.true_dbm = lambda point: 4 + 0.35 * (point.frequency_mhz - 2402)
        on_dut = self.fault == "refusal" or (self.fault not in ("reset", "overload") and self.random.random() < 0.5)
        # It strikes during a random point, for one message, a few, or for good.
        self.point, self.skip = self.random.randrange(1, 4), self.random.randrange(2)
        self.strikes = self.random.choice((1, 1, 1, 2, 3, 5, 1000))
        self.reported, self.process = 0, None
        (self.port if on_dut else bench.meter).meddle = self.meddle

    def due(self):
        reached = any(burst.frequency_mhz >= 2402 + 2 * self.point for burst in list(self.bench.dut.on.values()))
        if reached or self.tally["strikes"] or self.skip < 0:
            self.skip -= 1
        return self.skip < 0 and self.tally["strikes"] < self.strikes

    def meddle(self, message, respond):
        if not self.due():
            return respond(message)
        self.tally["strikes"] += 1
        if self.fault == "kill":
            self.strikes = 0
            self.process.kill()
        elif self.fault == "refusal":
            return self.refusal(message)
        elif self.fault == "reset":
            self.bench.instrument.reset()
        elif self.fault == "overload":
            self.bench.dut.on = {key: burst._replace(power_dbm=60) for key, burst in self.bench.dut.on.items()}
        elif self.fault == "dropped link" and self.random.random() < 0.5:
            raise ConnectionError  # before the command takes effect
        reply = respond(message)
        if self.fault == "dropped link":
            raise ConnectionError
        if self.fault == "late reply" and reply:
            time.sleep(TIMEOUT_S * self.random.uniform(1.1, 2.6))
        garbage = self.random.randbytes(self.random.randrange(1, 24)) + self.random.choice((b"", b"\n", b"\n" + reply))
        return {"no reply": b"", "half a reply": reply[: len(reply) // 2], "garbage": garbage}.get(self.fault, reply)

    def sweep(self, run):
        """Returns whether the user was told that the DUT may be on."""
        if self.fault == "kill":
            command = [
                *LABRIG,
                "sweep",
                self.bench.device_path,
                "--bench",
                self.bench.file(),
                "-o",
                run,
                "--channels",
                "all",
            ]
            self.process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            self.process.wait(100)
            self.reported = self.point if self.tally["strikes"] else 0  # the points before the one that was keyed
            return True  # a killed process can do nothing; its resume is checked instead
        try:
            self.bench.sweep(output=run, channels="all", progress=lambda done, _: setattr(self, "reported", done))
        except labrig.BenchError as error:
            return "MAY STILL BE TRANSMITTING" in str(error)
        return False

    def audit(self, run, announced):
        record = labrig.load(run)
        tolerance_db = 0.01 if "meter" in (record.readings[0].method or "meter") else 0.3
        good = [reading is not None and reading.power_dbm is not None for reading in record.readings]
        self.tally["readings checked"] += sum(good)
        self.tally["wrong value accepted"] += sum(error > tolerance_db for error in self.bench.errors_db(record))
        self.tally["finished point lost"] += record.readings[: self.reported].count(None)
        self.tally["incomplete run passed"] += not all(good) and labrig.evaluate(record).verdict != "incomplete"
        self.tally["transmitter left on"] += bool(self.bench.dut.on) and not announced
        return record


def trial(seed):
    with tempfile.TemporaryDirectory() as folder:
        own = f'detector = "{("peak", "average")[seed // len(FAULTS) % 2]}"'
        declared = device(radio(span="2402-2410 MHz", tune_up="6±3 dBm", own=own), name=Path(folder, "device.toml"))
        run = Path(folder, "run.jsonl")
        with loopback(declared, random.Random(-seed).choice(FAMILIES), f'timeout = "{2 * TIMEOUT_S} s"') as bench:
            one = Trial(seed, bench)
            announced = one.sweep(run)
            if not run.exists() or not one.tally["strikes"]:
                return Counter({"the fault never struck": 1})
            first = one.audit(run, announced)
            one.tally[f"ended {first.ending or 'killed'}"] += 1
            one.strikes = 0
            time.sleep(3 * TIMEOUT_S * (one.fault == "late reply"))  # the bench is put right before the resume
            bench.text = bench.text.replace(f'"{TIMEOUT_S} s"', '"1 s"').replace(f'"{2 * TIMEOUT_S} s"', '"10 s"')
            bench.sweep(output=run, resume=True)
            one.reported = 5
            second = one.audit(run, announced=False)
            kept = zip(first.readings, second.readings, strict=True)
            one.tally["finished point lost"] += sum(bool(a and not a.fault and a != b) for a, b in kept)
            one.tally["passed after resume"] += labrig.evaluate(second).verdict == "pass"
        one.tally.update({"faulted sweeps": 1, f"fault: {one.fault}": 1})
        return one.tally


if __name__ == "__main__":
    total = Counter(dict.fromkeys(BROKEN_PROMISES, 0))
    with ProcessPoolExecutor(4) as pool:
        for seed, tally in enumerate(pool.map(trial, range(int(sys.argv[1])))):
            total.update(tally)
            if any(tally[promise] for promise in BROKEN_PROMISES):
                print(f"seed {seed}: {dict(tally)}")
    print(json.dumps(dict(sorted(total.items())), indent=1))
    sys.exit(any(total[promise] for promise in BROKEN_PROMISES))
