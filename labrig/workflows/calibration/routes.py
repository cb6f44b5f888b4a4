"""The paths of a bench that need a loss, and the file that each loss goes into."""

import json
import os
import re
import tempfile
from pathlib import Path
from typing import NamedTuple

from labrig.errors import InputError
from labrig.files.text import write_whole
from labrig.model.bench import Bench


class Route(NamedTuple):
    """One path to measure.

    Attributes:
        instrument: The index on the bench of the instrument at its end.
        port: The switch's port that it goes through, if there is one.
        file: The file for its loss.
    """

    instrument: int
    port: str | None
    file: Path


def routes_of(bench: Bench, output: Path) -> list[Route]:
    """Return each path of the bench. A single path without a switch is written to `output` itself."""
    if output.suffix.lower() != ".csv":
        raise InputError(f"{output}: the loss is a table. Give it a name that ends in .csv.")
    shared = [spec for spec in bench.instruments if not spec.antenna]
    if bench.switch and len(shared) > 1:
        raise InputError(f"{bench.path}: its instruments share the switch's losses. Calibrate with one of them alone.")
    routes: list[Route] = []
    for index, spec in enumerate(bench.instruments):
        if bench.switch and not spec.antenna:
            routes += [Route(index, port, output) for port in bench.switch.ports]
        else:
            routes.append(Route(index, None, output))
    if len(routes) == 1 and not routes[0].port:
        return routes
    return _with_distinct_files(bench, routes)


def _with_distinct_files(bench: Bench, routes: list[Route]) -> list[Route]:
    """Add its port or its instrument to each route's file name, and a number where two would still be the same."""
    labels = []
    for route in routes:
        name = route.port or bench.instruments[route.instrument].antenna or str(route.instrument + 1)
        labels.append("-".join(re.findall(r"\w+", name.lower())))
    named = []
    for number, (route, label) in enumerate(zip(routes, labels, strict=True), 1):
        stem = f"{route.file.stem}-{label}"
        if labels.count(label) > 1:
            stem += f"-{number}"
        named.append(route._replace(file=route.file.with_stem(stem)))
    return named


def require_unwritten(path: Path) -> None:
    """Raise InputError if the file exists."""
    if path.exists():
        raise InputError(f"{path}: it exists, and calibrate overwrites nothing. Choose another name.")


def write_tables(tables: dict[Path, bytes]) -> None:
    """Write the files. If their folder has failed since the start, keep them elsewhere: they cost many cable moves."""
    try:
        for path, table in tables.items():
            require_unwritten(path)
            write_whole(path, table)
    except InputError as error:
        try:
            folder = Path(tempfile.mkdtemp(prefix="labrig-calibration-"))
        except OSError:
            raise error from None
        for path, table in tables.items():
            write_whole(folder / path.name, table)
        raise InputError(f"{error} What was measured is kept in {folder}.") from None


def bench_file_line(bench: Bench, route: Route) -> str:
    """Return the line that makes the bench file use this route's loss."""
    try:
        name = os.path.relpath(route.file, bench.path.parent)  # A bench file's paths start from its folder.
    except ValueError:  # It is on another drive.
        name = str(route.file.resolve())
    loss = f"loss = {_toml_string(Path(name).as_posix())}"
    if not route.port or not bench.switch:
        return loss
    position = bench.switch.ports[route.port].position
    return f"ports.{_toml_string(route.port)} = {{ position = {_toml_string(position)}, {loss} }}"


def _toml_string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
