"""Replies as the manuals and other people's drivers record them, not as our simulator gives them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labrig import BenchError, InputError
from labrig.drivers import replies
from labrig.drivers.instruments import traces
from labrig.errors import NoSignalError, OverloadError
from labrig.files.profile_file import all_profiles
from labrig.model.profile import Fault, FaultKind, profiles_for


@pytest.mark.parametrize(
    ("reply", "unit", "dbm"),
    [("-7.15793018E+001", "dBm", -71.5793018), ("-3.000E+01", "dBm", -30), ("0.005", "W", 6.9897)],
)
def test_readings(reply, unit, dbm):
    assert replies.power_dbm(reply, unit) == pytest.approx(dbm, abs=1e-4)


@pytest.mark.parametrize(
    ("reply", "value"), [("+1.00000000E+004", 1e4), ("+4.64000000E-003", 0.00464), ("+0.0000000000000000E+000", 0)]
)
def test_an_e4440as_settings(reply, value):
    assert replies.number(reply) == value


@pytest.mark.parametrize(
    ("reply", "unit"),
    [
        ("9.91E37", "dBm"),
        ("9.91e37", "W"),
        ("#0##9.91E37", "dBm"),
        ("-9.9E37", "dBm"),
        ("+9.9E37", "W"),
        ("-1.2E-09", "W"),
        ("0", "W"),
        ("nan", "dBm"),
        ("", "dBm"),
        ("1_0", "dBm"),
    ],
)
def test_doubtful_readings_are_void(reply, unit):
    with pytest.raises(BenchError):
        replies.power_dbm(reply, unit)


@pytest.mark.parametrize(
    ("reply", "expected"),
    [
        ('+0,"No error"', ([], None)),
        ('0,"No error"', ([], None)),
        ('2.460000000E+09;+0,"No error"', (["2.460000000E+09"], None)),
        ('1;-231,"Data questionable;Input Overload ChA"', (["1"], '-231,"Data questionable;Input Overload ChA"')),
        ("-1.599480E+01,-7.900511E+01", None),
        ('1;+0,"No err', None),
    ],
)
def test_error_queue_entries(reply, expected):
    assert replies.split_error(reply) == expected


@pytest.mark.parametrize(
    "reply", ["#9000009014 -1.390530e+01, -7.108871e+01", "-13.9053,-71.08871,", "-13.9053,-71.08871"]
)
def test_traces(reply):
    assert replies.trace(reply) == [-13.9053, -71.08871]


@pytest.mark.parametrize(
    ("reply", "fault"),
    [
        ("00000000000000!!", None),
        ("R01000000000100!!", None),  # Sensor B is unused.
        ("00001000000000!!", Fault("overload: over the held range", FaultKind.OVERLOAD)),
        ("00002000000000!!", Fault("under the held range", FaultKind.NO_SIGNAL)),
        ("00001000100000!!", Fault("overload: over the held range; invalid logarithm", FaultKind.OVERLOAD)),
        ("00000000001000!!", Fault("no sensor")),
        ("00000000000000!CWX 1!", Fault("it refused 'CWX 1'")),
    ],
)
def test_anritsu_error_lists(reply, fault):
    assert replies.anritsu_fault(reply) == fault


@pytest.mark.parametrize(
    ("fault", "error_type"),
    [
        (replies.radipower_fault("ERROR 602"), OverloadError),
        (replies.radipower_fault("ERROR_603"), NoSignalError),
        (replies.radipower_fault("ERROR 604"), BenchError),
        (Fault.from_text('-231,"Data questionable;Input Overload"'), OverloadError),
        (Fault.from_text('-231,"Data questionable;Upper window log error"'), NoSignalError),
        (Fault("too much power", FaultKind.OVERLOAD), OverloadError),
        (Fault("that its overload detector is broken"), BenchError),
    ],
)
def test_the_kind_of_a_fault_picks_the_error(fault, error_type):
    assert type(replies.error_for(fault)) is error_type


@given(st.text(max_size=20))
def test_no_reply_crashes_a_parser(reply):
    for parse in (replies.number, replies.trace, replies.anritsu_fault):
        try:
            parse(reply)
        except BenchError as error:
            assert str(error)


@pytest.mark.parametrize(
    ("identity", "profile", "top_mhz"),
    [
        ("Agilent Technologies,N1914A,MY00000001,A2.01.06", "keysight-n1913a", 6000),
        ("Keysight Technologies,N1914A,MY00000001,A2.01.15", "keysight-n1913a", 6000),
        ("Agilent Technologies,U2001A,MY00000001,A1.03.05", "keysight-u2000", 6000),
        ("KEYSIGHT TECHNOLOGIES,N1911A,MY1,A1", "keysight-p-series", 18000),
        ("Agilent Technologies,N9020A,MY00000001,A.14.13", "keysight-x-series", 26500),
        ("Rohde&Schwarz,FSVA3044,1330.5000K44/101122,1.50SP1", "rs-fsv", 26500),
        ("Rohde&Schwarz,FSV-4,1/2,3", "rs-fsv", 4000),
        ("ROHDE&SCHWARZ,NRP8SN,1,1", "rs-nrp-average", 8000),
        ("Rigol Technologies,DSA832E,DSA8H000000001,00.01.04.00.00", "rigol-dsa800", 3200),
        ("Rigol Technologies,DSA815,1,1", "rigol-dsa800", 1500),
        ("Siglent Technologies,SSA3021X,SN-0000,1.3.9.10", "siglent-ssa3000x", 2100),
        ("Siglent Technologies,SSA3032X Plus,1,1", "siglent-ssa3000x", 3200),
        ("Keysight Technologies,N9030B,MY00000000,A.20.25", "keysight-x-series", 26500),
        ("Agilent Technologies,N9030A,US00000000,A.14.04", "keysight-x-series", 26500),
        ("Keysight Technologies,N9010B,MY00000000,A.18.12", "keysight-x-series", 26500),
        ("Rohde&Schwarz,FSV-7,1307.9002K07/000000,2.30 SP1", "rs-fsv", 7000),
        ("Rohde&Schwarz,FSV-40,1321.3008K41/000000,3.60", "rs-fsv", 26500),
        ("Rohde&Schwarz,FSW-26,1331.5003K26/000000,6.20SP1", "rs-fsv", 26500),
        ("Rigol Technologies,DSA815,DSA8A000000000,00.01.18.00.02", "rigol-dsa800", 1500),
        ("Agilent Technologies, E4440A, US00000000, A.11.21", "agilent-psa", 26500),
        ("D.A.R.E!!, RPR3006W, 2.61", "radipower", 6000),
        ("Agilent Technologies, N1911A, MY00000001, A1.05.04", "keysight-p-series", 18000),
    ],
)
def test_identities(identity, profile, top_mhz):
    found = profiles_for(identity, all_profiles())[0]
    assert found.id == profile
    assert found.frequency_mhz[1] == top_mhz


@pytest.mark.parametrize(
    "identity",
    [
        "ROHDE&SCHWARZ,NRP-Z11,000000,04.16",
        "ROHDE&SCHWARZ,NRP40T,101033,03.50.25102101",
        "Rigol Technologies,RSA3045,RSA3A000000001,00.01.00",
    ],
)
def test_an_unknown_identity_says_how_to_write_a_profile(identity):
    with pytest.raises(InputError, match="no profile matches.*extends"):
        profiles_for(identity, all_profiles())


def test_band_power_allows_for_the_filters_noise_bandwidth():
    # -30 dBm in each 100 kHz over 10 MHz is -10 dBm, less the Gaussian filter's 0.27 dB.
    assert traces.band_power_dbm([-30.0] * 601, span=15, rbw=0.1, band=10) == pytest.approx(-10.27, abs=0.005)


def test_the_next_wide_channel_is_off_centre():
    one_step_up = [-10.0 if -12 <= (index - 500) * 0.06 <= 22 else -70.0 for index in range(1001)]
    with pytest.raises(BenchError, match="off centre"):
        traces.require_signal(one_step_up, span_mhz=60, width_mhz=40)
