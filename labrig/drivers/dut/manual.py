"""The operator keys the DUT."""

import sys
from typing import Protocol

from labrig.drivers.dut.control import COMMON_KEYS, Control
from labrig.errors import BenchError
from labrig.files.section import Section
from labrig.model.plan import Point
from labrig.model.units import plain

# Enough for any operator, and an end to a script that answers Enter for ever.
_ATTEMPTS = 10


class Operator(Protocol):
    def tell(self, message: str) -> None: ...

    def ask(self, question: str) -> str:
        """Raises EOFError at the end of input."""


class TerminalOperator:
    def tell(self, message: str) -> None:
        print(message, file=sys.stderr)

    def ask(self, question: str) -> str:
        if sys.stdin and sys.stdin.isatty():
            _discard_type_ahead()
        print(question, end=" ", file=sys.stderr, flush=True)
        line = sys.stdin.readline() if sys.stdin else ""
        if not line:
            print(file=sys.stderr)
            raise EOFError
        return line


def _discard_type_ahead() -> None:
    """A stray Enter would answer the next prompt while the last channel is still keyed."""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        termios.tcflush(sys.stdin, termios.TCIFLUSH)


class Skipped(Exception):
    """The operator passed over this point."""


class Quit(Exception):
    """The operator ended the run."""


class ManualControl(Control):
    attended = True

    def __init__(self, section: Section, operator: Operator) -> None:
        super().__init__(section.allow(*COMMON_KEYS), settle_s=0.0)
        self._operator = operator
        self._maybe_on = False
        self._verb = "measures"

    def may_retry(self, attempt: int, error: BenchError) -> bool:
        self._operator.tell(f"No reading: {error}")
        self._verb = "or r retries"
        return attempt < _ATTEMPTS

    def silence(self, point: Point) -> None:
        """Each prompt asks for one signal and nothing else."""

    def start(self, point: Point) -> None:
        mode, self._maybe_on = point.mode, True
        details = [f"{plain(mode.bandwidth_mhz or 20)} MHz wide"] if mode.kind == "wifi" else []
        details += [f"{name} {value}" for name, value in mode.settings.items()]
        details += [f"{plain(mode.test_duty * 100)} % duty"] if mode.test_duty else []
        self._operator.tell(f"\nKey {', '.join([str(point), *details])}, and nothing else.")
        verb, self._verb = self._verb, "measures"
        while True:
            answer = self._ask(f"Enter {verb}, s skips, q quits:")
            if answer in ("s", "skip"):
                raise Skipped
            if answer in ("", "r", "retry", "y", "yes"):
                return

    def _ask(self, question: str) -> str:
        try:
            answer = self._operator.ask(question).strip().lower()
        except (EOFError, OSError):
            raise Quit("The input ended at a prompt.") from None
        if answer in ("q", "quit"):
            raise Quit
        return answer

    def stop(self, point: Point) -> None:
        """The next prompt, or `close`, tells the operator."""

    def close(self, *, more_follows: bool = False) -> None:
        was_on, self._maybe_on = self._maybe_on, False
        if was_on:
            self._operator.tell("\nSwitch the transmitter off now.")
            if more_follows:  # a meter would add it to the next radio's power
                self._ask("Enter when it is off, q quits:")
