"""Reads what a DUT's console prints: the echo of a command, its reply, and text that came unasked."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from labrig.model.keying import Console

_ANSI_CODE = re.compile(r"\x1b(?:\[[0-?]*[ -/]*[@-~]\0?|[78])")
_LIKE_A_PROMPT = re.compile(r".{0,40}[>#$:%]")


class Output(NamedTuple):
    """What a console has printed since a command was sent.

    Attributes:
        before_echo: The text that came before the echo, and so does not belong to this command.
        reply: The text after the echo. It is all of the text if there is no echo.
        has_begun: Whether `reply` answers the command. It does not while an expected echo has yet to come.
    """

    before_echo: str
    reply: str
    has_begun: bool


def printable(data: bytes) -> str:
    """Return a console's bytes as text, without terminal codes, and with a line feed at the end of each line."""
    text = _ANSI_CODE.sub("", data.decode(errors="replace"))
    return text.replace("\r\n", "\n").replace("\r", "\n")


def complete_rows(text: str) -> str:
    """Return the text up to and including its last line feed."""
    return text[: text.rfind("\n") + 1]


def split_at_echo(text: str, sent: str, console: Console) -> Output:
    """Find the echo of the command `sent` in a console's text, and return what lies on either side of it."""
    start = text.find(sent)
    while start >= 0:
        before = text[:start]
        rest_of_row, newline, reply = text[start + len(sent) :].partition("\n")
        ends_its_row = bool(newline) and not rest_of_row.strip(" ")
        if ends_its_row and _echo_may_follow(before, console):
            # A line editor redraws the row of the echo, so the start of that row is dropped.
            return Output(complete_rows(before), reply, has_begun=True)
        start = text.find(sent, start + 1)
    return Output("", text, has_begun=not console.echo)


def _echo_may_follow(before: str, console: Console) -> bool:
    """Return whether an echo can come after this text. Unless the bench file declares one, it must come at once."""
    starts_a_word = not before or before[-1].isspace() or before.endswith(console.prompt or " ")
    comes_at_once = "\n" not in before[:-1]
    return starts_a_word and (console.echo or comes_at_once)


def first_unexplained_row(text: str, console: Console, harmless: Sequence[str]) -> str:
    """Return the first row of unasked text that matches no `harmless` pattern, or "" if there is none."""
    if not text or text.isspace():
        return ""
    rows = _rows_without_prompts(text, console.prompt)
    # A prompt alone may be all that a restart prints. But some shells take CR LF for two lines, and prompt twice.
    if console.prompt and not rows and console.newline != "\r\n":
        return console.prompt
    for row in rows:
        if not any(re.search(pattern, row) for pattern in harmless):
            return row
    return ""


def _rows_without_prompts(text: str, prompt: str | None) -> list[str]:
    rows = [row.strip() for row in text.split("\n")]
    if prompt is None:  # The console has a prompt even if the bench file names none.
        rows = [row for row in rows if not _LIKE_A_PROMPT.fullmatch(row)]
    else:
        rows = [row.replace(prompt, "").strip() for row in rows]
    return [row for row in rows if row]
