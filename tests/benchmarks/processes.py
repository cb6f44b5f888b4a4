"""Times complete processes. This needs POSIX, to learn their peak memory."""

import os
import random
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

import labrig
from tests.documents.writers import saved
from tests.support import device, radio, table

LABRIG = [str(Path(sys.executable).with_name("labrig"))]


class Cost(NamedTuple):
    """A process's time and its peak memory."""

    seconds: float
    megabytes: float


def cost_of(command):
    """Run a command once, require that it succeeds, and return its cost."""
    Path("run.jsonl").unlink(missing_ok=True)
    started_s = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started_s
    process.returncode = status  # Popen would otherwise wait for the process again.
    assert status == 0, command
    return Cost(seconds, usage.ru_maxrss * 1024 / 1e6)


def timed(commands, rounds):
    """Return each command's median time and highest memory. They run in turn, so that each meets the same load."""
    runs = {name: [] for name in commands}
    for _ in range(rounds):
        for name, command in commands.items():
            runs[name].append(cost_of(command))
    costs = {}
    for name in commands:
        seconds = median(run.seconds for run in runs[name])
        megabytes = max(run.megabytes for run in runs[name])
        costs[name] = Cost(seconds, megabytes)
    return costs


def start_up():
    """Yield the time of `labrig --help`, against the time to import typer."""
    costs = timed({"help": [*LABRIG, "--help"], "typer": [sys.executable, "-c", "import typer"]}, rounds=21)
    help_s = costs["help"].seconds
    ratio = help_s / costs["typer"].seconds
    yield f"--help: {help_s * 1000:.0f} ms, {ratio:.2f} x import typer (at most 2)", ratio <= 2


def check():
    """Yield how the time of `labrig check` grows with ten times as many rows."""
    chance = random.Random(1)
    commands = {count: [*LABRIG, "check", long_table(count, chance)] for count in (10_000, 100_000)}
    small, large = timed(commands, rounds=3).values()
    ratio = large.seconds / small.seconds
    figure = f"{small.seconds:.2f} s and {small.megabytes:.0f} MB, "
    figure += f"then {large.seconds:.2f} s and {large.megabytes:.0f} MB"
    yield f"check, 10,000 then 100,000 rows: {figure}, {ratio:.1f} x (at most 12)", ratio <= 12


def long_table(row_count, chance):
    """Write a table of readings in modes of 79 channels, and return its path."""
    rows = []
    for number in range(row_count):
        mode, channel = divmod(number, 79)
        rows.append(f"BT,Mode {mode},{2402 + channel},{chance.uniform(7, 9):.2f},8±1,5")
    return table(*rows, name=f"{row_count}.csv")


def documents():
    """Yield how the time of `labrig check` grows with ten times as many sections in a document."""
    for form, count, unit in (("pdf", 20, "pages"), ("csv", 300, "tables of 10 rows")):
        commands = {
            sections: [*LABRIG, "check", long_document(sections, form), "--separation", "5 mm"]
            for sections in (count, 10 * count)
        }
        small, large = timed(commands, rounds=3).values()
        ratio = large.seconds / small.seconds
        figure = f"{small.seconds:.2f} s, then {large.seconds:.2f} s, {ratio:.1f} x (at most 12)"
        yield f"check, {count} then {10 * count} {unit}: {figure}", ratio <= 12


def long_document(section_count, form):
    """Write a document whose sections each have a table of tune-ups and a table of readings. Return its path."""
    page_break = None
    blocks = []
    for number in range(section_count):
        tune_ups = [["Mode", "Tune-up (dBm)"], ["GFSK", "5±1"]]
        readings = [["Mode", "Frequency (MHz)", "Power (dBm)"]]
        readings += [["GFSK", str(2402 + channel), "5.10"] for channel in range(10)]
        blocks += [f"BT unit {number}", tune_ups, readings]
        if form == "pdf":
            blocks.append(page_break)
    return saved(blocks, form).rename(f"{section_count}.{form}")


def report():
    """Yield the time to write a report of 2,000 points, in each format."""
    radios = [radio(f"Radio {number}", "bt-classic", "2402-2451 MHz") for number in range(40)]  # Each has 50 channels.
    run = labrig.sweep(device(*radios), "sim", channels="all").path
    commands = {form: [*LABRIG, "report", run, "-o", f"exhibit.{form}"] for form in ("pdf", "html", "docx", "xlsx")}
    for form, cost in timed(commands, rounds=3).items():
        yield f"report of 2,000 points, {form}: {cost.seconds:.1f} s (under 10)", cost.seconds < 10
