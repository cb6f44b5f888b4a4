"""Reads a pass: prompt for the cabling, then key, read and stop the generator at each frequency."""

import logging
from collections.abc import Sequence

from labrig.drivers.dut.control import ATTEMPTS
from labrig.drivers.generator import Generator
from labrig.drivers.operator import Operator, confirm
from labrig.errors import BenchError
from labrig.model.units import plain
from labrig.workflows.calibration.passes import Pass
from labrig.workflows.interrupts import Interrupts
from labrig.workflows.live_bench import LiveBench
from labrig.workflows.loop.attempts import Attempts
from labrig.workflows.loop.bench_checks import BenchChecks
from labrig.workflows.loop.port_mover import PortMover
from labrig.workflows.loop.safe_ending import SafeEnding
from labrig.workflows.loop.stopwatch import Stopwatch
from labrig.workflows.loop.transmitter import Transmitter
from labrig.workflows.steps import Step

logger = logging.getLogger(__name__)

# Noise this far down adds 0.04 dB to a reading.
ABOVE_FLOOR_DB = 20.0

Levels = dict[float, float]  # The level in dBm, by the frequency in MHz.


class PassReader:
    """Reads passes. `planned` are the steps of all of them.

    Attributes:
        safe_ending: It must run the job that calls `read`, so that the generator ends up off.
    """

    def __init__(
        self, live: LiveBench, generator: Generator, operator: Operator, interrupts: Interrupts, planned: Sequence[Step]
    ) -> None:
        self._live = live
        self._operator = operator
        self._void_reasons: dict[int, str] = {}  # By slot.
        stopwatch = Stopwatch(live.clock, {})
        self._transmitter = Transmitter(lambda point: generator)
        self._checks = BenchChecks(live, self._transmitter, planned, self._note_void)
        self._ports = PortMover(live, self._transmitter, self._checks, stopwatch, planned)
        self._attempts = Attempts(live, interrupts, self._transmitter, self._checks, self._ports, stopwatch)
        self.safe_ending = SafeEnding(interrupts, self._transmitter, self._checks)

    def read(self, one_pass: Pass) -> Levels:
        """Have the operator cable the pass, and return its levels.

        Raises:
            BenchError: A reading is in doubt. That spoils the file, so nobody is kept changing cables after it.
        """
        self._have_it_cabled(one_pass)
        levels_dbm: Levels = {}
        unread = one_pass.steps
        # What a check voids must be read again before the cables move.
        for _ in range(ATTEMPTS):
            for step in unread:
                levels_dbm[step.point.frequency_mhz] = self._level_dbm(step)
            self._checks.confirm_everything()
            unread = self._checks.take_voided()
            if not unread:
                return levels_dbm
        voided = unread[0]
        raise BenchError(f"At {plain(voided.point.frequency_mhz)} MHz: {self._void_reasons[voided.slots[0]]}")

    def _have_it_cabled(self, one_pass: Pass) -> None:
        first = one_pass.steps[0]
        self._transmitter.open_for(first.point)
        self._ports.make_safe_to_move(first)
        logger.debug("Pass: %s.", one_pass.prompt)
        confirm(self._operator, f"\n{one_pass.prompt}, then press Enter")
        # Each way of cabling has a floor of its own.
        for instrument in self._live.instruments:
            instrument.floors_dbm.clear()

    def _level_dbm(self, step: Step) -> float:
        """Key, read and stop one frequency."""
        [reading] = self._attempts.take(step, lambda taken, readings: self._checks.recorded(taken))
        place = f"At {plain(step.point.frequency_mhz)} MHz"
        if reading.fault or reading.level_dbm is None:
            hint = "Is the path connected, and is the level in [generator] enough for its loss?"
            raise BenchError(f"{place}, {reading.fault} {hint}")
        if reading.floor_dbm is not None and reading.level_dbm < reading.floor_dbm + ABOVE_FLOOR_DB:
            raise BenchError(
                f"{place} it reads {reading.level_dbm:.1f} dBm, less than {ABOVE_FLOOR_DB:g} dB above its floor of "
                f"{reading.floor_dbm:.1f} dBm. Raise the level in [generator]."
            )
        return reading.level_dbm

    def _note_void(self, slot: int, reason: str) -> None:
        self._void_reasons[slot] = reason
