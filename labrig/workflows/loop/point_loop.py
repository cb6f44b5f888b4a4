"""Measures a DUT's points, and writes their readings into a run."""

from collections.abc import Sequence

from labrig.files.run_file import RunWriter
from labrig.model.record import Reading
from labrig.workflows.interrupts import Interrupts
from labrig.workflows.live_bench import LiveBench
from labrig.workflows.loop.attempts import Attempts
from labrig.workflows.loop.bench_checks import BenchChecks
from labrig.workflows.loop.port_mover import PortMover
from labrig.workflows.loop.safe_ending import SafeEnding
from labrig.workflows.loop.stopwatch import Stopwatch
from labrig.workflows.loop.transmitter import Transmitter
from labrig.workflows.steps import Step
from labrig.workflows.watcher import Watcher


class PointLoop:
    """Measures and records the steps of one job. The job must be run by `safe_ending`.

    Args:
        planned: The steps that the job expects to measure.
        first_instrument: Where this bench's instruments start in the record's list. On a resume that list holds
            those of the earlier sittings too.

    Attributes:
        safe_ending: Runs the job, and leaves the DUT off.
        attempts: Takes a reading without recording it.
        checks: Confirms the DUT's stops and the instruments' settings.
    """

    def __init__(
        self,
        live: LiveBench,
        writer: RunWriter,
        interrupts: Interrupts,
        planned: Sequence[Step],
        first_instrument: int = 0,
        watcher: Watcher | None = None,
    ) -> None:
        self.live = live
        self.writer = writer
        self.first_instrument = first_instrument
        self.watcher = watcher or Watcher()
        self.stopwatch = Stopwatch(live.clock, writer.record.seconds)
        transmitter = Transmitter(live.control_for)
        self.checks = BenchChecks(live, transmitter, planned, writer.void)
        self.safe_ending = SafeEnding(interrupts, transmitter, self.checks)
        ports = PortMover(live, transmitter, self.checks, self.stopwatch, planned)
        self.attempts = Attempts(
            live,
            interrupts,
            transmitter,
            self.checks,
            ports,
            self.stopwatch,
            first_instrument=first_instrument,
            watcher=self.watcher,
            on_overload=self._record_overload,
        )

    def measure(self, step: Step) -> None:
        """Key a step, read it, stop it and record it."""
        self.attempts.take(step, self._record)

    def measure_all(self, steps: Sequence[Step]) -> None:
        """Measure each step, and again if a later check voids it."""
        for step in steps:
            self.measure(step)
            self.watcher.finished(self.writer.record, step.slots)
        self.measure_voided()

    def measure_voided(self) -> bool:
        """Check the bench, and measure what any check has voided. Return whether there was anything."""
        self.checks.confirm_everything()
        self.stopwatch.charge("checking")
        voided = self.checks.take_voided()
        for step in voided:
            self.measure(step)
            self.watcher.show(self.writer.record, step.slots)
        return bool(voided)

    def _record(self, step: Step, readings: list[Reading]) -> None:
        for probe, reading in zip(step.probes, readings, strict=True):
            self.writer.add(probe.slot, reading, is_try=step.is_try)
        self.checks.recorded(step)

    def _record_overload(self, step: Step, readings: list[Reading]) -> None:
        """Record an overload at a setting that `tune` had kept as one more try, so that it is not keyed again."""
        if self.writer.record.search and step.setting is not None and not step.is_try:
            for slot, reading in zip(step.slots, readings, strict=True):
                self.writer.add(slot, reading, is_try=True)
