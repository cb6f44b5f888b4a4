"""Parsers for what instruments answer. Each raises rather than return a doubtful number."""

import math
import re
import struct

from labrig.errors import BenchError, NoSignalError, OverloadError, RefusalError, quoted
from labrig.model.units import to_db

NO_SIGNAL = "No signal: is the transmitter on?"

_LEAST_WATTS = 1e-20
_HIGHEST_DBM = 100.0
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_ERROR_ENTRY = re.compile(r'(?:^|;)\s*([-+]?\d+)\s*,\s*(?:["\'](.*)["\']|([A-Za-z][^;]*))$')
_ANRITSU_STATUS = re.compile(r"R?(?:SYERLST )?(\d{14})!(.*)!(.*)")
# By digit, for sensor A and channel 1 only. "Not zeroed" is left out: it is the state after every power-up.
_ANRITSU_FAULTS = {
    (0, "2"): "zeroing failed",
    (2, "1"): "calibration failed",
    (4, "1"): "overload: over the held range",
    (4, "2"): f"under the held range. {NO_SIGNAL}",
    (6, "1"): "overload: over the display range",
    (6, "2"): f"under the display range. {NO_SIGNAL}",
    (8, "1"): f"invalid logarithm. {NO_SIGNAL}",
    (10, "1"): "no sensor",
}
_RADIPOWER_FAULTS = {
    "1": "unknown command",
    "50": "wrong argument",
    "51": "argument out of range",
    "52": "argument out of range",
    "601": "no frequency is set",
    "602": "overload: over range",
    "603": "under range",
    "604": "no calibration data",
}


def number(reply: str) -> float:
    reply = reply.removeprefix("#0##")  # how a P-series manual prints its 9.91E37
    if not _NUMBER.fullmatch(reply.strip()):
        raise BenchError(f"the reply {reply[:40]!r} is not a number.")
    value = float(reply)
    if abs(value) >= 9e37:
        raise NoSignalError(f"the reply {reply} means that there is no valid result. {NO_SIGNAL}")
    return value


def power_dbm(reply: str, unit: str) -> float:
    value = number(reply)
    if unit == "dBm":
        return value
    if value <= 0:
        raise NoSignalError(f"it reads {value:g} W. {NO_SIGNAL}")
    return to_db(value * 1000)


def trace(reply: str) -> list[float]:
    """A comma list, perhaps inside a block header, perhaps with a trailing comma."""
    if reply.startswith("#") and reply[1:2].isdecimal():
        reply = reply[2 + int(reply[1]) :]
    return [number(field) for field in reply.strip().removesuffix(",").split(",")]


def binary_trace(data: bytes, byte_order: str) -> list[float]:
    """Return the levels in dBm of an analyzer's trace."""
    if _is_text(data):
        return trace(data.decode())
    return [round(level, 3) for level in _floats(data, byte_order)]


def meter_trace(data: bytes, byte_order: str, unit: str) -> list[float]:
    """Return the levels in dBm of a meter's trace. Noise can take a sample in watts to zero or below."""
    values = trace(data.decode()) if _is_text(data) else _floats(data, byte_order)
    if unit == "W":
        values = [to_db(1000 * max(watts, _LEAST_WATTS)) for watts in values]
    if max(values, default=0) > _HIGHEST_DBM:
        raise BenchError("its trace holds something that is no level.")
    return values


def _is_text(data: bytes) -> bool:
    """Whether an instrument has kept to text. As 32-bit floats, no levels spell a list of numbers."""
    return bool(re.fullmatch(rb"[-+\d.eE\s]+,[-+\d.,eE\s]+", data))


def _floats(data: bytes, byte_order: str) -> list[float]:
    if len(data) % 4:
        raise BenchError(f"its trace of {len(data)} bytes is not made of 32-bit floats.")
    values = struct.unpack(f"{'>' if byte_order == 'big' else '<'}{len(data) // 4}f", data)
    if not all(map(math.isfinite, values)):
        raise BenchError("its trace holds something that is no level.")
    return list(values)


def split_error(reply: str) -> tuple[list[str], str | None] | None:
    """The fields before a closing error-queue entry, and the error if there is one. None without an entry."""
    found = _ERROR_ENTRY.search(reply, max(len(reply) - 300, 0))
    if not found:
        return None
    fields = reply[: found.start()].split(";") if found.start() else []
    return fields, f'{found[1]},"{found[2] or found[3]}"' if int(found[1]) else None


def queued_error(reply: str) -> str | None:
    split = split_error(reply)
    if not split or split[0]:
        raise BenchError(f"the reply {reply[:40]!r} is not an entry of the error queue.")
    return split[1]


def anritsu_error(reply: str, *, after_a_reading: bool = True) -> str | None:
    found = _ANRITSU_STATUS.fullmatch(reply)
    if not found:
        raise BenchError(f"the reply {reply[:40]!r} is not an error list.")
    digits = found[1] if after_a_reading else f"{found[1][:4]}000000{found[1][10:]}"  # an idle sensor is under range
    faults = [meaning for (position, digit), meaning in _ANRITSU_FAULTS.items() if digits[position] == digit]
    faults += [f"it refused '{command.strip()}'" for command in found.group(2, 3) if command.strip()]
    return "; ".join(faults) or None


def radipower_error(reply: str) -> str | None:
    found = re.match(r"ERROR[ _](\d+)", reply)
    return found and f"{found[0]} ({_RADIPOWER_FAULTS.get(found[1], 'an error')})"


def radipower_value(reply: str) -> str:
    """Its manual prints a decimal comma. A frequency comes in kHz."""
    value, _, unit = reply.replace(",", ".").partition(" ")
    return f"{value}e3" if unit == "kHz" else value if unit == "dBm" else reply


def fault(report: str, sent: str = "") -> BenchError:
    if "overload" in report.lower():
        return OverloadError(f"it reports {report}. Add attenuation, and enter it as loss.")
    if NO_SIGNAL in report or re.search("log error|under range", report, re.IGNORECASE):
        return NoSignalError(f"it reports {report.replace(NO_SIGNAL, '').rstrip('. ')}. {NO_SIGNAL}")
    if sent and ";" not in sent:
        return RefusalError(f"it refused {quoted(sent)}: {report}.")
    return BenchError(f"it reports {report}{f' after {quoted(sent)}' if sent else ''}.")
