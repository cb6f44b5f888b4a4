"""The doctor's checks, as they are made."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from labrig.cli.console import print_json, say, wrapped
from labrig.judge.result_json import JSON_FORMAT

if TYPE_CHECKING:
    from labrig.workflows.doctor.check import Check


def show_checks(checks: Iterable["Check"], as_json: bool) -> bool:
    """Prints each check as it is made. Returns whether the bench is ready."""
    done: list[Check] = []
    for check in checks:
        if not as_json:
            if not done or done[-1].subject != check.subject:
                say(check.subject, "bold")
            label, tone = {"ok": ("ok", ""), "warning": ("warning", "doubt"), "fault": ("FAULT", "bad")}[check.status]
            wrapped(f"  {label:<8}{check.message}", tone, " " * 10)
        done.append(check)
    ready = all(check.status != "fault" for check in done)
    if as_json:
        print_json({"format": JSON_FORMAT, "ready": ready, "checks": [check._asdict() for check in done]})
    else:
        say("\nThe bench is ready." if ready else "\nThe bench is NOT READY.", "good" if ready else "bad")
    return ready
