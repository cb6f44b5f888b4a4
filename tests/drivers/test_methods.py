"""The reasons that an instrument gives for not measuring a signal."""

import pytest

from labrig import InputError
from labrig.drivers.instruments.methods import Signal, choose_method
from tests.drivers.test_duty import bundled

AVERAGE = Signal(2437, 20, "average", -6, -4)
PEAK = AVERAGE._replace(detector="peak")


@pytest.mark.parametrize(
    ("family", "signal", "reason"),
    [
        ("keysight-p-series", AVERAGE._replace(frequency_mhz=100), "Its frequency range"),
        ("rs-nrp-average", PEAK, "It cannot measure peak power"),
        ("keysight-p-series", AVERAGE._replace(high_dbm=20), "3 dB more attenuation, or a level that is 3 dB lower"),
        ("keysight-p-series", AVERAGE._replace(low_dbm=-40), "5 dB less attenuation, or a level that is 5 dB higher"),
        ("keysight-p-series", PEAK._replace(bandwidth_mhz=40), "video bandwidth is too narrow"),
        ("keysight-p-series", PEAK._replace(bandwidth_mhz=None), "needs a bandwidth"),
        ("keysight-n1913a", AVERAGE._replace(in_bursts=True), "needs a test_duty"),
        ("keysight-u2000", AVERAGE._replace(duty=0.1), "their average below"),
        ("keysight-x-series", PEAK, "needs an RBW at least as wide"),
        ("keysight-x-series", AVERAGE._replace(bandwidth_mhz=0.001), "needs an RBW near"),
    ],
)
def test_a_refusal_is_a_whole_sentence(family, signal, reason):
    with pytest.raises(InputError, match=reason) as refusal:
        choose_method(bundled(family), signal)
    assert str(refusal.value)[0].isupper()
    assert str(refusal.value).endswith(".")
