"""How long a DUT needs after keying. Where the bench file does not say, the readings show it."""

import math
from collections import Counter
from collections.abc import Sequence

from labrig.model.keying import Keying
from labrig.model.plan import Point
from labrig.model.record import Reading
from labrig.workflows.live_bench import Step

SHORT_S = 0.02
_SCATTER_DB = {"meter": 0.05, "analyzer": 0.15}
_LIKE_ITS_NEIGHBOUR_DB, _CLEAR_OF_THE_MAXIMUM_DB = 0.5, 0.3
_LEAST_CHANNELS = 4  # with fewer, the extra reading costs more than it saves


def _chain(step: Step) -> object:
    return step.point.mode.key, step.point.antenna


class Settling:
    """A point is read early. Unless that reading stands, it is read again after the full wait, and that one counts."""

    def __init__(self, steps: Sequence[Step], points: Sequence[Point]) -> None:
        self._points = points
        # Of each chain that has not shown itself slow: how far below their maxima its last readings were.
        self._margins_db: dict[object, list[float]] = {
            chain: [] for chain, count in Counter(map(_chain, steps)).items() if count >= _LEAST_CHANNELS
        }

    def may_read_early(self, keying: Keying, step: Step) -> bool:
        return keying.may_settle_sooner and not step.is_try and _chain(step) in self._margins_db

    def lets_stand(self, step: Step, early: list[Reading]) -> bool:
        """A channel that is still coming up reads unlike the one before it. Near the maximum, nothing is risked."""
        last, now = self._margins_db[_chain(step)], self._margins_of(step, early)
        self._margins_db[_chain(step)] = now
        return len(last) == len(now) and all(
            margin_db >= _CLEAR_OF_THE_MAXIMUM_DB and _agree(margin_db, before_db, reading, _LIKE_ITS_NEIGHBOUR_DB)
            for margin_db, before_db, reading in zip(now, last, early, strict=True)
        )

    def compare(self, step: Step, early: list[Reading], late: list[Reading]) -> None:
        if not all(map(_agree, self._margins_of(step, early), self._margins_of(step, late), late)):
            self.doubt(step)

    def doubt(self, step: Step) -> None:
        """From here on, the mode waits in full."""
        self._margins_db.pop(_chain(step), None)

    def _margins_of(self, step: Step, readings: list[Reading]) -> list[float]:
        """Not a number for a void reading, which so agrees with none."""
        tune_ups = [self._points[probe.slot].tune_up for probe in step.probes]
        return [
            tune_up.max_dbm - reading.power_dbm if tune_up and reading.power_dbm is not None else math.nan
            for tune_up, reading in zip(tune_ups, readings, strict=True)
        ]


def _agree(one_db: float, other_db: float, reading: Reading, leeway_db: float = 0.0) -> bool:
    return abs(one_db - other_db) <= leeway_db + _SCATTER_DB.get(str(reading.method).partition("-")[0], 0.0)
