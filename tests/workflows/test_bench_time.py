"""How long a sweep takes, as it is estimated and as it is recorded, and the binary traces that shorten it."""

import json
import re
import struct

import pytest

import labrig
from labrig.drivers import replies
from labrig.errors import BenchError
from tests.benchmarks import bench_time
from tests.support import EXAMPLE, MODULE, cli, device, judged, write

METER = '[[instrument]]\naddress = "TCPIP::127.0.0.1::9::SOCKET"\nprofile = "keysight-p-series"\nloss = "6 dB"\n'
BLE = '[dut.ble]\ncontrol = "hci"\naddress = "COM1"\n'


def test_the_evidence_adds_a_tenth_at_most_to_the_example_on_every_channel():
    seconds, error_db = bench_time.example("keysight-p-series", seed=2)
    assert bench_time.evidence_share(seconds) <= 0.1
    assert error_db <= 0.1


def test_plan_estimates_without_contacting_the_bench():
    write("bench.toml", METER + BLE + 'settle = "1 s"')
    ran = cli("plan", device(), "--bench", "bench.toml", "--channels", "all", "--json")
    estimate = json.loads(ran.stdout)["estimate"]
    assert estimate["seconds"]["settling"] == pytest.approx(40)
    assert estimate["seconds"]["revisiting"] == pytest.approx(2, abs=0.2)
    assert sum(estimate["seconds"].values()) < 44
    assert estimate["assumes"] == []


def test_plan_says_what_its_estimate_takes_for_granted():
    write("bench.toml", METER.replace('profile = "keysight-p-series"\n', ""))
    said = " ".join(cli("plan", EXAMPLE, "--bench", "bench.toml").stdout.split())
    assert "is taken for a keysight-p-series" in said
    assert "answered in 10 s" in said


def test_a_run_keeps_where_its_time_went():
    swept = labrig.sweep(MODULE, "sim", output="run.jsonl")
    assert judged("run.jsonl")["seconds"] == pytest.approx(swept.seconds, abs=0.001)
    assert sum(swept.seconds.values()) > 0
    printed = cli("sweep", MODULE, "--bench", "sim").stdout
    assert re.search(r"Time at the bench \(simulated\), [\d.]+ s: \d+% reading", printed)


@pytest.mark.parametrize(("order", "mark"), [("big", ">"), ("little", "<")])
@pytest.mark.parametrize("level", [-100.0, -41.37, 0.0, 10.12, 12.7])
def test_a_binary_trace_is_read_even_where_its_bytes_are_letters(order, mark, level):
    assert replies.binary_trace(struct.pack(f"{mark}9f", *[level] * 9), order) == [level] * 9


def test_a_trace_that_stayed_text_is_not_read_as_floats():
    assert replies.binary_trace(b"-1.5E+01,-20.25\n", "big") == [-15.0, -20.25]


@pytest.mark.parametrize("data", [b"\xc2\x00\x00", struct.pack(">f", float("nan"))])
def test_a_broken_binary_trace_is_refused(data):
    with pytest.raises(BenchError):
        replies.binary_trace(data, "big")
