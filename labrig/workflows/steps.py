"""The units of work at the bench. A step is one keying, and a probe is one instrument's reading of it.

A slot is a point's index in the plan, and so also the index of its reading in the record.
"""

from typing import NamedTuple

from labrig.drivers.instruments.methods import Task
from labrig.model.device import Setting
from labrig.model.plan import Point
from labrig.model.record import Reading


class Probe(NamedTuple):
    """One reading to take.

    Attributes:
        slot: The reading's index in the plan.
        instrument: The instrument's index on the bench.
        task: The signal to expect, and the method to read it by.
    """

    slot: int
    instrument: int
    task: Task


class Step(NamedTuple):
    """One keying of the transmitter.

    Attributes:
        point: What to key.
        port: The port that must first be brought to the instrument. Sensors that are fixed to their ports need none.
        probes: The readings to take while it is on.
        setting: The power setting to send in place of the declared one.
        tries: How many tries a search took to find that setting.
        is_try: It is one try of a search.
        is_visit: It checks an earlier reading.
        is_on_already: An operator has keyed it, and is not asked again.
        wait_s: The wait after keying, where it is not the control's `settle`.
    """

    point: Point
    port: str | None
    probes: tuple[Probe, ...]
    setting: Setting | None = None
    tries: int | None = None
    is_try: bool = False
    is_visit: bool = False
    is_on_already: bool = False
    wait_s: float | None = None

    @property
    def keyed_point(self) -> Point:
        """The point with this step's power setting."""
        return self.point.at_setting(self.setting)

    @property
    def slots(self) -> list[int]:
        """The indexes of its readings in the plan."""
        return [probe.slot for probe in self.probes]

    @property
    def instruments(self) -> list[int]:
        """The indexes of its instruments on the bench."""
        return [probe.instrument for probe in self.probes]

    @property
    def is_checked(self) -> bool:
        """Whether its readings can be checked. Those of plain pyvisa-sim cannot, because its replies are fixed."""
        return self.probes[0].task.is_checked


def is_sound(reading: Reading | None) -> bool:
    """Say whether a reading has been taken, and has no fault."""
    return reading is not None and not reading.fault
