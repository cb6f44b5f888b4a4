"""An LE Direct Test Mode packet, as both transports need it."""

import difflib
import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from labrig.errors import InputError, quoted
from labrig.model import units
from labrig.model.device import Mode
from labrig.model.section import Section, choice, whole_number

MAXIMUM_POWER = 0x7F  # in place of a level in dBm
PHYS = {"1M": 1, "2M": 2, "S8": 3, "S2": 4}
PAYLOADS = {
    name: code
    for code, name in enumerate(("PRBS9", "11110000", "10101010", "PRBS15", "ones", "zeros", "00001111", "01010101"))
}
# Air time in microseconds: a fixed part, and a part for each payload byte.
_AIR_TIME_US = {1: (80, 8), 2: (44, 4), 3: (720, 64), 4: (462, 16)}
_ANOTHER_PHY = re.compile(r"(?<![\d.])2\s?M(?!Hz)|coded|long range|S\s?=?\s?[28]\b|(?:125|500)\s?k", re.IGNORECASE)


class LePacket(NamedTuple):
    phy: int = 1
    length: int = 37
    payload: int = 0
    power_dbm: int | None = None

    @property
    def air_time_us(self) -> int:
        fixed, per_byte = _AIR_TIME_US[self.phy]
        return fixed + per_byte * self.length

    @property
    def timing(self) -> tuple[float, float]:
        """The duty cycle, and the period in seconds."""
        period_us = math.ceil((self.air_time_us + 249) / 625) * 625
        return self.air_time_us / period_us, period_us / 1e6


def own_settings(mode: Mode, names: Iterable[str]) -> Section:
    """Other settings may be meant for another bench, but a near miss is a typing slip."""
    for name in mode.settings:
        near = difflib.get_close_matches(name.lower(), list(names), n=1, cutoff=0.65)
        if near and near[0] != name:
            raise InputError(f"this control has no setting {quoted(name)}. Did you mean {quoted(near[0])}?")
    return Section(dict(mode.settings), "settings")


def le_packet(mode: Mode) -> LePacket:
    if not mode.settings and not _ANOTHER_PHY.search(mode.name):
        return LePacket()
    settings = own_settings(mode, ("phy", "length", "payload", "power"))
    if "phy" not in settings and _ANOTHER_PHY.search(mode.name):
        raise InputError('its name suggests a PHY other than 1M. Say which, like settings = { phy = "2M" }.')
    return LePacket(
        PHYS[settings.get_or("phy", _phy, "1M")],
        settings.get_or("length", whole_number(0, 255), 37),
        PAYLOADS[settings.get_or("payload", lambda value: choice(PAYLOADS)(str(value)), "PRBS9")],
        settings.get("power", _power),
    )


def _phy(value: Any) -> str:
    return choice(PHYS)(re.sub(r"(?i)coded|^le|[\s=_-]", "", str(value)) or str(value))


def _power(value: Any) -> int:
    dbm = units.parse(value, units.POWER._replace(high=20), "" if isinstance(value, str) else "dBm")
    if dbm != round(dbm):
        raise InputError(f"{quoted(value)} is not a whole number of dBm. Round it.")
    return round(dbm)
