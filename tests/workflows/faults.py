"""The faults that the campaign injects into a simulated bench."""

import shutil
import signal
import time
from functools import partial
from pathlib import Path

TIMEOUT_S = 0.15

ON_ANY_LINK = ("late reply", "no reply", "garbage", "half a reply", "doubled reply", "one behind", "dropped link")
ON_THE_METER = ("reset", "overload", "stale reply", "restart", "droop", "silent on noise", "setting changed")
ON_THE_DUT = ("refusal", "kept power", "stop ignored", "slow rise", "channel not sent")
ON_THE_SWITCH = ("stuck switch", "stuck unsensed switch")
ON_THE_COMPUTER = ("run file replaced", "ctrl-z", "kill")
FAULTS = (*ON_ANY_LINK, *ON_THE_METER, *ON_THE_DUT, *ON_THE_SWITCH, *ON_THE_COMPUTER)

# These end the process, so the sweep runs in one of its own.
SIGNALS = {"kill": "SIGKILL", "ctrl-z": "SIGTSTP"}
# No single reading shows these. Their evidence comes later, so an incomplete run may still hold what they spoilt.
FOUND_LATER = ("setting changed", "stop ignored", "slow rise", "stuck unsensed switch")
FROM_THE_START = ("silent on noise", "kept power", "slow rise", "channel not sent")


class Fault:
    """One fault on one link. It strikes once a random point is keyed: for one message, a few, or for good."""

    def __init__(self, name, trial, tap):
        self.name = name
        self.trial = trial
        self.random = trial.random
        self.bench = trial.bench
        self.point = self.random.randrange(2, 6)
        self.skip = self.random.randrange(3)
        self.strikes = self.random.choice((1, 1, 1, 2, 3, 5, 1000))
        self.struck = 0
        self.held = b""
        self.old_readings = []
        tap.meddle = partial(self._around, tap.meddle)
        if name in FROM_THE_START:
            self.point = 0
        if name in (*FROM_THE_START, "restart", "droop", "stale reply", "stop ignored"):
            self.skip = 0
        if name in ("kept power", "slow rise", "setting changed", *ON_THE_COMPUTER):
            self.strikes = 1

    def _around(self, inner, message, respond):
        return self(message, lambda passed_on: inner(passed_on, respond))

    def is_due(self):
        """Count one message, and say whether the fault strikes it."""
        if self.trial.keyings >= self.point:
            self.skip -= 1
        return self.skip < 0 and self.struck < self.strikes and not self.trial.is_repaired

    def __call__(self, message, respond):
        is_reading = b"READ" in message or b"FETC" in message
        if not self.is_due() or (self.name == "stale reply" and not is_reading):
            reply = respond(message)
            if is_reading:
                self.old_readings.append(reply)
            if self.name == "stop ignored" and not self.bench.dut.on:  # At last a stop is obeyed.
                self.bench.dut.stuck_on = {}
            held = self.held
            self.held = b""
            return held + reply
        self.struck += 1
        if self.name == "refusal":
            return self.trial.refusal(message)
        self.before()
        return self.after(respond(message))

    def before(self):
        """Do the harm that comes before the message takes effect."""
        bench = self.bench
        match self.name:
            case "kill" | "ctrl-z":
                self.trial.process.send_signal(getattr(signal, SIGNALS[self.name]))
            case "run file replaced":
                run = self.trial.run
                Path(shutil.copy(run, run.with_name("download"))).replace(run)
            case "reset":
                bench.instrument.reset()
            case "setting changed":
                self._change_a_setting()
            case "silent on noise":  # The noise is as loud as a healthy unit.
                self.strikes = 1000
                bench.extra_loss_db = 100
                bench.instrument.physics = bench.instrument.physics | {"noise_dbm": -6.5, "peak_noise_dbm": -6.5}
            case "stuck switch" | "stuck unsensed switch":
                bench.switch.endpoint.stuck = True
            case "dropped link" if self.random.random() < 0.5:
                raise ConnectionError
            case _:
                self._harm_the_dut()

    def _harm_the_dut(self):
        dut = self.bench.dut
        match self.name:
            case "overload":
                dut.on = {key: burst._replace(power_dbm=60) for key, burst in dut.on.items()}
            case "restart":
                dut.restarts_at = self.random.uniform(0.5, 0.9)
            case "droop":
                dut.droop_db = self.random.uniform(0.3, 1.0)
            case "kept power":  # Another program left it so.
                self.trial.port.endpoint._power_dbm = 4
            case "stop ignored":  # The DUT confirms every command, and its signal stays as it is.
                dut.stuck_on = dut.stuck_on or dict(dut.on)
            case "slow rise":
                low_db = self.random.uniform(0.7, 1.1)
                dut.low_db = lambda: low_db if self.trial.seconds_since_keying() < 0.24 else 0.0

    def _change_a_setting(self):
        """Someone presses a key on the meter, and every reading is then low until labrig sets it up again."""
        # A killed sweep cannot read its settings back, so its resume finds only what exceeds a unit's drift.
        error_db = 1.0 if self.trial.process else self.random.uniform(0.3, 1.0)
        meter = self.bench.instrument
        meter["relative"] = "ON"
        self.bench.cable_db = lambda _: 10.0 + error_db if meter["relative"] == "ON" else 10.0

    def after(self, reply):
        """Return the reply as it reaches labrig."""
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
                earlier = self.held
                self.held = reply
                return earlier
            case "stale reply" if self.old_readings:
                self.old_readings.append(reply)
                return self.random.choice(self.old_readings[-6:-1])
            case "garbage":
                noise = self.random.randbytes(self.random.randrange(1, 24))
                return noise + self.random.choice((b"", b"\n", b"\n" + reply))
        return reply
