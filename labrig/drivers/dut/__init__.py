"""The ways to key a DUT. Each has a module, and all have the interface of `Control`."""

from labrig.drivers.dut.command import CommandControl
from labrig.drivers.dut.console import ConsoleControl
from labrig.drivers.dut.control import Control
from labrig.drivers.dut.dtm import DtmControl
from labrig.drivers.dut.hci import HciControl
from labrig.drivers.dut.manual import ManualControl
from labrig.drivers.link import Connector
from labrig.drivers.operator import Operator
from labrig.model.keying import Keying

_PORT_CONTROLS: dict[str, type[ConsoleControl | HciControl | DtmControl]] = {
    "console": ConsoleControl,
    "hci": HciControl,
    "dtm": DtmControl,
}


def make_control(keying: Keying, connector: Connector, operator: Operator) -> Control:
    """Return the control that a bench file's [dut.KIND] table asks for. Nothing is opened yet."""
    if keying.control in _PORT_CONTROLS:
        return _PORT_CONTROLS[keying.control](keying, connector)
    if keying.programs:
        return CommandControl(keying)
    return ManualControl(keying, operator)
