"""How long a DUT needs after keying. Where the bench file does not say, a mode's first channel shows it."""

from collections import Counter
from collections.abc import Sequence

from labrig.model.keying import Keying
from labrig.model.record import Reading
from labrig.workflows.live_bench import Step

SHORT_S = 0.02
_SETTLED_DB = {"meter": 0.05, "analyzer": 0.15}  # an analyzer's own scatter is greater
_LEAST_CHANNELS = 4  # with fewer, the extra reading costs more than it saves


def _chain(step: Step) -> object:
    return step.point.mode.key, step.point.antenna


class Settling:
    def __init__(self, steps: Sequence[Step]) -> None:
        self._is_quick: dict[object, bool | None] = {
            chain: None for chain, count in Counter(map(_chain, steps)).items() if count >= _LEAST_CHANNELS
        }

    def wait_s(self, keying: Keying, step: Step) -> float:
        return (
            SHORT_S
            if keying.may_settle_sooner and not step.is_try and self._is_quick.get(_chain(step))
            else keying.settle_s
        )

    def is_unknown(self, keying: Keying, step: Step) -> bool:
        """Then the point is read twice, early and late, and the late reading counts."""
        return keying.may_settle_sooner and not step.is_try and self._is_quick.get(_chain(step), False) is None

    def compare(self, step: Step, early: list[Reading], late: list[Reading]) -> None:
        def agree(one: Reading, other: Reading) -> bool:
            if one.power_dbm is None or other.power_dbm is None:
                return False
            return abs(one.power_dbm - other.power_dbm) <= _SETTLED_DB[str(other.method).partition("-")[0]]

        self._is_quick[_chain(step)] = all(map(agree, early, late))

    def doubt(self, step: Step) -> None:
        """After any fault, the mode waits in full."""
        self._is_quick[_chain(step)] = False
