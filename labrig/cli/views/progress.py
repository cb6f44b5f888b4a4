"""A run as it goes, on standard error: the point in hand, the time left, and each failure as it happens."""

import sys
import time
from collections.abc import Sequence
from typing import Self

import typer

from labrig.cli.console import WIDTH, printable, wrapped
from labrig.errors import shortened
from labrig.judge.evaluate import against_tune_up
from labrig.model.plan import Point
from labrig.model.record import Record
from labrig.workflows.watcher import Watcher

_BAR, _MOST_FAILURES = 16, 20


class ProgressBar(Watcher):
    """The bar is drawn only where a person is watching."""

    def __init__(self) -> None:
        super().__init__()
        self._watched, self._next_draw, self._failures = sys.stderr.isatty(), 0.0, 0
        self._is_drawn = False

    def keying(self, point: Point) -> None:
        self._draw(point)

    def notice(self, message: str, *, is_warning: bool = False) -> None:
        self._erase()
        if is_warning:
            wrapped(f"warning: {message}", "doubt", "  ", err=True)
        else:
            wrapped(message, indent="  ", err=True)

    def show(self, record: Record, slots: Sequence[int]) -> None:
        for slot in slots:
            point, reading = record.points[slot], record.readings[slot]
            if reading is None or record.replay_of is not None:
                self._draw(point)
                continue
            status = against_tune_up(reading.power_dbm, point.tune_up)[0]
            self._failures += status != "within"
            if status != "within" and (self._watched or self._failures <= _MOST_FAILURES):
                self._erase()
                what = (
                    reading.fault
                    or f"{reading.power_dbm:.2f} dBm{' (simulated)' * record.simulated}, against {point.tune_up}"
                )
                wrapped(f"{status.upper()}: {point}: {what}", "bad", "  ", err=True)

    def _draw(self, in_hand: object) -> None:
        if self._watched and (now := time.monotonic()) >= self._next_draw:
            bar = "#" * (_BAR * self.done // max(self.total, 1))
            line = f"[{bar:-<{_BAR}}] {self.done}/{self.total} {self.time_left}".rstrip() + " "
            line += printable(shortened(in_hand, WIDTH - 2 - len(line)), err=True)
            typer.echo(f"\r{line:<{WIDTH - 1}}", err=True, nl=False)
            self._next_draw, self._is_drawn = now + 0.05, True

    def _erase(self) -> None:
        if self._is_drawn:
            typer.echo(f"\r{'':<{WIDTH - 1}}\r", err=True, nl=False)
        self._is_drawn, self._next_draw = False, 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._erase()
