"""What a document states outside its tables of readings: the separation, gains, tolerance, band and channels."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from labrig.documents import values
from labrig.documents.glossary import meanings
from labrig.documents.grid import Grid
from labrig.documents.headings import TOTAL
from labrig.documents.upright.table import Table
from labrig.errors import InputError, quoted, summarise_list
from labrig.files.sheets import Row
from labrig.model import mode_names, units
from labrig.model.antennas import DIPOLE_DBI
from labrig.model.channels import band
from labrig.model.record import Finding
from labrig.model.units import normalise, plain

_FIGURE = r"(?<![\d.,])(-?\d+(?:[.,]\d+)?)"
_LENGTH = rf"{_FIGURE} ?(mm|cm)\b(?! ?\d+ ?[mc]m)"
_SEPARATIONS = [
    re.compile(pattern, re.I)
    for pattern in (
        rf"\b(?:separation|distance)\b[^.;\d<≤>≥]{{0,45}}?{_LENGTH}",
        rf"{_LENGTH} (?:\w+ ){{0,2}}?"
        r"(?:separation|distance|(?:away )?(?:from|between) [^.;]{0,45}(?:body|user|person))",
        r"\b(?:separation|distance)\b[^.;\d]{0,20}\((?P<unit>mm|cm)\):? (?P<figure>\d+(?:[.,]\d+)?)$",
    )
]
_GAINS = [
    re.compile(pattern, re.I)
    for pattern in (
        rf"\bgain\b(?:[^.;]|\.\S){{0,70}}?{_FIGURE} ?(db[id])\b",
        r"\bgain\b[^.;\d]{0,20}\((?P<unit>db[id])\):? (?P<figure>-?\d+(?:[.,]\d+)?)$",
    )
]
# Each gives one figure, in the unit that `_UNITS` names.
_OTHER_FIGURES = {
    "tune-up tolerance": re.compile(
        r"(?:\btune[ -]?up(?: \w+)?|\bpower|\bmanufactur\w+|^(?:notes? ?\d?:)?) ?"
        r"\btolerance\b[^.;\d]{0,20}?(\d(?:\.\d+)?) ?db\b",
        re.I,
    ),
    "beamforming gain": re.compile(
        r"\b(?:beam-?forming|array) gain\b[^.;\d]{0,20}?(\d+(?:\.\d+)?) ?dbi?\b(?! ?[+(])", re.I
    ),
    "directional gain": re.compile(rf"\bdirectional gain\b(?:[^.;]|\.\S){{0,70}}{_FIGURE} ?dbi\b(?! ?\+)", re.I),
    "measuring distance": re.compile(
        r"\bfield strength\b[^.;]{0,50}\bmeasured at\b[^.;\d]{0,20}(\d+) ?m(?:et\w+)?\b", re.I
    ),
}
_UNITS = {"separation": "mm", "gain": "dBi", "directional gain": "dBi", "measuring distance": "m"} | dict.fromkeys(
    ("tune-up tolerance", "beamforming gain"), "dB"
)
_FURTHER_GAIN = re.compile(rf"{_FIGURE} ?(db[id])\b", re.I)
_BAND_NAME = re.compile(r"(?<![\d.])(2\.4|5(?:\.[1-8])?|6) ?g(?:hz)?\b", re.I)
_BAND = re.compile(r"(?<![\d.])(\d[\d.]{2,7}) ?(?:[mg]hz)? ?(?:-|~|to) ?(\d[\d.]{2,7}) ?([mg]hz)", re.I)
_NAMES_THE_BAND = re.compile(
    r"\b(?:eut|device|product) [^.]{0,60}\boperat\w+ (?:in|at|on|from) \d"
    r"|(?:operat\w+|transmit\w*|tx|working) freq|^mode\b|^frequency (?:range|band) ?:",
    re.I,
)
_CHANNEL_LIST = re.compile(r"(?:(?:ch ?)?\d{1,3} \d{4} ?(?:mhz)? ?)+", re.I)
_POSITIONED = re.compile(r"\b(low|mid|high)\w* channel ?[:(]? ?(\d{4}) ?mhz", re.I)
# Labs quote the rules at length, and those name distances and gains too.
_QUOTES_A_RULE = re.compile(
    r"\b(?:when|if|within|less than|greater than|more than|exceed\w*|up to|is applied|shall not|provided)\b", re.I
)
_NO_STATEMENT = re.compile(rf"{_QUOTES_A_RULE.pattern}|allow|permit|limit", re.I)
_COMPARED = re.compile(r"[<≤>≥]|, (?:so|which)\b")  # what follows is the rule's figure, not the product's
_INCLUDED = re.compile(r"(?<!not )inclu", re.I)
_TEST_SITE = re.compile(
    r"ground|plane|wall|lisn|\bamn|table(?!\.)|cable|coupling|measur\w+ distance|chamber|\beut and|probe", re.I
)
_ABOUT_EXPOSURE = re.compile(
    r"separation|body|user|person|human|exposure|\bsar\b|\bmpe\b|predict|evaluat|min|test distance|^distance", re.I
)
_ABOUT_AN_ANTENNA = ("gain", "antenna", "mode", "radio", "frequency", "unknown", "ignored")
_END_OF_STEP_1_MM = 50


class Statement(NamedTuple):
    value: tuple[float, ...]
    place: str
    words: str
    position: int = 0
    ghz: int | None = None  # 2, 5 or 6, where a gain is one band's

    def __str__(self) -> str:
        return f"{self.place}: {quoted(self.words)}"


class Prose:
    def __init__(self, texts: list[tuple[Grid, list[Row]]]) -> None:
        self.separations_mm: list[Statement] = []
        self.gains_dbi: list[Statement] = []
        self.figures: dict[str, list[Statement]] = {"separation": self.separations_mm, "gain": self.gains_dbi}
        self.bands_mhz: list[Statement] = []
        self._channels: dict[int | str, list[Statement]] = {}
        self._kinds: Counter[str] = Counter()
        self.is_labrigs = False
        self.used: dict[str, list[Statement]] = {}
        for grid, rows in texts:
            before = ""
            for number, cells in rows:
                line = normalise(" ".join(dict.fromkeys(filter(None, cells))))[:2000]
                self._kinds[mode_names.kind_of(line) if grid.is_report else "other"] += 1
                with suppress(InputError):  # a figure that is no distance or gain at all
                    self._read(before[-100:], line, Statement((), grid.place(number), "", number))
                # A sentence runs on from a long line, and a label may stand on the line above its value.
                before = line if not line.endswith(".") and (len(line) > 60 or line.endswith(("ain", ":"))) else ""

    def _read(self, before: str, line: str, at: Statement) -> None:
        self.is_labrigs |= line.startswith("Computed by labrig")
        for sentence in re.split(r"(?<=[a-z)])\. (?=[A-Z0-9])", f"{before} {line}".strip()):
            self.separations_mm += _new(self.separations_mm, _separations(sentence, at))
            self.gains_dbi += _new(self.gains_dbi, _gains(sentence, at))
            for what, pattern in _OTHER_FIGURES.items():
                found = pattern.search(_COMPARED.split(sentence)[0])
                if found and not _NO_STATEMENT.search(sentence[: found.end()]) and not _INCLUDED.search(sentence):
                    stated = at._replace(value=(float(found[1].replace(",", ".")),), words=_around(sentence, found))
                    self.figures.setdefault(what, []).append(stated)
        for low, high, unit in _BAND.findall(line) if _NAMES_THE_BAND.search(line) else ():
            ends = units.parse_range(f"{low}-{high}", units.FREQUENCY, unit)
            self.bands_mhz.append(at._replace(value=ends, words=line))
        listed = re.findall(r"(\d{1,3}) (\d{4})", line) if _CHANNEL_LIST.fullmatch(line) else []
        for name, mhz in (*listed, *_POSITIONED.findall(line)):
            if band(float(mhz)):
                key = int(name) if name.isdecimal() else name.lower().replace("mid", "middle")
                self._channels.setdefault(key, []).append(at._replace(value=(float(mhz),), words=line))

    @property
    def kind(self) -> str:
        """The name of the one kind of radio that a report speaks of, or ""."""
        counts = {kind: count for kind, count in self._kinds.items() if kind != "other"}
        most = max(counts, key=counts.__getitem__, default="")
        names = {"wifi": "Wi-Fi", "ble": "BLE", "bt-classic": "BR/EDR"}
        return names[most] if most and counts[most] >= 0.8 * sum(counts.values()) else ""

    def channel_mhz(self, channel: int | str) -> Statement | None:
        """Where its list gives only one frequency for a number, or for low, middle or high."""
        stated = self._channels.get(channel, [])
        return stated[0] if len({statement.value for statement in stated}) == 1 else None

    def band_mhz(self) -> Statement | None:
        """The widest of its operating ranges, if they all lie in one band."""
        stated = self.bands_mhz
        is_one = (
            len({band(mhz) or mhz for statement in stated for mhz in statement.value}) == 1
            or len({s.value for s in stated}) == 1
        )
        return max(stated, key=lambda statement: (statement.value[1], -statement.value[0])) if is_one else None

    def add_antenna_table(self, table: Table) -> None:
        """A list of the product's antennas. With levels beside it, a gain is the test site's."""
        is_a_list = all(c.role in _ABOUT_AN_ANTENNA for c in table.columns) and "other" not in meanings(table.title)
        for index in table.where("gain") if is_a_list else ():
            column = table.columns[index]
            for number, cells in table.rows if column.antenna != TOTAL and not column.says("limit") else ():
                with suppress(InputError):
                    if (dbi := values.gain("".join(cells[index : index + 1]), column, "")) is not None:
                        words = f"{column.heading} {cells[index]}"
                        self.gains_dbi.append(Statement((dbi,), table.grid.place(number), words, number))

    def gains_at(self, where: values.Where) -> list[Statement]:
        """Those that may be this frequency's: all, if it has none of its own."""
        named = {(band(mhz) or "0")[0] for mhz in where} if isinstance(where, tuple) else set()
        own = [stated for stated in self.gains_dbi if stated.ghz is None or str(stated.ghz) in named]
        return own if any(stated.ghz for stated in own) else self.gains_dbi

    def greatest(self, what: str) -> float | None:
        stated = self.figures.get(what)
        return self.use(what, max(stated))[0] if stated else None

    def figures_at(self, place: str) -> set[float]:
        """Those in dB that were understood there."""
        return {s.value[0] for what in _OTHER_FIGURES for s in self.figures.get(what, ()) if s.place == place}

    def use(self, what: str, statement: Statement) -> tuple[float, ...]:
        if statement not in (used := self.used.setdefault(what, [])):
            used.append(statement)
        return statement.value

    def findings(self) -> Iterator[Finding]:
        for what, used in self.used.items():
            unit, stated = _UNITS.get(what, "MHz"), self.figures.get(what, [])
            figures = ", ".join(dict.fromkeys(" to ".join(map(plain, statement.value)) for statement in used))
            yield Finding("stated", "note", f"The {what}, {figures} {unit}, is from {summarise_list(used, 3)}.")
            if others := summarise_list((s for s in stated if s.value not in [own.value for own in used]), 3):
                message = f"The cautious {what} was taken, {figures} {unit}. Elsewhere it says otherwise: {others}."
                flag = f" --{what} overrides them." * (what not in _OTHER_FIGURES)
                yield Finding("statements-conflict", "warning", message + flag)


def _new(known: list[Statement], found: Iterator[Statement]) -> list[Statement]:
    """A sentence that runs on is seen with each of its lines."""
    return [
        s
        for s in found
        if not any(
            s.value == old.value and old.words in s.words and s.position == old.position + 1 for old in known[-2:]
        )
    ]


def _figure_and_unit(found: re.Match[str]) -> tuple[str, str]:
    return (found["figure"], found["unit"]) if found.re.groupindex else (found[1], found[2])


def _around(sentence: str, found: re.Match[str]) -> str:
    return sentence if len(sentence) <= 72 else sentence[max(found.end() - 70, 0) : found.end()].partition(" ")[2]


def _separations(sentence: str, at: Statement) -> Iterator[Statement]:
    if "m" in sentence.lower() and _ABOUT_EXPOSURE.search(sentence) and not _TEST_SITE.search(sentence):
        for found in (found for pattern in _SEPARATIONS for found in pattern.finditer(sentence)):
            mm = units.convert(*_figure_and_unit(found), units.DISTANCE)
            # A PDF may lose the sign of "distances ≤ 50 mm".
            is_the_rules = mm == _END_OF_STEP_1_MM and re.search(
                r"(?i)applicable|determined|thresholds|and for", sentence
            )
            if not is_the_rules and not _QUOTES_A_RULE.search(sentence[: found.end() + 12].rpartition(", S")[2]):
                yield at._replace(value=(mm,), words=_around(sentence, found))


def _gains(sentence: str, at: Statement) -> Iterator[Statement]:
    first = next((found for pattern in _GAINS if (found := pattern.search(sentence))), None)
    if first and not _QUOTES_A_RULE.search(sentence) and not re.search(r"(?i)allow|permit|limit|directional", sentence):
        for found in (first, *_FURTHER_GAIN.finditer(sentence, first.end())):
            figure, unit = _figure_and_unit(found)
            dbi = units.convert(figure, "dBi", units.GAIN) + DIPOLE_DBI * (unit.lower() == "dbd")
            yield at._replace(value=(round(dbi, 6),), words=_around(sentence, found), ghz=_band_of(sentence, found))


def _band_of(sentence: str, gain: re.Match[str]) -> int | None:
    """Only where each clause is a gain and the one band that it is for."""
    clauses = list(re.finditer(r"(?:\([^)]*\)|,\d|[^,;])+", sentence))
    if all(len(_FURTHER_GAIN.findall(c[0])) == len(_BAND_NAME.findall(c[0])) == 1 for c in clauses):
        return int(_BAND_NAME.findall(next(c[0] for c in clauses if c.end() >= gain.end()))[0][0])
    return None
