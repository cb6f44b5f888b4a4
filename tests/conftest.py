import os

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=60, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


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
