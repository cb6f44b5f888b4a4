"""Which columns belong to which reading, where a row holds several."""

from functools import cache

from labrig.documents.headings import EACH, TOTAL, TUNE_UP_ROLES, Column
from labrig.model.mode_names import name_key


class View:
    """The columns of one reading, where a row holds several: those of its channel, mode, rate and antenna."""

    def __init__(self, columns: list[Column], variant: tuple[str, str, str], antenna: str | None) -> None:
        self.at, self.mode, _ = variant
        self.antenna = antenna
        self.roles: dict[str, list[int]] = {}
        self.of = cache(self._of)  # every row asks the same
        for index, column in enumerate(columns):
            if all(own in ("", wanted) for own, wanted in zip(column.variant, variant, strict=True)):
                self.roles.setdefault(column.role, []).append(index)
        for role, indices in self.roles.items() if antenna else ():
            own = [index for index in indices if name_key(columns[index].antenna) == name_key(antenna or "")]
            self.roles[role] = own or [i for i in indices if columns[i].antenna in ("", EACH) and role != "power"]

    def _of(self, *roles: str) -> tuple[int, ...]:
        return tuple(index for role in roles for index in self.roles.get(role, ()))


def views_of(columns: list[Column]) -> list[list[View]]:
    """For each channel, mode or rate with columns of its own, a view for each antenna."""
    powers = [column for column in columns if column.role == "power"] or [c for c in columns if c.role in TUNE_UP_ROLES]
    views = []
    for variant in dict.fromkeys(column.variant for column in powers) or [("", "", "")]:
        ports = [c.antenna for c in powers if c.variant == variant and c.antenna not in ("", EACH, TOTAL)]
        views.append([View(columns, variant, port) for port in (dict.fromkeys([*ports, TOTAL]) if ports else [None])])
    return views
