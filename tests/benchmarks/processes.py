"""Whole processes, run in turn so that each sees the same machine. Needs POSIX, for peak memory."""

import os
import random
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

import labrig
from tests.documents.writers import saved
from tests.support import device, radio, table

LABRIG = [str(Path(sys.executable).with_name("labrig"))]


def timed(commands, rounds):
    """Each command's median seconds and its peak MB."""
    samples = {name: [] for name in commands}
    for _ in range(rounds):
        for name, command in commands.items():
            Path("run.jsonl").unlink(missing_ok=True)
            started = time.perf_counter()
            process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = status
            assert status == 0, command
            samples[name].append((time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e6))
    return {name: (median(s for s, _ in runs), max(mb for _, mb in runs)) for name, runs in samples.items()}


def device_of(points):
    """Modes of 50 BR/EDR channels each."""
    return device(*(radio(f"Radio {number}", "bt-classic", "2402-2451 MHz") for number in range(points // 50)))


def start_up():
    figures = timed({"help": [*LABRIG, "--help"], "typer": [sys.executable, "-c", "import typer"]}, rounds=21)
    ratio = figures["help"][0] / figures["typer"][0]
    yield f"--help: {figures['help'][0] * 1000:.0f} ms, {ratio:.2f} x import typer (at most 2)", ratio <= 2


def check():
    chance = random.Random(1)

    def rows(count):
        lines = (f"BT,Mode {n // 79},{2402 + n % 79},{chance.uniform(7, 9):.2f},8±1,5" for n in range(count))
        return [*LABRIG, "check", table(*lines, name=f"{count}.csv")]

    (small_s, small_mb), (large_s, large_mb) = timed({count: rows(count) for count in (10_000, 100_000)}, 3).values()
    figure = f"{small_s:.2f} s and {small_mb:.0f} MB, then {large_s:.2f} s and {large_mb:.0f} MB"
    yield f"check, 10,000 then 100,000 rows: {figure}, {large_s / small_s:.1f} x (at most 12)", large_s <= 12 * small_s


def documents():
    """Each page or sheet's section declares its own tune-ups, in a table apart from its readings."""

    def sections(count, form):
        blocks = []
        for n in range(count):
            readings = [
                ["Mode", "Frequency (MHz)", "Power (dBm)"],
                *(["GFSK", str(2402 + k), "5.10"] for k in range(10)),
            ]
            blocks += [
                f"BT unit {n}",
                [["Mode", "Tune-up (dBm)"], ["GFSK", "5±1"]],
                readings,
                *[None] * (form == "pdf"),
            ]
        return [*LABRIG, "check", saved(blocks, form).rename(f"{count}.{form}"), "--separation", "5 mm"]

    for form, count, unit in (("pdf", 20, "pages"), ("csv", 300, "tables of 10 rows")):
        (small_s, _), (large_s, _) = timed({n: sections(n, form) for n in (count, 10 * count)}, 3).values()
        figure = f"{small_s:.2f} s, then {large_s:.2f} s, {large_s / small_s:.1f} x (at most 12)"
        yield f"check, {count} then {10 * count} {unit}: {figure}", large_s <= 12 * small_s


def report():
    run = labrig.sweep(device_of(2000), "sim", channels="all").path
    commands = {
        ending: [*LABRIG, "report", run, "-o", f"exhibit.{ending}"] for ending in ("pdf", "html", "docx", "xlsx")
    }
    for ending, (seconds, _) in timed(commands, rounds=3).items():
        yield f"report of 2,000 points, {ending}: {seconds:.1f} s (under 10)", seconds < 10
