"""The working behind each result, as --explain prints it."""

from labrig.cli.console import say, wrapped
from labrig.judge.judgement import ModeResult
from labrig.judge.result import Result
from labrig.judge.rules.base import LimitResult
from labrig.judge.sums import Sum
from labrig.model.units import plain


def show_working(result: Result) -> None:
    """Print the working of every point, every worst channel and every sum."""
    for mode in result.modes:
        for limit in _limits_to_explain(result, mode):
            _show(f"{mode.mode} at {plain(limit.emission.frequency_mhz)} MHz, {limit.rule}", limit)
    for total in result.sums:
        _show(f"{' + '.join(total.radios)}, {total.rule}", total)


def _limits_to_explain(result: Result, mode: ModeResult) -> list[LimitResult]:
    """Return the mode's results at its points, at its worst channel and by its other routes, each once."""
    limits = [limit for point in mode.points for limit in point.limits]
    limits += mode.limits
    for cases in result.unchosen_routes.values():
        limits += [limit for judged, limit in cases if judged is mode]
    limits += [outcome.limit for outcome in mode.outcomes if not outcome.limit.accepted]
    return list({id(limit): limit for limit in limits}.values())


def _show(title: str, judged: LimitResult | Sum) -> None:
    say()
    wrapped(f"{title}: {judged.status}", "bold", "  ")
    doubts = [f"unconfirmed: {figure}" for figure in judged.unconfirmed]
    for line in (*judged.working, *doubts):
        wrapped(f"  {line}", indent="      ")
