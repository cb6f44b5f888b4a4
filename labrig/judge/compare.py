"""Units or builds side by side."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import Any, NamedTuple

from labrig.errors import InputError
from labrig.judge.emissions import declared_emissions, emissions_at
from labrig.judge.evaluate import worst_verdict
from labrig.judge.judgement import Verdict
from labrig.judge.result import Result
from labrig.judge.result_json import JSON_FORMAT, assumptions_json, findings_json, place_json
from labrig.judge.rulebook import worst_ruling
from labrig.judge.rules.base import LimitResult
from labrig.judge.scope import Scope, common_scope
from labrig.model.device import Mode
from labrig.model.plan import Point, PointKey
from labrig.model.record import Finding
from labrig.model.tune_up import TuneUp

# An outlier lies this many robust standard deviations from the median, and at least this far.
OUTLIER_SIGMAS = 3.5
OUTLIER_DB = 1.0
# For a normal distribution, this turns the median of the deviations into the standard deviation.
_SIGMAS_PER_MEDIAN_DEVIATION = 1.4826


class Channel(NamedTuple):
    """One point in every run. `powers_dbm` has an entry for each run, which is None where it has no reading."""

    point: Point
    powers_dbm: list[float | None]

    @property
    def read_dbm(self) -> list[float]:
        """The powers that were read."""
        return [power_dbm for power_dbm in self.powers_dbm if power_dbm is not None]

    @property
    def spread_db(self) -> float | None:
        """The highest power less the lowest, or None with fewer than two."""
        read_dbm = self.read_dbm
        return max(read_dbm) - min(read_dbm) if len(read_dbm) > 1 else None

    @property
    def drifts_db(self) -> list[float | None]:
        """Each run's power less that of the first run."""
        first_dbm = self.powers_dbm[0]
        if first_dbm is None:
            return [None] * len(self.powers_dbm)
        return [None if power_dbm is None else power_dbm - first_dbm for power_dbm in self.powers_dbm]

    @property
    def outliers(self) -> list[int]:
        """The positions of the runs that lie far from the others."""
        if len(self.read_dbm) < 3:
            return []
        middle_dbm = median(self.read_dbm)
        sigma_db = _SIGMAS_PER_MEDIAN_DEVIATION * median(abs(power_dbm - middle_dbm) for power_dbm in self.read_dbm)
        reach_db = max(OUTLIER_DB, OUTLIER_SIGMAS * sigma_db)
        return [
            run
            for run, power_dbm in enumerate(self.powers_dbm)
            if power_dbm is not None and abs(power_dbm - middle_dbm) > reach_db
        ]


class Cover(NamedTuple):
    """The tightest tune-up that holds every reading of a mode, and each exposure regime's result for that tune-up."""

    mode: Mode
    channels: list[Channel]
    tune_up: TuneUp
    limits: list[LimitResult]

    @property
    def excluded(self) -> bool:
        """Whether the mode would still pass every exposure regime with this tune-up."""
        return bool(self.limits) and all(limit.status == "pass" for limit in self.limits)


@dataclass(frozen=True)
class Comparison:
    """Several results, with their readings matched point by point."""

    results: Sequence[Result]
    covers: list[Cover]
    findings: list[Finding]
    assumptions: list[Finding]

    @property
    def verdict(self) -> Verdict:
        """The worst of the runs' verdicts."""
        return worst_verdict(result.verdict for result in self.results)

    @property
    def scope(self) -> Scope:
        """What every run's verdict covers, and what any of them leaves out."""
        return common_scope([result.scope for result in self.results])

    @property
    def labels(self) -> list[str]:
        """Every label that any run has."""
        return list(dict.fromkeys(label for result in self.results for label in result.labels))

    @property
    def names(self) -> list[str]:
        """What each run is called."""
        return list(map(_name_of, self.results))

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `--json` prints."""
        return {
            "format": JSON_FORMAT,
            "verdict": self.verdict,
            "simulated": any(result.simulated for result in self.results),
            "runs": [
                {"name": _name_of(result), "verdict": result.verdict, "simulated": result.simulated}
                for result in self.results
            ],
            "points": [_channel_json(channel) for cover in self.covers for channel in cover.channels],
            "modes": [_cover_json(cover) for cover in self.covers],
            "assumptions": assumptions_json(self.assumptions),
            "findings": findings_json(self.findings),
            "scope": self.scope.to_dict(),
        }


def compare(results: Sequence[Result]) -> Comparison:
    """Put results side by side. The first is the baseline, and its rules judge the covering tune-ups."""
    covers = [_cover(results[0], channels) for channels in _channels_by_mode(results)]
    if all(channel.spread_db is None for cover in covers for channel in cover.channels):
        raise InputError("these runs share no measured point. Compare runs of the same device.")
    names = list(map(_name_of, results))
    findings = list(_outliers(covers, names))
    findings += _with_their_runs(names, [_worth_repeating(result) for result in results])
    if any(result.record.device != results[0].record.device for result in results):
        message = "The runs' declarations differ. Each run is judged by its own, and the covers by the first."
        findings.append(Finding("declarations-differ", "note", message))
    assumptions = _with_their_runs(names, [result.assumptions for result in results])
    return Comparison(results, covers, findings, assumptions)


def _name_of(result: Result) -> str:
    record = result.record
    if record.serial:
        return record.serial
    return record.path.name if record.path else record.device.name


def _channels_by_mode(results: Sequence[Result]) -> list[list[Channel]]:
    """Match the runs' readings. Return each mode's channels, by frequency and antenna."""
    modes: dict[tuple[str, str], list[Channel]] = {}
    rows_of: dict[PointKey, list[Channel]] = {}
    for run, result in enumerate(results):
        for port, _ in result.readings:
            point = port.point
            # A table may hold several readings of one channel, and each keeps a row of its own.
            rows = rows_of.setdefault(point.key, [])
            row = next((row for row in rows if row.powers_dbm[run] is None), None)
            if row is None:
                row = Channel(point, [None] * len(results))
                rows.append(row)
                modes.setdefault(point.mode.key, []).append(row)
            detectors = {row.point.mode.detector, point.mode.detector} - {None}
            if len(detectors) > 1:
                raise InputError(f"{point.mode} is a peak in one run and an average in another. Compare like runs.")
            row.powers_dbm[run] = port.power_dbm
    return [sorted(channels, key=_by_frequency_and_antenna) for channels in modes.values()]


def _by_frequency_and_antenna(channel: Channel) -> tuple[float, str]:
    return channel.point.frequency_mhz, channel.point.antenna or ""


def _cover(baseline: Result, channels: list[Channel]) -> Cover:
    powers_dbm = [power_dbm for channel in channels for power_dbm in channel.read_dbm]
    low_dbm = math.floor(round(min(powers_dbm) * 100, 6)) / 100
    high_dbm = math.ceil(round(max(powers_dbm) * 100, 6)) / 100
    tune_up = TuneUp(low_dbm, high_dbm)

    declared = channels[0].point.mode
    antennas = tuple(antenna._replace(tune_up=None) for antenna in declared.antennas)
    covering = replace(declared, tune_up=tune_up, tune_up_at={}, antennas=antennas, tune_up_is_total=False)
    exposure = baseline.record.device.exposure
    emissions = emissions_at(covering, [channel.point.frequency_mhz for channel in channels], exposure)
    emissions += declared_emissions(covering, exposure)

    book = baseline.book
    worst = worst_ruling([book.judge(emission) for emission in emissions])
    outcomes = zip(book.regimes, worst.outcomes, strict=True)
    limits = [outcome.limit for regime, outcome in outcomes if regime.limits_exposure]
    return Cover(declared, channels, tune_up, limits)


def _outliers(covers: list[Cover], names: list[str]) -> Iterator[Finding]:
    for cover in covers:
        for channel in cover.channels:
            for run in channel.outliers:
                message = f"{names[run]} is an outlier: {channel.point}, {channel.powers_dbm[run]:.2f} dBm."
                yield Finding("outlier", "warning", message)


def _worth_repeating(result: Result) -> list[Finding]:
    return [finding for finding in result.findings if finding.severity != "note" or finding.code == "replay"]


def _with_their_runs(names: list[str], findings_by_run: list[list[Finding]]) -> list[Finding]:
    """Return each finding once, with the names of the runs that raised it in front."""
    raised_by: dict[Finding, list[str]] = {}
    for name, findings in zip(names, findings_by_run, strict=True):
        for finding in findings:
            raised_by.setdefault(finding, []).append(name)
    labelled = []
    for finding, runs in raised_by.items():
        label = "Every run" if len(runs) == len(names) else ", ".join(runs)
        labelled.append(finding._replace(message=f"{label}: {finding.message}"))
    return labelled


def _channel_json(channel: Channel) -> dict[str, Any]:
    return place_json(channel.point) | {
        "antenna": channel.point.antenna,
        "power_dbm": channel.powers_dbm,
        "drift_db": channel.drifts_db,
        "spread_db": channel.spread_db,
        "outliers": channel.outliers,
    }


def _cover_json(cover: Cover) -> dict[str, Any]:
    return {
        "radio": cover.mode.radio,
        "mode": cover.mode.name,
        "tune_up": {"min_dbm": cover.tune_up.min_dbm, "max_dbm": cover.tune_up.max_dbm},
        "excluded": cover.excluded,
    }
