"""Each driver's exact exchange, against replies that are written out here."""

from itertools import count

import pytest

from labrig import BenchError
from labrig.drivers.instruments.meter import Meter
from labrig.drivers.instruments.methods import Signal, Task
from labrig.drivers.instruments.radipower import RadiPower
from labrig.drivers.session import AnritsuSession, RadiPowerSession, Session
from labrig.files.profile_file import bundled_profiles, read_profile
from labrig.virtual.clock import VirtualClock

PEAK = Signal(2402, 2, "peak", -3, -1)
AVERAGE = PEAK._replace(detector="average")
NO_ERROR = '+0,"No error"'
P_SERIES_READ = (
    ":READ1?;:SENS1:FREQ?;:STAT:QUES:POW:COND?;:STAT:QUES:COND?;:SENS1:AVER:COUN:AUTO?;:UNIT1:POW?;:SENS1:CORR:GAIN2:STAT?;"
    ":CALC1:GAIN:STAT?;:CALC1:FEED1?;:SERV:SENS1:TYPE?;:SYST:ERR?"
)
P_SERIES_REPLY = f'-1.49000000E+000;+2.40200000E+009;+0;+0;0;DBM;0;0;"POW:PEAK ON SWEEP1";N1921A;{NO_ERROR}'


class ScriptedLink:
    """A link that gives every query the `usual` reply, until `answers` is filled."""

    name = "scripted"
    timeout_s = 1

    def __init__(self, usual):
        self.usual = usual
        self.answers = None
        self.sent = []
        self.clock = VirtualClock()
        self.marks = count()

    def write(self, message):
        self.sent.append(message)

    def is_quiet(self):
        return True

    def read_line(self):
        return self.usual if self.answers is None else self.answers.pop(0)

    def query(self, message):
        self.write(message)
        return self.read_line()


def task(signal):
    return Task(signal, f"meter-{signal.detector}", 0, None, is_checked=False)


def prepared(family, signal, usual):
    """Return a driver that has sent its settings for this signal."""
    special_types = {"anritsu-ml249x": (Meter, AnritsuSession), "radipower": (RadiPower, RadiPowerSession)}
    driver_type, session_type = special_types.get(family, (Meter, Session))
    profile = read_profile(bundled_profiles()[family])
    session = session_type(ScriptedLink(usual), profile.dialect, "identity", set())
    meter = driver_type(session, profile)
    meter.prepare(task(signal))
    return meter


def level(meter, signal, *answers):
    """Return the level that a driver reads from exactly these replies."""
    link = meter.session.link
    link.answers = list(answers)
    dbm = meter.acquire(task(signal)).levels_dbm[0]
    assert not link.answers
    return dbm


def test_a_p_series_takes_each_setting_once_and_then_only_what_changed():
    meter = prepared("keysight-p-series", PEAK, NO_ERROR)
    next_channel = PEAK._replace(frequency_mhz=2480)
    assert level(meter, PEAK, P_SERIES_REPLY) == -1.49
    assert level(meter, next_channel, P_SERIES_REPLY.replace("2.402", "2.480").replace("A;", "A;1;")) == -1.49
    assert [message for message in meter.session.link.sent if message != ":SYST:ERR?"] == [
        ":SENS1:FREQ 2402000000",
        ":TRIG:SOUR IMM",
        ":SENS1:AVER:STAT OFF",
        ":SENS1:SWE1:OFFS:TIME 0",
        ":SENS1:SWE1:TIME 0.1",
        ':CALC1:FEED1 "POW:PEAK ON SWEEP1"',
        P_SERIES_READ,
        ":SENS1:FREQ 2480000000;" + P_SERIES_READ.replace(":SYST", "*OPC?;:SYST"),
    ]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (NO_ERROR, '-231,"Data questionable;Input Overload"', "Input Overload"),
        (";+0;+0;", ";+2;+0;", "overload"),
        (";+0;+0;", ";+32;+0;", "zeroing"),
        (";+0;0;", ";+0;1;", "Was it reset"),
        ("DBM;0", "DBM;1", "GAIN2"),
        ("DBM", "W", "UNIT1"),
        ("N1921A", "E9304A", "TYPE"),
        ("+2.40200000E+009", "+2.44000000E+009", "tuned to 2440"),
        ("-1.49000000E+000", "9.91E37", "no valid result"),
        ("-1.49000000E+000", "-2.23E+001", "No signal: is the transmitter on"),
        ("-1.49000000E+000", "+2.1E+001", "overload"),
        ("-1.49000000E+000;", "", "out of step"),
    ],
)
def test_a_doubtful_reading_is_void(old, new, cause):
    with pytest.raises(BenchError, match=cause):
        level(prepared("keysight-p-series", PEAK, NO_ERROR), PEAK, P_SERIES_REPLY.replace(old, new))


def test_the_last_reply_cannot_pass_for_the_next_at_the_same_frequency():
    meter = prepared("keysight-p-series", PEAK, NO_ERROR)
    level(meter, PEAK, P_SERIES_REPLY)
    with pytest.raises(BenchError, match="out of step"):
        level(meter, PEAK, P_SERIES_REPLY)


def test_an_nrp_answers_in_watts():
    ok = '0,"No error"'
    reply = f"1;5.000000E-03;2.402000E+09;0;0;W;0;0;{ok}"
    assert level(prepared("rs-nrp-average", AVERAGE, ok), AVERAGE, reply) == pytest.approx(6.9897, abs=1e-4)
    with pytest.raises(BenchError, match="No signal"):
        level(prepared("rs-nrp-average", AVERAGE, ok), AVERAGE, reply.replace("5.000000E-03", "-3.1E-11"))


def test_an_nrp_z_is_polled_and_says_1_for_off():
    ok = '0,"No error"'
    answers = [ok, "16", ok, "0", ok, "1.0e-03,0.0,0.0", "2.402e9", "0", "1", "1", "1", ok]
    assert level(prepared("rs-nrp-z8x", AVERAGE, ok), AVERAGE, *answers) == 0
    answers[-3] = "2"
    with pytest.raises(BenchError, match="OFFS"):
        level(prepared("rs-nrp-z8x", AVERAGE, ok), AVERAGE, *answers)


@pytest.mark.parametrize("reply", ["CWO 1,-5.25", "-5.25", "RCWO 1,-5.25"])
@pytest.mark.parametrize("queued", [["-9.000"], ["-9.000", "-8.000"]])
def test_anritsu_readings_queued_by_a_trigger_are_read_out(reply, queued):
    ok = "00000000000000!!"
    checks = ["SNCFRQ A,2.402E+09", "CHUNIT 1,DBM", "SNOFTYP A,OFF", "CHMODE 1,CW", "CWAVG 1,RPT,64", ok]
    meter = prepared("anritsu-ml249x", AVERAGE, ok)
    assert level(meter, AVERAGE, "00000020100000!!", *queued, "1", reply, *checks) == -5.25


def test_a_radipower_answers_every_command_and_writes_a_decimal_comma():
    meter = prepared("radipower", AVERAGE, "OK")
    assert level(meter, AVERAGE, "-38,81 dBm", "2402000 kHz", "0") == -38.81
    assert meter.session.link.sent == [
        "FREQUENCY 2402000",
        "MODE 0",
        "ACQ_SPEED 1000",
        "FILTER 7",
        "POWER?",
        "FREQUENCY?",
        "MODE?",
    ]
    with pytest.raises(BenchError, match="over range"):
        level(meter, AVERAGE, "ERROR 602")
