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
# For a table, a user's own profile, which has no simulator, or a measurement that its profile no longer claims.
_STAND_INS = {"meter": "keysight-p-series", "analyzer": "keysight-x-series"}


def replay(source: Record, output: Path | None = None, watcher: Watcher | None = None) -> Record:
    """The new record keeps the source's instruments, times and corrections: they made the measurement."""
    if not source.measured:
        raise InputError(f"{source.path}: it holds no readings to replay. Judge it with 'labrig check'.")
    name = source.replay_of or (source.path.name if source.path else source.device.name)
    record = replace(source, readings=[None] * len(source.points), path=output, replay_of=name, digest=None)
    record.visits = {}
    record.ports_shown = {}
    with ExitStack() as stack:
        writer = RunWriter(record, stack.enter_context(closing(Journal(output))) if output else None)
        writer.begin({"replay_of_digest": source.digest})
        watcher = watcher or Watcher()
        watcher.begin(record, len(source.points))
        profiles = {profile.id: profile for profile in all_profiles()}
        players: dict[str, _Player] = {}
        for index, (point, reading) in enumerate(zip(source.points, source.readings, strict=True)):
            if reading and reading.power_dbm is not None:
                family = _family(source, reading, profiles)
                if family not in players:
                    players[family] = stack.enter_context(closing(_Player(family, profiles[family])))
                writer.add(index, players[family].play(point, reading))
            elif reading:
                writer.add(index, reading)
            watcher.finished(record, [index])
        for index, visit in source.visits.items():
            writer.visit(index, visit)
        for port, how in source.ports_shown.items():
            writer.port_shown(port, how)
        if source.ending:
            writer.end(source.ending, source.ending_reason)
    return record


def _family(source: Record, reading: Reading, bundled: Mapping[str, Profile]) -> str:
    profile = None if reading.instrument is None else source.instruments[reading.instrument].profile
    if profile and profile in bundled and (reading.method or "-").partition("-")[2] in bundled[profile].measurements:
        return profile
    return _STAND_INS["analyzer" if "traces" in reading.raw else "meter"]


class _Player:
    def __init__(self, family: str, profile: Profile) -> None:
        # The instrument that took a reading vouched for its level; this one's limits have no say.
        limitless = replace(
            profile, min_dbm=-math.inf, min_peak_dbm=-math.inf, max_dbm=math.inf, crossover_dbm=None, models=()
        )
        self._playback = Playback()
        connector = in_process({address_of(family): VirtualInstrument(family, self._playback)})
        connector.takes_binary = False  # 32 bits would round the recorded figures
        self._instrument = Instrument(connector, InstrumentSpec(address_of(family), (), (limitless,)))
        self._instrument.connect()

    def play(self, point: Point, recorded: Reading) -> Reading:
        mode, instrument = point.mode, self._instrument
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
            instrument.prepare(task, while_settling=False)
            reading = instrument.read(task)
        except BenchError as error:
            return Reading(None, f"Its replay failed: {error}")
        if recorded.method is None:  # a table's figure is final, and how it was taken is not known
            reading.method = None
        # The figures come through the driver again. Who took them, when and where stays as recorded.
        return replace(recorded, **{name: getattr(reading, name) for name in _REPLAYED})

    def close(self) -> None:
        self._instrument.link.close()
