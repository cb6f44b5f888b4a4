"""An analyzer's one way to take a trace, and the command tables that a profile may name for it."""

import pytest

from labrig import InputError
from labrig.drivers.instruments.traces import SweepSettings
from labrig.files.profile_file import read_profile
from labrig.model.profile import FaultKind
from tests.drivers.test_duty import OFDM, Rig
from tests.support import write

FAMILY = "keysight-x-series"
WIDE_SWEEP = SweepSettings(frequency_mhz=2437, span_mhz=60, rbw_mhz=0.1, vbw_mhz=0.3, reference_dbm=10)
BAND_EDGE = """[band_edge]
setup = [":FREQ:SPAN {span_hz}", ":BAND:RES {rbw_hz}", ":BAND:VID {vbw_hz}", ":DET:TRAC POS"]
start = [":INIT:IMM", "*OPC?"]
read = ":TRAC:DATA? TRACE1"
"""


def profile_with(text):
    return read_profile(write("acme.toml", f'extends = "{FAMILY}"\n{text}'))


def capture_band_edge(settings):
    profile = profile_with(BAND_EDGE)
    analyzer = Rig(FAMILY, OFDM._replace(duty=1.0), profile).instrument.driver
    return analyzer.capture(profile.measurements["band_edge"], settings)


def test_a_trace_holds_the_settings_that_were_read_back():
    trace = capture_band_edge(WIDE_SWEEP)
    assert trace.centre_hz == 2437e6
    assert trace.span_hz == 60e6
    assert trace.rbw_hz == 100e3
    assert trace.vbw_hz == 300e3
    assert len(trace.levels_dbm) == 1001


def test_a_centre_offset_moves_the_signal_across_the_trace():
    trace = capture_band_edge(WIDE_SWEEP._replace(centre_offset_mhz=15))
    assert trace.centre_hz == 2452e6
    # The signal now lies a quarter of the way along, and the centre is outside it.
    assert trace.levels_dbm[250] > trace.levels_dbm[500] + 20


def test_a_sweep_is_lengthened_once_for_all_the_repeats_of_a_reading():
    reading = Rig(FAMILY, OFDM._replace(length_s=0.02)).read(repeats=3)
    sweeps_s = [trace["sweep_s"] for trace in reading.raw["traces"]]
    assert sweeps_s == pytest.approx([0.18, 0.18, 0.18], rel=0.05)
    blocks = [sent for sent, _ in reading.exchange if ":SWE:TIME:AUTO ON" in sent]
    assert len(blocks) == 1


@pytest.mark.parametrize(
    ("name", "meant"), [("avrage", "average"), ("peek", "peak"), ("Duty", "duty"), ("comands", "commands")]
)
def test_a_misspelt_table_is_not_taken_for_a_new_one(name, meant):
    with pytest.raises(InputError, match=f"unknown key '{name}'. Did you mean '{meant}'"):
        profile_with(BAND_EDGE.replace("band_edge", name))


@pytest.mark.parametrize("name", ["obw", "psd", "average_psd", "peak_density"])
def test_a_profile_may_name_a_new_table(name):
    assert name in profile_with(BAND_EDGE.replace("band_edge", name)).measurements


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BAND_EDGE.replace("band_edge", "gated"), "unknown key 'gated'"),
        ('[notes]\nauthor = "me"', "unknown key 'notes'"),
        ('[obw]\nsetup = [":DET:TRAC POS"]', "obw: 'read' is missing"),
        (BAND_EDGE.replace("span_hz", "spam_hz"), "unknown placeholder"),
    ],
    ids=["a meter's table", "no commands", "no read", "a wrong placeholder"],
)
def test_a_new_table_is_checked(text, cause):
    with pytest.raises(InputError, match=cause):
        profile_with(text)


def test_false_takes_an_inherited_table_away():
    profile_with(BAND_EDGE)
    child = read_profile(write("child.toml", 'extends = "acme.toml"\nband_edge = false\nduty = false'))
    assert list(child.measurements) == ["peak", "average"]


@pytest.mark.parametrize(
    ("meaning", "kind"),
    [
        ('{ meaning = "too much power", kind = "overload" }', FaultKind.OVERLOAD),
        ('"input overload"', FaultKind.OVERLOAD),
        ('"stale data"', FaultKind.OTHER),
    ],
)
def test_a_status_bit_has_a_kind_of_fault(meaning, kind):
    profile = profile_with(f'[status]\n":STAT?" = {{ 2 = {meaning} }}')
    assert profile.status[":STAT?"][2].kind is kind
