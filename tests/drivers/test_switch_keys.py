"""A switch's `verify`, `baud` and `adapter`."""

import pytest
from pyvisa.constants import ResourceAttribute

from labrig.drivers.link import Connector
from labrig.drivers.switch import ProfileSwitch
from labrig.errors import BenchError, InputError
from labrig.files.bench_file import read_bench
from labrig.virtual.firmware import ConsoleFirmware
from labrig.virtual.server import Server
from labrig.virtual.switch import VirtualSwitch
from tests.drivers.stand_in_visa import BACKEND, StandInVisa
from tests.drivers.test_links import Prologix
from tests.support import CONSOLE, Tap, device, loopback, mimo, posix_only, write

PROFILE = 'profile = "keysight-34980a"'


def spec_with(keys):
    text = (
        '[[instrument]]\naddress = "x"\nloss = "0 dB"\n'
        f"[switch]\n{keys}\n"
        'ports.A = { position = "1101", loss = "0 dB" }\n'
        'ports.B = { position = "1102", loss = "0 dB" }\n'
    )
    return read_bench(write("bench.toml", text)).switch


def mainframe(**options):
    return Tap(VirtualSwitch("keysight-34980a", ["A", "B"], **options))


def move_to_b(keys, backend="@py"):
    connector = Connector(backend)
    switch = ProfileSwitch(spec_with(f"{PROFILE}\n{keys}"), connector)
    try:
        switch.connect()
        switch.select("B")
    finally:
        switch.close()
        connector.close()


@pytest.mark.parametrize(
    ("key", "sent", "known"), [("", b"ON", "sensed"), ("verify = false", b"OFF", "commanded")], ids=["on", "off"]
)
def test_a_position_is_sensed_only_with_verification(key, sent, known):
    with loopback(device(mimo(span="2412 MHz"))) as bench:
        switch = bench.add_switch("keysight-34980a", key)
        bench.add_dut("wifi", ConsoleFirmware, CONSOLE)
        record = bench.sweep()
    states = {message.split()[1].split(b",")[0] for message in switch.heard if b"CHAN:VER" in message}
    assert states == {sent}
    assert {reading.position_known for reading in record.readings} == {known}


def test_a_failed_verification_gives_the_switch_s_error_and_the_key():
    with Server() as server:
        address = server.on_socket(mainframe(stuck=True))
        with pytest.raises(BenchError, match="verification failed.*verify = false"):
            move_to_b(f'address = "{address}"')


def test_a_switch_may_be_behind_a_prologix_adapter():
    with Server() as server:
        switch = mainframe()
        port = server.on_socket(Prologix(switch)).split("::")[2]
        move_to_b(f'address = "GPIB0::13::INSTR"\nadapter = "PRLGX-TCPIP0::127.0.0.1::{port}::INTFC"')
    assert b":ROUT:CLOS (@1102)\n" in switch.heard


@posix_only
def test_a_switch_on_a_serial_port_gets_its_baud_rate():
    with Server() as server:
        move_to_b(f'address = "{server.on_pty(mainframe())}"\nbaud = 57600', BACKEND)
    assert StandInVisa().opened[-1].settings[ResourceAttribute.asrl_baud_rate] == 57_600


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (f'{PROFILE}\naddress = "COM3"\nadapter = "PRLGX-ASRL0::COM3::INTFC"', "behind an adapter"),
        (f'{PROFILE}\naddress = "GPIB0::9::INSTR"\nadapter = "COM3"', "no Prologix adapter"),
        (f'{PROFILE}\naddress = "TCPIP0::[::1]::5025::INSTR"', "goes with ::SOCKET"),
        ('select = ["tool {position}"]\nbaud = 9600', "does nothing"),
    ],
)
def test_a_key_that_cannot_work_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        spec_with(keys)


def test_a_switch_that_cannot_verify_refuses_the_key():
    with loopback(device(mimo())) as bench:
        bench.add_switch("minicircuits", "verify = true")
        with pytest.raises(InputError, match="no verification"):
            read_bench(bench.file())


def test_a_switch_that_is_swapped_for_another_of_its_family_is_refused():
    with Server() as server:
        endpoint = mainframe()
        switch = ProfileSwitch(spec_with(f'{PROFILE}\naddress = "{server.on_socket(endpoint)}"'), Connector("@py"))
        switch.connect()
        endpoint.meddle = lambda message, respond: respond(message).replace(b"SIMULATED", b"ANOTHER")
        with pytest.raises(BenchError, match="is now .*ANOTHER.*Put that one back"):
            switch.connect()
        switch.close()
