"""The tables that sum up a result: the tune-up, each rule, each other route, and the simultaneous sums."""

from collections.abc import Iterator

from labrig.judge.regimes import ROUTES
from labrig.judge.result import Result
from labrig.reports.document import Table
from labrig.reports.tables.rules import route_table, rule_table
from labrig.reports.tables.sums import sums_table
from labrig.reports.tables.tune_up import tune_up_table

# A person can read this many modes in a table. Of more, only the worst few are shown.
_ALL_MODES_UP_TO = 12
_WORST_MODES = 6


def most_modes_shown(result: Result) -> int | None:
    """Return how many modes a short table shows, or None if it shows them all."""
    return _WORST_MODES if len(result.modes) > _ALL_MODES_UP_TO else None


def overview_tables(result: Result, *, every: bool = False) -> Iterator[Table]:
    """Yield the tables of the terminal and the page. With `every`, no mode is left out, however many there are."""
    most = None if every else most_modes_shown(result)
    modes = [mode for radio_modes in result.by_radio().values() for mode in radio_modes]
    if result.record.measured:
        yield tune_up_table(modes, most)
    for rule in result.rules:
        yield rule_table(result, rule, modes, most)
    for route_id, cases in result.unchosen_routes.items():
        yield route_table(ROUTES[route_id], cases)
    if result.sums:
        yield sums_table(result.sums)
