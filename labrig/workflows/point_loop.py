"""The loop at the bench: key, read, stop, record. Whatever happens, the transmitter ends up off."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress

from labrig.drivers.dut.control import ATTEMPTS, Control
from labrig.drivers.instruments.instrument import Instrument, Task
from labrig.drivers.operator import Quit, Skipped
from labrig.errors import STILL_ON, BenchError, LinkError, OverloadError, RefusalError
from labrig.files.journal import DiskError
from labrig.files.run_file import RunWriter, now
from labrig.model.plan import Point
from labrig.model.record import Ending, Finding, Reading
from labrig.workflows.interrupts import Interrupts
from labrig.workflows.live_bench import LiveBench

Progress = Callable[[int, int], None]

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


class PointLoop:
    def __init__(self, live: LiveBench, writer: RunWriter, interrupts: Interrupts, first_instrument: int) -> None:
        self._live, self._writer, self._interrupts = live, writer, interrupts
        self._first_instrument = first_instrument
        self._control: Control | None = None
        self._keyed: Point | None = None  # from before a start until a confirmed stop
        self._failures_in_a_row = 0

    def run(self, tasks: Mapping[int, tuple[int, Task]], progress: Progress | None) -> tuple[Ending, str | None]:
        """`tasks` gives each point's position in the plan its instrument and its task."""
        try:
            try:
                self._interrupts.release()
                for done, (index, (number, task)) in enumerate(tasks.items(), 1):
                    self._point(index, number, task)
                    if progress:
                        progress(done, len(tasks))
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

    def _point(self, index: int, number: int, task: Task) -> None:
        point, instrument = self._writer.record.points[index], self._live.instruments[number]
        control, retries = self._control_for(point), list[str]()

        def record(reading: Reading) -> None:
            self._interrupts.hold()
            reading.time, reading.instrument, reading.retries = now(), self._first_instrument + number, retries
            self._writer.add(index, reading)

        while True:
            reading, error = self._attempt(control, instrument, point, task)
            if error is None:
                self._failures_in_a_row = 0
                break
            try:
                self._force_off()
                self._interrupts.release()
                reading = Reading(None, f"{error}{self._recover(instrument)}", exchange=reading.exchange)
            except BenchError:
                with suppress(DiskError):  # the error in hand is the graver news
                    record(reading)
                raise
            if not control.may_retry(len(retries) + 1, error):
                self._failures_in_a_row = self._failures_in_a_row + 1 if isinstance(error, _GRAVE) else 0
                break
            retries.append(str(reading.fault))
        record(reading)
        if self._failures_in_a_row >= _DEAD_AFTER:
            raise BenchError(f"{_DEAD_AFTER} points in a row failed. {error}")
        self._interrupts.release()

    def _attempt(
        self, control: Control, instrument: Instrument, point: Point, task: Task
    ) -> tuple[Reading, BenchError | None]:
        """Returns with interrupts held, so that a finished reading is recorded before any Ctrl-C is heard."""
        self._keyed, instrument.link.log = point, []
        try:
            control.start(point)
            settled = time.monotonic() + control.keying.settle_s
            instrument.prepare(task, while_settling=control.keying.settle_s > 0)
            if (remaining_s := settled - time.monotonic()) > 0:
                time.sleep(remaining_s)
            reading = instrument.read(task)
        except Skipped:
            return Reading(None, "The operator skipped it."), None
        except BenchError as error:
            return Reading(None, str(error), exchange=instrument.link.log), error
        finally:
            self._interrupts.hold()
        try:
            control.stop(point)
        except BenchError as error:
            # The DUT may have quit in mid-reading. If the run ends here the figure is kept, for a resume to redo.
            reading.fault = f"Its stop was not confirmed: {error}"
            return reading, error
        self._keyed = None
        return reading, None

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

    def _recover(self, instrument: Instrument) -> str:
        """Returns what the instrument has to say about the failure, which may have swallowed its own report."""
        instrument.link.log = []  # the failed reading keeps the old one
        left_over = self._live.connect(instrument)
        return f" Its error queue held {left_over}." if left_over else ""
