"""The points of a sweep: each mode on each chosen channel."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from labrig import arguments
from labrig.errors import InputError, quoted, shortened, suggestion
from labrig.model.antennas import total_tune_up
from labrig.model.channels import channel_plan, low_middle_high
from labrig.model.device import Device, Mode, Setting
from labrig.model.tune_up import TuneUp
from labrig.model.units import plain

CHANNEL_CHOICES = ("lmh", "all")


class Filed(NamedTuple):
    """The exposure result that a lab printed in one row of its table, with the figures that it came from.

    A figure is kept as text where the number of printed digits matters.

    Attributes:
        place: Where the row stands in the document.
        result: The printed result, or "" if there is none.
        is_density: Whether the result is a power density.
        powers_dbm: Each power that the lab may have calculated with. The proper one comes first.
        printed_mw: The power in mW as it is printed, or "".
        separation_mm: The distance that the lab used.
        duty: The row's duty cycle, from 0 to 1.
        unit: The unit of a power density.
        gain_dbi: The gain that the lab used.
        limit: The printed limit, or "".
        limit_unit: The unit of that limit.
    """

    place: str
    result: str
    is_density: bool
    powers_dbm: tuple[float, ...]
    printed_mw: str
    separation_mm: float | None
    duty: float
    unit: str = ""
    gain_dbi: float | None = None
    limit: str = ""
    limit_unit: str = ""


class PointKey(NamedTuple):
    """What tells one point of a device from every other. Whoever matches points goes by this."""

    radio: str
    mode: str
    frequency_mhz: float
    antenna: str | None


class Point(NamedTuple):
    """A mode on one channel, at one antenna's port.

    Attributes:
        mode: The mode.
        frequency_mhz: The centre of the channel.
        filed: The lab's own result, if the point is a row of a table that has one.
        antenna: The antenna's name. It is None if the antenna has no name, or if the point stands for the total of
            several that transmit together.
    """

    mode: Mode
    frequency_mhz: float
    filed: Filed | None = None
    antenna: str | None = None

    def __str__(self) -> str:
        channel = "" if self.channel is None else f" (channel {self.channel})"
        antenna = f" on {shortened(self.antenna)}" if self.antenna else ""
        return f"{self.mode} at {plain(self.frequency_mhz)} MHz{channel}{antenna}"

    @property
    def key(self) -> PointKey:
        """The key of this point, at its own antenna."""
        return PointKey(self.mode.radio, self.mode.name, self.frequency_mhz, self.antenna)

    @property
    def transmission_key(self) -> PointKey:
        """The key that this point shares with those of the antennas that transmit together with it."""
        return self.key._replace(antenna=None) if self.mode.together else self.key

    @property
    def channel(self) -> int | None:
        """The number of its channel, or None if its frequency is in no channel plan."""
        return channel_plan(self.mode.kind, self.mode.bandwidth_mhz).get(self.frequency_mhz)

    def at_setting(self, setting: Setting | None) -> "Point":
        """Return the point as it is keyed with this value of the setting that its mode adjusts."""
        mode = self.mode
        if setting is None or not mode.adjust:
            return self
        settings = {**mode.settings, mode.adjust.setting: setting}
        return self._replace(mode=replace(mode, settings=settings))

    @property
    def port(self) -> str:
        """The name of its port: the antenna's, or else the radio's. Radios that name the same antenna share a port."""
        return self.antenna or self.mode.radio

    @property
    def tune_up(self) -> TuneUp | None:
        """The declared range of the power at this point, or None if there is none."""
        mode = self.mode
        on_channel = mode.tune_up_at.get(self.frequency_mhz)
        if not mode.antennas:
            return on_channel or mode.tune_up
        if self.antenna:
            return _tune_up_at_antenna(mode, self.antenna, on_channel)
        if mode.tune_up_is_total:
            return on_channel or mode.tune_up
        if mode.together:
            return total_tune_up([point.tune_up for point in points_at(mode, self.frequency_mhz)])
        return mode.tune_up


def _tune_up_at_antenna(mode: Mode, antenna: str, on_channel: TuneUp | None) -> TuneUp | None:
    on_antenna = mode.antenna(antenna).tune_up
    if on_antenna and on_channel:
        # Each of the two is a back-off from the mode's range, so the lower one holds.
        return min(on_antenna, on_channel, key=lambda tune_up: tune_up.max_dbm)
    if on_antenna:
        return on_antenna
    if mode.tune_up_is_total:
        return None
    return on_channel or mode.tune_up


def points_at(mode: Mode, frequency_mhz: float) -> list[Point]:
    """Return the points of a mode on one channel, one for each antenna."""
    if not mode.antennas:
        return [Point(mode, frequency_mhz)]
    return [Point(mode, frequency_mhz, None, antenna.name) for antenna in mode.antennas]


def ports_of(device: Device) -> list[str]:
    """Return the name of each port of a device, in the order of its modes."""
    # A port does not depend on the frequency, so any will do.
    ports = [point.port for mode in device.modes for point in points_at(mode, 0)]
    return list(dict.fromkeys(ports))


def transmissions(points: Sequence[Point]) -> Iterator[slice]:
    """Yield a slice for each group of points that are on the air at once, and so are judged as one.

    The points of one group must follow each other, as they do in a plan.
    """
    start = 0
    while start < len(points):
        mode = points[start].mode
        count = len(mode.antennas) if mode.together else 1
        yield slice(start, start + count)
        start += count


def combined_point(points: Sequence[Point]) -> Point:
    """Return the point that stands for all the points of one transmission."""
    return points[0] if len(points) == 1 else points[0]._replace(antenna=None)


def plan_points(device: Device, channels: str = "lmh", only: str | None = None) -> list[Point]:
    """Return the points to measure, by mode, then by channel, then by antenna.

    Args:
        device: The declaration.
        channels: "all", or "lmh" for the frequencies that a mode lists, or else its low, middle and high channel.
        only: Keep only the modes that have this text in their radio's and their own name, in either case.

    Raises:
        InputError: `channels` is neither of the two, or no mode matches `only`.
    """
    if channels not in CHANNEL_CHOICES:
        hint = suggestion(channels, CHANNEL_CHOICES)
        raise InputError(f"{arguments.CHANNELS.name}: {quoted(channels)} is no choice. {hint}")
    wanted = (only or "").casefold()
    modes = [mode for mode in device.modes if wanted in f"{mode.radio} {mode.name}".casefold()]
    if only and not modes:
        hint = suggestion(only, map(str, device.modes))
        raise InputError(f"{arguments.ONLY.name}: no mode matches {quoted(only)}. {hint}")
    points = []
    for mode in modes:
        for frequency_mhz in _frequencies_mhz(mode, channels):
            points += points_at(mode, frequency_mhz)
    return points


def _frequencies_mhz(mode: Mode, channels: str) -> list[float]:
    if channels == "all":
        return mode.channels_mhz
    if mode.frequencies_mhz:
        return list(mode.frequencies_mhz)
    # A mode may have fewer than three channels.
    return sorted(set(low_middle_high(mode.channels_mhz)))
