"""A table of power settings is read after a spreadsheet has saved it again."""

import pytest

from labrig import InputError
from labrig.files.device_file import read_device
from labrig.files.settings_file import read_settings
from tests.support import device, radio, write


def settings_with(frequency):
    adjustable = read_device(device(radio(extra='adjust = { setting = "power", weakest = 0, strongest = 20 }')))
    path = write("settings.csv", f"radio;mode;frequency_mhz;setting\nBLE;GFSK;{frequency};15\n")
    return read_settings(path, adjustable)


def test_semicolons_between_the_cells():
    assert settings_with("2402").values == {("BLE", "GFSK", 2402, None): 15}


def test_a_point_that_may_group_thousands_is_not_guessed():
    with pytest.raises(InputError, match="line 2: '2.402' is ambiguous"):
        settings_with("2.402")
