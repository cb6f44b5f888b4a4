"""Cutting a table of many modes down to the worst few."""

from collections.abc import Callable
from typing import Any

from labrig.judge.judgement import ModeResult


def worst_modes(modes: list[ModeResult], severity: Callable[[ModeResult], Any], most: int | None) -> list[ModeResult]:
    """Return the `most` worst modes, with each radio's together. If `most` is None, return all in their order."""
    if most is None:
        return modes
    worst = sorted(modes, key=severity, reverse=True)[:most]
    radios = [mode.mode.radio for mode in worst]
    return sorted(worst, key=lambda mode: radios.index(mode.mode.radio))


def notes_on_omissions(shown: list[ModeResult], modes: list[ModeResult]) -> list[str]:
    """Return the note that says that a table leaves modes out, if it does."""
    if len(shown) == len(modes):
        return []
    return [f"The worst {len(shown)} of {len(modes)} modes."]
