"""Takes the readings that a run lacks, port by port, and gathers the evidence for each port.

A sitting is one unbroken stretch at the bench. A run that was resumed has several.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from labrig.workflows.evidence.ports import PortCheck
from labrig.workflows.evidence.second_visit import SecondVisits
from labrig.workflows.loop.point_loop import PointLoop
from labrig.workflows.steps import Step

# What a check voids is measured again, but not for ever.
_MOST_ROUNDS = 3


class Sitting:
    """Measures the `missing` steps. `done` are those that an earlier sitting of the same run has measured."""

    def __init__(self, loop: PointLoop, missing: Sequence[Step], done: Sequence[Step] = ()) -> None:
        self.loop = loop
        self.missing = missing
        self._done = done
        self._visits = SecondVisits(loop, self.may_key)
        self._ports = PortCheck(loop)

    def run(self) -> None:
        """Finish each port before the next, so that a cable or a relay need not go back to it."""
        missing_slots = {step.slots[0] for step in self.missing}
        for block in self.blocks():
            missing = [step for step in block if step.slots[0] in missing_slots]
            self.measure(missing)
            if missing or not self._has_the_cable_moved_on(block):
                self.gather_evidence(block)
        self.compare_ports([*self._done, *self.missing])

    def may_key(self, step: Step) -> bool:
        """Say whether a step that has been measured is safe to key again."""
        return True

    def blocks(self) -> Iterator[list[Step]]:
        """Yield the steps port by port. Those that an operator keys are apart, since they need no second keying."""
        steps = sorted([*self._done, *self.missing], key=lambda step: step.slots[0])
        ports = list(dict.fromkeys([None, *(step.port for step in steps)]))
        steps.sort(key=lambda step: ports.index(step.port))
        for _, block in groupby(steps, key=lambda step: (step.port, self._is_keyed_by_hand(step))):
            yield list(block)

    def measure(self, steps: Iterable[Step]) -> None:
        """Measure and record each step."""
        for step in steps:
            self.loop.measure(step)
            if step.is_try:
                continue
            self.loop.watcher.finished(self.loop.writer.record, step.slots)
            if self._is_keyed_by_hand(step):
                self._visits.visit_while_it_is_on(step)

    def gather_evidence(self, block: list[Step]) -> None:
        """Check the bench, make the second visits, and show that this was the right port."""
        self.loop.measure_voided()
        if self._is_keyed_by_hand(block[0]):
            return
        for _ in range(_MOST_ROUNDS):
            self._visits.visit_each_mode(block)
            if not self.loop.measure_voided():
                break
        else:
            self._visits.visit_each_mode(block)
        unproven = [step for step in self._ports.in_need(block) if self.may_key(step)]
        if not unproven:
            return
        with self.loop.stopwatch.everything_as("checking"):
            is_settled = self._ports.by_keying_one_antenna(unproven)
        if not is_settled and not self.loop.live.bench.switch:
            # A cable cannot go back and forth, so its ports must differ by more than the DUT drifts.
            self._visits.visit_the_first(unproven)

    def compare_ports(self, steps: Sequence[Step]) -> None:
        """Read a switch's ports back to back, where nothing else has told them apart."""
        if self.loop.live.bench.switch:
            with self.loop.stopwatch.everything_as("checking"):
                self._ports.back_to_back([step for step in steps if self.may_key(step)])

    def _is_keyed_by_hand(self, step: Step) -> bool:
        return self.loop.live.control_for(step.point).is_keyed_by_hand

    def _has_the_cable_moved_on(self, block: list[Step]) -> bool:
        """Say whether an earlier sitting finished with this port. The operator is then not sent back to it."""
        if not block[0].port or self.loop.live.bench.switch:
            return False
        ports = list(dict.fromkeys(step.port for step in self._done))
        return block[0].port != ports[-1]
