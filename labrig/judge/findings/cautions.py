"""Warnings and notes that the verdict does not turn on, but that a signer should know."""

import math
from collections.abc import Iterator

from labrig.errors import summarise_list
from labrig.judge.findings.assumptions import deciding_figures
from labrig.judge.findings.readings import NOISY_DB, has_no_lower_bound
from labrig.judge.judgement import Judgement, PointResult, PortResult
from labrig.judge.rules.base import Rule, at_most
from labrig.model.record import Finding, Reading

UNSTABLE_DB = 0.5


def find(judgement: Judgement) -> Iterator[Finding]:
    """Yield every warning and note."""
    record = judgement.record
    if record.replay_of is not None:
        yield Finding("replay", "note", f"This is a replay of {record.replay_of}, not a new measurement.")
    if not record.measured:
        message = "There are no readings here: only the declared power was judged, not the tune-up tolerance."
        yield Finding("no-readings", "warning", message)
    yield from _about_the_rules(judgement)
    yield from about_the_measurement(judgement)


def _about_the_rules(judgement: Judgement) -> Iterator[Finding]:
    if not any(rule.limits_exposure for rule in judgement.rules):
        message = "Only output power limits were judged. Meeting them excludes nothing from SAR testing."
        yield Finding("no-exposure-rule", "warning", message)
    regime_count = len(judgement.book.regimes)
    assumed = {figure for index in range(regime_count) for figure in deciding_figures(judgement, index)}
    for index, rule in enumerate(judgement.rules):
        yield from _other_unconfirmed_figures(judgement, index, rule, assumed)
        yield from _rounding_that_decides(judgement, index, rule)
    if any(mode.limits[0].emission.separation_mm < 5 for mode in judgement.modes):
        message = "Where a SAR-based threshold starts at 5 mm, a smaller separation was judged as 5 mm."
        yield Finding("separation-floor", "note", message)


def _other_unconfirmed_figures(judgement: Judgement, index: int, rule: Rule, assumed: set[str]) -> Iterator[Finding]:
    """Name the unconfirmed figures that are not among the assumptions already."""
    limits = [ruling.limits[index] for mode in judgement.modes for ruling in mode.rulings]
    figures = [figure for limit in limits for figure in limit.unconfirmed]
    figures += [figure for total in judgement.sums if total.rule == rule.id for figure in total.unconfirmed]
    others = summarise_list(figure for figure in figures if figure not in assumed)
    if others:
        message = f"{rule.id} rests on unconfirmed figures: {others}. Check them against the text."
        yield Finding("unconfirmed-figure", "warning", message)


def _rounding_that_decides(judgement: Judgement, index: int, rule: Rule) -> Iterator[Finding]:
    cases = []
    for mode in judgement.modes:
        for limit in (*(point.limits[index] for point in mode.points), mode.limits[index]):
            if limit.rounded is not None and at_most(limit.load, 1) != (limit.status == "pass"):
                where = f"{mode.mode} at {limit.emission.frequency_mhz:g} MHz"
                cases.append(f"{where} ({limit.value:.4f} becomes {limit.rounded})")
    if cases:
        message = f"{rule.id}'s rounding decides, and the unrounded figure disagrees: {summarise_list(cases)}."
        yield Finding("rounding-decides", "warning", message)


def about_the_measurement(judgement: Judgement) -> Iterator[Finding]:
    """Yield the cautions that only a run knows, and that bare figures in a table would lose."""
    record = judgement.record
    for index in record.instruments_used():
        instrument = record.instruments[index]
        if instrument.unverified and not record.simulated:
            message = f"Unverified in the {instrument.profile} profile: {'; '.join(instrument.unverified)}."
            yield Finding("unverified-profile", "note", message)
    yield from _about_the_signal(judgement.readings)
    marginal = summarise_list(
        port.point for point in judgement.points for port in point.ports if _is_marginal(judgement, point, port)
    )
    if marginal:
        yield Finding("marginal", "warning", f"Within the instrument's uncertainty of a limit: {marginal}.")
    yield from _about_the_keying(judgement.readings)


def _about_the_signal(readings: list[tuple[PortResult, Reading]]) -> Iterator[Finding]:
    other_duty = summarise_list(port.point for port, reading in readings if _duty_differs(port, reading))
    if other_duty:
        message = f"The duty cycle that was found and used is not the declared test_duty: {other_duty}."
        yield Finding("duty-differs", "warning", message)

    shorter = summarise_list(port.point for port, reading in readings if _bursts_are_shorter(port, reading))
    if shorter:
        message = f"The bursts were shorter than test_burst, so the gate followed their measured length: {shorter}."
        yield Finding("burst-differs", "warning", message)

    noisy = summarise_list(port.point for port, reading in readings if reading.noise_db > NOISY_DB)
    if noisy:
        most_db = max(reading.noise_db for _, reading in readings)
        yield Finding("noise-lifts", "warning", f"Noise lifts these readings, by up to {most_db:.2f} dB: {noisy}.")

    unstable = summarise_list(port.point for port, reading in readings if (reading.spread_db or 0) > UNSTABLE_DB)
    if unstable:
        yield Finding("unstable", "warning", f"Repeats spread by more than {UNSTABLE_DB} dB: {unstable}.")


def _about_the_keying(readings: list[tuple[PortResult, Reading]]) -> Iterator[Finding]:
    gated = summarise_list(
        port.point.mode
        for port, reading in readings
        if reading.method == "meter-gated" and reading.duty_source != "measured"
    )
    if gated:
        message = f"The gate follows the declared test_burst, and shorter bursts would read low: {gated}."
        yield Finding("burst-declared", "note", message)

    # Where the tune-up has no lower bound, this is an assumption instead.
    unraised = summarise_list(
        port.point.mode
        for port, reading in readings
        if reading.maximum_refused and port.point.tune_up and not has_no_lower_bound(port)
    )
    if unraised:
        message = f"The DUT did not take the command for its maximum power, and used its own default: {unraised}."
        yield Finding("maximum-refused", "warning", message)

    retried = summarise_list(port.point for port, reading in readings if reading.retries)
    if retried:
        yield Finding("retried", "note", f"Measured again after a bench fault: {retried}.")


def _duty_differs(port: PortResult, reading: Reading) -> bool:
    declared = port.point.mode.test_duty
    if not declared or not reading.duty:
        return False
    return not math.isclose(declared, reading.duty, rel_tol=0.05)


def _bursts_are_shorter(port: PortResult, reading: Reading) -> bool:
    declared_s = port.point.mode.test_burst_s
    if not declared_s or not reading.burst_s:
        return False
    return reading.burst_s < 0.9 * declared_s


def _is_marginal(judgement: Judgement, point: PointResult, port: PortResult) -> bool:
    """Return whether a reading lies within the instrument's uncertainty of its tune-up range or of a limit."""
    if port.reading is None or port.reading.instrument is None or point.power_dbm is None:
        return False
    uncertainty_db = judgement.record.instruments[port.reading.instrument].uncertainty_db
    if not uncertainty_db:
        return False
    # The rules judged the tune-up maximum, and the reading may lie below that.
    below_db = point.emission.power_dbm - point.power_dbm
    margins_db = [limit.margin_db + below_db for limit in point.limits if limit.margin_db is not None]
    if port.tune_up_margin_db is not None:
        margins_db.append(port.tune_up_margin_db)
    return any(abs(margin_db) <= uncertainty_db for margin_db in margins_db)
