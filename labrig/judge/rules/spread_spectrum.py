"""Hopping and digital systems in the ISM bands, as 47 CFR 15.247(a) defines them. RSS-247 follows it."""

from collections.abc import Iterator

from labrig.judge.rules import ceilings, conditions
from labrig.judge.rules.base import Assumed, Emission
from labrig.judge.rules.output_power import Ceiling, Condition, Requirement
from labrig.model.device import SYSTEMS

LEAST_DIGITAL_MHZ = 0.5
# At 2.4 GHz, 15 channels must fit into 83.5 MHz, and they may lie as close as two thirds of their width.
WIDEST_HOPPER_AT_2_4_GHZ_MHZ = 83.5 / 15 * 1.5

# A nominal width from here up leaves no doubt that the 6 dB width reaches 500 kHz.
_SURELY_DIGITAL_MHZ = 1.0
# 15.249 allows any modulation 50 mV/m at 3 m, which is this EIRP.
_ANY_MODULATION_DBM = -1.2
_BLUETOOTH_STEP_MHZ = 1.0
_CLAIMED_CHANNELS = {"hopping-50": 50, "hopping-75": 75}


def system_of(emission: Emission) -> str:
    """Return one of `SYSTEMS`. A radio that does not say what it is gets the lowest limits, those for hopping."""
    return _known_system(emission) or "hopping"


def hops(emission: Emission) -> bool:
    """Return whether the radio is known to hop."""
    return (_known_system(emission) or "").startswith("hopping")


def _known_system(emission: Emission) -> str | None:
    if emission.category in SYSTEMS:
        return emission.category
    if emission.kind == "bt-classic":
        return "hopping"
    if emission.kind in ("ble", "wifi"):
        return "digital"
    # The other categories are those of wideband links, such as "client" and "point-to-point".
    if emission.category and (emission.width_mhz or LEAST_DIGITAL_MHZ) >= LEAST_DIGITAL_MHZ:
        return "digital"
    return None


def requirements(emission: Emission, widest_hopper_mhz: float, recalled: str = "") -> Iterator[Requirement]:
    """Yield what a band demands of each kind of system, apart from its power limit."""
    system = _known_system(emission)
    density = ceilings.DensityLimit(8, 0.003, recalled=recalled)
    if system == "digital":
        too_narrow = (
            "a digital system must be at least 500 kHz wide. A narrower signal is lawful only if it hops: "
            'say so with category = "hopping" or "hybrid"'
        )
        yield conditions.least_width(emission, LEAST_DIGITAL_MHZ, too_narrow)
        # From 500 kHz up, a flat spectrum cannot break the density limit within 1 W.
        if emission.width_mhz:
            yield density.real_density(emission)
    elif system == "hybrid":
        yield from density.requirements(emission)
    elif system is None:
        yield _peak_power(emission, ' If it does not hop, say category = "digital"')
        yield _hops_or_is_wide(emission)
    else:
        yield _peak_power(emission)
        yield _room_for_its_channels(emission, _CLAIMED_CHANNELS.get(system, 0))
        if emission.width_mhz or widest_hopper_mhz != WIDEST_HOPPER_AT_2_4_GHZ_MHZ:
            too_wide = f"a hopping channel in this band is at most {widest_hopper_mhz:.3g} MHz wide"
            yield conditions.greatest_width(emission, widest_hopper_mhz, too_wide)


def _peak_power(emission: Emission, hint: str = "") -> Condition:
    if_broken = "a hopping system is limited by peak power, and this is an average"
    return Condition(emission.detector != "average", f"{if_broken}.{hint}" if hint else if_broken)


def _room_for_its_channels(emission: Emission, count: int) -> Condition:
    """Doubt a category that claims more channels than the mode's range holds. Other modes may hold the rest."""
    step_mhz = _BLUETOOTH_STEP_MHZ if emission.kind == "bt-classic" else emission.width_mhz
    span_mhz = emission.signal.span_mhz
    is_too_short = bool(step_mhz) and 0 < span_mhz < (count - 1) * (step_mhz or 0)
    words = f"it hops over {count} channels, which its range has no room for. Correct its range, or its category"
    return Condition(None if is_too_short else True, if_undeclared=Assumed("category-undeclared", words))


def _hops_or_is_wide(emission: Emission) -> Condition:
    """Demand that a radio of no category is of one of the two kinds that the rule admits."""
    is_admitted = emission.signal.is_bluetooth or (emission.width_mhz or 0) >= _SURELY_DIGITAL_MHZ
    words = (
        "it hops, or is a digital system of 500 kHz or more. Any other radio has only -1.2 dBm EIRP. "
        'Give the radio a category, such as "hopping" or "digital"'
    )
    ceiling = ceilings.radiated(_ANY_MODULATION_DBM, "47 CFR 15.249")
    return Condition(True if is_admitted else None, if_undeclared=Assumed("category-undeclared", words), above=ceiling)


def seventy_five_channels(emission: Emission, lower: Ceiling) -> Condition:
    """Demand 75 channels that do not overlap in the 2.4 GHz band, for any power above `lower`."""
    words = "its 75 channels do not overlap. Give the mode its measured occupied_bandwidth"
    return Condition(_has_75_channels(emission), if_undeclared=Assumed("width-undeclared", words), above=lower)


def _has_75_channels(emission: Emission) -> bool | None:
    if emission.kind == "ble":
        return False  # it has 40
    if emission.kind != "bt-classic":
        return None if emission.width_mhz is None else 75 * emission.width_mhz <= 83.5
    if emission.signal.modulation == "edr":
        return False
    if emission.occupied_bandwidth_mhz:
        return emission.occupied_bandwidth_mhz <= _BLUETOOTH_STEP_MHZ
    # The default bandwidth is EDR's. The basic rate fits into its step.
    is_narrow = emission.signal.modulation == "basic rate" or (emission.bandwidth_mhz or 2) <= _BLUETOOTH_STEP_MHZ
    return True if is_narrow else None
