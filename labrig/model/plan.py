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
    """A lab's own result for a table row, with the row's inputs. Text keeps the printed precision."""

    place: str
    result: str
    is_density: bool
    powers_dbm: tuple[float, ...]  # what the row offers as its power, the proper one first
    printed_mw: str
    separation_mm: float | None
    duty: float
    unit: str = ""  # of a density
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
    """A mode on one channel, at one antenna's port. Without its antenna, a point of several stands for their total."""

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
        return channel_plan(self.mode.kind, self.mode.bandwidth_mhz).get(self.frequency_mhz)

    def at_setting(self, setting: Setting | None) -> "Point":
        """As it is keyed with this value of the setting that its mode adjusts."""
        mode = self.mode
        if setting is None or not mode.adjust:
            return self
        return self._replace(mode=replace(mode, settings={**mode.settings, mode.adjust.setting: setting}))

    @property
    def port(self) -> str:
        """Radios that name the same antenna share its port. An antenna without a name goes by its radio's."""
        return self.antenna or self.mode.radio

    @property
    def tune_up(self) -> TuneUp | None:
        mode = self.mode
        on_channel = mode.tune_up_at.get(self.frequency_mhz)
        if not mode.antennas or (mode.tune_up_is_total and not self.antenna):
            return on_channel or mode.tune_up
        if not self.antenna:
            return (
                total_tune_up([own.tune_up for own in points_at(mode, self.frequency_mhz)])
                if mode.together
                else mode.tune_up
            )
        on_antenna = mode.antenna(self.antenna).tune_up
        if on_antenna and on_channel:  # each is a back-off, so the lower holds
            return min(on_antenna, on_channel, key=lambda tune_up: tune_up.max_dbm)
        return on_antenna or (None if mode.tune_up_is_total else on_channel or mode.tune_up)


def points_at(mode: Mode, frequency_mhz: float) -> list[Point]:
    """One for each antenna."""
    return [Point(mode, frequency_mhz, None, antenna.name) for antenna in mode.antennas] or [Point(mode, frequency_mhz)]


def ports_of(device: Device) -> list[str]:
    return list(dict.fromkeys(point.port for mode in device.modes for point in points_at(mode, 0)))


def transmissions(points: Sequence[Point]) -> Iterator[slice]:
    """The points that are on the air at once, and so are judged as one. They follow each other."""
    start = 0
    while start < len(points):
        mode = points[start].mode
        stop = start + (len(mode.antennas) if mode.together else 1)
        yield slice(start, stop)
        start = stop


def combined_point(points: Sequence[Point]) -> Point:
    """The point that stands for one transmission."""
    return points[0] if len(points) == 1 else points[0]._replace(antenna=None)


def plan_points(device: Device, channels: str = "lmh", only: str | None = None) -> list[Point]:
    """`only` keeps the modes whose radio and mode name contain it."""
    if channels not in CHANNEL_CHOICES:
        hint = suggestion(channels, CHANNEL_CHOICES)
        raise InputError(f"{arguments.CHANNELS.name}: {quoted(channels)} is no choice. {hint}")
    modes = [mode for mode in device.modes if (only or "").casefold() in " ".join(mode.key).casefold()]
    if only and not modes:
        hint = suggestion(only, map(str, device.modes))
        raise InputError(f"{arguments.ONLY.name}: no mode matches {quoted(only)}. {hint}")
    return [point for mode in modes for mhz in _frequencies(mode, channels) for point in points_at(mode, mhz)]


def _frequencies(mode: Mode, channels: str) -> list[float]:
    if channels == "all":
        return mode.channels_mhz
    return list(mode.frequencies_mhz or dict.fromkeys(low_middle_high(mode.channels_mhz)))
