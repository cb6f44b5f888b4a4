"""The ways of keying a DUT, one module each, behind `Control`."""

from labrig.drivers.dut.command import CommandControl
from labrig.drivers.dut.console import ConsoleControl
from labrig.drivers.dut.control import Control
from labrig.drivers.dut.dtm import DtmControl
from labrig.drivers.dut.hci import HciControl
from labrig.drivers.dut.manual import ManualControl
from labrig.drivers.link import Connector
from labrig.drivers.operator import Operator
from labrig.model.keying import Keying

_ON_A_PORT: dict[str, type[ConsoleControl | HciControl | DtmControl]] = {
    "console": ConsoleControl,
    "hci": HciControl,
    "dtm": DtmControl,
}


def make_control(keying: Keying, connector: Connector, operator: Operator) -> Control:
    """Nothing is opened yet."""
    if keying.control in _ON_A_PORT:
        return _ON_A_PORT[keying.control](keying, connector)
    return CommandControl(keying) if keying.programs else ManualControl(keying, operator)
