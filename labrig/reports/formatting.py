"""How figures and statuses are written. They read the same on the terminal, on the page and in a report."""

import math
import re
from collections.abc import Iterable

from labrig.judge.headroom import Headroom
from labrig.judge.rules.base import Emission, LimitResult
from labrig.judge.sums import Sum
from labrig.model.units import plain
from labrig.reports.document import NONE, Tone

VERDICT_TONES: dict[str, Tone] = {"pass": "good", "fail": "bad", "incomplete": "doubt"}
UNCONFIRMED_KEY = "? rests on an unconfirmed figure."

_MOST_LISTED = 8
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def xml_safe(text: str) -> str:
    """Replace each character that XML forbids with a question mark."""
    return _NOT_XML.sub("?", text)


def distinct(texts: Iterable[str], separator: str = "; ") -> str:
    """Join the first few different texts. An ellipsis stands for the rest."""
    different = list(dict.fromkeys(texts))
    shown = different[:_MOST_LISTED]
    if len(different) > _MOST_LISTED:
        shown.append("…")
    return separator.join(shown)


def from_to(lowest: str, highest: str) -> str:
    """Write a range, or one value if its ends are the same."""
    return lowest if lowest == highest else f"{lowest} to {highest}"


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, like "1 error" or "2 errors"."""
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def distances(emissions: Iterable[Emission]) -> str:
    """List the emissions' separations. Some rules need none, and then any distance will do."""
    return distinct(
        "any distance" if emission.separation_mm == math.inf else f"{plain(emission.separation_mm)} mm"
        for emission in emissions
    )


def fixed(number: float | None, digits: int = 2) -> str:
    """Write a number with a fixed count of decimals."""
    return NONE if number is None else f"{number:.{digits}f}"


def signed(difference_db: float | None) -> str:
    """Write a margin or a drift, with its sign."""
    return NONE if difference_db is None else f"{difference_db:+.2f}"


def channel_number(channel: int | None) -> str:
    """Write a channel's number, if it has one."""
    return NONE if channel is None else str(channel)


def value(limit: LimitResult | Sum) -> str:
    """Write the figure that a rule computed. An ordinary one has four decimals, as in a filed exhibit."""
    if limit.value is None:
        return NONE
    return f"{limit.value:.4f}" if 0.001 <= limit.value < 100 else f"{limit.value:.5g}"


def value_and_rounding(limit: LimitResult) -> str:
    """Write the computed figure. If the rule rounds it, the rounded one decides, and follows in brackets."""
    if limit.rounded is None:
        return value(limit)
    return f"{value(limit)} ({limit.rounded:.1f})"


def bound(limit: LimitResult | Sum) -> str:
    """Write the limit that a figure is held against, with its unit."""
    if limit.limit is None:
        return NONE
    return f"{limit.limit:.4g} {limit.unit}" if limit.unit else f"{limit.limit:.1f}"


def status(limit: LimitResult | Sum) -> str:
    """Write the status under a rule."""
    return status_word(limit, is_accepted=limit.accepted)


def status_word(judged: LimitResult | Sum | Headroom, *, is_accepted: bool) -> str:
    """Write a status. Capitals mark what is wrong, so no colour is needed. A "?" marks an unconfirmed figure."""
    words = {
        "pass": "pass",
        "fail": "not met" if is_accepted else "FAIL",
        "not-applicable": "n/a" if is_accepted else "OUTSIDE",
    }
    word = words[judged.status]
    return f"{word}?" if judged.unconfirmed else word


def tone(limit: LimitResult | Sum) -> Tone:
    """Return the tone of the row that shows a result under a rule."""
    return "" if limit.accepted else "bad"


def tune_up_status(name: str) -> str:
    """Write a reading's status against its tune-up range, in capitals if it is wrong."""
    return name if name == "within" else name.upper()
