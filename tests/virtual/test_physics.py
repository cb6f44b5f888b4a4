"""A simulator that forgave wrong settings would let a wrong driver pass."""

import pytest

from labrig.drivers.replies import trace
from labrig.virtual.dut import Burst
from labrig.virtual.instrument import VirtualInstrument
from labrig.virtual.physics import Measuring

BURST = Burst(2440, 10, -10, crest_db=6, duty=0.25, length_s=0.001)
HOLD_PEAKS = ":FREQ:CENT 2440e6;:FREQ:SPAN 40e6;:DET POS;:DISP:TRAC1:MODE MAXH"


def ask(family, commands, burst=BURST, seed=None):
    return VirtualInstrument(family, Measuring(lambda: burst, seed)).respond(commands.encode()).decode().strip()


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ("", -16.02),  # low by the duty cycle
        (';:SENS1:SWE1:TIME 0.1;:CALC1:FEED1 "POW:PEAK ON SWEEP1"', -4),
        (";:TRIG:SOUR INT1;:TRIG:SEQ:LEV -20;:SENS1:SWE1:TIME 0.001", -10),
        (";:TRIG:SOUR INT1;:TRIG:SEQ:LEV -20;:SENS1:SWE1:TIME 0.002", -13.01),
        (";sens:corr:gain2 3", -13.02),  # writing an offset switches it on
        (";UNIT:POW W", 2.5e-5),
    ],
)
def test_a_meters_reply_follows_from_its_settings(settings, expected):
    assert float(ask("keysight-p-series", f":SENS1:FREQ 2440e6{settings};:READ1?")) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("settings", "expected"), [(":BAND 10e6", -4), (":BAND 1e6", -14), (":BAND 1e6;:FREQ:CENT 2500e6", -90)]
)
def test_too_narrow_an_rbw_reads_low_and_a_mistuned_analyzer_sees_noise(settings, expected):
    assert max(trace(ask("rs-fsv", f"{HOLD_PEAKS};{settings};:INIT;:TRAC? TRACE1"))) == pytest.approx(
        expected, abs=0.05
    )


def test_an_average_only_sensor_accepts_the_peak_feed_and_reads_low():
    watts, error = ask("rs-nrp-average", ':SENS:FREQ 2440e6;:CALC:FEED "POWer:PEAK";:INIT:IMM;:FETC?;:SYST:ERR?').split(
        ";"
    )
    assert (float(watts), error) == (pytest.approx(1e-4, rel=0.02), '0,"No error"')


def test_overloads_and_unknown_commands_land_in_the_error_queue():
    assert "Input Overload" in ask("keysight-u2000", ":READ1?;:SYST:ERR?", BURST._replace(power_dbm=25))
    assert ask("keysight-u2000", ":BOGUS 1;:SYST:ERR?;:SYST:ERR?") == '-113,"Undefined header";+0,"No error"'


def readings(settings, burst=BURST):
    return [
        float(ask("keysight-p-series", f":SENS1:FREQ 2440e6;{settings};:READ1?", burst, seed)) for seed in range(40)
    ]


def test_a_peak_sensors_own_noise_is_far_above_its_averages():
    # The highest of 1e7 samples with 2 uW of noise each, by the N1921A's data sheet.
    peaks = readings(':SENS1:SWE1:TIME 0.1;:CALC1:FEED1 "POW:PEAK ON SWEEP1"', None)
    assert all(-23.5 < peak < -21.5 for peak in peaks)
    assert max(readings(":SENS1:SWE1:TIME 0.1", None)) < -40


def test_a_short_window_scatters_and_a_long_one_does_not():
    peaks = readings(':CALC1:FEED1 "POW:PEAK ON SWEEP1"')  # the preset gate
    assert (min(peaks) < -20, max(peaks)) == (True, pytest.approx(-4, abs=0.1))
    assert readings(":SENS1:SWE1:TIME 0.1") == [pytest.approx(-16.02, abs=0.1)] * 40
