"""The command line. Commands import what they need when they run, so that --help is quick."""

import gc
import sys

from labrig.cli.app import app
from labrig.cli.console import BAD_INPUT, BENCH_FAULT, INTERRUPTED, complain
from labrig.errors import BenchError, InputError


def main() -> None:
    gc.set_threshold(50_000)  # a big run is many small objects, nearly all kept to the end
    try:
        app(prog_name="labrig")
    except InputError as error:
        complain(f"Error: {error}")
        sys.exit(BAD_INPUT)
    except BenchError as error:
        complain(f"Bench fault: {error}")
        sys.exit(BENCH_FAULT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except Exception as error:  # Python's own exit code, 1, would read as a verdict
        import traceback

        frame = traceback.extract_tb(error.__traceback__)[-1]
        complain(f"A fault in labrig itself, in {frame.name} (line {frame.lineno}): {error!r}. There is no verdict.")
        sys.exit(BENCH_FAULT)
