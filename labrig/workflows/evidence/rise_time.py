"""Watches a DUT's level rise after it is keyed, to find the `settle` that it needs."""

import math
from typing import NamedTuple

from labrig.errors import BenchError, LinkError, OverloadError
from labrig.workflows.live_bench import Step
from labrig.workflows.loop.point_loop import PointLoop
from labrig.workflows.loop.readers import read_all

# Two readings of a steady signal agree this well.
_STEADY_DB = {"meter": 0.1, "analyzer": 0.3}
_LEAST_WATCH_S, _LONGEST_WATCH_S = 1.0, 8.0
_LEAST_READINGS = 3
_READ_EVERY_S = 0.005
# Another unit, or this one on a colder day, may be slower.
_ALLOWANCE = 1.5
_SHORTEST_SETTLE_MS, _ROUND_UP_TO_MS = 20, 10


class _Sample(NamedTuple):
    """The power at each probe, from a reading that began `age_s` after keying. None where it was void."""

    age_s: float
    powers_dbm: list[float | None]


def rise_time_s(loop: PointLoop, step: Step) -> float | None:
    """Key a step and keep reading it. Return the age from which all readings agree, or None if they never do."""
    live = loop.live
    steady_db = max(_STEADY_DB[live.instruments[probe.instrument].profile.role] for probe in step.probes)
    least_watch_s = max(_LEAST_WATCH_S, 2 * live.controls[step.point.mode.kind].keying.settle_s)
    samples: list[_Sample] = []
    with loop.keyed(step):
        keyed_at = live.clock.now()
        while True:
            age_s = live.clock.now() - keyed_at
            samples.append(_Sample(age_s, _powers_dbm(loop, step)))
            steady = _steady_end(samples, steady_db)
            # It counts as settled once it has been steady for as long as it took to get there.
            if len(steady) >= _LEAST_READINGS and age_s >= max(least_watch_s, 2 * steady[0].age_s):
                return steady[0].age_s
            if age_s > max(_LONGEST_WATCH_S, least_watch_s) and len(samples) > _LEAST_READINGS:
                return None
            live.clock.sleep(_READ_EVERY_S)


def settle_ms(slowest_s: float) -> int:
    """Return the `settle` to declare for a DUT whose slowest rise took this long."""
    rounded_ms = _ROUND_UP_TO_MS * math.ceil(1000 * _ALLOWANCE * slowest_s / _ROUND_UP_TO_MS)
    return max(rounded_ms, _SHORTEST_SETTLE_MS)


def _powers_dbm(loop: PointLoop, step: Step) -> list[float | None]:
    """Read the step. No signal yet, or a level that moves within the reading, only means that it has not settled."""
    live = loop.live
    readings, error = read_all(live, step, settled_at=0.0)
    if isinstance(error, LinkError | OverloadError):
        raise error
    if isinstance(error, BenchError):
        for probe in step.probes:
            live.instruments[probe.instrument].driver.session.clear_errors()
    loop.checks.stops.read(step, readings)
    return [reading.power_dbm for reading in readings]


def _steady_end(samples: list[_Sample], steady_db: float) -> list[_Sample]:
    """Return the last samples, as far back as they agree with the very last one."""
    final = samples[-1].powers_dbm
    start = len(samples)
    while start and _agree(samples[start - 1].powers_dbm, final, steady_db):
        start -= 1
    return samples[start:]


def _agree(powers_dbm: list[float | None], final_dbm: list[float | None], steady_db: float) -> bool:
    pairs = zip(powers_dbm, final_dbm, strict=True)
    return all(one is not None and other is not None and abs(one - other) <= steady_db for one, other in pairs)
