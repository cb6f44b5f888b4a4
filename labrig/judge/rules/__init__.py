"""One module per rule. Each turns an emission into a limit result, with its working."""

from collections.abc import Iterable

from labrig.errors import InputError, quoted, suggestion
from labrig.judge.rules import (
    en62311,
    en62479,
    en300328,
    en301893,
    fcc_1_1307,
    fcc_15_247,
    fcc_15_407,
    fcc_mpe,
    kdb447498_v06,
    rss102_i6,
    rss247,
)
from labrig.judge.rules.base import Rule

RULES: dict[str, Rule] = {
    module.RULE.id: module.RULE
    for module in (
        kdb447498_v06,
        fcc_1_1307,
        fcc_mpe,
        rss102_i6,
        en62479,
        en62311,
        fcc_15_247,
        fcc_15_407,
        rss247,
        en300328,
        en301893,
    )
}


def find_rules(ids: Iterable[str]) -> list[Rule]:
    """Return the rules with these ids, each once. Raises InputError for an unknown id, or for none."""
    wanted = list(dict.fromkeys(str(name).strip().lower() for name in ids))
    for name in wanted:
        if name not in RULES:
            raise InputError(f"there is no rule {quoted(name)}. {suggestion(name, RULES)}")
    if not wanted:
        raise InputError(f"no rule is named. Use one of: {', '.join(RULES)}.")
    return [RULES[name] for name in wanted]
