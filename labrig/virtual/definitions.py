"""Reads the YAML files in sim/, which define the simulated instruments, generators and switches."""

from functools import cache
from typing import Any

import yaml

from labrig.files.bundled import bundled


@cache
def definition(name: str) -> Any:
    """Return the content of sim/NAME.yaml, with every value as text. It is shared, so do not change it."""
    text = (bundled("sim") / f"{name}.yaml").read_text(encoding="utf-8")
    fastest_loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    return yaml.load(text, fastest_loader)


def switch_families() -> list[str]:
    """Return the names of the simulated switches."""
    return sorted(path.stem for path in (bundled("sim") / "switch").glob("*.yaml"))
