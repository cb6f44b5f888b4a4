"""The two ways a job stops short: bad input, or a bench that cannot be trusted."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

STILL_ON = "THE DUT MAY STILL BE TRANSMITTING. Switch it off by hand."


class InputError(Exception):
    """Bad input. The message gives the file, the place, the cause and the mend."""


class BenchError(Exception):
    """An instrument or the DUT failed, so there is no reading to trust."""


class LinkError(BenchError):
    """No answer, or no connection."""


class OverloadError(BenchError):
    """Too much power at the instrument. Keying the DUT again could damage it."""


class RefusalError(BenchError):
    """The DUT answered, and the answer was no."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The mend for a misspelt word: the nearest choice, or all of them."""
    import difflib

    spellings = {choice.lower(): choice for choice in choices}
    if nearest := difflib.get_close_matches(word.lower(), spellings, n=1):
        return f"Did you mean '{spellings[nearest[0]]}'?"
    return f"Use one of: {', '.join(spellings.values())}."
