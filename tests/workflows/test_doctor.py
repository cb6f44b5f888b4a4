"""`doctor` rehearses a sweep, and each of its logs in tests/workflows/logs is a regression test."""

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
    return " ".join(check.message for check in examine(*arguments, **options) if check.status == "fault")


def refusing(command):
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
        assert (faults(bench.file(), bench.device_path), set(port.heard)) == ("", {b"stop\n"})
        port.meddle = lambda message, respond: respond(message.replace(b"tx", b"xx"))
        assert "tx 2402 BLE GFSK" in faults(bench.file(), bench.device_path, key=True)
        bench.text = bench.text.replace("{mode}", "{rate}")
        assert "{rate}" in faults(bench.file(), bench.device_path)
        assert not bench.dut.on


def recorded_replies(log):
    """For each instrument, what it answered to each message, after each message before it."""
    header, *lines = map(json.loads, log.read_text("utf-8").splitlines())
    for spec in header["bench"]["instrument"]:
        exchanges = [[b"", b""]]
        for line in (line for line in lines if line["link"] == spec["address"]):
            exchanges += [[line["sent"].encode("latin-1"), b""]] if "sent" in line else []
            exchanges[-1][1] += line.get("got", "").encode("latin-1")
        replies = defaultdict(list)
        for (before, _), (sent, got) in pairwise(exchanges):
            replies[before, sent].append(got)
        yield replies


def faults_on_replay(log, keys=""):
    """The logged instrument answers as it did; the simulator answers what the log never asked."""
    found = ""
    for replies in recorded_replies(log):
        identity = replies[b"", b"*IDN?\n"][0].decode().strip()
        with loopback(device(), profiles_for(identity, all_profiles())[0].id, f'timeout = "1 s"\n{keys}') as bench:

            def as_logged(message, respond, replies=replies, heard=bench.meter.heard):
                simulated, logged = respond(message), replies[([b"", *heard])[-2], message]
                return (logged.pop(0) if len(logged) > 1 else logged[0]) if logged else simulated

            bench.meter.meddle = as_logged
            found += faults(bench.file())
    return found


@pytest.mark.parametrize("log", LOGS, ids=lambda log: log.stem)
def test_a_reported_bench_is_ready(log):
    assert not faults_on_replay(log)


def test_a_log_fails_as_its_bench_did_until_the_profile_is_mended():
    with loopback(device()) as bench:
        bench.meter.meddle = refusing(":CALC1:REL:STAT OFF")
        assert cli("doctor", bench.file(), "--log", "bug.jsonl").returncode == 3
    assert "refused ':CALC1:REL:STAT OFF'" in faults_on_replay(Path("bug.jsonl"))
    write("mended.toml", 'extends = "keysight-p-series"\noptional = ["REL:STAT"]')
    assert not faults_on_replay(Path("bug.jsonl"), 'profile = "mended.toml"')
