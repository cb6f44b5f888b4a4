"""The doctor's checks, as they are made."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from labrig.cli.console import print_json, say, wrapped
from labrig.judge.result_json import JSON_FORMAT

if TYPE_CHECKING:
    from labrig.workflows.doctor.check import Check

_WORDS_AND_TONES = {"ok": ("ok", ""), "warning": ("warning", "doubt"), "fault": ("FAULT", "bad")}


def show_checks(checks: Iterable["Check"], as_json: bool) -> bool:
    """Print each check as it is made. Return whether the bench is ready."""
    done: list[Check] = []
    for check in checks:
        if not as_json:
            _show_check(check, is_new_subject=not done or done[-1].subject != check.subject)
        done.append(check)
    is_ready = all(check.status != "fault" for check in done)
    if as_json:
        print_json({"format": JSON_FORMAT, "ready": is_ready, "checks": [check._asdict() for check in done]})
    elif is_ready:
        say("\nThe bench is ready.", "good")
    else:
        say("\nThe bench is NOT READY.", "bad")
    return is_ready


def _show_check(check: "Check", *, is_new_subject: bool) -> None:
    if is_new_subject:
        say(check.subject, "bold")
    word, tone = _WORDS_AND_TONES[check.status]
    wrapped(f"  {word:<8}{check.message}", tone, indent=" " * 10)
