"""What a column's heading says it holds."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from labrig.errors import InputError, quoted, suggestion
from labrig.model.channels import band
from labrig.model.units import normalise

EACH, TOTAL = "each antenna", "all antennas"
CONTEXT_HEADING = "labrig_context"
POWER_UNITS = ("dBm", "mW", "W", "dBm/mW")
POSITION = r"(low(?:est)?|bottom|mid(?:dle)?|cent(?:er|re)|high(?:est)?|top|[lmh]ch)"
TUNE_UP_ROLES = ("target", "tune_up", "tune_up_max", "tolerance")
UNUSED_ROLES = ("unknown", "ignored", "limit", "radiated", "correction")

# What --column may call a column. Each is also a heading that is read without help.
COLUMN_NAMES = (
    *("radio", "mode", "channel", "frequency_mhz", "frequency_ghz", "power_dbm", "power_mw", "power_w"),
    *("low_dbm", "middle_dbm", "high_dbm", "tune_up", "tune_up_dbm", "tune_up_mw", "target_dbm", "tolerance_db"),
    *("distance_mm", "distance_cm", "gain_dbi", "detector", "filed_result", "ignore"),
    *("antenna", "antenna_dbm", "total_dbm", "antenna_count", "beamforming_gain_db"),
)
_DECIMAL_MARKS = {"": "", "comma": ",", "point": "."}

_UNITS = [
    (unit, re.compile(pattern))
    for unit, pattern in (
        ("mW/cm²", r"mw ?/ ?cm"),
        ("other", r"w ?/ ?(?:m\^?2|kg)|db[uμ]v|v/m|dbm ?/ ?\d* ?[km]?hz|dbw|dbd|dbc"),
        ("dBm/mW", r"dbm ?/ ?mw"),
        ("dBm", r"dbm"),
        ("dBi", r"dbi"),
        ("mW", r"(?<![a-z])mw\b"),
        ("GHz", r"ghz"),
        ("MHz", r"mhz"),
        ("kHz", r"khz"),
        ("Hz", r"\bhz\b"),
        ("mm", r"\bmm\b"),
        ("cm", r"\bcm\b"),
        ("m", r"[(\[]m[)\]]| m$"),
        ("W", r"\b(?:w|watts?)\b"),
        ("dB", r"\bdb\b"),
        ("%", r"%"),
    )
]
_FOOTNOTE = re.compile(r"(?<=\S) ?[(\[]?\b(?:see )?notes? ?\d+\b[)\]]?|\*+")
# The first match wins. Whatever plainly names a power comes before the words that set a column aside.
_ROLES = [
    (role, re.compile(pattern))
    for role, pattern in (
        ("context", r"^labrig context$"),
        ("simulated", r"^simulated$"),
        (
            "exported",
            r"^antenna\d (?:name|power dbm|tune up (?:m.. dbm|status)|gain dbi)$|^combine$|^directional gain dbi$",
        ),
        ("antenna", r"^(?:tx |transmit )?(?:ant(?:enna)?|chain|port)s?\.?(?: (?:no\.?|#|port|name|id))?$"),
        (
            "chains",
            r"(?:number|no\.?|#) of (?:tx |transmit )?(?:antenna|chain)|(?:antenna|chain) count|^n ?(?:tx|ant)$",
        ),
        ("beamforming", r"(?:beam-? ?forming|\bbf|array) gain"),
        (
            "ignored",
            r"^(?:kdb447498|fcc-|rss102|rss247|en62479|en30[01]|assumptions)"
            r"|margin|status|verdict|uncertain|(?:\bmpe|exposure) ratio|^ratio$",
        ),
        ("tolerance", r"^(?!.*(?:max|tun|dbm|mw)).*(?:toleran|\btol\b)|toleran.*\bdb\b|^(?:±|\+/?-)"),
        ("tune_up_min", r"(?:tune|declared).*\bmin|\bmin.*(?:tune|declared)"),
        ("tune_up_max", r"(?=.*(?:tun(?:e|ing)|turn[ -]?up|toleran|declared|\brated|target)).*(?:max|limit|upper)"),
        ("target", r"(?:target|nominal)(?!.*freq)"),
        ("tune_up", r"tun(?:e|ing)|turn[ -]?up|toleran|declared|\brated"),
        ("density", r"^(?!.*limit).*(?:power density|\bmpe\b|mw ?/ ?cm)"),
        ("limit", r"^(?!.*calc).*(?:limit|threshold|exclusion|exempt|\bp ?th\b|\berp ?20|\([va]/m\)|averaging time)"),
        ("radiated", r"\be\.?i?\.?r\.?p|radiated|db[uμ]v"),
        ("gain", r"gain|dbi|增益"),
        (
            "ignored",
            r"power (?:level )?(?:set|index|supply|source|class|meter|sensor)|w ?/ ?(?:m|kg)|dbm ?/ ?\d* ?[km]?hz",
        ),
        ("result", r"calc"),
        ("power", r"power|\bpout|\bpwr|dbm|(?<![a-z])mw\b|功率"),
        ("ignored", r"^(?:ignore|#|no\.?|nr\.?|index|item|id|row|s/?n)$|remark|note|comment|serial|operator"),
        ("ignored", r"\bdate|\btime\b|temp|humid|volt|band ?width|\bbw\b|\brate\b|result.*%"),
        ("correction", r"loss|correction|offset|attenuat|factor.*\bdb\b"),
        ("distance", r"distance|separation|距离"),
        ("detector", r"^detector"),
        ("duty", r"^duty"),
        ("power", r"conducted|output|measured(?! freq)|reading|level|\bpeak|average|\bavg?\b"),
        ("power", r"^(?:ant(?:enna)?|chain|port|tx)\.? ?(?:\d|[ab]\b)|^(?:total|sum|[sm]i[sm]o)$"),
        ("channel", r"^ch\w*\.? ?/ ?freq"),
        ("frequency", r"freq|^f\b|^[(\[]?[kmg]?hz[)\]]?$|^range\b|频率"),
        ("channel", r"^(?:test |rf )?(?:ch|chan|chann?els?)\b|信道"),
        ("result", r"result|^value|answer|ratio\b|结果"),
        ("mode", r"\bmode|modulation|protocol|standard|^phy|模式"),
        ("radio", r"radio|\bband\b|technology|transmitter"),
    )
]
_WIDE = re.compile(
    rf"(?:^|[\s(])(?:{POSITION}(?![a-z])|ch(?:ann?el)?\.? ?(\d+)\b|(\d{{4}}(?:\.\d+)?)(?: ?mhz|(?=$|[\s)])))"
)
_DETECTORS = (("peak", re.compile(r"\b(?:peak|pk)\b")), ("average", re.compile(r"\b(?:av|avg|aver\w*|rms|mean)\b")))


class Column(NamedTuple):
    """`at` is the channel of a column that holds one channel's readings: "low", "ch6" or "2412 MHz"."""

    heading: str
    role: str
    unit: str = ""
    at: str = ""
    chosen: bool = False  # by --column
    decimal: str = ""
    antenna: str = ""  # whose readings it holds: a name, EACH or TOTAL

    def __str__(self) -> str:
        role = self.role.replace("tune_up", "tune-up").replace("_", " ")
        return (
            role
            + (f" at {self.at}" if self.at else "")
            + (f" of {self.antenna}" if self.antenna else "")
            + (f" in {self.unit}" if self.unit else "")
        )


@lru_cache(maxsize=4096)
def classify(heading: str) -> Column:
    words = _FOOTNOTE.sub("", normalise(heading[:200]).lower().replace("_", " "))
    unit = next((unit for unit, pattern in _UNITS if pattern.search(words)), "")
    role = next((role for role, pattern in _ROLES if pattern.search(words)), "unknown")
    if antenna := role in ("power", "gain", *TUNE_UP_ROLES) and _whose(heading):
        return Column(heading, role, unit, antenna=antenna)
    if role in ("power", "channel", "unknown") and unit != "other" and (at := _one_channel(words)):
        return Column(heading, "power", unit if unit in POWER_UNITS else "", at)
    if role == "channel" and unit.endswith("Hz") and "/" not in words:
        role = "frequency"
    elif role == "gain" and re.search("numeric|linear", words):
        unit = "linear"
    elif heading.lower() == "tune_up":
        unit = "dBm"
    if (unit == "other" and role not in UNUSED_ROLES) or (role == "frequency" and unit and not unit.endswith("Hz")):
        role = "unknown"
    return Column(heading, role, "" if role in (*UNUSED_ROLES, "mode", "radio") else unit)


def _whose(heading: str) -> str:
    words = normalise(heading).replace("_", " ")
    if re.search(r"\b(?:per|each) (?:antenna|chain|port)", words, re.I):
        return EACH
    if re.search(r"\b(?:total|sum|combined|directional)\b|\d ?\+ ?(?:ant\w* ?)?\d|^mimo\b", words, re.I):
        return TOTAL
    named = re.search(r"\b(?:ant(?:enna)?|chain|port|tx)\.? ?(?:\d|[a-d]\b)|\b(?:main|aux)\b", words, re.I)
    return named[0] if named else ""


def _one_channel(words: str) -> str:
    found = _WIDE.findall(words)
    for _, _, mhz in found:
        if mhz and band(float(mhz)):
            return f"{mhz} MHz"
    for position, number, _ in found:
        # "Highest power" is the highest reading, not the reading on the highest channel.
        if number or (position and not re.search(rf"{position}\W+(?!ch|dbm|mw)[a-z]", words)):
            return f"ch{number}" if number else position
    return ""


@lru_cache(maxsize=256)
def detector_in(text: str) -> str | None:
    words = normalise(text).lower().replace("_", " ")
    named = [detector for detector, pattern in _DETECTORS if pattern.search(words)]
    return named[0] if len(named) == 1 else None


class Choices:
    """The user's --column options: HEADING=NAME, or #3=NAME, with an optional :comma or :point."""

    def __init__(self, options: Iterable[str] = ()) -> None:
        self._chosen: dict[str, Column] = {}
        self._used: set[str] = set()
        for option in options:
            heading, equals, name = (part.strip() for part in option.rpartition("="))
            if heading.lower() in COLUMN_NAMES and name.lower().partition(":")[0] not in COLUMN_NAMES:
                heading, name = name, heading
            name, _, mark = name.lower().partition(":")
            if not equals or mark not in _DECIMAL_MARKS:
                raise InputError(f'--column: {quoted(option)} is not HEADING=NAME. Write it like "Pout=power_dbm".')
            if name not in COLUMN_NAMES:
                raise InputError(f"--column: {quoted(name)} is no column name. {suggestion(name, COLUMN_NAMES)}")
            named = Column(name, "power", "each") if name == "antenna_dbm" else classify(name)
            self._chosen[_key(heading)] = named._replace(heading=heading, chosen=True, decimal=_DECIMAL_MARKS[mark])

    def columns(self, headings: list[str]) -> list[Column]:
        columns = []
        for position, heading in enumerate(headings, 1):
            chosen = self._chosen and (self._chosen.get(f"#{position}") or self._chosen.get(_key(heading)))
            column = classify(heading)
            if chosen and not re.fullmatch(r"[-+\d.,]+", heading):  # a position names a heading, not a figure
                self._used.add(_key(chosen.heading))
                column = chosen._replace(heading=heading, at=chosen.at or (column.at if chosen.role == "power" else ""))
                column = column._replace(
                    antenna=heading if chosen.unit == "each" else chosen.antenna or _whose(heading)
                )
                column = column._replace(unit="dBm") if chosen.unit == "each" else column
            columns.append(column)
        # Naming one column for a role settles it, so its rivals step aside.
        taken = {column.role for column in columns if column.chosen and not column.at and not column.antenna} - {
            "tune_up",
            "ignored",
        }
        return [Column(c.heading, "ignored", chosen=True) if c.role in taken and not c.chosen else c for c in columns]

    def require_all_used(self) -> None:
        for key, column in self._chosen.items():
            if key not in self._used:
                raise InputError(f"--column: no column is headed {quoted(column.heading)}. Copy the heading exactly.")


def _key(heading: str) -> str:
    return normalise(heading).casefold().replace(" ", "")
