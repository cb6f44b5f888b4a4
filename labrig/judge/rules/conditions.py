"""The conditions that output power rules set on a device. Each is met, broken, or undeclared."""

from collections.abc import Collection

from labrig.judge.rules import ceilings
from labrig.judge.rules.base import Assumed, Emission
from labrig.judge.rules.output_power import Ceiling, Condition, Requirement
from labrig.model.device import OUTDOOR_CATEGORIES
from labrig.model.units import to_mw

_ELEVATION_LIMIT_DBM = 21


def category_of(emission: Emission) -> str:
    """Return the emission's category at 5 and 6 GHz."""
    return emission.category or "client"


def category_among(emission: Emission, allowed: Collection[str], market: str) -> Condition:
    """Demand one of the categories that a band is open to."""
    category = category_of(emission)
    return Condition(category in allowed, f"{market} allows no {category} device in this band")


def is_outdoors(emission: Emission) -> bool | None:
    """Return whether the device is installed outdoors, or None if it may be and does not say."""
    if emission.outdoors is not None:
        return emission.outdoors
    if emission.category == "standard-power-access-point":
        return None
    return emission.category in OUTDOOR_CATEGORIES


def indoors(emission: Emission, if_broken: str) -> Condition:
    """Demand that the device stays indoors."""
    outdoors = is_outdoors(emission)
    assumed = Assumed("outdoors-undeclared", "it stays indoors. Give the radio outdoors = false or true")
    return Condition(None if outdoors is None else not outdoors, if_broken, assumed)


def low_elevation(emission: Emission) -> Requirement:
    """Demand that a device outdoors radiates at most 21 dBm EIRP above 30 degrees of elevation."""
    if is_outdoors(emission) is False:
        return Condition(True)
    if emission.elevation_gain_dbi is not None:
        limit_mw = to_mw(_ELEVATION_LIMIT_DBM - emission.elevation_gain_dbi)
        source = f"21 dBm EIRP above 30 degrees of elevation, where the gain is {emission.elevation_gain_dbi:g} dBi"
        return ceilings.conducted(limit_mw, source)
    words = "it radiates at most 21 dBm EIRP above 30 degrees of elevation. Give the radio an elevation_gain"
    if is_outdoors(emission) is None:
        words += ", or outdoors = false"
    ceiling = ceilings.radiated(_ELEVATION_LIMIT_DBM, "at an elevation")
    return Condition(None, if_undeclared=Assumed("elevation-not-judged", words), above=ceiling)


def power_control(emission: Emission, above: Ceiling | None = None) -> Condition:
    """Demand transmit power control, at any power or only above a ceiling."""
    words = "it has transmit power control. Give the radio power_control = true or false"
    if_broken = f"a {category_of(emission)} device must have transmit power control, at any power"
    return Condition(emission.power_control, if_broken, Assumed("power-control-undeclared", words), above)


def radar_detection(emission: Emission, above: Ceiling) -> Condition:
    """Demand that a client detects radars if its power is above a ceiling."""
    words = "this client detects radars. Give the radio radar_detection = true or false"
    return Condition(emission.radar_detection, if_undeclared=Assumed("radar-detection-undeclared", words), above=above)


def master_detects_radars(emission: Emission) -> Condition:
    """Refuse a device that picks its own channel and is declared to have no radar detection."""
    is_master = category_of(emission).endswith("access-point")
    is_deaf = is_master and emission.radar_detection is False
    return Condition(not is_deaf, "an access point must detect radars in this band, and this one is declared not to")


def known_width(emission: Emission, declared_mhz: float | None, key: str) -> Condition:
    """Demand a width, for a limit that is worked out from it."""
    return Condition(bool(declared_mhz or emission.bandwidth_mhz), f"the limit in this band needs the mode's {key}")


def least_width(emission: Emission, least_mhz: float, if_broken: str) -> Condition:
    """Demand a signal of at least this width."""
    width_mhz = emission.width_mhz
    words = f"it is at least {least_mhz * 1000:g} kHz wide. Give the mode a bandwidth"
    is_met = None if width_mhz is None else width_mhz >= least_mhz
    if is_met and (emission.signal.named_width_mhz or least_mhz) < least_mhz:
        is_met = None
        words = f"it is at least {least_mhz * 1000:g} kHz wide, against its name. Correct its bandwidth, or its name"
    return Condition(is_met, if_broken, Assumed("width-undeclared", words))


def greatest_width(emission: Emission, greatest_mhz: float, if_broken: str) -> Condition:
    """Demand a signal of at most this width."""
    width_mhz = emission.width_mhz
    words = f"it is at most {greatest_mhz * 1000:g} kHz wide. Give the mode a bandwidth"
    is_met = None if width_mhz is None else width_mhz <= greatest_mhz
    return Condition(is_met, if_broken, Assumed("width-undeclared", words))
