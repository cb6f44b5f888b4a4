"""Asks the operator to key the DUT."""

from labrig.drivers.dut.control import Control
from labrig.drivers.operator import Operator, confirm
from labrig.errors import BenchError, OverloadError
from labrig.model.keying import Keying
from labrig.model.plan import Point
from labrig.model.units import plain

# This is enough for any operator, and it ends a script that answers Enter for ever.
_ATTEMPTS = 10
_FIRST_QUESTION = "Enter measures, s skips, q quits:"
_RETRY_QUESTION = "Enter or r retries, s skips, q quits:"


class ManualControl(Control):
    """Tells the operator which signal to key, and waits for an answer."""

    is_keyed_by_hand = True

    def __init__(self, keying: Keying, operator: Operator) -> None:
        super().__init__(keying)
        self._operator = operator
        self._is_retry = False

    def may_retry(self, attempt: int, error: BenchError) -> bool:
        """Tell the operator why the reading failed, and return whether to ask for the signal again."""
        self._operator.tell(f"No reading: {error}")
        if isinstance(error, OverloadError):  # Keying it again could damage the instrument.
            return False
        self._is_retry = True
        return attempt < _ATTEMPTS

    def silence(self, point: Point) -> None:
        """Do nothing, because each prompt asks for one signal and nothing else."""

    def start(self, point: Point) -> None:
        """Ask the operator to key the point, and wait for the answer."""
        self.may_be_on = True
        self._operator.tell(f"\nKey {_describe_signal(point)}, and nothing else.")
        question = _RETRY_QUESTION if self._is_retry else _FIRST_QUESTION
        self._is_retry = False
        confirm(self._operator, question, may_skip=True)

    def stop(self, point: Point) -> None:
        """Do nothing. The next prompt, or `close`, tells the operator to stop this signal."""

    def close(self, *, more_follows: bool = False) -> None:
        """Tell the operator to switch the transmitter off, if it may be on."""
        if not self.may_be_on:
            return
        self.may_be_on = False
        self._operator.tell("\nSwitch the transmitter off now.")
        if more_follows:  # A meter would add this radio's power to the next one's.
            confirm(self._operator, "Enter when it is off, q quits:")


def _describe_signal(point: Point) -> str:
    """Return all that the operator must set to key a point."""
    mode = point.mode
    signal = point._replace(antenna=None) if mode.together else point
    parts = [str(signal)]
    if mode.kind == "wifi":
        parts.append(f"{plain(mode.bandwidth_mhz or 20)} MHz wide")
    if mode.together:
        antennas = " and ".join(antenna.name for antenna in mode.antennas)
        parts.append(f"on {antennas} together")
    for name, value in mode.settings.items():
        parts.append(f"{name} {value}")
    if mode.test_duty:
        parts.append(f"{plain(mode.test_duty * 100)} % duty")
    return ", ".join(parts)
