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
    """One [[instrument]] of a bench file.

    Attributes:
        address: Its VISA address.
        loss: Each piece of the path in front of it.
        profiles: The profiles that it may have. Its identity picks one of them.
        timeout_s: How long to wait for a reply, if the bench file says.
        repeats: How many readings to take at each point.
        uncertainty_db: The measurement uncertainty.
        calibration_due: The date on which its calibration runs out, year first.
        baud: The speed of its serial port.
        adapter: The Prologix adapter that its GPIB address is behind.
        antenna: The one port that it is cabled to, if it does not serve all.
    """

    address: str
    loss: tuple[Loss, ...]
    profiles: tuple[Profile, ...]
    timeout_s: float | None = None
    repeats: int = 1
    uncertainty_db: float | None = None
    calibration_due: str | None = None
    baud: int | None = None
    adapter: str | None = None
    antenna: str | None = None

    def loss_db(self, frequency_mhz: float) -> float:
        """Return the loss of the path in front of the instrument."""
        return total_loss_db(self.loss, frequency_mhz)


@dataclass(frozen=True)
class Bench:
    """A bench file.

    Attributes:
        instruments: Its power meters and analyzers.
        path: The file that it was read from.
        backend: The VISA backend, or "" for the default.
        dut: How each kind of radio is keyed.
        switch: The RF switch, if there is one.
        declared: The file's content as it was written. A run stores it.
        generator: The signal generator for calibrations, if there is one.
    """

    instruments: tuple[InstrumentSpec, ...]
    path: Path = Path("sim")
    backend: str = ""
    dut: Mapping[str, Keying] = field(default_factory=dict)
    switch: SwitchSpec | None = None
    declared: Mapping[str, Any] = field(default_factory=dict)
    generator: GeneratorSpec | None = None
