"""The loop at the bench: key, read, stop, record. Whatever happens, the transmitter ends up off."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from labrig.drivers.instruments.instrument import MaskedError
from labrig.drivers.operator import Quit, Skipped
from labrig.errors import STILL_ON, BenchError, LinkError, OverloadError, UnaskedError
from labrig.files.journal import DiskError
from labrig.files.run_file import RunWriter, now
from labrig.model.record import Ending, Reading
from labrig.workflows.interrupts import Interrupts
from labrig.workflows.live_bench import LiveBench, Step, with_retries
from labrig.workflows.loop.bench_checks import BenchChecks
from labrig.workflows.loop.readers import Outcome, lacking_a_floor, read_all
from labrig.workflows.loop.stopwatch import Stopwatch
from labrig.workflows.loop.transmitter import Transmitter, TransmitterOn
from labrig.workflows.watcher import Watcher

# This many points in a row without an answer mean a dead bench; with an overload, one that is being harmed.
_DEAD_AFTER = 3
_GRAVE = (LinkError, OverloadError)


class PointLoop:
    """Measures steps for one job.

    `planned` are the steps that the job expects to measure. `first_instrument` is where this bench's instruments
    start in the record's list, which on a resume holds those of the earlier sittings too.
    """

    def __init__(
        self,
        live: LiveBench,
        writer: RunWriter,
        interrupts: Interrupts,
        planned: Sequence[Step],
        first_instrument: int = 0,
        watcher: Watcher | None = None,
    ) -> None:
        self.live = live
        self.writer = writer
        self.first_instrument = first_instrument
        self.watcher = watcher or Watcher()
        self.stopwatch = Stopwatch(live.clock, writer.record.seconds)
        self._interrupts = interrupts
        self._planned = planned
        self._transmitter = Transmitter(live.controls)
        self.checks = BenchChecks(live, writer, self._transmitter, planned)
        self._port: str | None = None  # The selector is known to be at this port.
        self._failures_in_a_row = 0
        self.reading_took_s: dict[int, float] = {}  # For each step's first slot, at its latest keying.

    def run(self, job: Callable[[], object]) -> tuple[Ending, str | None]:
        """Run a job that uses this loop, and leave the transmitter off. Return how it ended, and why."""
        doubt = ""
        try:
            try:
                self._interrupts.release()
                job()
                self.checks.confirm_everything()
            finally:
                self._interrupts.hold()
                self._transmitter.force_off()
                doubt = self.checks.last_look()
        except TransmitterOn as error:
            return "transmitter-on", error.cause
        except BenchError as error:
            return "bench-fault", f"{error} {doubt}".strip()
        except Quit as reason:
            return "stopped", f"{reason} {doubt}".strip() or None
        except KeyboardInterrupt:
            return "interrupted", doubt or None
        return "complete", None

    def run_to_the_end(self, job: Callable[[], object], still_on: str = STILL_ON) -> None:
        """Run a job that is of no use in part, and raise any other ending than a complete one."""
        ending, reason = self.run(job)
        if ending == "interrupted":
            raise KeyboardInterrupt
        if ending == "transmitter-on":
            raise BenchError(f"{still_on} {reason}")
        if ending != "complete":
            raise BenchError(reason or "It was stopped.")

    def measure(self, step: Step) -> None:
        """Key a step, read it, stop it and record it."""
        self.take(step, self.record)

    def measure_all(self, steps: Sequence[Step]) -> None:
        """Measure each step, and again if a later check voids it."""
        for step in steps:
            self.measure(step)
            self.watcher.finished(self.writer.record, step.slots)
        self.measure_voided()

    def measure_voided(self) -> bool:
        """Check the bench, and measure what any check has voided. Return whether there was anything."""
        self.checks.confirm_everything()
        self.stopwatch.charge("checking")
        voided = self.checks.take_voided()
        for step in voided:
            self.measure(step)
            self.watcher.show(self.writer.record, step.slots)
        return bool(voided)

    def record(self, step: Step, readings: list[Reading]) -> None:
        """Write a step's readings into the run."""
        for probe, reading in zip(step.probes, readings, strict=True):
            self.writer.add(probe.slot, reading, is_try=step.is_try)
        self.checks.recorded(step)

    def take(self, step: Step, keep: Callable[[Step, list[Reading]], object] | None = None) -> list[Reading]:
        """Key a step, read it and stop it, trying again after a fault.

        `keep` gets the readings before any Ctrl-C is heard, so that a finished one is never lost.
        """
        self._transmitter.open_for(step.keyed_point)
        retries: list[str] = []
        while True:
            self.watcher.keying(step.point)
            self._make_safe_to_move(step)
            readings, error = self._attempt(step)
            self._label(step, readings, retries, error)
            if error is None:
                self._failures_in_a_row = 0
                break
            if isinstance(error, OverloadError):
                self._tell_the_search(step, readings)
            try:
                cause = self._recover(step, error)
            except (BenchError, KeyboardInterrupt) as ending:
                self._interrupts.hold()
                is_worth_keeping = isinstance(ending, BenchError) or isinstance(error, OverloadError)
                with suppress(DiskError):  # The error in hand is the graver news.
                    if keep and is_worth_keeping and not step.is_visit:
                        keep(step, readings)
                raise
            # One sensor's fault leaves the other ports' readings standing.
            readings = [Reading(None, cause, exchange=r.exchange) if r.fault else r for r in readings]
            self._label(step, readings, retries, error)
            # A second try at a signal that was left on would cost the operator a question.
            if step.is_on_already or not self._transmitter.control.may_retry(len(retries) + 1, error):
                self._failures_in_a_row = self._failures_in_a_row + 1 if isinstance(error, _GRAVE) else 0
                break
            retries.append(cause)
        self._interrupts.hold()
        if keep:
            keep(step, readings)
        self.stopwatch.charge("recording")
        if self._failures_in_a_row >= _DEAD_AFTER:
            raise BenchError(f"{_DEAD_AFTER} points in a row failed. {error}")
        self._interrupts.release()
        if self.checks.stops.is_due(step):
            self.checks.confirm_stop()
            self.stopwatch.charge("checking")
        return readings

    @contextmanager
    def keyed(self, step: Step) -> Iterator[None]:
        """Keep a step on the air for a check that is not a reading. After a BenchError the bench is ready again."""
        self._transmitter.open_for(step.keyed_point)
        self.watcher.keying(step.point)
        self._make_safe_to_move(step)
        try:
            self._key(step)
            yield
            self._transmitter.stop(step.keyed_point)
        except BenchError as error:
            self._recover(step, error)
            raise
        self.checks.confirm_stop()

    def _tell_the_search(self, step: Step, readings: list[Reading]) -> None:
        """Record an overload at a setting that `tune` had kept as one more try, so that it is not keyed again."""
        if self.writer.record.search and step.setting is not None and not step.is_try:
            for slot, reading in zip(step.slots, readings, strict=True):
                self.writer.add(slot, reading, is_try=True)

    def _make_safe_to_move(self, step: Step) -> None:
        """If the step needs another port, show first that nothing transmits."""
        if not step.port or step.port == self._port:
            return
        self._transmitter.have_it_switched_off()
        if self.live.bench.switch and self._port is None and not self.checks.stops.owed_for:
            self.checks.stops.keying(step)  # An earlier job may have left the DUT on.
        self.checks.confirm_stop()
        self.stopwatch.charge("checking")

    def _key(self, step: Step) -> float | None:
        """Bring the step's port to the instrument, and key it. Return the power that the DUT says it set."""
        if step.port and step.port != self._port:
            self.live.selector.select(step.port)
            self._port = step.port
            self.stopwatch.charge("switching")
        if any(lacking_a_floor(self.live, [step])):
            self._read_floors(step)
        self.checks.stops.keying(step)
        set_dbm = self._transmitter.start(step.keyed_point)
        self.stopwatch.charge("keying")
        return set_dbm

    def _read_floors(self, step: Step) -> None:
        """Read each floor that the step lacks, with every radio off."""
        self._transmitter.have_it_switched_off()
        steps = [step]
        if self._transmitter.control.attended:
            # An operator leaves each signal on until the next prompt, so now is the time for all of this port's.
            steps += [other for other in self._planned if other.port == step.port]
        for instrument, task in lacking_a_floor(self.live, steps):
            instrument.listen(task, step.port)
        self.stopwatch.charge("floors")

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
            return Outcome([Reading(None, str(failure), exchange=r.exchange) for r in outcome.readings], failure)
        except BenchError as failure:
            # The DUT may have quit in mid-reading. If the run ends here the figure is kept, for a resume to redo.
            for reading in outcome.readings:
                reading.fault = reading.fault or f"Its stop was not confirmed: {failure}"
            return Outcome(outcome.readings, failure)
        self.stopwatch.charge("keying")
        return outcome

    def _key_and_read(self, step: Step) -> Outcome:
        control = self._transmitter.control
        set_dbm = None if step.is_on_already else self._key(step)
        wait_s = control.keying.settle_s if step.wait_s is None else step.wait_s
        settled_at = self.live.clock.now() + wait_s
        outcome = read_all(self.live, step, settled_at)
        self.reading_took_s[step.probes[0].slot] = self.live.clock.now() - settled_at
        self.stopwatch.charge("settling", until=settled_at)
        self.stopwatch.charge("reading")
        self.checks.stops.read(step, outcome.readings)
        for reading in outcome.readings:
            reading.dut_power_dbm = set_dbm
            reading.maximum_refused = control.maximum_refused or None
        if outcome.error:
            return outcome
        if step.port:
            self.live.selector.confirm(step.port)
            self.stopwatch.charge("switching")
        # A search acts on each reading at once, and an operator should not have to key old points again.
        if step.is_try or control.attended or self.checks.set_up.is_due:
            self.checks.set_up.check([probe.instrument for probe in step.probes])
            self.stopwatch.charge("checking")
        return outcome

    def _label(self, step: Step, readings: list[Reading], retries: list[str], error: BenchError | None) -> None:
        """Say in each reading when, where and how it was taken."""
        selector = self.live.selector
        time = now()
        for probe, reading in zip(step.probes, readings, strict=True):
            reading.time = time
            reading.instrument = self.first_instrument + probe.instrument
            reading.retries = retries
            reading.setting = step.setting
            reading.tries = step.tries
            if reading.fault and isinstance(error, OverloadError):
                reading.overloaded = True
            if step.port:
                reading.position = selector.position(step.port)
                reading.position_known = selector.known
            if reading.position:
                reading.switch = self.first_instrument + len(self.live.instruments)

    def _recover(self, step: Step, error: BenchError) -> str:
        """Stop the DUT and set the bench up afresh. Return the fault, with what the instruments add to it."""
        self._transmitter.force_off()
        self._interrupts.release()
        if step.port and self.live.bench.switch:
            self._port = None
            with_retries(self.live.selector.connect)
        # Reading the floors again would cost an operator a prompt.
        keeps_floors = self._transmitter.control.attended and not isinstance(error, MaskedError)
        cause = str(error)
        for probe in step.probes:
            waiting = self.checks.reconnect(probe.instrument)
            if waiting:
                cause += f" Its error queue held {waiting}."
            if not keeps_floors:
                self.live.instruments[probe.instrument].floors_dbm.clear()
        self.checks.confirm_stop()
        self.stopwatch.charge("recovering")
        return cause
