"""The conformance check for a real instrument: pytest tests/drivers/test_hardware.py -n0 --instrument … --source …"""

import pytest

from labrig import InputError
from labrig.drivers.instruments.instrument import Instrument
from labrig.drivers.instruments.methods import Signal, Task, choose_method
from labrig.drivers.link import Connector
from labrig.files.profile_file import all_profiles
from labrig.model import units
from labrig.model.bench import InstrumentSpec

# A generator's own level accuracy is rarely better.
TOLERANCE_DB = 1.0


@pytest.fixture
def instrument(request):
    address = request.config.getoption("--instrument")
    if not address:
        pytest.skip("no --instrument was given")
    instrument = Instrument(Connector(""), InstrumentSpec(address, (), all_profiles()))
    instrument.identify()
    instrument.set_up()
    yield instrument
    instrument.link.close()


def test_it_takes_its_set_up_without_an_error(instrument):
    assert instrument.driver.session.next_error() is None


@pytest.mark.parametrize("detector", ["peak", "average"])
def test_it_reads_a_known_carrier(instrument, request, detector):
    source = request.config.getoption("--source")
    if not source:
        pytest.skip("no --source was given")
    level, frequency = source.split(",")
    dbm = units.parse(level, units.POWER)
    signal = Signal(units.parse(frequency, units.FREQUENCY), 0.9, detector, dbm, dbm, hopping=True, duty=1.0)
    try:
        task = Task(signal, choose_method(instrument.profile, signal), 0.0, "declared")
    except InputError as reason:
        pytest.skip(str(reason))
    instrument.prepare(task)
    assert instrument.read(task).power_dbm == pytest.approx(dbm, abs=TOLERANCE_DB)
