"""The loop at the bench: key, read, stop, record. Whatever happens, the transmitter ends up off."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial

from labrig.drivers.dut.control import ATTEMPTS, Control
from labrig.drivers.instruments.instrument import Instrument, MaskedError
from labrig.drivers.instruments.methods import Task
from labrig.drivers.operator import Quit, Skipped
from labrig.errors import STILL_ON, BenchError, LinkError, OverloadError, RefusalError, UnaskedError
from labrig.files.journal import DiskError
from labrig.files.run_file import RunWriter, now
from labrig.model.plan import Point
from labrig.model.record import Ending, Finding, Reading
from labrig.workflows.interrupts import Interrupts
from labrig.workflows.live_bench import LiveBench, Step, persisting
from labrig.workflows.settling import SHORT_S, Settling
from labrig.workflows.watcher import Watcher

# This many points in a row without an answer mean a dead bench; with an overload, one that is being harmed.
_DEAD_AFTER = 3
_GRAVE = (LinkError, OverloadError)


class TransmitterOn(BenchError):
    def __init__(self, cause: Exception) -> None:
        self.cause = f"Stopping it failed: {cause}"
        super().__init__(f"{STILL_ON} {self.cause}")


def silence(control: Control, point: Point) -> Exception | None:
    """Tries a bounded number of times, and returns the last failure if none worked."""
    failure = None
    for _ in range(ATTEMPTS):
        try:
            control.silence(point)
        except Exception as error:  # whatever it is, the user must hear that the DUT may be on
            failure = error
        else:
            return None
    return failure


def silence_all(live: LiveBench, planned: list[Point], others: list[Point], *, may_be_on: bool) -> list[Finding]:
    """Stops every radio before a sweep, since a meter would add up whatever is on. Returns what did not stop."""
    doubts = []
    for kind, point in {point.mode.kind: point for point in reversed([*planned, *others])}.items():
        control = live.controls[kind]
        failure = silence(control, point)
        control.close()
        if failure and may_be_on:
            raise TransmitterOn(failure)
        # An idle DUT may refuse to stop, and a radio that is not swept may be unplugged.
        if failure and not isinstance(failure, RefusalError) and point in planned:
            raise BenchError(f"{failure} Nothing was keyed, but the DUT could not be stopped either: check it.")
        if failure:
            message = f"The {kind} radio could not be stopped before the sweep: {failure}"
            doubts.append(Finding("not-stopped-first", "warning", message))
    return doubts


Outcome = tuple[list[Reading], BenchError | None]


class PointLoop:
    def __init__(
        self,
        live: LiveBench,
        writer: RunWriter,
        interrupts: Interrupts,
        first_instrument: int = 0,
        watcher: Watcher | None = None,
    ) -> None:
        self._watcher = watcher or Watcher()
        self._live, self._writer, self._interrupts = live, writer, interrupts
        self._first_instrument = first_instrument
        self._control: Control | None = None
        self._keyed: Point | None = None  # from before a start until a confirmed stop
        self._port: str | None = None  # the one that the selector is known to be at
        self._failures_in_a_row = 0
        self._steps: Sequence[Step] = ()
        self._settling, self._since = Settling((), ()), live.clock.now()

    def run(self, planned: Sequence[Step], steps: Iterable[Step] | None = None) -> tuple[Ending, str | None]:
        """A search gives `steps` of its own, each of which may depend on the readings so far."""
        self._steps, self._settling = planned, Settling(planned, self._writer.record.points)
        try:
            try:
                self._interrupts.release()
                for step in planned if steps is None else steps:
                    self._step(step)
                    if not step.is_try:
                        self._watcher.finished(self._writer.record, [probe.slot for probe in step.probes])
            finally:
                self._interrupts.hold()
                self._force_off()
        except TransmitterOn as error:
            return "transmitter-on", error.cause
        except BenchError as error:
            return "bench-fault", str(error)
        except Quit as reason:
            return "stopped", str(reason) or None
        except KeyboardInterrupt:
            return "interrupted", None
        return "complete", None

    def run_to_the_end(self, steps: Sequence[Step], still_on: str = STILL_ON) -> None:
        """For a job that is of no use in part: any other ending is raised."""
        ending, reason = self.run(steps)
        if ending == "interrupted":
            raise KeyboardInterrupt
        if ending != "complete":
            raise BenchError(f"{still_on * (ending == 'transmitter-on')} {reason or 'It was stopped.'}".strip())

    def _step(self, step: Step) -> None:
        step = step._replace(point=step.point.at_setting(step.setting)) if step.setting is not None else step
        control, retries = self._control_for(step.point), list[str]()
        while True:
            self._watcher.keying(step.point)
            readings, error = self._attempt(control, step)
            if error is None:
                self._failures_in_a_row = 0
                break
            self._settling.doubt(step)
            try:
                self._force_off()
                self._interrupts.release()
                keeps_floors = control.attended and not isinstance(error, MaskedError)  # to spare the operator a prompt
                cause = f"{error}{self._recover(step, keeps_floors=keeps_floors)}"
            except BenchError:
                with suppress(DiskError):  # the error in hand is the graver news
                    self._record(step, readings, retries)
                raise
            self._spent_on("recovering")
            # One sensor's fault leaves the other ports' readings standing.
            readings = [Reading(None, cause, exchange=r.exchange) if r.fault else r for r in readings]
            if not control.may_retry(len(retries) + 1, error):
                self._failures_in_a_row = self._failures_in_a_row + 1 if isinstance(error, _GRAVE) else 0
                break
            retries.append(cause)
        self._record(step, readings, retries)
        if self._failures_in_a_row >= _DEAD_AFTER:
            raise BenchError(f"{_DEAD_AFTER} points in a row failed. {error}")
        self._interrupts.release()

    def _record(self, step: Step, readings: list[Reading], retries: list[str]) -> None:
        self._interrupts.hold()
        selector, first = self._live.selector, self._first_instrument
        for probe, reading in zip(step.probes, readings, strict=True):
            reading.time, reading.instrument, reading.retries = now(), first + probe.instrument, retries
            if step.port:
                reading.position, reading.position_known = selector.position(step.port), selector.known
                reading.switch = first + len(self._live.instruments) if reading.position else None
            reading.setting = step.setting
            self._writer.add(probe.slot, reading, is_try=step.is_try)
        self._spent_on("recording")

    def _attempt(self, control: Control, step: Step) -> Outcome:
        """Returns with interrupts held, so that a finished reading is recorded before any Ctrl-C is heard."""
        try:
            self._select(control, step.port)
            self._spent_on("switching")
            self._listen(control, step)
            self._spent_on("floors")
            self._keyed = step.point
            set_dbm = control.start(step.point)
            readings, error = self._settle_and_read(control, step, self._spent_on("keying"))
            for reading in readings:
                reading.dut_power_dbm = set_dbm
            if step.port and not error:
                self._live.selector.confirm(step.port)
        except Skipped:
            return [Reading(None, "The operator skipped it.") for _ in step.probes], None
        except BenchError as failure:
            return [Reading(None, str(failure)) for _ in step.probes], failure
        finally:
            self._interrupts.hold()
        if all(reading.fault for reading in readings):
            return readings, error
        try:
            control.stop(step.point)
        except UnaskedError as failure:
            return [Reading(None, str(failure), exchange=reading.exchange) for reading in readings], failure
        except BenchError as failure:
            # The DUT may have quit in mid-reading. If the run ends here the figure is kept, for a resume to redo.
            for reading in readings:
                reading.fault = reading.fault or f"Its stop was not confirmed: {failure}"
            return readings, failure
        self._keyed = None
        self._spent_on("keying")
        return readings, error

    def _spent_on(self, job: str) -> float:
        """Charges the time since the last charge, and returns the present."""
        seconds, since, self._since = self._writer.record.seconds, self._since, self._live.clock.now()
        seconds[job] = seconds.get(job, 0.0) + self._since - since
        return self._since

    def _settle_and_read(self, control: Control, step: Step, keyed_at: float) -> Outcome:
        settling, keying = self._settling, control.keying
        if not settling.may_read_early(keying, step):
            return self._read_all(step, keyed_at + keying.settle_s)
        early, error = self._read_all(step, keyed_at + SHORT_S)
        if isinstance(error, _GRAVE) or settling.lets_stand(step, early):
            return early, error
        for probe in step.probes:  # bursts that were timed too soon may be wrong
            self._live.instruments[probe.instrument].driver.forget(probe.task)
        late, error = self._read_all(step, keyed_at + keying.settle_s)
        settling.compare(step, early, late)
        return late, error

    def _select(self, control: Control, port: str | None) -> None:
        if port and port != self._port:
            if control.may_be_on:  # the operator has yet to be told to switch the last signal off
                control.close(more_follows=True)
            self._live.selector.select(port)
            self._port = port

    def _listen(self, control: Control, step: Step) -> None:
        """Reads each floor that is not known yet, with every radio off."""
        if not any(self._lacking_a_floor([step])):
            return
        if control.may_be_on:
            control.close(more_follows=True)
        # An operator leaves each signal on until the next prompt, so now is the time for all of this port's.
        steps = [other for other in self._steps if other.port == step.port] if control.attended else [step]
        for instrument, task in self._lacking_a_floor(steps):
            instrument.listen(task, step.port)

    def _lacking_a_floor(self, steps: Sequence[Step]) -> Iterator[tuple[Instrument, Task]]:
        for step in steps:
            for probe in step.probes:
                instrument = self._live.instruments[probe.instrument]
                if probe.task.is_checked and instrument.floor_key(probe.task, step.port) not in instrument.floors_dbm:
                    yield instrument, probe.task

    def _read_all(self, step: Step, settled: float) -> Outcome:
        """Several sensors are read at the same time."""
        clock, instruments = self._live.clock, self._live.instruments
        outcomes = clock.together(
            [partial(self._read, instruments[p.instrument], p.task, step.port, settled) for p in step.probes]
        )
        waited_s = min(settled, clock.now()) - self._since
        if waited_s > 0:
            seconds = self._writer.record.seconds
            seconds["settling"], self._since = seconds.get("settling", 0.0) + waited_s, self._since + waited_s
        self._spent_on("reading")
        errors = [error for _, error in outcomes if error]
        gravest = max(errors, key=lambda error: isinstance(error, OverloadError)) if errors else None
        return [reading for reading, _ in outcomes], gravest

    def _read(
        self, instrument: Instrument, task: Task, port: str | None, settled: float
    ) -> tuple[Reading, BenchError | None]:
        clock = self._live.clock
        try:
            instrument.prepare(task, while_settling=settled > clock.now())
            clock.sleep(settled - clock.now())
            return instrument.read(task, port), None
        except BenchError as error:
            return Reading(None, str(error), exchange=instrument.link.log), error

    def _control_for(self, point: Point) -> Control:
        """Only one control is open at a time, because two radios may share a port."""
        control = self._live.controls[point.mode.kind]
        if control is not self._control:
            if self._control:
                self._control.close(more_follows=not control.attended)
            self._control = control
            failure = silence(control, point)
            if failure and not isinstance(failure, RefusalError):
                raise BenchError(str(failure))
        return control

    def _force_off(self) -> None:
        point, self._keyed = self._keyed, None
        if point and self._control and (failure := silence(self._control, point)):
            raise TransmitterOn(failure)

    def _recover(self, step: Step, *, keeps_floors: bool) -> str:
        """Returns what the instruments have to say about the failure, which may have swallowed their own report."""
        if step.port and self._live.bench.switch:
            self._port = None
            persisting(self._live.selector.connect)
        left_over = []
        for instrument in (self._live.instruments[probe.instrument] for probe in step.probes):
            instrument.link.log = []  # the failed reading keeps the old one
            left_over.append(persisting(instrument.connect))
            if not keeps_floors:
                instrument.floors_dbm.clear()
        return "".join(f" Its error queue held {error}." for error in left_over if error)
