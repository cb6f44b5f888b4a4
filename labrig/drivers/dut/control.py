"""The one interface through which a sweep keys a radio."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

from labrig.drivers.link import Connector
from labrig.errors import BenchError, InputError, OverloadError, UnaskedError, quoted
from labrig.model.device import Mode, Setting
from labrig.model.keying import Keying
from labrig.model.plan import Point

ATTEMPTS = 3

Commands = tuple[str, ...]


class Control(ABC):
    attended = False
    may_be_on = False  # an operator's radio stays on from one point to the next
    takes_nearest = False  # in a search, the DUT may set another power than the one asked for, and say so
    maximum_refused = False  # At the last start, the DUT was asked for its maximum power and did not take that.

    def __init__(self, keying: Keying) -> None:
        self.keying = keying

    def check(self, point: Point) -> None:
        """Raise InputError if this control could not key the point. Called before anything transmits."""
        low, high = self.keying.range_mhz or (0, math.inf)
        if not low <= point.frequency_mhz <= high:  # the same channel number would key another band
            raise InputError(f"these commands key only {low:g} to {high:g} MHz. Write ones for this band.")
        widest_mhz = self.keying.max_bandwidth_mhz
        if widest_mhz and (point.mode.bandwidth_mhz or 0) > widest_mhz:
            raise InputError(f"these commands key at most {widest_mhz:g} MHz. Write ones for this width.")
        if point.mode.takes_turns and not self.chooses_antennas:
            raise InputError(
                "its antennas take turns, and nothing tells the DUT which. Use {antenna} or {antenna_mask}."
            )

    @property
    def chooses_antennas(self) -> bool:
        return self.attended or any("{antenna" in template for template in self.keying.start_templates)

    def sends(self, setting: str) -> bool:
        """Whether a mode's `adjust` would reach the DUT by this setting."""
        names = self.keying.settings_used
        return names is None or not names.isdisjoint((setting, "setting"))

    def commands(self, point: Point) -> Commands | None:
        """Return all that the DUT is sent to key this point, or None if labrig does not send it."""
        return None

    def set_modes(self, modes: Sequence[Mode]) -> None:  # noqa: B027
        """Hears of all the radio's modes, any of which an earlier run may have keyed."""

    def packets(self, point: Point) -> tuple[float, float] | None:
        """Their duty cycle and their period in seconds, where the protocol fixes them."""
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
    def start(self, point: Point) -> float | None:
        """Return only once the DUT has confirmed this point: with the power in dBm that it says it set, if it does."""

    @abstractmethod
    def stop(self, point: Point) -> None:
        """Raise if the DUT does not confirm that it was running and has stopped, or if it sent anything unasked."""

    def close(self, *, more_follows: bool = False) -> None:  # noqa: B027
        """Let go of the port: two radios may share it."""


class PortControl(Control):
    def __init__(self, keying: Keying, connector: Connector) -> None:
        super().__init__(keying)
        assert keying.port
        self._link = connector.dut(*keying.port)

    def _unasked(self, what: str) -> UnaskedError:
        mend = ", or if that is normal, add a pattern for it to harmless" if self.keying.control != "dtm" else ""
        return UnaskedError(
            f"{self._link.name} sent {quoted(what)} unasked, so it may have restarted. "
            f"Check its supply and baud rate{mend}."
        )

    def probe(self) -> str:
        self._link.open()
        return f"The port of {self._link.name} opens."

    def close(self, *, more_follows: bool = False) -> None:
        self._link.close()


def placeholders(point: Point) -> dict[str, Setting]:
    """Return the value of each placeholder that a command template may use for this point."""
    mode = point.mode
    channel = point.channel
    bits = [antenna.bit for antenna in mode.antennas if not mode.takes_turns or antenna.name == point.antenna]
    setting = mode.settings.get(mode.adjust.setting, "none") if mode.adjust else "none"
    # A mode's own setting of these three names wins, as it did before they were placeholders.
    values: dict[str, Setting] = {
        "antenna": point.port,
        "antenna_mask": sum(bits) or 1,
        "setting": setting,
        **mode.settings,
    }
    values.update(radio=mode.radio, mode=mode.name, frequency_mhz=point.frequency_mhz)
    if channel is not None:
        values["channel"] = channel
    if mode.bandwidth_mhz is not None:
        values["bandwidth_mhz"] = mode.bandwidth_mhz
    return values
