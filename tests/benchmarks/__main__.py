"""Every speed and memory figure in docs/performance.md: python -m tests.benchmarks [NAME ...]"""

import compileall
import os
import sys
import tempfile
from pathlib import Path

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

compileall.compile_dir(ROOT / "labrig", quiet=1)  # as pip did for the peers
with tempfile.TemporaryDirectory() as folder:
    home = Path.cwd()
    os.chdir(folder)
    missed = 0
    for name in sys.argv[1:] or BENCHMARKS:
        for figure, met in BENCHMARKS[name]():
            print(f"{ ({True: 'met', False: 'MISSED', None: ''}[met]):<7}{figure}", flush=True)
            missed += met is False
    os.chdir(home)
sys.exit(bool(missed))
