"""The person at the bench."""

import sys
from typing import Protocol


class Operator(Protocol):
    def tell(self, message: str) -> None: ...

    def ask(self, question: str, *, may_skip: bool = False) -> str:
        """Raises EOFError at the end of input."""


class TerminalOperator:
    def tell(self, message: str) -> None:
        print(message, file=sys.stderr)

    def ask(self, question: str, *, may_skip: bool = False) -> str:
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


def confirm(operator: Operator, question: str, *, may_skip: bool = False) -> None:
    """Returns once the operator says to go on."""
    while True:
        try:
            answer = operator.ask(question, may_skip=may_skip).strip().lower()
        except (EOFError, OSError):
            raise Quit("The input ended at a prompt.") from None
        if answer in ("q", "quit"):
            raise Quit
        if may_skip and answer in ("s", "skip"):
            raise Skipped
        if answer in ("", "r", "retry", "y", "yes"):
            return
