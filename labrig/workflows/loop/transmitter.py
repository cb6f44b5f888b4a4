"""Knows which radio is keyed, so that it can always be stopped."""

import logging
from collections.abc import Callable, Mapping

from labrig.drivers.dut.control import ATTEMPTS, Control
from labrig.errors import STILL_ON, BenchError, RefusalError
from labrig.model.plan import Point
from labrig.model.record import Finding, assume

logger = logging.getLogger(__name__)


class TransmitterOn(BenchError):
    """The DUT could not be stopped. `cause` says how that is known."""

    def __init__(self, cause: str) -> None:
        self.cause = cause
        super().__init__(f"{STILL_ON} {cause}")


def silence(control: Control, point: Point) -> Exception | None:
    """Stop a radio from any state. Try a few times, and return the last failure if none worked."""
    failure = None
    for _ in range(ATTEMPTS):
        try:
            control.silence(point)
        except Exception as error:  # Whatever it is, the user must hear that the DUT may be on.
            logger.debug("Stop from any state failed for %s: %s", control.keying.place, error)
            failure = error
        else:
            logger.debug("Stop from any state confirmed for %s.", control.keying.place)
            return None
    return failure


def silence_all(
    controls: Mapping[str, Control], planned: list[Point], others: list[Point], *, may_be_on: bool
) -> list[Finding]:
    """Stop every radio before a sweep, since a meter would add up whatever is on.

    Args:
        controls: The control of each kind of radio.
        planned: The points that will be keyed. Their radios must answer.
        others: Points of the device's other radios, which may be unplugged.
        may_be_on: Whether an earlier sweep ended without stopping the DUT.

    Returns:
        A finding for each radio that did not confirm its stop, where the sweep can still go on.
    """
    first_points: dict[str, Point] = {}
    for point in [*planned, *others]:
        first_points.setdefault(point.mode.kind, point)
    swept_kinds = {point.mode.kind for point in planned}
    findings = []
    for kind, point in first_points.items():
        failure = silence(controls[kind], point)
        controls[kind].close()
        if not failure:
            continue
        if may_be_on and not isinstance(failure, RefusalError):
            raise TransmitterOn(f"Stopping it failed: {failure}")
        if kind not in swept_kinds:
            message = f"The {kind} radio could not be stopped before the sweep: {failure}"
            findings.append(assume("not-stopped-first", message))
        elif isinstance(failure, RefusalError):
            message = f"The {kind} radio refused its first stop, as an idle one may, so the floor decided: {failure}"
            findings.append(Finding("first-stop-refused", "note", message))
        else:
            raise BenchError(f"{failure} Nothing was keyed, but the DUT could not be stopped either: check it.")
    return findings


class Transmitter:
    """A DUT's radios, or a generator. Only one control is open at a time, because two radios may share a port.

    Attributes:
        control_for: Returns the control that keys a point.
    """

    def __init__(self, control_for: Callable[[Point], Control]) -> None:
        self.control_for = control_for
        self._control: Control | None = None
        self._keyed: Point | None = None  # It is set from before a start until the DUT confirms the stop.

    @property
    def control(self) -> Control:
        """The control that is open."""
        assert self._control
        return self._control

    @property
    def is_left_on(self) -> bool:
        """Whether an operator has yet to be told to switch the last signal off."""
        return self._control is not None and self._control.may_be_on

    def open_for(self, point: Point) -> None:
        """Open the control that keys this point, with its radio off."""
        control = self.control_for(point)
        if control is self._control:
            return
        if self._control:
            self._control.close(more_follows=not control.is_keyed_by_hand)
        self._control = control
        failure = silence(control, point)
        if failure and not isinstance(failure, RefusalError):
            raise BenchError(str(failure))

    def start(self, point: Point) -> float | None:
        """Key the point. Return the power in dBm that the DUT says it set, if it does."""
        logger.debug("Key %s.", point)
        self._keyed = point
        return self.control.start(point)

    def stop(self, point: Point) -> None:
        """Stop the point in the ordinary way, or raise BenchError."""
        self.control.stop(point)
        self._keyed = None
        logger.debug("Stop %s.", point)

    def have_it_switched_off(self) -> None:
        """Wait for the operator to switch off a signal that was left on."""
        if self.is_left_on:
            self.control.close(more_follows=True)

    def force_off(self) -> None:
        """Stop whatever may still be keyed, or raise TransmitterOn."""
        point = self._keyed
        self._keyed = None
        if point is None:
            return
        failure = silence(self.control, point)
        if failure:
            raise TransmitterOn(f"Stopping it failed: {failure}")

    def stop_again(self, point: Point) -> None:
        """Try once more to stop a radio that an instrument still sees. The instrument will say if it worked."""
        control = self.control_for(point)
        if control.is_keyed_by_hand:
            control.may_be_on = True
            control.close(more_follows=True)
            return
        silence(control, point)
        if control is not self._control:
            control.close()
