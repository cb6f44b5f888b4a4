"""What ends a judgement on the terminal: the findings, the scope and the verdict."""

from collections import Counter
from collections.abc import Sequence

from labrig.cli.console import say, wrapped
from labrig.judge.scope import Scope
from labrig.model.record import Finding
from labrig.reports.formatting import VERDICT_TONES, counted

# A person reads this many findings of one kind.
_MOST_OF_A_KIND = 5
# Each rank of finding has a word and a tone. They are printed in this order.
_RANKS = {
    "note": ("note", ""),
    "warning": ("warning", "doubt"),
    "assumption": ("ASSUMED", "doubt"),
    "error": ("ERROR", "bad"),
}


def show_findings(findings: Sequence[Finding], *, every: bool = True) -> int:
    """Print the findings, with the gravest last, next to the verdict. Return how many were left out.

    Without `every`, only the first few of each kind are printed.
    """
    messages_by_kind: dict[tuple[str, str], list[str]] = {}
    for finding in sorted(findings, key=lambda finding: list(_RANKS).index(_rank(finding))):
        messages_by_kind.setdefault((_rank(finding), finding.code), []).append(finding.message)
    if findings:
        say()
    left_out = 0
    for (rank, code), messages in messages_by_kind.items():
        surplus = len(messages) - _MOST_OF_A_KIND
        if not every and surplus > 1:
            messages = [*messages[:_MOST_OF_A_KIND], f"And {surplus} more of this kind ({code})."]
            left_out += surplus
        word, tone = _RANKS[rank]
        for message in messages:
            wrapped(f"{word}: {message}", tone, "  ")
    return left_out


def show_scope(scope: Scope) -> None:
    """Print what the verdict covers, and what it does not."""
    if scope.sentences():
        say()
    for sentence in scope.sentences():
        wrapped(sentence, indent="  ")


def show_verdict(verdict: str, labels: Sequence[str], findings: Sequence[Finding]) -> None:
    """Print the verdict, with its labels and the count of its errors, assumptions and warnings."""
    counts = Counter(map(_rank, findings))
    remarks = list(labels)
    remarks += [counted(counts[rank], rank) for rank in ("error", "assumption", "warning") if counts[rank]]
    line = f"Verdict: {verdict.upper()}"
    if remarks:
        line += f" ({', '.join(remarks)})"
    wrapped(line, VERDICT_TONES[verdict])


def _rank(finding: Finding) -> str:
    return "assumption" if finding.is_assumption else finding.severity
