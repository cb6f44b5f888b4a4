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
    """

    position: str
    identity: str
    select: tuple[str, ...]
    read: str
    reply: str
    bit: str = ""  # a letter: the reply is then a mask, and this switch's bit must match `reply`


class SwitchProfile(NamedTuple):
    id: str
    name: str
    identify: str
    identity: str
    example: str
    moves: tuple[Move, ...]
    newline: str = "\n"
    accepted: str = ""  # the reply to every setting, where there is one
    errors: str = ""
    senses: bool = False  # it reads back the relay itself, not its drive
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
    position: str
    loss: tuple[Loss, ...]


class SwitchSpec(NamedTuple):
    """Either an address with its profile, or local programs."""

    ports: Mapping[str, SwitchPort]
    settle_s: float
    address: str = ""
    profile: SwitchProfile | None = None
    programs: Programs | None = None
    timeout_s: float = 5.0
    baud: int = 9600
    adapter: str | None = None
    verify: bool = True  # False turns the sensing off, where the profile can.
