"""Measures path loss by substitution.

For each instrument, the generator is read straight, then through each path, then straight again. A path's loss is the
first reference less its own level, so the errors of the generator and of the instrument cancel. The second reference
shows that neither drifted meanwhile. The parts are in `calibration/`.
"""

from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from labrig.drivers.generator import Generator
from labrig.drivers.link import Connector
from labrig.drivers.operator import Operator, TerminalOperator
from labrig.errors import BenchError, InputError
from labrig.files.bench_file import read_bench
from labrig.files.device_file import read_device
from labrig.files.loss_file import loss_table
from labrig.files.run_file import now
from labrig.files.text import require_writable
from labrig.model.units import plain
from labrig.workflows.calibration.carrier import GENERATOR_STILL_ON, carrier_at
from labrig.workflows.calibration.pass_reader import Levels, PassReader
from labrig.workflows.calibration.passes import InstrumentPasses, plan_passes
from labrig.workflows.calibration.routes import Route, bench_file_line, require_unwritten, routes_of, write_tables
from labrig.workflows.interrupts import Interrupts
from labrig.workflows.live_bench import LiveBench, with_retries
from labrig.workflows.loop.transmitter import silence

MOST_DRIFT_DB = 0.1
_NO_LOSS_DB = 0.05


class Calibration(NamedTuple):
    """The measured loss of one path.

    Attributes:
        route: The path, and its file.
        losses_db: The loss, by the frequency in MHz.
        line: The line that makes the bench file use it.
        simulated: Whether the bench was simulated.
    """

    route: Route
    losses_db: dict[float, float]
    line: str
    simulated: bool


class _Substitution(NamedTuple):
    """The three passes that give one path's loss."""

    reference: Levels
    path: Levels
    reference_again: Levels


def calibrate(
    bench_path: Path, output: Path, device_path: Path | None = None, operator: Operator | None = None
) -> list[Calibration]:
    """Measure each path's loss, and write a file for each. Nothing is written unless every path was sound.

    Args:
        bench_path: A bench file that has a generator.
        output: The .csv file to write. With several paths, each file's name also gives its port.
        device_path: A device file, to measure only its channels.
        operator: Who moves the cables. By default the terminal asks.

    Raises:
        InputError: A file is wrong, or the bench cannot reach the frequencies.
        BenchError: The equipment failed, or the readings cannot be trusted.
    """
    bench = read_bench(bench_path, lossless=True)
    operator = operator or TerminalOperator()
    if not bench.generator:
        raise InputError(f'{bench_path}: it has no generator. Add a [generator] with its address = "…".')
    routes = routes_of(bench, output)
    device = read_device(device_path) if device_path else None
    for route in routes:
        require_unwritten(route.file)
        require_writable(route.file)

    connector = Connector(bench.backend)
    generator = Generator(bench.generator, connector)
    live = LiveBench(bench, connector, controls={}, operator=operator)
    with Interrupts() as interrupts, closing(live), closing(generator):
        _connect(live, generator)
        plan = plan_passes(live, generator, routes, device, operator)
        planned = [step for passes in plan for step in passes.steps]
        substitutions = _read_passes(PassReader(live, generator, operator, interrupts, planned), plan)

    calibrations = []
    tables = {}
    for route in routes:
        losses_db = _losses_db(substitutions[route])
        calibrations.append(Calibration(route, losses_db, bench_file_line(bench, route), live.simulated))
        facts = {
            "date": now()[:10],
            "generator": generator.identity,
            "level": f"{plain(bench.generator.level_dbm)} dBm",
            "instrument": live.instruments[route.instrument].identity,
        }
        tables[route.file] = loss_table(losses_db, facts)
    write_tables(tables)
    return calibrations


def _connect(live: LiveBench, generator: Generator) -> None:
    live.claim((), with_generator=True)
    with_retries(generator.probe)
    # Setting an instrument up takes its attenuation away, so the generator must be off first.
    failure = silence(generator, carrier_at(0))
    if failure:
        raise BenchError(f"{GENERATOR_STILL_ON} {failure}")
    live.connect_all()


def _read_passes(reader: PassReader, plan: list[InstrumentPasses]) -> dict[Route, _Substitution]:
    """Read every pass, and leave the generator off whatever happens."""
    substitutions = {}

    def read_all() -> None:
        for passes in plan:
            reference = reader.read(passes.reference)
            paths = {route: reader.read(path_pass) for route, path_pass in passes.paths.items()}
            reference_again = reader.read(passes.reference_again)
            for route, path in paths.items():
                substitutions[route] = _Substitution(reference, path, reference_again)

    try:
        reader.safe_ending.run_to_the_end(read_all, GENERATOR_STILL_ON)
    except BenchError as error:
        raise _nothing_written(str(error)) from None
    return substitutions


def _losses_db(substitution: _Substitution) -> dict[float, float]:
    """Return the path's loss at each frequency. Raise BenchError if the readings show a mistake at the bench."""
    reference, path, reference_again = substitution
    drifts_db = {mhz: level_dbm - reference[mhz] for mhz, level_dbm in reference_again.items()}
    worst_mhz = max(drifts_db, key=lambda mhz: abs(drifts_db[mhz]))
    if abs(drifts_db[worst_mhz]) > MOST_DRIFT_DB:
        raise _nothing_written(
            f"The reference drifted by {drifts_db[worst_mhz]:+.2f} dB at {plain(worst_mhz)} MHz. "
            "Let everything warm up, and tighten the connectors."
        )
    losses_db = {mhz: reference[mhz] - level_dbm for mhz, level_dbm in path.items()}
    least_mhz = min(losses_db, key=lambda mhz: losses_db[mhz])
    if losses_db[least_mhz] < -_NO_LOSS_DB:
        raise _nothing_written(
            f"The path shows a gain of {-losses_db[least_mhz]:.2f} dB at {plain(least_mhz)} MHz. "
            "Were the reference and the path swapped?"
        )
    if max(losses_db.values()) < _NO_LOSS_DB:
        raise _nothing_written("The path shows no loss at all. Was it connected?")
    return losses_db


def _nothing_written(cause: str) -> BenchError:
    return BenchError(f"{cause} Nothing was written.")
