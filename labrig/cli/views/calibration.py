"""What calibrate measured, and the lines for the bench file."""

from typing import TYPE_CHECKING

from labrig.cli.console import print_json, say, wrapped
from labrig.judge.result_json import JSON_FORMAT

if TYPE_CHECKING:
    from labrig.workflows.calibrate import Calibration


def show_calibrations(found: list["Calibration"], as_json: bool) -> None:
    if as_json:
        paths = [{"file": str(own.route.file), "port": own.route.port, "line": own.line} for own in found]
        print_json({"format": JSON_FORMAT, "simulated": found[0].simulated, "paths": paths})
        return
    say()
    for own in found:
        losses, frequencies = own.losses_db.values(), list(own.losses_db)
        span = f"{min(losses):.2f} to {max(losses):.2f} dB, from {frequencies[0]:g} to {frequencies[-1]:g} MHz"
        wrapped(f"Wrote {own.route.file}: {span}{' (simulated)' * own.simulated}.")
    for number in dict.fromkeys(own.route.instrument for own in found):
        ports = [own.line for own in found if own.route.instrument == number and own.route.port]
        line = 'loss = "0 dB"' if ports else next(own.line for own in found if own.route.instrument == number)
        say(f"In the bench file, under [[instrument]]{f' {number + 1}' * bool(found[-1].route.instrument)}:\n  {line}")
        if ports:
            say("and under [switch], since each file holds the whole path:\n  " + "\n  ".join(ports))
