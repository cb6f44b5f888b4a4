"""Recomputes the results that a lab printed in its own table."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from itertools import product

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


def find(judgement: Judgement) -> Iterator[Finding]:
    judge = cache(kdb447498_v06.judge)  # modes share their channels and tune-ups
    for mode in judgement.modes:
        rows = [(point, port.point.filed) for point in mode.points for port in point.ports if port.point.filed]
        limits = {filed.limit: (point, filed) for point, filed in rows if filed.limit and not _is_a_limit(point, filed)}
        yield from (_wrong_limit(*entry) for entry in limits.values())
        rows = [(point, filed) for point, filed in rows if filed.result]
        recomputed = [(point, filed, list(_recompute(point, filed))) for point, filed in rows]
        # A result written once for several channels need only follow from the worst of them.
        sound_up_to = dict(sorted((filed.result, _badness(point)) for point, filed, found in recomputed if not found))
        for point, filed, found in recomputed:
            if filed.result not in sound_up_to or _badness(point) > sound_up_to[filed.result]:
                yield from found
        if rows or (kdb447498_v06.RULE in judgement.rules and mode.points and mode.mode.range_mhz is None):
            yield from _worst_channel(mode, [point.emission for point, _ in rows], judge)


def _badness(point: PointResult) -> float:
    return kdb447498_v06.judge(point.emission).load


def _could_print(printed: str, low: float, high: float) -> bool:
    """Whether some value from low to high, rounded or cut, prints like this."""
    # A spreadsheet shows 3.0 as 3, so a short whole number is no licence for half a unit.
    value = float(printed)
    step = min(last_digit(printed), 0.1 if value < 10 else 1.0)
    noise = abs(value) * 1e-8
    return low - step / 2 - noise <= value <= high + step / 2 + noise or low - step < value <= high


def _as_filed(point: PointResult, filed: Filed) -> Emission:
    distance_mm = point.emission.separation_mm if filed.separation_mm is None else filed.separation_mm
    return point.emission._replace(power_dbm=filed.powers_dbm[0], separation_mm=distance_mm)


def _limits(point: PointResult, filed: Filed) -> list[float]:
    """What a rule gives for this row in the filed limit's unit, the usual one first. Empty where none is known."""
    row = _as_filed(point, filed)._replace(gain_dbi=0.0, array_gain=None)
    if row.separation_mm == math.inf:
        return []
    if filed.limit_unit == "mW":
        limits = (
            rule.judge(row._replace(exposure=part))
            for part in EXPOSURES
            for rule in RULES.values()
            if rule.kind == "exemption"
        )
        sar_based = fcc_1_1307.sar_threshold_mw(row.frequency_mhz, row.separation_mm)
        by_erp = fcc_1_1307.erp_threshold_mw(row.frequency_mhz, row.separation_mm)
        return [mw for mw in (*(limit.threshold_mw for limit in limits), sar_based, by_erp, 1.0) if mw]
    if filed.limit_unit or filed.is_density:
        density = fcc_mpe.density_limit(row.frequency_mhz) or 0.0
        scale = 10 if (filed.limit_unit or filed.unit) == "W/m²" else 1
        return [density * scale, 5 * density * scale] if density else []  # the second is for workers
    return (
        list(kdb447498_v06.NUMERIC_LIMIT.values())
        if filed.result and row.separation_mm <= 50 and float(filed.limit) < 9
        else []
    )


def _is_a_limit(point: PointResult, filed: Filed) -> bool:
    limits = _limits(point, filed)
    return not limits or any(_could_print(filed.limit, 0.97 * limit, 1.03 * limit) for limit in limits)


def _wrong_limit(point: PointResult, filed: Filed) -> Finding:
    """One that is too strict harms nobody, and may be another market's."""
    usual = _limits(point, filed)[0]
    message = f"the filed limit is {filed.limit}, but the rule gives {usual:.4g} {filed.limit_unit}".rstrip()
    how_grave: Severity = "error" if float(filed.limit) > usual else "warning"
    return Finding("filed-limit-differs", how_grave, f"{filed.place}, {point.point}: {message}.")


def _recompute(point: PointResult, filed: Filed) -> Iterator[Finding]:
    row = _as_filed(point, filed)
    if filed.is_density or row.separation_mm >= MOBILE_MM:
        if row.gain_dbi is None or row.separation_mm in (0, math.inf):
            message = f"{filed.place}: the filed result was not checked; it needs a gain and a distance."
            yield Finding("filed-result-unchecked", "warning", message)
            return
        own = [antenna.gain_dbi or 0.0 for antenna in point.point.mode.antennas]
        own += [] if filed.gain_dbi is None else [filed.gain_dbi]
        in_unit = 10 if filed.unit == "W/m²" else 1
        gains = [row.power_gain_dbi, row.gain_dbi, *own]  # labs differ on whether an array's gain counts
        per_mw = [in_unit * to_mw(gain) / (4 * math.pi * (row.separation_mm / 10) ** 2) for gain in gains]
        expected = f"{row.average_mw * per_mw[0]:.4g} {filed.unit or 'mW/cm²'}"
        others: list[float | None] = []
    else:
        limit = kdb447498_v06.judge(row)
        root, distance = math.sqrt(row.frequency_mhz / 1000), max(row.separation_mm, kdb447498_v06.FLOOR_MM)
        per_mw = [root / distance, root / round_half_up(distance), round(root, 2) / distance]
        expected = f"{limit.value or 0:.4f} ({limit.rounded} by the rule's rounding)"
        others = [limit.rounded]
        if limit.rounded is None:
            per_mw, expected = [1.0], f"no ratio, since {limit.working[:2][-1]}"
        # Some labs file the power threshold as their result; above the numeric limit it cannot pose as a pass.
        if float(filed.result) > kdb447498_v06.NUMERIC_LIMIT[row.exposure]:
            others += [limit.threshold_mw, fcc_1_1307.sar_threshold_mw(row.frequency_mhz, row.separation_mm)]
    spans = [(value, value) for value in others if value is not None]
    spans += [(low * scale, high * scale) for scale in per_mw for low, high in _powers_mw(row, filed)]
    if not any(_could_print(filed.result, *span) for span in spans):
        message = (
            f"{filed.place}, {point.point}: the filed result is {filed.result}, but {row.average_mw:.4g} mW "
            f"at {plain(row.separation_mm)} mm gives {expected}."
        )
        yield Finding("filed-result-differs", "error", message)


def _powers_mw(row: Emission, filed: Filed) -> Iterator[tuple[float, float]]:
    """Each power that a lab may fairly have put into the formula."""
    for dbm, duty in product(filed.powers_dbm, {1.0, row.duty_factor, filed.duty}):
        power = to_mw(dbm) * duty
        slack = 0.0 if round(dbm, 9) == round(dbm, 1) else _DBM_PRECISION
        yield power * (1 - slack), power * (1 + slack)
        for digits in range(4):
            yield round_half_up(power, digits), round_half_up(power, digits)
        if filed.printed_mw:
            printed, half_step = float(filed.printed_mw), last_digit(filed.printed_mw) / 2
            half_step = half_step if half_step < 0.5 else 0.0
            yield (printed - half_step) * duty, (printed + half_step) * duty


def _worst_channel(
    mode: ModeResult, filed: list[Emission], judge: Callable[[Emission], LimitResult]
) -> Iterator[Finding]:
    """Where the lab filed no result, only a failing channel is worth a word."""
    listed = [point.emission for point in mode.points]
    seen = max(map(judge, dict.fromkeys(filed or listed)), key=severity)
    others, range_name = declared_emissions(mode.mode, seen.emission.exposure), "its range"
    if not others:
        top = max(listed, key=lambda emission: emission.frequency_mhz)
        usual = [mhz for mhz in usual_channels_mhz(str(mode.mode), top.frequency_mhz)[-1:] if mhz > top.frequency_mhz]
        others = [*listed, *(top._replace(frequency_mhz=mhz) for mhz in usual)]
        range_name = "its usual range" if usual else range_name
    worst = max(map(judge, dict.fromkeys(others)), key=severity)
    here, there = (plain(limit.emission.frequency_mhz) for limit in (seen, worst))
    fails = worst.status == "fail" and seen.status == "pass"
    if seen.value and worst.value and here != there and worst.severity > seen.severity and (filed or fails):
        message = (
            f"{mode.mode} is judged at {here} MHz ({seen.value:.4f}), but the worst channel of {range_name} is "
            f"{there} MHz ({worst.value:.4f})"
            f"{', which fails; if it stops short of that, say so in a device file' if fails else ''}."
        )
        yield Finding("not-worst-channel", "error" if fails and filed else "warning", message)
        if fails and not filed and mode.mode.range_mhz is None:
            message = f"{mode.mode} is taken to stop short of {there} MHz. Declare its range in a device file."
            yield assume("channels-assumed", message)
