"""Takes the readings of one keying, from each instrument that has a part in it."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from labrig.drivers.instruments.instrument import Instrument
from labrig.drivers.instruments.methods import Task
from labrig.errors import BenchError, OverloadError
from labrig.model.record import Reading
from labrig.workflows.live_bench import LiveBench, Probe, Step


class Outcome(NamedTuple):
    """A reading for each probe of a step, and the gravest error behind any that is void."""

    readings: list[Reading]
    error: BenchError | None = None


def lacking_a_floor(live: LiveBench, steps: Sequence[Step]) -> Iterator[tuple[Instrument, Task]]:
    """Yield each instrument and task whose level with every radio off is not known yet."""
    for step in steps:
        for probe in step.probes:
            instrument = live.instruments[probe.instrument]
            if probe.task.is_checked and instrument.floor_key(probe.task, step.port) not in instrument.floors_dbm:
                yield instrument, probe.task


def read_all(live: LiveBench, step: Step, settled_at: float) -> Outcome:
    """Read every probe of a step at the same time, once the clock has reached `settled_at`."""
    outcomes = live.clock.together([partial(_read, live, probe, step.port, settled_at) for probe in step.probes])
    if len(outcomes) == 1:
        return outcomes[0]
    readings = [outcome.readings[0] for outcome in outcomes]
    errors = [outcome.error for outcome in outcomes if outcome.error]
    # Another sensor's fault must not hide an overload, or the DUT would be keyed again.
    overloads = [error for error in errors if isinstance(error, OverloadError)]
    return Outcome(readings, next(iter([*overloads, *errors]), None))


def _read(live: LiveBench, probe: Probe, port: str | None, settled_at: float) -> Outcome:
    instrument = live.instruments[probe.instrument]
    try:
        instrument.prepare(probe.task, while_settling=settled_at > live.clock.now())
        live.clock.sleep(settled_at - live.clock.now())
        return Outcome([instrument.read(probe.task, port)])
    except BenchError as error:
        return Outcome([Reading(None, str(error), exchange=instrument.link.log)], error)
