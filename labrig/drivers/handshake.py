"""Asks an instrument, a generator or a switch who it is, and finds the profiles that match its answer."""

import re
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple

from labrig.drivers.link import Link
from labrig.errors import BenchError, LinkError, OutOfStepError, quoted
from labrig.model.profile import AnyProfile, matching_profiles

_ATTEMPTS = 4
# This is long enough for a reply that is already on its way.
_LATE_REPLY_WAIT_S = 0.25


class Identified(NamedTuple, Generic[AnyProfile]):
    """The identity that a piece of equipment gave, and the profiles that match it. There may be none."""

    identity: str
    profiles: list[AnyProfile]


def identify(
    link: Link,
    profiles: Sequence[AnyProfile],
    known_identity: str,
    *,
    query: str = "*IDN?",
    form: re.Pattern[str] | None = None,
) -> Identified[AnyProfile]:
    """Ask the equipment who it is. Nothing but the query is sent, because it may not be what the bench file says.

    Args:
        link: An open link to the equipment.
        profiles: The profiles that it may have.
        known_identity: What it answered earlier in this job, or "" the first time.
        query: The query for its identity.
        form: What any identity of such equipment looks like, even one that no profile matches.

    Raises:
        LinkError: It gives no answer, no steady answer, or one that is not of that form.
        BenchError: It is not the equipment that answered earlier.
    """

    def is_expected(reply: str) -> bool:
        if known_identity:
            return reply == known_identity
        return bool(matching_profiles(reply, profiles))

    identity = ask_identity(link, query, is_expected)
    if form and not form.fullmatch(identity):
        raise LinkError(f"{link.name} answers {query} with {identity[:40]!r}. Check the address and port.")
    if known_identity and identity != known_identity:
        raise BenchError(f"{link.name} is now {quoted(identity)}, not {quoted(known_identity)}. Put that one back.")
    return Identified(identity, matching_profiles(identity, profiles))


def ask_identity(link: Link, query: str, is_expected: Callable[[str], bool]) -> str:
    """Return the equipment's identity, and leave the link in step.

    Old replies and greetings may come first, so an identity that is not expected counts only if it is given twice.
    """
    previous = None
    for attempt in range(_ATTEMPTS):
        reply = link.query(query)
        if attempt > 0 or not is_expected(reply):
            heard = [reply, *link.late_replies(min(_LATE_REPLY_WAIT_S, link.timeout_s))]
            reply = next(filter(is_expected, heard), heard[-1])
        if is_expected(reply) or reply == previous:
            return reply
        previous = reply
    raise OutOfStepError(
        f"{link.name} answers {query} differently each time, last with {quoted(reply)}. Check the address and port."
    )
