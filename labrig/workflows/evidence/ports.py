"""The claim that each antenna's port was read. Its evidence is that the instrument can tell the ports apart.

A stuck relay still reads back as moved, and an operator can press Enter too soon. That goes unnoticed only where
several antennas transmit at once, since a port that is read alone would give no signal.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from statistics import fmean

from labrig.errors import BenchError
from labrig.judge.findings.ports import SAME_PORT_DB
from labrig.model.antennas import Antenna
from labrig.model.record import BACK_TO_BACK, ONE_ANTENNA, Reading
from labrig.workflows.evidence.second_visit import DRIFT_DB
from labrig.workflows.loop.point_loop import PointLoop
from labrig.workflows.loop.transmitter import TransmitterOn
from labrig.workflows.steps import Step

logger = logging.getLogger(__name__)

# Two ports of a radio are isolated by more than this.
_ISOLATION_DB = 10.0


class PortCheck:
    """Shows that the instrument was at the port that it was meant to be at."""

    def __init__(self, loop: PointLoop) -> None:
        self._loop = loop
        self._live = loop.live
        self._record = loop.writer.record

    def in_need(self, steps: Sequence[Step]) -> list[Step]:
        """Return the steps that were read while other antennas transmitted too, at a port that nothing sensed."""
        if self._live.selector.known == "sensed":
            return []
        needing = []
        for step in steps:
            if not step.port or not step.point.mode.together or not step.is_checked:
                continue
            is_keyed_by_hand = self._live.control_for(step.point).is_keyed_by_hand
            if not is_keyed_by_hand and _level_dbm(self._record.readings[step.slots[0]]) is not None:
                needing.append(step)
        return needing

    def by_keying_one_antenna(self, steps: Sequence[Step]) -> bool:
        """Key the port's own antenna alone, and then the others alone. Return whether that settled the question.

        `steps` are those in need at the port that is connected now. They are voided if it is the wrong one.
        """
        step = steps[-1]
        point = step.point
        assert step.port
        this_antenna = [antenna for antenna in point.mode.antennas if antenna.name == point.antenna]
        other_antennas = [antenna for antenna in point.mode.antennas if antenna.name != point.antenna]
        alone = _with_antennas(step, this_antenna)
        others = _with_antennas(step, other_antennas)
        if not self._can_key_apart(alone, others):
            return False
        alone_dbm = self._look(alone)
        if alone_dbm is None:
            return False
        others_dbm = self._look(others)
        if others_dbm is None:
            return False
        if alone_dbm > others_dbm + _ISOLATION_DB:
            logger.debug("Port %s is shown by keying its antenna alone.", step.port)
            self._loop.writer.port_shown(step.port, ONE_ANTENNA)
            return True
        if others_dbm > alone_dbm + _ISOLATION_DB:
            reason = (
                f"The instrument is not at {step.port}: it sees the other antennas when they are keyed alone, and not "
                "this one. Check the relay or the cable, and the order of the antennas in the device file."
            )
            for wrong in steps:
                logger.debug("Void %s: %s", wrong.point, reason)
                self._loop.writer.void(wrong.slots[0], reason)
            return True
        return False

    def _can_key_apart(self, one: Step, other: Step) -> bool:
        """Say whether the DUT would be told something different for these two steps."""
        control = self._live.control_for(one.point)
        commands = control.commands(one.keyed_point)
        return commands is None or commands != control.commands(other.keyed_point)

    def back_to_back(self, steps: Sequence[Step]) -> None:
        """Read each pair of a switch's ports in turn, unless keying one antenna has shown both."""
        shown = self._record.ports_shown
        is_told_apart: dict[str, bool] = {}
        for pairs in self._pairs_by_ports(steps):
            one, other = max(pairs, key=self._apart_db)
            assert one.port and other.port
            unproven = [port for port in (one.port, other.port) if shown.get(port) != ONE_ANTENNA]
            if unproven:
                closest = min(pairs, key=self._apart_db)
                differs = self._differs(other, one) and self._is_truly_alike(closest)
                for port in unproven:
                    is_told_apart[port] = differs and is_told_apart.get(port, True)
        for port, is_shown in is_told_apart.items():
            self._loop.writer.port_shown(port, BACK_TO_BACK if is_shown else None)

    def _pairs_by_ports(self, steps: Sequence[Step]) -> list[list[tuple[Step, Step]]]:
        """Return, for each pair of ports, their two steps in every transmission."""
        transmissions: dict[object, list[Step]] = {}
        for step in self.in_need(steps):
            transmissions.setdefault(step.point.transmission_key, []).append(step)
        pairs: dict[object, list[tuple[Step, Step]]] = {}
        for together in transmissions.values():
            for one, other in combinations(together, 2):
                pairs.setdefault((one.port, other.port), []).append((one, other))
        return list(pairs.values())

    def _apart_db(self, pair: tuple[Step, Step]) -> float:
        return abs(self._recorded_dbm(pair[0]) - self._recorded_dbm(pair[1]))

    def _is_truly_alike(self, pair: tuple[Step, Step]) -> bool:
        """Check a pair that was recorded as one port read twice would be. A relay may stick for a while only."""
        if self._apart_db(pair) > SAME_PORT_DB:
            return True
        return all(self._read_as_recorded(step) is not None for step in reversed(pair))

    def _read_as_recorded(self, step: Step) -> float | None:
        """Read a step's level again. Return None if it is not the level that was recorded."""
        readings = self._loop.attempts.take(step._replace(is_visit=True))
        level_dbm = _level_dbm(readings[0])
        if level_dbm is None or abs(level_dbm - self._recorded_dbm(step)) > 2 * DRIFT_DB:
            return None
        return level_dbm

    def _differs(self, one: Step, other: Step) -> bool:
        """Read two ports in turn, twice. They differ if they lie further apart than either lies from itself."""
        levels_dbm = []
        for step in (one, other, one, other):
            level_dbm = self._read_as_recorded(step)
            # Moving the relay may have freed it. Then this is not the port that was recorded.
            if level_dbm is None:
                return False
            levels_dbm.append(level_dbm)
        first_dbm = levels_dbm[::2]
        second_dbm = levels_dbm[1::2]
        scatter_db = max(abs(first_dbm[0] - first_dbm[1]), abs(second_dbm[0] - second_dbm[1]))
        # A steady drift cancels when each middle reading is set against the mean of its two neighbours.
        apart_db = [second_dbm[0] - fmean(first_dbm), fmean(second_dbm) - first_dbm[1]]
        least_db = SAME_PORT_DB + scatter_db
        return min(apart_db) > least_db or max(apart_db) < -least_db

    def _recorded_dbm(self, step: Step) -> float:
        return _level_dbm(self._record.readings[step.slots[0]]) or 0.0

    def _look(self, step: Step) -> float | None:
        """Return the level while a step is keyed, or None if the DUT or the instrument would not have it."""
        probe = step.probes[0]
        try:
            with self._loop.attempts.keyed(step):
                self._live.clock.sleep(self._live.control_for(step.point).keying.settle_s)
                return self._live.instruments[probe.instrument].look_dbm(probe.task)
        except TransmitterOn:
            raise
        except BenchError:
            return None


def _with_antennas(step: Step, antennas: list[Antenna]) -> Step:
    """Return the step with only these antennas transmitting. The instrument stays at the step's port."""
    mode = replace(step.point.mode, antennas=tuple(antennas))
    return step._replace(point=step.point._replace(mode=mode))


def _level_dbm(reading: Reading | None) -> float | None:
    """Return the level at the instrument while a burst is on. The ports' own losses would make one port seem two."""
    if reading is None or reading.fault or reading.level_dbm is None:
        return None
    return reading.level_dbm + reading.duty_db
