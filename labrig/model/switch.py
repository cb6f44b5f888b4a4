"""An RF switch between the DUT's ports and the instrument, and the profile that drives it."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from labrig.errors import InputError, quoted
from labrig.model.keying import Programs
from labrig.model.loss import Loss
from labrig.model.profile import StateCheck, matches
from labrig.model.template import fill


class Move(NamedTuple):
    """How one form of position is set and read back.

    The templates take the pattern's named groups, and {verify}, which is ON or OFF as the bench file says.

    Attributes:
        position: A pattern for the positions that it sets.
        identity: A pattern for the models that it is for.
        select: The commands that move the relay.
        read: The query for the relay's state.
        reply: What that query must answer.
        bit: The relay's letter, if the answer is a mask. That relay's bit must then match `reply`.
    """

    position: str
    identity: str
    select: tuple[str, ...]
    read: str
    reply: str
    bit: str = ""


class SwitchProfile(NamedTuple):
    """A family of switches.

    Attributes:
        identify: The query for its identity.
        identity: A pattern for the reply.
        example: A position, to show the user how one is written.
        accepted: A pattern for its reply to every setting, if it gives one.
        errors: The query that takes one entry from its error queue, if it has one.
        senses: Whether it reads back the relay itself, and not only the relay's drive.
        refuse: The states in which it must not be used.
    """

    id: str
    name: str
    identify: str
    identity: str
    example: str
    moves: tuple[Move, ...]
    newline: str = "\n"
    accepted: str = ""
    errors: str = ""
    senses: bool = False
    refuse: tuple[StateCheck, ...] = ()
    unverified: tuple[str, ...] = ()

    @property
    def has_verify(self) -> bool:
        """Whether its sensing can be turned off, for a relay that has no indicator lines."""
        return any("{verify}" in command for move in self.moves for command in move.select)

    def moves_for(self, position: str, identity: str | None = None, *, verify: bool = True) -> list[Move]:
        """Return the filled-in moves for a position like "A:2, B:1", one for each relay.

        Without an `identity`, the moves of any model will do. Raises InputError if no move fits.
        """
        return [self._move_for(part.strip(), identity, verify) for part in position.split(",")]

    def _move_for(self, position: str, identity: str | None, verify: bool) -> Move:
        for move in self.moves:
            found = re.fullmatch(move.position, position, re.IGNORECASE)
            is_for_this_model = not identity or matches(move.identity, identity)
            if not found or not is_for_this_model:
                continue
            values = {"verify": "ON" if verify else "OFF"}
            values |= {name: value.upper() for name, value in found.groupdict().items()}
            return Move(
                position=position,
                identity="",
                select=tuple(fill(command, values) for command in move.select),
                read=fill(move.read, values),
                reply=fill(move.reply, values),
                bit=fill(move.bit, values),
            )
        whose = quoted(identity) if identity else f"the profile {self.id}"
        raise InputError(f'{quoted(position)} is no position of {whose}. Write it like "{self.example}".')


class SwitchPort(NamedTuple):
    """One of the DUT's ports: the switch's position for it, and the loss of its path."""

    position: str
    loss: tuple[Loss, ...]


class SwitchSpec(NamedTuple):
    """A bench file's [switch] table. It has either an address and a profile, or local programs."""

    ports: Mapping[str, SwitchPort]
    settle_s: float
    address: str = ""
    profile: SwitchProfile | None = None
    programs: Programs | None = None
    timeout_s: float = 5.0
    baud: int = 9600
    adapter: str | None = None
    verify: bool = True  # False turns the sensing off, where the profile can.
