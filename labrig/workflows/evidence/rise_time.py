"""Watches a DUT's level rise after it is keyed, to find the `settle` that it needs."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from labrig.errors import BenchError, LinkError, OverloadError
from labrig.workflows.evidence.second_visit import DRIFT_DB
from labrig.workflows.loop.point_loop import PointLoop
from labrig.workflows.loop.readers import read_all
from labrig.workflows.steps import Step

# Two readings of a steady signal agree this well.
_STEADY_DB = {"meter": 0.1, "analyzer": 0.3}
_LEAST_WATCH_S = 1.0
_LONGEST_WATCH_S = 8.0
_LONGEST_SILENCE_S = 2.0
# An untriggered look takes in the gaps between bursts, so it may read this far under the signal.
_CARRIER_WITHIN_DB = 10.0
# A noisy meter's readings get this many times their usual step from one to the next, up to a limit.
_STEPS_OF_NOISE = 4.0
_MOST_NOISE_DB = 0.3
_LEAST_READINGS = 3
_READ_EVERY_S = 0.005
# Another unit, or this one on a colder day, may be slower.
_ALLOWANCE = 1.5
_SHORTEST_SETTLE_MS = 20
_ROUND_UP_TO_MS = 10


class _Sample(NamedTuple):
    """The power at each probe, from a reading that began `age_s` after keying. None where it was void."""

    age_s: float
    powers_dbm: list[float | None]


def rise_time_s(loop: PointLoop, step: Step) -> float | None:
    """Key a step and keep reading it. Return the age from which all readings agree, or None if they never do."""
    try:
        return _watch(loop, step, looks_first=False)
    except LinkError:
        # A triggered reading gets no reply while there is no carrier yet.
        return _watch(loop, step, looks_first=True)


def _watch(loop: PointLoop, step: Step, *, looks_first: bool) -> float | None:
    live = loop.live
    steady_db = max(_STEADY_DB[live.instruments[probe.instrument].profile.role] for probe in step.probes)
    least_watch_s = max(_LEAST_WATCH_S, 2 * live.control_for(step.point).keying.settle_s)
    samples: list[_Sample] = []
    with loop.attempts.keyed(step):
        keyed_at = live.clock.now()
        if looks_first:
            _wait_for_a_carrier(loop, step, until=keyed_at + _LONGEST_SILENCE_S)
        while True:
            age_s = live.clock.now() - keyed_at
            samples.append(_Sample(age_s, _powers_dbm(loop, step)))
            steady = _steady_end(samples, steady_db)
            # It counts as settled once it has been steady for as long as it took to get there.
            if len(steady) >= _LEAST_READINGS and age_s >= max(least_watch_s, 2 * steady[0].age_s):
                return steady[0].age_s
            is_silent = all(None in sample.powers_dbm for sample in samples)
            if is_silent and age_s > max(_LONGEST_SILENCE_S, least_watch_s):
                return None
            if age_s > max(_LONGEST_WATCH_S, least_watch_s) and len(samples) > _LEAST_READINGS:
                return None
            live.clock.sleep(_READ_EVERY_S)


def settle_ms(slowest_s: float) -> int:
    """Return the `settle` to declare for a DUT whose slowest rise took this long."""
    rounded_ms = _ROUND_UP_TO_MS * math.ceil(1000 * _ALLOWANCE * slowest_s / _ROUND_UP_TO_MS)
    return max(rounded_ms, _SHORTEST_SETTLE_MS)


def _wait_for_a_carrier(loop: PointLoop, step: Step, until: float) -> None:
    clock = loop.live.clock
    probe = step.probes[0]
    instrument = loop.live.instruments[probe.instrument]
    while clock.now() < until:
        if instrument.look_dbm(probe.task) > probe.task.signal.low_dbm - _CARRIER_WITHIN_DB:
            return
        clock.sleep(_READ_EVERY_S)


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
    """Return the last samples, as far back as every probe's power had stopped rising."""
    by_probe = zip(*(sample.powers_dbm for sample in samples), strict=True)
    start = max(_start_of_steady(powers_dbm, steady_db) for powers_dbm in by_probe)
    return samples[start:]


def _start_of_steady(powers_dbm: Sequence[float | None], steady_db: float) -> int:
    """Return the place from which the powers agree with the final level. A unit may sag a little as it warms."""
    count = max(len(powers_dbm) // 4, 1)
    last_dbm = [power_dbm for power_dbm in powers_dbm[-count:] if power_dbm is not None]
    if not last_dbm:
        return len(powers_dbm)
    final_dbm = median(last_dbm)
    steps_db = [abs(after - before) for before, after in pairwise(last_dbm)]
    noise_db = min(_STEPS_OF_NOISE * median(steps_db or [0.0]), _MOST_NOISE_DB)
    allowed_db = max(steady_db, noise_db)
    for place in reversed(range(len(powers_dbm))):
        power_dbm = powers_dbm[place]
        if power_dbm is None or not -allowed_db <= power_dbm - final_dbm <= DRIFT_DB:
            return place + 1
    return 0
