"""Stand-ins for a real bench's DUT control and switch, which charge the time that the real ones would take."""

from dataclasses import replace

from labrig.drivers.clock import Clock
from labrig.drivers.dut.control import Commands, Control
from labrig.drivers.switch import Selector
from labrig.errors import InputError
from labrig.model.plan import Point
from labrig.model.switch import SwitchSpec
from labrig.virtual.dut import DirectControl, VirtualDut
from labrig.virtual.timing import DUT_COMMAND_S, PROGRAM_S, PROMPT_S, ROUND_TRIP_S


class TimedControl(DirectControl):
    """Keys the simulated DUT as slowly as a real control would. The real control sends nothing."""

    def __init__(self, real: Control, dut: VirtualDut, clock: Clock) -> None:
        super().__init__(dut)
        self.keying = real.keying
        self.is_keyed_by_hand = real.is_keyed_by_hand
        self._real = real
        self._clock = clock
        script = self.keying.console or self.keying.programs
        start_commands = len(script.start) if script else 1
        stop_commands = len(script.stop) if script else 1
        command_s = PROGRAM_S if self.keying.programs else DUT_COMMAND_S
        self._start_s = PROMPT_S if real.is_keyed_by_hand else command_s * start_commands
        self._stop_s = command_s * stop_commands

    def packets(self, point: Point) -> tuple[float, float] | None:
        """Return the duty cycle and the period of the real control's packets."""
        return self._real.packets(point)

    def commands(self, point: Point) -> Commands | None:
        """Return what the real control would send."""
        try:
            return self._real.commands(point)
        except InputError:  # An estimate is given even for commands that a sweep would refuse.
            return None

    def start(self, point: Point) -> None:
        """Charge the time of a start, and key the point with the bursts that the real DUT would send."""
        self._clock.sleep(self._start_s)
        duty = None
        length_s = None
        packets = self.packets(point)
        if packets:
            duty, period_s = packets
            length_s = duty * period_s
        elif self.keying.sends_bursts and not point.mode.test_duty:
            duty = 0.5
        if point.mode.adjust:  # Without its adjustment, the power lies within the tune-up range at any setting.
            point = point._replace(mode=replace(point.mode, adjust=None))
        self._dut.key(self, point, duty, length_s)

    def stop(self, point: Point) -> None:
        """Charge the time of a stop, and stop the transmitter."""
        self._clock.sleep(self._stop_s)
        super().stop(point)


class TimedSelector(Selector):
    """Takes as long as a switch would, or without a switch, as an operator who moves the cable."""

    def __init__(self, switch: SwitchSpec | None, clock: Clock) -> None:
        self._move_s = (switch.settle_s + 2 * ROUND_TRIP_S) if switch else PROMPT_S
        self._clock = clock

    def select(self, port: str) -> None:
        """Charge the time of a move."""
        self._clock.sleep(self._move_s)

    def confirm(self, port: str) -> None:
        """Charge the time of reading the position back."""
        self._clock.sleep(ROUND_TRIP_S)
