"""How figures and statuses are written, the same on the terminal and on the page."""

import math
import re
from collections.abc import Iterable

from labrig.judge.headroom import Headroom
from labrig.judge.judgement import ModeResult
from labrig.judge.rules.base import Emission, LimitResult, Rule, round_half_up
from labrig.judge.sums import Sum
from labrig.judge.thresholds import Thresholds
from labrig.model.units import plain
from labrig.reports.document import NONE, Row, Table, Tone

TONES: dict[str, Tone] = {"pass": "good", "fail": "bad", "incomplete": "doubt"}
UNCONFIRMED_KEY = "? rests on an unconfirmed figure."
OTHER_ROUTE_KEY = "not met: no failure, since another route passes."
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def distances(emissions: Iterable[Emission]) -> str:
    """Some rules need none."""
    return distinct(
        "any distance" if e.separation_mm == math.inf else f"{plain(e.separation_mm)} mm" for e in emissions
    )


def xml_safe(text: str) -> str:
    return _NOT_XML.sub("?", text)


def distinct(texts: Iterable[str], most: int = 8, joint: str = "; ") -> str:
    found = list(dict.fromkeys(texts))
    return joint.join([*found[:most], *["…"] * (len(found) > most)])


def fixed(value: float | None, digits: int = 2, sign: str = "") -> str:
    return NONE if value is None else f"{value:{sign}.{digits}f}"


def value(limit: LimitResult | Sum) -> str:
    if limit.value is None:
        return NONE
    return f"{limit.value:.4f}" if 0.001 <= limit.value < 100 else f"{limit.value:.5g}"


def figure(limit: LimitResult) -> str:
    """The bare figure, and beside it the rounded one that decides, where the rule rounds."""
    return value(limit) + ("" if limit.rounded is None else f" ({limit.rounded:.1f})")


def bound(limit: LimitResult | Sum) -> str:
    if limit.limit is None:
        return NONE
    return f"{limit.limit:.4g} {limit.unit}" if limit.unit else f"{limit.limit:.1f}"


def status(result: LimitResult | Sum | Headroom, accepted: bool | None = None) -> str:
    """Capitals mark what is wrong, so that colour is never needed. A "?" marks an unconfirmed figure."""
    if accepted is None:
        accepted = not isinstance(result, Headroom) and result.accepted
    words = {
        "pass": "pass",
        "fail": "not met" if accepted else "FAIL",
        "not-applicable": "n/a" if accepted else "OUTSIDE",
    }
    return words[result.status] + ("?" if result.unconfirmed else "")


def sum_rules(total: Sum) -> str:
    return " with ".join(rule.name for rule in total.regime.rules)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def tune_up_status(name: str) -> str:
    return name if name == "within" else name.upper()


def route_table(route: Rule, cases: Iterable[tuple[ModeResult, LimitResult]]) -> Table:
    """Return each mode's worst result by a route that is no chosen rule."""
    rows = []
    for mode, limit in cases:
        emission = limit.emission
        cells = [str(mode.mode), plain(emission.frequency_mhz), distances([emission]), value(limit), bound(limit)]
        rows.append(Row([*cells, status(limit)], "" if limit.accepted else "bad"))
    return Table(f"{route.id}: {route.title}", ["Mode", "MHz", "At", "Result", "Limit", "Status"], "lrrrrl", rows)


def threshold_table(rule: Rule, exposure: str, thresholds: Thresholds) -> Table:
    def cell(mw: float | None) -> str:
        if mw is None:
            return NONE
        return f"{round_half_up(mw):.0f}" if mw >= 100 or rule.id == "kdb447498-v06" else f"{mw:.3g}"

    if rule.limits_exposure:
        caption = (
            f"{rule.name} thresholds in mW, {exposure}, by separation in mm. They are rounded; the formula decides."
        )
        headings = [str(mm) for mm in thresholds.distances_mm]
    else:
        caption, headings = f"{rule.name} limits for a 20 MHz Wi-Fi client with a 0 dBi antenna.", ["mW"]
        caption += " Where a density sets the limit, it is that of a flat spectrum, and a real signal gets less."
    if thresholds.unconfirmed:
        caption += f" Unconfirmed: {'; '.join(thresholds.unconfirmed)}."
    rows = [Row([str(mhz), *map(cell, row)]) for mhz, row in thresholds.rows.items()]
    return Table(caption, ["MHz", *headings], "r" * (len(headings) + 1), rows)
