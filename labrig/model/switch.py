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
    """How one form of position is set and read back. The templates take the pattern's named groups."""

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

    def moves_for(self, position: str, identity: str | None = None) -> list[Move]:
        """Filled in, one for each relay of a position like "A:2, B:1". Without an identity, any model will do."""
        moves = []
        for part in map(str.strip, position.split(",")):
            fitting = (
                (move, found)
                for move in self.moves
                if (found := re.fullmatch(move.position, part, re.I))
                and (not identity or matches(move.identity, identity))
            )
            move, found = next(fitting, (None, None))
            if not move or not found:
                whose = quoted(identity) if identity else f"the profile {self.id}"
                raise InputError(f'{quoted(part)} is no position of {whose}. Write it like "{self.example}".')
            values = {name: value.upper() for name, value in found.groupdict().items()}
            select = tuple(fill(command, values) for command in move.select)
            moves.append(Move(part, "", select, *(fill(text, values) for text in (move.read, move.reply, move.bit))))
        return moves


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
