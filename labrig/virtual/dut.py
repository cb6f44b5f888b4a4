"""The simulated DUT's transmitter."""

import zlib
from collections.abc import Callable
from typing import NamedTuple

from labrig.drivers.dut.control import Control
from labrig.model.device import Device
from labrig.model.keying import Keying
from labrig.model.plan import Point

_CREST_DB = {"wifi": 8.0, "bt-classic": 3.0, "ble": 0.2}
_OCCUPIED = 0.85  # of the channel's width


class Burst(NamedTuple):
    """`power_dbm` is the average while the transmitter is on."""

    frequency_mhz: float
    width_mhz: float
    power_dbm: float
    crest_db: float = 0.0
    duty: float = 1.0
    length_s: float = 0.001


class VirtualDut:
    """Healthy unless told otherwise: each channel has a power of its own within the declared range."""

    def __init__(self, device: Device, seed: str = "") -> None:
        self.device = device
        self.true_dbm: Callable[[Point], float] = lambda point: _healthy_dbm(point, seed)
        self.on: dict[object, Burst] = {}  # by whoever keyed it

    def key(self, owner: object, point: Point, duty: float | None = None, length_s: float | None = None) -> None:
        mode = point.mode
        crest_db = _CREST_DB.get(mode.kind, 0.0)
        self.on[owner] = Burst(
            point.frequency_mhz,
            _OCCUPIED * (mode.bandwidth_mhz or 0.1),
            self.true_dbm(point) - (crest_db if mode.detector == "peak" else 0.0),
            crest_db,
            duty or mode.test_duty or (0.5 if mode.test_burst_s else 1.0),
            length_s or mode.test_burst_s or 0.001,
        )

    def unkey(self, owner: object) -> bool:
        """Whether it was on."""
        return self.on.pop(owner, None) is not None

    def seen_through(self, loss_db: Callable[[float], float]) -> Callable[[], Burst | None]:
        """What arrives at the end of a cable: the strongest signal that is on."""

        def arriving() -> Burst | None:
            burst = max(list(self.on.values()), key=lambda burst: burst.power_dbm, default=None)
            return burst and Burst(*burst[:2], burst.power_dbm - loss_db(burst.frequency_mhz), *burst[3:])

        return arriving


def _healthy_dbm(point: Point, seed: str) -> float:
    assert point.tune_up
    high = point.tune_up.max_dbm
    low = high - 2 if point.tune_up.min_dbm is None else point.tune_up.min_dbm
    level = zlib.crc32(f"{seed} {point.mode}".encode()) / 2**32
    ripple = zlib.crc32(f"{point.frequency_mhz} {seed} {point.mode}".encode()) / 2**32
    return low + (high - low) * (0.25 + 0.3 * level + 0.2 * ripple)


class DirectControl(Control):
    """Keys the simulated DUT with no port and no delay."""

    def __init__(self, dut: VirtualDut) -> None:
        super().__init__(Keying("", "the virtual bench"))
        self._dut = dut

    def start(self, point: Point) -> None:
        self._dut.key(self, point)

    def stop(self, point: Point) -> None:
        self._dut.unkey(self)

    silence = stop
