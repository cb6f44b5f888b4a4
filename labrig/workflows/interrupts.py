"""Turns every request to stop into KeyboardInterrupt, and holds it back while that would do harm."""

import signal
import sys
import threading
from typing import Any, Self

# These ask a program to stop, so they are taken even from a caller that handles them itself.
_REQUESTS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_HARMLESS = ("SIGCHLD", "SIGCONT", "SIGURG", "SIGWINCH", "SIGINFO")
# No Python code can run after these.
_FATAL = ("SIGKILL", "SIGSTOP", "SIGSEGV", "SIGBUS", "SIGFPE", "SIGILL", "SIGTRAP", "SIGSYS")
# Windows ends a program five seconds after its console window is closed.
_CLOSING_S = 4.5
# The console events from this number up are a closed window, a log-off and a shutdown.
_WINDOW_CLOSED = 2


def _numbers(names: tuple[str, ...]) -> set[int]:
    return {getattr(signal, name) for name in names if hasattr(signal, name)}


def _signals_to_catch() -> list[int]:
    """Return each signal that would end or suspend the program with the DUT still on, Ctrl-Z among them."""
    numbers = []
    for number in signal.valid_signals() - _numbers(_HARMLESS) - _numbers(_FATAL):
        handler = signal.getsignal(number)
        # Under nohup, a closed terminal must not end the sweep.
        is_a_request = number in _numbers(_REQUESTS) and handler != signal.SIG_IGN
        if number == signal.SIGINT or is_a_request or handler == signal.SIG_DFL:
            numbers.append(int(number))
    return numbers


class Interrupts:
    """Makes each signal that would end or suspend the program act as Ctrl-C does, inside a `with` block."""

    def __init__(self) -> None:
        self._is_held = False
        self._was_asked = False
        self._previous: dict[int, Any] = {}
        self._console_handler: Any = None
        self._has_ended = threading.Event()

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in _signals_to_catch():
                self._previous[number] = signal.signal(number, self._handle)
            self._watch_the_window(is_wanted=True)
        return self

    def __exit__(self, *_: object) -> None:
        self._has_ended.set()
        if self._previous:
            self._watch_the_window(is_wanted=False)
        for number, handler in self._previous.items():
            signal.signal(number, handler or signal.SIG_DFL)

    def _watch_the_window(self, *, is_wanted: bool) -> None:
        """Ask Windows to say when the console window is closed, or to stop saying so."""
        if sys.platform == "win32":
            import ctypes

            if is_wanted:
                self._console_handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(self._on_console_event)
            ctypes.windll.kernel32.SetConsoleCtrlHandler(self._console_handler, is_wanted)

    def _on_console_event(self, event: int) -> bool:
        """Interrupt the job, and wait for its end. Windows calls this in another thread, and then ends the program."""
        if event < _WINDOW_CLOSED:
            return False
        signal.raise_signal(signal.SIGINT)
        self._has_ended.wait(_CLOSING_S)
        return True

    def _handle(self, *_: object) -> None:
        self._was_asked = True
        if not self._is_held:
            self.release()

    def hold(self) -> None:
        """Keep any request waiting until `release`."""
        self._is_held = True

    def release(self) -> None:
        """Raise a request that was waiting. After that all are held, so a second Ctrl-C cannot cut the clean-up."""
        self._is_held = self._was_asked
        if self._was_asked:
            raise KeyboardInterrupt
