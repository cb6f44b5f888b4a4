"""Which power setting to try next, and which to keep. It comes up from below, so that no try need be hot."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

# The most that one step of a chip's power setting is known to give.
COARSEST_STEP_DB = 4.0
# A curve may be this much steeper ahead than behind.
_STEEPER = 1.35
# A channel may be this much stronger than its neighbour.
BELOW_NEIGHBOUR_DB = 1.0
_FLAT_DB = 0.05
# Until a curve has stopped growing steeper, its settings are taken to span this much.
_WIDEST_SPAN_DB, _STILL_BENDING = 60.0, 1.05
# A lesser rise may be scatter, or one stair of a chip that rounds its setting.
_TELLING_RISE_DB = 1.5
_MOST_TRIES = 20
# Readings that lie closer than the first are the same power. A fall of more than the second is no scatter.
_NO_CHANGE_DB, _FALL_DB = 0.3, 0.5


class Aim(NamedTuple):
    """In dB from the target."""

    lowest_db: float
    highest_db: float
    harmful_db: float = math.inf  # for the instrument's input


class Try(NamedTuple):
    """In dB from the target: the weakest antenna, and the strongest."""

    low_db: float
    high_db: float

    @property
    def error_db(self) -> float:
        return (self.low_db + self.high_db) / 2


class Search:
    """The search on one channel, as it stands after `tries`, which are by position in `steps`.

    `slope` is what another channel showed, in dB for each unit of the setting. No setting at or after the position
    `ceiling` is tried.
    """

    def __init__(
        self,
        steps: Sequence[float],
        aim: Aim,
        tries: Mapping[int, Try],
        slope: float | None = None,
        ceiling: int | None = None,
    ) -> None:
        self._places = [abs(step - steps[0]) for step in steps]
        self._aim = aim
        self._tries = dict(sorted(tries.items()))
        self._hint = slope
        self._ceiling = len(steps) if ceiling is None else ceiling

    @property
    def slopes(self) -> list[float]:
        """Between its tries, from the weakest up."""
        pairs = pairwise(self._tries.items())
        return [(b.error_db - a.error_db) / (self._places[j] - self._places[i]) for (i, a), (j, b) in pairs]

    @property
    def _telling_slopes(self) -> list[float]:
        """Up to each try, from the nearest one that lies well below it."""
        errors_db, slopes = [(self._places[i], own.error_db) for i, own in self._tries.items()], []
        for count, (place, error_db) in enumerate(errors_db):
            lower = [
                (error_db - db) / (place - at) for at, db in errors_db[:count] if error_db - db >= _TELLING_RISE_DB
            ]
            slopes += lower[-1:]
        return slopes

    @property
    def steepest(self) -> float | None:
        return max([*self._telling_slopes, self._hint or 0]) or None

    def _feared(self, gap: float) -> float:
        """The steepest that the curve may be ahead. It may start flat, as under a firmware's floor, and then climb."""
        own, seen = self._telling_slopes, _STEEPER * (self.steepest or 0)
        if self._hint or (len(own) > 1 and own[-1] <= _STILL_BENDING * max(own[:-1])):
            return seen
        span_db = _WIDEST_SPAN_DB if self.slopes else 1.5 * _WIDEST_SPAN_DB
        return max(
            seen,
            _STEEPER * max(self.slopes, default=0),
            min(span_db / self._places[-1], _STEEPER * COARSEST_STEP_DB / gap),
        )

    def is_inside(self, index: int) -> bool:
        return self._tries[index].low_db >= self._aim.lowest_db and not self._is_hot(index)

    def is_at_an_end(self, index: int, within_db: float) -> bool:
        """Whether it misses the target by more than its step explains: at a clamp, a rule, or the last setting."""
        gaps = [b - a for a, b in pairwise(self._places[max(index - 1, 0) : index + 2])]
        return abs(self._tries[index].error_db) > max(within_db, 0.6 * (self.steepest or 0) * max(gaps))

    def _is_hot(self, index: int) -> bool:
        return self._tries[index].high_db > self._aim.highest_db

    def best(self) -> int:
        """Of settings that give the same power, as under a clamp, the weakest."""
        rank = {i: (self._is_hot(i), not self.is_inside(i)) for i in self._tries}
        errors = {i: abs(self._tries[i].error_db) for i in self._tries if rank[i] == min(rank.values())}
        return next(i for i, error_db in errors.items() if error_db <= min(errors.values()) + _FLAT_DB)

    def start_for(self, step_db: float) -> int:
        """Where a neighbour should begin, whose target lies `step_db` above this one's."""
        wanted_db, slope = step_db - BELOW_NEIGHBOUR_DB, self.steepest
        # Each try bounds it. One under a clamp says too much, so the least of them holds.
        bounds = (
            self._places[index] + (wanted_db - own.high_db) / slope
            for index, own in self._tries.items()
            if slope and own.error_db > max(other.error_db for other in self._tries.values()) - 3
        )
        return max(self._at_or_below(min(bounds, default=0)), 0)

    def is_flat(self) -> bool:
        """Say whether nothing has shown that the setting changes the power, though the search is over."""
        errors_db = [one.error_db for one in self._tries.values()]
        if len(errors_db) == 1:
            return 0 in self._tries and not self._hint
        span = self._places[max(self._tries)] - self._places[min(self._tries)]
        is_wide = span >= self._places[-1] / 4 or 0 in self._tries
        return is_wide and max(errors_db) - min(errors_db) < _NO_CHANGE_DB

    def fall(self) -> tuple[int, int] | None:
        """Return the positions of a setting and a stronger one that gave clearly less power, if there are such."""
        for weaker, stronger in combinations(self._tries, 2):
            if self._tries[stronger].error_db < self._tries[weaker].error_db - _FALL_DB:
                return weaker, stronger
        return None

    def next(self) -> int | None:
        """Return the position of the setting to try next, or None once nothing better is to be had."""
        wanted = self._wanted()
        if wanted is None:
            return None
        allowed = min(wanted, self._ceiling - 1)
        return None if allowed in self._tries or allowed < 0 else allowed

    def _wanted(self) -> int | None:
        above = next((i for i, own in self._tries.items() if own.error_db > 0 or self._is_hot(i)), None)
        below = max((i for i in self._tries if above is None or i < above), default=None)
        if len(self._tries) >= _MOST_TRIES:
            return None
        if above is None:
            return None if below is None else self._up_from(below)
        return self._down_from(above) if below is None else self._between(below, above)

    def _at_or_below(self, place: float) -> int:
        return bisect_left(self._places, place + 1e-9) - 1

    def _nearest(self, place: float) -> int:
        index = max(self._at_or_below(place), 0)
        return min(range(index, min(index + 2, len(self._places))), key=lambda i: abs(self._places[i] - place))

    def _aimed(self, index: int, slope: float) -> int:
        """The setting that this slope puts nearest the target, and inside the range if it can."""
        own, place = self._tries[index], self._places[index]
        nearest = self._nearest(place - own.error_db / slope)
        if own.low_db < self._aim.lowest_db:
            nearest = max(nearest, index + 1)
        return min(nearest, self._at_or_below(place + (self._aim.highest_db - own.high_db) / slope))

    def _between(self, below: int, above: int) -> int:
        rise_db = self._tries[above].error_db - self._tries[below].error_db
        index = self._aimed(below, max(rise_db, _FLAT_DB) / (self._places[above] - self._places[below]))
        return max(min(index, above - (not self.is_inside(above))), below)

    def _down_from(self, above: int) -> int:
        slope = self._local(self.slopes[:1])
        return max(min(self._aimed(above, slope), above - self._is_hot(above)), 0) if slope else above - 1

    def _local(self, slopes: list[float]) -> float | None:
        """A flat stretch may end, so it is not taken at its word."""
        steepest = self.steepest
        return max(slopes[-1], steepest / 3) if slopes and steepest else steepest

    def _is_clamped(self, below: int) -> bool:
        """Two steps or more, which should have given a dB, gave nothing."""
        flat = [i for i, own in self._tries.items() if self._tries[below].error_db - own.error_db < 2 * _FLAT_DB]
        return len(flat) > 2 and (self._places[below] - self._places[flat[0]]) * (self.steepest or 0) > 1

    def _up_from(self, below: int) -> int | None:
        own, place, slope = self._tries[below], self._places[below], self._local(self.slopes)
        if below == len(self._places) - 1 or self._is_clamped(below):
            return None
        room_db, gap = self._aim.highest_db - own.high_db, self._places[below + 1] - place
        feared = self._feared(gap)
        # Only a step that is still safe on a steeper curve, unless it is the smallest there is.
        index = max(self._at_or_below(place + room_db / feared), below + (bool(slope) or own.error_db < -0.1))
        if slope:
            index = min(index, self._aimed(below, slope))
        most_db = feared * (self._places[index] - place)
        return index if index > below and own.high_db + most_db <= self._aim.harmful_db else None
