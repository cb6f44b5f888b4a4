"""The two ways a job stops short: bad input, or a bench that cannot be trusted."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

STILL_ON = "THE DUT MAY STILL BE TRANSMITTING. Switch it off by hand."
_LINE = 72
_FLAG = re.compile(r'(?<![^\s(])(--[a-z]+|-o)(?![\w-])(?: ("[^"]*"))?')
_ARGUMENTS = {"--rule": "rules", "--column": "columns", "-o": "output"}


class InputError(Exception):
    """Bad input. The message gives the file, the place, the cause and the mend."""

    for_terminal = ""  # the message with its flags, where a Python caller was given arguments instead


class BenchError(Exception):
    """An instrument or the DUT failed, so there is no reading to trust."""


class LinkError(BenchError):
    """No answer, or no connection."""


class OutOfStepError(LinkError):
    """A reply belongs to another request than the one in hand."""


class UnaskedError(BenchError):
    """The DUT spoke of its own accord, as it does when it restarts."""


class NoSignalError(BenchError):
    """The instrument sees nothing that it can measure."""


class OverloadError(BenchError):
    """Too much power at the instrument. Keying the DUT again could damage it."""


class SetUpChangedError(BenchError):
    """A setting that labrig made on an instrument no longer reads back as it did."""


class RefusalError(BenchError):
    """The DUT or the instrument answered, and the answer was no."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _as_argument(flag: re.Match[str]) -> str:
    name, value = _ARGUMENTS.get(flag[1], flag[1].lstrip("-")), flag[2]
    if name in ("resume", "strict"):
        return f"{name}=True"
    if value:
        return f"{name}=[{value}]" if name in ("rules", "columns") else f"{name}={value}"
    return name if flag.string.startswith(":", flag.end()) else f"{name}=…"


@contextmanager
def naming_arguments() -> Iterator[None]:
    """Messages are written for the command line. A Python caller hears of arguments in place of its flags."""
    try:
        yield
    except InputError as error:
        error.for_terminal = error.for_terminal or str(error)
        error.args = (_FLAG.sub(_as_argument, error.for_terminal),)
        raise


def shortened(text: object, most: int = _LINE) -> str:
    """From the middle, because long names tend to differ at their ends."""
    text = str(text)
    return text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-(most // 2) :]}"


def quoted(value: object) -> str:
    """The user's own text or value as a message shows it: a line's worth at most."""
    if not isinstance(value, str):
        return shortened(value)
    text = shortened(value)
    return f"'{text}'" if text.isprintable() else repr(text)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The mend for a misspelt word: the nearest choice, or all of them."""
    import difflib

    spellings = {choice.lower(): choice for choice in choices}
    starting = [choice for key, choice in spellings.items() if len(word) > 2 and key.startswith(word.lower())]
    if len(starting) > 1:
        return f"Did you mean one of {some(starting, most=12, joint=', ')}?"
    if nearest := difflib.get_close_matches(shortened(word).lower(), spellings, n=1):
        return f"Did you mean {quoted(spellings[nearest[0]])}?"
    return f"Use one of: {some(spellings.values(), most=40, joint=', ')}."


def some(things: Iterable[object], most: int = 6, joint: str = "; ") -> str:
    """The first few distinct things, and how many more there are."""
    names = list(dict.fromkeys(map(str, things)))
    more = [f"and {len(names) - most} more"] if len(names) > most else []
    return joint.join([*(shortened(name, 3 * _LINE) for name in names[:most]), *more])
