"""Each driver by its exact exchange, against replies that are written out here."""

import pytest

from labrig import BenchError
from labrig.drivers.instruments.meter import AnritsuMeter, Meter
from labrig.drivers.instruments.methods import Signal
from labrig.files.profile_file import bundled_profiles, read_profile

PEAK = Signal(2402, 2, "peak", -3, -1)
AVERAGE = PEAK._replace(detector="average")
NO_ERROR = '+0,"No error"'
P_SERIES_READ = (
    ":READ1?;:SENS1:FREQ?;:STAT:QUES:POW:COND?;:SENS1:AVER:COUN:AUTO?;:UNIT1:POW?;:SENS1:CORR:GAIN2:STAT?;"
    ":CALC1:GAIN:STAT?;:CALC1:FEED1?;:SERV:SENS1:TYPE?;:SYST:ERR?"
)
P_SERIES_REPLY = f'-1.49000000E+000;+2.40200000E+009;+0;0;DBM;0;0;"POW:PEAK ON SWEEP1";N1921A;{NO_ERROR}'


class ScriptedLink:
    name = "scripted"

    def __init__(self, *answers):
        self.answers, self.sent = list(answers), []

    def write(self, message):
        self.sent.append(message)

    def read_line(self):
        return self.answers.pop(0)

    def query(self, message):
        self.write(message)
        return self.read_line()


def level(driver, family, signal, *answers):
    link = ScriptedLink(*answers)
    meter = driver(link, read_profile(bundled_profiles()[family]), 1)
    meter.prepare(signal, f"meter-{signal.detector}")
    dbm = meter.acquire(signal, f"meter-{signal.detector}", 1).levels_dbm[0]
    assert not link.answers
    return dbm, meter


def test_a_p_series_point_takes_two_round_trips_and_resends_only_what_changed():
    dbm, meter = level(Meter, "keysight-p-series", PEAK, NO_ERROR, P_SERIES_REPLY)
    meter.link.answers.append(NO_ERROR)
    meter.prepare(PEAK._replace(frequency_mhz=2480), "meter-peak")
    meter.retune()
    assert dbm == -1.49
    assert meter.link.sent == [
        ":SENS1:FREQ 2402000000;:TRIG:SOUR IMM;:SENS1:AVER:STAT OFF;:SENS1:SWE1:OFFS:TIME 0;:SENS1:SWE1:TIME 0.1;"
        ':CALC1:FEED1 "POW:PEAK ON SWEEP1";:SYST:ERR?',
        P_SERIES_READ,
        ":SENS1:FREQ 2480000000;:SYST:ERR?",
    ]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (NO_ERROR, '-231,"Data questionable;Input Overload"', "Input Overload"),
        (";+0;0;", ";+2;0;", "overload"),
        (";+0;0;", ";+32;0;", "zeroing"),
        (";+0;0;", ";+0;1;", "Was it reset"),
        ("DBM;0", "DBM;1", "GAIN2"),
        ("DBM", "W", "UNIT1"),
        ("N1921A", "E9304A", "TYPE"),
        ("+2.40200000E+009", "+2.44000000E+009", "tuned to 2440"),
        ("-1.49000000E+000", "9.91E37", "no valid result"),
        ("-1.49000000E+000", "-4.1E+001", "No signal: is the DUT transmitting"),
        ("-1.49000000E+000", "+2.1E+001", "overload"),
        ("-1.49000000E+000;", "", "8 replies to 9 queries"),
    ],
)
def test_a_doubtful_reading_is_void(old, new, cause):
    with pytest.raises(BenchError, match=cause):
        level(Meter, "keysight-p-series", PEAK, NO_ERROR, P_SERIES_REPLY.replace(old, new))


def test_an_nrp_answers_in_watts():
    reply = '1;5.000000E-03;2.402000E+09;0;0;W;0;0;0,"No error"'
    assert level(Meter, "rs-nrp-average", AVERAGE, '0,"No error"', reply)[0] == pytest.approx(6.9897, abs=1e-4)
    with pytest.raises(BenchError, match="No signal"):
        level(Meter, "rs-nrp-average", AVERAGE, '0,"No error"', reply.replace("5.000000E-03", "-3.1E-11"))


def test_an_nrp_z_is_polled_and_says_1_for_off():
    ok = '0,"No error"'
    answers = [ok, ok, "16", ok, "0", ok, "1.0e-03,0.0,0.0", "2.402e9", "0", "1", "1", "1", ok]
    assert level(Meter, "rs-nrp-z8x", AVERAGE, *answers)[0] == 0
    answers[-3] = "2"
    with pytest.raises(BenchError, match="OFFS"):
        level(Meter, "rs-nrp-z8x", AVERAGE, *answers)


@pytest.mark.parametrize("reply", ["CWO 1,-5.25", "-5.25", "RCWO 1,-5.25"])
@pytest.mark.parametrize("queued", [["-9.000"], ["-9.000", "-8.000"]])
def test_anritsu_readings_queued_by_a_trigger_are_read_out(reply, queued):
    ok = "00000000000000!!"
    checks = ["SNCFRQ A,2.402E+09", "CHUNIT 1,DBM", "SNOFTYP A,OFF", "CHMODE 1,CW", "CWAVG 1,RPT,64", ok]
    assert (
        level(AnritsuMeter, "anritsu-ml249x", AVERAGE, "00000020100000!!", ok, *queued, "1", reply, *checks)[0] == -5.25
    )
