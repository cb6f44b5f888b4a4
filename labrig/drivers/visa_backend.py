"""Which VISA a bench uses. PyVISA is slow to import, so it is loaded only when it is needed."""

import os
import sys
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from labrig.errors import BenchError, quoted

# These are written in Python. Any other backend counts as a vendor's.
_PYTHON_BACKENDS = ("py", "sim")
_LIBRARY_NAMES = ("visa", "visa32", "visa64")
_LINKER_CACHE = Path("/etc/ld.so.cache")
_LINUX_FOLDERS = ("/usr/lib", "/usr/lib64", "/usr/local/lib")


class Backend:
    """A bench's `backend`: a text that PyVISA understands, "" for PyVISA's own choice, or a loaded library."""

    def __init__(self, choice: Any) -> None:
        self._choice = choice
        # A pyvisa-sim file answers for every address, and has nothing but its fixed texts.
        self.is_sim_file = str(choice).endswith("@sim")

    @cached_property
    def manager(self) -> Any:
        """PyVISA's resource manager. Raises BenchError if the backend does not load."""
        import pyvisa

        try:
            return pyvisa.ResourceManager(self._choice)
        except Exception as error:  # Each VISA library fails in its own way.
            cause = str(error).strip().partition("\n")[0][:200]
            raise BenchError(
                f'the VISA backend {quoted(self._choice)} does not load ({cause}). Install it, or set backend = "@py".'
            ) from None

    @cached_property
    def may_be_a_vendors(self) -> bool:
        """Whether it is worth loading PyVISA to ask `is_a_vendors`. This follows PyVISA's own order of search."""
        if not isinstance(self._choice, str):
            return not self.is_simulated
        name = self._choice or os.environ.get("PYVISA_LIBRARY", "")
        if "@" in name:
            return name.rpartition("@")[2] not in _PYTHON_BACKENDS
        if name:
            # It is the path of a library.
            return True
        return _has_settings_file() or _has_installed_library()

    @cached_property
    def is_a_vendors(self) -> bool:
        """Whether a vendor's VISA is in use. One that does not load is not."""
        if not self.may_be_a_vendors:
            return False
        try:
            package = type(self.manager.visalib).__module__.partition(".")[0]
        except BenchError:
            return False
        return package.removeprefix("pyvisa_") not in _PYTHON_BACKENDS

    @property
    def is_simulated(self) -> bool:
        """Whether it is pyvisa-sim, as a file or as the virtual bench's library."""
        classes = type(self._choice).__mro__
        return self.is_sim_file or any(kind.__module__.startswith("pyvisa_sim.") for kind in classes)


def _has_settings_file() -> bool:
    """Return whether there is a .pyvisarc, which may name a library."""
    folders = [Path(sys.prefix, "share", "pyvisa")]
    # Some service accounts have no home folder.
    with suppress(RuntimeError):
        folders.append(Path.home())
    return any(_exists(folder / ".pyvisarc") for folder in folders)


def _has_installed_library() -> bool:
    if sys.platform == "linux":
        return _has_linux_library()
    from ctypes.util import find_library

    return any(find_library(name) for name in _LIBRARY_NAMES)


def _has_linux_library() -> bool:
    """Look where ldconfig and the compiler look. PyVISA runs both programs, which takes far longer."""
    files = [f"lib{name}.so" for name in _LIBRARY_NAMES]
    with suppress(OSError):
        cache = _LINKER_CACHE.read_bytes()
        if any(file.encode() in cache for file in files):
            return True
    folders = [*_LINUX_FOLDERS, *filter(None, os.environ.get("LIBRARY_PATH", "").split(os.pathsep))]
    return any(_exists(Path(folder, file)) for folder in folders for file in files)


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:  # The folder may be closed to this user.
        return False
