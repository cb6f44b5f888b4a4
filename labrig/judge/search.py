"""Which power setting to try next, and which to keep. The search comes up from below, so that no try need be hot.

A setting is known by its position among the mode's steps, from 0 for the weakest. Its distance is how far its value
lies from the weakest one. A slope is in dB for each unit of that distance. Every power is in dB from the target.
"""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

# The most that one step of a chip's power setting is known to give.
COARSEST_STEP_DB = 4.0
# A channel may be this much stronger than its neighbour.
BELOW_NEIGHBOUR_DB = 1.0

# A curve may be this many times steeper ahead than behind.
_STEEPER = 1.35
# A curve whose slope still grows by more than this factor has not shown its steepest part yet.
_STILL_BENDING = 1.05
# Until it has, its settings are taken to span this much.
_WIDEST_SPAN_DB = 60.0
# A lesser rise may be scatter, or one stair of a chip that rounds its setting.
_SIGNIFICANT_RISE_DB = 1.5
# Two errors that lie this close are equally good.
_EQUAL_DB = 0.05
# Readings that lie this close show no change of power.
_NO_CHANGE_DB = 0.3
# A fall of more than this is no scatter.
_FALL_DB = 0.5
_MOST_TRIES = 20


class Aim(NamedTuple):
    """The range to stay in, and the power that would harm the instrument's input."""

    lowest_db: float
    highest_db: float
    harmful_db: float = math.inf


class Try(NamedTuple):
    """What one setting gave on the weakest antenna, and on the strongest."""

    low_db: float
    high_db: float

    @property
    def error_db(self) -> float:
        """How far the middle between its antennas lies above the target."""
        return (self.low_db + self.high_db) / 2


class Search:
    """The search on one channel, as it stands after its tries.

    Args:
        steps: The setting's values, from the weakest to the strongest.
        aim: The range to stay in.
        tries: What each setting gave, by its position.
        slope: The slope that another channel showed.
        ceiling: No setting at or after this position is tried.
    """

    def __init__(
        self,
        steps: Sequence[float],
        aim: Aim,
        tries: Mapping[int, Try],
        slope: float | None = None,
        ceiling: int | None = None,
    ) -> None:
        self._distances = [abs(step - steps[0]) for step in steps]
        self._aim = aim
        self._tries = dict(sorted(tries.items()))
        self._neighbours_slope = slope
        self._ceiling = len(steps) if ceiling is None else ceiling

    def next(self) -> int | None:
        """Return the position of the setting to try next, or None once nothing better is to be had."""
        wanted = self._wanted()
        if wanted is None:
            return None
        allowed = min(wanted, self._ceiling - 1)
        if allowed < 0 or allowed in self._tries:
            return None
        return allowed

    def best(self) -> int:
        """Return the position to keep. Of settings that give the same power, as under a clamp, it is the weakest."""
        ranks = {position: (self._is_hot(position), not self.is_inside(position)) for position in self._tries}
        best_rank = min(ranks.values())
        errors_db = {
            position: abs(self._tries[position].error_db) for position, rank in ranks.items() if rank == best_rank
        }
        least_db = min(errors_db.values())
        return min(position for position, error_db in errors_db.items() if error_db <= least_db + _EQUAL_DB)

    def start_for(self, step_db: float) -> int:
        """Return the position at which a neighbour should begin, whose target lies `step_db` above this one's."""
        slope = self.steepest
        if not slope:
            return 0
        wanted_db = step_db - BELOW_NEIGHBOUR_DB
        strongest_db = max((one.error_db for one in self._tries.values()), default=0)
        # Each of the strongest tries gives a distance. One under a clamp gives too much, so the least holds.
        distances = [
            self._distances[position] + (wanted_db - one.high_db) / slope
            for position, one in self._tries.items()
            if one.error_db > strongest_db - 3
        ]
        return max(self._at_or_below(min(distances, default=0)), 0)

    @property
    def steepest(self) -> float | None:
        """The steepest slope that this channel or its neighbour has shown, if there is one."""
        return max([*self._significant_slopes(), self._neighbours_slope or 0]) or None

    def is_inside(self, position: int) -> bool:
        """Return whether a try put every antenna inside the range."""
        return self._tries[position].low_db >= self._aim.lowest_db and not self._is_hot(position)

    def is_at_an_end(self, position: int, within_db: float) -> bool:
        """Return whether a try misses the target by more than its step explains.

        That happens at a clamp, at a rule's limit, and at the last setting.
        """
        around = self._distances[max(position - 1, 0) : position + 2]
        widest_gap = max(after - before for before, after in pairwise(around))
        explained_db = 0.6 * (self.steepest or 0) * widest_gap
        return abs(self._tries[position].error_db) > max(within_db, explained_db)

    def is_flat(self) -> bool:
        """Return whether nothing has shown that the setting changes the power, though the search is over."""
        errors_db = [one.error_db for one in self._tries.values()]
        if len(errors_db) == 1:
            return 0 in self._tries and not self._neighbours_slope
        span = self._distances[max(self._tries)] - self._distances[min(self._tries)]
        is_wide = span >= self._distances[-1] / 4 or 0 in self._tries
        return is_wide and max(errors_db) - min(errors_db) < _NO_CHANGE_DB

    def fall(self) -> tuple[int, int] | None:
        """Return the positions of a setting and a stronger one that gave clearly less power, if there are such."""
        for weaker, stronger in combinations(self._tries, 2):
            if self._tries[stronger].error_db < self._tries[weaker].error_db - _FALL_DB:
                return weaker, stronger
        return None

    # Choosing the next try.

    def _wanted(self) -> int | None:
        if len(self._tries) >= _MOST_TRIES:
            return None
        too_strong = [position for position, one in self._tries.items() if one.error_db > 0 or self._is_hot(position)]
        if not too_strong:
            return self._up_from(max(self._tries)) if self._tries else None
        above = too_strong[0]
        weaker = [position for position in self._tries if position < above]
        return self._between(weaker[-1], above) if weaker else self._down_from(above)

    def _up_from(self, below: int) -> int | None:
        """Return a stronger setting that is still safe if the curve ahead is as steep as it could be."""
        if below == len(self._distances) - 1 or self._is_clamped(below):
            return None
        last = self._tries[below]
        distance = self._distances[below]
        slope = self._local_slope(self._slopes())
        worst_slope = self._worst_case_slope(next_gap=self._distances[below + 1] - distance)
        room_db = self._aim.highest_db - last.high_db
        position = self._at_or_below(distance + room_db / worst_slope)
        # The smallest step there is may be taken even so, or the search would never move.
        if slope or last.error_db < -0.1:
            position = max(position, below + 1)
        if slope:
            position = min(position, self._aimed(below, slope))
        if position <= below:
            return None
        highest_possible_db = last.high_db + worst_slope * (self._distances[position] - distance)
        return position if highest_possible_db <= self._aim.harmful_db else None

    def _between(self, below: int, above: int) -> int:
        rise_db = self._tries[above].error_db - self._tries[below].error_db
        slope = max(rise_db, _EQUAL_DB) / (self._distances[above] - self._distances[below])
        strongest = above if self.is_inside(above) else above - 1
        return max(min(self._aimed(below, slope), strongest), below)

    def _down_from(self, above: int) -> int:
        slope = self._local_slope(self._slopes()[:1])
        if not slope:
            return above - 1
        strongest = above - 1 if self._is_hot(above) else above
        return max(min(self._aimed(above, slope), strongest), 0)

    def _aimed(self, position: int, slope: float) -> int:
        """Return the setting that a line through this try puts nearest the target, and inside the range if it can."""
        one = self._tries[position]
        distance = self._distances[position]
        nearest = self._nearest(distance - one.error_db / slope)
        if one.low_db < self._aim.lowest_db:
            nearest = max(nearest, position + 1)
        strongest_inside = self._at_or_below(distance + (self._aim.highest_db - one.high_db) / slope)
        return min(nearest, strongest_inside)

    # What the tries show of the curve.

    def _is_hot(self, position: int) -> bool:
        return self._tries[position].high_db > self._aim.highest_db

    def _is_clamped(self, below: int) -> bool:
        """Return whether two steps or more, which should have given a dB, gave nothing."""
        top_db = self._tries[below].error_db
        level = [position for position, one in self._tries.items() if top_db - one.error_db < 2 * _EQUAL_DB]
        expected_db = (self._distances[below] - self._distances[level[0]]) * (self.steepest or 0)
        return len(level) > 2 and expected_db > 1

    def _slope(self, weaker: int, stronger: int) -> float:
        rise_db = self._tries[stronger].error_db - self._tries[weaker].error_db
        return rise_db / (self._distances[stronger] - self._distances[weaker])

    def _slopes(self) -> list[float]:
        """Return the slope from each try to the next, from the weakest up."""
        return [self._slope(weaker, stronger) for weaker, stronger in pairwise(self._tries)]

    def _significant_slopes(self) -> list[float]:
        """Return the slope up to each try, from the nearest one that lies well below it."""
        slopes = []
        for position, one in self._tries.items():
            well_below = [
                earlier
                for earlier, other in self._tries.items()
                if earlier < position and one.error_db - other.error_db >= _SIGNIFICANT_RISE_DB
            ]
            if well_below:
                slopes.append(self._slope(well_below[-1], position))
        return slopes

    def _local_slope(self, slopes: list[float]) -> float | None:
        """Return the last of these slopes. A flat stretch may end, so it counts as a third of the steepest at least."""
        steepest = self.steepest
        if slopes and steepest:
            return max(slopes[-1], steepest / 3)
        return steepest

    def _worst_case_slope(self, next_gap: float) -> float:
        """Return the steepest that the curve may be ahead. It may start flat, as under a firmware's floor."""
        significant = self._significant_slopes()
        from_what_was_seen = _STEEPER * (self.steepest or 0)
        has_stopped_bending = len(significant) > 1 and significant[-1] <= _STILL_BENDING * max(significant[:-1])
        if self._neighbours_slope or has_stopped_bending:
            return from_what_was_seen
        slopes = self._slopes()
        span_db = _WIDEST_SPAN_DB if slopes else 1.5 * _WIDEST_SPAN_DB
        of_an_unknown_chip = min(span_db / self._distances[-1], _STEEPER * COARSEST_STEP_DB / next_gap)
        return max(from_what_was_seen, _STEEPER * max(slopes, default=0), of_an_unknown_chip)

    # From a distance to a position.

    def _at_or_below(self, distance: float) -> int:
        return bisect_left(self._distances, distance + 1e-9) - 1

    def _nearest(self, distance: float) -> int:
        below = max(self._at_or_below(distance), 0)
        above = min(below + 1, len(self._distances) - 1)
        return min(below, above, key=lambda position: abs(self._distances[position] - distance))
