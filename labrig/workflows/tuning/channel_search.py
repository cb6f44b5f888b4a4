"""The search on one channel: its tries, the setting that it keeps, and what the user should know about the curve."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from labrig.drivers.instruments.methods import HEADROOM_DB
from labrig.errors import summarise_list
from labrig.judge.emissions import emission_of
from labrig.judge.headroom import spare_db
from labrig.judge.rulebook import Rulebook
from labrig.judge.search import Aim, Search, Try
from labrig.model.plan import Point, combined_point
from labrig.model.record import Finding, Reading, Record
from labrig.workflows.assignment import plan_steps
from labrig.workflows.live_bench import LiveBench
from labrig.workflows.loop.point_loop import PointLoop
from labrig.workflows.steps import Probe, Step
from labrig.workflows.tuning.ceiling import Ceiling

# Where the tune-up has no minimum, the target is this far under its maximum.
_UNDER_A_BARE_MAXIMUM_DB = 1.0
# At the weakest or the strongest setting, a power this near the target has reached it.
_REACHED_DB = 0.5
# An early try may lie this far under the tune-up range.
_WEAK_BY_DB = 40.0


def target_dbm(record: Record, point: Point) -> float:
    """Return the power to aim for: --target, kept inside the tune-up range, or else the middle of that range."""
    assert record.search and point.tune_up
    given_dbm = record.search["target_dbm"]
    low_dbm = point.tune_up.min_dbm
    high_dbm = point.tune_up.max_dbm
    if given_dbm is not None:
        if low_dbm is not None:
            given_dbm = max(given_dbm, low_dbm)
        return min(given_dbm, high_dbm)
    if low_dbm is None:
        return high_dbm - _UNDER_A_BARE_MAXIMUM_DB
    return (low_dbm + high_dbm) / 2


def for_a_weak_signal(live: LiveBench, step: Step) -> Step:
    """Return the step with its triggers lowered. One that is set for the tune-up range would miss the first tries."""
    probes: list[Probe] = []
    for probe in step.probes:
        signal = probe.task.signal
        weakest_dbm = live.instruments[probe.instrument].profile.trigger_floor_dbm + HEADROOM_DB
        lowered_dbm = max(signal.low_dbm - _WEAK_BY_DB, weakest_dbm)
        low_dbm = min(signal.low_dbm, lowered_dbm)
        weak_signal = signal._replace(low_dbm=low_dbm, leeway_db=_WEAK_BY_DB)
        probes.append(probe._replace(task=probe.task._replace(signal=weak_signal)))
    return step._replace(probes=tuple(probes))


class ChannelSearch:
    """Searches the points in `slots`. Antennas that transmit together share one setting, so they are searched as one.

    `slope` is what another channel showed, in dB for each unit of the setting. `ceiling` gives the mode's present one.
    """

    def __init__(
        self, loop: PointLoop, book: Rulebook, slots: range, slope: float | None, ceiling: Callable[[], Ceiling]
    ) -> None:
        self._live = loop.live
        self._writer = loop.writer
        self._record = loop.writer.record
        self._slots = slots
        self._slope = slope
        self._ceiling = ceiling
        self._points = [self._record.points[slot] for slot in slots]
        self._steps = plan_steps(self._live, self._record.device, self._record.points, slots)
        assert self._points[0].mode.adjust
        self._adjust = self._points[0].mode.adjust
        self.targets_dbm = [target_dbm(self._record, point) for point in self._points]
        self._aim = self._aim_within(book)

    def _aim_within(self, book: Rulebook) -> Aim:
        """Return how far from the target the power may lie, by the tune-up range, the rules and the instruments."""
        emission = emission_of(self._points, [None] * len(self._points), self._record.device.exposure)
        assert emission
        cut_by_rules_db = min(spare_db(book, emission), 0)
        lowest_db = -math.inf
        highest_db = math.inf
        for point, aimed_dbm in zip(self._points, self.targets_dbm, strict=True):
            assert point.tune_up
            if point.tune_up.min_dbm is not None:
                lowest_db = max(lowest_db, point.tune_up.min_dbm - aimed_dbm)
            highest_db = min(highest_db, point.tune_up.max_dbm + cut_by_rules_db - aimed_dbm)
        return Aim(lowest_db, highest_db, harmful_db=self._harmful_dbm() - max(self.targets_dbm))

    def _harmful_dbm(self) -> float:
        """Return the least power at the DUT that would reach an instrument's input limit."""
        limits_dbm = []
        for step in self._steps:
            for probe in step.probes:
                input_limit_dbm = self._live.instruments[probe.instrument].profile.max_dbm
                limits_dbm.append(input_limit_dbm + probe.task.loss_db)
        return min(limits_dbm)

    def sound_tries(self) -> dict[int, list[Reading]]:
        """Return each antenna's reading by the setting's position, where all the antennas have a sound one."""
        by_antenna = []
        for slot in self._slots:
            all_tries = self._record.tries.get(slot, [])
            by_antenna.append({reading.setting: reading for reading in all_tries if not reading.fault})
        tries = {}
        for setting in by_antenna[0]:
            if all(setting in readings for readings in by_antenna):
                tries[self._adjust.steps.index(setting)] = [readings[setting] for readings in by_antenna]
        return tries

    def search(self) -> Search:
        """Return the search as it stands after the tries so far."""
        tries = {}
        for position, readings in self.sound_tries().items():
            powers_dbm = [reading.power_dbm or 0.0 for reading in readings]
            errors_db = [power - aimed for power, aimed in zip(powers_dbm, self.targets_dbm, strict=True)]
            tries[position] = Try(min(errors_db), max(errors_db))
        return Search(self._adjust.steps, self._aim, tries, self._slope, self._ceiling().position)

    def tries(self, neighbours: Sequence["ChannelSearch"]) -> Iterator[Step]:
        """Yield one try after another, and then record the best. Each try must be measured before the next is asked."""
        position = self.search().next() if self.sound_tries() else self._start(neighbours)
        while position is not None:
            void = None
            for step in self._steps:
                yield for_a_weak_signal(self._live, step)._replace(setting=self._adjust.steps[position], is_try=True)
                readings = [self._record.tries[slot][-1] for slot in step.slots]
                void = next((reading for reading in readings if reading.fault), None)
                if void:
                    break
            # After an overload the ceiling keeps the rest safe, so the best of the weaker settings can still be kept.
            has_a_weaker_try = any(tried < position for tried in self.sound_tries())
            if void and not (void.overloaded and has_a_weaker_try):
                self._give_up(void, is_weakest=position == 0)
                return
            position = self.search().next()
        if self.sound_tries():
            self._keep_the_best()
        else:
            self._give_up(Reading(None, self._ceiling().reason, setting=self._adjust.steps[0]), is_weakest=False)

    def _start(self, neighbours: Sequence["ChannelSearch"]) -> int | None:
        """Return the weakest setting that any neighbour suggests, or None if even the weakest of all is ruled out."""
        top_dbm = max(self.targets_dbm) + min(self._aim.highest_db, 0)
        suggestions = [other.search().start_for(top_dbm - max(other.targets_dbm)) for other in neighbours]
        position = min(min(suggestions, default=0), self._ceiling().position - 1)
        return position if position >= 0 else None

    def _count_of_tries(self) -> int:
        return len(self._record.tries.get(self._slots[0], []))

    def _give_up(self, void: Reading, *, is_weakest: bool) -> None:
        fault = f"The search stopped at setting {void.setting}: {void.fault}"
        if is_weakest and not void.overloaded:
            fault += " If that setting is too weak to read, start adjust from a stronger one."
        for slot in self._slots:
            self._writer.add(slot, replace(void, power_dbm=None, fault=fault, tries=self._count_of_tries()))

    def _keep_the_best(self) -> None:
        search = self.search()
        best = search.best()
        readings = self.sound_tries()[best]
        says_what_it_set = self._live.control_for(self._points[0]).keying.control == "dtm"
        for slot, reading in zip(self._slots, readings, strict=True):
            setting = reading.setting
            if says_what_it_set and reading.dut_power_dbm is not None:
                setting = round(reading.dut_power_dbm)
            self._writer.add(slot, replace(reading, setting=setting, tries=self._count_of_tries()))
        for finding in self._findings(search, best):
            self._writer.remark(finding)

    def _findings(self, search: Search, best: int) -> Iterator[Finding]:
        point = combined_point(self._points)
        name = self._adjust.setting
        steps = self._adjust.steps
        if search.is_flat():
            tried = sorted(self.sound_tries())
            if len(tried) == 1:
                what = f"the weakest {name}, {steps[best]}, already gives {self._powers(best)} dBm"
            else:
                what = f"each value of '{name}' from {steps[tried[0]]} to {steps[tried[-1]]}"
                what += f" gives {self._powers(best)} dBm"
            message = f"{point}: {what}, so nothing shows that the setting changes the power. Does the DUT obey it?"
            yield Finding("setting-has-no-effect", "warning", message)
        fall = search.fall()
        if fall:
            weaker, stronger = fall
            message = (
                f"{point}: the power does not rise steadily. Setting {steps[weaker]} gives {self._powers(weaker)} dBm, "
                f"and the stronger {steps[stronger]} gives {self._powers(stronger)} dBm."
            )
            yield Finding("curve-not-monotonic", "warning", message)
        if not search.is_inside(best) or search.is_at_an_end(best, _REACHED_DB):
            yield Finding("target-out-of-reach", "warning", self._why_not_reached(best))

    def _why_not_reached(self, best: int) -> str:
        target = f"{combined_point(self._points)}: {max(self.targets_dbm):g} dBm"
        reached = f"Setting {self._adjust.steps[best]} gives {self._powers(best)} dBm."
        ceiling = self._ceiling()
        if ceiling.reason:
            return f"{target} was not reached. {reached} {ceiling.reason} Nothing stronger was tried after that."
        if self._aim.highest_db < 0:
            return f"{target} is out of reach. {reached} A rule allows no more."
        return f"{target} is out of reach. {reached}"

    def _powers(self, position: int) -> str:
        """Return each antenna's power at this setting, for a message."""
        powers = [f"{reading.power_dbm:.2f}" for reading in self.sound_tries()[position]]
        return summarise_list(powers, separator=" and ")
