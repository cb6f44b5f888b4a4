"""The points of a sweep: each mode on each chosen channel."""

from typing import NamedTuple

from labrig.errors import InputError, quoted, suggestion
from labrig.model.channels import channel_plan, low_middle_high
from labrig.model.device import Device, Mode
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


class Point(NamedTuple):
    mode: Mode
    frequency_mhz: float
    filed: Filed | None = None

    def __str__(self) -> str:
        channel = "" if self.channel is None else f" (channel {self.channel})"
        return f"{self.mode} at {plain(self.frequency_mhz)} MHz{channel}"

    @property
    def channel(self) -> int | None:
        return channel_plan(self.mode.kind, self.mode.bandwidth_mhz).get(self.frequency_mhz)

    @property
    def tune_up(self) -> TuneUp | None:
        return self.mode.tune_up_at.get(self.frequency_mhz, self.mode.tune_up)


def plan_points(device: Device, channels: str = "lmh", only: str | None = None) -> list[Point]:
    """`only` keeps the modes whose radio and mode name contain it."""
    if channels not in CHANNEL_CHOICES:
        raise InputError(f"--channels: {quoted(channels)} is no choice. {suggestion(channels, CHANNEL_CHOICES)}")
    modes = [mode for mode in device.modes if (only or "").casefold() in " ".join(mode.key).casefold()]
    if only and not modes:
        raise InputError(f"--only: no mode matches {quoted(only)}. {suggestion(only, map(str, device.modes))}")
    return [Point(mode, frequency) for mode in modes for frequency in _frequencies(mode, channels)]


def _frequencies(mode: Mode, channels: str) -> list[float]:
    if channels == "all":
        return mode.channels_mhz
    return list(mode.frequencies_mhz or dict.fromkeys(low_middle_high(mode.channels_mhz)))
