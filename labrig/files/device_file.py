"""Read a device file. All of it is checked before anything transmits."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from labrig.errors import InputError, located, quoted
from labrig.files.mode_table import MODE_KEYS, read_mode
from labrig.files.toml import read_toml
from labrig.judge.emissions import declared_emissions
from labrig.judge.rules import find_rules
from labrig.model import channels, units
from labrig.model.antennas import MOST_ANTENNAS, Antenna
from labrig.model.device import (
    CATEGORIES,
    DEFAULT_RULES,
    DETECTORS,
    EXPOSURES,
    Device,
    Evaluation,
    Mode,
)
from labrig.model.section import Section, choice, each, flag, quantity, require_distinct, text
from labrig.model.units import DISTANCE

_RADIO_KEYS = (
    "name",
    "kind",
    "detector",
    "antenna_gain",
    "antennas",
    "separation",
    "category",
    "power_control",
    "radar_detection",
    "outdoors",
    "elevation_gain",
    "bands_together",
    "own_channel",
    "evaluated",
    "evaluated_density",
)


def read_device(path: Path) -> Device:
    """Read a device file, or raise InputError with the place and the cause of its first mistake."""
    top = Section(read_toml(path), path)
    if "instrument" in top:
        raise InputError(f"{path}: this is a bench file. Name the device file here.")
    if "mode" in top:
        raise InputError(f"{path}: a mode belongs to the radio above it. Start each one with [[radio.mode]].")
    top.allow("name", "separation", "exposure", "rules", "simultaneous", "fcc_id", "model", "lab", "radio")
    separation_mm = top.get("separation", quantity(DISTANCE))
    exposure = top.get_or("exposure", choice(EXPOSURES), "body")
    radios = [_modes_of_radio(section, separation_mm, exposure) for section in top.tables("radio")]
    if not radios:
        raise InputError(f"{path}: there is no radio. Add a [[radio]]; 'labrig init' writes an example.")
    names = [modes[0].radio for modes in radios]
    with located(path):
        require_distinct(names, "radio name")
    return Device(
        name=top.require("name", text, '"My device"'),
        modes=tuple(mode for modes in radios for mode in modes),
        exposure=exposure,
        rules=top.get_or("rules", _rule_ids, DEFAULT_RULES),
        simultaneous=top.each("simultaneous", lambda group: _group(group, names)),
        fcc_id=top.get("fcc_id", text),
        model=top.get("model", text),
        lab=top.get("lab", text),
        never_simultaneous=top.data.get("simultaneous") == [],
        rules_are_default="rules" not in top,
    )


def _rule_ids(value: Any) -> tuple[str, ...]:
    names = each(text)(value)
    return tuple(rule.id for rule in find_rules(names))


def _group(value: Any, radios: list[str]) -> tuple[str, ...]:
    if not isinstance(value, list) or len(value) < 2:
        raise InputError(f'{quoted(value)} is not a group of two or more radios. Write it like [["BLE", "Wi-Fi"]].')
    group = each(choice(radios))(value)
    require_distinct(group, "radio")
    return group


def _modes_of_radio(section: Section, separation_mm: float | None, exposure: str) -> list[Mode]:
    inherited = _inherited_by_modes(section, separation_mm)
    modes = [read_mode(mode, section, inherited) for mode in section.tables("mode", "radio.mode")]
    if not modes:
        raise InputError(f"{section.place}: there is no mode. Add a [[radio.mode]] below it.")
    with located(section.place):
        require_distinct((mode.name for mode in modes), "mode name")
    sar = section.get("evaluated", quantity(units.SAR))
    if sar:
        modes = [replace(mode, reported_sar=_evaluation(mode, sar, exposure)) for mode in modes]
    density = section.get("evaluated_density", quantity(units.POWER_DENSITY))
    if density:
        modes = [replace(mode, reported_density=_evaluation(mode, density, exposure)) for mode in modes]
    return modes


def _inherited_by_modes(section: Section, separation_mm: float | None) -> Mode:
    """Return a mode without a name, which holds the keys that only a radio can give."""
    if "peak_density" in section:
        raise section.error("peak_density", "each mode has a spectrum of its own. Move it to a [[radio.mode]].")
    section.allow(*_RADIO_KEYS, "mode", *MODE_KEYS)
    if "antennas" in section and "antenna_gain" in section:
        raise section.error("antenna_gain", "antennas gives each antenna's gain already. Remove one of the two.")
    kind = section.require("kind", choice(channels.KINDS), '"ble"')
    if separation_mm is None:
        separation_mm = section.require("separation", quantity(DISTANCE), '"5 mm", here or at the top')
    default_detector = "average" if kind == "wifi" else "peak"
    inherited = Mode(
        radio=section.require("name", text, '"BLE"'),
        name="",
        kind=kind,
        detector=section.get_or("detector", choice(DETECTORS), default_detector),
        gain_dbi=section.get("antenna_gain", quantity(units.GAIN)),
        separation_mm=section.get_or("separation", quantity(DISTANCE), separation_mm),
        category=section.get("category", choice(CATEGORIES)),
        power_control=section.get("power_control", flag),
        radar_detection=section.get("radar_detection", flag),
        outdoors=section.get("outdoors", flag),
        elevation_gain_dbi=section.get("elevation_gain", quantity(units.GAIN)),
        bands_together=section.get("bands_together", flag),
        own_channel=section.get_or("own_channel", flag, False),
        antennas=section.get_or("antennas", _antennas, ()),
    )
    if inherited.outdoors is False and inherited.category == "outdoor-access-point":
        raise section.error("outdoors", "its category is outdoor-access-point. Correct one of the two.")
    return inherited


def _evaluation(mode: Mode, figure: float, exposure: str) -> Evaluation:
    """Tie a reported figure to the mode's declared power, separation and gain."""
    assert mode.separation_mm is not None
    emissions = declared_emissions(mode, exposure)
    highest_dbm = max(emission.power_dbm for emission in emissions)
    gain_dbi = max((emission.gain_dbi for emission in emissions if emission.gain_dbi is not None), default=None)
    return Evaluation(figure, highest_dbm, mode.separation_mm, gain_dbi, exposure)


def _antennas(value: Any) -> tuple[Antenna, ...]:
    if not isinstance(value, dict) or not 1 <= len(value) <= MOST_ANTENNAS:
        raise InputError(f'it takes 1 to {MOST_ANTENNAS} names with their gains, like {{ "Ant 1" = "3 dBi" }}.')
    require_distinct(map(text, value), "antenna")
    gains = Section(value, "the antenna")
    antennas = []
    for position, name in enumerate(value):
        gain_dbi = gains.get(name, quantity(units.GAIN))
        antennas.append(Antenna(text(name), gain_dbi, bit=1 << position))
    return tuple(antennas)
