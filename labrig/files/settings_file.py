"""Write and read the table of power settings. `tune` writes it, and `sweep --settings` reads it."""

import csv
import io
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from labrig import arguments
from labrig.errors import InputError, located, quoted, suggestion
from labrig.files.sheets import Sheet, decimal_mark_or_doubt, read_sheets
from labrig.files.text import escape_formula
from labrig.model import units
from labrig.model.device import Device, Mode, Setting
from labrig.model.plan import Point, PointKey, plan_points

_NEEDED = ("radio", "mode", "frequency_mhz", "setting")
_OPTIONAL = ("antenna", "name", "simulated")


class Settings(NamedTuple):
    """A table of power settings.

    Attributes:
        path: The file that it was read from.
        values: The setting for each `Point.transmission_key`.
        simulated: Whether any setting was found on a simulated bench.
    """

    path: Path
    values: Mapping[PointKey, Setting]
    simulated: bool

    def has_every_channel(self, device: Device) -> bool:
        """Say whether the table covers all channels of its modes, and that is more than low, middle and high."""
        every_channel = self._planned_keys(device, "all")
        usual_channels = self._planned_keys(device, "lmh")
        return every_channel != usual_channels and every_channel <= set(self.values)

    def _planned_keys(self, device: Device, channels: str) -> set[PointKey]:
        tuned_modes = {(key.radio, key.mode) for key in self.values}
        return {point.transmission_key for point in plan_points(device, channels) if point.mode.key in tuned_modes}

    def has(self, point: Point) -> bool:
        """Say whether the table gives this point a setting."""
        return point.transmission_key in self.values

    def for_points(self, points: list[Point]) -> list[Setting | None]:
        """Return each point's setting, or None where its mode has no `adjust`."""
        for point in points:
            if point.mode.adjust and not self.has(point):
                raise InputError(
                    f"{self.path}: it has no setting for {point}. "
                    f"Tune with the same {arguments.CHANNELS} and {arguments.ONLY}."
                )
        return [self.values.get(point.transmission_key) for point in points]


def settings_table(rows: Iterable[Mapping[str, object]]) -> bytes:
    """Return the rows as a CSV file. The keys of the first row are its headings."""
    rows = list(rows)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(rows[0].keys())
    for row in rows:
        writer.writerow(escape_formula(value) if isinstance(value, str) else value for value in row.values())
    # The byte order mark makes Excel read the file as UTF-8.
    return text.getvalue().encode("utf-8-sig", errors="replace")


def read_settings(path: Path, device: Device) -> Settings:
    """Read a table of settings, or raise InputError if it does not fit the device."""
    sheet = read_sheets(path, _count_needed_headings)[0]
    header_position = _header_position(sheet, path)
    _, header = sheet.rows[header_position]
    headings = _as_headings(header)
    modes = {mode.key: mode for mode in device.modes}
    all_cells = [cell for _, cells in sheet.rows for cell in cells]
    decimal = decimal_mark_or_doubt(all_cells, sheet.separator)
    values: dict[PointKey, Setting] = {}
    simulated = False
    for number, cells in sheet.rows[header_position + 1 :]:
        row = _by_heading(headings, cells)
        if row["simulated"].lower() == "yes":
            simulated = True
        is_repeated_header = _as_headings(cells) == headings
        if not row["setting"] or is_repeated_header:
            continue
        with located(f"{path}, {sheet.place(number)}"):
            mode = _mode(modes, row)
            frequency_mhz = units.parse(row["frequency_mhz"], units.FREQUENCY, "MHz", decimal)
            setting = _setting(row["setting"], mode, decimal)
            key = Point(mode, frequency_mhz, antenna=row["antenna"] or None).transmission_key
            if key in values and values[key] != setting:
                raise InputError("an earlier row gives this channel another setting. Keep one of them.")
            values[key] = setting
    return Settings(path, values, simulated)


def _as_headings(cells: list[str]) -> list[str]:
    return [cell.strip().lower() for cell in cells]


def _count_needed_headings(cells: list[str]) -> int:
    return len(set(_NEEDED) & set(_as_headings(cells)))


def _header_position(sheet: Sheet, path: Path) -> int:
    for position, (_, cells) in enumerate(sheet.rows):
        if _count_needed_headings(cells) == len(_NEEDED):
            return position
    raise InputError(f"{path}: it lacks the headings {', '.join(_NEEDED)}. Name a file that labrig tune wrote.")


def _by_heading(headings: list[str], cells: list[str]) -> dict[str, str]:
    """Return a row's cells by their headings. A cell that is missing is empty."""
    row = dict.fromkeys(_NEEDED + _OPTIONAL, "")
    for heading, cell in zip(headings, cells, strict=False):
        # `settings_table` puts an apostrophe before a text that looks like a formula.
        has_apostrophe = escape_formula(cell[1:]) == cell
        row[heading] = cell[1:] if has_apostrophe else cell
    return row


def _mode(modes: Mapping[tuple[str, str], Mode], row: Mapping[str, str]) -> Mode:
    name = f"{row['radio']} {row['mode']}"
    mode = modes.get((row["radio"], row["mode"]))
    if not mode:
        raise InputError(f"the device file has no mode {quoted(name)}. {suggestion(name, map(str, modes.values()))}")
    if not mode.adjust:
        raise InputError(f"{mode} has no adjust in the device file, so nothing says what this sets. Add one.")
    # A low power would become a low attenuation, and drive the DUT hard.
    if row["name"] and row["name"].casefold() != mode.adjust.setting.casefold():
        raise InputError(
            f"it was made for the setting {quoted(row['name'])}, and {mode} adjusts {quoted(mode.adjust.setting)}. "
            "Tune again with this device file."
        )
    return mode


def _setting(cell: str, mode: Mode, decimal: str) -> Setting:
    """Return the setting in a cell. A typing error must not drive the DUT past what its maker allows."""
    assert mode.adjust
    value = units.meanings(units.normalise(cell), decimal)[0]
    ends = (mode.adjust.steps[0], mode.adjust.steps[-1])
    low = min(ends)
    high = max(ends)
    if not low <= value <= high:
        raise InputError(f"{quoted(cell)} lies outside {mode.adjust.setting}'s {low:g} to {high:g}. Correct it.")
    return int(value) if value == int(value) else value
