"""Takes the readings of one keying, from each instrument that has a part in it."""

import logging
from functools import partial
from typing import NamedTuple

from labrig.errors import BenchError, OverloadError
from labrig.model.record import Reading
from labrig.workflows.live_bench import LiveBench
from labrig.workflows.steps import Probe, Step

logger = logging.getLogger(__name__)


class Outcome(NamedTuple):
    """A reading for each probe of a step, and the most serious error behind any that is void."""

    readings: list[Reading]
    error: BenchError | None = None


def read_all(live: LiveBench, step: Step, settled_at: float) -> Outcome:
    """Read every probe of a step at the same time, once the clock has reached `settled_at`."""
    outcomes = live.clock.together([partial(_read, live, probe, step.port, settled_at) for probe in step.probes])
    if len(outcomes) == 1:
        return outcomes[0]
    readings = [outcome.readings[0] for outcome in outcomes]
    errors = [outcome.error for outcome in outcomes if outcome.error]
    # Another sensor's fault must not hide an overload, or the DUT would be keyed again.
    overloads = [error for error in errors if isinstance(error, OverloadError)]
    worst_first = overloads + errors
    return Outcome(readings, worst_first[0] if worst_first else None)


def _read(live: LiveBench, probe: Probe, port: str | None, settled_at: float) -> Outcome:
    instrument = live.instruments[probe.instrument]
    try:
        instrument.prepare(probe.task, while_settling=settled_at > live.clock.now())
        live.clock.sleep(settled_at - live.clock.now())
        reading = instrument.read(probe.task, port)
    except BenchError as error:
        logger.debug("Reading failed: %s", error)
        return Outcome([Reading(None, str(error), exchange=instrument.link.log)], error)
    logger.debug("Reading of %s: %.2f dBm, and %.2f dBm corrected.", instrument, reading.level_dbm, reading.power_dbm)
    return Outcome([reading])
