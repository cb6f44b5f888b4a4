"""Input that is too deep or too long gets a short message, never a crash."""

import re

import pytest

import labrig
from labrig import InputError
from labrig.files.bench_file import read_bench
from labrig.files.text import read_bytes
from tests.support import ROOT, cli, device, table, write

SAMPLES = ROOT / "tests" / "compat"
DEEP = "[" * 5000 + "]" * 5000
LONG = "long words " * 500


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("device.toml", f"name = {DEEP}"),
        ("device.toml", "name = " + "[" * 40 + "]" * 40),
        ("device.toml", "name = " + "{a = " * 2000 + "1" + "}" * 2000),
        ("device.toml", "name" + ".a" * 2000 + " = 1"),
        ("run.jsonl", f'{{"type":"run","format":1,"device":{DEEP}}}'),
        ("export.csv", f"frequency_mhz,power_dbm,labrig_context\n2402,1,{DEEP}"),
    ],
    ids=range(6),
)
def test_deep_nesting_is_exit_2_with_the_cause(name, text):
    done = cli("check", write(name, text))
    assert done.returncode == 2
    assert "nested more than 32 deep" in done.stderr
    assert name in done.stderr


def test_a_number_of_endless_digits():
    with pytest.raises(InputError, match="thousands of digits"):
        labrig.load(device(top="x = " + "9" * 5000))


@pytest.mark.parametrize(("name", "read"), [("device.toml", labrig.evaluate), ("bench.toml", read_bench)])
@pytest.mark.parametrize("long", [f'"{LONG}"', f'[["{LONG}"], 1]', f'"{"9" * 5000} x"', LONG], ids=range(4))
def test_a_message_quotes_a_lines_worth_of_any_value(name, read, long):
    for needed in ("cable.csv", "profile.toml"):
        write(needed, (SAMPLES / needed).read_text("utf-8"))
    lines = (SAMPLES / name).read_text("utf-8").splitlines()
    messages = []
    for number, line in enumerate(lines):
        with_long_value = re.sub(r"= .*", f"= {long}", line)
        with_long_key = re.sub(r"^\w+", f'"{LONG}"', line)
        for changed in (with_long_value, with_long_key):
            text = "\n".join([*lines[:number], changed, *lines[number + 1 :]])
            try:
                read(write(name, text))
            except InputError as error:
                messages.append(str(error))
    assert len(messages) > 10
    assert max(message.count("long words") + message.count("9" * 10) for message in messages) < 30


@pytest.mark.parametrize("column", range(2, 6))
def test_a_message_quotes_a_lines_worth_of_any_cell(column):
    cells = ["BLE", "GFSK", "2402", "8", "8±1", "5"]
    cells[column] = f"1 {LONG}"
    with pytest.raises(InputError) as raised:
        labrig.load(table(",".join(cells)))
    assert str(raised.value).count("long words") < 8


def test_a_file_over_the_size_limit_is_refused():
    path = write("table.csv", "12345")
    assert read_bytes(path, limit=5) == b"12345"
    with pytest.raises(InputError, match="it is larger than"):
        read_bytes(path, limit=4)
