"""`doctor` rehearses a sweep, and each of its logs in tests/workflows/logs is a regression test.

A log whose name starts with "simulated" was written against labrig's virtual bench, and not by real equipment.
"""

import json
import re
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import pytest

from labrig.files.profile_file import all_profiles
from labrig.model.profile import profiles_for
from labrig.virtual.firmware import ConsoleFirmware
from labrig.workflows.doctor import examine
from tests.support import CONSOLE, cli, device, loopback, radio, wifi, write

LOGS = sorted(Path(__file__).with_name("logs").glob("*.jsonl"))


def faults(*arguments, **options):
    """Run doctor, and return the messages of its faults."""
    return " ".join(check.message for check in examine(*arguments, **options) if check.status == "fault")


def refusing(command):
    """Return a meddler that makes the instrument refuse this command."""
    return lambda message, respond: respond(message.replace(command.encode(), b":BOGUS"))


@pytest.mark.parametrize(
    ("family", "command"),
    [
        ("keysight-p-series", ":SENS1:SWE1:OFFS:TIME"),
        ("keysight-p-series", ":TRIG:SEQ:HOLD"),
        ("keysight-x-series", ":FREQ:SPAN"),
        ("rs-nrp-average", ":SENS:FREQ"),
    ],
)
def test_it_names_the_one_command_that_is_refused(family, command):
    with loopback(device(), family, 'timeout = "0.5 s"') as bench:
        assert not faults(bench.file())
        bench.meter.meddle = refusing(f"{command} ")
        assert re.search(f"refused '{command} [^;']*'", faults(bench.file()))


def test_with_a_device_it_tries_every_placeholder_and_keys_only_on_request():
    with loopback(device(radio(), wifi()), keys='timeout = "1 s"') as bench:
        port = bench.add_dut("ble", ConsoleFirmware, f'{CONSOLE}timeout = "0.3 s"')
        bench.add_dut("wifi", ConsoleFirmware, CONSOLE)
        assert not faults(bench.file(), bench.device_path)
        assert set(port.heard) == {b"stop\n"}
        port.meddle = lambda message, respond: respond(message.replace(b"tx", b"xx"))
        assert "tx 2402 BLE GFSK" in faults(bench.file(), bench.device_path, key=True)
        bench.text = bench.text.replace("{mode}", "{rate}")
        assert "{rate}" in faults(bench.file(), bench.device_path)
        assert not bench.dut.on


def exchanges_with(address, lines):
    """Return each message that a log shows for one instrument, with all that came back before the next."""
    exchanges = [[b"", b""]]
    for line in lines:
        if line["link"] != address:
            continue
        if "sent" in line:
            exchanges.append([line["sent"].encode("latin-1"), b""])
        exchanges[-1][1] += line.get("got", "").encode("latin-1")
    return exchanges


def recorded_replies(log):
    """Yield each instrument's replies, by the message before and the message that they answer."""
    header, *lines = map(json.loads, log.read_text("utf-8").splitlines())
    for spec in header["bench"]["instrument"]:
        replies = defaultdict(list)
        for (before, _), (sent, got) in pairwise(exchanges_with(spec["address"], lines)):
            replies[before, sent].append(got)
        yield replies


def answering_as_logged(replies, heard):
    """Return a meddler that gives the logged replies in turn, and then repeats the last one."""

    def meddle(message, respond):
        simulated = respond(message)
        before = heard[-2] if len(heard) > 1 else b""
        logged = replies[before, message]
        if not logged:
            return simulated
        return logged.pop(0) if len(logged) > 1 else logged[0]

    return meddle


def faults_on_replay(log, keys=""):
    """Run doctor on each logged instrument, and return its faults. The simulator answers what the log never asked."""
    found = ""
    for replies in recorded_replies(log):
        identity = replies[b"", b"*IDN?\n"][0].decode().strip()
        family = profiles_for(identity, all_profiles())[0].id
        with loopback(device(), family, f'timeout = "1 s"\n{keys}') as bench:
            bench.meter.meddle = answering_as_logged(replies, bench.meter.heard)
            found += faults(bench.file())
    return found


def test_there_is_a_log_to_replay():
    assert LOGS


@pytest.mark.parametrize("log", LOGS, ids=lambda log: log.stem)
def test_a_reported_bench_is_ready(log):
    assert list(recorded_replies(log))
    assert not faults_on_replay(log)


def test_a_log_fails_as_its_bench_did_until_the_profile_is_corrected():
    with loopback(device()) as bench:
        bench.meter.meddle = refusing(":CALC1:REL:STAT OFF")
        assert cli("doctor", bench.file(), "--log", "bug.jsonl").returncode == 3
    assert "refused ':CALC1:REL:STAT OFF'" in faults_on_replay(Path("bug.jsonl"))
    write("corrected.toml", 'extends = "keysight-p-series"\noptional = ["REL:STAT"]')
    assert not faults_on_replay(Path("bug.jsonl"), 'profile = "corrected.toml"')
