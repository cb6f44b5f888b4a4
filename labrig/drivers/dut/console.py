"""Keys the DUT by typing commands into its console, over a serial port or a socket."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Literal

from labrig.drivers.dut.console_lines import lines_for
from labrig.drivers.dut.console_output import Output, complete_rows, first_unexplained_row, printable, split_at_echo
from labrig.drivers.dut.control import Commands, PortControl
from labrig.drivers.link import Connector
from labrig.errors import LinkError, RefusalError, UnaskedError
from labrig.model.keying import Keying, Line
from labrig.model.plan import Point

# A line editor that takes labrig for a terminal asks where the cursor is, and swallows all input until it is told.
_CURSOR_QUERY = b"\x1b[6n"
_CURSOR_POSITION = b"\x1b[24;80R"
# A restart in the middle of a reply does not come as unasked text, so only the words of its banner show it.
_BANNER = re.compile(
    r"\bBooting\b|^rst:0x|^ESP-ROM|^U-Boot|Guru Meditation|Brownout detector|RF certification test", re.MULTILINE
)
_BANNER_WAIT_S = 0.2


class ConsoleControl(PortControl):
    """Types the bench file's setup, start and stop lines, and waits for the console to confirm each."""

    def __init__(self, keying: Keying, connector: Connector) -> None:
        super().__init__(keying, connector)
        assert keying.console
        self._console = keying.console
        self._error_patterns = [re.compile(error) for error in keying.console.errors]
        self._last_setup: Sequence[Line] | None = None
        self._last_checked: tuple[object, ...] = ()
        # Only an idle DUT need not say that it has stopped.
        self._state: Literal["idle", "running", "stopping"] = "idle"
        self._was_just_quiet = False  # If so, the next command need not look for unasked text again.
        self._unasked_text = ""  # This holds what arrived outside any reply, until it is examined.
        self._reported_dbm: float | None = None

    def check(self, point: Point) -> None:
        """Raise InputError if a line cannot be filled in for this point."""
        super().check(point)
        # The lines for a mode's channels differ only in digits, so one channel stands for all.
        kind_of_point = (point.mode, point.antenna, point.channel is None)
        if kind_of_point != self._last_checked:
            lines_for((*self._console.setup, *self._console.start, *self._console.stop), point)
            self._last_checked = kind_of_point

    def commands(self, point: Point) -> Commands:
        """Return the setup and start lines for a point."""
        lines = lines_for((*self._console.setup, *self._console.start), point)
        return tuple(line.send for line in lines)

    def silence(self, point: Point) -> None:
        """Connect afresh and send the stop lines. The next start sends the setup lines again."""
        self._wait_for_a_banner()
        is_after_a_fault = self._link.open()
        self._last_setup = None
        if self._state == "running":
            self._unasked_text += printable(self._link.drained)
            with suppress(UnaskedError):  # Here a restart only means that the DUT is now idle.
                self._require_no_restart(listen=False)
        self._was_just_quiet = False
        # A DUT that is running late can confirm one stop with the reply to an older one, but not two in a row.
        stops = 2 if is_after_a_fault else 1
        for _ in range(stops):
            try:
                self._send_stop_lines(point)
            except LinkError as error:
                if is_after_a_fault and self._state != "idle":
                    raise
                raise LinkError(f"{error} If a terminal program last used it, reset the board.") from None
        self._unasked_text = ""

    def start(self, point: Point) -> float | None:
        """Send the setup lines if they are needed, then the start lines. Return any power that the DUT reports."""
        setup = lines_for(self._console.setup, point)
        self._reported_dbm = None
        # A restart between two points loses the setup, and one mode's values must not stay for the next mode.
        may_have_restarted = bool(self._unexplained())
        if may_have_restarted or setup != self._last_setup:
            self._last_setup = None
            for line in setup:
                self._exchange(line)
            self._last_setup = setup
            self._unasked_text = ""
        for line in lines_for(self._console.start, point):
            self._exchange(line)
        self._state = "running"
        return self._reported_dbm

    def stop(self, point: Point) -> None:
        """Send the stop lines. Raise UnaskedError if the DUT may have restarted since the start."""
        self._require_no_restart()
        self._send_stop_lines(point)
        self._require_no_restart(listen=False)

    def _wait_for_a_banner(self) -> None:
        """Collect a restart's banner that may be on its way, because a new connection would lose it.

        This matters where a stop line expects a reply, which a DUT that has restarted does not give.
        """
        if self._state == "running" and any(line.expect for line in self._console.stop):
            with suppress(LinkError), self._link.within(_BANNER_WAIT_S):
                self._unasked_text += printable(self._link.drain(_BANNER_WAIT_S))

    def _send_stop_lines(self, point: Point) -> None:
        was_idle = self._state == "idle"
        if not was_idle:
            self._state = "stopping"
        # An idle DUT may not print that it has stopped. Its prompt, with no error, is then the confirmation.
        is_prompt_enough = was_idle and bool(self._console.prompt)
        try:
            for line in lines_for(self._console.stop, point):
                to_send = Line(line.send, expect=None) if is_prompt_enough else line
                self._exchange(to_send, ignore_after_reply=True)
        except LinkError:
            if not was_idle:  # A banner can take longer to arrive than a reading takes.
                self._require_no_restart(listen=False)
            raise
        self._state = "idle"

    def _require_no_restart(self, *, listen: bool = True) -> None:
        row = self._unexplained(listen=listen)
        if row:
            self._state = "idle"
            raise self._unasked_error(row)

    def _unexplained(self, *, listen: bool = True) -> str:
        """Take the text that came unasked, and return its first row that is not known to be harmless.

        Args:
            listen: Whether to read what is waiting on the link, as well as the text that is collected already.
        """
        text = self._unasked_text
        if listen:
            text += self._read_pending()
        self._unasked_text = ""
        self._was_just_quiet = listen and not text
        return first_unexplained_row(text, self._console, self.keying.harmless)

    def _read_pending(self) -> str:
        data = self._link.pending()
        if not data:
            return ""
        for _ in range(data.count(_CURSOR_QUERY)):
            self._link.answer(_CURSOR_POSITION)
        return printable(data)

    def _exchange(self, line: Line, *, ignore_after_reply: bool = False) -> None:
        """Send a line and wait for its complete reply. Any text around the reply is kept as unasked text."""
        link = self._link
        if not self._was_just_quiet:
            self._unasked_text += self._read_pending()
        self._was_just_quiet = False
        link.send((line.send + self._console.newline).encode(), line.send)
        output = Output("", "", has_begun=False)
        reply_end = None
        queries_answered = 0
        try:
            while reply_end is None:
                received = link.read_more()
                while queries_answered < received.count(_CURSOR_QUERY):
                    link.answer(_CURSOR_POSITION)
                    queries_answered += 1
                output = split_at_echo(printable(received), line.send, self._console)
                if output.has_begun:
                    reply_end = self._end_of_reply(output.reply, line)
        finally:
            self._unasked_text += output.before_echo
            banner = _BANNER.search(output.reply[:reply_end])
            if banner:
                self._unasked_text += f"\n{banner[0]}\n"
        link.take()
        if not ignore_after_reply:
            self._unasked_text += output.reply[reply_end:]

    def _end_of_reply(self, reply: str, line: Line) -> int | None:
        """Return where a reply ends, or None if more must come. Raise RefusalError if it holds an error."""
        prompt = self._console.prompt or ""
        rows = complete_rows(reply)
        confirmation = re.search(line.expect, rows, re.MULTILINE) if line.expect else None
        awaits_confirmation = bool(line.expect) and not confirmation
        if prompt not in reply or awaits_confirmation:
            self._require_no_error(rows, line)
            return None
        self._require_no_error(reply, line)
        prompt_end = reply.find(prompt) + len(prompt)
        if not confirmation:
            return prompt_end
        self._note_reported_power(confirmation)
        last_matched = max(confirmation.end() - 1, 0)
        confirmation_end = reply.find("\n", last_matched) + 1
        return max(prompt_end, confirmation_end)

    def _note_reported_power(self, confirmation: re.Match[str]) -> None:
        reported = confirmation.groupdict().get("power")
        if reported:
            with suppress(ValueError):
                self._reported_dbm = float(reported)

    def _require_no_error(self, text: str, line: Line) -> None:
        for pattern in self._error_patterns:
            row = next(filter(pattern.search, text.splitlines()), None)
            if row:
                raise RefusalError(f"{self._link.name} refused '{line.send}': {row.strip()[:200]}")
