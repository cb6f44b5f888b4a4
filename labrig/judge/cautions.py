"""Warnings and notes that the verdict does not turn on, but that a signer should know."""

import math
from collections.abc import Callable, Iterator

from labrig.errors import some
from labrig.judge.result import PointResult, PortResult, Result
from labrig.judge.rules.base import at_most
from labrig.model.record import Finding, Reading

UNSTABLE_DB = 0.5
NOISY_DB = 0.1


def find(result: Result) -> Iterator[Finding]:
    record = result.record
    if record.replay_of is not None:
        yield Finding("replay", "note", f"This is a replay of {record.replay_of}, not a new measurement.")
    if not record.measured:
        message = "There are no readings here: only the declared power was judged, not the tune-up tolerance."
        yield Finding("no-readings", "warning", message)
    yield from _about_the_rules(result)
    yield from about_the_measurement(result)


def _about_the_rules(result: Result) -> Iterator[Finding]:
    if not any(rule.limits_exposure for rule in result.rules):
        message = "Only output power limits were judged. Meeting them excludes nothing from SAR testing."
        yield Finding("no-exposure-rule", "warning", message)
    assumed = " ".join(assumption.message for assumption in result.assumptions)
    for index, rule in enumerate(result.rules):
        pairs = [(mode.mode, ruling.limits[index]) for mode in result.modes for ruling in mode.rulings]
        figures = [figure for _, limit in pairs for figure in limit.unconfirmed]
        figures += [figure for total in result.sums if total.rule == rule.id for figure in total.unconfirmed]
        if rest := some(figure for figure in figures if figure not in assumed):
            message = f"{rule.id} rests on unconfirmed figures: {rest}. Check them against the text."
            yield Finding("unconfirmed-figure", "warning", message)
        if decided := some(
            f"{mode.mode} at {limit.emission.frequency_mhz:g} MHz ({limit.value:.4f} becomes {limit.rounded})"
            for mode in result.modes
            for limit in (*(point.limits[index] for point in mode.points), mode.limits[index])
            if limit.rounded is not None and at_most(limit.load, 1) != (limit.status == "pass")
        ):
            message = f"{rule.id}'s rounding decides, and the unrounded figure disagrees: {decided}."
            yield Finding("rounding-decides", "warning", message)
    if any(mode.limits[0].emission.separation_mm < 5 for mode in result.modes):
        message = "Where a SAR-based threshold starts at 5 mm, a smaller separation was judged as 5 mm."
        yield Finding("separation-floor", "note", message)


def about_the_measurement(result: Result) -> Iterator[Finding]:
    """What only a run knows, and bare figures in a table would lose."""
    record, measured = result.record, result.readings()
    for index in record.instruments_used():
        instrument = record.instruments[index]
        if instrument.unverified and not record.simulated:
            message = f"Unverified in the {instrument.profile} profile: {'; '.join(instrument.unverified)}."
            yield Finding("unverified-profile", "note", message)

    def where(test: Callable[[PortResult, Reading], object]) -> str:
        return some(port.point for port, reading in measured if test(port, reading))

    if unexpected := where(lambda point, reading: _duty_differs(point.point.mode.test_duty, reading)):
        message = f"The duty cycle that was found and used is not the declared test_duty: {unexpected}."
        yield Finding("duty-differs", "warning", message)
    if shorter := where(
        lambda port, reading: (reading.burst_s or math.inf) < 0.9 * (port.point.mode.test_burst_s or 0)
    ):
        message = f"The bursts were shorter than test_burst, so the gate followed their measured length: {shorter}."
        yield Finding("burst-differs", "warning", message)
    if noisy := where(lambda _, reading: reading.noise_db > NOISY_DB):
        most_db = max(reading.noise_db for _, reading in measured)
        yield Finding("noise-lifts", "warning", f"Noise lifts these readings, by up to {most_db:.2f} dB: {noisy}.")
    if unstable := where(lambda _, reading: (reading.spread_db or 0) > UNSTABLE_DB):
        yield Finding("unstable", "warning", f"Repeats spread by more than {UNSTABLE_DB} dB: {unstable}.")
    if marginal := some(
        port.point for point in result.points for port in point.ports if _is_marginal(result, point, port)
    ):
        yield Finding("marginal", "warning", f"Within the instrument's uncertainty of a limit: {marginal}.")
    if gated := some(
        point.point.mode
        for point, reading in measured
        if reading.method == "meter-gated" and reading.duty_source != "measured"
    ):
        message = f"The gate follows the declared test_burst, and shorter bursts would read low: {gated}."
        yield Finding("burst-declared", "note", message)
    # Where the tune-up has no lower bound, this is an assumption.
    unraised = some(
        port.point.mode
        for port, reading in measured
        if reading.maximum_refused and port.point.tune_up and port.point.tune_up.min_dbm is not None
    )
    if unraised:
        message = f"The DUT did not take the command for its maximum power, and used its own default: {unraised}."
        yield Finding("maximum-refused", "warning", message)
    if retried := where(lambda _, reading: reading.retries):
        yield Finding("retried", "note", f"Measured again after a bench fault: {retried}.")


def _duty_differs(declared: float | None, reading: Reading) -> bool:
    return bool(declared and reading.duty and not math.isclose(declared, reading.duty, rel_tol=0.05))


def _is_marginal(result: Result, point: PointResult, port: PortResult) -> bool:
    if port.reading is None or port.reading.instrument is None or point.power_dbm is None:
        return False
    uncertainty_db = result.record.instruments[port.reading.instrument].uncertainty_db
    if not uncertainty_db:
        return False
    below_db = point.emission.power_dbm - point.power_dbm
    margins = [
        port.tune_up_margin_db,
        *(limit.margin_db + below_db for limit in point.limits if limit.margin_db is not None),
    ]
    return any(margin is not None and abs(margin) <= uncertainty_db for margin in margins)
