"""The table of power settings that `tune` writes and `sweep --settings` reads."""

import csv
import io
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from labrig import arguments
from labrig.errors import InputError, located, quoted, suggestion
from labrig.files.sheets import decimal_mark, read_sheets
from labrig.files.text import inert
from labrig.model import units
from labrig.model.device import Device, Mode, Setting
from labrig.model.plan import Point, PointKey, plan_points

_NEEDED = ("radio", "mode", "frequency_mhz", "setting")


class Settings(NamedTuple):
    path: Path
    values: Mapping[PointKey, Setting]
    simulated: bool

    def has_every_channel(self, device: Device) -> bool:
        tuned = {key[:2] for key in self.values}
        every, usual = (
            {p.transmission_key for p in plan_points(device, channels) if p.mode.key in tuned}
            for channels in ("all", "lmh")
        )
        return every != usual and every <= set(self.values)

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
    text, rows = io.StringIO(), list(rows)
    writer = csv.writer(text)
    writer.writerows([rows[0], *([inert(v) if isinstance(v, str) else v for v in row.values()] for row in rows)])
    return text.getvalue().encode("utf-8-sig", errors="replace")  # the mark makes Excel read UTF-8


def read_settings(path: Path, device: Device) -> Settings:
    def headings_in(cells: list[str]) -> list[str]:
        return [cell.strip().lower() for cell in cells]

    sheet = read_sheets(path, lambda cells: len(set(_NEEDED) & set(headings_in(cells))))[0]
    start = next((n for n, (_, cells) in enumerate(sheet.rows) if set(_NEEDED) <= set(headings_in(cells))), None)
    if start is None:
        raise InputError(f"{path}: it lacks the headings {', '.join(_NEEDED)}. Name a file that labrig tune wrote.")
    headings, modes = headings_in(sheet.rows[start][1]), {mode.key: mode for mode in device.modes}
    decimal = decimal_mark(cell for _, cells in sheet.rows for cell in cells)
    values: dict[PointKey, Setting] = {}
    simulated = False
    for number, cells in sheet.rows[start + 1 :]:
        row = dict.fromkeys(("antenna", "name", "simulated", *_NEEDED), "") | dict(zip(headings, cells, strict=False))
        row = {name: cell[1:] if inert(cell[1:]) == cell else cell for name, cell in row.items()}
        simulated |= row["simulated"].lower() == "yes"
        if row["setting"] and headings_in(cells) != headings:
            with located(f"{path}, {sheet.place(number)}"):
                mode = _mode(modes, row)
                mhz = units.parse(row["frequency_mhz"], units.FREQUENCY, "MHz", decimal)
                setting = _setting(row["setting"], mode, decimal)
                if (
                    values.setdefault(Point(mode, mhz, None, row["antenna"] or None).transmission_key, setting)
                    != setting
                ):
                    raise InputError("an earlier row gives this channel another setting. Keep one of them.")
    return Settings(path, values, simulated)


def _mode(modes: Mapping[tuple[str, str], Mode], row: Mapping[str, str]) -> Mode:
    name = f"{row['radio']} {row['mode']}"
    if not (mode := modes.get((row["radio"], row["mode"]))):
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
    """A slip of the hand must not drive the DUT past what its maker allows."""
    assert mode.adjust
    value, (low, high) = (
        units.meanings(units.normalise(cell), decimal)[0],
        sorted((mode.adjust.steps[0], mode.adjust.steps[-1])),
    )
    if not low <= value <= high:
        raise InputError(f"{quoted(cell)} lies outside {mode.adjust.setting}'s {low:g} to {high:g}. Correct it.")
    return int(value) if value == int(value) else value
