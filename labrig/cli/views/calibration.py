"""What calibrate measured, and the lines for the bench file."""

from typing import TYPE_CHECKING

from labrig.cli.console import print_json, say, wrapped
from labrig.judge.result_json import JSON_FORMAT

if TYPE_CHECKING:
    from labrig.workflows.calibrate import Calibration


def show_calibrations(found: list["Calibration"], as_json: bool) -> None:
    """Print each loss file that was written, and the lines that name it in the bench file."""
    if as_json:
        paths = [{"file": str(path.route.file), "port": path.route.port, "line": path.line} for path in found]
        print_json({"format": JSON_FORMAT, "simulated": found[0].simulated, "paths": paths})
        return
    say()
    by_instrument: dict[int, list[Calibration]] = {}
    for calibration in found:
        wrapped(f"Wrote {calibration.route.file}: {_span(calibration)}.")
        by_instrument.setdefault(calibration.route.instrument, []).append(calibration)
    needs_numbers = found[-1].route.instrument > 0
    for index, calibrations in by_instrument.items():
        section = f"[[instrument]] {index + 1}" if needs_numbers else "[[instrument]]"
        _show_bench_file_lines(section, calibrations)


def _span(calibration: "Calibration") -> str:
    losses_db = calibration.losses_db.values()
    frequencies_mhz = list(calibration.losses_db)
    span = (
        f"{min(losses_db):.2f} to {max(losses_db):.2f} dB, from {frequencies_mhz[0]:g} to {frequencies_mhz[-1]:g} MHz"
    )
    return f"{span} (simulated)" if calibration.simulated else span


def _show_bench_file_lines(section: str, calibrations: list["Calibration"]) -> None:
    port_lines = [calibration.line for calibration in calibrations if calibration.route.port]
    say(f"In the bench file, under {section}:")
    if not port_lines:
        say(f"  {calibrations[0].line}")
        return
    say('  loss = "0 dB"')
    say("and under [switch], since each file holds the whole path:")
    for line in port_lines:
        say(f"  {line}")
