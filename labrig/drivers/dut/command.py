"""Local programs key the DUT. Each template is split into arguments first and filled in afterwards."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from labrig.drivers.dut.control import COMMON_KEYS, Control, inert, placeholders
from labrig.errors import InputError, LinkError, RefusalError, quoted
from labrig.files.bench_file import TIMEOUT
from labrig.files.section import Section, each, pattern, quantity, text
from labrig.files.template import fill
from labrig.model.plan import Point

# These hand their arguments to a shell, on this machine or on the DUT.
_REPARSING = re.compile(r"(?:ssh|adb|plink|cmd|powershell|pwsh)(?:\.exe)?|.*\.(?:bat|cmd)", re.IGNORECASE)
_SHELL = re.compile(r"(?:ba|da|z)?sh(?:\.exe)?")


class CommandControl(Control):
    def __init__(self, section: Section, kind: str, folder: Path) -> None:
        super().__init__(section.allow(*COMMON_KEYS, "setup", "start", "stop", "errors", "timeout"))
        self._folder = folder.resolve()
        self._timeout_s = section.get_or("timeout", quantity(TIMEOUT), 10.0)
        self._errors = section.each("errors", pattern)
        self._setup = section.each("setup", _split)
        self._start = section.require("start", each(_split), '["mytool tx {frequency_mhz}"]')
        self._stop = section.require("stop", each(_split), '["mytool stop"]')
        if not self._start or not self._stop:
            raise InputError(f"{section.place}: start and stop each need a command. Add one.")
        self._programs: dict[str, str] = {}
        self._is_set_up = False

    def check(self, point: Point) -> None:
        super().check(point)
        for template in (*self._setup, *self._start, *self._stop):
            self._arguments(template, point)

    def silence(self, point: Point) -> None:
        self._is_set_up = False
        self.stop(point)

    def start(self, point: Point) -> None:
        for template in self._start if self._is_set_up else (*self._setup, *self._start):
            self._run(self._arguments(template, point))
        self._is_set_up = True

    def stop(self, point: Point) -> None:
        for template in self._stop:
            self._run(self._arguments(template, point))

    def probe(self) -> str:
        programs = dict.fromkeys(self._program(template[0]) for template in (*self._setup, *self._start, *self._stop))
        return f"Found {', '.join(programs)}."

    def _program(self, name: str) -> str:
        if name not in self._programs:
            # Split, because Windows tries its .exe and .bat endings only for a bare name on a search path.
            beside, is_bare = self._folder / name, Path(name).name == name
            found = shutil.which(beside.name, path=beside.parent) or (is_bare and shutil.which(name))
            if not found:
                raise InputError(
                    f"the program {quoted(name)} is neither beside the bench file nor on PATH. Give its path."
                )
            self._programs[name] = str(Path(found).absolute())
        return self._programs[name]

    def _arguments(self, template: list[str], point: Point) -> list[str]:
        program, arguments, values = self._program(template[0]), template[1:], placeholders(point)
        reparsed = _REPARSING.fullmatch(Path(program).name) or (
            _SHELL.fullmatch(Path(program).name) and "-c" in arguments
        )
        return [program, *(fill(argument, values, inert if reparsed else str) for argument in arguments)]

    def _run(self, arguments: list[str]) -> None:
        shown = shlex.join([Path(arguments[0]).name, *arguments[1:]])
        # A file, not a pipe: a program may leave a transmitter running that would hold a pipe open.
        with _scratch_file() as capture:
            try:
                code = _wait(self._launch(arguments, capture), self._timeout_s)
            except OSError as error:
                raise LinkError(f"'{shown}' does not start ({error.strerror}).") from None
            capture.seek(max(capture.seek(0, os.SEEK_END) - 65_536, 0))
            output = capture.read().decode(errors="replace").strip()
        said = f" Its output: {output[-500:]}" if output else ""
        if code is None:
            raise LinkError(f"'{shown}' did not end within its timeout of {self._timeout_s:g} s.{said}")
        if code or any(re.search(error, output, re.MULTILINE) for error in self._errors):
            raise RefusalError(f"'{shown}' failed (exit code {code}).{said}")

    def _launch(self, arguments: list[str], capture: Any) -> "subprocess.Popen[bytes]":
        # In a group of its own, so that Ctrl-C cannot kill the program that stops the transmitter.
        return subprocess.Popen(
            arguments,
            cwd=self._folder,
            stdin=subprocess.DEVNULL,
            stdout=capture,
            stderr=capture,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )


def _scratch_file() -> IO[bytes]:
    try:
        return tempfile.TemporaryFile()
    except OSError:  # a full disk must not keep the stop command from running
        return Path(os.devnull).open("r+b")


def _wait(process: "subprocess.Popen[bytes]", timeout_s: float) -> int | None:
    try:
        return process.wait(timeout_s)
    except subprocess.TimeoutExpired:
        return None
    finally:
        if process.returncode is None:  # it must not key the DUT after the stop
            with suppress(OSError):
                if sys.platform == "win32":
                    subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True, check=False)
                else:
                    os.killpg(process.pid, signal.SIGKILL)
            process.kill()
            process.wait()


def _split(value: Any) -> list[str]:
    if isinstance(value, list) and value:
        return [str(argument) for argument in value]
    lexer = shlex.shlex(text(value), posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", ""  # a backslash is a Windows path's
    try:
        arguments = list(lexer)
    except ValueError:
        raise InputError(f"{quoted(value)} has a quotation mark that is not closed. Close it.") from None
    if operators := {"|", "&&", "||", ";", ">", ">>", "<", "&"} & set(value.split()) & set(arguments):
        raise InputError(
            f"{quoted(value)} uses '{operators.pop()}', but no shell runs it. List each command, or use a script."
        )
    return arguments
