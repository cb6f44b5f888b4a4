"""Plays recorded readings from pyvisa-sim through the real drivers."""

import math
from collections.abc import Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from labrig.drivers.instruments.instrument import Instrument
from labrig.drivers.instruments.methods import Signal, Task
from labrig.errors import BenchError, InputError
from labrig.files.journal import Journal
from labrig.files.profile_file import all_profiles
from labrig.files.run_file import RunWriter
from labrig.model.bench import InstrumentSpec
from labrig.model.plan import Point
from labrig.model.profile import Profile
from labrig.model.record import Reading, Record
from labrig.virtual.bench import address_of, in_process
from labrig.virtual.instrument import VirtualInstrument
from labrig.virtual.physics import Playback
from labrig.workflows.watcher import Watcher

_REPLAYED = ("power_dbm", "method", "level_dbm", "duty_db", "spread_db", "exchange")
# These play a table's figures, the readings of a user's profile, which has no simulator, and any measurement that a
# bundled profile no longer offers.
_STAND_INS = {"meter": "keysight-p-series", "analyzer": "keysight-x-series"}


def replay(source: Record, output: Path | None = None, watcher: Watcher | None = None) -> Record:
    """Play each reading again, and return the new record. With `output`, write it as a run.

    The new record keeps the source's instruments, times and corrections, because those made the measurement.
    """
    if not source.measured:
        raise InputError(f"{source.path}: it holds no readings to replay. Judge it with 'labrig check'.")
    source_name = source.path.name if source.path else source.device.name
    name = source.replay_of or source_name
    record = replace(source, readings=[None] * len(source.points), path=output, replay_of=name, digest=None)
    record.visits = {}
    record.ports_shown = {}
    with ExitStack() as stack:
        journal = stack.enter_context(closing(Journal(output))) if output else None
        writer = RunWriter(record, journal)
        writer.begin({"replay_of_digest": source.digest})
        _play_readings(source, writer, watcher or Watcher())
        for slot, visit in source.visits.items():
            writer.visit(slot, visit)
        for port, how in source.ports_shown.items():
            writer.port_shown(port, how)
        if source.ending:
            writer.end(source.ending, source.ending_reason)
    return record


def _play_readings(source: Record, writer: RunWriter, watcher: Watcher) -> None:
    watcher.begin(writer.record, len(source.points))
    profiles = {profile.id: profile for profile in all_profiles()}
    players: dict[str, _Player] = {}
    with ExitStack() as stack:
        for slot, (point, reading) in enumerate(zip(source.points, source.readings, strict=True)):
            if reading and reading.power_dbm is not None:
                family = _family(source, reading, profiles)
                if family not in players:
                    players[family] = stack.enter_context(closing(_Player(family, profiles[family])))
                writer.add(slot, players[family].play(point, reading))
            elif reading:
                writer.add(slot, reading)
            watcher.finished(writer.record, [slot])


def _family(source: Record, reading: Reading, bundled: Mapping[str, Profile]) -> str:
    """Return the profile whose simulator plays this reading."""
    if reading.instrument is not None and reading.method:
        family = source.instruments[reading.instrument].profile
        _, _, measurement = reading.method.partition("-")
        if family and family in bundled and measurement in bundled[family].measurements:
            return family
    role = "analyzer" if "traces" in reading.raw else "meter"
    return _STAND_INS[role]


class _Player:
    """A simulated instrument that answers with recorded figures, and the real driver that reads it."""

    def __init__(self, family: str, profile: Profile) -> None:
        # The instrument that took a reading vouched for its level, so this one's limits must not apply.
        limitless = replace(
            profile, min_dbm=-math.inf, min_peak_dbm=-math.inf, max_dbm=math.inf, crossover_dbm=None, models=()
        )
        self._playback = Playback()
        connector = in_process({address_of(family): VirtualInstrument(family, self._playback)})
        connector.takes_binary = False  # Numbers of 32 bits would round the recorded figures.
        self._instrument = Instrument(connector, InstrumentSpec(address_of(family), (), (limitless,)))
        self._instrument.connect()

    def play(self, point: Point, recorded: Reading) -> Reading:
        """Return the reading that the driver makes of the recorded figures."""
        mode = point.mode
        detector = mode.detector or "average"
        method = recorded.method or f"meter-{detector}"
        raw = recorded.raw or {"readings_dbm": [recorded.power_dbm]}
        duty = None if recorded.duty_source == "assumed" else recorded.duty
        # The levels only set a trigger and a reference, which a playback ignores.
        signal = Signal(
            frequency_mhz=point.frequency_mhz,
            bandwidth_mhz=mode.bandwidth_mhz,
            detector=detector,
            low_dbm=0,
            high_dbm=15,
            hopping=mode.kind == "bt-classic",
            duty=duty,
            burst_s=0.001,
        )
        repeats = len(raw.get("traces") or raw["readings_dbm"])
        task = Task(signal, method, recorded.loss_db, recorded.duty_source, repeats, is_checked=False)
        self._playback.load(raw)
        try:
            self._instrument.prepare(task, while_settling=False)
            reading = self._instrument.read(task)
        except BenchError as error:
            return Reading(None, f"Its replay failed: {error}")
        if recorded.method is None:  # A table's figure is final, and how it was taken is not known.
            reading.method = None
        # The figures come through the driver again. Who took them, when and where stays as recorded.
        return replace(recorded, **{name: getattr(reading, name) for name in _REPLAYED})

    def close(self) -> None:
        """Close the link to the simulator."""
        self._instrument.link.close()
