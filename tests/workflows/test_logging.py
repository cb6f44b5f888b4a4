"""Each step at the bench is logged, for `labrig --debug`. All benches here are simulated."""

import logging
import re

import pytest

import labrig
from labrig.virtual.firmware import HciFirmware
from tests.support import device, loopback, mimo, radio, served


@pytest.fixture
def log(caplog):
    """Return a function that gives what the workflows have logged so far."""
    caplog.set_level(logging.DEBUG, logger="labrig.workflows")
    return lambda: [entry.getMessage() for entry in caplog.records if entry.name.startswith("labrig.workflows")]


def test_a_sweep_logs_each_step_in_order(log):
    with loopback(device(radio(span="2402 MHz", own='detector = "average"'))) as bench:
        bench.add_dut("ble", HciFirmware, 'control = "hci"')
        bench.dut.true_dbm = lambda _: 8.0
        bench.sweep()
    steps = [
        "Connect to ",
        "Floor of ",
        "Key BLE GFSK at 2402 MHz",
        "Reading of .* 8.00 dBm corrected",
        "Stop BLE GFSK at 2402 MHz",
        "Stop confirmed by the instruments",
        "Second visit to BLE GFSK at 2402 MHz",
        "Ending: complete",
    ]
    assert re.search(".*".join(steps), "\n".join(log()), re.DOTALL)


def test_a_retry_and_a_void_are_logged_with_their_causes(log):
    def change_a_setting(done, _):
        if done == 1:
            bench.instrument["relative"] = "ON"

    with loopback(device()) as bench:
        bench.add_dut("ble", HciFirmware, 'control = "hci"')
        bench.dut.true_dbm = lambda point: -80 if point.frequency_mhz == 2440 else 8
        bench.sweep(progress=change_a_setting)
    text = "\n".join(log())
    assert re.search("Retry BLE GFSK at 2440 MHz.* after attempt 1: .+", text)
    assert re.search("Give up BLE GFSK at 2440 MHz.* after attempt 3: .+", text)
    assert re.search("Void BLE GFSK at 2402 MHz.*was changed during the sweep", text)


def test_each_port_that_is_selected_is_logged(log):
    declared = device(mimo(span="2412 MHz"))
    with served(declared, "minicircuits"):
        labrig.sweep(declared, "bench.toml")
    selected = [message for message in log() if message.startswith("Select")]
    assert selected == ["Select the port Ant 1.", "Select the port Ant 2."]


def test_nothing_is_logged_above_debug(log, caplog):
    caplog.set_level(logging.INFO, logger="labrig.workflows")
    labrig.sweep(device(), "sim")
    assert log() == []
