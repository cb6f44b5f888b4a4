"""Which mode and frequency a table's row belongs to: by the device file if there is one, else by its names."""

from dataclasses import replace

from labrig import arguments
from labrig.documents.row import TableRow
from labrig.errors import InputError, quoted, suggestion
from labrig.model import mode_names
from labrig.model.channels import DEFAULT_BANDWIDTH_MHZ, WIFI, band, channel_plan, low_middle_high
from labrig.model.device import Device, Mode
from labrig.model.mode_names import name_key
from labrig.model.units import plain

UNNAMED_RADIO = "Radio"
UNNAMED_MODE = "Mode"

_POSITIONS = ("low", "middle", "high")


class DeclaredModes:
    def __init__(self, device: Device) -> None:
        self.device = device
        self._by_name: dict[str, list[Mode]] = {}
        for mode in device.modes:
            self._by_name.setdefault(name_key(mode.name), []).append(mode)

    def find(self, row: TableRow) -> tuple[Mode, tuple[float, ...]]:
        named = self._by_name.get(name_key(row.mode), []) if row.mode else list(self.device.modes)
        if not named:
            known = dict.fromkeys(mode.name for mode in self.device.modes)
            raise InputError(f"the device file declares no mode {quoted(row.mode)}. {suggestion(row.mode, known)}")
        if row.radio:
            radios = dict.fromkeys(mode.radio for mode in named)
            named = [mode for mode in named if name_key(mode.radio) == name_key(row.radio)]
            if not named:
                raise InputError(
                    f"no radio {quoted(row.radio)} has the mode {quoted(row.mode)}. {suggestion(row.radio, radios)}"
                )
        fitting = [(mode, frequencies) for mode in named if (frequencies := _frequencies_in(mode, row))]
        if len(fitting) > 1:
            best = max(_likeness(mode, row) for mode, _ in fitting)
            fitting = [entry for entry in fitting if _likeness(entry[0], row) == best]
        if not fitting:
            at = f"{plain(row.where[-1])} MHz" if isinstance(row.where, tuple) else f"channel {row.where}"
            raise InputError(f"{at} is not a channel of the range declared for {named[0]}. Correct one of them.")
        if len(fitting) > 1:
            either = " or ".join(str(mode) for mode, _ in fitting[:4])
            raise InputError(f"it could be {either}. Add a radio column and a mode column to the table.")
        return fitting[0]


def _likeness(mode: Mode, row: TableRow) -> tuple[bool, bool, bool]:
    """The exact spelling counts first, then the table's title."""
    spelt_so = mode.name == row.mode and row.radio in ("", mode.radio)
    return spelt_so, name_key(row.title).startswith(name_key(mode.radio)), mode.kind == mode_names.kind_of(row.title)


def _frequencies_in(mode: Mode, row: TableRow) -> tuple[float, ...]:
    plan = channel_plan(mode.kind, mode.bandwidth_mhz)
    if isinstance(row.where, tuple):
        on_plan = not plan or mode.range_mhz is None or all(frequency in plan for frequency in row.where)
        return row.where if on_plan and all(map(mode.covers, row.where)) else ()
    channels = mode.channels_mhz
    if isinstance(row.where, str):
        return (low_middle_high(channels)[_POSITIONS.index(row.where)],) if channels else ()
    return tuple(frequency for frequency in channels if plan.get(frequency) == row.where)


class NamedModes:
    """Without a device file, a mode is whatever the table calls it."""

    def __init__(self) -> None:
        self.modes: dict[tuple[str, str], Mode] = {}

    def find(self, row: TableRow) -> tuple[Mode, tuple[float, ...]]:
        key = (row.radio or row.title or UNNAMED_RADIO, row.mode or UNNAMED_MODE)
        name = " ".join(key)
        frequencies = row.where if isinstance(row.where, tuple) else (_frequency_by_name(name, row.caption, row.where),)
        kind = mode_names.kind_of(row.mode) if mode_names.kind_of(row.mode) != "other" else mode_names.kind_of(name)
        if frequencies[0] < 700 and not row.frequency_settled and (kind == "wifi" or mode_names.names_bluetooth(name)):
            raise InputError(
                f"{plain(frequencies[0])} MHz is no frequency of {name}. If that column holds channel numbers, "
                f"pass {arguments.COLUMN.like('HEADING=channel')}; if it is right, "
                f"{arguments.COLUMN.like('HEADING=frequency_mhz')}."
            )
        if not band(frequencies[0]):
            kind = "other"
        width = mode_names.wifi_width_mhz(name, frequencies[0]) if kind == "wifi" else DEFAULT_BANDWIDTH_MHZ.get(kind)
        mode = self.modes.get(key) or self.modes.setdefault(key, Mode(*key, kind, row.detector, bandwidth_mhz=width))
        if (mode.kind, mode.bandwidth_mhz) != (kind, width):
            mode = replace(mode, kind=kind, bandwidth_mhz=width)
        return mode, frequencies


def _frequency_by_name(name: str, caption: str, where: int | str) -> float:
    """`caption` is the title or section line above the row."""
    name = name if mode_names.kind_of(name) != "other" else f"{name} {caption}".strip()
    kind, bands = mode_names.kind_of(name), mode_names.wifi_bands(name, caption)
    if isinstance(where, str):
        in_low_band = mode_names.is_bluetooth(name) or (kind == "wifi" and bands == {"2.4 GHz"})
        usual = mode_names.usual_channels_mhz(name, 2437) if in_low_band else []
        found = {low_middle_high(usual)[_POSITIONS.index(where)]} if usual else set()
    elif kind == "wifi":
        found = {f for plan in WIFI.values() for f, number in plan.items() if number == where and band(f) in bands}
    else:
        kinds = ("bt-classic", "ble") if kind == "other" and mode_names.is_bluetooth(name) else (kind,)
        found = {f for kind in kinds for f, number in channel_plan(kind, None).items() if number == where}
    if len(found) != 1:
        raise InputError(
            f"the name {quoted(name)} does not settle the frequency of channel {where}. "
            f"Add a frequency column, or pass a device file with {arguments.DEVICE}."
        )
    return found.pop()
