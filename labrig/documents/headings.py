"""What a column's heading says that it holds."""

import re
from functools import lru_cache
from typing import NamedTuple

from labrig.documents.glossary import meanings
from labrig.model.channels import band
from labrig.model.units import NUMBER, normalise

EACH, TOTAL = "each antenna", "all antennas"
POWER_UNITS = ("dBm", "mW", "W", "dBm/mW", "dBW")
DENSITY_UNITS = ("mW/cm²", "W/m²")
POSITION = r"(low(?:est)?|bottom|mid(?:dle)?|cent(?:er|re)|high(?:est)?|top|[lmh]ch)"
TUNE_UP_ROLES = ("target", "tune_up", "tune_up_max", "tolerance")
POWER_ROLES = ("power", "derived", "radiated", *TUNE_UP_ROLES)
LOCATOR_ROLES = ("frequency", "channel")
UNUSED_ROLES = ("unknown", "ignored", "other")

# Where two overlap, as in "mW/cm2", the longer wins.
_UNITS = {
    "mW/cm²": r"mw ?/ ?cm",
    "W/m²": r"w ?/ ?m\^? ?2",
    "W/kg": r"w ?/ ?kg|mw ?/ ?g\b",
    "dBμV/m": r"db ?\(?[uμ]v ?/ ?m",
    "V/m": r"\b[uμ]?[va] ?/ ?m\b",
    "other": r"db[uμ]v|(?:dbm|mw) ?/ ?\d* ?[km]?hz|dbc",
    "dBm/mW": r"dbm ?/ ?mw",
    **{unit: unit.lower() for unit in ("dBm", "dBW", "dBi", "dBd", "GHz", "MHz", "kHz")},
    "mW": r"(?<![a-z])mw\b",
    "Hz": r"\bhz\b",
    "mm": r"\bmm\b",
    "cm": r"\bcm\b",
    "m": r"[(\[](?:m|met(?:er|re)s?)[)\]]| m$",
    "W": r"\b(?:w|watts?)\b",
    "dB": r"\bdb\b",
    "%": r"%",
}
_UNIT = re.compile("|".join(f"({pattern})" for pattern in _UNITS.values()))
_FOOTNOTE = re.compile(r"(?<=\S) ?[(\[]?\b(?:see )?notes? ?\d+\b[)\]]?|\*+", re.I)
_EXPORTED = re.compile(
    r"antenna\d (?:name|power dbm|tune up (?:m.. dbm|status)|gain dbi)|directional gain dbi|labrig context"
)
_WIDE = re.compile(
    rf"(?:^|[\s(])(?:{POSITION}(?![a-z])|ch(?:ann?el)?\.? ?(\d+)\b|(\d{{4}}(?:\.\d+)?)(?: ?mhz|(?=$|[\s)])))"
)
_RATE = re.compile(r"\bmcs ?\d+\b|(?<![\w.])\d+(?:\.\d)? ?mbps", re.I)
_AT_DISTANCE = re.compile(rf"(?:@|\bat) ?({NUMBER} ?(?:mm|cm|m))\b")
_DETECTORS = (("peak", re.compile(r"\b(?:peak|pk)\b")), ("average", re.compile(r"\b(?:av|avg|aver\w*|rms|mean)\b")))
_OF_ALL_ANTENNAS = re.compile(
    r"\b(?:total|sum|combined|directional)\b|(?:\d|\b[ab]) ?\+ ?(?:(?:ant|chain|core)\w* ?)?(?:\d|[b-d]\b)",
    re.I,
)
_MIMO = re.compile(r"^mimo\b|\bmimo(?: \(\w+\))?$", re.I)
_OF_EACH = re.compile(
    r"(?:\b(?:per|each) (?:[tr][xf] )?|(?<=[mw]) ?/ ?)(?:ant(?:enna)?|chain|port|path|core)\b(?!\.? ?\d)", re.I
)
WAY = re.compile(r"(?<![a-z])(?:siso|mimo)(?![a-z])", re.I)
WITH_GAIN = re.compile(rf"(?<![\w.]){NUMBER} ?db[id]\b", re.I)
PORT = re.compile(
    r"\b(?:ant(?:enna)?|chain|port|core|path|tx|rf)\.? ?#?(?:\d(?![.\d]| ?g\b| ?ghz)|[a-d]\b)|\b(?:main|aux)\b", re.I
)
MODE_NAME = re.compile(
    r"(?:802\. ?)?\b11 ?(?:a[cx]|be|[abgn])(?![a-z/])"
    r"(?:[ _-]?\(?(?:v?ht|he|eht)? ?(?:20|40|80|160|320)(?!\d)(?: ?mhz|m\b)?\)?)?"
    r"|\bgfsk\b|(?:π|pi)? ?/? ?4[ -]?dqpsk|\b8-?dpsk|\b(?:[23]-)?dh[135]\b|\b(?:b?le)[ _-]?[12]m\b",
    re.I,
)


class Column(NamedTuple):
    """`at`, `mode`, `rate` and `antenna` say whose figures it holds, where a table has a column for each."""

    heading: str
    role: str
    unit: str = ""
    at: str = ""  # "low", "ch6" or "2412 MHz"
    mode: str = ""
    rate: str = ""
    antenna: str = ""  # a name, EACH or TOTAL
    radiated: str = ""  # "EIRP", "ERP" or "field strength"
    distance: str = ""  # as in "Power density at 20 cm"
    chosen: bool = False  # by --column
    decimal: str = ""

    @property
    def variant(self) -> tuple[str, str, str]:
        return self.at, self.mode, self.rate

    def says(self, *wanted: str) -> bool:
        return not set(wanted).isdisjoint(meanings(self.heading))

    def __str__(self) -> str:
        role = _ROLE_WORDS.get(self.role, self.role.replace("tune_up", "tune-up").replace("_", " "))
        name = self.radiated if self.role == "power" else f"{role} ({self.radiated})" if self.radiated else ""
        whose = ", ".join(filter(None, (self.mode, self.rate, self.antenna)))
        words = (("at", self.at), ("of", whose), ("in", self.unit if self.role not in UNUSED_ROLES else ""))
        return " ".join([name or role, *(f"{word} {text}" for word, text in words if text)])


_ROLE_WORDS = {
    "ignored": "harmless",
    "other": "another test's",
    "frequency_end": "the top of the range",
    "derived": "a power worked out from the reading",
    "radiated": "a check",
}


def unit_of(text: str) -> str:
    """A heading like "Power at 2412 MHz (dBm)" has two; the one that the table of units lists first counts."""
    numbers = [(found.lastindex or 0) - 1 for found in _UNIT.finditer(text.lower())]
    return list(_UNITS)[min(numbers)] if numbers else ""


@lru_cache(maxsize=4096)
def classify(heading: str) -> Column:
    text = _FOOTNOTE.sub("", normalise(heading[:200]).replace("_", " "))
    words, at_distance = text.lower(), _AT_DISTANCE.search(text.lower())
    if _EXPORTED.fullmatch(words) and "_" in heading:
        return Column(heading, "exported")
    if words == "simulated":
        return Column(heading, "simulated")
    if (
        (with_gain := WITH_GAIN.search(text))
        and "power" in meanings(text)
        and not set(meanings(text)) & {"limit", "eirp", "erp"}
    ):
        own = classify(text.replace(with_gain[0], ""))  # a column of powers for each antenna that may be fitted
        return own._replace(heading=heading, mode=f"{own.mode} {with_gain[0]}".strip())
    said, unit = meanings(text), unit_of(_AT_DISTANCE.sub("", words))
    role, radiated = _role(said, unit, words), _radiated(said, unit)
    column = Column(heading, role, unit, radiated=radiated if role in POWER_ROLES else "")
    if (
        role in (*POWER_ROLES, "gain", "unknown", "channel")
        or (role == "ignored" and set(said) == {"condition"})
        or (role == "frequency" and (not said or re.search(POSITION + " freq", words)))
    ):
        column = _qualified(column, text, said)
    if role == "gain" and "numeric" in said and unit not in ("dBi", "dBd"):
        column = column._replace(unit="linear")
    elif heading.lower() == "tune_up":
        column = column._replace(unit="dBm")
    return column._replace(distance=at_distance[1] if at_distance else "")


def _radiated(said: tuple[str, ...], unit: str) -> str:
    return "field strength" if unit == "dBμV/m" else "ERP" if "erp" in said else "EIRP" if "eirp" in said else ""


def _role(said: tuple[str, ...], unit: str, words: str) -> str:
    """What a figure is for outranks what it is: a limit on power is a limit, and a tolerance of power no power."""
    has = set(said)
    if "aside" in has or unit in ("W/kg", "V/m") or words == "#" or ("result" in has and unit == "%"):
        return "ignored"
    return _purpose(has, unit, words) or _quantity(has, unit) or _label(said, unit, words)


def _purpose(has: set[str], unit: str, words: str) -> str:
    declares = has & {"tune_up", "tolerance"}
    is_nominal = "target" in has or re.search(r"\btyp(?:ical)?\b", words)
    is_step = unit in ("dB", "%") or not (has & {"max", "tune_up"} or unit in POWER_UNITS)
    if ("tolerance" in has and is_step) or words.startswith(("±", "+/-", "+-")):
        return "tolerance"
    if "tune_up" in has and "min" in has:
        return "tune_up_min"
    if (declares or "target" in has) and (
        unit in POWER_UNITS or not has & {"frequency", "gain", "distance", "condition"}
    ):
        return "tune_up_max" if has & {"max", "limit"} else "target" if is_nominal else "tune_up"
    if "limit" in has:
        return "result" if "calculated" in has else "limit"
    return ""


def _quantity(has: set[str], unit: str) -> str:
    is_power = "power" in has or unit in POWER_UNITS
    claims = {
        "other": "other" in has or unit == "other" or ("density" in has and unit in POWER_UNITS),
        "ratio": "ratio" in has,
        "density": unit in DENSITY_UNITS or ("density" in has and "distance" not in has),
        "chains": "chains" in has,
        "beamforming": "beamforming" in has and not is_power,
        "amplifier": "amplifier" in has and unit == "dB",
        "radiated": bool(has & {"eirp", "erp"}) or (unit == "dBμV/m" and "field" in has),
        "gain": unit in ("dBi", "dBd") or ("gain" in has and unit not in POWER_UNITS),
        "derived": is_power and (bool(has & {"derived", "calculated"}) or ("symbol" in has and "power" not in has)),
        "power": is_power and not ("loss" in has and unit == "dB"),
        "correction": ("loss" in has and "duty" not in has) or ("duty" in has and unit == "dB"),
        "duty": "duty" in has,
    }
    return next((role for role, holds in claims.items() if holds), "other" if unit == "dBμV/m" else "")


def _label(said: tuple[str, ...], unit: str, words: str) -> str:
    has = set(said)
    if "distance" in has:
        return "ignored" if "calculated" in has else "distance"
    if "antenna" in has and has <= {"antenna", "condition"} and not PORT.search(words):
        return "antenna"
    if (
        "condition" in has
        and not has & {"mode"}
        and not (has & {"channel", "frequency"} and "bandwidth" not in words and "bw" not in words)
    ):
        return "ignored"
    if locators := [meaning for meaning in said if meaning in LOCATOR_ROLES]:
        is_both = "channel" in has and "/" in words  # as in "1/2412"
        return "channel" if is_both else "frequency" if unit.endswith("Hz") else "unknown" if unit else locators[-1]
    if has & {"level", "raw"} or PORT.fullmatch(words) or words in ("total", "sum", "siso", "mimo"):
        return "power"
    if unit.endswith("Hz") and has <= {"radio"}:
        return "frequency"
    named = (role for role in ("calculated", "result", "detector", "combine", "mode", "radio") if role in has)
    return next(named, "unknown").replace("calculated", "result")


def _qualified(column: Column, text: str, said: tuple[str, ...]) -> Column:
    """A heading that is only a channel or a mode's name stands over that one's readings."""
    mode, rate = MODE_NAME.search(text), _RATE.search(text)
    at = _one_channel(MODE_NAME.sub("", text).lower())
    rest = _UNIT.sub("", _RATE.sub("", MODE_NAME.sub("", text)).lower())
    is_bare = bool(mode or rate) and len(re.sub("(?:data )?rate|mbps" if rate else "$", "", rest).strip(" ()")) < 4
    if column.role not in (*POWER_ROLES, "gain"):
        if not (is_bare or (at and column.role != "ignored")):
            return column
        column = column._replace(role="power", unit=column.unit if column.unit in POWER_UNITS else "")
    return column._replace(
        at=at, mode=mode[0].strip() if mode else "", rate=rate[0] if rate else "", antenna=whose(text)
    )


def whose(heading: str) -> str:
    words = normalise(heading).replace("_", " ")
    if _OF_EACH.search(words):
        return EACH
    if _OF_ALL_ANTENNAS.search(words):
        return TOTAL
    return named[0] if (named := PORT.search(words)) else TOTAL if _MIMO.search(words) else ""


def _one_channel(words: str) -> str:
    found = _WIDE.findall(words)
    for _, _, mhz in found:
        if mhz and band(float(mhz)):
            return f"{mhz} MHz"
    for position, number, _ in found:
        # "Highest power" is the highest reading, not the reading on the highest channel.
        if number or (position and not re.search(rf"{position}\W+(?!ch|freq|dbm|mw)[a-z]", words)):
            return f"ch{number}" if number else position
    return ""


@lru_cache(maxsize=256)
def detector_in(text: str) -> str | None:
    words = normalise(text).lower().replace("_", " ")
    named = [detector for detector, pattern in _DETECTORS if pattern.search(words)]
    return named[0] if len(named) == 1 else None
