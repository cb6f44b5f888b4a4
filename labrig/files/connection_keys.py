"""Read the keys that say how an instrument, a generator or a switch is reached."""

import re
from typing import Any

from labrig.errors import InputError, quoted
from labrig.model.section import text, whole_number

# An IPv6 host is written in brackets, because it has colons of its own.
_HOST = r"(\[[^\]]+\]|[^:]+)"
_PORT_WITH_INSTR = re.compile(rf"TCPIP\d*::{_HOST}::\d+::INSTR", re.IGNORECASE)
_ADAPTER = re.compile(rf"PRLGX-(TCPIP\d*::{_HOST}(::\d{{1,5}})?|ASRL\d*::[^:]+)::INTFC", re.IGNORECASE)
_GPIB_ADDRESS = re.compile(r"GPIB\d*::\d{1,2}::INSTR", re.IGNORECASE)

read_baud = whole_number(50, 20_000_000)


def read_address(value: Any) -> str:
    """Return the value of `address`."""
    address = text(value)
    if _PORT_WITH_INSTR.fullmatch(address):
        raise InputError(
            f"{quoted(value)} has a port number, which goes with ::SOCKET, not ::INSTR. Change the ending."
        )
    return address


def read_adapter(value: Any) -> str:
    """Return the value of `adapter`."""
    adapter = text(value)
    if not _ADAPTER.fullmatch(adapter):
        raise InputError(
            f'{quoted(value)} is no Prologix adapter. Write it like "PRLGX-TCPIP0::192.0.2.5::1234::INTFC" '
            'or "PRLGX-ASRL0::COM3::INTFC".'
        )
    return adapter


def check_adapter(address: str, adapter: str | None) -> None:
    """Raise InputError if equipment behind an adapter has no GPIB address."""
    if adapter and not _GPIB_ADDRESS.fullmatch(address):
        raise InputError(f'{quoted(address)} is behind an adapter. Write it like "GPIB0::13::INSTR".')
