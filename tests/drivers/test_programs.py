"""Which file runs on Windows, when a bench file names a program."""

from pathlib import Path

import pytest

from labrig.drivers import programs
from labrig.errors import InputError
from labrig.model.keying import Programs


@pytest.fixture
def runner(monkeypatch, tmp_path):
    """Return a runner for a bench file in the folder "bench". The current folder holds an unrelated dut.bat."""
    monkeypatch.setattr(programs, "_IS_WINDOWS", True)
    monkeypatch.setenv("PATHEXT", ".EXE;.BAT")
    monkeypatch.setenv("PATH", str(tmp_path / "on path"))
    # This is what shutil.which answers on Windows, whatever folder it is told to search.
    monkeypatch.setattr("shutil.which", lambda *_, **__: "dut.bat")
    create("dut.bat")
    return programs.Runner(Programs(tmp_path / "bench", timeout_s=5, errors=(), start=()))


def create(name):
    """Create an empty file, and return its absolute path."""
    path = Path(name).absolute()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    return path


@pytest.mark.parametrize(
    ("named", "file"),
    [
        ("my tools/dut.bat", "bench/my tools/dut.bat"),
        ("my tools/dut", "bench/my tools/dut.bat"),
        ("dut", "bench/dut.bat"),
        ("dut", "on path/dut.exe"),
        ("dut-1.2", "bench/dut-1.2.exe"),
    ],
)
def test_the_named_program_is_found(runner, named, file):
    expected = create(file)
    assert Path(runner.find(named)) == expected


@pytest.mark.parametrize("named", ["dut", "dut.bat", "my tools/dut.bat"])
def test_the_current_folder_is_not_searched(runner, named):
    with pytest.raises(InputError, match="neither beside the bench file nor on PATH"):
        runner.find(named)
