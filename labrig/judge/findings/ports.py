"""Finds the antennas whose readings may all be of one port."""

from collections.abc import Iterator
from itertools import combinations
from statistics import median_low

from labrig.judge.judgement import Judgement, PortResult
from labrig.model.record import BACK_TO_BACK, ONE_ANTENNA, Record, has_a_serial_number

# Two readings of one port agree this well.
SAME_PORT_DB = 0.2
# Between two ports that are read minutes apart, a unit may warm or cool this much unseen.
_UNSEEN_DRIFT_DB = 0.5
_UNSENSED = ("commanded", "by hand")


def ports_not_told_apart(judgement: Judgement) -> Iterator[str]:
    """Yield each pair of ports that neither the bench nor the readings have shown to be two."""
    record = judgement.record
    apart_db: dict[tuple[str, str], list[float]] = {}
    for point in judgement.points:
        for one, other in combinations(point.antennas, 2):
            difference_db = _difference_if_unsensed(record, one, other)
            if difference_db is not None:
                apart_db.setdefault((one.point.port, other.point.port), []).append(difference_db)
    for pair, differences_db in apart_db.items():
        if not _are_two(record, pair, differences_db):
            yield " and ".join(pair)


def _difference_if_unsensed(record: Record, one: PortResult, other: PortResult) -> float | None:
    """Return how far one level lies above the other at the instrument, or None if they surely came from two ports."""
    first = one.reading
    second = other.reading
    if first is None or second is None or first.level_dbm is None or second.level_dbm is None:
        return None
    is_unsensed = first.position_known in _UNSENSED and second.position_known in _UNSENSED
    if not is_unsensed:
        if first.position_known or first.instrument is None or second.instrument is None:
            return None
        identity = record.instruments[first.instrument].identity
        if identity != record.instruments[second.instrument].identity or not has_a_serial_number(identity):
            return None
    return first.level_dbm + first.duty_db - second.level_dbm - second.duty_db


def _are_two(record: Record, pair: tuple[str, str], differences_db: list[float]) -> bool:
    shown = [record.ports_shown[port] for port in pair if port in record.ports_shown]
    if shown == [ONE_ANTENNA, ONE_ANTENNA]:
        return True
    # A relay that falls back part of the way through stays there to the end.
    sizes_db = [abs(difference_db) for difference_db in differences_db]
    if None in shown or max(sizes_db[-3:]) <= SAME_PORT_DB / 2:
        return False
    if len(shown) == 2 and BACK_TO_BACK in shown:
        return True
    # The ports were read one after the other, so a DUT that drifts would make one port seem two.
    drifts_db = [
        abs(visit.shift_db or 0.0) for slot, visit in record.visits.items() if record.points[slot].port in pair
    ]
    if not drifts_db:
        return median_low(sizes_db) > SAME_PORT_DB
    least_db = SAME_PORT_DB + 2 * max(drifts_db)
    # No drift makes a port the higher one at some points and the lower one at others.
    if min(differences_db) < -least_db and max(differences_db) > least_db:
        return True
    return median_low(sizes_db) > least_db + _UNSEEN_DRIFT_DB
