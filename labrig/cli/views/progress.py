"""A run as it goes, on standard error: the current point, the time left, and each failure as it happens."""

import sys
import time
from collections.abc import Sequence
from typing import Self

import typer

from labrig.cli.console import WIDTH, printable, wrapped
from labrig.errors import shortened
from labrig.judge.evaluate import against_tune_up
from labrig.model.plan import Point
from labrig.model.record import Reading, Record
from labrig.workflows.watcher import Watcher

_BAR_WIDTH = 16
_REDRAW_S = 0.05
_MOST_FAILURES_IN_A_LOG = 20


class ProgressBar(Watcher):
    """Prints notices and failures. It also draws a bar, but only on a terminal, where a person is watching."""

    def __init__(self) -> None:
        super().__init__()
        self._is_terminal = sys.stderr.isatty()
        self._is_drawn = False
        self._next_draw_s = 0.0
        self._failures = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._erase()

    def keying(self, point: Point) -> None:
        """Show the point that is about to be keyed."""
        self._draw(point)

    def notice(self, message: str, *, is_warning: bool = False) -> None:
        """Print a notice on a line of its own."""
        self._erase()
        if is_warning:
            wrapped(f"warning: {message}", "doubt", "  ", err=True)
        else:
            wrapped(message, indent="  ", err=True)

    def show(self, record: Record, slots: Sequence[int]) -> None:
        """Print each new reading that failed or is out of range. A replay only moves the bar."""
        for slot in slots:
            point = record.points[slot]
            reading = record.readings[slot]
            if reading is None or record.replay_of is not None:
                self._draw(point)
            else:
                self._show_if_failed(point, reading, is_simulated=record.simulated)

    def _show_if_failed(self, point: Point, reading: Reading, *, is_simulated: bool) -> None:
        status, _ = against_tune_up(reading.power_dbm, point.tune_up)
        if status == "within":
            return
        self._failures += 1
        if not self._is_terminal and self._failures > _MOST_FAILURES_IN_A_LOG:
            return
        label = " (simulated)" if is_simulated else ""
        cause = reading.fault or f"{reading.power_dbm:.2f} dBm{label}, against {point.tune_up}"
        self._erase()
        wrapped(f"{status.upper()}: {point}: {cause}", "bad", "  ", err=True)

    def _draw(self, point: Point) -> None:
        now_s = time.monotonic()
        if not self._is_terminal or now_s < self._next_draw_s:
            return
        filled = _BAR_WIDTH * self.done // max(self.total, 1)
        bar = ("#" * filled).ljust(_BAR_WIDTH, "-")
        line = f"[{bar}] {self.done}/{self.total} {self.time_left}".rstrip() + " "
        line += printable(shortened(point, WIDTH - 2 - len(line)), err=True)
        typer.echo("\r" + line.ljust(WIDTH - 1), err=True, nl=False)
        self._is_drawn = True
        self._next_draw_s = now_s + _REDRAW_S

    def _erase(self) -> None:
        if self._is_drawn:
            blank = " " * (WIDTH - 1)
            typer.echo(f"\r{blank}\r", err=True, nl=False)
        self._is_drawn = False
        self._next_draw_s = 0.0
