"""Plays recorded readings from pyvisa-sim through the real drivers."""

import math
from collections.abc import Container
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from labrig.drivers.instruments.instrument import Instrument, Task
from labrig.drivers.instruments.methods import Signal
from labrig.errors import BenchError, InputError
from labrig.files.journal import Journal
from labrig.files.profile_file import bundled_profiles, read_profile
from labrig.files.run_file import RunWriter
from labrig.model.bench import InstrumentSpec
from labrig.model.plan import Point
from labrig.model.record import Reading, Record
from labrig.virtual.bench import address_of, in_process
from labrig.virtual.instrument import VirtualInstrument
from labrig.virtual.physics import Playback
from labrig.workflows.point_loop import Progress

_REPLAYED = ("power_dbm", "method", "level_dbm", "duty", "duty_source", "duty_db", "spread_db", "raw", "exchange")
# For a table, or a user's own profile, which has no simulator.
_STAND_INS = {"meter": "keysight-p-series", "analyzer": "keysight-x-series"}


def replay(source: Record, output: Path | None = None, progress: Progress | None = None) -> Record:
    """The new record keeps the source's instruments, times and corrections: they made the measurement."""
    if not source.measured:
        raise InputError(f"{source.path}: it holds no readings to replay. Judge it with 'labrig check'.")
    name = source.replay_of or (source.path.name if source.path else source.device.name)
    record = replace(source, readings=[None] * len(source.points), path=output, replay_of=name, digest=None)
    with ExitStack() as stack:
        writer = RunWriter(record, stack.enter_context(closing(Journal(output))) if output else None)
        writer.begin({"replay_of_digest": source.digest})
        profiles = bundled_profiles()
        players: dict[str, _Player] = {}
        for index, (point, reading) in enumerate(zip(source.points, source.readings, strict=True)):
            if reading and reading.power_dbm is not None:
                family = _family(source, reading, profiles)
                if family not in players:
                    players[family] = stack.enter_context(closing(_Player(family, profiles[family])))
                writer.add(index, players[family].play(point, reading))
            elif reading:
                writer.add(index, reading)
            if progress:
                progress(index + 1, len(source.points))
        if source.ending:
            writer.end(source.ending, source.ending_reason)
    return record


def _family(source: Record, reading: Reading, bundled: Container[str]) -> str:
    profile = None if reading.instrument is None else source.instruments[reading.instrument].profile
    if profile and profile in bundled:
        return profile
    return _STAND_INS["analyzer" if "traces" in reading.raw else "meter"]


class _Player:
    def __init__(self, family: str, profile: Path) -> None:
        self._playback = Playback()
        connector = in_process({address_of(family): VirtualInstrument(family, self._playback)})
        self._instrument = Instrument(connector, InstrumentSpec(address_of(family), (), (read_profile(profile),)))
        self._instrument.identify()
        # The instrument that took a reading vouched for its level; this one's limits have no say.
        limitless = replace(self._instrument.profile, min_dbm=-math.inf, min_peak_dbm=-math.inf, max_dbm=math.inf)
        self._profile = replace(limitless, early_opc=False)
        self._instrument.set_up()

    def play(self, point: Point, recorded: Reading) -> Reading:
        mode, instrument = point.mode, self._instrument
        detector = mode.detector or "average"
        method = recorded.method or f"meter-{detector}"
        raw = recorded.raw or {"readings_dbm": [recorded.power_dbm]}
        duty = None if recorded.duty_source == "assumed" else recorded.duty
        # The levels only set a trigger and a reference, which a playback ignores.
        signal = Signal(
            point.frequency_mhz, mode.bandwidth_mhz, detector, 0, 15, mode.kind == "bt-classic", duty, 0.001
        )
        task = Task(
            signal, method, recorded.loss_db, recorded.duty_source, len(raw.get("traces") or raw["readings_dbm"])
        )
        measurements = {
            k: m for k, m in self._profile.measurements.items() if k != "duty" or recorded.duty_source == "measured"
        }
        instrument.driver.profile = (
            replace(self._profile, measurements=measurements) if "traces" in raw else self._profile
        )
        self._playback.load(raw)
        try:
            instrument.prepare(task)
            reading = instrument.read(task)
        except BenchError as error:
            return Reading(None, f"Its replay failed: {error}")
        if recorded.method is None:  # a table's figure is final, and how it was taken is not known
            reading.method = reading.duty = reading.duty_source = None
        # The figures come through the driver again. Who took them, when and where stays as recorded.
        return replace(recorded, **{name: getattr(reading, name) for name in _REPLAYED})

    def close(self) -> None:
        self._instrument.link.close()
