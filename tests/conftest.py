"""What holds for every test: a scratch folder, no real waiting, and a Ctrl-C that works."""

import os
import signal

import pytest
from hypothesis import settings

from labrig.drivers.clock import Clock

settings.register_profile("quick", max_examples=60, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")

# A shell starts a background job with Ctrl-C ignored, and some tests need it.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    return min((os.cpu_count() or 1) + 2, 12)  # the fault tests mostly wait


def pytest_addoption(parser):
    group = parser.getgroup("a real instrument, for tests/drivers/test_hardware.py")
    group.addoption("--instrument", metavar="ADDRESS", help="its VISA address")
    group.addoption("--source", metavar="LEVEL,FREQUENCY", help='the CW signal at its input, like "0 dBm,2440 MHz"')


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class _ClockThatSkipsItsWaits(Clock):
    skipped_s = 0.0

    def now(self):
        return super().now() + self.skipped_s

    def sleep(self, seconds):
        self.skipped_s += max(seconds, 0.0)


@pytest.fixture(autouse=True)
def _without_waiting(request, monkeypatch):
    """Simulated equipment is ready at once, so a sweep in this process need not really wait for it."""
    if not request.node.get_closest_marker("real_time"):
        monkeypatch.setattr("labrig.drivers.link.Clock", _ClockThatSkipsItsWaits)
