"""Reads back what labrig set on an instrument, to show that nobody has changed it since.

The queries come from the profile's own set-up lists: ":UNIT1:POW DBM" is read back with ":UNIT1:POW?". Instruments
spell their answers in many ways, so each answer is compared with the one given just after the setting was sent.
"""

from collections.abc import Iterable, Sequence

from labrig.drivers.session import Session
from labrig.errors import SetUpChangedError, quoted
from labrig.model.profile import CommandSet, Profile


class ReadBack:
    """What one instrument's settings should answer. It outlives a connection, so a fault cannot hide a change."""

    def __init__(self) -> None:
        self.unreadable: set[str] = set()  # The instrument refused these queries.
        self._readable: set[str] = set()
        self._general: dict[str, str] = {}
        self._measurement: dict[str, str] = {}
        self._measurements_seen: dict[tuple[str, ...], dict[str, str]] = {}
        self._change = ""

    def forget(self) -> None:
        """Expect nothing, because the instrument is about to be reset."""
        self._general = {}
        self._measurement = {}

    def forget_measurement(self) -> None:
        """Expect only the general set-up, because another measurement is about to be set up."""
        self._measurement = {}

    def learn_general(self, session: Session, profile: Profile) -> None:
        """Note how the profile's general set-up reads back. It must have just been sent."""
        sent_later = [*profile.binary]
        for commands in profile.measurements.values():
            sent_later += [*commands.setup, *commands.start]
        queries = _queries(session, profile.setup, leave_out=sent_later)
        self._general = self._learn(session, _not_always_read(queries, profile, profile.measurements.values()))

    def learn_measurement(self, session: Session, profile: Profile, commands: CommandSet, sent: Sequence[str]) -> None:
        """Note how a command table's `setup` reads back. `sent` is that list as it was just sent, with its values."""
        key = tuple(sent)
        if key not in self._measurements_seen:
            queries = _queries(session, commands.setup, leave_out=[*commands.start, profile.sweep_time])
            self._measurements_seen[key] = self._learn(session, _not_always_read(queries, profile, [commands]))
        self._measurement = self._measurements_seen[key]

    def check(self, session: Session) -> None:
        """Read everything back, and raise SetUpChangedError if any answer has changed."""
        expected = self._general | self._measurement
        for query, answer in _ask(session, list(expected)).items():
            if answer != expected[query]:
                self._change = (
                    f"{quoted(query)} now answers {quoted(answer)}, not {quoted(expected[query])}. "
                    "Was it reset, or changed by hand or by another program?"
                )
                self._measurements_seen.clear()
                raise SetUpChangedError(self._change)

    def take_change(self) -> str:
        """Return the last change that a check found, once. It is empty if there was none."""
        change = self._change
        self._change = ""
        return change

    def _learn(self, session: Session, queries: Sequence[str]) -> dict[str, str]:
        """Return the present answers. A new query is first tried alone, since the instrument may not have it."""
        for query in queries:
            is_new = query not in self._readable and query not in self.unreadable
            if is_new and session.ask_optional(query, refused=self.unreadable) is not None:
                self._readable.add(query)
        return _ask(session, [query for query in queries if query in self._readable])


def _ask(session: Session, queries: Sequence[str]) -> dict[str, str]:
    if not queries:
        return {}
    answers = session.exchange(queries)
    return {query: session.value(answer) for query, answer in zip(queries, answers, strict=True)}


def _queries(session: Session, commands: Iterable[str], leave_out: Iterable[str]) -> list[str]:
    """Return the query of each command that sets a value, unless a command in `leave_out` may change that value."""
    changing = tuple(_header(command) for command in leave_out if " " in command)
    queries = []
    for command in commands:
        is_a_setting = " " in command and "?" not in command and not command.startswith("*")
        is_an_action = command.upper().endswith(" ONCE")
        # A value and its automatic mode are coupled: ":SWE:TIME 1" switches ":SWE:TIME:AUTO" off.
        may_change = _header(command).removesuffix(":AUTO") in changing or _header(command) in changing
        if is_a_setting and not is_an_action and not may_change and command not in session.dropped:
            queries.append(session.query_for(command))
    return list(dict.fromkeys(queries))


def _not_always_read(queries: list[str], profile: Profile, tables: Iterable[CommandSet]) -> list[str]:
    """Leave out the settings that every reading with these command tables confirms already."""
    confirmed = [{_header(query) for query in commands.confirm} for commands in tables]
    always = {_header(query) for query in profile.read_back.values()}
    if confirmed:
        always |= set.intersection(*confirmed)
    return [query for query in queries if _header(query) not in always]


def _header(command: str) -> str:
    """Return the name of what a command sets or a query asks for. SCPI lets ":STAT" be left out."""
    return command.partition(" ")[0].upper().removesuffix("?").removeprefix(":").removesuffix(":STAT")
