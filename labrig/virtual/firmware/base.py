"""What every simulated firmware has in common."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from labrig.model.device import Mode, Setting
from labrig.model.plan import Point, points_at
from labrig.virtual.dut import VirtualDut


class Firmware:
    """Keys the simulated DUT on the commands that come from a port.

    Attributes:
        banner: What it sends when the DUT restarts.
        dut: The transmitter.
        say: Sends bytes unasked. The server replaces it with its connection.
    """

    banner = b""

    def __init__(self, dut: VirtualDut) -> None:
        self.dut = dut
        self.say: Callable[[bytes], object] = lambda data: None
        dut.on_restart.append(self._announce_restart)

    @property
    def running(self) -> bool:
        """Whether a test that this firmware started is running."""
        return self.dut.is_keyed_by(self)

    def _announce_restart(self) -> None:
        with suppress(OSError):
            self.say(self.banner)

    def _find_point(self, kind: str, channel: int, fits: Callable[[Mode], bool]) -> Point | None:
        """Return the point on this channel in the first declared mode that fits what was received."""
        for mode in self.dut.device.modes:
            if mode.kind != kind or not fits(mode):
                continue
            for frequency_mhz in mode.channels_mhz:
                point = points_at(mode, frequency_mhz)[0]
                if point.channel == channel:
                    return point
        return None


def with_received_settings(point: Point, **settings: Setting) -> Point:
    """Return the point with these settings. What was received decides the power, not what the device file meant."""
    mode = replace(point.mode, settings={**point.mode.settings, **settings})
    return point._replace(mode=mode)
