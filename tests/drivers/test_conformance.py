"""One suite for every profile: each measurement it claims recovers the simulated DUT's true power."""

from contextlib import ExitStack

import pytest

from labrig import BenchError
from labrig.drivers.instruments.instrument import Instrument
from labrig.drivers.link import Connector
from labrig.files.bundled import bundled
from labrig.files.profile_file import all_profiles, bundled_profiles, read_profile
from labrig.model.bench import Bench, InstrumentSpec
from labrig.model.device import Mode
from labrig.model.loss import Loss
from labrig.model.plan import Point
from labrig.model.tune_up import TuneUp
from labrig.virtual.bench import address_of, in_process
from labrig.virtual.clock import VirtualClock
from labrig.virtual.dut import DirectControl, VirtualDut
from labrig.virtual.instrument import VirtualInstrument
from labrig.virtual.physics import Measuring
from labrig.virtual.server import Server
from labrig.workflows.assignment import assign
from labrig.workflows.live_bench import LiveBench

PROFILES = {family: read_profile(path) for family, path in bundled_profiles().items()}
ANALYZERS = [family for family, profile in PROFILES.items() if profile.role == "analyzer"]
CLAIMS = [
    (family, name)
    for family, profile in PROFILES.items()
    for name in profile.measurements
    if name in ("peak", "average", "gated")
]
CABLE = Loss("cable", (8.0, 14.0), (2000.0, 3000.0))
TRUE_DBM = 7.77


def cable_db(frequency_mhz):
    return 8 + 6 * (frequency_mhz - 2000) / 1000


class Setup:
    """A simulated DUT, cabled to one simulated instrument. `connected` is labrig's side of that instrument."""

    def __init__(self, stack, family, over_socket=False):
        self.dut = VirtualDut(None)
        # A U2000's bursts must stay below its path crossover.
        self.true_dbm = TRUE_DBM - 10 if family == "keysight-u2000" else TRUE_DBM
        self.dut.true_dbm = lambda _: self.true_dbm
        self.instrument = VirtualInstrument(family, Measuring(self.dut.seen_through(cable_db)))
        if over_socket:
            address = stack.enter_context(Server()).on_socket(self.instrument)
            connector = Connector("@py", VirtualClock())
        else:
            address = address_of(family)
            connector = in_process({address: self.instrument})
        controls = dict.fromkeys(("wifi", "bt-classic"), DirectControl(self.dut))
        spec = InstrumentSpec(address, (CABLE,), all_profiles(), timeout_s=20)
        self.rig = LiveBench(Bench((spec,)), connector, controls)
        self.connected = self.rig.instruments[0]
        stack.callback(self.rig.close)

    def mode(self, measurement, duty, burst_s):
        """Return a mode that declares no more than this measurement needs."""
        is_peak = measurement == "peak"
        needs_duty = self.connected.profile.role == "meter" and measurement != "gated"
        return Mode(
            "R",
            f"{measurement} at {duty}",
            "bt-classic" if is_peak else "wifi",
            "peak" if is_peak else "average",
            bandwidth_mhz=0.95 if is_peak else 20,
            tune_up=TuneUp(self.true_dbm - 0.77, self.true_dbm + 1.23),
            test_duty=duty if duty == 1 or needs_duty else None,
            test_burst_s=burst_s if measurement == "gated" else None,
        )

    def read(self, measurement, duty=1.0, frequency=2412.0, keyed_at=None, burst_s=0.002):
        """Read the floor, key the DUT and take a reading. `keyed_at` is another frequency for the DUT, or "nothing"."""
        mode = self.mode(measurement, duty, burst_s)
        _, task = assign(self.rig, Point(mode, frequency))
        self.dut.unkey("test")
        if self.connected.floor_key(task, None) not in self.connected.floors_dbm:
            self.connected.read_floor(task, None)
        if keyed_at != "nothing":
            self.dut.key("test", Point(mode, keyed_at or frequency), duty, burst_s)
        self.connected.prepare(task)
        return self.connected.read(task)


@pytest.fixture
def connect():
    with ExitStack() as stack:

        def connect(family, over_socket=False, before=lambda instrument: None):
            setup = Setup(stack, family, over_socket)
            before(setup.instrument)
            setup.connected.connect()
            assert setup.connected.profile.id == family
            return setup

        yield connect


def leave_in_watts_with_an_offset(instrument):
    """Leave settings that would falsify a reading. No reset undoes them, so only the driver's commands can."""
    left = {
        "unit": "1" if instrument.name == "radipower" else "W",
        "offset_db": 7,
        "offset_on": "FIXED" if "anritsu" in instrument.name else "ON",
        "display_offset_db": 3,
        "display_offset_on": "ON",
        "external_gain_db": 4,
        "duty_on": "ON",
    }
    for name, value in left.items():
        if instrument.get(name) is not None:
            instrument[name] = value
    instrument.survive_reset |= set(left)


def times_bursts(family):
    return "bursts" in PROFILES[family].measurements or family == "radipower"


def expected_kind_of_reading(family, measurement, duty):
    if measurement == "peak":
        return "peak"
    # Where a trace gives the duty cycle, the ungated average is preferred.
    if duty == 1 or "trace" in PROFILES[family].measurements:
        return "average"
    return "gated" if measurement == "gated" or times_bursts(family) else "average"


@pytest.mark.parametrize("state", [lambda _: None, leave_in_watts_with_an_offset], ids=["fresh", "left-in-watts"])
@pytest.mark.parametrize("over_socket", [False, True], ids=["in-process", "socket"])
@pytest.mark.parametrize(("family", "measurement"), CLAIMS)
def test_it_recovers_the_true_power(connect, family, measurement, over_socket, state):
    setup = connect(family, over_socket, state)
    role = PROFILES[family].role
    measures_duty = measurement != "peak" and (times_bursts(family) or role == "analyzer")
    for duty, frequency in ((0.3, 2412.0), (0.6, 2437.0), (1.0, 2462.0)):
        reading = setup.read(measurement, duty, frequency)
        kind = expected_kind_of_reading(family, measurement, duty)
        assert reading.power_dbm == pytest.approx(setup.true_dbm, abs=0.1 if role == "meter" else 0.3)
        assert reading.method == f"{role}-{kind}"
        if kind == "average" and duty < 1:
            assert reading.duty_db > 0
        else:
            assert reading.duty_db == 0
        if measures_duty and reading.duty:
            assert reading.duty_source == "measured"
            assert reading.duty == pytest.approx(duty, rel=0.03)


@pytest.mark.parametrize(("family", "measurement"), [claim for claim in CLAIMS if claim[1] != "gated"])
def test_silence_an_overload_and_a_reset_are_void(connect, family, measurement):
    setup = connect(family)
    with pytest.raises(BenchError, match="No signal: is the transmitter on"):
        setup.read(measurement, keyed_at="nothing")
    setup.read(measurement)
    setup.instrument.reset()
    try:
        reading = setup.read(measurement)
    except BenchError:
        pass
    else:
        # Only a RadiPower may survive a reset, because it is set up anew for each reading.
        assert family == "radipower"
        assert reading.power_dbm == pytest.approx(setup.true_dbm, abs=0.1)
    setup.connected.connect()
    setup.dut.true_dbm = lambda _: 90 if family == "ideal-meter" else 45
    with pytest.raises(BenchError, match="(?i)overload"):
        setup.read(measurement)


def test_a_gate_that_never_triggers_asks_about_the_dut(connect):
    setup = connect("keysight-u2020")
    setup.connected.link.timeout_s = 0.05
    with pytest.raises(BenchError, match="is the transmitter on"):
        setup.read("gated", 0.5, keyed_at="nothing")


@pytest.mark.parametrize("family", ANALYZERS)
def test_an_analyzer_notices_the_wrong_channel(connect, family):
    for measurement, keyed_at in (("peak", 2413.0), ("average", 2417.0), ("average", 2462.0)):
        with pytest.raises(BenchError, match="off centre|No signal"):
            connect(family).read(measurement, keyed_at=keyed_at)


@pytest.mark.parametrize("family", ["keysight-x-series", "rigol-dsa800", "rs-fsp"])
@pytest.mark.parametrize(
    ("burst_s", "duty"), [(192e-6, 0.3072), (376e-6, 0.6016), (17.04e-3, 0.9737), (0.02, 0.2), (0.004, 0.99)]
)
def test_the_duty_cycle_is_measured(connect, family, burst_s, duty):
    reading = connect(family).read("average", duty, burst_s=burst_s)
    assert reading.duty_source == "measured"
    assert reading.duty == pytest.approx(duty, rel=0.025)


def test_bursts_too_short_to_time_are_void(connect):
    with pytest.raises(BenchError, match="too (short|rare)"):
        connect("rs-fsv").read("average", 0.01)


def test_a_snapped_rbw_is_read_back(connect):
    def coarser_steps(instrument):
        instrument.physics = instrument.physics | {"steps": {"rbw_hz": [200e3, 8e6]}}

    setup = connect("keysight-x-series", before=coarser_steps)
    assert setup.read("average").power_dbm == pytest.approx(TRUE_DBM, abs=0.1)
    with pytest.raises(BenchError, match="it set RBW 0.2 MHz"):
        setup.read("peak")


@pytest.mark.parametrize("family", PROFILES)
def test_each_simulator_file_also_works_in_plain_pyvisa_sim(family):
    connector = Connector(f"{bundled('sim') / family}.yaml@sim")
    profiles = (PROFILES[family],) if family == "radipower" else all_profiles()
    instrument = Instrument(connector, InstrumentSpec("TCPIP0::localhost::inst0::INSTR", (), profiles))
    instrument.identify()
    instrument.set_up()
    assert instrument.profile.id == family
    assert instrument.info.simulated
    with pytest.raises(BenchError, match="NONSENSE"):
        instrument.driver.session.send_settings(("NONSENSE",), ("NONSENSE",))
