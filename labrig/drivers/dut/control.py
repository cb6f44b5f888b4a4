"""The one interface through which a sweep keys a radio."""

import math
import re
from abc import ABC, abstractmethod

from labrig.errors import BenchError, InputError, OverloadError, quoted
from labrig.files.section import Section, flag, quantity, text
from labrig.model import units
from labrig.model.device import Setting
from labrig.model.plan import Point

ATTEMPTS = 3
COMMON_KEYS = ("control", "recipe", "settle", "range", "max_bandwidth", "bursts", "unverified")

_SHELL_SIGNS = re.compile(r"""[;&|$`<>"'\\%^!*?\0-\x1f]""")


class Control(ABC):
    attended = False

    def __init__(self, section: Section, settle_s: float = 0.2) -> None:
        self.place = section.place
        self.settle_s = section.get_or("settle", quantity(units.TIME), settle_s)
        self.unverified = section.each("unverified", text)
        self.sends_bursts = section.get_or("bursts", flag, False)
        self._range_mhz = section.get("range", lambda value: units.parse_range(text(value), units.FREQUENCY))
        self._max_bandwidth_mhz = section.get("max_bandwidth", quantity(units.BANDWIDTH))

    def check(self, point: Point) -> None:
        """Raise InputError if this control could not key the point. Called before anything transmits."""
        low, high = self._range_mhz or (0, math.inf)
        if not low <= point.frequency_mhz <= high:  # the same channel number would key another band
            raise InputError(f"these commands key only {low:g} to {high:g} MHz. Write ones for this band.")
        if self._max_bandwidth_mhz and (point.mode.bandwidth_mhz or 0) > self._max_bandwidth_mhz:
            raise InputError(f"these commands key at most {self._max_bandwidth_mhz:g} MHz. Write ones for this width.")

    def duty(self, point: Point) -> float | None:
        """The duty cycle, where the protocol fixes it."""
        return None

    def may_retry(self, attempt: int, error: BenchError) -> bool:
        return attempt < ATTEMPTS and not isinstance(error, OverloadError)

    def probe(self) -> str:
        """Check what can be checked without sending the DUT anything, and say what that was."""
        return "The operator keys it."

    @abstractmethod
    def silence(self, point: Point) -> None:
        """Connect afresh and make sure that the radio is off, whatever state it is in."""

    @abstractmethod
    def start(self, point: Point) -> None:
        """Return only once the DUT has confirmed this point."""

    @abstractmethod
    def stop(self, point: Point) -> None:
        """Raise if the DUT does not confirm that it was running and has stopped."""

    def close(self, *, more_follows: bool = False) -> None:  # noqa: B027
        """Let go of the port: two radios may share it."""


def placeholders(point: Point) -> dict[str, Setting]:
    mode = point.mode
    known = {
        "radio": mode.radio,
        "mode": mode.name,
        "channel": point.channel,
        "frequency_mhz": point.frequency_mhz,
        "bandwidth_mhz": mode.bandwidth_mhz,
    }
    return {**mode.settings, **{name: value for name, value in known.items() if value is not None}}


def inert(value: str) -> str:
    """For text that a shell at the far end will read again, where quoting rules are unknown."""
    if sign := _SHELL_SIGNS.search(value):
        raise InputError(f"{quoted(value)} holds {sign[0]!r}, which a shell would act on. Rename it, or use a setting.")
    return value
