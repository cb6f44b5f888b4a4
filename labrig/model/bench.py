"""What a bench file says: the instruments, their path loss, and how each radio is keyed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from labrig.model.keying import Keying
from labrig.model.loss import Loss
from labrig.model.profile import Profile


@dataclass(frozen=True)
class InstrumentSpec:
    address: str
    loss: tuple[Loss, ...]
    profiles: tuple[Profile, ...]  # its identity picks one of these
    timeout_s: float | None = None
    repeats: int = 1
    uncertainty_db: float | None = None
    calibration_due: str | None = None

    def loss_db(self, frequency_mhz: float) -> float:
        return sum([piece.at(frequency_mhz) for piece in self.loss])


@dataclass(frozen=True)
class Bench:
    """`dut` is by radio kind. `declared` is the file as written, for the run."""

    instruments: tuple[InstrumentSpec, ...]
    path: Path = Path("sim")
    backend: str = ""
    dut: Mapping[str, Keying] = field(default_factory=dict)
    declared: Mapping[str, Any] = field(default_factory=dict)
