"""Command templates typed into the DUT's console, over a serial port or a socket."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Literal

from labrig.drivers.dut.control import Commands, PortControl, placeholders
from labrig.drivers.link import Connector
from labrig.errors import InputError, LinkError, RefusalError, UnaskedError, quoted
from labrig.model.keying import Keying, Line
from labrig.model.plan import Point
from labrig.model.template import fill, inert

_ANSI_CODE = re.compile(r"\x1b(?:\[[0-?]*[ -/]*[@-~]\0?|[78])")
# A line editor that takes this for a terminal asks where the cursor is, and swallows all it hears until told.
_WHERE_IS_THE_CURSOR, _THE_CURSOR = b"\x1b[6n", b"\x1b[24;80R"
# A restart in the middle of a reply is not unasked text, and shows only by its words.
_BANNER = re.compile(
    r"\bBooting\b|^rst:0x|^ESP-ROM|^U-Boot|Guru Meditation|Brownout detector|RF certification test", re.M
)
_BANNER_S = 0.2
# Leading zeros may be a bit pattern, which is text.
_NUMBER = re.compile(r"[-+]?(?:0|[1-9]\d*)(?:\.\d+)?")
_LIKE_A_PROMPT = re.compile(r".{0,40}[>#$:%]")


def _filled(lines: Sequence[Line], point: Point) -> Sequence[Line]:
    """Return the lines that apply to a point, with their placeholders filled in."""
    if not any(line.when or "{" in line.send or "}" in line.send or line.expect for line in lines):
        return lines
    values = placeholders(point)
    filled = []
    for line in lines:
        if not line.when or _applies(line, values):
            expect = line.expect and fill(line.expect, values, re.escape)
            filled.append(Line(fill(line.send, values, inert), expect))
    return filled


def _applies(line: Line, values: Mapping[str, object]) -> bool:
    """Say whether every condition in a line's `when` holds."""
    for name in line.when:
        if name not in values:
            raise InputError(f"{quoted(line.send)} depends on {quoted(name)}. Add that to the mode's settings.")
    return all(_comparable(values[name]) in map(_comparable, allowed) for name, allowed in line.when.items())


def _comparable(value: object) -> float | str:
    """Return a number as a number, so that 40, 40.0 and "40" are all the same."""
    text = str(value)
    return float(text) if _NUMBER.fullmatch(text) else text


class ConsoleControl(PortControl):
    def __init__(self, keying: Keying, connector: Connector) -> None:
        super().__init__(keying, connector)
        assert keying.console
        self._console = keying.console
        self._set_up_as: Sequence[Line] | None = None
        self._errors = [re.compile(error) for error in keying.console.errors]
        self._checked: tuple[object, ...] = ()
        self._state: Literal["idle", "running", "stopping"] = "idle"  # only an idle DUT need not say that it stopped
        self._has_just_listened = False
        self._aside = ""  # what came that was no part of a reply
        self._power_dbm: float | None = None

    def check(self, point: Point) -> None:
        super().check(point)
        alike = point.mode, point.antenna, point.channel is None  # channels differ only in digits
        if alike != self._checked:
            _filled((*self._console.setup, *self._console.start, *self._console.stop), point)
            self._checked = alike

    def commands(self, point: Point) -> Commands:
        return tuple(line.send for line in _filled((*self._console.setup, *self._console.start), point))

    def silence(self, point: Point) -> None:
        # After a restart it has no "stopped" to say. Its banner may be on its way, and a new connection would lose it.
        if self._state == "running" and any(line.expect for line in self._console.stop):
            with suppress(LinkError), self._link.within(_BANNER_S):
                self._aside += _printable(self._link.drain(_BANNER_S))
        after_a_fault, self._set_up_as = self._link.open(), None
        if self._state == "running":
            self._aside += _printable(self._link.drained)
            with suppress(UnaskedError):
                self._require_no_restart(wholly=False)
        self._has_just_listened = False
        # A DUT that is running late can confirm one stop with the reply to an older one, but not two in a row.
        for _ in range(2 if after_a_fault else 1):
            try:
                self._stop(point)
            except LinkError as error:
                if after_a_fault and self._state != "idle":
                    raise
                raise LinkError(f"{error} If a terminal program last used it, reset the board.") from None
        self._aside = ""

    def start(self, point: Point) -> float | None:
        setup, self._power_dbm = _filled(self._console.setup, point), None
        # A restart between two points loses the set-up, and one mode's values must not stay for the next.
        if self._unexplained() or setup != self._set_up_as:
            self._set_up_as = None
            for line in setup:
                self._run(line)
            self._set_up_as, self._aside = setup, ""
        for line in _filled(self._console.start, point):
            self._run(line)
        self._state = "running"
        return self._power_dbm

    def stop(self, point: Point) -> None:
        self._require_no_restart()
        self._stop(point)
        self._require_no_restart(wholly=False)

    def _stop(self, point: Point) -> None:
        is_idle = self._state == "idle"
        self._state = "idle" if is_idle else "stopping"
        try:
            for line in _filled(self._console.stop, point):
                # An idle DUT may print no "stopped" line; its prompt, with no error, is then the confirmation.
                self._run(Line(line.send, None) if is_idle and self._console.prompt else line, is_last=True)
        except LinkError:
            if not is_idle:  # a banner can take longer to come than a reading does
                self._require_no_restart(wholly=False)
            raise
        self._state = "idle"

    def _require_no_restart(self, *, wholly: bool = True) -> None:
        if stray := self._unexplained(wholly=wholly):
            self._state = "idle"
            raise self._unasked(stray)

    def _unexplained(self, *, wholly: bool = True) -> str:
        """The first line that came unasked and is not known to be harmless."""
        text, self._aside = self._aside + (self._pending() if wholly else ""), ""
        self._has_just_listened = wholly and not text
        if not text or text.isspace():
            return ""
        prompt, rows = self._console.prompt, [row.strip() for row in text.split("\n")]
        if prompt is None:  # it has one all the same
            rows = [row for row in rows if not _LIKE_A_PROMPT.fullmatch(row)]
        said = [row for row in (row.replace(prompt or "", "").strip() for row in rows) if row]
        if prompt and not said and self._console.newline != "\r\n":  # which some shells take for two lines
            return prompt
        return next((row for row in said if not any(re.search(known, row) for known in self.keying.harmless)), "")

    def _pending(self) -> str:
        if not (data := self._link.pending()):
            return ""
        for _ in range(data.count(_WHERE_IS_THE_CURSOR)):
            self._link.answer(_THE_CURSOR)
        return _printable(data)

    def _run(self, line: Line, *, is_last: bool = False) -> None:
        link, console, answered = self._link, self._console, 0
        self._aside += "" if self._has_just_listened else self._pending()
        self._has_just_listened = False
        link.send((line.send + console.newline).encode(), line.send)
        before, reply, end = "", "", None
        try:
            while end is None:
                received = link.read_more()
                while answered < received.count(_WHERE_IS_THE_CURSOR):
                    link.answer(_THE_CURSOR)
                    answered += 1
                before, reply, has_begun = self._around_the_echo(_printable(received), line.send)
                end = self._end_of(reply, line) if has_begun else None
        finally:
            banner = _BANNER.search(reply[:end])
            self._aside += before + (f"\n{banner[0]}\n" if banner else "")
        link.take()
        self._aside += "" if is_last else reply[end:]

    def _around_the_echo(self, output: str, sent: str) -> tuple[str, str, bool]:
        """What came before the echo, and so is not this command's; the rest; and whether that is its reply."""
        console = self._console
        start = output.find(sent)
        while start >= 0:
            head, (rest, newline, reply) = output[:start], output[start + len(sent) :].partition("\n")
            stands_alone = not head or head[-1].isspace() or head.endswith(console.prompt or " ")
            if stands_alone and newline and not rest.strip(" ") and (console.echo or "\n" not in head[:-1]):
                return head[: head.rfind("\n") + 1], reply, True  # a line editor redraws the echo's own line
            start = output.find(sent, start + 1)
        return "", output, not console.echo

    def _end_of(self, reply: str, line: Line) -> int | None:
        """Where the reply ends, once it is whole."""
        prompt, whole_lines = self._console.prompt or "", reply[: reply.rfind("\n") + 1]
        expected = re.search(line.expect, whole_lines, re.MULTILINE) if line.expect else None
        is_whole = prompt in reply and (expected or not line.expect)
        self._require_no_error(reply if is_whole else whole_lines, line)
        if not is_whole:
            return None
        if not expected:
            return reply.find(prompt) + len(prompt)
        if reported := expected.groupdict().get("power"):
            with suppress(ValueError):
                self._power_dbm = float(reported)
        return max(reply.find(prompt) + len(prompt), reply.find("\n", max(expected.end() - 1, 0)) + 1)

    def _require_no_error(self, output: str, line: Line) -> None:
        for error in self._errors:
            if row := next(filter(error.search, output.splitlines()), None):
                raise RefusalError(f"{self._link.name} refused '{line.send}': {row.strip()[:200]}")


def _printable(data: bytes) -> str:
    return _ANSI_CODE.sub("", data.decode(errors="replace")).replace("\r\n", "\n").replace("\r", "\n")
