"""Read one [[radio.mode]] of a device file."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

from labrig.errors import InputError, located, quoted
from labrig.model import channels, units
from labrig.model.antennas import COMBINES
from labrig.model.device import (
    MOST_SPREAD,
    Adjust,
    Mode,
    PeakDensity,
    Setting,
)
from labrig.model.section import Section, choice, each, quantity, require_distinct, table, text, whole_number
from labrig.model.tune_up import TuneUp, parse_tune_up
from labrig.model.units import BANDWIDTH, FREQUENCY, plain

PLACEHOLDERS = ("radio", "mode", "channel", "frequency_mhz", "bandwidth_mhz")
_MOST_STEPS = 100_000
_BURST_LENGTH = units.TIME._replace(low=20e-6, high=1)
# A declared gain may have been rounded by this much.
_GAIN_ROUNDING_DB = 0.05
# The rules limit a density in these widths.
_DENSITY_WIDTHS_MHZ = {"mhz": 1.0, "1mhz": 1.0, "3khz": 0.003}
# A density and a power come from two measurements, which may differ by this much.
_DENSITY_SLACK_DB = 1.0
# A radio may give any of these for all its modes.
MODE_KEYS = (
    "range",
    "frequencies",
    "bandwidth",
    "emission_bandwidth",
    "occupied_bandwidth",
    "tune_up",
    "tune_up_at",
    "tune_up_on",
    "test_duty",
    "test_burst",
    "duty_factor",
    "duty_basis",
    "settings",
    "combine",
    "streams",
    "directional_gain",
    "adjust",
)
# If a mode changes its radio's value of a key on the left, it does not inherit the keys on the right.
_GOES_WITH = {
    "range": ("frequencies", "tune_up_at"),
    "bandwidth": ("emission_bandwidth", "occupied_bandwidth"),
    "tune_up": ("tune_up_at", "tune_up_on"),
    "duty_factor": ("duty_basis",),
    "antennas": ("directional_gain", "streams"),
    "combine": ("directional_gain",),
    "streams": ("directional_gain",),
}


def read_mode(mode_section: Section, radio_section: Section, inherited: Mode) -> Mode:
    """Read one mode.

    Args:
        mode_section: The mode's table.
        radio_section: Its radio's table, which may give any of `MODE_KEYS` as a default.
        inherited: A mode that holds the keys that only a radio can give.
    """
    section = _with_defaults(mode_section, radio_section)
    if inherited.kind in ("ble", "bt-classic") and "802.11" in str(section.data.get("name")):
        raise section.error(
            "name", "this is a Wi-Fi mode under a Bluetooth radio. Put a [[radio]] of its own above it."
        )
    mode = _with_channels(section, inherited)
    mode = _with_antennas(section, mode)
    mode = replace(
        mode,
        name=section.require("name", text, '"GFSK"'),
        emission_bandwidth_mhz=section.get("emission_bandwidth", _measured_width(mode)),
        occupied_bandwidth_mhz=section.get("occupied_bandwidth", _measured_width(mode)),
        duty_basis=section.get("duty_basis", text),
        tune_up=section.require("tune_up", _tune_up, '"8±1 dBm"'),
        tune_up_at=section.get_or("tune_up_at", lambda value: _tune_up_at(value, mode), {}),
        test_duty=section.get("test_duty", _duty),
        test_burst_s=section.get("test_burst", quantity(_BURST_LENGTH)),
        duty_factor=section.get_or("duty_factor", _duty, 1.0),
        settings=section.get_or("settings", lambda value: _settings(value, mode), {}),
        adjust=section.get("adjust", lambda value: _adjust(value, mode)),
    )
    densities = section.get("peak_density", lambda value: _peak_densities(value, mode))
    return replace(mode, peak_densities=densities or ())


def _with_defaults(mode: Section, radio: Section) -> Section:
    """Return the mode's keys, together with those that it inherits from its radio."""
    # A spectrum belongs to one modulation, so a radio cannot give peak_density for all its modes.
    mode.allow("name", "antennas", "peak_density", *MODE_KEYS)
    not_inherited = _keys_not_inherited(mode, radio)
    defaults = {key: radio.data[key] for key in MODE_KEYS if key in radio and key not in not_inherited}
    data = defaults | mode.data
    if "settings" in mode and "settings" in defaults:
        data["settings"] = radio.table("settings").data | mode.table("settings").data
    return Section(data, mode.place)


def _keys_not_inherited(mode: Section, radio: Section) -> set[str]:
    keys: set[str] = set()
    for key, value in mode.data.items():
        if key in radio and radio.data[key] != value:
            keys.update(_GOES_WITH.get(key, ()))
    if mode.data.get("combine") == "alone":
        keys.add("directional_gain")
    return keys


def _with_antennas(section: Section, mode: Mode) -> Mode:
    """Return the mode with the antennas that it uses, out of all those of its radio."""
    names = [antenna.name for antenna in mode.antennas]
    if not names:
        _refuse_antenna_keys(section)
        return mode
    used = _antennas_used(section, names)
    tune_ups = section.get("tune_up_on", lambda value: _tune_up_on(value, names)) or {}
    antennas = [antenna for antenna in mode.antennas if antenna.name in used]
    mode = replace(
        mode,
        antennas=tuple(antenna._replace(tune_up=tune_ups.get(antenna.name)) for antenna in antennas),
        combine=_combine(section, len(used)),
        streams=section.get_or("streams", whole_number(1, len(used)), 1),
        directional_gain_dbi=section.get("directional_gain", quantity(units.GAIN)),
    )
    _check_directional_gain(section, mode)
    return mode


def _refuse_antenna_keys(section: Section) -> None:
    for key in ("antennas", "tune_up_on", "combine", "streams", "directional_gain"):
        if key in section:
            raise section.error(key, 'its radio names no antennas. Add them, like antennas = { "Ant 1" = "3 dBi" }.')


def _antennas_used(section: Section, names: list[str]) -> tuple[str, ...]:
    used = section.get_or("antennas", each(choice(names)), tuple(names))
    with located(f"{section.place}, antennas"):
        require_distinct(used, "antenna")
    if not used:
        raise section.error("antennas", "it is empty. List those that transmit, or leave it out for all.")
    return used


def _combine(section: Section, antenna_count: int) -> str:
    combine = section.get("combine", choice(COMBINES))
    if antenna_count == 1:
        return "alone"
    if not combine:
        raise InputError(
            f"{section.place}: 'combine' is missing. Say how its {antenna_count} antennas transmit: "
            '"alone" (in turn), "uncorrelated", "cdd" or "beamforming".'
        )
    return combine


def _check_directional_gain(section: Section, mode: Mode) -> None:
    if mode.directional_gain_dbi is None:
        return
    if not mode.together:
        raise section.error("directional_gain", "its antennas do not transmit together. Remove it, or change combine.")
    # The strongest antenna alone, with its share of the power, gives this much.
    highest_dbi = max(antenna.gain_dbi or 0.0 for antenna in mode.antennas)
    least_dbi = highest_dbi - units.to_db(len(mode.antennas))
    if mode.directional_gain_dbi < least_dbi - _GAIN_ROUNDING_DB:
        cause = f"these antennas cannot make less than {least_dbi:.2f} dBi. Correct it, or their gains."
        raise section.error("directional_gain", cause)


def _tune_up_on(value: Any, names: list[str]) -> dict[str, TuneUp]:
    antennas = list(map(choice(names), table(value)))
    require_distinct(antennas, "antenna")
    return dict(zip(antennas, map(_tune_up, value.values()), strict=True))


def _with_channels(section: Section, mode: Mode) -> Mode:
    """Return the mode with its bandwidth, its range and any frequencies that it lists."""
    width_mhz = section.get("bandwidth", quantity(BANDWIDTH)) or channels.DEFAULT_BANDWIDTH_MHZ.get(mode.kind)
    if mode.kind == "wifi" and width_mhz not in channels.WIFI:
        raise section.error("bandwidth", "no Wi-Fi channel has this width. Use 20, 40, 80, 160 or 320 MHz.")
    range_mhz = section.get("range", lambda value: _range(value, mode.kind, width_mhz))
    mode = replace(mode, bandwidth_mhz=width_mhz, range_mhz=range_mhz)

    frequencies_mhz = section.each("frequencies", _channel_of(mode))
    with located(f"{section.place}, frequencies"):
        require_distinct(map(plain, frequencies_mhz), "frequency")
    if frequencies_mhz:
        range_mhz = range_mhz or (min(frequencies_mhz), max(frequencies_mhz))
        return replace(mode, frequencies_mhz=frequencies_mhz, range_mhz=range_mhz)
    if mode.kind == "other" or "frequencies" in section:
        raise section.error("frequencies", 'there are none to measure. List them, like ["433.92 MHz"].')
    if range_mhz is None:
        raise InputError(f"{section.place}: 'range' is missing. Add it, like range = \"2402-2480 MHz\".")
    return mode


def _measured_width(mode: Mode) -> Callable[[Any], float]:
    def read(value: Any) -> float:
        width_mhz = units.parse(value, BANDWIDTH)
        if mode.bandwidth_mhz and width_mhz > MOST_SPREAD * mode.bandwidth_mhz:
            raise InputError(
                f"{quoted(value)} is too wide for a {plain(mode.bandwidth_mhz)} MHz channel, and would lift its limit. "
                "Correct it, or the mode's bandwidth."
            )
        return width_mhz

    return read


def _peak_densities(value: Any, mode: Mode) -> tuple[PeakDensity, ...]:
    densities = each(lambda one: _peak_density(one, mode))(value)
    require_distinct((f"{plain(density.per_mhz * 1000)} kHz" for density in densities), "width")
    return densities


def _peak_density(value: Any, mode: Mode) -> PeakDensity:
    """Read a text like "-6.2 dB/3 kHz". It is relative, so that it holds at the tune-up maximum too."""
    without_spaces = "".join(str(value).lower().split())
    level, _, width = without_spaces.partition("/")
    if not level.endswith("db") or width not in _DENSITY_WIDTHS_MHZ:
        raise InputError(
            f"{quoted(value)} is not a density relative to the power. Take the measured density in dBm, subtract the "
            'power in dBm at which it was measured, and write the difference like "-12.3 dB/MHz" or "-6.2 dB/3 kHz".'
        )
    density = PeakDensity(units.parse(level, units.SHARE), _DENSITY_WIDTHS_MHZ[width])
    flat_db = -units.to_db((mode.bandwidth_mhz or math.inf) / density.per_mhz)
    if density.db < min(flat_db, 0) - _DENSITY_SLACK_DB:
        raise InputError(
            f"{quoted(value)} is less than a flat spectrum would give in this channel. "
            "Check that the density and the power were measured on the same signal, with the same detector."
        )
    return density


def _range(value: Any, kind: str, width_mhz: float | None) -> tuple[float, float]:
    low, high = units.parse_range(text(value), FREQUENCY)
    for end in (low, high):
        channels.require_channel(kind, width_mhz, end)
    if kind == "wifi" and channels.band(low) != channels.band(high):
        raise InputError(f"{quoted(value)} spans two Wi-Fi bands. Declare a mode for each band.")
    return low, high


def _channel_of(mode: Mode) -> Callable[[Any], float]:
    def read(value: Any) -> float:
        frequency = units.parse(value, FREQUENCY)
        channels.require_channel(mode.kind, mode.bandwidth_mhz, frequency)
        if not mode.covers(frequency):
            raise InputError(f"{quoted(value)} lies outside the mode's range. Widen the range, or remove it.")
        return frequency

    return read


def _tune_up(value: Any) -> TuneUp:
    return parse_tune_up(str(value))


def _tune_up_at(value: Any, mode: Mode) -> dict[float, TuneUp]:
    frequencies = list(map(_channel_of(mode), table(value)))
    require_distinct(map(plain, frequencies), "frequency")
    for frequency in frequencies:
        if frequency not in mode.channels_mhz:
            raise InputError(f"{plain(frequency)} MHz is not one of the mode's frequencies. Add it to them.")
    return dict(zip(frequencies, map(_tune_up, value.values()), strict=True))


def _duty(value: Any) -> float:
    return units.parse(value, units.DUTY) / 100


def _settings(value: Any, mode: Mode) -> dict[str, Setting]:
    for name, setting in table(value).items():
        _check_setting_name(name, mode)
        is_number = type(setting) in (int, float) and math.isfinite(setting)
        if not is_number:
            with located(name):
                text(setting)
    return dict(value)


def _check_setting_name(name: str, mode: Mode) -> None:
    is_about_antennas = bool(mode.antennas) and name in ("antenna", "antenna_mask")
    if name in PLACEHOLDERS or is_about_antennas:
        raise InputError(f"{name}: labrig fills this placeholder itself. Give the setting another name.")


def _number(value: Any) -> float:
    """Return a plain number. It becomes an int if it has no fraction."""
    if type(value) not in (int, float) or not abs(value) < 1e9:
        raise InputError(f"{quoted(value)} is not valid here. Write a number, without quotes or a unit.")
    return int(value) if value == int(value) else float(value)


def _adjust(value: Any, mode: Mode) -> Adjust:
    section = Section(table(value), "the table").allow("setting", "weakest", "strongest", "step", "steps")
    name = section.require("setting", text, '"power"')
    _check_setting_name(name, mode)
    if "steps" in section:
        section.allow("setting", "steps")
        steps = section.each("steps", _number)
    else:
        steps = _even_steps(section)
    only_rises = all(before < after for before, after in pairwise(steps))
    only_falls = all(before > after for before, after in pairwise(steps))
    if len(steps) < 2 or not (only_rises or only_falls):
        raise InputError(
            "it needs two or more values, which only rise or only fall, from the weakest to the strongest."
        )
    return Adjust(name, steps)


def _even_steps(section: Section) -> tuple[float, ...]:
    """Return the values from `weakest` towards `strongest`, one `step` apart."""
    weakest = section.require("weakest", _number, "0")
    strongest = section.require("strongest", _number, "0")
    step_size = math.fabs(section.get_or("step", _number, 1.0))
    span = strongest - weakest
    # The small addition keeps a rounding error from losing the last step.
    count = math.floor(abs(span) / step_size + 1e-9) if step_size else 0
    if count > _MOST_STEPS:
        raise InputError(f"that makes more than {_MOST_STEPS:,} steps. Give a larger step.")
    step = math.copysign(step_size, span)
    return tuple(_number(round(weakest + step * position, 9)) for position in range(count + 1))
