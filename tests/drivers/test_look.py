"""The quick look that shows whether a signal is still on the air."""

import math
from contextlib import ExitStack

import pytest

from labrig.drivers.instruments.methods import Signal
from labrig.errors import NoSignalError
from tests.drivers.test_conformance import PROFILES, Setup


def look_dbm(driver, signal):
    try:
        return driver.look_dbm(signal)
    except NoSignalError:
        return -math.inf


@pytest.mark.parametrize("family", PROFILES)
def test_the_level_falls_when_the_dut_stops(family):
    with ExitStack() as stack:
        setup = Setup(stack, family)
        setup.connected.connect()
        setup.read("average", duty=0.3)
        signal = Signal(2412, 20, "average", -5, -3, duty=0.3, burst_s=0.002)
        keyed_dbm = look_dbm(setup.connected.driver, signal)
        setup.dut.unkey("test")
        stopped_dbm = look_dbm(setup.connected.driver, signal)
    assert stopped_dbm < keyed_dbm - 20
