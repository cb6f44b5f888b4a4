"""A sitting of `tune`: each channel is searched, and then what was kept gets the same evidence as a sweep."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain

from labrig.errors import summarise_list
from labrig.judge.rulebook import Rulebook
from labrig.model.device import Mode
from labrig.model.plan import transmissions
from labrig.model.record import Finding
from labrig.workflows.assignment import plan_steps
from labrig.workflows.loop.point_loop import PointLoop
from labrig.workflows.sitting import Sitting
from labrig.workflows.steps import Step
from labrig.workflows.tuning.ceiling import Ceiling, ceiling_of
from labrig.workflows.tuning.channel_search import ChannelSearch, for_a_weak_signal, target_dbm


class SearchSitting(Sitting):
    """Searches for the settings of the `missing` steps."""

    def __init__(self, loop: PointLoop, missing: Sequence[Step], done: Sequence[Step] = ()) -> None:
        super().__init__(loop, missing, done)
        self._record = loop.writer.record
        self._book = Rulebook.for_device(self._record.device)
        self._open_slots = {slot for step in missing for slot in step.slots}
        self._slots_of_mode: dict[tuple[str, str], list[int]] = {}
        for slot, point in enumerate(self._record.points):
            self._slots_of_mode.setdefault(point.mode.key, []).append(slot)
        self._slopes: dict[object, float | None] = {}  # By radio and scale, in dB for each unit of the setting.

    def run(self) -> None:
        """Search every channel, and then check the settings that were kept as a sweep checks its readings."""
        self._warn_of_a_clipped_target()
        self.measure(self._tries())
        self.loop.measure_voided()
        blocks = []
        for block in self.blocks():
            blocks.append([self._as_kept(step) for step in block])
        # The port that the search ended on goes first, which may spare a cable one move.
        for block in reversed(blocks):
            self.gather_evidence(block)
        self.compare_ports(list(chain(*blocks)))

    def may_key(self, step: Step) -> bool:
        """Say whether a step's setting is under the ceiling. It may have overloaded on another channel meanwhile."""
        adjust = step.point.mode.adjust
        if not adjust or step.setting is None:
            return True
        ceiling = self._ceiling(step.point.mode)
        if not ceiling.reason:
            return True
        weakest = adjust.steps[0]
        return abs(float(step.setting) - weakest) < abs(adjust.steps[ceiling.position] - weakest)

    def _ceiling(self, mode: Mode) -> Ceiling:
        assert mode.adjust
        return ceiling_of(self._record, self._slots_of_mode[mode.key], mode.adjust)

    def _as_kept(self, step: Step) -> Step:
        """Return the step at the setting that the search kept for it."""
        reading = self._record.readings[step.slots[0]]
        if not reading or not step.point.mode.adjust:
            return step
        return for_a_weak_signal(self.loop.live, step)._replace(setting=reading.setting, tries=reading.tries)

    def _warn_of_a_clipped_target(self) -> None:
        assert self._record.search
        given_dbm = self._record.search["target_dbm"]
        if given_dbm is None:
            return
        clipped = []
        for point in self._record.points:
            if point.mode.adjust and target_dbm(self._record, point) != given_dbm:
                clipped.append(f"{target_dbm(self._record, point):g} dBm for {point.mode}")
        if clipped:
            targets = summarise_list(clipped)
            message = f"The target of {given_dbm:g} dBm lies outside the tune-up range, so it became {targets}."
            self.loop.watcher.notice(message, is_warning=True)
            self.loop.writer.remark(Finding("target-clipped", "warning", message))

    def _tries(self) -> Iterator[Step]:
        """Yield every step of the search. A mode without `adjust` is read once, as it is declared."""
        record = self._record
        channels_of: dict[object, list[range]] = {}
        for span in transmissions(record.points):
            point = record.points[span.start]
            channels_of.setdefault((point.mode.key, point.antenna), []).append(range(span.start, span.stop))
        for channels in channels_of.values():
            mode = record.points[channels[0].start].mode
            if mode.adjust:
                yield from self._search_channels(mode, channels)
            else:
                slots = self._open_slots.intersection(chain(*channels))
                yield from plan_steps(self.loop.live, record.device, record.points, slots)

    def _search_channels(self, mode: Mode, channels: list[range]) -> Iterator[Step]:
        """Yield one mode's tries, from its middle channel outwards.

        Firmware lowers the power at a band's edges, so a setting that was learnt at an edge could be hot elsewhere.
        """
        middle = len(channels) // 2
        scale = mode.radio, mode.adjust
        searched: dict[int, ChannelSearch] = {}
        upwards = range(middle, len(channels))
        downwards = reversed(range(middle))
        for place in chain(upwards, downwards):
            ceiling = partial(self._ceiling, mode)
            channel = ChannelSearch(self.loop, self._book, channels[place], self._slopes.get(scale), ceiling)
            open_slots = [slot for slot in channels[place] if slot in self._open_slots]
            if open_slots:
                yield from channel.tries(_neighbours(searched, place))
                self.loop.watcher.finished(self._record, open_slots)
            if channel.sound_tries():
                searched[place] = channel
                self._slopes[scale] = channel.search().steepest


def _neighbours(searched: dict[int, ChannelSearch], place: int) -> list[ChannelSearch]:
    """Return the first channel that was searched, and the one nearest to this place."""
    if not searched:
        return []
    first = next(iter(searched))
    nearest = min(searched, key=lambda other: abs(other - place))
    return [searched[other] for other in {first, nearest}]
