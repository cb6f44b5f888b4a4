"""The channel plans, and the points that a sweep takes from them."""

import pytest

from labrig import InputError
from labrig.files.device_file import read_device
from labrig.model.channels import WIFI, band
from labrig.model.plan import plan_points
from tests.support import EXAMPLE, device, radio, wifi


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


# The 2.4 GHz and 5 GHz channels are from NetBox's netbox/wireless/choices.py (commit 0f4d53d2), without its channels
# 32 and 34. Channel 14 is from ieee80211_channel_to_freq_khz in Linux. Each entry is a number and its centre in MHz.
# fmt: off
PUBLISHED_CHANNELS = {
    ("2.4 GHz", 20): {
        1: 2412, 2: 2417, 3: 2422, 4: 2427, 5: 2432, 6: 2437, 7: 2442,
        8: 2447, 9: 2452, 10: 2457, 11: 2462, 12: 2467, 13: 2472, 14: 2484,
    },
    ("5 GHz", 20): {
        36: 5180, 40: 5200, 44: 5220, 48: 5240, 52: 5260, 56: 5280, 60: 5300, 64: 5320,
        100: 5500, 104: 5520, 108: 5540, 112: 5560, 116: 5580, 120: 5600,
        124: 5620, 128: 5640, 132: 5660, 136: 5680, 140: 5700, 144: 5720,
        149: 5745, 153: 5765, 157: 5785, 161: 5805, 165: 5825, 169: 5845, 173: 5865, 177: 5885,
    },
    ("5 GHz", 40): {
        38: 5190, 46: 5230, 54: 5270, 62: 5310,
        102: 5510, 110: 5550, 118: 5590, 126: 5630, 134: 5670, 142: 5710,
        151: 5755, 159: 5795, 167: 5835, 175: 5875,
    },
    ("5 GHz", 80): {42: 5210, 58: 5290, 106: 5530, 122: 5610, 138: 5690, 155: 5775, 171: 5855},
    ("5 GHz", 160): {50: 5250, 114: 5570, 163: 5815},
}
# These numbers are from the tables wf_6g_40m_chans to wf_6g_320m_chans in Broadcom's Wi-Fi driver, by width in MHz.
# The same function in Linux puts channel n at 5950 + 5 n MHz.
PUBLISHED_6_GHZ_NUMBERS = {
    40: [
        3, 11, 19, 27, 35, 43, 51, 59, 67, 75, 83, 91, 99, 107, 115,
        123, 131, 139, 147, 155, 163, 171, 179, 187, 195, 203, 211, 219, 227,
    ],
    80: [7, 23, 39, 55, 71, 87, 103, 119, 135, 151, 167, 183, 199, 215],
    160: [15, 47, 79, 111, 143, 175, 207],
    320: [31, 63, 95, 127, 159, 191],
}
# fmt: on


def centres_by_number(band_name, width_mhz):
    return {number: mhz for mhz, number in WIFI[width_mhz].items() if band(mhz) == band_name}


@pytest.mark.parametrize(("band_name", "width_mhz"), PUBLISHED_CHANNELS)
def test_published_wifi_channels(band_name, width_mhz):
    assert centres_by_number(band_name, width_mhz) == PUBLISHED_CHANNELS[band_name, width_mhz]


@pytest.mark.parametrize("width_mhz", PUBLISHED_6_GHZ_NUMBERS)
def test_published_wide_channels_at_6_ghz(width_mhz):
    published = {number: 5950 + 5 * number for number in PUBLISHED_6_GHZ_NUMBERS[width_mhz]}
    assert centres_by_number("6 GHz", width_mhz) == published
