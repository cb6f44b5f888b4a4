"""Runs local programs. A template is split into arguments first and filled in afterwards, so no shell reads it."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO

from labrig.drivers.clock import steps
from labrig.errors import InputError, LinkError, RefusalError, quoted
from labrig.model.device import Setting
from labrig.model.keying import Arguments, Programs
from labrig.model.template import fill, require_shell_safe

# These hand their arguments to a shell, on this machine or on the DUT.
_REPARSING = re.compile(r"(?:ssh|adb|plink|cmd|powershell|pwsh)(?:\.exe)?|.*\.(?:bat|cmd)", re.IGNORECASE)
_SHELL = re.compile(r"(?:ba|da|z)?sh(?:\.exe)?")
_IS_WINDOWS = sys.platform == "win32"
_MOST_BYTES_READ = 65_536
_MOST_CHARACTERS_SHOWN = 500


class Runner:
    """Finds and runs the programs of one table in the bench file."""

    def __init__(self, spec: Programs) -> None:
        self._spec = spec
        self._found: dict[str, str] = {}

    def find(self, name: str) -> str:
        """Return a program's full path. It is looked for beside the bench file, and a bare name then on PATH."""
        if name not in self._found:
            found = _program_at(self._spec.folder / name)
            is_bare = Path(name).name == name
            if not found and is_bare:
                found = _program_on_path(name)
            if not found:
                raise InputError(
                    f"the program {quoted(name)} is neither beside the bench file nor on PATH. Give its path."
                )
            self._found[name] = str(found.absolute())
        return self._found[name]

    def arguments(self, template: Arguments, values: Mapping[str, Setting]) -> list[str]:
        """Return the program's full path and its filled-in arguments.

        Raises InputError if there is no such program, or if a value holds a sign that a shell would act on.
        """
        program = self.find(template[0])
        arguments = template[1:]
        escape = require_shell_safe if _reaches_a_shell(program, arguments) else str
        return [program, *(fill(argument, values, escape) for argument in arguments)]

    def run(self, template: Arguments, values: Mapping[str, Setting]) -> None:
        """Run a program to its end.

        Raises:
            LinkError: It does not start, or does not end in time.
            RefusalError: Its exit code is not 0, or its output matches one of the table's error patterns.
        """
        arguments = self.arguments(template, values)
        shown = shlex.join([Path(arguments[0]).name, *arguments[1:]])
        # The output goes to a file. A program may leave a transmitter running, which would hold a pipe open.
        with _scratch_file() as capture:
            try:
                exit_code = _wait(self._launch(arguments, capture), self._spec.timeout_s)
            except OSError as error:
                raise LinkError(f"'{shown}' does not start ({error.strerror}).") from None
            output = _end_of(capture)
        said = f" Its output: {output[-_MOST_CHARACTERS_SHOWN:]}" if output else ""
        if exit_code is None:
            raise LinkError(f"'{shown}' did not end within its timeout of {self._spec.timeout_s:g} s.{said}")
        if exit_code or any(re.search(error, output, re.MULTILINE) for error in self._spec.errors):
            raise RefusalError(f"'{shown}' failed (exit code {exit_code}).{said}")

    def _launch(self, arguments: list[str], capture: IO[bytes]) -> "subprocess.Popen[bytes]":
        # It runs in a separate process group, so that Ctrl-C cannot kill the program that stops the transmitter.
        return subprocess.Popen(
            arguments,
            cwd=self._spec.folder,
            stdin=subprocess.DEVNULL,
            stdout=capture,
            stderr=capture,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )


def _reaches_a_shell(program: str, arguments: Arguments) -> bool:
    """Return whether a shell will read the arguments again."""
    name = Path(program).name
    if _SHELL.fullmatch(name):
        return "-c" in arguments
    return bool(_REPARSING.fullmatch(name))


def _end_of(capture: IO[bytes]) -> str:
    """Return the last part of a program's output."""
    size = capture.seek(0, os.SEEK_END)
    capture.seek(max(size - _MOST_BYTES_READ, 0))
    return capture.read().decode(errors="replace").strip()


def _program_at(path: Path) -> Path | None:
    """Return the program at exactly this path. On Windows its ending, such as .exe, may be left out."""
    if not _IS_WINDOWS:
        found = shutil.which(str(path.absolute()))
        return Path(found) if found else None
    # On Windows shutil.which looks in the current folder first, where another program may have the same name.
    endings = (os.environ.get("PATHEXT") or ".COM;.EXE;.BAT;.CMD").lower().split(";")
    candidates = [Path(f"{path}{ending}") for ending in endings if ending]
    if path.suffix and path.suffix.lower() in endings:
        candidates.insert(0, path)
    for candidate in candidates:
        with suppress(OSError):  # A folder on PATH may be closed to this user.
            if candidate.is_file():
                return candidate
    return None


def _program_on_path(name: str) -> Path | None:
    if not _IS_WINDOWS:
        on_path = shutil.which(name)
        return Path(on_path) if on_path else None
    for folder in filter(None, os.get_exec_path()):
        found = _program_at(Path(folder, name))
        if found:
            return found
    return None


def _scratch_file() -> IO[bytes]:
    try:
        return tempfile.TemporaryFile()
    except OSError:  # A full disk must not keep the stop command from running.
        return Path(os.devnull).open("r+b")


def _wait(process: "subprocess.Popen[bytes]", timeout_s: float) -> int | None:
    """Return the program's exit code, or None if it did not end in time."""
    try:
        for step_s in steps(timeout_s):
            with suppress(subprocess.TimeoutExpired):
                return process.wait(step_s)
        return None
    finally:
        # A program that is left running could key the DUT after the stop.
        if process.returncode is None:
            _kill_with_children(process)


def _kill_with_children(process: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError):
        if sys.platform == "win32":
            # It is run by its full path, because Windows would look in the current folder first.
            taskkill = Path(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "taskkill.exe")
            subprocess.run([taskkill, "/F", "/T", "/PID", str(process.pid)], capture_output=True, check=False)
        else:
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()
