"""Checks the results and limits that a lab printed in its own table, by working them out again."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

from labrig.judge.emissions import declared_emissions
from labrig.judge.judgement import Judgement, ModeResult, PointResult
from labrig.judge.rules import RULES, fcc_1_1307, fcc_mpe, kdb447498_v06
from labrig.judge.rules.base import MOBILE_MM, Emission, LimitResult, round_half_up, severity
from labrig.model.device import EXPOSURES
from labrig.model.mode_names import usual_channels_mhz
from labrig.model.plan import Filed
from labrig.model.record import Finding, Severity, assume
from labrig.model.units import last_digit, plain, to_mw

CODES = ("filed-result-differs", "filed-total-differs", "filed-limit-differs", "not-worst-channel", "channels-assumed")

# The slack that a dBm figure printed to two decimals leaves in its mW value.
_DBM_PRECISION = 0.0012
# Labs read their limits from rounded tables.
_LIMIT_PRECISION = 0.03
# Workers may have this many times the power density that the general public may.
_OCCUPATIONAL_FACTOR = 5


class _Row(NamedTuple):
    """A row of a lab's table: labrig's result for it, and what the lab filed."""

    point: PointResult
    filed: Filed

    @property
    def emission(self) -> Emission:
        """The emission as the lab's own inputs describe it."""
        emission = self.point.emission._replace(power_dbm=self.filed.powers_dbm[0])
        if self.filed.separation_mm is None:
            return emission
        return emission._replace(separation_mm=self.filed.separation_mm)

    @property
    def place(self) -> str:
        """Where it stands in the document, and which point it is."""
        return f"{self.filed.place}, {self.point.point}"


class _Formula(NamedTuple):
    """The results that a lab may fairly have filed for a row.

    Attributes:
        per_mw: The factors that turn a power in mW into a result.
        other_results: Figures that labs file in place of such a result.
        expected: The proper result, in words.
    """

    per_mw: list[float]
    other_results: list[float | None]
    expected: str


def find(judgement: Judgement) -> Iterator[Finding]:
    """Yield a finding for each filed figure that does not follow from its row."""
    judge_by_v06 = cache(kdb447498_v06.judge)  # Modes share their channels and tune-ups.
    for mode in judgement.modes:
        rows = [_Row(point, port.point.filed) for point in mode.points for port in point.ports if port.point.filed]
        yield from _check_limits([row for row in rows if row.filed.limit])
        with_results = [row for row in rows if row.filed.result]
        yield from _check_results(with_results)
        is_a_table_under_v06 = kdb447498_v06.RULE in judgement.rules and mode.points and mode.mode.range_mhz is None
        if with_results or is_a_table_under_v06:
            yield from _check_the_channel(mode, [row.point.emission for row in with_results], judge_by_v06)


def _could_print(printed: str, low: float, high: float) -> bool:
    """Return whether some value from low to high prints like this, when it is rounded or cut."""
    value = float(printed)
    # A spreadsheet shows 3.0 as 3, so a short whole number is no licence for half a unit.
    step = min(last_digit(printed), 0.1 if value < 10 else 1.0)
    slack = step / 2 + abs(value) * 1e-8
    could_be_rounded = low - slack <= value <= high + slack
    could_be_cut = low - step < value <= high
    return could_be_rounded or could_be_cut


def _check_limits(rows: list[_Row]) -> Iterator[Finding]:
    """Name each filed limit that no rule gives, once."""
    wrong = {row.filed.limit: row for row in rows if not _is_a_known_limit(row)}
    for row in wrong.values():
        filed = row.filed
        usual = _known_limits(row)[0]
        message = f"the filed limit is {filed.limit}, but the rule gives {usual:.4g} {filed.limit_unit}".rstrip()
        # One that is too strict harms nobody, and may be another market's.
        how_grave: Severity = "error" if float(filed.limit) > usual else "warning"
        yield Finding("filed-limit-differs", how_grave, f"{row.place}: {message}.")


def _is_a_known_limit(row: _Row) -> bool:
    limits = _known_limits(row)
    if not limits:
        return True
    low_share = 1 - _LIMIT_PRECISION
    high_share = 1 + _LIMIT_PRECISION
    return any(_could_print(row.filed.limit, low_share * limit, high_share * limit) for limit in limits)


def _known_limits(row: _Row) -> list[float]:
    """Return what the rules give for this row in the filed limit's unit, the usual one first. It may be nothing."""
    filed = row.filed
    emission = row.emission._replace(gain_dbi=0.0, array_gain=None)
    if emission.separation_mm == math.inf:
        return []
    if filed.limit_unit == "mW":
        return _thresholds_mw(emission)
    if filed.limit_unit or filed.is_density:
        density = fcc_mpe.density_limit(emission.frequency_mhz)
        if not density:
            return []
        if (filed.limit_unit or filed.unit) == "W/m²":
            density *= 10
        return [density, _OCCUPATIONAL_FACTOR * density]
    is_a_numeric_threshold = filed.result and emission.separation_mm <= 50 and float(filed.limit) < 9
    return list(kdb447498_v06.NUMERIC_LIMIT.values()) if is_a_numeric_threshold else []


def _thresholds_mw(emission: Emission) -> list[float]:
    exemptions = [rule for rule in RULES.values() if rule.kind == "exemption"]
    thresholds_mw = [
        rule.judge(emission._replace(exposure=exposure)).threshold_mw for exposure in EXPOSURES for rule in exemptions
    ]
    thresholds_mw.append(fcc_1_1307.sar_threshold_mw(emission.frequency_mhz, emission.separation_mm))
    thresholds_mw.append(fcc_1_1307.erp_threshold_mw(emission.frequency_mhz, emission.separation_mm))
    thresholds_mw.append(1.0)
    return [threshold_mw for threshold_mw in thresholds_mw if threshold_mw]


def _check_results(rows: list[_Row]) -> Iterator[Finding]:
    """Name each filed result that does not follow. One that stands for several channels need only fit the worst."""
    checked = [(row, _check_result(row)) for row in rows]
    fits_up_to_load: dict[str, float] = {}
    for row, finding in checked:
        if finding is None:
            fits_up_to_load[row.filed.result] = max(_load(row), fits_up_to_load.get(row.filed.result, 0.0))
    for row, finding in checked:
        if finding and _load(row) > fits_up_to_load.get(row.filed.result, -math.inf):
            yield finding


def _load(row: _Row) -> float:
    return kdb447498_v06.judge(row.point.emission).load


def _check_result(row: _Row) -> Finding | None:
    filed = row.filed
    emission = row.emission
    if filed.is_density or emission.separation_mm >= MOBILE_MM:
        if emission.gain_dbi is None or emission.separation_mm in (0, math.inf):
            message = f"{filed.place}: the filed result was not checked; it needs a gain and a distance."
            return Finding("filed-result-unchecked", "warning", message)
        formula = _density_formula(row)
    else:
        formula = _exclusion_formula(row)
    spans = [(result, result) for result in formula.other_results if result is not None]
    for factor in formula.per_mw:
        spans += [(low_mw * factor, high_mw * factor) for low_mw, high_mw in _fair_powers_mw(row)]
    if any(_could_print(filed.result, low, high) for low, high in spans):
        return None
    message = (
        f"{row.place}: the filed result is {filed.result}, but {emission.average_mw:.4g} mW "
        f"at {plain(emission.separation_mm)} mm gives {formula.expected}."
    )
    return Finding("filed-result-differs", "error", message)


def _density_formula(row: _Row) -> _Formula:
    filed = row.filed
    emission = row.emission
    # Labs differ on whether an array's gain counts.
    gains_dbi = [emission.power_gain_dbi, emission.known_gain_dbi]
    gains_dbi += [antenna.gain_dbi or 0.0 for antenna in row.point.point.mode.antennas]
    if filed.gain_dbi is not None:
        gains_dbi.append(filed.gain_dbi)
    unit_factor = 10 if filed.unit == "W/m²" else 1
    sphere_cm2 = 4 * math.pi * (emission.separation_mm / 10) ** 2
    per_mw = [unit_factor * to_mw(gain_dbi) / sphere_cm2 for gain_dbi in gains_dbi]
    return _Formula(per_mw, [], f"{emission.average_mw * per_mw[0]:.4g} {filed.unit or 'mW/cm²'}")


def _exclusion_formula(row: _Row) -> _Formula:
    emission = row.emission
    limit = kdb447498_v06.judge(emission)
    other_results = [limit.rounded]
    # Some labs file the power threshold as their result. Above the numeric limit it cannot pose as a pass.
    if float(row.filed.result) > kdb447498_v06.NUMERIC_LIMIT[emission.exposure]:
        other_results.append(limit.threshold_mw)
        other_results.append(fcc_1_1307.sar_threshold_mw(emission.frequency_mhz, emission.separation_mm))
    if limit.rounded is None:
        return _Formula([1.0], other_results, f"no ratio, since {limit.working[:2][-1]}")
    root_ghz = math.sqrt(emission.frequency_mhz / 1000)
    distance_mm = max(emission.separation_mm, kdb447498_v06.FLOOR_MM)
    per_mw = [root_ghz / distance_mm, root_ghz / round_half_up(distance_mm), round(root_ghz, 2) / distance_mm]
    return _Formula(per_mw, other_results, f"{limit.value or 0:.4f} ({limit.rounded} by the rule's rounding)")


def _fair_powers_mw(row: _Row) -> Iterator[tuple[float, float]]:
    """Yield each power that a lab may fairly have put into the formula, as its least and its greatest value."""
    filed = row.filed
    duties = {1.0, row.emission.duty_factor, filed.duty}
    for power_dbm, duty in product(filed.powers_dbm, duties):
        power_mw = to_mw(power_dbm) * duty
        is_exact = round(power_dbm, 9) == round(power_dbm, 1)
        slack = 0.0 if is_exact else _DBM_PRECISION
        yield power_mw * (1 - slack), power_mw * (1 + slack)
        for digits in range(4):
            rounded_mw = round_half_up(power_mw, digits)
            yield rounded_mw, rounded_mw
        if filed.printed_mw:
            printed_mw = float(filed.printed_mw)
            step_mw = last_digit(filed.printed_mw)
            slack_mw = step_mw / 2 if step_mw < 1 else 0.0
            yield (printed_mw - slack_mw) * duty, (printed_mw + slack_mw) * duty


def _check_the_channel(
    mode: ModeResult, filed: list[Emission], judge: Callable[[Emission], LimitResult]
) -> Iterator[Finding]:
    """Say if a mode has a worse channel than those that were filed. With none filed, only a failing one is named."""
    listed = [point.emission for point in mode.points]
    seen = max(map(judge, dict.fromkeys(filed or listed)), key=severity)
    channels, range_name = _whole_range(mode, listed, seen.emission.exposure)
    worst = max(map(judge, dict.fromkeys(channels)), key=severity)
    seen_mhz = plain(seen.emission.frequency_mhz)
    worst_mhz = plain(worst.emission.frequency_mhz)
    is_worse_elsewhere = seen_mhz != worst_mhz and worst.severity > seen.severity
    if not (seen.value and worst.value and is_worse_elsewhere):
        return
    message = (
        f"{mode.mode} is judged at {seen_mhz} MHz ({seen.value:.4f}), but the worst channel of {range_name} is "
        f"{worst_mhz} MHz ({worst.value:.4f})"
    )
    hides_a_failure = worst.status == "fail" and seen.status == "pass"
    if hides_a_failure:
        message += ", which fails; if it stops short of that, say so in a device file."
        yield Finding("not-worst-channel", "error" if filed else "warning", message)
        if not filed and mode.mode.range_mhz is None:
            message = f"{mode.mode} is taken to stop short of {worst_mhz} MHz. Declare its range in a device file."
            yield assume("channels-assumed", message)
    elif filed:
        yield Finding("not-worst-channel", "warning", f"{message}.")


def _whole_range(mode: ModeResult, listed: list[Emission], exposure: str) -> tuple[list[Emission], str]:
    """Return the emissions over a mode's range, and the words for that range. A table's mode gets the usual one."""
    declared = declared_emissions(mode.mode, exposure)
    if declared:
        return declared, "its range"
    top = max(listed, key=lambda emission: emission.frequency_mhz)
    usual_top_mhz = max(usual_channels_mhz(str(mode.mode), top.frequency_mhz), default=0.0)
    if usual_top_mhz > top.frequency_mhz:
        return [*listed, top._replace(frequency_mhz=usual_top_mhz)], "its usual range"
    return listed, "its range"
