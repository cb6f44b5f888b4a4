"""TOML files, with errors that say how to mend them."""

import re
import tomllib
from pathlib import Path
from typing import Any

from labrig.errors import InputError, located, quoted, shortened
from labrig.files.text import read_text, shallow


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path).replace("\xa0", " ")  # pasting from a page or from Word brings no-break spaces
    if text.startswith("{") or path.suffix.lower() in (".csv", ".jsonl"):
        raise InputError(f"{path}: this is a run or a table. Name a .toml file here.")
    try:
        with located(path):
            return shallow(lambda: tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip() if found else ""
        if re.search("[“”‘’]", line):
            mend = 'Use straight quotes ("), not curly ones.'
        elif "\\" in line:
            mend = "Put a Windows path or a pattern in single quotes."
        elif header := re.fullmatch(r"\[(radio|radio\.mode|instrument)\]", line):
            mend = f"Start each one with [{header[0]}], in double brackets."
        else:
            mend = 'Each line is key = "value", once, with quantities in quotes.'
        raise InputError(f"{path}: this is not valid TOML. {shortened(error, 120)}: {quoted(line)}. {mend}") from None
    except ValueError:  # Python's own bound on a number's digits
        raise InputError(f"{path}: a number in it has thousands of digits. Correct it.") from None
