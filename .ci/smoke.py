"""Use an installed labrig as a new user would, in an empty folder: the demo, every report format, and `check`.

Run this with the Python of the environment that labrig is installed in. It needs no test packages.
"""

import json
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from labrig.reports import DATA, PAGES

LABRIG = Path(sysconfig.get_path("scripts")) / "labrig"
BAD_INPUT = 2


def labrig(folder: Path, *arguments: str, exit_code: int = 0) -> bytes:
    """Run the labrig command in `folder` and return its output. End this script on any other exit code."""
    print("labrig", *arguments, flush=True)
    done = subprocess.run([LABRIG, *arguments], cwd=folder, capture_output=True, timeout=300, check=False)
    if done.returncode != exit_code:
        sys.stderr.buffer.write(done.stdout + done.stderr)
        sys.exit(f"That command exited with {done.returncode}, not {exit_code}.")
    return done.stdout


def powers_dbm(output: bytes) -> list[float]:
    """Return the measured powers in a JSON document, in rising order."""
    points = json.loads(output)["points"]
    return sorted(point["power_dbm"] for point in points if point["power_dbm"] is not None)


def main(folder: Path) -> None:
    """Run every step in `folder`."""
    labrig(folder, "demo")
    labrig(folder, "init")
    [run] = (folder / "labrig-demo").glob("*.jsonl")
    run_name = str(run.relative_to(folder))

    # Centimetres are converted by pint, which labrig does not import for its usual units.
    measured_dbm = powers_dbm(labrig(folder, "check", run_name, "--separation", "0.5 cm", "--json"))
    assert measured_dbm

    for ending in PAGES | DATA:
        labrig(folder, "report", run_name, "-o", f"report{ending}")
        assert (folder / f"report{ending}").stat().st_size > 0

    for name in ("report.xlsx", "report.csv"):
        read_back_dbm = powers_dbm(labrig(folder, "check", name, "--json"))
        for read_back, measured in zip(read_back_dbm, measured_dbm, strict=True):
            assert abs(read_back - measured) < 0.001

    # labrig will not judge its own exhibit, but it still shows the tables that it found there.
    for name in ("report.pdf", "report.docx"):
        account = json.loads(labrig(folder, "read", name, "--json", exit_code=BAD_INPUT))
        assert account["tables"]


if __name__ == "__main__":
    # Users' folders have spaces and accents in their names.
    with tempfile.TemporaryDirectory(prefix="Prüfung 1 ") as empty_folder:
        main(Path(empty_folder))
