"""The claim that the DUT stopped. Its evidence is that the instrument reads the floor again."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from labrig.model.record import Reading
from labrig.model.units import to_db
from labrig.workflows.live_bench import LiveBench
from labrig.workflows.steps import Probe, Step

# A level this far under the signal is only what an idle radio leaks.
_GONE_DB = 30.0
# A level this close to the floor is the floor, and one this close to the signal is the signal.
_SAME_DB = 3.0
# A signal that was never read is expected no further than this under its tune-up maximum.
_EXPECTED_WITHIN_DB = 6.0
# A mode of so few channels, as a filing has, has every stop checked.
_FEW_CHANNELS = 3


class _Signal(NamedTuple):
    """What one instrument would show if a step were still on the air."""

    step: Step
    probe: Probe
    level_dbm: float
    floor_dbm: float
    was_read: bool


class _Keying(NamedTuple):
    """A step that was keyed, and its readings if it gave any."""

    step: Step
    readings: Sequence[Reading] = ()


class StopCheck:
    """Remembers what was keyed since the floor was last read, and looks for it."""

    def __init__(self, live: LiveBench, planned: Sequence[Step]) -> None:
        self._live = live
        self._steps_in_mode = Counter((step.point.mode.key, step.point.antenna) for step in planned)
        self._modes_checked: set[tuple[str, str]] = set()
        self._is_in_doubt = False
        self._last_keyed: _Keying | None = None
        self._last_read: _Keying | None = None
        self._keyings = 0
        self._unproven: list[Step] = []

    @property
    def owed_for(self) -> Step | None:
        """The last step that was keyed, if no instrument has seen it end."""
        return self._last_keyed.step if self._last_keyed else None

    def keying(self, step: Step) -> None:
        """Note that a step may be on the air from now on."""
        if step.is_checked:
            self._last_keyed = _Keying(step)
            self._keyings += 1

    def read(self, step: Step, readings: Sequence[Reading]) -> None:
        """Note the levels that the step gave."""
        if self._last_keyed and any(reading.level_dbm is not None for reading in readings):
            self._last_keyed = _Keying(step, readings)
            self._last_read = self._last_keyed

    def recorded(self, step: Step) -> None:
        """Note that a step's readings are in the record. They may be of the signal before, if that never ended."""
        if self._keyings > 1:
            self._unproven.append(step)

    def is_due(self, step: Step) -> bool:
        """Say whether this step's stop should be checked at once."""
        mode = step.point.mode.key
        has_few_channels = self._steps_in_mode[mode, step.point.antenna] <= _FEW_CHANNELS
        if step.is_visit:
            return self._is_in_doubt
        return self._is_in_doubt or step.is_try or has_few_channels or mode not in self._modes_checked

    def doubt(self) -> list[Step]:
        """Check every stop from now on. Return the steps that may have been read on an earlier signal."""
        self._is_in_doubt = True
        unproven = self._unproven
        self._unproven = []
        return unproven

    def forget(self) -> None:
        """Forget what was keyed, now that the question of its stop has an answer."""
        if self._last_keyed:
            self._modes_checked.add(self._last_keyed.step.point.mode.key)
        self._last_keyed = None
        self._last_read = None
        self._keyings = 0
        self._unproven = []

    def still_seen(self) -> str:
        """Look at the inputs. Return what an instrument still sees, or nothing if all are at their floors."""
        assert self._last_keyed
        keyings = [self._last_keyed]
        # An analyzer sees one channel at a time, and the DUT may have stuck on the last one that was read.
        if self._last_read and self._last_read is not self._last_keyed:
            keyings.append(self._last_read)
        for step, readings in keyings:
            looks = [partial(self._look_for, signal) for signal in _signals(step, readings)]
            for seen in self._live.clock.together(looks):
                if seen:
                    return seen
        return ""

    def _look_for(self, signal: _Signal) -> str:
        instrument = self._live.instruments[signal.probe.instrument]
        profile = instrument.profile
        task = signal.probe.task
        # The signal counts as off once the level is far under it, or is down at the noise and clearly under it.
        noise_dbm = max(signal.floor_dbm + _SAME_DB, profile.floor_dbm(task.signal.detector))
        at_the_noise_dbm = min(noise_dbm, signal.level_dbm - _SAME_DB)
        off_below_dbm = max(signal.level_dbm - _GONE_DB, at_the_noise_dbm)
        if instrument.look_dbm(task) < off_below_dbm:
            return ""
        # A quick look has more noise than the method that the floor was read by.
        level_dbm = instrument.level_dbm(task)
        if level_dbm < off_below_dbm:
            return ""
        # A peak sensor's own noise can be as high as a weak signal. Its average shows which of the two this is.
        if not signal.was_read and task.signal.detector == "peak" and "average" in profile.measurements:
            averaged = task._replace(signal=task.signal._replace(detector="average"))
            if instrument.level_dbm(averaged) < profile.min_dbm:
                return ""
        if level_dbm == math.inf:
            return f"{instrument} is still overloaded."
        return f"{instrument} still reads {level_dbm:.1f} dBm."


def _signals(step: Step, readings: Sequence[Reading]) -> list[_Signal]:
    """Return what each probe read, or else what it should have read."""
    signals = []
    for number, probe in enumerate(step.probes):
        expected = probe.task.signal
        reading = readings[number] if readings else Reading(None)
        level_dbm = reading.level_dbm
        if level_dbm is None:
            level_dbm = max(expected.low_dbm, expected.high_dbm - _EXPECTED_WITHIN_DB)
        # A look is not gated, so it takes in the gaps between bursts.
        if expected.detector != "peak" and not reading.duty_db:
            level_dbm += to_db(reading.duty or expected.duty or 1.0)
        floor_dbm = -math.inf if reading.floor_dbm is None else reading.floor_dbm
        signals.append(_Signal(step, probe, level_dbm, floor_dbm, was_read=reading.level_dbm is not None))
    return signals
