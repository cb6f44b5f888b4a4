import csv

import pytest

from labrig import InputError
from labrig.files.device_file import read_device
from labrig.model.channels import WIFI
from labrig.model.plan import plan_points
from tests.support import EXAMPLE, device, radio, reference_data, wifi


def frequencies(declared, channels="lmh"):
    return [point.frequency_mhz for point in plan_points(read_device(device(declared)), channels)]


@pytest.mark.parametrize(
    ("declared", "expected", "count"),
    [
        (radio(kind="bt-classic"), [2402, 2441, 2480], 79),
        (radio(), [2402, 2440, 2480], 40),
        (wifi(), [2412, 2437, 2462], 11),
        (wifi("5190-5230 MHz", extra='bandwidth = "40 MHz"'), [5190, 5230], 2),
        (wifi("5.745-5.825 GHz"), [5745, 5785, 5825], 5),
        (wifi("5955-7115 MHz"), [5955, 6535, 7115], 59),
        (wifi("6105-6905 MHz", extra='bandwidth = "320 MHz"'), [6105, 6425, 6905], 6),
        (wifi(extra='frequencies = ["2417 MHz"]'), [2417], 11),
        (radio(kind="other", span="", extra='frequencies = ["433.92 MHz"]'), [433.92], 1),
    ],
)
def test_low_middle_high_and_all(declared, expected, count):
    assert frequencies(declared) == expected
    assert len(frequencies(declared, "all")) == count


def test_only_matches_radio_or_mode_in_any_case():
    example = read_device(EXAMPLE)
    assert {point.mode.radio for point in plan_points(example, only="ble")} == {"BLE"}
    assert {point.mode.name for point in plan_points(example, only="ht40")} == {"802.11n(HT40)"}
    with pytest.raises(InputError, match="no mode matches"):
        plan_points(example, only="zigbee")


@pytest.mark.parametrize("name", ["wifi_2g4_channels", "wifi_5g_channels", "wifi_6g_wide_centre_channels"])
def test_published_wifi_channels(name):
    with reference_data(f"tables/{name}.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            centre = float(row.get("centre_mhz") or 5950 + 5 * int(row["channel"]))
            assert WIFI[int(row.get("width_mhz", 20))][centre] == int(row["channel"])
