"""Warnings and notes: what a signer should know even when the verdict is a pass."""

import math
from collections.abc import Callable, Iterator

from labrig.errors import some
from labrig.judge.result import PointResult, Result
from labrig.judge.rules.base import at_most
from labrig.model.record import Finding, Reading

UNSTABLE_DB = 0.5
FAR_BELOW_DB = 10.0


def find(result: Result) -> Iterator[Finding]:
    yield from _about_the_source(result)
    yield from _about_the_rules(result)
    yield from about_the_measurement(result)
    # Nothing else would catch a dead transmitter's leakage under a declaration with no lower bound.
    if faint := some(
        point.point
        for point in result.points
        if (point.tune_up_margin_db or 0) > FAR_BELOW_DB and point.point.tune_up and point.point.tune_up.min_dbm is None
    ):
        message = f"More than {FAR_BELOW_DB:g} dB below the declared maximum; was it at full power? {faint}."
        yield Finding("far-below-maximum", "warning", message)


def about_the_measurement(result: Result) -> Iterator[Finding]:
    """What only a run knows, and bare figures in a table would lose."""
    yield from _about_the_instruments(result)
    yield from _about_the_readings(result)


def _about_the_source(result: Result) -> Iterator[Finding]:
    record = result.record
    if record.simulated:
        yield Finding("simulated", "warning", "These readings are simulated. No device was measured.")
    if record.replay_of is not None:
        yield Finding("replay", "note", f"This is a replay of {record.replay_of}, not a new measurement.")
    if not record.measured:
        message = "There are no readings here: only the declared power was judged, not the tune-up tolerance."
        yield Finding("no-readings", "warning", message)
    if record.partial and (left_out := some(mode.mode for mode in result.modes if not mode.points)):
        yield Finding("partial-sweep", "warning", f"Not swept, so judged on declared power alone: {left_out}.")
    if bare := some(point.point.mode for point in result.points if point.point.tune_up is None):
        message = f"No tune-up tolerance is declared, so the readings alone were judged: {bare}."
        yield Finding("no-tolerance", "warning", message)


def _about_the_rules(result: Result) -> Iterator[Finding]:
    if not any(rule.limits_exposure for rule in result.rules):
        message = "Only output power limits were judged. Meeting them excludes nothing from SAR testing."
        yield Finding("no-exposure-rule", "warning", message)
    for index, rule in enumerate(result.rules):
        pairs = [(point.point.mode, point.limits[index]) for point in result.points]
        pairs += [(mode.mode, mode.limits[index]) for mode in result.modes]
        figures = [figure for _, limit in pairs for figure in limit.unconfirmed]
        figures += [figure for total in result.sums if total.rule == rule.id for figure in total.unconfirmed]
        if figures:
            message = f"{rule.id} rests on unconfirmed figures: {some(figures)}. Check them against the text."
            yield Finding("unconfirmed-figure", "warning", message)
        if decided := some(
            f"{mode} at {limit.emission.frequency_mhz:g} MHz ({limit.value:.4f} becomes {limit.rounded})"
            for mode, limit in pairs
            if limit.rounded is not None and at_most(limit.load, 1) != (limit.status == "pass")
        ):
            message = f"{rule.id}'s rounding decides, and the unrounded figure disagrees: {decided}."
            yield Finding("rounding-decides", "warning", message)
    if any(mode.limits[0].emission.separation_mm < 5 for mode in result.modes):
        message = "Where a SAR-based threshold starts at 5 mm, a smaller separation was judged as 5 mm."
        yield Finding("separation-floor", "note", message)


def _about_the_instruments(result: Result) -> Iterator[Finding]:
    record = result.record
    last_used = {r.instrument: r.time or "" for r in record.readings if r and r.instrument is not None}
    for index, time in last_used.items():
        instrument = record.instruments[index]
        if instrument.calibration_due and instrument.calibration_due < time[:10]:
            message = f"{instrument.model} was due for calibration on {instrument.calibration_due}."
            yield Finding("calibration-overdue", "warning", message)
        for warning in instrument.warnings:
            yield Finding("instrument-state", "warning", f"{instrument.model}: {warning}")
        if instrument.unverified and not record.simulated:
            message = f"Unverified in the {instrument.profile} profile: {'; '.join(instrument.unverified)}."
            yield Finding("unverified-profile", "note", message)


def _about_the_readings(result: Result) -> Iterator[Finding]:
    measured = [(point, point.reading) for point in result.points if point.reading and point.power_dbm is not None]

    def where(test: Callable[[PointResult, Reading], object]) -> str:
        return some(point.point for point, reading in measured if test(point, reading))

    if assumed := some(point.point.mode for point, reading in measured if reading.duty_source == "assumed"):
        message = (
            "The duty cycle was neither given nor measured, so the ungated average assumed 100 %. "
            f"Bursts would read low: declare test_duty for {assumed}."
        )
        yield Finding("duty-assumed", "warning", message)
    if unexpected := where(lambda point, reading: _duty_differs(point.point.mode.test_duty, reading)):
        message = f"The duty cycle that was found and used is not the declared test_duty: {unexpected}."
        yield Finding("duty-differs", "warning", message)
    if unstable := where(lambda _, reading: (reading.spread_db or 0) > UNSTABLE_DB):
        yield Finding("unstable", "warning", f"Repeats spread by more than {UNSTABLE_DB} dB: {unstable}.")
    if marginal := where(lambda point, reading: _is_marginal(result, point, reading)):
        yield Finding("marginal", "warning", f"Within the instrument's uncertainty of a limit: {marginal}.")
    if unconfirmed := where(lambda _, reading: reading.fault):
        message = f"The DUT did not confirm its stop, so it may have quit in mid-reading: {unconfirmed}."
        yield Finding("doubtful-reading", "warning", message)
    if gated := some(point.point.mode for point, reading in measured if reading.method == "meter-gated"):
        message = f"The gate follows the declared test_burst, and shorter bursts would read low: {gated}."
        yield Finding("burst-declared", "note", message)
    if retried := where(lambda _, reading: reading.retries):
        yield Finding("retried", "note", f"Measured again after a bench fault: {retried}.")


def _duty_differs(declared: float | None, reading: Reading) -> bool:
    return bool(declared and reading.duty and not math.isclose(declared, reading.duty, rel_tol=0.05))


def _is_marginal(result: Result, point: PointResult, reading: Reading) -> bool:
    if reading.instrument is None or reading.power_dbm is None:
        return False
    uncertainty_db = result.record.instruments[reading.instrument].uncertainty_db
    if not uncertainty_db:
        return False
    margins = [point.tune_up_margin_db] + [
        limit.margin_db + limit.emission.power_dbm - reading.power_dbm
        for limit in point.limits
        if limit.margin_db is not None
    ]
    return any(margin is not None and abs(margin) <= uncertainty_db for margin in margins)
