"""The test packet of LE Direct Test Mode, which HCI and the 2-wire protocol both send."""

import difflib
import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from labrig.errors import InputError, quoted
from labrig.model import units
from labrig.model.device import Mode
from labrig.model.section import Section, choice, whole_number

MAXIMUM_POWER = 0x7F  # This code is sent in place of a level in dBm.
PHYS = {"1M": 1, "2M": 2, "S8": 3, "S2": 4}
PAYLOADS = {
    "PRBS9": 0,
    "11110000": 1,
    "10101010": 2,
    "PRBS15": 3,
    "ones": 4,
    "zeros": 5,
    "00001111": 6,
    "01010101": 7,
}
# Each PHY's air time in microseconds has a fixed part, and a part for each byte of payload.
_AIR_TIME_US = {1: (80, 8), 2: (44, 4), 3: (720, 64), 4: (462, 16)}
_SLOT_US = 625
_SHORTEST_GAP_US = 249
_NAMES_ANOTHER_PHY = re.compile(
    r"(?<![\d.])2\s?M(?!Hz)|coded|long range|S\s?=?\s?[28]\b|(?:125|500)\s?k", re.IGNORECASE
)


class LePacket(NamedTuple):
    """One LE test packet.

    Attributes:
        phy: A code from `PHYS`.
        length: The length of the payload in bytes.
        payload: A code from `PAYLOADS`.
        power_dbm: The power to ask for, or None if the mode names none.
    """

    phy: int = 1
    length: int = 37
    payload: int = 0
    power_dbm: int | None = None

    @property
    def air_time_us(self) -> int:
        """How long one packet is on the air."""
        fixed_us, per_byte_us = _AIR_TIME_US[self.phy]
        return fixed_us + per_byte_us * self.length

    @property
    def timing(self) -> tuple[float, float]:
        """The duty cycle, and the period in seconds."""
        slots = math.ceil((self.air_time_us + _SHORTEST_GAP_US) / _SLOT_US)
        period_us = slots * _SLOT_US
        return self.air_time_us / period_us, period_us / 1e6


def checked_settings(mode: Mode, known_names: Sequence[str]) -> Section:
    """Return a mode's settings. Raise InputError if the name of one is nearly, but not exactly, a known name.

    A name that is quite different is allowed, because that setting may be meant for another bench.
    """
    for name in mode.settings:
        similar = difflib.get_close_matches(name.lower(), known_names, n=1, cutoff=0.65)
        if similar and similar[0] != name:
            raise InputError(f"this control has no setting {quoted(name)}. Did you mean {quoted(similar[0])}?")
    return Section(dict(mode.settings), "settings")


def le_packet(mode: Mode) -> LePacket:
    """Return the packet that a mode's settings describe. Raise InputError if they are wrong or unclear."""
    names_another_phy = _NAMES_ANOTHER_PHY.search(mode.name)
    if not mode.settings and not names_another_phy:
        return LePacket()
    settings = checked_settings(mode, ("phy", "length", "payload", "power"))
    if names_another_phy and "phy" not in settings:
        raise InputError('its name suggests a PHY other than 1M. Say which, like settings = { phy = "2M" }.')
    return LePacket(
        phy=PHYS[settings.get_or("phy", _read_phy, "1M")],
        length=settings.get_or("length", whole_number(0, 255), 37),
        payload=PAYLOADS[settings.get_or("payload", _read_payload, "PRBS9")],
        power_dbm=settings.get("power", _read_power_dbm),
    )


def _read_phy(value: Any) -> str:
    """Read a PHY's name in any usual spelling, such as "LE Coded S=8"."""
    short_name = re.sub(r"(?i)coded|^le|[\s=_-]", "", str(value))
    return choice(PHYS)(short_name or str(value))


def _read_payload(value: Any) -> str:
    """Read a payload's name. A bit pattern may be written as a number."""
    return choice(PAYLOADS)(str(value))


def _read_power_dbm(value: Any) -> int:
    implied_unit = "" if isinstance(value, str) else "dBm"
    power_dbm = units.parse(value, units.POWER._replace(high=20), implied_unit)
    if power_dbm != round(power_dbm):
        raise InputError(f"{quoted(value)} is not a whole number of dBm. Round it.")
    return round(power_dbm)
