"""A real bench's DUT control and switch, as nothing but the time that they take."""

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
    def __init__(self, real: Control, dut: VirtualDut, clock: Clock) -> None:
        super().__init__(dut)
        self._real, self._clock, self.keying, self.attended = real, clock, real.keying, real.attended
        script = self.keying.console or self.keying.programs
        each_s = PROGRAM_S if self.keying.programs else DUT_COMMAND_S
        self._start_s = PROMPT_S if real.attended else each_s * (len(script.start) if script else 1)
        self._stop_s = each_s * (len(script.stop) if script else 1)

    def packets(self, point: Point) -> tuple[float, float] | None:
        return self._real.packets(point)

    def commands(self, point: Point) -> Commands | None:
        try:
            return self._real.commands(point)
        except InputError:  # An estimate is given even for commands that a sweep would refuse.
            return None

    def start(self, point: Point) -> None:
        self._clock.sleep(self._start_s)
        duty, period_s = self.packets(point) or (0.5 * (self.keying.sends_bursts and not point.mode.test_duty), 0.0)
        self._dut.key(
            self,
            point._replace(mode=replace(point.mode, adjust=None)) if point.mode.adjust else point,
            duty,
            duty * period_s,
        )

    def stop(self, point: Point) -> None:
        self._clock.sleep(self._stop_s)
        super().stop(point)


class TimedSelector(Selector):
    def __init__(self, switch: SwitchSpec | None, clock: Clock) -> None:
        self._move_s, self._clock = switch.settle_s + 2 * ROUND_TRIP_S if switch else PROMPT_S, clock

    def select(self, port: str) -> None:
        self._clock.sleep(self._move_s)

    def confirm(self, port: str) -> None:
        self._clock.sleep(ROUND_TRIP_S)
