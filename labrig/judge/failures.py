"""Findings that say why a verdict is not a pass."""

from collections.abc import Iterator
from itertools import islice

from labrig.errors import STILL_ON
from labrig.judge.emissions import declared_emissions
from labrig.judge.headroom import headroom
from labrig.judge.result import ModeResult, PointResult, Result
from labrig.judge.rules.base import Limit, Rule
from labrig.model.record import Finding, Record
from labrig.model.units import plain

INCOMPLETE_CODES = {"unmeasured", "mode-missing", "run-unfinished", "run-damaged", "rows-missing", "transmitter-on"}

# Searching for the power and distance that would pass is slow, and nobody reads past this many.
_MOST_MENDS = 200
_ENDINGS = {
    None: "The run has no last line: it was killed, or is still going.",
    "interrupted": "The run was interrupted.",
    "stopped": "The operator stopped the run.",
    "bench-fault": "A bench fault ended the run.",
}


def find(result: Result) -> Iterator[Finding]:
    yield from _ending(result.record)
    for point in result.points:
        if point.tune_up_status in ("over", "under"):
            yield _out_of_tolerance(point)
    unmet = (
        (mode, rule, limit)
        for mode in result.modes
        for rule, limit in zip(result.rules, mode.limits, strict=True)
        if not rule.accepts(limit)
    )
    for mode, rule, limit in islice(unmet, _MOST_MENDS):
        yield _unmet(mode, rule, limit, _mend(result, mode, rule))
    for mode, rule, limit in unmet:
        yield _unmet(mode, rule, limit, "")
    for total in result.sums:
        if total.status != "pass":
            message = f"{' + '.join(total.radios)} together do not meet {total.rule}: {total.working[-1]}."
            yield Finding("simultaneous-not-met", "error", message)
    if all(limit.status == "not-applicable" for mode in result.modes for limit in mode.limits):
        yield Finding("nothing-judged", "error", "No chosen rule reaches any mode. Choose one that does.")
    yield from _missing(result)


def _ending(record: Record) -> Iterator[Finding]:
    if record.ending == "transmitter-on":
        yield Finding("transmitter-on", "error", f"{STILL_ON} {record.ending_reason}")
    elif record.ending != "complete":
        message = f"{_ENDINGS[record.ending]} {record.ending_reason or ''}".strip()
        run = record.replay_of or (record.path.name if record.path and record.path.suffix == ".jsonl" else "RUN")
        yield Finding("run-unfinished", "error", f"{message} To finish it, repeat the sweep with --resume -o {run}.")


def _decibels(amount: float) -> str:
    return f"{amount:.2f}" if amount >= 0.005 else f"{amount:.1g}"


def _out_of_tolerance(point: PointResult) -> Finding:
    side, excess = point.tune_up_status, _decibels(-(point.tune_up_margin_db or 0.0))
    message = f"{point.point}: {point.power_dbm:.2f} dBm is {excess} dB {side} its tune-up ({point.point.tune_up} dBm)."
    return Finding(f"{side}-tune-up", "error", message)


def _unmet(mode: ModeResult, rule: Rule, limit: Limit, mend: str) -> Finding:
    where = f"{mode.mode} at {plain(limit.emission.frequency_mhz)} MHz"
    if limit.status == "not-applicable":
        message = f"{where} is outside {rule.id}, which therefore excludes nothing: {limit.working[-1]}."
        return Finding("rule-not-applicable", "error", message)
    excess = "" if limit.margin_db is None else f" by {_decibels(abs(limit.margin_db))} dB"
    return Finding("limit-not-met", "error", f"{where} fails {rule.id}{excess}: {limit.working[-1]}.{mend}")


def _mend(result: Result, mode: ModeResult, rule: Rule) -> str:
    emissions = [point.limits[0].emission for point in mode.points]
    room = headroom(rule, emissions + declared_emissions(mode.mode, result.record.device.exposure))
    ways = [] if room.max_power_dbm is None else [f"{room.max_power_dbm:.2f} dBm or less"]
    ways += [] if room.min_separation_mm is None else [f"{room.min_separation_mm} mm"]
    return f" It would pass at {', or at '.join(ways)}." if ways else ""


def _missing(result: Result) -> Iterator[Finding]:
    for mode in result.modes:
        if mode.status != "incomplete":
            continue
        if not mode.points:
            yield Finding("mode-missing", "error", f"{mode.mode} is declared, but has no reading here.")
        unreached = []
        for point in mode.points:
            if point.reading is None:
                unreached.append(plain(point.point.frequency_mhz))
            elif point.power_dbm is None:
                yield Finding("unmeasured", "error", f"{point.point} has no reading. {point.reading.fault}")
        if unreached:
            where = f"at {', '.join(unreached)} MHz" if len(unreached) < 7 else f"on {len(unreached)} channels"
            yield Finding("unmeasured", "error", f"{mode.mode} has no reading {where}.")
