"""Reads power on a DARE RadiPower, whose burst mode finds and averages every burst itself."""

import re
from statistics import fmean
from typing import NamedTuple

from labrig.drivers import replies
from labrig.drivers.instruments.driver import NO_GAPS, Acquisition, Timing
from labrig.drivers.instruments.meter import Meter, steady_acquisition
from labrig.drivers.instruments.methods import Task
from labrig.errors import BenchError, NoSignalError
from labrig.model.units import to_db, to_mw

_MOST_BURSTS = 5000
_LEAST_WHOLE_BURSTS = 2


class _Burst(NamedTuple):
    """One line of the sensor's list. The two times share a unit."""

    start: float
    end: float
    power_dbm: float


class RadiPower(Meter):
    """A RadiPower sensor. Its profile's [gated] table is its burst mode.

    Its [average] spans 5 ms at most, so that is used only for a signal in which burst mode finds no gap.
    """

    def prepare(self, task: Task) -> None:
        """Send the `setup` of the first table that `acquire` will use."""
        table = "gated" if self._seeks_bursts(task) else self._table_for(task)
        self._send_setup(table, task.signal)

    def rehearse(self, task: Task) -> None:
        """Send the settings that this task starts with."""
        self.prepare(task)

    def _seeks_bursts(self, task: Task) -> bool:
        return task.is_checked and task.signal.detector != "peak" and self._can_trigger(task.signal)

    def acquire(self, task: Task) -> Acquisition:
        """Read the signal that is on the air now. An average is the mean power of the bursts that the sensor lists."""
        if not self._seeks_bursts(task):
            plain_method = "meter-average" if task.method == "meter-gated" else task.method
            return self._take_readings(task._replace(method=plain_method))._replace(method=task.method)
        bursts = self._list_bursts(task)
        if not bursts:
            return self._read_without_a_list(task)
        levels_dbm = [_mean_dbm(bursts)]
        # A DUT that has stopped since leaves no trace in the list, so there is always a second one.
        while len(levels_dbm) < max(task.repeats, 2):
            more = self._list_bursts(task)
            if not more:
                raise NoSignalError(f"the bursts stopped during the reading. {replies.NO_SIGNAL}")
            levels_dbm.append(_mean_dbm(more))
        for level_dbm in levels_dbm:
            self._require_in_range(task.signal, level_dbm, level_dbm)
        timing = Timing(_duty(bursts))
        self._timings[task.signal.mode] = timing
        return steady_acquisition(task._replace(method="meter-gated"), levels_dbm)._replace(timing=timing)

    def _read_without_a_list(self, task: Task) -> Acquisition:
        """Read a signal in whose samples burst mode found no gap. That is evidence only above its threshold."""
        acquisition = self._read_without_an_edge(task)
        if self._is_above_trigger(max(acquisition.levels_dbm), task.signal):
            return acquisition._replace(timing=NO_GAPS)
        return acquisition

    def _list_bursts(self, task: Task) -> list[_Burst]:
        """List the bursts of one capture. The first and the last may have been cut short, and are left out."""
        commands = self.profile.measurements["gated"]
        self._send_setup("gated", task.signal)
        self._exchange(commands.start)
        self._clock.sleep(commands.wait_s)
        self._wait_until("BM_STAT?", bool)
        reply, _ = self._fetch(commands)
        count = int(replies.number(reply))
        if count > _MOST_BURSTS:
            raise BenchError(f"it found {count} bursts, which can only be the signal's own dips.")
        if count <= 1:
            return []
        if count < _LEAST_WHOLE_BURSTS + 2:
            raise BenchError("its bursts are too long or too rare to time. Key shorter ones.")
        self._link.write("BM_BURST_DATA_DUMP")
        lines = [self._link.read_line() for _ in range(count)]
        return [_parse_burst(line) for line in lines[1:-1]]


def _parse_burst(line: str) -> _Burst:
    fields = re.sub(r"\s*dBm", "", line).replace(",", ".").split(";")
    if len(fields) != 3:
        raise BenchError(f"the reply {line[:40]!r} is not a burst.")
    return _Burst(*map(replies.number, fields))


def _mean_dbm(bursts: list[_Burst]) -> float:
    return to_db(fmean(to_mw(burst.power_dbm) for burst in bursts))


def _duty(bursts: list[_Burst]) -> float:
    """Return the share of the time on the air, from the start of the first burst to the start of the last."""
    time_on = sum(burst.end - burst.start for burst in bursts[:-1])
    return time_on / (bursts[-1].start - bursts[0].start)
