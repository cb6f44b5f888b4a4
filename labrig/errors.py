"""The two ways in which a job stops short, and the helpers that word their messages.

A job stops for bad input, or for a bench that cannot be trusted.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

STILL_ON = "THE DUT MAY STILL BE TRANSMITTING. Switch it off by hand."
_LINE_LENGTH = 72


class InputError(Exception):
    """Bad input. Nothing was measured. The message gives the file, the place, the cause and the fix."""


class BenchError(Exception):
    """An instrument or the DUT failed, so there is no reading to trust."""


class LinkError(BenchError):
    """There was no answer, or no connection."""


class OutOfStepError(LinkError):
    """A reply belongs to another request than the one that was just sent."""


class UnaskedError(BenchError):
    """The DUT sent text that nobody asked for, as it does when it restarts."""


class NoSignalError(BenchError):
    """The instrument sees nothing that it can measure."""


class OverloadError(BenchError):
    """There is too much power at the instrument. Keying the DUT again could damage it."""


class SetUpChangedError(BenchError):
    """A setting that labrig made on an instrument no longer reads back as it did."""


class RefusalError(BenchError):
    """The DUT or the instrument answered, and the answer was no."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any input error that is raised inside the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}").with_traceback(error.__traceback__) from None


def shortened(text: object, most: int = _LINE_LENGTH) -> str:
    """Cut a long text down to `most` characters. The middle goes, because long names tend to differ at their ends."""
    text = str(text)
    if len(text) <= most:
        return text
    half = most // 2
    return f"{text[: half - 1]}…{text[-half:]}"


def quoted(value: object) -> str:
    """Return the user's own text or value as a message shows it, at most a line long."""
    if not isinstance(value, str):
        return shortened(value)
    text = shortened(value)
    return f"'{text}'" if text.isprintable() else repr(text)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return the hint for a misspelt word: the nearest choice, or else all of them."""
    import difflib

    spellings = {choice.lower(): choice for choice in choices}
    completions = [choice for spelling, choice in spellings.items() if spelling.startswith(word.lower())]
    if len(word) > 2 and len(completions) > 1:
        return f"Did you mean one of {summarise_list(completions, most=12, separator=', ')}?"
    nearest = difflib.get_close_matches(shortened(word).lower(), spellings, n=1)
    if nearest:
        return f"Did you mean {quoted(spellings[nearest[0]])}?"
    return f"Use one of: {summarise_list(spellings.values(), most=40, separator=', ')}."


def summarise_list(things: Iterable[object], most: int = 6, separator: str = "; ") -> str:
    """Name the first few distinct things, and say how many more there are. No things give an empty text."""
    names = list(dict.fromkeys(map(str, things)))
    shown = [shortened(name, 3 * _LINE_LENGTH) for name in names[:most]]
    if len(names) > most:
        shown.append(f"and {len(names) - most} more")
    return separator.join(shown)
