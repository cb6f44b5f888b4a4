"""Parses what instruments answer. Each parser raises BenchError rather than return a doubtful number."""

import math
import re
import struct

from labrig.errors import BenchError, NoSignalError, OverloadError, RefusalError, quoted
from labrig.model.profile import Fault, FaultKind
from labrig.model.units import to_db

NO_SIGNAL = "No signal: is the transmitter on?"

_LEAST_WATTS = 1e-20
_HIGHEST_DBM = 100.0
# SCPI gives 9.9E37 for infinity and 9.91E37 for "not a number".
_NO_RESULT = 9e37
_LONGEST_ERROR_ENTRY = 300
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_ERROR_ENTRY = re.compile(r'(?:^|;)\s*([-+]?\d+)\s*,\s*(?:["\'](.*)["\']|([A-Za-z][^;]*))$')
_ANRITSU_STATUS = re.compile(r"R?(?:SYERLST )?(\d{14})!(.*)!(.*)")
# The key is a digit's position and its value, for sensor A and channel 1 only.
# "Not zeroed" is left out, because it is the state after every power-up.
_ANRITSU_FAULTS = {
    (0, "2"): Fault("zeroing failed"),
    (2, "1"): Fault("calibration failed"),
    (4, "1"): Fault("overload: over the held range", FaultKind.OVERLOAD),
    (4, "2"): Fault("under the held range", FaultKind.NO_SIGNAL),
    (6, "1"): Fault("overload: over the display range", FaultKind.OVERLOAD),
    (6, "2"): Fault("under the display range", FaultKind.NO_SIGNAL),
    (8, "1"): Fault("invalid logarithm", FaultKind.NO_SIGNAL),
    (10, "1"): Fault("no sensor"),
}
_RADIPOWER_FAULTS = {
    "1": Fault("unknown command"),
    "50": Fault("wrong argument"),
    "51": Fault("argument out of range"),
    "52": Fault("argument out of range"),
    "601": Fault("no frequency is set"),
    "602": Fault("overload: over range", FaultKind.OVERLOAD),
    "603": Fault("under range", FaultKind.NO_SIGNAL),
    "604": Fault("no calibration data"),
}


def number(reply: str) -> float:
    """Return the number in a reply. Raise NoSignalError if it is SCPI's code for no result."""
    # The P-series manual prints this prefix before its 9.91E37.
    reply = reply.removeprefix("#0##")
    if not _NUMBER.fullmatch(reply.strip()):
        raise BenchError(f"the reply {reply[:40]!r} is not a number.")
    value = float(reply)
    if abs(value) >= _NO_RESULT:
        raise NoSignalError(f"the reply {reply} means that there is no valid result. {NO_SIGNAL}")
    return value


def power_dbm(reply: str, unit: str) -> float:
    """Return a reading in dBm. `unit` is the one that the instrument answers in: "dBm" or "W"."""
    value = number(reply)
    if unit == "dBm":
        return value
    if value <= 0:
        raise NoSignalError(f"it reads {value:g} W. {NO_SIGNAL}")
    return to_db(value * 1000)


def trace(reply: str) -> list[float]:
    """Return the numbers of a comma list. It may have a block header before it, and a comma after it."""
    if reply.startswith("#") and reply[1:2].isdecimal():
        header_length = 2 + int(reply[1])
        reply = reply[header_length:]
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
        raise BenchError("its trace holds a value that is not a level.")
    return values


def _is_text(data: bytes) -> bool:
    """Return whether an instrument has sent text, though it was asked for floats. No real floats look like this."""
    return bool(re.fullmatch(rb"[-+\d.eE\s]+,[-+\d.,eE\s]+", data))


def _floats(data: bytes, byte_order: str) -> list[float]:
    if len(data) % 4:
        raise BenchError(f"its trace of {len(data)} bytes is not made of 32-bit floats.")
    order_mark = ">" if byte_order == "big" else "<"
    values = struct.unpack(f"{order_mark}{len(data) // 4}f", data)
    if not all(map(math.isfinite, values)):
        raise BenchError("its trace holds a value that is not a level.")
    return list(values)


def split_error(reply: str) -> tuple[list[str], str | None] | None:
    """Split a reply that ends with an entry of the error queue.

    Returns:
        The fields before the entry, and the error, which is None for "no error". None if there is no such entry.
    """
    entry = _ERROR_ENTRY.search(reply, max(len(reply) - _LONGEST_ERROR_ENTRY, 0))
    if not entry:
        return None
    before = reply[: entry.start()]
    fields = before.split(";") if before else []
    code = entry[1]
    if int(code) == 0:
        return fields, None
    description = entry[2] or entry[3]
    return fields, f'{code},"{description}"'


def queued_error(reply: str) -> str | None:
    """Return the error in the reply to an error query, or None for "no error"."""
    split = split_error(reply)
    if split:
        fields, error = split
        if not fields:
            return error
    raise BenchError(f"the reply {reply[:40]!r} is not an entry of the error queue.")


def anritsu_fault(reply: str, *, after_a_reading: bool = True) -> Fault | None:
    """Return the faults in an ML249x's error list as one, or None if it has none."""
    status = _ANRITSU_STATUS.fullmatch(reply)
    if not status:
        raise BenchError(f"the reply {reply[:40]!r} is not an error list.")
    digits = status[1]
    if not after_a_reading:
        # An idle sensor is under range, so the digits for the range are ignored.
        digits = f"{digits[:4]}000000{digits[10:]}"
    faults = [fault for (position, digit), fault in _ANRITSU_FAULTS.items() if digits[position] == digit]
    faults += [Fault(f"it refused '{command.strip()}'") for command in status.group(2, 3) if command.strip()]
    return Fault.combined(faults, "; ") if faults else None


def radipower_fault(reply: str) -> Fault | None:
    """Return the fault that a RadiPower has sent in place of an answer, or None if the reply is an answer."""
    error = re.match(r"ERROR[ _](\d+)", reply)
    if not error:
        return None
    fault = _RADIPOWER_FAULTS.get(error[1], Fault("an error"))
    return Fault(f"{error[0]} ({fault.text})", fault.kind)


def radipower_value(reply: str) -> str:
    """Return a RadiPower's answer as a plain number in Hz or dBm. Its manual prints a decimal comma."""
    value, _, unit = reply.replace(",", ".").partition(" ")
    if unit == "kHz":
        return f"{value}e3"
    if unit == "dBm":
        return value
    return reply


def error_for(fault: Fault, sent: str = "") -> BenchError:
    """Return the exception for a fault that an instrument reported. `sent` is the message that led to it, if any."""
    if fault.kind is FaultKind.OVERLOAD:
        return OverloadError(f"it reports {fault.text}. Add attenuation, and enter it as loss.")
    if fault.kind is FaultKind.NO_SIGNAL:
        return NoSignalError(f"it reports {fault.text}. {NO_SIGNAL}")
    if not sent:
        return BenchError(f"it reports {fault.text}.")
    is_one_command = ";" not in sent
    if is_one_command:
        return RefusalError(f"it refused {quoted(sent)}: {fault.text}.")
    return BenchError(f"it reports {fault.text} after {quoted(sent)}.")
