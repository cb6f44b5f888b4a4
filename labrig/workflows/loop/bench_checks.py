"""Makes the checks between readings, and voids the readings that a failed check no longer vouches for."""

import logging
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from typing import TypeVar

from labrig.drivers.dut.control import ATTEMPTS
from labrig.errors import BenchError, SetUpChangedError
from labrig.files.journal import DiskError
from labrig.model.device import Mode
from labrig.workflows.evidence.set_up import SetUpCheck
from labrig.workflows.evidence.stops import StopCheck
from labrig.workflows.live_bench import LiveBench, with_retries
from labrig.workflows.loop.transmitter import Transmitter, TransmitterOn
from labrig.workflows.steps import Step

logger = logging.getLogger(__name__)

T = TypeVar("T")

# A radio may empty its queue of packets after it has confirmed a stop.
_FADE_S = 0.5
_LOOK_EVERY_S = 0.05
# After Ctrl-C the instrument may still be busy, and the user is waiting.
_LAST_LOOK_S = 3.0


class BenchChecks:
    """Confirms that the transmitter stopped, and that the instruments are still set as labrig set them.

    Args:
        planned: The steps that the job expects to measure.
        void_reading: Withdraws the reading in a slot. It is given the slot and the reason.
    """

    def __init__(
        self,
        live: LiveBench,
        transmitter: Transmitter,
        planned: Sequence[Step],
        void_reading: Callable[[int, str], None],
    ) -> None:
        self._live = live
        self._void_reading = void_reading
        self._transmitter = transmitter
        self.stops = StopCheck(live, planned)
        self.set_up = SetUpCheck(live)
        self._voided: dict[int, Step] = {}
        self._longer_waits_s: dict[tuple[str, str], float] = {}

    def found_slow(self, mode: Mode, wait_s: float) -> None:
        """Note that a mode needs this wait after keying, so that a voided reading is not taken too early again."""
        self._longer_waits_s[mode.key] = wait_s

    def recorded(self, step: Step) -> None:
        """Note that a step's readings are in the record, and wait for the next checks."""
        if not step.is_try:
            self.stops.recorded(step)
            self.set_up.recorded(step)

    def take_voided(self) -> list[Step]:
        """Return the steps that the checks have voided since the last call."""
        voided = []
        for step in self._voided.values():
            wait_s = self._longer_waits_s.get(step.point.mode.key, step.wait_s)
            voided.append(step._replace(wait_s=wait_s))
        self._voided = {}
        return voided

    def confirm_everything(self) -> None:
        """Make every check that any reading still waits for."""
        for index in self.set_up.instruments_owing:
            self._retrying(partial(self.set_up.check, [index]), [index])
        self.confirm_stop()

    def confirm_stop(self) -> None:
        """Read the floor, unless an operator has yet to switch off. Raise TransmitterOn if the level stays up."""
        step = self.stops.owed_for
        if step is None or self._transmitter.is_left_on:
            return
        self._require_off(step, partial(self._retrying, self.stops.still_seen, step.instruments))

    def last_look(self) -> str:
        """Try once to confirm the stop of a job that was cut short. Return a warning if that cannot be done."""
        step = self.stops.owed_for
        if step is None or self._transmitter.control_for(step.point).is_keyed_by_hand:
            self._last_read_back()
            return ""
        doubt = "The DUT confirmed its stop, but the instruments could not: check that it is off."
        if not self._live.clock.all_ended_within(_LAST_LOOK_S):
            return doubt
        try:
            with ExitStack() as short_timeouts:
                for probe in step.probes:
                    instrument = self._live.instruments[probe.instrument]
                    instrument.connect()
                    self._void_if_changed(probe.instrument)
                    short_timeouts.enter_context(instrument.link.within(min(instrument.link.timeout_s, _LAST_LOOK_S)))
                self._require_off(step, self.stops.still_seen)
        except TransmitterOn:
            raise
        except BenchError:
            return doubt
        return ""

    def _last_read_back(self) -> None:
        """Try once to read the settings back, for the readings that a job which was cut short has left unchecked."""
        owing = self.set_up.instruments_owing
        if not owing or not self._live.clock.all_ended_within(_LAST_LOOK_S):
            return
        for index in owing:
            instrument = self._live.instruments[index]
            with suppress(BenchError), instrument.link.within(min(instrument.link.timeout_s, _LAST_LOOK_S)):
                try:
                    self.set_up.check([index])
                except SetUpChangedError as change:
                    self._void(self.set_up.take_unproven(index), str(change))

    def reconnect(self, index: int) -> str | None:
        """Set an instrument up afresh after a fault. Return any error that was waiting in its queue."""
        instrument = self._live.instruments[index]
        logger.debug("Connect to %s again.", instrument)
        instrument.link.log = []  # The failed reading keeps the old one.
        try:
            return with_retries(instrument.connect)
        finally:
            self._void_if_changed(index)

    def _void_if_changed(self, index: int) -> None:
        instrument = self._live.instruments[index]
        change = instrument.take_change()
        if change:
            self._void(self.set_up.take_unproven(index), f"{instrument} was changed during the sweep: {change}")

    def _require_off(self, step: Step, still_seen: Callable[[], str]) -> None:
        seen = still_seen()
        if seen:
            reason = f"A stop was not obeyed, so this may have been the signal before it. {seen}"
            with suppress(DiskError):  # The transmitter that may be on matters more.
                self._void(self.stops.doubt(), reason)
            seen = self._after_fading(still_seen)
        if seen:
            self._transmitter.stop_again(step.keyed_point)
            seen = self._after_fading(still_seen)
        self.stops.forget()
        if seen:
            raise TransmitterOn(f"After the stop, {seen} Check the stop commands, and that nothing else transmits.")
        logger.debug("Stop confirmed by the instruments.")

    def _after_fading(self, still_seen: Callable[[], str]) -> str:
        """Look again and again for a short while. Return what is still seen at the end."""
        clock = self._live.clock
        deadline = clock.now() + _FADE_S
        seen = still_seen()
        while seen and clock.now() < deadline:
            clock.sleep(_LOOK_EVERY_S)
            seen = still_seen()
        return seen

    def _retrying(self, check: Callable[[], T], instruments: list[int]) -> T:
        """Make a check, setting its instruments up afresh after each fault."""
        for _ in range(ATTEMPTS - 1):
            try:
                return check()
            except BenchError:
                for index in instruments:
                    self.reconnect(index)
        return check()

    def _void(self, steps: Sequence[Step], reason: str) -> None:
        for step in steps:
            logger.debug("Void %s: %s", step.point, reason)
            self._voided[step.slots[0]] = step._replace(is_visit=False, is_on_already=False)
            for slot in step.slots:
                self._void_reading(slot, reason)
