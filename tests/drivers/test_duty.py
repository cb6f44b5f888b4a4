"""An average needs evidence for its duty cycle. Each test compares a reading with the simulated DUT's true power."""

from dataclasses import replace

import numpy as np
import pytest

from labrig import BenchError, InputError
from labrig.drivers.instruments.instrument import Instrument
from labrig.drivers.instruments.methods import Signal, Task, choose_method
from labrig.files.profile_file import bundled_profiles, read_profile
from labrig.model.bench import InstrumentSpec
from labrig.model.profile import profiles_for
from labrig.virtual.bench import address_of, in_process
from labrig.virtual.dut import Burst
from labrig.virtual.instrument import VirtualInstrument
from labrig.virtual.physics import Measuring
from tests.drivers.air import Air, RecordedPackets, random_gaps
from tests.support import reference_data, write

TRUE_DBM = -5.0
OFDM = Burst(2437, 17, TRUE_DBM, crest_db=8, duty=0.5, length_s=0.001)
GFSK = OFDM._replace(crest_db=0.2)
US = 1e-6


def bundled(family):
    return read_profile(bundled_profiles()[family])


def without(family, *names):
    """Return a bundled profile without these command tables."""
    profile = bundled(family)
    kept = {name: commands for name, commands in profile.measurements.items() if name not in names}
    return replace(profile, measurements=kept)


class Rig:
    """One simulated instrument, and the signal that is on the air."""

    def __init__(self, family, on_air, profile=None, seed=0):
        self.on_air = on_air
        self.simulated = VirtualInstrument(family, Measuring(lambda: self.on_air, seed))
        connector = in_process({address_of(family): self.simulated})
        self.clock = connector.clock
        self.instrument = Instrument(connector, InstrumentSpec(address_of(family), (), (profile or bundled(family),)))
        self.instrument.connect()

    def read(self, duty=None, burst_s=None, repeats=1, near_dbm=TRUE_DBM):
        """Take a reading of a mode that declares this test_duty and test_burst."""
        signal = Signal(2437, 20, "average", near_dbm - 1, near_dbm + 1, duty=duty, burst_s=burst_s, mode="g")
        method = choose_method(self.instrument.profile, signal)
        task = Task(signal, method, 0.0, "declared" if duty else None, repeats)
        self.instrument.prepare(task)
        return self.instrument.read(task)

    def before_each_acquisition(self, change):
        measure = self.simulated.measure

        def changed(instrument):
            change(instrument)
            return measure(instrument)

        self.simulated.measure = changed

    def answer(self, query, reply):
        """Answer this query with these bytes."""
        respond = self.simulated.respond
        self.simulated.respond = lambda message: reply if message.startswith(query) else respond(message)


def true_power(within_db=0.1):
    return pytest.approx(TRUE_DBM, abs=within_db)


@pytest.mark.parametrize("family", ["keysight-p-series", "keysight-u2020", "rs-nrp-average", "rs-nrp-wideband"])
@pytest.mark.parametrize("duty", [0.1, 0.85, 1.0])
def test_a_meter_times_ofdm_on_its_trace(family, duty):
    reading = Rig(family, OFDM._replace(duty=duty)).read()
    assert reading.power_dbm == true_power()
    assert reading.duty_source == "measured"
    assert reading.method == "meter-average"


@pytest.mark.parametrize(("declared_duty", "source"), [(None, "assumed"), (1.0, "declared")])
def test_a_capture_that_never_ends_is_no_measurement(declared_duty, source):
    reading = Rig("keysight-p-series", GFSK._replace(duty=1.0)).read(declared_duty)
    assert reading.duty_source == source


def test_a_missing_trigger_contradicts_a_declared_duty():
    with pytest.raises(BenchError, match="test_duty is 50 %"):
        Rig("keysight-p-series", GFSK._replace(duty=1.0)).read(duty=0.5)


@pytest.mark.parametrize(("earlier_readings", "stall_s"), [(0, 0.3), (1, 1.5)])
def test_a_slow_capture_is_waited_for(earlier_readings, stall_s):
    rig = Rig("keysight-u2020", OFDM)
    for _ in range(earlier_readings):
        rig.read()
    rig.simulated.stall_s = stall_s
    assert rig.read().power_dbm == true_power()


def test_a_mode_that_had_bursts_is_void_when_its_capture_never_ends():
    rig = Rig("keysight-u2020", OFDM)
    rig.read(duty=1.0)
    rig.simulated.stall_s = 60
    with pytest.raises(BenchError, match="had bursts before"):
        rig.read(duty=1.0)


@pytest.mark.parametrize("family", ["keysight-p-series", "radipower"])
def test_a_mode_that_had_bursts_does_not_silently_lose_them(family):
    rig = Rig(family, OFDM)
    rig.read()
    rig.on_air = OFDM._replace(duty=1.0)
    with pytest.raises(BenchError, match="had bursts before"):
        rig.read()


def test_a_u2020_does_not_zero_itself_in_mid_sweep():
    assert Rig("keysight-u2020", OFDM).simulated["auto_zero"] == "OFF"


@pytest.mark.parametrize("profile", [bundled("rs-nrp-average"), without("rs-nrp-average", "trace")])
def test_an_nrp_times_slow_bursts(profile):
    rig = Rig("rs-nrp-average", GFSK._replace(length_s=0.055), profile)
    assert rig.read().power_dbm == true_power()


@pytest.mark.parametrize("seed", range(8))
def test_a_gate_that_a_fade_started_is_not_believed(seed):
    rig = Rig("keysight-p-series", OFDM._replace(duty=0.85), without("keysight-p-series", "trace"), seed)
    try:
        reading = rig.read(duty=0.85, burst_s=0.001)
    except BenchError as error:
        assert "readings of one signal ran from" in str(error)
    else:
        assert reading.power_dbm == true_power(0.15)


def test_a_gate_that_nothing_can_check_is_refused_on_a_signal_with_fades():
    rig = Rig("keysight-p-series", OFDM._replace(duty=0.85), without("keysight-p-series", "trace"))
    with pytest.raises(BenchError, match="nothing shows that its gate lies inside"):
        rig.read(burst_s=0.001)


@pytest.mark.parametrize(("duty", "burst_s"), [(0.9, 0.001), (0.5, 0.002)], ids=["wrong duty", "wrong burst"])
def test_a_declared_duty_and_burst_check_each_other(duty, burst_s):
    assert Rig("anritsu-ml249x", GFSK).read(duty, burst_s).power_dbm == true_power()


def test_a_gate_on_a_wrongly_timed_pulse_is_void():
    rig = Rig("keysight-p-series", GFSK, without("keysight-p-series", "trace"))
    rig.answer(b":TRAC1:MEAS:PULS1:DUR?", b"2E-3\n")
    rig.answer(b":TRAC1:MEAS:PULS1:PER?", b"4E-3\n")
    with pytest.raises(BenchError, match="gate reads less"):
        rig.read()


def test_a_gate_stands_where_only_the_gaps_vary():
    rig = Rig("keysight-p-series", GFSK, without("keysight-p-series", "trace"))
    periods_s = iter([3e-3, 1.5e-3, 2e-3, 1.2e-3, 2.5e-3])
    respond = rig.simulated.respond
    rig.simulated.respond = lambda message: b"%g\n" % next(periods_s) if b"PER?" in message else respond(message)
    assert rig.read().power_dbm == true_power()


@pytest.mark.parametrize("reply", [b"0\n", b"", b"#14abcd\n"])
def test_a_meter_without_a_usable_trace_times_a_pulse_itself(reply):
    rig = Rig("keysight-p-series", GFSK)
    rig.instrument.link.timeout_s = 0.05
    rig.answer(b":TRAC1:DATA?", reply)
    assert rig.read(duty=1.0).power_dbm == true_power()
    assert "timing the bursts on a trace" in rig.instrument.dropped


def test_a_profile_with_its_own_pulse_timing_inherits_no_trace():
    path = write("acme.toml", 'extends = "keysight-u2020"\n[bursts]\nread = ":WIDTH?"')
    assert "trace" not in read_profile(path).measurements


@pytest.mark.parametrize("declared_duty", [None, 0.5])
def test_bursts_that_show_but_cannot_be_timed_are_not_read_low(declared_duty):
    with pytest.raises(BenchError, match="test_duty"):
        Rig("keysight-p-series", OFDM._replace(duty=0.004, length_s=40 * US)).read(declared_duty)


def test_rare_bursts_are_read_through_a_gate():
    reading = Rig("keysight-p-series", OFDM._replace(duty=0.02, length_s=200 * US)).read()
    assert reading.method == "meter-gated"
    assert reading.power_dbm == true_power()


def test_an_average_spans_five_periods():
    rig = Rig("keysight-p-series", OFDM._replace(length_s=0.01))
    rig.read()
    assert rig.simulated["gate_length_s"] * rig.simulated["averages"] >= 5 * 0.02 * 0.99


@pytest.mark.parametrize("step_db", [0.15, -0.15])
def test_the_higher_of_two_averages_is_kept(step_db):
    rig = Rig("keysight-n1913a", OFDM._replace(duty=1.0), seed=None)
    levels_dbm = iter([TRUE_DBM + min(step_db, 0), TRUE_DBM - max(step_db, 0)])

    def step_the_level(_):
        rig.on_air = rig.on_air._replace(power_dbm=next(levels_dbm))

    rig.before_each_acquisition(step_the_level)
    assert rig.read(duty=1.0).power_dbm == true_power(0.01)


def test_a_hot_unit_whose_bursts_straddle_the_sensors_crossover_is_void():
    crossover_dbm = bundled("keysight-u2000").crossover_dbm
    rig = Rig("keysight-u2000", OFDM._replace(power_dbm=crossover_dbm + 2))
    with pytest.raises(BenchError, match="their average below"):
        rig.read(duty=0.5, near_dbm=crossover_dbm - 2)


def test_a_radipower_repeats_its_reading_of_bursts():
    assert len(Rig("radipower", OFDM).read(repeats=5).raw["readings_dbm"]) == 5


@pytest.mark.parametrize(
    ("model", "signal", "reason"),
    [
        ("RPR3006C", Signal(2437, 20, "average", -6, -4), "cannot measure average"),
        ("RPR3006P", Signal(2437, 20, "average", -6, -4), "cannot measure average"),
        ("RPR3006W", Signal(2441, 1.5, "peak", -6, -4, hopping=True), "constant envelope"),
    ],
)
def test_a_radipower_is_given_only_what_its_model_can_read(model, signal, reason):
    (profile,) = profiles_for(f"D.A.R.E!!, {model}, 3.10", [bundled("radipower")])
    with pytest.raises(InputError, match=reason):
        choose_method(profile, signal)


def test_a_duty_that_changes_during_an_analyzers_reading_is_void():
    rig = Rig("keysight-x-series", OFDM)

    def halve_it_in_the_band_sweep(analyzer):
        if analyzer["span_hz"]:
            rig.on_air = OFDM._replace(duty=0.25)

    rig.before_each_acquisition(halve_it_in_the_band_sweep)
    with pytest.raises(BenchError, match="not steady"):
        rig.read()


def test_an_analyzer_does_not_take_noise_for_a_signal_without_gaps():
    rig = Rig("keysight-x-series", None)

    def come_on_in_the_band_sweep(analyzer):
        if analyzer["span_hz"]:
            rig.on_air = OFDM._replace(duty=1.0)

    rig.before_each_acquisition(come_on_in_the_band_sweep)
    with pytest.raises(BenchError, match="too rare to time"):
        rig.read()


def test_an_analyzer_uses_the_declared_duty_of_bursts_that_it_cannot_time():
    reading = Rig("keysight-x-series", OFDM._replace(duty=0.02, length_s=100 * US)).read(duty=0.02)
    assert reading.duty_source == "declared"
    assert reading.power_dbm == true_power(0.3)


def test_an_analyzer_refuses_a_declared_duty_that_it_can_see_is_too_high():
    with pytest.raises(BenchError, match="test_duty is 50 %"):
        Rig("keysight-x-series", OFDM._replace(duty=0.02, length_s=100 * US)).read(duty=0.5)


@pytest.mark.parametrize("reports_an_error", [False, True])
def test_an_analyzer_that_cannot_sweep_in_a_millisecond_still_finds_no_gaps(reports_an_error):
    rig = Rig("agilent-psa", OFDM._replace(duty=1.0))
    respond = rig.simulated.respond
    instead = b":SWE:TIME -1" if reports_an_error else b":SWE:TIME 0.01"
    rig.simulated.respond = lambda message: respond(message.replace(b":SWE:TIME 0.001;", instead + b";"))
    assert rig.read().duty_source == "measured"


def recorded_packet(first, last):
    """Return these samples of an access point's 6 Mbit/s packets."""
    integers = np.fromfile(reference_data("wifi-iq/dot11a_6mbps.dat"), "<i2").astype(float)
    return (integers[0::2] + 1j * integers[1::2])[first:last]


def noise_like_packet(samples):
    spectrum = np.random.default_rng(0).normal(size=(samples, 2)) @ [1, 1j]
    return np.fft.ifft(spectrum * (np.abs(np.fft.fftfreq(samples, 1 / 20)) < 8.3))


PACKETS = {
    "recorded, 208 us": lambda: recorded_packet(23, 4183),
    "recorded, 44 us": lambda: recorded_packet(4286, 5166),
    "synthetic, 208 us": lambda: noise_like_packet(4160),
}


def read_packets(packet, air, family="keysight-x-series"):
    rig = Rig(family, None)
    rig.simulated.measure = RecordedPackets(packet, air, TRUE_DBM)
    return rig.read()


@pytest.mark.parametrize("name", PACKETS)
def test_an_analyzer_reads_packets_with_random_gaps(name):
    packet = PACKETS[name]()
    air = random_gaps(len(packet) / RecordedPackets.RATE_HZ, 34 * US, 169 * US, seed=1)
    assert read_packets(packet, air).power_dbm == true_power(0.2)


# The preamble has no subcarrier near the centre, so in a 1 MHz filter it lengthens each gap.
@pytest.mark.parametrize(("family", "most_high_db"), [("keysight-x-series", 0.1), ("rigol-dsa800", 0.5)])
@pytest.mark.parametrize("name", PACKETS)
def test_an_analyzer_sees_gaps_of_six_microseconds(name, family, most_high_db):
    packet = PACKETS[name]()
    air = Air(len(packet) / RecordedPackets.RATE_HZ, 6 * US)
    reading = read_packets(packet, air, family)
    assert reading.duty < 1
    assert -0.1 < reading.power_dbm - TRUE_DBM < most_high_db


def test_fades_in_a_narrow_filter_are_not_gaps():
    reading = read_packets(noise_like_packet(20000), Air(1.0, 0.0), "rigol-dsa800")
    assert reading.duty == 1
