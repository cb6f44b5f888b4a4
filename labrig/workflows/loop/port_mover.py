"""Brings a step's port to the instrument, and reads the floors there. Both need every radio to be off."""

import logging
from collections.abc import Iterator, Sequence

from labrig.drivers.instruments.instrument import Instrument
from labrig.drivers.instruments.methods import Task
from labrig.workflows.live_bench import LiveBench, with_retries
from labrig.workflows.loop.bench_checks import BenchChecks
from labrig.workflows.loop.stopwatch import Stopwatch
from labrig.workflows.loop.transmitter import Transmitter
from labrig.workflows.steps import Step

logger = logging.getLogger(__name__)


class PortMover:
    """Knows which port is connected. `planned` are the steps that the job expects to measure."""

    def __init__(
        self,
        live: LiveBench,
        transmitter: Transmitter,
        checks: BenchChecks,
        stopwatch: Stopwatch,
        planned: Sequence[Step],
    ) -> None:
        self._live = live
        self._transmitter = transmitter
        self._checks = checks
        self._stopwatch = stopwatch
        self._planned = planned
        self._port: str | None = None  # The selector is known to be at this port.

    def must_move_for(self, step: Step) -> bool:
        """Say whether the step needs another port than the one that is connected."""
        return bool(step.port) and step.port != self._port

    def make_safe_to_move(self, step: Step) -> None:
        """Show that nothing transmits, before a relay or a cable moves for this step."""
        self._transmitter.have_it_switched_off()
        is_position_unknown = bool(self._live.bench.switch) and self._port is None
        if is_position_unknown and not self._checks.stops.owed_for:
            self._checks.stops.keying(step)  # An earlier job may have left the DUT on.
        self._checks.confirm_stop()
        self._stopwatch.charge("checking")

    def move_for(self, step: Step) -> None:
        """Select the step's port, and read each floor that it lacks. `make_safe_to_move` must come first."""
        if step.port and self.must_move_for(step):
            logger.debug("Select the port %s.", step.port)
            self._live.selector.select(step.port)
            self._port = step.port
            self._stopwatch.charge("switching")
        if any(lacking_a_floor(self._live, [step])):
            self._read_floors(step)

    def confirm_port(self, step: Step) -> None:
        """Raise BenchError if the selector has left the step's port."""
        if step.port:
            self._live.selector.confirm(step.port)
            self._stopwatch.charge("switching")

    def reconnect(self, step: Step) -> None:
        """Connect to the switch afresh after a fault in this step. Its position is then no longer trusted."""
        if step.port and self._live.bench.switch:
            self._port = None
            logger.debug("Connect to the switch again.")
            with_retries(self._live.selector.connect)

    def _read_floors(self, step: Step) -> None:
        self._transmitter.have_it_switched_off()
        steps = [step]
        if self._transmitter.control.is_keyed_by_hand:
            # An operator leaves each signal on until the next prompt, so now is the time for all of this port's.
            steps += [other for other in self._planned if other.port == step.port]
        for instrument, task in lacking_a_floor(self._live, steps):
            floor_dbm = instrument.read_floor(task, step.port)
            logger.debug("Floor of %s at %g MHz: %.2f dBm.", instrument, task.signal.frequency_mhz, floor_dbm)
        self._stopwatch.charge("floors")


def lacking_a_floor(live: LiveBench, steps: Sequence[Step]) -> Iterator[tuple[Instrument, Task]]:
    """Yield each instrument and task whose level with every radio off is not known yet."""
    for step in steps:
        for probe in step.probes:
            instrument = live.instruments[probe.instrument]
            if probe.task.is_checked and instrument.floor_key(probe.task, step.port) not in instrument.floors_dbm:
                yield instrument, probe.task
