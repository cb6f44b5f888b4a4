"""Print each of labrig's direct dependencies, pinned to the lowest version that pyproject.toml allows."""

import sys
import tomllib
from pathlib import Path

pyproject = Path(__file__).resolve().parent.parent / "pyproject.toml"
project = tomllib.loads(pyproject.read_text(encoding="utf-8"))["project"]
for requirement in project["dependencies"]:
    if ">=" not in requirement:
        sys.exit(f"{pyproject}: {requirement} has no lower bound. Give it one with >=.")
    print(requirement.replace(">=", "=="))
