"""What a bench file says: the instruments, their path loss, and how each radio is keyed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from labrig.model.generator import GeneratorSpec
from labrig.model.keying import Keying
from labrig.model.loss import Loss, total_loss_db
from labrig.model.profile import Profile
from labrig.model.switch import SwitchSpec


@dataclass(frozen=True)
class InstrumentSpec:
    address: str
    loss: tuple[Loss, ...]
    profiles: tuple[Profile, ...]  # its identity picks one of these
    timeout_s: float | None = None
    repeats: int = 1
    uncertainty_db: float | None = None
    calibration_due: str | None = None
    baud: int | None = None
    adapter: str | None = None  # the Prologix adapter that its GPIB address is behind
    antenna: str | None = None  # the one port that it is cabled to

    def loss_db(self, frequency_mhz: float) -> float:
        return total_loss_db(self.loss, frequency_mhz)


@dataclass(frozen=True)
class Bench:
    """`dut` is by radio kind. `declared` is the file as written, for the run."""

    instruments: tuple[InstrumentSpec, ...]
    path: Path = Path("sim")
    backend: str = ""
    dut: Mapping[str, Keying] = field(default_factory=dict)
    switch: SwitchSpec | None = None
    declared: Mapping[str, Any] = field(default_factory=dict)
    generator: GeneratorSpec | None = None
