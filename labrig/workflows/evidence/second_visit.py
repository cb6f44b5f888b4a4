"""The claim that the readings had settled, on a bench that had not changed. Its evidence is a second visit.

Each mode's worst point is keyed again, later and with a longer wait, and the worse of its two readings is judged.
"""

import logging
from collections.abc import Callable, Sequence
from typing import NamedTuple

from labrig.judge.evaluate import against_tune_up
from labrig.model.record import Finding, Reading, assume
from labrig.workflows.loop.point_loop import PointLoop
from labrig.workflows.steps import Step, is_sound

logger = logging.getLogger(__name__)

# Real units drift by a few tenths of a dB as they warm.
DRIFT_DB = 0.5
# Figures are shown to a hundredth of a dB, so a smaller difference leaves the first reading in place.
_SCATTER_DB = 0.01
# A declared `settle` needs only a modest check: its visits wait half as long again.
_SHORT_VISIT = 1.5
# One visit to each radio is a long one, in case `settle` is far too short. Without a `settle`, all are.
_LONG_VISIT = 3.0
_LEAST_EXTRA_S = 0.25
_MOST_EXTRA_S = 1.0
# A reading that took this much longer than its visit, waiting for a trigger perhaps, had more time to settle.
_LATE_S = 0.25


class _LongVisit(NamedTuple):
    """The point that had a long visit, and how long its first reading had taken."""

    slot: int
    first_took_s: float


def _long_wait_s(wait_s: float) -> float:
    long_wait_s = max(_LONG_VISIT * wait_s, wait_s + _LEAST_EXTRA_S)
    return min(long_wait_s, wait_s + _MOST_EXTRA_S)


def _slots_of(steps: Sequence[Step]) -> list[int]:
    return [slot for step in steps for slot in step.slots]


def _larger_shift(one_db: float, other_db: float) -> float:
    return max(one_db, other_db, key=abs)


def _may_have_ended(readings: list[Reading]) -> bool:
    """Say whether these readings failed in a way that the end of the signal would explain."""
    return all(reading.fault and not reading.overloaded for reading in readings)


class SecondVisits:
    """Makes the second visits of one sitting. `may_key` says whether a step is still safe to key."""

    def __init__(self, loop: PointLoop, may_key: Callable[[Step], bool]) -> None:
        self._loop = loop
        self._writer = loop.writer
        self._record = loop.writer.record
        self._may_key = may_key
        self._long_visits: dict[str, _LongVisit] = {}  # By kind of radio.
        self._slow_kinds: set[str] = set()
        self._worst_by_hand: dict[object, float] = {}

    def visit_each_mode(self, steps: Sequence[Step]) -> None:
        """Visit the worst point of each mode among these steps, unless it has had its visit."""
        read = self._with_readings(steps)
        # Each sitting has its own place in the run's list of instruments, so this keeps the sittings apart too.
        groups: dict[object, list[Step]] = {}
        for step in read:
            groups.setdefault((step.point.mode.key, self._readings(step)[0].instrument), []).append(step)
        kinds = list(dict.fromkeys(step.point.mode.kind for step in read))
        worst_steps = [(min(group, key=self._margin_db), group) for group in groups.values()]
        # Radio by radio, and the closest to its limit first, since that one gets the long wait.
        worst_steps.sort(key=lambda pair: (kinds.index(pair[0].point.mode.kind), self._margin_db(pair[0])))
        for worst, group in worst_steps:
            self._vouch_for(group, worst)
        # A sitting that was killed never made its last checks. A fault that they would have found is in its last point.
        for sitting in self._earlier_sittings(steps):
            last = max(sitting, key=lambda step: self._readings(step)[0].time or "")
            self._vouch_for(sitting, last)

    def visit_the_first(self, steps: Sequence[Step]) -> None:
        """Visit the first of these steps, which shows how far the DUT drifted over all of them."""
        read = self._with_readings(steps)
        if read:
            first = read[0]
            same_mode = [step for step in read if step.point.mode.key == first.point.mode.key]
            self._vouch_for(same_mode, first)

    def visit_while_it_is_on(self, step: Step) -> None:
        """Read a point that an operator keyed once more, without a prompt, if it is its mode's worst so far."""
        if not self._with_readings([step]):
            return
        key = step.point.mode.key, step.port
        margin_db = self._margin_db(step)
        if key not in self._worst_by_hand or margin_db < self._worst_by_hand[key] - _SCATTER_DB:
            self._worst_by_hand[key] = margin_db
            self._long_visits.pop(step.point.mode.kind, None)
            still_on = step._replace(is_on_already=True)
            self._vouch_for([still_on], still_on)

    def _vouch_for(self, group: list[Step], chosen: Step) -> None:
        """Visit one step of a group, and read the whole group again if it differs."""
        if self._has_had_its_visit(group, chosen) or not self._with_readings([chosen]):
            return
        kind = chosen.point.mode.kind
        keying = self._loop.live.controls[kind].keying
        long_wait_s = _long_wait_s(keying.settle_s)
        wait_s = long_wait_s
        if self._is_known_to_be_quick(kind, group) and not keying.settle_is_a_guess:
            wait_s = min(_SHORT_VISIT * keying.settle_s, long_wait_s)
        else:
            self._long_visits[kind] = _LongVisit(chosen.slots[0], self._took_s(chosen))
        with self._loop.stopwatch.everything_as("revisiting"):
            shift_db = self._visit_group(group, chosen, wait_s)
            if abs(shift_db) > DRIFT_DB:
                self._slow_kinds.add(kind)
                self._read_again(group, long_wait_s, shift_db)

    def _is_known_to_be_quick(self, kind: str, group: list[Step]) -> bool:
        """Say whether a long visit has agreed with a reading that was taken as soon after keying as this group's."""
        visit = self._long_visits.get(kind)
        # A visit that failed, or that a check has voided since, shows nothing.
        if visit is None or kind in self._slow_kinds or visit.slot not in self._record.visits:
            return False
        return visit.first_took_s <= min(map(self._took_s, group)) + _LATE_S

    def _has_had_its_visit(self, group: list[Step], chosen: Step) -> bool:
        """Say whether the step has a visit that still counts. One says nothing of a reading that was taken after it."""
        visits = self._record.visits
        if not all(slot in visits for slot in chosen.slots):
            return False
        if any(self._may_be_of_another_port(slot) for slot in chosen.slots):
            return False
        last_visit = max(visits[slot].time or "" for slot in _slots_of(group) if slot in visits)
        readings = [reading for step in group for reading in self._readings(step) if not reading.fault]
        return all((reading.time or "") <= last_visit for reading in readings)

    def _may_be_of_another_port(self, slot: int) -> bool:
        """Say whether an earlier sitting made this visit at a port that it did not show to be the right one.

        A stuck relay spoils a reading and its visit alike, and it may have been freed since.
        """
        visit = self._record.visits[slot]
        point = self._record.points[slot]
        is_earlier = visit.instrument is not None and visit.instrument < self._loop.first_instrument
        is_unshown = visit.position_known in ("commanded", "by hand") and not self._record.ports_shown.get(point.port)
        return is_earlier and is_unshown and point.mode.together

    def _visit_group(self, group: list[Step], chosen: Step, wait_s: float, *, is_last: bool = False) -> float:
        """Visit a step, and any other that the same drift would take out of range. Return the largest shift."""
        first_took_s = self._took_s(chosen)
        shift_db = self._visit(chosen, group, wait_s, is_last=is_last)
        late_s = first_took_s - min(map(self._took_s, self._with_readings(group) or [chosen]))
        if late_s > _LATE_S and abs(shift_db) <= DRIFT_DB:
            # That visit says nothing of the readings that were taken sooner after keying.
            sooner = self._worst_read_sooner(group, chosen, first_took_s - _LATE_S)
            if sooner:
                shift_db = _larger_shift(shift_db, self._visit(sooner, group, wait_s + late_s, is_last=is_last))
        if abs(shift_db) <= _SCATTER_DB:
            return shift_db
        for step in self._with_readings(group):
            is_at_risk = self._margin_db(step) >= 0 and self._margin_db(step, shift_db) < 0
            if step is not chosen and is_at_risk and abs(shift_db) <= DRIFT_DB:
                shift_db = _larger_shift(shift_db, self._visit(step, group, wait_s, is_last=is_last))
        return shift_db

    def _worst_read_sooner(self, group: list[Step], visited: Step, within_s: float) -> Step | None:
        """Return the worst step whose reading took less than `within_s`. It is `visited` only if there is no other."""
        sooner = [step for step in self._with_readings(group) if self._took_s(step) < within_s]
        others = [step for step in sooner if step is not visited]
        return min(others or sooner, key=self._margin_db, default=None)

    def _visit(self, step: Step, group: list[Step], wait_s: float, *, is_last: bool) -> float:
        """Key a step again, and return how far its power moved."""
        logger.debug("Second visit to %s, with a wait of %.0f ms.", step.point, 1000 * wait_s)
        shifts_db = [0.0]

        def keep(visit: Step, readings: list[Reading]) -> None:
            if _may_have_ended(readings) and visit.wait_s is not None:
                return
            for slot, reading in zip(visit.slots, readings, strict=True):
                shifts_db.append(self._compare(slot, reading))
            self._loop.checks.recorded(step)
            shift_db = max(shifts_db, key=abs)
            if abs(shift_db) > DRIFT_DB and not is_last:
                self._void_group(group, shift_db)

        readings = self._loop.attempts.take(step._replace(wait_s=wait_s, is_visit=True), keep)
        if _may_have_ended(readings):
            # Some DUTs send a fixed number of packets. The usual wait then still shows that the bench is sound.
            message = (
                f"{step.point.mode} gave no reading {wait_s * 1000:.0f} ms after keying, so nothing shows that "
                "its power had settled. Make the DUT transmit until it is stopped."
            )
            if not step.is_on_already:
                readings = self._loop.attempts.take(step._replace(wait_s=None, is_visit=True), keep)
            if step.is_on_already or not _may_have_ended(readings):
                self._writer.remark(assume("unsteady-power", message))
        return max(shifts_db, key=abs)

    def _compare(self, slot: int, second: Reading) -> float:
        """Record a second reading, and let the worse of the two stand. Return how far the power moved."""
        first = self._record.readings[slot]
        if first is None or first.power_dbm is None:  # A check has voided it meanwhile.
            return 0.0
        if second.fault or second.power_dbm is None:
            if self._status(slot) != "over":
                self._void_slot(slot, f"Its second visit failed: {second.fault}")
            return 0.0
        second.shift_db = second.power_dbm - first.power_dbm
        logger.debug("Second visit to %s moved it by %+.2f dB.", self._record.points[slot], second.shift_db)
        if self._is_worse(slot, second.power_dbm, first.power_dbm):
            self._writer.add(slot, second)
            self._loop.watcher.show(self._record, [slot])
        self._writer.visit(slot, second)
        return second.shift_db

    def _is_worse(self, slot: int, second_dbm: float, first_dbm: float) -> bool:
        tune_up = self._record.points[slot].tune_up
        first_status, first_margin_db = against_tune_up(first_dbm, tune_up)
        second_status, second_margin_db = against_tune_up(second_dbm, tune_up)
        if first_status != second_status:
            return second_status == "over" or first_status == "within"
        return (second_margin_db or 0.0) < (first_margin_db or 0.0) - _SCATTER_DB

    def _void_group(self, group: list[Step], shift_db: float) -> None:
        """Void a group before it is read again, so that a resume would take it up. A hot reading is never dropped."""
        reason = f"A second visit differed by {shift_db:+.2f} dB, so it must be read again."
        was_under = False
        for slot in _slots_of(group):
            status = self._status(slot)
            was_under = was_under or status == "under"
            if status != "over":
                self._void_slot(slot, reason)
        if was_under:
            self._remark_unsteady(group, f"lay under its tune-up at first, and then moved by {shift_db:+.2f} dB")

    def _void_slot(self, slot: int, reason: str) -> None:
        logger.debug("Void %s: %s", self._record.points[slot], reason)
        self._writer.void(slot, reason)

    def _read_again(self, group: list[Step], wait_s: float, shift_db: float) -> None:
        """Measure a group with the longer wait, and visit its worst point with a longer one still."""
        self._loop.checks.found_slow(group[0].point.mode, wait_s)
        for step in filter(self._may_key, group):
            self._loop.attempts.take(step._replace(wait_s=wait_s), self._keep_unless_it_was_hotter)
            self._loop.watcher.show(self._record, step.slots)
        message = (
            f"{group[0].point.mode} moved by {shift_db:+.2f} dB on a second visit, so it was read again, "
            f"{wait_s * 1000:.0f} ms after keying. 'labrig doctor --device --key' finds the settle that it needs."
        )
        self._writer.remark(Finding("read-again", "warning", message))
        read = self._with_readings(group)
        if read:
            worst = min(read, key=self._margin_db)
            shift_db = self._visit_group(read, worst, _long_wait_s(wait_s), is_last=True)
            if abs(shift_db) > DRIFT_DB:
                self._remark_unsteady(group, f"moved by {shift_db:+.2f} dB even after it was read again")

    def _keep_unless_it_was_hotter(self, step: Step, readings: list[Reading]) -> None:
        for slot, reading in zip(step.slots, readings, strict=True):
            hot = self._record.readings[slot]
            hot_dbm = hot.power_dbm if hot else None
            if hot_dbm is None or (reading.power_dbm is not None and reading.power_dbm > hot_dbm):
                self._writer.add(slot, reading)
        self._loop.checks.recorded(step)

    def _remark_unsteady(self, group: list[Step], what: str) -> None:
        message = f"{group[0].point.mode} {what}. Let the unit warm up, or give it a longer settle."
        self._writer.remark(assume("unsteady-power", message))

    def _with_readings(self, steps: Sequence[Step]) -> list[Step]:
        """Return the steps that have sound readings, and that may be keyed again."""
        readings = self._record.readings
        sound = []
        for step in steps:
            is_read = all(is_sound(readings[probe.slot]) for probe in step.probes)
            if is_read and step.is_checked and self._may_key(step):
                sound.append(step)
        return sound

    def _earlier_sittings(self, steps: Sequence[Step]) -> list[list[Step]]:
        """Group the steps that were read before a resume. Each sitting has its own place in the list of instruments."""
        if not self._loop.first_instrument:
            return []
        sittings: dict[int, list[Step]] = {}
        for step in self._with_readings(steps):
            instrument = self._readings(step)[0].instrument
            if instrument is not None and instrument < self._loop.first_instrument:
                sittings.setdefault(instrument, []).append(step)
        return list(sittings.values())

    def _took_s(self, step: Step) -> float:
        return self._loop.attempts.reading_took_s.get(step.probes[0].slot, 0.0)

    def _readings(self, step: Step) -> list[Reading]:
        return [self._record.readings[slot] or Reading(None) for slot in step.slots]

    def _status(self, slot: int) -> str:
        reading = self._record.readings[slot] or Reading(None)
        return against_tune_up(reading.power_dbm, self._record.points[slot].tune_up)[0]

    def _margin_db(self, step: Step, shift_db: float = 0.0) -> float:
        """Return a step's least margin to its tune-up range, after its readings have moved by `shift_db`."""
        margins_db = []
        for probe in step.probes:
            reading = self._record.readings[probe.slot]
            assert reading and reading.power_dbm is not None
            _, margin_db = against_tune_up(reading.power_dbm + shift_db, self._record.points[probe.slot].tune_up)
            margins_db.append(margin_db or 0.0)
        return min(margins_db)
