"""Command templates typed into the DUT's console, over a serial port or a socket."""

import re
import time
from pathlib import Path
from typing import Any, NamedTuple

from labrig.drivers.dut.control import inert, placeholders
from labrig.drivers.dut.port import PortControl
from labrig.errors import InputError, RefusalError, quoted
from labrig.files.section import Section, choice, each, flag, pattern, text
from labrig.files.template import fill
from labrig.model.plan import Point

_NEWLINES = {"lf": "\n", "cr": "\r", "crlf": "\r\n"}
_ANSI_CODE = re.compile(r"\x1b(?:\[[0-?]*[ -/]*[@-~]|[78])")


class Line(NamedTuple):
    send: str
    expect: str | None

    def filled(self, point: Point) -> "Line":
        values = placeholders(point)
        return Line(fill(self.send, values, inert), self.expect and fill(self.expect, values, re.escape))


class ConsoleControl(PortControl):
    def __init__(self, section: Section, kind: str, folder: Path) -> None:
        own_keys = ("setup", "start", "stop", "expect", "errors", "prompt", "echo", "newline")
        super().__init__(section, *own_keys, baud=115_200)
        self._prompt = section.get("prompt", text)
        self._expect = section.get("expect", pattern)
        self._errors = section.each("errors", pattern)
        self._echo = section.get_or("echo", flag, False)
        self._newline = _NEWLINES[section.get_or("newline", choice(_NEWLINES), "lf")]
        self._setup = section.each("setup", self._line)
        self._start = section.require("start", each(self._line), '["tx {channel}"]')
        self._stop = section.require("stop", each(self._line), '["tx off"]')
        if not self._start or not self._stop:
            raise InputError(f"{section.place}: start and stop each need a command. Add one.")
        self._is_set_up = self._is_running = False

    def _line(self, value: Any) -> Line:
        entry = Section(value if isinstance(value, dict) else {"send": value}, "the entry").allow("send", "expect")
        line = Line(entry.require("send", text, '"tx on"'), entry.get("expect", pattern) or self._expect)
        if not line.expect and not self._prompt:
            raise InputError(
                f"nothing would confirm {quoted(line.send)}. Give the console's prompt, or an expect pattern."
            )
        return line

    def check(self, point: Point) -> None:
        super().check(point)
        for line in (*self._setup, *self._start, *self._stop):
            line.filled(point)

    def silence(self, point: Point) -> None:
        after_a_fault = self._port.reopen()
        self._is_set_up = False
        # A DUT that is running late can confirm one stop with the reply to an older one, but not two in a row.
        for _ in range(2 if after_a_fault else 1):
            for line in self._stop:
                # An idle DUT may print no "stopped" line; its prompt, with no error, is then the confirmation.
                expect = line.expect if self._is_running or not self._prompt else None
                self._run(Line(line.send, expect).filled(point), afresh=True)
            self._is_running = False

    def start(self, point: Point) -> None:
        for line in self._start if self._is_set_up else (*self._setup, *self._start):
            self._run(line.filled(point))
        self._is_set_up = self._is_running = True

    def stop(self, point: Point) -> None:
        for line in self._stop:
            self._run(line.filled(point))
        self._is_running = False

    def _run(self, line: Line, *, afresh: bool = False) -> None:
        port = self._port
        unasked = _printable(port.pending())
        if not afresh:
            self._require_no_error(unasked, "the command before")
        port.write((line.send + self._newline).encode())
        deadline, received = time.monotonic() + port.timeout_s, b""
        while True:
            received += port.read_some(
                deadline, f"'{line.send}'" + (f" (it said {received[-80:]!r})" if received else "")
            )
            output = _printable(received)
            echo = re.search(rf"(?:^|\s|{re.escape(self._prompt or ' ')}){re.escape(line.send)} *\n", output)
            if self._echo and not echo:
                continue  # whatever comes before the echo belongs to an earlier command
            output = output[echo.end() :] if echo and (self._echo or "\n" not in output[: echo.start()]) else output
            whole_lines = output[: output.rfind("\n") + 1]
            self._require_no_error(whole_lines, f"'{line.send}'")
            prompted = not self._prompt or self._prompt in output
            if prompted and (not line.expect or re.search(line.expect, whole_lines, re.MULTILINE)):
                self._require_no_error(output, f"'{line.send}'")
                return

    def _require_no_error(self, output: str, sent: str) -> None:
        for row in output.splitlines():
            if any(re.search(error, row) for error in self._errors):
                raise RefusalError(f"the DUT at {self._port.address} refused {sent}: {row.strip()[:200]}")


def _printable(data: bytes) -> str:
    return _ANSI_CODE.sub("", data.decode(errors="replace")).replace("\r\n", "\n").replace("\r", "\n")
