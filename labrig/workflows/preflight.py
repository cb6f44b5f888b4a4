"""All that is checked before the DUT is keyed. `sweep`, `tune` and `doctor` make the same checks."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from labrig.errors import InputError, located, quoted
from labrig.judge.emissions import emissions_at
from labrig.judge.rulebook import Rulebook
from labrig.model.device import Device
from labrig.model.loss import Loss, added_to_whole_path
from labrig.model.mode_names import named_widths_mhz
from labrig.model.plan import Point
from labrig.model.record import Finding, Record, assume
from labrig.model.template import UnknownPlaceholderError
from labrig.workflows.evidence.commands import same_commands
from labrig.workflows.live_bench import LiveBench
from labrig.workflows.steps import Step


class Clearance(NamedTuple):
    """What the user should hear before a sweep: the loss of each path, and what a pass would take on trust."""

    losses: list[str]
    assumptions: list[Finding]


def check_declaration(device: Device, path: Path, *, is_virtual: bool = False) -> None:
    """Raise InputError for a device file that could not be judged, or that would be read by the wrong method."""
    book = Rulebook.for_device(device)
    with located(path):
        for mode in device.modes:
            with located(mode):
                for emission in emissions_at(mode, mode.range_mhz or (), device.exposure):
                    book.judge(emission)
            # A forgotten bandwidth would let too slow a sensor read the peak, and read it low.
            named_mhz = named_widths_mhz(mode.name) if mode.kind == "wifi" else []
            if named_mhz and mode.bandwidth_mhz not in named_mhz and not is_virtual:
                raise InputError(
                    f"{mode} is declared {mode.bandwidth_mhz:g} MHz wide, against its name. "
                    f'Add bandwidth = "{named_mhz[0]:g} MHz", or rename it.'
                )


def check_controls(live: LiveBench, device: Device, points: Sequence[Point], *, adjusted: bool = False) -> None:
    """Raise InputError for a point that its control could not key. `adjusted` means that `adjust` will be used."""
    for kind, control in live.controls.items():
        control.set_modes([mode for mode in device.modes if mode.kind == kind])
    for point in points:
        control = live.control_for(point)
        adjust = point.mode.adjust
        try:
            control.check(point)
            if adjusted and adjust and not control.sends(adjust.setting):
                raise InputError(
                    f"nothing sends {quoted(adjust.setting)}. Give adjust the setting that this control takes."
                )
        except UnknownPlaceholderError as error:
            hint = "Or add it to that mode's settings, in the device file."
            raise InputError(f"{control.keying.place}, for {point.mode}: {error} {hint}") from None
        except InputError as error:
            raise InputError(f"{control.keying.place}, for {point.mode}: {error}") from None


def points_as_keyed(record: Record) -> list[Point]:
    """Return the points with each power setting that may be sent: a table's, or both ends of a search."""
    if record.search:
        points = []
        for point in record.points:
            steps = point.mode.adjust.steps if point.mode.adjust else (None,)
            points += [point.at_setting(steps[0]), point.at_setting(steps[-1])]
        return points
    if record.settings:
        return list(map(Point.at_setting, record.points, record.settings))
    return record.points


def with_a_setting(point: Point) -> Point:
    """Return the point as it is declared. A mode that is yet to be tuned has no setting, and gets the weakest."""
    adjust = point.mode.adjust
    if adjust and adjust.setting not in point.mode.settings:
        return point.at_setting(adjust.steps[0])
    return point


def clear_for_keying(live: LiveBench, points: Sequence[Point], steps: Sequence[Step]) -> Clearance:
    """Make the checks that need the instruments. They must be set up, and `points` must be as they are declared."""
    _require_a_sensor_for_each_antenna(live)
    losses = []
    assumptions = same_commands(live.controls, [with_a_setting(point) for point in points])
    for name, pieces, losses_db in _paths(live, steps):
        losses.append(_describe_loss(name, pieces, losses_db))
        counted_twice = added_to_whole_path(pieces)
        if counted_twice:
            assumptions.append(assume("loss-counted-twice", counted_twice))
    return Clearance(losses, list(dict.fromkeys(assumptions)))


def _describe_loss(name: str, pieces: list[Loss], losses_db: set[float]) -> str:
    line = f"Loss {name}: {' + '.join(piece.name for piece in pieces)}"
    if len(pieces) == 1 and not pieces[0].frequencies_mhz:
        return f"{line}."
    least = f"{min(losses_db):.2f}"
    most = f"{max(losses_db):.2f}"
    total = least if least == most else f"{least} to {most}"
    return f"{line}, which makes {total} dB."


def _require_a_sensor_for_each_antenna(live: LiveBench) -> None:
    """Refuse one instrument at two addresses. Some give no serial number, so the identity alone does not decide."""
    for one, other in combinations(live.instruments, 2):
        may_be_one = one.spec.antenna != other.spec.antenna and one.identity == other.identity
        if may_be_one and one.is_same_instrument(other):
            raise InputError(
                f"{live.bench.path}: {one.spec.address} and {other.spec.address} are one instrument, "
                f"{quoted(one.identity)}, so one port would be read twice. Give each antenna its own sensor, "
                "or use a [switch]."
            )


def _paths(live: LiveBench, steps: Sequence[Step]) -> Iterator[tuple[str, list[Loss], set[float]]]:
    """Yield each path that the steps use: its name, its pieces, and the total loss on each channel."""
    losses_db: dict[tuple[int, str | None], set[float]] = {}
    for step in steps:
        for probe in step.probes:
            losses_db.setdefault((probe.instrument, step.port), set()).add(probe.task.loss_db)
    for (index, port), totals_db in losses_db.items():
        instrument = live.instruments[index]
        pieces = list(instrument.spec.loss)
        if port and live.bench.switch:
            pieces += live.bench.switch.ports[port].loss
        antenna = port or instrument.spec.antenna
        name = f"from {antenna} to {instrument}" if antenna else f"to {instrument}"
        yield name, pieces, totals_db
