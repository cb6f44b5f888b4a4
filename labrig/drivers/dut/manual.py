"""The operator keys the DUT."""

from labrig.drivers.dut.control import Control
from labrig.drivers.operator import Operator, confirm
from labrig.errors import BenchError, OverloadError
from labrig.model.keying import Keying
from labrig.model.plan import Point
from labrig.model.units import plain

# Enough for any operator, and an end to a script that answers Enter for ever.
_ATTEMPTS = 10


class ManualControl(Control):
    attended = True

    def __init__(self, keying: Keying, operator: Operator) -> None:
        super().__init__(keying)
        self._operator = operator
        self._verb = "measures"

    def may_retry(self, attempt: int, error: BenchError) -> bool:
        self._operator.tell(f"No reading: {error}")
        if isinstance(error, OverloadError):  # Keying it again could damage the instrument.
            return False
        self._verb = "or r retries"
        return attempt < _ATTEMPTS

    def silence(self, point: Point) -> None:
        """Each prompt asks for one signal and nothing else."""

    def start(self, point: Point) -> None:
        mode, self.may_be_on = point.mode, True
        details = [f"{plain(mode.bandwidth_mhz or 20)} MHz wide"] if mode.kind == "wifi" else []
        details += [f"on {' and '.join(antenna.name for antenna in mode.antennas)} together"] if mode.together else []
        details += [f"{name} {value}" for name, value in mode.settings.items()]
        details += [f"{plain(mode.test_duty * 100)} % duty"] if mode.test_duty else []
        signal = point._replace(antenna=None) if mode.together else point
        self._operator.tell(f"\nKey {', '.join([str(signal), *details])}, and nothing else.")
        verb, self._verb = self._verb, "measures"
        confirm(self._operator, f"Enter {verb}, s skips, q quits:", may_skip=True)

    def stop(self, point: Point) -> None:
        """The next prompt, or `close`, tells the operator."""

    def close(self, *, more_follows: bool = False) -> None:
        was_on, self.may_be_on = self.may_be_on, False
        if was_on:
            self._operator.tell("\nSwitch the transmitter off now.")
            if more_follows:  # a meter would add it to the next radio's power
                confirm(self._operator, "Enter when it is off, q quits:")
