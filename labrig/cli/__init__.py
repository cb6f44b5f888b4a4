"""The command line. `main` runs a command, and turns whatever stops it into a message and an exit code."""

import gc
import sys

from labrig.cli import debug
from labrig.cli.app import app
from labrig.cli.console import complain
from labrig.cli.exit_codes import BAD_INPUT, BENCH_FAULT, INTERRUPTED
from labrig.errors import BenchError, InputError


def main() -> None:
    """Run the command that the program's arguments name."""
    # A big run is many small objects that are nearly all kept to the end, so frequent collections gain nothing.
    gc.set_threshold(50_000)
    try:
        app(prog_name="labrig")
    except InputError as error:
        debug.log_traceback(error)
        complain(f"Error: {error}")
        sys.exit(BAD_INPUT)
    except BenchError as error:
        debug.log_traceback(error)
        complain(f"Bench fault: {error}")
        sys.exit(BENCH_FAULT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except Exception as error:
        debug.log_traceback(error)
        complain(debug.crash_message(error))
        # Python's own exit code is 1, which would read as the verdict "fail".
        sys.exit(BENCH_FAULT)
