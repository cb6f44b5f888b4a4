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
from typing import IO, Any

from labrig.errors import InputError, LinkError, RefusalError, quoted
from labrig.model.device import Setting
from labrig.model.keying import Arguments, Programs
from labrig.model.template import fill, inert

# These hand their arguments to a shell, on this machine or on the DUT.
_REPARSING = re.compile(r"(?:ssh|adb|plink|cmd|powershell|pwsh)(?:\.exe)?|.*\.(?:bat|cmd)", re.IGNORECASE)
_SHELL = re.compile(r"(?:ba|da|z)?sh(?:\.exe)?")


class Runner:
    def __init__(self, spec: Programs) -> None:
        self._spec, self._found = spec, dict[str, str]()

    def find(self, name: str) -> str:
        if name not in self._found:
            # Split, because Windows tries its .exe and .bat endings only for a bare name on a search path.
            beside, is_bare = self._spec.folder / name, Path(name).name == name
            found = shutil.which(beside.name, path=beside.parent) or (is_bare and shutil.which(name))
            if not found:
                raise InputError(
                    f"the program {quoted(name)} is neither beside the bench file nor on PATH. Give its path."
                )
            self._found[name] = str(Path(found).absolute())
        return self._found[name]

    def arguments(self, template: Arguments, values: Mapping[str, Setting]) -> list[str]:
        program, arguments = self.find(template[0]), template[1:]
        reparsed = _REPARSING.fullmatch(Path(program).name) or (
            _SHELL.fullmatch(Path(program).name) and "-c" in arguments
        )
        return [program, *(fill(argument, values, inert if reparsed else str) for argument in arguments)]

    def run(self, template: Arguments, values: Mapping[str, Setting]) -> None:
        arguments = self.arguments(template, values)
        shown = shlex.join([Path(arguments[0]).name, *arguments[1:]])
        # A file, not a pipe: a program may leave a transmitter running that would hold a pipe open.
        with _scratch_file() as capture:
            try:
                code = _wait(self._launch(arguments, capture), self._spec.timeout_s)
            except OSError as error:
                raise LinkError(f"'{shown}' does not start ({error.strerror}).") from None
            capture.seek(max(capture.seek(0, os.SEEK_END) - 65_536, 0))
            output = capture.read().decode(errors="replace").strip()
        said = f" Its output: {output[-500:]}" if output else ""
        if code is None:
            raise LinkError(f"'{shown}' did not end within its timeout of {self._spec.timeout_s:g} s.{said}")
        if code or any(re.search(error, output, re.MULTILINE) for error in self._spec.errors):
            raise RefusalError(f"'{shown}' failed (exit code {code}).{said}")

    def _launch(self, arguments: list[str], capture: Any) -> "subprocess.Popen[bytes]":
        # In a group of its own, so that Ctrl-C cannot kill the program that stops the transmitter.
        return subprocess.Popen(
            arguments,
            cwd=self._spec.folder,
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
