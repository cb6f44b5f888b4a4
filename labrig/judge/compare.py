"""Units or builds side by side."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import Any, NamedTuple

from labrig.errors import InputError
from labrig.judge.emissions import declared_emissions, emissions_at
from labrig.judge.evaluate import worst_verdict
from labrig.judge.judgement import Verdict
from labrig.judge.result import Result
from labrig.judge.result_json import JSON_FORMAT, assumptions_json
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


class Channel(NamedTuple):
    """`powers_dbm` has one entry a run."""

    point: Point
    powers_dbm: list[float | None]

    @property
    def read_dbm(self) -> list[float]:
        return [power for power in self.powers_dbm if power is not None]

    @property
    def spread_db(self) -> float | None:
        return max(self.read_dbm) - min(self.read_dbm) if len(self.read_dbm) > 1 else None

    @property
    def drifts_db(self) -> list[float | None]:
        first = self.powers_dbm[0]
        return [None if first is None or power is None else power - first for power in self.powers_dbm]

    @property
    def outliers(self) -> list[int]:
        if len(self.read_dbm) < 3:
            return []
        middle = median(self.read_dbm)
        sigma = 1.4826 * median(abs(power - middle) for power in self.read_dbm)
        reach = max(OUTLIER_DB, OUTLIER_SIGMAS * sigma)
        return [run for run, power in enumerate(self.powers_dbm) if power is not None and abs(power - middle) > reach]


class Cover(NamedTuple):
    """The tightest declaration that holds every reading of a mode, on each antenna, judged by the exposure rules."""

    mode: Mode
    channels: list[Channel]
    tune_up: TuneUp
    limits: list[LimitResult]

    @property
    def excluded(self) -> bool:
        return bool(self.limits) and all(limit.status == "pass" for limit in self.limits)


@dataclass
class Comparison:
    results: Sequence[Result]
    covers: list[Cover]
    findings: list[Finding]
    assumptions: list[Finding]

    @property
    def verdict(self) -> Verdict:
        return worst_verdict(result.verdict for result in self.results)

    @property
    def scope(self) -> Scope:
        return common_scope([result.scope for result in self.results])

    @property
    def labels(self) -> list[str]:
        return list(dict.fromkeys(label for result in self.results for label in result.labels))

    @property
    def names(self) -> list[str]:
        records = [result.record for result in self.results]
        return [record.serial or (record.path.name if record.path else record.device.name) for record in records]

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": JSON_FORMAT,
            "verdict": self.verdict,
            "simulated": any(result.simulated for result in self.results),
            "runs": [
                {"name": name, "verdict": result.verdict, "simulated": result.simulated}
                for name, result in zip(self.names, self.results, strict=True)
            ],
            "points": [
                {
                    "radio": cover.mode.radio,
                    "mode": cover.mode.name,
                    "channel": channel.point.channel,
                    "frequency_mhz": channel.point.frequency_mhz,
                    "antenna": channel.point.antenna,
                    "power_dbm": channel.powers_dbm,
                    "drift_db": channel.drifts_db,
                    "spread_db": channel.spread_db,
                    "outliers": channel.outliers,
                }
                for cover in self.covers
                for channel in cover.channels
            ],
            "modes": [
                {
                    "radio": cover.mode.radio,
                    "mode": cover.mode.name,
                    "tune_up": {"min_dbm": cover.tune_up.min_dbm, "max_dbm": cover.tune_up.max_dbm},
                    "excluded": cover.excluded,
                }
                for cover in self.covers
            ],
            "assumptions": assumptions_json(self.assumptions),
            "findings": [finding._asdict() for finding in self.findings],
            "scope": self.scope.to_dict(),
        }


def compare(results: Sequence[Result]) -> Comparison:
    """The first run is the baseline, and its rules judge the covering declarations."""
    modes: dict[tuple[str, str], dict[tuple[PointKey, int], Channel]] = {}
    for run, result in enumerate(results):
        for judged, _ in result.readings:
            point = judged.point
            channels = modes.setdefault(point.mode.key, {})
            # A table may hold several readings of one channel; each keeps a row of its own.
            repeat = 0
            while (row := channels.get((point.key, repeat))) and row.powers_dbm[run] is not None:
                repeat += 1
            row = channels.setdefault((point.key, repeat), Channel(point, [None] * len(results)))
            if len({row.point.mode.detector, point.mode.detector} - {None}) > 1:
                raise InputError(f"{point.mode} is a peak in one run and an average in another. Compare like runs.")
            row.powers_dbm[run] = judged.power_dbm
    covers = [
        _cover(results[0], sorted(channels.values(), key=_by_frequency_and_antenna)) for channels in modes.values()
    ]
    if not any(channel.spread_db is not None for cover in covers for channel in cover.channels):
        raise InputError("these runs share no measured point. Compare runs of the same device.")
    comparison = Comparison(results, covers, [], [])
    comparison.findings = _findings(comparison)
    comparison.assumptions = _by_run(comparison.names, [result.assumptions for result in results])
    return comparison


def _by_frequency_and_antenna(channel: Channel) -> tuple[float, str]:
    return channel.point.frequency_mhz, channel.point.antenna or ""


def _cover(baseline: Result, channels: list[Channel]) -> Cover:
    powers = [power for channel in channels for power in channel.read_dbm]
    tune_up = TuneUp(math.floor(round(min(powers) * 100, 6)) / 100, math.ceil(round(max(powers) * 100, 6)) / 100)
    declared, exposure = channels[0].point.mode, baseline.record.device.exposure
    antennas = tuple(antenna._replace(tune_up=None) for antenna in declared.antennas)
    mode = replace(declared, tune_up=tune_up, tune_up_at={}, antennas=antennas, tune_up_is_total=False)
    emissions = emissions_at(mode, (channel.point.frequency_mhz for channel in channels), exposure)
    emissions += declared_emissions(mode, exposure)
    book = baseline.book
    worst = worst_ruling([book.judge(emission) for emission in emissions])
    limits = [o.limit for regime, o in zip(book.regimes, worst.outcomes, strict=True) if regime.limits_exposure]
    return Cover(declared, channels, tune_up, limits)


def _findings(comparison: Comparison) -> list[Finding]:
    names = comparison.names
    findings = [
        Finding(
            "outlier", "warning", f"{names[run]} is an outlier: {channel.point}, {channel.powers_dbm[run]:.2f} dBm."
        )
        for cover in comparison.covers
        for channel in cover.channels
        for run in channel.outliers
    ]
    raised = [
        [f for f in result.findings if f.severity != "note" or f.code == "replay"] for result in comparison.results
    ]
    findings += _by_run(names, raised)
    if any(result.record.device != comparison.results[0].record.device for result in comparison.results):
        message = "The runs' declarations differ. Each run is judged by its own, and the covers by the first."
        findings.append(Finding("declarations-differ", "note", message))
    return findings


def _by_run(names: list[str], findings: list[list[Finding]]) -> list[Finding]:
    """Each finding once, with the runs that raised it."""
    raised_by: dict[Finding, list[str]] = {}
    for name, own in zip(names, findings, strict=True):
        for finding in own:
            raised_by.setdefault(finding, []).append(name)
    return [
        finding._replace(message=f"{'Every run' if len(runs) == len(names) else ', '.join(runs)}: {finding.message}")
        for finding, runs in raised_by.items()
    ]
