"""Speaks with the person at the bench."""

import sys
from typing import Protocol


class Operator(Protocol):
    """The person at the bench, at a terminal or on the page."""

    def tell(self, message: str) -> None:
        """Show a message."""

    def ask(self, question: str, *, may_skip: bool = False) -> str:
        """Show a question, and return the answer. Raise EOFError at the end of input.

        `may_skip` says that "skip" is one of the answers.
        """


class TerminalOperator:
    """The operator at a terminal. Prompts go to standard error, so that standard output holds only the result."""

    def tell(self, message: str) -> None:
        """Print a message."""
        print(message, file=sys.stderr)

    def ask(self, question: str, *, may_skip: bool = False) -> str:
        """Print a question, and return the next line that is typed. Raise EOFError at the end of input."""
        if sys.stdin and sys.stdin.isatty():
            _discard_type_ahead()
        print(question, end=" ", file=sys.stderr, flush=True)
        line = sys.stdin.readline() if sys.stdin else ""
        if not line:
            print(file=sys.stderr)
            raise EOFError
        return line


def _discard_type_ahead() -> None:
    """Throw away what was typed early. A stray Enter would answer a prompt while the last channel is still keyed."""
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
    """Ask until the operator says to go on.

    Raises:
        Quit: The operator quit, or the input ended.
        Skipped: The operator skipped this point, which `may_skip` allows.
    """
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
