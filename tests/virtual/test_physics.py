"""A simulated instrument reads wrongly when it is set wrongly. Otherwise a wrong driver would pass its tests."""

import pytest

from labrig.drivers.replies import trace
from labrig.virtual.dut import Burst
from labrig.virtual.instrument import VirtualInstrument
from labrig.virtual.physics import Measuring

BURST = Burst(frequency_mhz=2440, width_mhz=10, power_dbm=-10, crest_db=6, duty=0.25, length_s=0.001)
LONG_WINDOW = ";:SENS1:SWE1:TIME 0.1"
PEAK_FEED = ';:CALC1:FEED1 "POW:PEAK ON SWEEP1"'
HOLD_PEAKS = ":FREQ:CENT 2440e6;:FREQ:SPAN 40e6;:DET POS;:DISP:TRAC1:MODE MAXH"


def ask(family, commands, burst=BURST, seed=None):
    """Send one message to a new instrument that sees the burst, and return the reply."""
    instrument = VirtualInstrument(family, Measuring(lambda: burst, seed))
    return instrument.respond(commands.encode()).decode().strip()


def p_series_reading(settings, burst=BURST, seed=None):
    """Return the reading of a tuned meter, after further commands that each start with a semicolon."""
    return float(ask("keysight-p-series", f":SENS1:FREQ 2440e6{settings};:READ1?", burst, seed))


def noisy_readings(settings, burst=BURST):
    """Return 40 readings, each with different noise and scatter."""
    return [p_series_reading(settings, burst, seed) for seed in range(40)]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ("", -16.02),  # The average is low by the duty cycle.
        (LONG_WINDOW + PEAK_FEED, -4),
        (";:TRIG:SOUR INT1;:TRIG:SEQ:LEV -20;:SENS1:SWE1:TIME 0.001", -10),
        (";:TRIG:SOUR INT1;:TRIG:SEQ:LEV -20;:SENS1:SWE1:TIME 0.002", -13.01),
        (";sens:corr:gain2 3", -13.02),  # Writing an offset switches it on.
        (";UNIT:POW W", 2.5e-5),
    ],
)
def test_a_meters_reply_follows_from_its_settings(settings, expected):
    assert p_series_reading(settings) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("settings", "expected_dbm"), [(":BAND 10e6", -4), (":BAND 1e6", -14), (":BAND 1e6;:FREQ:CENT 2500e6", -90)]
)
def test_too_narrow_an_rbw_reads_low_and_a_mistuned_analyzer_sees_noise(settings, expected_dbm):
    reply = ask("rs-fsv", f"{HOLD_PEAKS};{settings};:INIT;:TRAC? TRACE1")
    assert max(trace(reply)) == pytest.approx(expected_dbm, abs=0.05)


def test_an_average_only_sensor_accepts_the_peak_feed_and_reads_low():
    reply = ask("rs-nrp-average", ':SENS:FREQ 2440e6;:CALC:FEED "POWer:PEAK";:INIT:IMM;:FETC?;:SYST:ERR?')
    watts, error = reply.split(";")
    assert float(watts) == pytest.approx(1e-4, rel=0.02)
    assert error == '0,"No error"'


def test_an_overload_lands_in_the_error_queue():
    assert "Input Overload" in ask("keysight-u2000", ":READ1?;:SYST:ERR?", BURST._replace(power_dbm=25))


def test_an_unknown_command_lands_in_the_error_queue():
    assert ask("keysight-u2000", ":BOGUS 1;:SYST:ERR?;:SYST:ERR?") == '-113,"Undefined header";+0,"No error"'


def test_a_sensors_peak_noise_is_far_above_its_average_noise():
    # By the N1921A's data sheet, the peak is the highest of 1e7 samples with 2 uW of noise each.
    peaks_dbm = noisy_readings(LONG_WINDOW + PEAK_FEED, burst=None)
    assert min(peaks_dbm) > -23.5
    assert max(peaks_dbm) < -21.5
    averages_dbm = noisy_readings(LONG_WINDOW, burst=None)
    assert max(averages_dbm) < -40


def test_the_short_preset_window_sometimes_misses_the_bursts():
    peaks_dbm = noisy_readings(PEAK_FEED)
    assert min(peaks_dbm) < -20
    assert max(peaks_dbm) == pytest.approx(-4, abs=0.1)


def test_a_long_window_does_not_scatter():
    assert noisy_readings(LONG_WINDOW) == [pytest.approx(-16.02, abs=0.1)] * 40
