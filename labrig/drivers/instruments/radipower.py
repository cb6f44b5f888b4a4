"""The DARE RadiPower, whose burst mode finds and averages every burst itself."""

import re
from statistics import fmean

from labrig.drivers import replies
from labrig.drivers.instruments.driver import Acquisition, Timing
from labrig.drivers.instruments.meter import Meter
from labrig.drivers.instruments.methods import Task
from labrig.errors import BenchError
from labrig.model.units import to_db, to_mw

_MOST_BURSTS = 5000
_LEAST_WHOLE_BURSTS = 2


class RadiPower(Meter):
    """Its plain average spans 5 ms at most, so that is used only for a signal in which burst mode finds no gap."""

    def prepare(self, task: Task) -> None:
        self._set("gated" if self._seeks_bursts(task) else self._name(task), task.signal)

    def rehearse(self, task: Task) -> None:
        self.prepare(task)

    def _seeks_bursts(self, task: Task) -> bool:
        return task.is_checked and task.signal.detector != "peak" and self._can_trigger(task.signal)

    def acquire(self, task: Task) -> Acquisition:
        plain = task._replace(method=task.method.replace("gated", "average"))
        if not self._seeks_bursts(task):
            return super().acquire(plain)._replace(method=task.method)
        if bursts := self._bursts(task):
            # A DUT that has stopped since leaves no trace in the list, so look again.
            levels = [_mean_dbm(bursts), _mean_dbm(self._bursts(task) or [(0, 0, -200)])]
            self._require_steady(levels, task)
            level = self._in_range(max(levels), task.signal, max(levels))
            duty = sum(end - start for start, end, _ in bursts[:-1]) / (bursts[-1][0] - bursts[0][0])
            return Acquisition(
                "meter-gated", [level], {"readings_dbm": [level], "check_dbm": min(levels)}, Timing(duty)
            )
        unbroken = super().acquire(plain)
        self._timings[task.signal.mode] = Timing(1.0)
        return unbroken._replace(timing=self._if_unbroken(task.signal, unbroken.levels_dbm[0]))

    def _bursts(self, task: Task) -> list[tuple[float, float, float]]:
        """The start, end and power of each. The first and the last may have been cut short, and are left out."""
        measurement = self.profile.measurements["gated"]
        self._set("gated", task.signal)
        self._exchange(measurement.start)
        self._clock.sleep(measurement.wait_s)
        self._wait_until("BM_STAT?", bool)
        count = int(replies.number(self._fetch(measurement)[0]))
        if count > _MOST_BURSTS:
            raise BenchError(f"it found {count} bursts, which can only be the signal's own dips.")
        if count < _LEAST_WHOLE_BURSTS + 2:
            if count > 1:
                raise BenchError("its bursts are too long or too rare to time. Key shorter ones.")
            return []
        lines = [self._link.query("BM_BURST_DATA_DUMP"), *(self._link.read_line() for _ in range(count - 1))]
        return [_burst(line) for line in lines[1:-1]]


def _burst(line: str) -> tuple[float, float, float]:
    fields = re.sub(r"\s*dBm", "", line).replace(",", ".").split(";")
    if len(fields) != 3:
        raise BenchError(f"the reply {line[:40]!r} is not a burst.")
    start, end, power_dbm = map(replies.number, fields)
    return start, end, power_dbm


def _mean_dbm(bursts: list[tuple[float, float, float]]) -> float:
    return to_db(fmean(to_mw(power_dbm) for _, _, power_dbm in bursts))
