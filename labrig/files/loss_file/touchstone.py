"""Read the loss from S21 of a two-port Touchstone file."""

import io
import re
from pathlib import Path
from typing import Any

from labrig.errors import InputError, located, quoted
from labrig.files.loss_file import checks, headings
from labrig.files.loss_file.checks import LossPoint
from labrig.files.text import read_text
from labrig.model import units
from labrig.model.units import plain

_OPTION_LINE = re.compile(r"^[^\S\n]*#.*", re.MULTILINE)
_NUMBERS_IN_A_ONE_PORT_LINE = 3
# The real and imaginary parts of a passive path lie within ±1, give or take the ripple.
_LARGEST_PART = 1.03
_SMALLEST_PART = 0.001

_FIX_OPTION_LINE = "Export it again, or correct the option line (DB, MA or RI)."


def is_touchstone(path: Path) -> bool:
    """Tell whether the file's name is that of a Touchstone file."""
    return bool(re.fullmatch(r"\.(s\d+p|ts)", path.suffix.lower()))


def read_points(path: Path, column: str | None) -> list[LossPoint]:
    """Return the loss at each frequency, in order. `column` is the bench file's key, which has no effect here."""
    content = read_text(path)
    with located(path):
        if column and headings.meaning_of(column).objection:
            raise InputError(f"{quoted(column)} is not the path's loss. Remove column, and S21 is read.")
        network = _read_two_port(content, path)
        if network.parameter == "s":
            _require_stated_format(content, path, network)
        with located("S21"):
            return _points_of(network)


def _parse(content: str, path: Path) -> Any:
    # skrf.Network is not used, because it tries to unpickle a file first.
    from skrf.io import Touchstone

    source = io.StringIO(content)
    source.name = path.name.lower()
    try:
        return Touchstone(source)
    except Exception as error:  # scikit-rf has no error type of its own.
        raise InputError(f"this is not a readable Touchstone file ({error}). Export it again.") from None


def _read_two_port(content: str, path: Path) -> Any:
    if not _OPTION_LINE.search(content):
        raise InputError("it has no option line, like '# GHz S DB R 50'. Export it again.")
    if _has_one_port_lines(content):
        raise InputError("it holds a one-port measurement, which has no S21. Export the path as a two-port (.s2p).")
    network = _parse(content, path)
    if network.rank != 2:
        raise InputError(f"it describes {network.rank} ports. Export the path as a two-port (.s2p).")
    if len(network.f) == 0:
        raise InputError("it holds no figures. Give it one row for each frequency.")
    if (abs(network.z0 - 50) > 0.01).any():
        raise InputError("its reference impedance is not 50 ohms. Measure the path in a 50 ohm system.")
    highest_mhz = max(network.f) / 1e6
    if highest_mhz > units.FREQUENCY.high:
        raise InputError(
            f"its frequencies reach {plain(highest_mhz / 1000)} GHz. Correct the frequency unit in its option line."
        )
    return network


def _has_one_port_lines(content: str) -> bool:
    """Tell whether each line holds one parameter. scikit-rf would join three such lines into one of a two-port."""
    lines = [line.partition("!")[0].split() for line in content.splitlines()]
    lengths = {len(words) for words in lines if words and words[0][0].isdigit()}
    return lengths == {_NUMBERS_IN_A_ONE_PORT_LINE}


def _require_stated_format(content: str, path: Path, network: Any) -> None:
    """Refuse a file whose figures cannot be in the format that its option line states."""
    # Read as real and imaginary parts, each pair of numbers comes back as it is printed.
    unconverted = _OPTION_LINE.sub(f"# {network.frequency_unit} S RI R 50", content)
    printed = _parse(unconverted, path).s
    first_of_s21 = printed[:, 1, 0].real
    second_of_s21 = printed[:, 1, 0].imag

    if network.format == "ma" and (first_of_s21 < 0).any():
        raise InputError(f"its option line says MA, but S21 has a negative magnitude. {_FIX_OPTION_LINE}")
    if network.format == "ri" and (first_of_s21 < 0).all() and not second_of_s21.any():
        raise InputError(
            f"its option line says RI, but S21 is negative and has no imaginary part, like dB. {_FIX_OPTION_LINE}"
        )
    largest = max(abs(printed.real).max(), abs(printed.imag).max())
    looks_like_parts = largest <= _LARGEST_PART and abs(second_of_s21).max() >= _SMALLEST_PART
    if network.format != "ri" and looks_like_parts:
        raise InputError(
            f"its option line says {network.format.upper()}, but every angle is within 1 degree of zero, "
            f"like an imaginary part. {_FIX_OPTION_LINE}"
        )


def _points_of(network: Any) -> list[LossPoint]:
    losses_db = _losses_db(network, to_port=2, from_port=1)
    frequencies_mhz = [float(plain(float(hertz) / 1e6)) for hertz in network.f]
    points = sorted(map(LossPoint, frequencies_mhz, losses_db))
    checks.require_measured(points)
    checks.require_passive(points, "Check that the path has no amplifier, and that the option line fits the figures.")
    checks.require_no_copy(losses_db, _losses_db(network, to_port=1, from_port=1), "S11")
    checks.require_no_copy(losses_db, _losses_db(network, to_port=2, from_port=2), "S22")
    checks.require_forward(losses_db, _losses_db(network, to_port=1, from_port=2))
    return points


def _losses_db(network: Any, to_port: int, from_port: int) -> list[float]:
    return [checks.loss_of(abs(value)) for value in network.s[:, to_port - 1, from_port - 1]]
