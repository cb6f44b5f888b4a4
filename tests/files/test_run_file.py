"""A run file holds all that is needed to judge it, and shows any damage."""

import json
import os
import threading
from pathlib import Path

import pytest

import labrig
from labrig import InputError
from labrig.files.journal import Journal
from tests.support import codes, device, judged, radio, said, swept_without_timing, wifi

RUN = Path("run.jsonl")


@pytest.fixture
def lines():
    labrig.sweep(device(), "sim", output=RUN, serial="A1")
    return RUN.read_text(encoding="utf-8").splitlines(keepends=True)


def judged_with(lines):
    RUN.write_text("".join(lines), encoding="utf-8")
    return judged(RUN)


def test_the_first_line_says_where_the_run_came_from(lines):
    first = json.loads(lines[0])
    assert first["format"] == 1
    assert first["serial"] == "A1"
    assert first["simulated"] is True
    assert "N1912A" in first["instruments"][0]["identity"]


def test_a_point_holds_what_the_instrument_said(lines):
    point = json.loads(lines[1])
    assert point["power_dbm"] == pytest.approx(point["raw"]["readings_dbm"][0] + point["loss_db"])
    last_command, _ = point["exchange"][-1]
    assert ":READ1?" in last_command


def test_it_holds_no_verdict_and_can_be_judged_under_another_rule(lines):
    assert "verdict" not in "".join(lines)
    assert judged(RUN, rules=["fcc-1.1307"])["verdict"] == "fail"


def test_it_needs_no_other_file(lines):
    Path("device.toml").unlink()
    document = judged(RUN)
    assert document["verdict"] == "pass"
    assert document["digest"] == json.loads(lines[-1])["digest"]


def test_it_is_never_overwritten(lines):
    with pytest.raises(InputError, match="never overwritten"):
        labrig.sweep(device(), "sim", output=RUN)
    assert RUN.read_text(encoding="utf-8") == "".join(lines)


def test_each_run_without_a_name_gets_a_new_one():
    paths = {labrig.sweep(device(), "sim").path for _ in range(3)}
    assert len(paths) == 3


def test_an_edit_is_located_and_the_rest_is_kept(lines):
    lines[2] = lines[2].replace('"power_dbm":', '"power_dbm":8.0,"was":')
    document = judged_with(lines)
    assert document["verdict"] == "incomplete"
    assert document["digest"] is None
    assert "line 3" in said(document, "run-damaged")
    assert [point["power_dbm"] is None for point in document["points"]] == [False, True, False]


@pytest.mark.parametrize(
    "damage",
    [
        lambda lines: lines[:2] + lines[3:],
        lambda lines: [*lines[:2], "\0\0garbage\n", *lines[2:]],
        lambda lines: [lines[0], lines[2], lines[1], *lines[3:]],
        lambda lines: [*lines, lines[1]],
        lambda lines: [*lines, "appended by hand"],
    ],
    ids=["deleted", "inserted", "swapped", "repeated", "appended"],
)
def test_damage_is_reported(lines, damage):
    document = judged_with(damage(lines))
    assert document["verdict"] == "incomplete"
    assert "run-damaged" in codes(document)


@pytest.mark.parametrize("characters_written", [0, 30])
def test_a_torn_or_missing_last_line_is_unfinished_but_not_damaged(lines, characters_written):
    lines[-1] = lines[-1][:characters_written]
    assert codes(judged_with(lines), "error") == ["run-unfinished"]


def test_the_simulated_label_cannot_be_edited_away(lines):
    with pytest.raises(InputError, match="line 1.*edited"):
        judged_with([lines[0].replace('"simulated":true', '"simulated":false'), *lines[1:]])


def test_a_newer_format_says_so(lines):
    with pytest.raises(InputError, match="newer labrig"):
        judged_with([lines[0].replace('"format":1', '"format":99'), *lines[1:]])


def test_windows_line_ends_and_a_byte_order_mark_are_no_edit(lines):
    RUN.write_bytes("".join(lines).replace("\n", "\r\n").encode("utf-8-sig"))
    assert judged(RUN)["verdict"] == "pass"


def test_another_declaration_can_judge_it(lines):
    assert judged(RUN, device(radio(tune_up="5±1 dBm")))["verdict"] == "fail"
    with pytest.raises(InputError, match="measured as peak"):
        judged(RUN, device(radio(own='detector = "average"')))


def test_another_declaration_cannot_change_how_it_was_measured():
    swept_without_timing(device(wifi("2422-2452 MHz")), output=RUN)
    for key, value in (("test_duty", "50 %"), ("bandwidth", "40 MHz")):
        with pytest.raises(InputError, match=f"another {key}"):
            judged(RUN, device(wifi("2422-2452 MHz", extra=f'{key} = "{value}"')))
    assert "no reading at 2412, 2462 MHz" in said(judged(RUN, device(wifi())), "unmeasured")


def test_each_point_is_in_the_file_before_the_next_begins():
    line_counts = []
    labrig.sweep(device(), "sim", output=RUN, progress=lambda *_: line_counts.append(RUN.read_bytes().count(b"\n")))
    assert line_counts == [2, 3, 4]


def test_a_line_is_synced_even_if_no_other_follows(monkeypatch):
    synced = threading.Event()
    monkeypatch.setattr(os, "fsync", lambda _: synced.set())
    journal = Journal(RUN)
    journal.append({"type": "run"})
    assert synced.wait(30)
    journal.close()
