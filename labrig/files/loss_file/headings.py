"""Say what a column holds, from the words of its heading."""

import re
from dataclasses import dataclass
from enum import Enum, auto

from labrig.model import units


class Quantity(Enum):
    """What was measured."""

    LOSS = auto()  # It is positive in dB.
    TRANSMISSION = auto()  # It is negative in dB, as S21 is.
    REFLECTION = auto()
    TRACE = auto()  # An analyzer's trace that does not name its parameter.
    UNNAMED = auto()


class Form(Enum):
    """How the figures are written. Where one parameter is given in several forms, the earliest here is read."""

    DB = auto()
    LINEAR = auto()
    REAL = auto()
    MAGNITUDE = auto()  # It may be linear or in dB.
    UNSTATED = auto()
    IMAGINARY = auto()


@dataclass(frozen=True)
class Meaning:
    """What a heading says about its column."""

    quantity: Quantity
    form: Form
    parameter: str  # Such as "S21", or empty.
    objection: str  # What the column holds if that is no path loss, such as "phase". Otherwise it is empty.

    @property
    def suggests_loss(self) -> bool:
        """Tell whether the column may be chosen when the bench file names none."""
        if self.objection:
            return False
        return self.form is Form.DB or self.quantity in (Quantity.LOSS, Quantity.TRANSMISSION)


def _words(alternatives: str) -> re.Pattern[str]:
    """Return a pattern that finds any of the alternatives as a whole word."""
    return re.compile(rf"(?<![a-z])(?:{alternatives})(?![a-z])")


_S_PARAMETER = re.compile(r"(?<![a-z\d])s(?:dd)?[(\[]?([1-9]),? ?([1-9])(?!\d)")
_LOSS = re.compile(r"loss|atten|(?<![a-z])il(?![a-z])")
_GAIN = re.compile(r"gain")
_TRANSMISSION = _words("transmission")
_TRACE = _words("formatted data|trace data|trc|log ?mag")

_DB = _words("db|decibels?|log ?mag|mlog")
_LINEAR = re.compile(r"(?<![a-z])(?:lin|linear|linmag|mlin|v/v|mag:? ?(?:trc|mem))(?![a-z])|[(\[]u[)\]]")
_REAL = _words("re(?!-)|real")
_IMAGINARY = _words("im|imag|imaginary")
_MAGNITUDE = re.compile(r"(?<![a-z])(?:mag|magnitude|abs|amplitude|data|value)(?![a-z])|\|")

_LENGTH = r"(?:[kcm]?m|met(?:er|re)s?|ft|feet|foot|inch|yd|yard|(?:unit )?length|米)(?![a-z])"
_PER_LENGTH = re.compile(
    rf"""
      (?<!sma|bnc|tnc)(?<!\bn)/\ ?(?:10*|30)?\ ?{_LENGTH}       # loss/m, but not a male connector, SMA/M
    | (?<![a-z])p(?:er|ro|ar)\ ?\d*\ ?{_LENGTH}                 # dB per 100 ft
    | db\ ?(?:/|per)\ ?(?:\d|in(?![a-z]))                       # dB/100', dB/in
    | db[ ·*](?:100\ ?)?{_LENGTH}                               # loss_db_m, dB·m-1
    """,
    re.VERBOSE,
)
_RETURN_LOSS = re.compile(
    r"ret(?:urn|n)?[ .-]*loss|reflect|mismatch loss|r(?:ü|ue|u)ckflu|de retour|de retorno|回波|回损|反射|リターン"
)
_MATCH = _words("v?swr|rl|refl|return|match|gamma|rho|驻波比?")

# These are no path loss even if the heading also says "loss" and "dB", as "Return loss (dB)" does.
_NEVER_A_LOSS = {
    "a reflection": _RETURN_LOSS,
    "loss per length": _PER_LENGTH,
    "a spread, not a value": _words(r"uncertainty|unc|tolerance|ripple|flatness|deviation|std ?dev"),
    "leakage": _words("isolation|directivity|crosstalk|shielding"),
    "an antenna's gain": _words("db[id]|antenna (?:gain|factor)"),
    "noise": _words("noise figure|noise floor"),
}
# These words may be part of a name, as in "Phase shifter loss (dB)". They count unless the heading says loss in dB.
_OTHER_QUANTITIES = {
    "a reflection": _MATCH,
    "phase": _words(r"u?phase(?![ -](?:stable|matched|shifter))|pha|phs|ang|angle|arg|rad|radians?|theta|相位"),
    "degrees": re.compile(r"(?:(?<![a-z])deg(?:rees?)?(?![a-z])|°)(?! ?[cf](?![a-z]))"),
    "a time": re.compile(r"delay(?! line)|(?<![a-z])(?:gd|[npμ]s|sec|seconds)(?![a-z])|[(\[]m?s[)\]]"),
    "an impedance": re.compile(r"(?:imped|resist|react|capacit|induct|admitt)ance|[(\[](?:ohms?|ω)[)\]]"),
    "a ratio that is not in dB": re.compile(r"%|\^ ?2|\|2|percent|tangent|(?<![a-z])(?:w/w|nepers?|np|mu)(?![a-z])"),
    "a response in time": _words("(?:step|impulse) response"),
    "a level, not a loss": re.compile(r"db[uμ]?v|[(\[]m?[wv][)\]]"),
    "noise": _words("nf|enr"),
}
# With a figure, as in "0.4 dB/m" or "return loss > 20 dB", these words describe the cable and not the table.
_REMARK_ON_THE_CABLE = re.compile(r"\d ?db ?(?:/|per)|(?:return loss|s11|s22)[ :=<>≤≥-]+[\d.]+ ?db")
_LEVEL = _words("dbm")
_RATIO = _words("ratio")
# "Loss including uncertainty (dB)" is still a loss.
_INCLUDING = re.compile(r"(?<![a-z])(?:incl(?:\.|uding)?|with|without|plus) [a-z ]+?(?= db|[^a-z ]|$)")


def meaning_of(heading: str) -> Meaning:
    """Return what a column with this heading holds."""
    words = _INCLUDING.sub("", _as_words(heading))
    ports = _S_PARAMETER.findall(words)
    parameter = "S" + "".join(ports[0]) if ports else ""
    quantity = _quantity(words, ports)
    form = _form(words, parameter)
    return Meaning(quantity, form, parameter, _objection(words, quantity, form, parameter))


def is_never_positive(heading: str) -> bool:
    """Tell whether positive figures can only be a gain. Under "Transmission (dB)", people also write a loss."""
    return bool(re.search("s21|s12|gain", heading, re.IGNORECASE))


def objection_in_title(title: str, meaning: Meaning) -> str:
    """Return what the text above a table says that a vaguely headed column holds, if that is no path loss."""
    words = _REMARK_ON_THE_CABLE.sub("", _as_words(title))
    if meaning.form is not Form.DB and _PER_LENGTH.search(words):
        return "loss per length"
    if meaning.quantity not in (Quantity.TRACE, Quantity.UNNAMED):
        return ""
    ports = _S_PARAMETER.findall(words)
    names_reflection = _RETURN_LOSS.search(words) or any(to_port == from_port for to_port, from_port in ports)
    names_loss = _LOSS.search(_RETURN_LOSS.sub("", words)) or any(to_port != from_port for to_port, from_port in ports)
    return "a reflection" if names_reflection and not names_loss else ""


def _as_words(heading: str) -> str:
    """Return the heading in lower case, with joined names like "reTrc1_S21" or "ReturnLossdB" taken apart."""
    spaced = units.normalise(heading).replace("_", " ").replace("dB", " db")
    spaced = re.sub(r"([a-z])([A-Z][a-z])", r"\1 \2", spaced)
    spaced = re.sub(r"(?i)(db|mag|log|re|im|abs)(s\d\d)", r"\1 \2", spaced)
    return " ".join(spaced.lower().split())


def _quantity(words: str, ports: list[tuple[str, str]]) -> Quantity:
    if any(to_port == from_port for to_port, from_port in ports):
        return Quantity.REFLECTION
    if ports or _GAIN.search(words):
        return Quantity.TRANSMISSION
    if _LOSS.search(words):
        return Quantity.LOSS
    if _TRANSMISSION.search(words):
        return Quantity.TRANSMISSION
    if _TRACE.search(words):
        return Quantity.TRACE
    return Quantity.UNNAMED


def _form(words: str, parameter: str) -> Form:
    # Without an S-parameter, dB settles the form: "Real loss (dB)" is no real part.
    if _DB.search(words) and not parameter:
        return Form.DB
    patterns = {
        Form.IMAGINARY: _IMAGINARY,
        Form.REAL: _REAL,
        Form.LINEAR: _LINEAR,
        Form.DB: _DB,
        Form.MAGNITUDE: _MAGNITUDE,
    }
    for form, pattern in patterns.items():
        if pattern.search(words):
            return form
    return Form.UNSTATED


def _objection(words: str, quantity: Quantity, form: Form, parameter: str) -> str:
    if quantity is Quantity.REFLECTION:
        return "a reflection"
    for objection, pattern in _NEVER_A_LOSS.items():
        if pattern.search(words):
            return objection
    if quantity is Quantity.LOSS and form is Form.DB:
        return ""
    for objection, pattern in _OTHER_QUANTITIES.items():
        if pattern.search(words):
            return objection
    # "Loss (dBm)" is a common slip for dB, but "Power (dBm)" is a level.
    if _LEVEL.search(words) and quantity in (Quantity.TRACE, Quantity.UNNAMED):
        return "a level, not a loss"
    if form is Form.IMAGINARY:
        return "an imaginary part"
    # Only an S-parameter is known to be a ratio of voltages. Any other ratio may be one of powers.
    is_ratio = form in (Form.LINEAR, Form.REAL) or (form is not Form.DB and _RATIO.search(words))
    if is_ratio and not parameter:
        return "a ratio that is not in dB"
    return ""
