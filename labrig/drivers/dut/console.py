"""Command templates typed into the DUT's console, over a serial port or a socket."""

import re

from labrig.drivers.dut.control import PortControl, placeholders
from labrig.drivers.link import Connector
from labrig.errors import RefusalError
from labrig.model.keying import Keying, Line
from labrig.model.plan import Point
from labrig.model.template import fill, inert

_ANSI_CODE = re.compile(r"\x1b(?:\[[0-?]*[ -/]*[@-~]|[78])")


def _filled(line: Line, point: Point) -> Line:
    values = placeholders(point)
    return Line(fill(line.send, values, inert), line.expect and fill(line.expect, values, re.escape))


class ConsoleControl(PortControl):
    def __init__(self, keying: Keying, connector: Connector) -> None:
        super().__init__(keying, connector)
        assert keying.console
        self._console = keying.console
        self._is_set_up = self._is_running = False

    def check(self, point: Point) -> None:
        super().check(point)
        for line in (*self._console.setup, *self._console.start, *self._console.stop):
            _filled(line, point)

    def silence(self, point: Point) -> None:
        after_a_fault = self._link.open()
        self._is_set_up = False
        # A DUT that is running late can confirm one stop with the reply to an older one, but not two in a row.
        for _ in range(2 if after_a_fault else 1):
            for line in self._console.stop:
                # An idle DUT may print no "stopped" line; its prompt, with no error, is then the confirmation.
                expect = line.expect if self._is_running or not self._console.prompt else None
                self._run(_filled(Line(line.send, expect), point), afresh=True)
            self._is_running = False

    def start(self, point: Point) -> None:
        for line in (*(() if self._is_set_up else self._console.setup), *self._console.start):
            self._run(_filled(line, point))
        self._is_set_up = self._is_running = True

    def stop(self, point: Point) -> None:
        for line in self._console.stop:
            self._run(_filled(line, point))
        self._is_running = False

    def _run(self, line: Line, *, afresh: bool = False) -> None:
        link, console = self._link, self._console
        unasked = _printable(link.pending())
        if not afresh:
            self._require_no_error(unasked, "the command before")
        link.send((line.send + console.newline).encode(), line.send)
        while True:
            output = _printable(link.read_more())
            echo = re.search(rf"(?:^|\s|{re.escape(console.prompt or ' ')}){re.escape(line.send)} *\n", output)
            if console.echo and not echo:
                continue  # whatever comes before the echo belongs to an earlier command
            output = output[echo.end() :] if echo and (console.echo or "\n" not in output[: echo.start()]) else output
            whole_lines = output[: output.rfind("\n") + 1]
            self._require_no_error(whole_lines, f"'{line.send}'")
            prompted = not console.prompt or console.prompt in output
            if prompted and (not line.expect or re.search(line.expect, whole_lines, re.MULTILINE)):
                self._require_no_error(output, f"'{line.send}'")
                link.take()
                return

    def _require_no_error(self, output: str, sent: str) -> None:
        for row in output.splitlines():
            if any(re.search(error, row) for error in self._console.errors):
                raise RefusalError(f"{self._link.name} refused {sent}: {row.strip()[:200]}")


def _printable(data: bytes) -> str:
    return _ANSI_CODE.sub("", data.decode(errors="replace")).replace("\r\n", "\n").replace("\r", "\n")
