"""The claim that the instruments stayed as labrig set them. Its evidence is that every setting reads back the same."""

from labrig.workflows.live_bench import LiveBench
from labrig.workflows.steps import Step

_EVERY_S = 1.0


class SetUpCheck:
    """Remembers the steps that each instrument has read since its last good check."""

    def __init__(self, live: LiveBench) -> None:
        self._live = live
        self._checked_at = live.clock.now()
        self._unproven: dict[int, list[Step]] = {}

    @property
    def is_due(self) -> bool:
        """Whether the last check was long enough ago."""
        return self._live.clock.now() - self._checked_at >= _EVERY_S

    @property
    def instruments_owing(self) -> list[int]:
        """The instruments that have read something since their last check, by their places on the bench."""
        return list(self._unproven)

    def recorded(self, step: Step) -> None:
        """Note that a step's readings are in the record."""
        for probe in step.probes:
            self._unproven.setdefault(probe.instrument, []).append(step)

    def check(self, instruments: list[int]) -> None:
        """Read these instruments' settings back, and raise SetUpChangedError if one differs."""
        for index in instruments:
            self._live.instruments[index].check_set_up()
            self._unproven.pop(index, None)
        self._checked_at = self._live.clock.now()

    def take_unproven(self, instrument: int) -> list[Step]:
        """Return the steps that an instrument has read since its last good check, and forget them."""
        return self._unproven.pop(instrument, [])
