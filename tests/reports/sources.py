"""Results that several tests of reports start from, and a way to read a report's text."""

import html
import re
from pathlib import Path

import docx

import labrig
from tests.support import EXAMPLE, HOT_UNIT, device, radio, table, wifi

HOSTILE_NAMES = ["<script>alert(1)</script>", "=1+1", "$\\nonsense$ & @x"]


def text_of(name):
    """Return the text of a Word or HTML report, with each cell on a line of its own."""
    if name.endswith(".docx"):
        word = docx.Document(name)
        stamp = word.sections[0].header.paragraphs[0].text
        paragraphs = [paragraph.text for paragraph in word.paragraphs]
        cells = [cell.text for grid in word.tables for row in grid.rows for cell in row.cells]
        return "\n".join([stamp, *paragraphs, *cells])
    markup = Path(name).read_text("utf-8")
    return html.unescape(re.sub(r"<style>.*?</style>|<[^>]+>", "\n", markup, flags=re.S))


def cut_short(name, line_count):
    """Keep a file's first lines. A negative count drops that many from its end."""
    lines = Path(name).read_bytes().splitlines(keepends=True)
    Path(name).write_bytes(b"".join(lines[:line_count]))


def hot_unit():
    return labrig.evaluate(labrig.load(HOT_UNIT, device=EXAMPLE))


def assumed_duty():
    return labrig.evaluate(labrig.sweep(device(wifi()), "sim"))


def unfinished_run():
    labrig.sweep(device(), "sim", output="run.jsonl")
    cut_short("run.jsonl", 3)
    return labrig.evaluate("run.jsonl")


def partial_sweep():
    return labrig.evaluate(labrig.sweep(EXAMPLE, "sim", only="BLE"))


def overridden_declaration():
    return labrig.evaluate(EXAMPLE, rules=["fcc-1.1307", "fcc-15.407"], separation="2 cm", exposure="extremity")


def unmeasured_channel():
    return labrig.evaluate(device(wifi(extra='tune_up_at = { "2417 MHz" = "20 mW" }\nduty_factor = "80 %"')))


def simultaneous_group():
    top = 'simultaneous = [["BLE", "Wi-Fi"]]\nrules = ["en62479"]'
    return labrig.evaluate(device(radio(), wifi(), top=top), gain="3 dBi")


def misfiled_table():
    return labrig.evaluate(table("2480,-2.751,5,0.86", heading="frequency_mhz,power_dbm,distance_mm,filed_result"))


def hostile_names():
    radios = [radio(f"-R{number}", mode=name) for number, name in enumerate(HOSTILE_NAMES)]
    return labrig.evaluate(labrig.sweep(device(*radios), "sim"))
