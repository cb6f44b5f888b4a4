"""The findings that go with a device's headroom: what its figures rest on, and what must hold to use them."""

from collections.abc import Iterator

from labrig.errors import summarise_list
from labrig.judge.headroom import ModeHeadroom
from labrig.judge.result import Result
from labrig.model.device import Mode
from labrig.model.record import Finding

# The result's other findings repeat what the table of headroom shows.
_KEPT_CODES = ("simultaneous-not-met", "no-exposure-rule", "nothing-judged", "assumptions-refused")


def headroom_findings(result: Result, modes: list[ModeHeadroom]) -> list[Finding]:
    """Return the findings to show beside the headroom of the device that `result` judges."""
    findings = [finding for finding in result.findings if finding.code in _KEPT_CODES or finding.is_assumption]
    findings += _unconfirmed_figures(result, modes)
    if result.sums:
        message = "These figures are for each radio alone. 'labrig check' adds the groups."
        findings.append(Finding("radios-alone", "note", message))
    findings += _about_the_highest_power(modes)
    return findings


def _unconfirmed_figures(result: Result, modes: list[ModeHeadroom]) -> Iterator[Finding]:
    headrooms = [headroom for mode in modes for headroom in mode.rules]
    for rule in result.rules:
        figures = [figure for headroom in headrooms if headroom.rule == rule.id for figure in headroom.unconfirmed]
        if figures:
            message = f"{rule.id} rests on unconfirmed figures: {'; '.join(dict.fromkeys(figures))}."
            yield Finding("unconfirmed-figure", "warning", message)


def _about_the_highest_power(modes: list[ModeHeadroom]) -> Iterator[Finding]:
    """Say what else must hold, or be edited, before the tune-up is raised to the offered power."""
    evaluated = summarise_list(
        mode.mode.radio for mode in modes if mode.mode.reported_sar or mode.mode.reported_density
    )
    if evaluated:
        message = (
            f"{evaluated}: evaluated and evaluated_density are tied to the tune-up in this file. If you raise "
            "tune_up, scale them by the same factor: each dB is 26 % more."
        )
        yield Finding("evaluated-scales", "warning", message)
    near_density = summarise_list(mode.mode for mode in modes if mode.density_binds)
    if near_density:
        message = (
            f"{near_density}: the highest power is that at which the spectral density is certain to pass. "
            "A measured peak_density may allow more."
        )
        yield Finding("density-binds", "note", message)
    assumed_by: dict[str, list[Mode]] = {}
    for mode in modes:
        for words in mode.assumed_at_the_top:
            assumed_by.setdefault(words, []).append(mode.mode)
    for words, assuming in assumed_by.items():
        yield Finding(
            "assumed-at-the-top", "note", f"{summarise_list(assuming)}: the highest power passes only if {words}."
        )
