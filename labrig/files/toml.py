"""Read TOML files, with errors that say how to correct them."""

import re
import tomllib
from pathlib import Path
from typing import Any

from labrig.errors import InputError, located, quoted, shortened
from labrig.files.text import read_text, shallow


def read_toml(path: Path) -> dict[str, Any]:
    """Return the content of a TOML file, or raise InputError."""
    # Text that is pasted from a web page or from Word brings no-break spaces.
    text = read_text(path).replace("\xa0", " ")
    if text.startswith("{") or path.suffix.lower() in (".csv", ".jsonl"):
        raise InputError(f"{path}: this is a run or a table. Name a .toml file here.")
    try:
        with located(path):
            return shallow(lambda: tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        line = _line_at_fault(text, error)
        cause = f"{shortened(error, 120)}: {quoted(line)}"
        raise InputError(f"{path}: this is not valid TOML. {cause}. {_hint_for(line)}") from None
    except ValueError:
        # Python limits the number of digits that it converts.
        raise InputError(f"{path}: a number in it has thousands of digits. Correct it.") from None


def _line_at_fault(text: str, error: tomllib.TOMLDecodeError) -> str:
    found = re.search(r"line (\d+)", str(error))
    if not found:
        return ""
    number = int(found[1])
    return text.split("\n")[number - 1].strip()


def _hint_for(line: str) -> str:
    if re.search("[“”‘’]", line):
        return 'Use straight quotes ("), not curly ones.'
    if "\\" in line:
        return "Put a Windows path or a pattern in single quotes."
    if line in ("[radio]", "[radio.mode]", "[instrument]"):
        return f"Start each one with [{line}], in double brackets."
    return 'Each line is key = "value", once, with quantities in quotes.'
