"""Keys the DUT by LE Direct Test Mode over the 2-wire UART: one 16-bit word each way, with the high byte first."""

import time

from labrig.drivers.dut.control import Commands, PortControl
from labrig.drivers.dut.le_test import MAXIMUM_POWER, PAYLOADS, PHYS, le_packet
from labrig.errors import BenchError, InputError, RefusalError
from labrig.model.plan import Point

# These are the commands, before their parameters are added.
_RESET = 0x0000
_SET_UPPER_LENGTH = 0x0100
_SET_PHY = 0x0200
_SET_POWER = 0x0900
_TRANSMIT = 0x8000
_END_TEST = 0xC000

# These are bits of a reply.
_PACKET_REPORT = 0x8000
_ERROR = 0x0001

_TURNAROUND_S = 0.005


def start_words(point: Point) -> list[int]:
    """Return the words that key a point, in the order that they are sent."""
    packet = le_packet(point.mode)
    if packet.payload >= PAYLOADS["PRBS15"]:  # Type 3 is a vendor command here, not PRBS15.
        raise InputError("the 2-wire protocol has only the payloads PRBS9, 11110000 and 10101010. Choose one.")
    # The upper length bits and the PHY would otherwise stay from the last test.
    words = [_RESET]
    if packet.phy != PHYS["1M"]:
        words.append(_SET_PHY | (packet.phy << 2))
    # The reset leaves the power alone, so the last mode's, or the last run's, would stay.
    power = MAXIMUM_POWER if packet.power_dbm is None else packet.power_dbm
    words.append(_SET_POWER | (power & 0xFF))
    # Old firmware takes every other setup word for a reset, so the length goes last.
    upper_length, lower_length = divmod(packet.length, 64)
    if upper_length:
        words.append(_SET_UPPER_LENGTH | (upper_length << 2))
    channel = point.channel or 0
    words.append(_TRANSMIT | (channel << 8) | (lower_length << 2) | packet.payload)
    return words


class DtmControl(PortControl):
    """Keys a BLE radio by the 2-wire protocol."""

    _ready_at_s = 0.0

    def check(self, point: Point) -> None:
        """Raise InputError if the protocol cannot express this point."""
        super().check(point)
        start_words(point)

    def commands(self, point: Point) -> Commands:
        """Return the words that key a point, in hexadecimal."""
        return tuple(f"{word:04X}" for word in start_words(point))

    def sends(self, setting: str) -> bool:
        """Return whether this is the setting that the protocol sends as the power."""
        return setting == "power"

    def packets(self, point: Point) -> tuple[float, float] | None:
        """Return the test packets' duty cycle, and their period in seconds."""
        return le_packet(point.mode).timing

    def silence(self, point: Point) -> None:
        """Connect afresh, end any test, and reset the DUT."""
        self._link.open()
        self._link.pending()
        self._exchange(_END_TEST)  # An idle DUT may refuse this.
        self._require_success(_RESET)

    def start(self, point: Point) -> float | None:
        """Send the words that key a point. Return the power in dBm that the DUT reports, if it does."""
        self._link.pending()  # A restart between two points loses nothing, so what it sent is dropped.
        self.maximum_refused = False
        reported_dbm = None
        for word in start_words(point):
            if word == _SET_POWER | MAXIMUM_POWER:
                reported_dbm = self._set_maximum_power(word)
            elif (word & 0xFF00) == _SET_POWER:
                reported_dbm = self._set_power(word)
            else:
                self._require_success(word)
        return reported_dbm

    def stop(self, point: Point) -> None:
        """End the test. Only a DUT that was still running answers with a packet report."""
        reply = self._exchange(_END_TEST)
        if not reply & _PACKET_REPORT:
            raise BenchError(
                f"{self._link.name} answered the command to end the test with {reply:04X}, not with a packet report."
            )

    def _set_maximum_power(self, word: int) -> int | None:
        """Return the power that the DUT set. Firmware older than this command refuses it, or only says "done"."""
        reply = self._exchange(word)
        self.maximum_refused = reply == 0 or _is_refusal(reply)
        return None if self.maximum_refused else _reported_dbm(reply)

    def _set_power(self, word: int) -> int:
        """Return the power that the DUT set. Outside a search, it must be the power that was asked for."""
        reported_dbm = _reported_dbm(self._require_success(word))
        is_as_asked = (reported_dbm & 0xFF) == (word & 0xFF)
        if not is_as_asked and not self.takes_nearest:
            raise RefusalError(f"the DUT has no such power level, and set {reported_dbm} dBm. Ask for one it has.")
        return reported_dbm

    def _require_success(self, word: int) -> int:
        reply = self._exchange(word)
        if _is_refusal(reply):
            raise RefusalError(f"{self._link.name} refused {word:04X}: it answered {reply:04X}.")
        return reply

    def _exchange(self, word: int) -> int:
        """Send a word, and return the word that answers it."""
        time.sleep(max(self._ready_at_s - time.perf_counter(), 0))
        self._require_quiet()
        self._link.send(word.to_bytes(2), f"{word:04X}")
        reply = self._link.read(2)
        self._ready_at_s = time.perf_counter() + _TURNAROUND_S
        self._require_quiet()
        return int.from_bytes(reply)

    def _require_quiet(self) -> None:
        """Raise UnaskedError for any stray byte. No reply names its command, so after one no reply can be trusted."""
        stray = self._link.pending()
        if stray:
            raise self._unasked_error(stray[:8].hex(" ").upper())


def _is_refusal(reply: int) -> bool:
    return bool(reply & (_PACKET_REPORT | _ERROR))


def _reported_dbm(reply: int) -> int:
    """Return the power that a reply holds, as a signed byte in its bits 1 to 8."""
    return int.from_bytes([(reply >> 1) & 0xFF], signed=True)
