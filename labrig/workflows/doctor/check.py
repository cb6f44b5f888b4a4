"""One line of the doctor's report."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from labrig.errors import BenchError, InputError


class Check(NamedTuple):
    """What was found about one subject: an address, "switch", "device" and so on."""

    subject: str
    status: Literal["ok", "warning", "fault"]
    message: str


def guarded(subject: str, checks: Iterator[Check]) -> Iterator[Check]:
    """Yield the checks. An error ends them as a fault, so that the other subjects are still examined."""
    try:
        yield from checks
    except (BenchError, InputError) as error:
        yield Check(subject, "fault", str(error))
