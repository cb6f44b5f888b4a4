"""The user's --column options: HEADING=NAME, or #3=NAME, with an optional :comma or :point."""

import re
from collections.abc import Iterable

from labrig import arguments
from labrig.documents.headings import Column, classify, whose
from labrig.errors import InputError, quoted, suggestion
from labrig.model.units import normalise

# Each is also a heading that is read without help.
COLUMN_NAMES = (
    *("radio", "mode", "channel", "frequency_mhz", "frequency_ghz", "power_dbm", "power_mw", "power_w"),
    *("low_dbm", "middle_dbm", "high_dbm", "tune_up", "tune_up_dbm", "tune_up_mw", "target_dbm", "tolerance_db"),
    *("distance_mm", "distance_cm", "distance_m", "gain_dbi", "detector", "filed_result", "ignore"),
    *("eirp_dbm", "erp_dbm", "antenna", "antenna_dbm", "total_dbm", "antenna_count", "beamforming_gain_db"),
)
_DECIMAL_MARKS = {"": "", "comma": ",", "point": "."}


class Choices:
    def __init__(self, options: Iterable[str] = ()) -> None:
        self._chosen: dict[str, tuple[str, str, str]] = {}
        self._used: set[str] = set()
        for option in options:
            heading, equals, name = (part.strip() for part in option.rpartition("="))
            if heading.lower() in COLUMN_NAMES and name.lower().partition(":")[0] not in COLUMN_NAMES:
                heading, name = name, heading
            name, _, mark = name.lower().partition(":")
            if not equals or mark not in _DECIMAL_MARKS:
                raise InputError(
                    f'{arguments.COLUMN.name}: {quoted(option)} is not HEADING=NAME. Write it like "Pout=power_dbm".'
                )
            if name not in COLUMN_NAMES:
                raise InputError(
                    f"{arguments.COLUMN.name}: {quoted(name)} is no column name. {suggestion(name, COLUMN_NAMES)}"
                )
            self._chosen[_key(heading)] = heading, name, _DECIMAL_MARKS[mark]

    def columns(self, headings: list[str]) -> list[Column]:
        columns = [self._column(position, heading) for position, heading in enumerate(headings, 1)]
        # Naming one column for a role settles it, so its rivals step aside.
        taken = {c.role for c in columns if c.chosen and not any(c.variant) and not c.antenna} - {"tune_up", "ignored"}
        return [Column(c.heading, "ignored", chosen=True) if c.role in taken and not c.chosen else c for c in columns]

    def _column(self, position: int, heading: str) -> Column:
        own = classify(heading)
        key = next((key for key in (f"#{position}", _key(heading)) if key in self._chosen), "") if self._chosen else ""
        if not key or re.fullmatch(r"[-+\d.,]+", heading):  # a position names a heading, not a figure
            return own
        self._used.add(key)
        _, name, decimal = self._chosen[key]
        named = classify("power_dbm" if name == "antenna_dbm" else name)
        if named.role == "power":
            named = named._replace(at=named.at or own.at, mode=own.mode, rate=own.rate)
        antenna = heading if name == "antenna_dbm" else named.antenna or whose(heading)
        return named._replace(heading=heading, antenna=antenna, chosen=True, decimal=decimal)

    def require_all_used(self) -> None:
        for key, (heading, _, _) in self._chosen.items():
            if key not in self._used:
                raise InputError(
                    f"{arguments.COLUMN.name}: no column is headed {quoted(heading)}. labrig read shows the headings."
                )


def _key(heading: str) -> str:
    return normalise(heading).casefold().replace(" ", "")
