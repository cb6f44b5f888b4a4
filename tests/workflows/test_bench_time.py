import json
import re
import struct

import pytest

import labrig
from labrig.drivers import replies
from labrig.errors import BenchError
from labrig.files.bench_file import read_bench
from labrig.files.device_file import read_device
from labrig.virtual.dut import VirtualDut
from labrig.workflows.estimate import rehearse, twin
from labrig.workflows.sweep import plan
from tests.benchmarks import bench_time
from tests.support import EXAMPLE, MODULE, cli, device, judged, write

METER = '[[instrument]]\naddress = "TCPIP::127.0.0.1::9::SOCKET"\nprofile = "keysight-p-series"\nloss = "6 dB"\n'
BLE = '[dut.ble]\ncontrol = "hci"\naddress = "COM1"\n'


@pytest.mark.parametrize(
    ("family", "share", "most_db"), [("keysight-p-series", 1 / 3, 0.1), ("keysight-x-series", 1 / 2, 0.3)]
)
def test_modelled_time_is_a_share_of_the_released_settings(family, share, most_db):
    seconds, error_db = bench_time.today(family, seed=2)
    assert seconds <= share * bench_time.released(family)
    assert error_db <= most_db


def forty_channels(keys="", rise_s=0.0, low_db=3.0, slow_from=0, true_dbm=None):
    """The modelled seconds and the worst error, with a DUT that is low until `rise_s` after keying."""
    dut = VirtualDut(read_device(device()))
    dut.true_dbm = true_dbm or dut.true_dbm
    live = twin(read_bench(write("bench.toml", METER + BLE + keys)), dut, seed=1)
    clock, key, keyed_at = live.connector.clock, dut.key, [0.0]
    dut.key = lambda *arguments: (keyed_at.append(clock.now()), key(*arguments))[1]
    dut._mishap_db = lambda: -low_db * (clock.now() - keyed_at[-1] < rise_s and len(keyed_at) > slow_from)
    record = rehearse(plan(dut.device, "all", None, None), live)
    pairs = zip(record.points, record.readings, strict=True)
    return sum(record.seconds.values()), max(abs(reading.power_dbm - dut.true_dbm(point)) for point, reading in pairs)


def test_a_quick_dut_is_not_waited_for():
    seconds, error_db = forty_channels()
    assert seconds < 40 * 0.2 / 2
    assert error_db < 0.2


def test_a_slow_dut_is_waited_for_in_full():
    seconds, error_db = forty_channels(rise_s=0.15)
    assert seconds > 40 * 0.2
    assert error_db < 0.2


def test_a_dut_that_is_slow_only_on_its_later_channels_is_not_read_low():
    assert forty_channels(rise_s=0.15, low_db=1, slow_from=30, true_dbm=lambda _: 8)[1] < 0.2


def test_a_hot_channel_cannot_hide_just_under_the_maximum_by_being_slow():
    def true_dbm(point):
        return 9.3 if point.channel >= 30 else 8.6

    assert forty_channels(rise_s=0.15, low_db=0.5, slow_from=31, true_dbm=true_dbm)[1] < 0.2


def test_a_declared_settle_is_never_shortened():
    assert forty_channels('settle = "200 ms"')[0] > 40 * 0.2


def test_plan_estimates_without_contacting_the_bench():
    write("bench.toml", METER + BLE + 'settle = "1 s"')
    ran = cli("plan", device(), "--bench", "bench.toml", "--channels", "all", "--json")
    estimate = json.loads(ran.stdout)["estimate"]
    assert 40 < sum(estimate["seconds"].values()) < 42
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
    assert re.search(
        r"Time at the bench \(simulated\), [\d.]+ s: \d+% reading", cli("sweep", MODULE, "--bench", "sim").stdout
    )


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
