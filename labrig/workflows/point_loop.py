"""The loop at the bench: key, read, stop, record. Whatever happens, the transmitter ends up off."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress

from labrig.drivers.dut.control import ATTEMPTS, Control
from labrig.drivers.dut.manual import Quit, Skipped
from labrig.drivers.station import Station, Task
from labrig.errors import STILL_ON, BenchError, LinkError, RefusalError
from labrig.files.journal import DiskError
from labrig.files.run_file import RunWriter, now
from labrig.model.plan import Point
from labrig.model.record import Ending, Reading
from labrig.workflows.interrupts import Interrupts
from labrig.workflows.rig import Rig

Progress = Callable[[int, int], None]

# This many points in a row without an answer mean that the bench is dead.
_DEAD_AFTER = 3


class TransmitterOn(BenchError):
    def __init__(self, cause: BenchError) -> None:
        self.cause = f"Stopping it failed: {cause}"
        super().__init__(f"{STILL_ON} {self.cause}")


def silence(control: Control, point: Point) -> BenchError | None:
    """Tries a bounded number of times, and returns the last failure if none worked."""
    for attempts_left in reversed(range(ATTEMPTS)):
        try:
            control.silence(point)
            break
        except BenchError as error:
            if not attempts_left:
                return error
    return None


def silence_all(rig: Rig, points: list[Point], *, may_be_on: bool) -> list[str]:
    """Before a sweep. Returns the refusals that were put down to an idle DUT having nothing to stop."""
    refusals = []
    for kind, point in {point.mode.kind: point for point in reversed(points)}.items():
        failure = silence(rig.controls[kind], point)
        rig.controls[kind].close()
        if failure and may_be_on:
            raise TransmitterOn(failure)
        if failure and not isinstance(failure, RefusalError):
            raise BenchError(f"{failure} Nothing was keyed, but the DUT could not be stopped either: check it.")
        refusals += [str(failure)] if failure else []
    return refusals


class PointLoop:
    def __init__(self, rig: Rig, writer: RunWriter, interrupts: Interrupts, first_instrument: int) -> None:
        self._rig, self._writer, self._interrupts = rig, writer, interrupts
        self._first_instrument = first_instrument
        self._control: Control | None = None
        self._keyed: Point | None = None  # from before a start until a confirmed stop
        self._unanswered = 0

    def run(self, tasks: Mapping[int, tuple[int, Task]], progress: Progress | None) -> tuple[Ending, str | None]:
        """`tasks` gives each point's position in the plan its instrument and its task."""
        try:
            try:
                self._interrupts.release()
                for done, (index, (instrument, task)) in enumerate(tasks.items(), 1):
                    self._point(index, instrument, task)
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

    def _point(self, index: int, instrument: int, task: Task) -> None:
        point, station = self._writer.record.points[index], self._rig.stations[instrument]
        control, faults = self._control_for(point), list[str]()

        def record(reading: Reading) -> None:
            reading.time, reading.instrument, reading.retries = (now(), self._first_instrument + instrument, faults)
            self._writer.add(index, reading)

        while True:
            reading = None
            try:
                reading = self._attempt(control, station, point, task)
                self._interrupts.hold()  # a finished reading is recorded before any Ctrl-C is heard
                control.stop(point)
                self._keyed, self._unanswered = None, 0
            except Skipped:
                reading = Reading(None, "The operator skipped it.")
            except BenchError as error:
                self._interrupts.hold()
                try:
                    self._force_off()
                except TransmitterOn:
                    with suppress(DiskError):  # the transmitter is the graver news
                        record(reading or Reading(None, str(error)))
                    raise
                # A DUT that did not confirm its stop may have quit in mid-reading, so that one is taken again.
                if not control.may_retry(len(faults) + 1, error):
                    record(Reading(None, str(error), method=task.method, exchange=station.link.log))
                    self._count_failure(error)
                    self._recover(station)
                    return
                faults.append(str(error))
                try:
                    self._recover(station)
                except BenchError:
                    record(Reading(None, faults.pop()))
                    raise
                continue
            self._interrupts.hold()
            record(reading)
            self._interrupts.release()
            return

    def _attempt(self, control: Control, station: Station, point: Point, task: Task) -> Reading:
        self._keyed, station.link.log = point, []
        control.start(point)
        settled = time.monotonic() + control.settle_s
        station.prepare(task, while_settling=control.settle_s > 0)
        if (remaining_s := settled - time.monotonic()) > 0:
            time.sleep(remaining_s)
        return station.read(task)

    def _control_for(self, point: Point) -> Control:
        """Only one control is open at a time, because two radios may share a port."""
        control = self._rig.controls[point.mode.kind]
        if control is not self._control:
            if self._control:
                self._control.close(more_follows=not control.attended)
            self._control = control
            failure = silence(control, point)
            if failure and not isinstance(failure, RefusalError):
                raise failure
        return control

    def _force_off(self) -> None:
        point, self._keyed = self._keyed, None
        if point and self._control and (failure := silence(self._control, point)):
            raise TransmitterOn(failure)

    def _recover(self, station: Station) -> None:
        self._interrupts.release()
        station.link.log = []  # the failed reading keeps the old one
        self._rig.connect(station)

    def _count_failure(self, error: BenchError) -> None:
        self._unanswered = self._unanswered + 1 if isinstance(error, LinkError) else 0
        if self._unanswered >= _DEAD_AFTER:
            raise BenchError(f"{_DEAD_AFTER} points in a row got no answer. {error}")
