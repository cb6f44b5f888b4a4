"""The ways of keying a DUT, one module each, behind `Control`."""

from collections.abc import Callable
from pathlib import Path

from labrig.drivers.dut.command import CommandControl
from labrig.drivers.dut.console import ConsoleControl
from labrig.drivers.dut.control import Control
from labrig.drivers.dut.dtm import DtmControl
from labrig.drivers.dut.hci import HciControl
from labrig.drivers.dut.manual import ManualControl, Operator
from labrig.files.bench_file import Bench
from labrig.files.bundled import bundled
from labrig.files.profile_file import locate
from labrig.files.section import Section, choice, read_toml, text

_AUTOMATIC: dict[str, Callable[[Section, str, Path], Control]] = {
    "command": CommandControl,
    "console": ConsoleControl,
    "hci": HciControl,
    "dtm": DtmControl,
}


def bundled_recipes() -> dict[str, Path]:
    return {path.stem: path for path in sorted((bundled("instruments") / "dut").glob("*.toml"))}


def make_control(bench: Bench, kind: str, operator: Operator) -> Control:
    """Reads the kind's table of the bench file. Nothing is opened yet."""
    section = bench.dut.get(kind, Section({"control": "manual"}, bench.path))
    folder = bench.path.parent
    if recipe := section.get("recipe", lambda name: locate(text(name), folder, bundled_recipes())):
        section = Section(read_toml(recipe) | section.data, section.place)
    name = section.require("control", choice(("manual", *_AUTOMATIC)), '"manual"')
    return ManualControl(section, operator) if name == "manual" else _AUTOMATIC[name](section, kind, folder)
