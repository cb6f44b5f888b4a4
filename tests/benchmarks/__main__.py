"""Measures every speed and memory figure in docs/performance.md.

Usage: python -m tests.benchmarks [NAME ...]

Each benchmark yields pairs: a line of text, and whether its target is met. That is None if it has no target.
"""

import compileall
import sys
import tempfile
from contextlib import chdir

from tests.benchmarks import bench_time, equal_terms, pace, processes
from tests.support import ROOT

BENCHMARKS = {
    "pace": pace.run,
    "modelled": bench_time.modelled,
    "sensors": bench_time.two_sensors,
    "peers": equal_terms.paced,
    "instant": equal_terms.instant,
    "documents": processes.documents,
    "help": processes.start_up,
    "check": processes.check,
    "report": processes.report,
}
LABELS = {True: "met", False: "MISSED", None: ""}


def main(names):
    """Run these benchmarks in a scratch folder and print their figures. Return 1 if any target is missed, or else 0."""
    compileall.compile_dir(ROOT / "labrig", quiet=1)  # pip has compiled the peers too.
    exit_code = 0
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name in names:
            for figure, is_met in BENCHMARKS[name]():
                print(f"{LABELS[is_met]:<7}{figure}", flush=True)
                if is_met is False:
                    exit_code = 1
    return exit_code


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or BENCHMARKS))
