"""Finds each point's power setting, by giving the sweep's loop one try after another."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

from labrig.drivers.instruments.methods import HEADROOM_DB
from labrig.drivers.operator import Operator
from labrig.errors import InputError, located, some
from labrig.files.device_file import read_device
from labrig.files.run_file import RunWriter
from labrig.files.settings_file import settings_table
from labrig.files.text import write_whole
from labrig.judge.emissions import emission_of
from labrig.judge.evaluate import against_tune_up
from labrig.judge.headroom import spare_db
from labrig.judge.regimes import Rulebook
from labrig.judge.search import Aim, Search, Try
from labrig.model import units
from labrig.model.plan import Point, transmissions, whole
from labrig.model.record import Finding, Reading, Record
from labrig.workflows import sweep
from labrig.workflows.live_bench import LiveBench, Probe, Step
from labrig.workflows.watcher import Watcher

_UNDER_A_BARE_MAXIMUM_DB = 1.0
_REACHED_DB = 0.5
_WEAK_BY_DB = 40.0  # an early try may lie this far under the tune-up range


def tune(
    device_path: Path,
    bench: Path | str,
    output: Path,
    *,
    channels: str | None = None,
    only: str | None = None,
    serial: str | None = None,
    target: object = None,
    resume: bool = False,
    operator: Operator | None = None,
    watcher: Watcher | None = None,
) -> Record:
    """Writes the table of settings, and beside it the run with every try."""
    wanted = sweep.plan(read_device(device_path), channels, only, serial)
    if not any(point.mode.adjust for point in wanted.points):
        raise InputError(
            f"{device_path}: no mode says which setting changes its power. "
            'Add it, like adjust = { setting = "power", weakest = 0, strongest = 24, step = 1 }.'
        )
    if output.suffix.lower() != ".csv":
        raise InputError(f"{output}: the settings are a table. Give it a name that ends in .csv.")
    if output.exists() and not (resume and output.with_suffix(".jsonl").exists()):
        raise InputError(f"{output}: it exists. Choose another name, or pass --resume to finish its search.")
    with located("--target"):
        wanted.search = {"target_dbm": None if target is None else units.parse(target, units.POWER)}
    wanted.path = output.with_suffix(".jsonl")
    live = sweep.open_bench(bench, device_path, wanted, operator)
    for control in live.controls.values():
        control.takes_nearest = True
    is_given, before = bool(channels or only), output.exists() and wanted.path.read_bytes()
    record = sweep.measure(wanted, live, watcher or Watcher(), resume=resume, is_plan_given=is_given, search=_tries)
    if any(record.readings) and before != wanted.path.read_bytes():  # a finished table may have been edited
        write_whole(output, settings_table(_row(record, slot) for slot in range(len(record.points))))
    return record


def _target_dbm(record: Record, point: Point) -> float:
    assert record.search and point.tune_up
    given, low, high = record.search["target_dbm"], point.tune_up.min_dbm, point.tune_up.max_dbm
    if given is not None:
        return min(max(given, -math.inf if low is None else low), high)
    return high - _UNDER_A_BARE_MAXIMUM_DB if low is None else (low + high) / 2


def _row(record: Record, slot: int) -> dict[str, object]:
    point, reading = record.points[slot], record.readings[slot] or Reading(None)
    power_dbm = None if reading.fault else reading.power_dbm
    return {
        "radio": point.mode.radio,
        "mode": point.mode.name,
        "channel": point.channel,
        "frequency_mhz": units.plain(point.frequency_mhz),
        "antenna": point.antenna,
        "name": point.mode.adjust and point.mode.adjust.setting,
        "setting": None if power_dbm is None else reading.setting,
        "power_dbm": None if power_dbm is None else round(power_dbm, 2),
        "target_dbm": round(_target_dbm(record, point), 2) if point.mode.adjust else None,
        "status": against_tune_up(power_dbm, point.tune_up)[0],
        "tries": reading.tries,
        "simulated": "yes" if record.simulated else "no",
    }


def _tries(live: LiveBench, writer: RunWriter, planned: list[Step], watcher: Watcher) -> Iterator[Step]:
    record, book = writer.record, Rulebook(writer.record.device.rules)
    open_slots = {probe.slot for step in planned for probe in step.probes}
    chains: dict[object, list[range]] = {}
    for span in transmissions(record.points):
        point = record.points[span.start]
        chains.setdefault((point.mode.key, point.antenna), []).append(range(span.start, span.stop))
    slopes: dict[object, float | None] = {}
    for channels in chains.values():
        mode = record.points[channels[0].start].mode
        if not mode.adjust:
            yield from live.steps(record.device, record.points, open_slots.intersection(chain(*channels)))
            continue
        # From the middle outwards: firmware backs a band's edges off, so a start taken from an edge could be hot.
        middle, scale, searched = len(channels) // 2, (mode.radio, mode.adjust), dict[int, _Transmission]()
        for place in (*range(middle, len(channels)), *reversed(range(middle))):
            own = _Transmission(live, writer, book, channels[place], slopes.get(scale))
            if slots := [slot for slot in channels[place] if slot in open_slots]:
                nearest = sorted(searched, key=lambda other: abs(other - place))[:1]
                yield from own.tries([searched[other] for other in {*nearest, *list(searched)[:1]}])
                watcher.finished(record, slots)
            if own.read():
                searched[place], slopes[scale] = own, own.search().steepest


class _Transmission:
    """Antennas that transmit together share one setting, so they are searched as one."""

    def __init__(self, live: LiveBench, writer: RunWriter, book: Rulebook, slots: range, slope: float | None) -> None:
        self._live, self._writer, self._record, self._slots, self._slope = live, writer, writer.record, slots, slope
        self._points = [self._record.points[slot] for slot in slots]
        self._steps = live.steps(self._record.device, self._record.points, slots)
        assert self._points[0].mode.adjust
        self._settings = self._points[0].mode.adjust.steps
        self.targets_dbm = [_target_dbm(self._record, point) for point in self._points]
        self._aim = self._aim_within(book)

    def _aim_within(self, book: Rulebook) -> Aim:
        emission = emission_of(self._points, [None] * len(self._points), self._record.device.exposure)
        assert emission
        ruled_db, pairs = min(spare_db(book, emission), 0), list(zip(self._points, self.targets_dbm, strict=True))
        ranges = [(point.tune_up, target_dbm) for point, target_dbm in pairs if point.tune_up]
        probes = [probe for step in self._steps for probe in step.probes]
        inputs_dbm = [self._live.instruments[p.instrument].profile.max_dbm + p.task.loss_db for p in probes]
        return Aim(
            lowest_db=max(-math.inf if own.min_dbm is None else own.min_dbm - target for own, target in ranges),
            highest_db=min(own.max_dbm + ruled_db - target for own, target in ranges),
            harmful_db=min(inputs_dbm) - max(self.targets_dbm),
        )

    def read(self) -> dict[int, list[Reading]]:
        """By position among the settings: each antenna's reading, where all are sound."""
        sound = [{r.setting: r for r in self._record.tries.get(slot, []) if not r.fault} for slot in self._slots]
        complete = (setting for setting in sound[0] if all(setting in own for own in sound))
        return {self._settings.index(setting): [own[setting] for own in sound] for setting in complete}

    def search(self) -> Search:
        def as_try(readings: list[Reading]) -> Try:
            errors_db = [(r.power_dbm or 0.0) - target for r, target in zip(readings, self.targets_dbm, strict=True)]
            return Try(min(errors_db), max(errors_db))

        return Search(self._settings, self._aim, {i: as_try(own) for i, own in self.read().items()}, self._slope)

    def tries(self, neighbours: list["_Transmission"]) -> Iterator[Step]:
        """It starts from the weakest setting that any of `neighbours` suggests."""
        top_dbm = max(self.targets_dbm) + min(self._aim.highest_db, 0)
        starts = (other.search().start_for(top_dbm - max(other.targets_dbm)) for other in neighbours)
        index = self.search().next() if self.read() else min(starts, default=0)
        while index is not None:
            for step in self._steps:
                yield step._replace(
                    probes=tuple(map(self._for_a_weak_signal, step.probes)), setting=self._settings[index], is_try=True
                )
                if void := next((r for p in step.probes if (r := self._record.tries[p.slot][-1]).fault), None):
                    self._give_up(void, is_weakest=index == 0)
                    return
            index = self.search().next()
        self._keep(self.search())

    def _for_a_weak_signal(self, probe: Probe) -> Probe:
        """A trigger set for the tune-up range would miss the first tries."""
        signal, profile = probe.task.signal, self._live.instruments[probe.instrument].profile
        lowest_dbm = min(signal.low_dbm, max(signal.low_dbm - _WEAK_BY_DB, profile.trigger_floor_dbm + HEADROOM_DB))
        return probe._replace(
            task=probe.task._replace(signal=signal._replace(low_dbm=lowest_dbm, leeway_db=_WEAK_BY_DB))
        )

    def _count(self) -> int:
        return len(self._record.tries[self._slots[0]])

    def _give_up(self, void: Reading, *, is_weakest: bool) -> None:
        mend = " If that setting is too weak to read, start adjust from a stronger one." * is_weakest
        for slot in self._slots:
            fault = f"The search stopped at setting {void.setting}: {void.fault}{mend}"
            self._writer.add(slot, replace(void, power_dbm=None, fault=fault, tries=self._count()))

    def _keep(self, search: Search) -> None:
        index, point = search.best(), whole(self._points)
        readings, keying = self.read()[index], self._live.controls[point.mode.kind].keying
        for slot, reading in zip(self._slots, readings, strict=True):
            is_nearest = keying.control == "dtm" and reading.dut_power_dbm is not None  # and then it says which it set
            setting = round(reading.dut_power_dbm or 0) if is_nearest else reading.setting
            self._writer.add(slot, replace(reading, setting=setting, tries=self._count()))
        if not search.is_inside(index) or search.is_at_an_end(index, _REACHED_DB):
            reached = some((f"{reading.power_dbm:.2f}" for reading in readings), joint=" and ")
            ruled = " A rule allows no more." * (self._aim.highest_db < 0)
            message = f"{point}: {max(self.targets_dbm):g} dBm is out of reach."
            message += f" Setting {readings[0].setting} gives {reached} dBm.{ruled}"
            self._writer.remark(Finding("target-out-of-reach", "warning", message))
