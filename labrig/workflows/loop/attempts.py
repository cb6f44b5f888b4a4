"""The attempts at one step: key, read and stop, and after a fault recover and try again."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from labrig.drivers.instruments.instrument import MaskedError
from labrig.drivers.operator import Skipped
from labrig.errors import BenchError, LinkError, OverloadError, UnaskedError
from labrig.files.journal import DiskError
from labrig.files.run_file import now
from labrig.model.record import Reading
from labrig.workflows.interrupts import Interrupts
from labrig.workflows.live_bench import LiveBench
from labrig.workflows.loop.bench_checks import BenchChecks
from labrig.workflows.loop.port_mover import PortMover
from labrig.workflows.loop.readers import Outcome, read_all
from labrig.workflows.loop.stopwatch import Stopwatch
from labrig.workflows.loop.transmitter import Transmitter
from labrig.workflows.steps import Step
from labrig.workflows.watcher import Watcher

logger = logging.getLogger(__name__)

# This many points in a row without an answer mean a dead bench. With an overload, they mean one that is being harmed.
_MOST_FAILURES_IN_A_ROW = 3
_SERIOUS_ERRORS = (LinkError, OverloadError)

ReadingsHandler = Callable[[Step, list[Reading]], object]


class Attempts:
    """Takes the readings of one step after another. Use it only inside a job that `SafeEnding` runs.

    Args:
        first_instrument: Where this bench's instruments start in the run's list of instruments.
        watcher: It hears of each keying beforehand, and may end the job.
        on_overload: It gets the readings of an overload at once, before anything else can go wrong.

    Attributes:
        reading_took_s: How long each step's latest reading took, by the step's first slot.
    """

    def __init__(
        self,
        live: LiveBench,
        interrupts: Interrupts,
        transmitter: Transmitter,
        checks: BenchChecks,
        ports: PortMover,
        stopwatch: Stopwatch,
        *,
        first_instrument: int = 0,
        watcher: Watcher | None = None,
        on_overload: ReadingsHandler | None = None,
    ) -> None:
        self._live = live
        self._interrupts = interrupts
        self._transmitter = transmitter
        self._checks = checks
        self._ports = ports
        self._stopwatch = stopwatch
        self._first_instrument = first_instrument
        self._watcher = watcher or Watcher()
        self._on_overload = on_overload
        self._failures_in_a_row = 0
        self.reading_took_s: dict[int, float] = {}

    def take(self, step: Step, keep: ReadingsHandler | None = None) -> list[Reading]:
        """Key a step, read it and stop it, trying again after a fault.

        Args:
            step: What to key, and which instruments read it.
            keep: It gets the readings before any Ctrl-C is heard, so that a finished one is never lost.

        Returns:
            A reading for each probe. One that failed in the last attempt has a `fault`.

        Raises:
            BenchError: The job cannot go on.
        """
        self._transmitter.open_for(step.keyed_point)
        readings, error = self._attempt_until_done(step, keep)
        self._interrupts.hold()
        if isinstance(error, _SERIOUS_ERRORS):
            self._failures_in_a_row += 1
        else:
            self._failures_in_a_row = 0
        if keep:
            keep(step, readings)
        self._stopwatch.charge("recording")
        if self._failures_in_a_row >= _MOST_FAILURES_IN_A_ROW:
            raise BenchError(f"{_MOST_FAILURES_IN_A_ROW} points in a row failed. {error}")
        self._interrupts.release()
        if self._checks.stops.is_due(step):
            self._checks.confirm_stop()
            self._stopwatch.charge("checking")
        return readings

    @contextmanager
    def keyed(self, step: Step) -> Iterator[None]:
        """Keep a step on the air for a check that is not a reading. After a BenchError the bench is ready again."""
        self._transmitter.open_for(step.keyed_point)
        self._get_ready(step)
        try:
            self._key(step)
            yield
            self._transmitter.stop(step.keyed_point)
        except BenchError as error:
            self._recover(step, error)
            raise
        self._checks.confirm_stop()

    def _attempt_until_done(self, step: Step, keep: ReadingsHandler | None) -> Outcome:
        """Return the outcome of the first attempt that works, or else of the last one that is allowed."""
        retries: list[str] = []
        while True:
            self._get_ready(step)
            readings, error = self._attempt(step)
            self._label(step, readings, retries, error)
            if error is None:
                return Outcome(readings)
            if isinstance(error, OverloadError) and self._on_overload:
                self._on_overload(step, readings)
            cause = self._recover_or_keep(step, readings, error, keep)
            # One sensor's fault leaves the other ports' readings standing.
            readings = [_voided(reading, cause) if reading.fault else reading for reading in readings]
            self._label(step, readings, retries, error)
            attempts = len(retries) + 1
            # A second try at a signal that was left on would cost the operator a question.
            if step.is_on_already or not self._transmitter.control.may_retry(attempts, error):
                logger.debug("Give up %s after attempt %d: %s", step.point, attempts, cause)
                return Outcome(readings, error)
            logger.debug("Retry %s after attempt %d: %s", step.point, attempts, cause)
            retries.append(cause)

    def _get_ready(self, step: Step) -> None:
        self._watcher.keying(step.point)
        if self._ports.must_move_for(step):
            self._ports.make_safe_to_move(step)

    def _key(self, step: Step) -> float | None:
        """Bring the step's port to the instrument, and key it. Return the power that the DUT says it set."""
        self._ports.move_for(step)
        self._checks.stops.keying(step)
        set_dbm = self._transmitter.start(step.keyed_point)
        self._stopwatch.charge("keying")
        return set_dbm

    def _attempt(self, step: Step) -> Outcome:
        """Try a step once. Interrupts are held from the end of its reading."""
        try:
            outcome = self._key_and_read(step)
        except Skipped:
            return Outcome([Reading(None, "The operator skipped it.") for _ in step.probes])
        except BenchError as failure:
            return Outcome([Reading(None, str(failure)) for _ in step.probes], failure)
        finally:
            self._interrupts.hold()
        if all(reading.fault for reading in outcome.readings):
            return outcome
        try:
            self._transmitter.stop(step.keyed_point)
        except UnaskedError as failure:
            return Outcome([_voided(reading, str(failure)) for reading in outcome.readings], failure)
        except BenchError as failure:
            # The DUT may have quit in mid-reading. If the run ends here the figure is kept, for a resume to redo.
            for reading in outcome.readings:
                reading.fault = reading.fault or f"Its stop was not confirmed: {failure}"
            return Outcome(outcome.readings, failure)
        self._stopwatch.charge("keying")
        return outcome

    def _key_and_read(self, step: Step) -> Outcome:
        clock = self._live.clock
        control = self._transmitter.control
        set_dbm = None if step.is_on_already else self._key(step)
        wait_s = control.keying.settle_s if step.wait_s is None else step.wait_s
        settled_at = clock.now() + wait_s
        outcome = read_all(self._live, step, settled_at)
        self.reading_took_s[step.probes[0].slot] = clock.now() - settled_at
        self._stopwatch.charge("settling", until=settled_at)
        self._stopwatch.charge("reading")
        self._checks.stops.read(step, outcome.readings)
        for reading in outcome.readings:
            reading.dut_power_dbm = set_dbm
            reading.maximum_refused = control.maximum_refused or None
        if outcome.error:
            return outcome
        self._ports.confirm_port(step)
        # A search acts on each reading at once, and an operator should not have to key old points again.
        if step.is_try or control.is_keyed_by_hand or self._checks.set_up.is_due:
            self._checks.set_up.check(step.instruments)
            self._stopwatch.charge("checking")
        return outcome

    def _label(self, step: Step, readings: list[Reading], retries: list[str], error: BenchError | None) -> None:
        """Say in each reading when, where and how it was taken."""
        selector = self._live.selector
        time = now()
        for probe, reading in zip(step.probes, readings, strict=True):
            reading.time = time
            reading.instrument = self._first_instrument + probe.instrument
            reading.retries = retries
            reading.setting = step.setting
            reading.tries = step.tries
            if reading.fault and isinstance(error, OverloadError):
                reading.overloaded = True
            if step.port:
                reading.position = selector.position(step.port)
                reading.position_known = selector.known
            if reading.position:
                reading.switch = self._first_instrument + len(self._live.instruments)

    def _recover_or_keep(
        self, step: Step, readings: list[Reading], error: BenchError, keep: ReadingsHandler | None
    ) -> str:
        """Recover from a fault, and return its cause. If the job ends instead, keep the failed readings first."""
        try:
            return self._recover(step, error)
        except (BenchError, KeyboardInterrupt) as ending:
            self._interrupts.hold()
            is_worth_keeping = isinstance(ending, BenchError) or isinstance(error, OverloadError)
            if keep and is_worth_keeping and not step.is_visit:
                with suppress(DiskError):  # The error in hand matters more.
                    keep(step, readings)
            raise

    def _recover(self, step: Step, error: BenchError) -> str:
        """Stop the DUT and set the bench up afresh. Return the fault, with what the instruments add to it."""
        self._transmitter.force_off()
        self._interrupts.release()
        self._ports.reconnect(step)
        # Reading the floors again would cost an operator a prompt.
        keeps_floors = self._transmitter.control.is_keyed_by_hand and not isinstance(error, MaskedError)
        cause = str(error)
        for index in step.instruments:
            queued_error = self._checks.reconnect(index)
            if queued_error:
                cause += f" Its error queue held {queued_error}."
            if not keeps_floors:
                self._live.instruments[index].floors_dbm.clear()
        self._checks.confirm_stop()
        self._stopwatch.charge("recovering")
        return cause


def _voided(reading: Reading, fault: str) -> Reading:
    """Return a void reading that keeps only the exchange with the instrument."""
    return Reading(None, fault, exchange=reading.exchange)
