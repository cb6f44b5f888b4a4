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
    """Starts and stops the transmitter of one kind of radio.

    Attributes:
        keying: What the bench file says about this kind of radio.
        is_keyed_by_hand: Whether an operator keys the radio by hand.
        may_be_on: Whether the radio may still be on. An operator leaves it on from one point to the next.
        takes_nearest: Whether the DUT may set another power than the one asked for, and report it. A search allows it.
        maximum_refused: Whether the DUT was asked for its maximum power at the last start, and did not accept that.
    """

    is_keyed_by_hand = False
    may_be_on = False
    takes_nearest = False
    maximum_refused = False

    def __init__(self, keying: Keying) -> None:
        self.keying = keying

    def check(self, point: Point) -> None:
        """Raise InputError if this control could not key the point. This is called before anything transmits."""
        # Outside the range, the same channel number would key another band.
        low_mhz, high_mhz = self.keying.range_mhz or (0, math.inf)
        if not low_mhz <= point.frequency_mhz <= high_mhz:
            raise InputError(f"these commands key only {low_mhz:g} to {high_mhz:g} MHz. Write commands for this band.")
        widest_mhz = self.keying.max_bandwidth_mhz
        if widest_mhz and (point.mode.bandwidth_mhz or 0) > widest_mhz:
            raise InputError(
                f"these commands key a bandwidth of at most {widest_mhz:g} MHz. Write commands for this bandwidth."
            )
        if point.mode.takes_turns and not self.chooses_antennas:
            raise InputError(
                "its antennas take turns, and nothing tells the DUT which antenna to use. "
                "Put {antenna} or {antenna_mask} in a start command."
            )

    @property
    def chooses_antennas(self) -> bool:
        """Whether this control can tell the DUT which antenna to use."""
        return self.is_keyed_by_hand or any("{antenna" in template for template in self.keying.start_templates)

    def sends(self, setting: str) -> bool:
        """Return whether the DUT would receive this setting, if a mode's `adjust` named it."""
        names = self.keying.settings_used
        return names is None or setting in names or "setting" in names

    def commands(self, point: Point) -> Commands | None:
        """Return all that the DUT is sent to key this point, or None if labrig does not send it."""
        return None

    def set_modes(self, modes: Sequence[Mode]) -> None:  # noqa: B027
        """Take note of every mode of the radio, before a sweep. An earlier run may have keyed any of them."""

    def packets(self, point: Point) -> tuple[float, float] | None:
        """Return the packets' duty cycle and their period in seconds, or None if the protocol does not fix them."""
        return None

    def may_retry(self, attempt: int, error: BenchError) -> bool:
        """Return whether a point may be keyed again, after this attempt has failed. The first attempt is 1."""
        return attempt < ATTEMPTS and not isinstance(error, OverloadError)

    def probe(self) -> str:
        """Check what can be checked without sending the DUT anything, and say what that was."""
        return "The operator keys it."

    @abstractmethod
    def silence(self, point: Point) -> None:
        """Connect afresh and make sure that the radio is off, whatever state it is in."""

    @abstractmethod
    def start(self, point: Point) -> float | None:
        """Key a point, and wait for the DUT to confirm it. Return the power in dBm that the DUT reports, if it does."""

    @abstractmethod
    def stop(self, point: Point) -> None:
        """Stop the transmitter.

        Raises:
            BenchError: The DUT did not confirm that it was running and has stopped, or it sent something unasked.
        """

    def close(self, *, more_follows: bool = False) -> None:  # noqa: B027
        """Release the port, because two radios may share it. `more_follows` says that another radio is keyed next."""


class PortControl(Control):
    """A control that talks to the DUT over a serial port or a socket."""

    def __init__(self, keying: Keying, connector: Connector) -> None:
        super().__init__(keying)
        assert keying.port
        self._link = connector.dut(*keying.port)

    def probe(self) -> str:
        """Open the port, and say so."""
        self._link.open()
        return f"The port of {self._link.name} opens."

    def close(self, *, more_follows: bool = False) -> None:
        """Close the port."""
        self._link.close()

    def _unasked_error(self, received: str) -> UnaskedError:
        message = (
            f"{self._link.name} sent {quoted(received)} unasked, so it may have restarted. "
            "Check its supply and baud rate."
        )
        if self.keying.control != "dtm":  # The 2-wire protocol has no `harmless` key.
            message += " If that output is normal, add a pattern for it to harmless in the bench file."
        return UnaskedError(message)


def placeholders(point: Point) -> dict[str, Setting]:
    """Return the value of each placeholder that a command template may use for this point."""
    mode = point.mode
    channel = point.channel
    bits = [antenna.bit for antenna in mode.antennas if not mode.takes_turns or antenna.name == point.antenna]
    setting = mode.settings.get(mode.adjust.setting, "none") if mode.adjust else "none"
    # A mode's setting with one of these three names wins, because device files may use the names for something else.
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
