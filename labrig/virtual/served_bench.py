"""Puts a virtual bench on a server, and writes the bench file that reaches it."""

import json
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from labrig.errors import InputError, quoted, suggestion
from labrig.files.profile_file import bundled_profiles
from labrig.model.channels import KINDS
from labrig.model.device import Device
from labrig.model.plan import ports_of
from labrig.virtual import firmware
from labrig.virtual.bench import DEFAULT_FAMILIES, PAD, Sensor, cabled_instrument, sensors
from labrig.virtual.definitions import switch_families
from labrig.virtual.dut import VirtualDut, cabled_to
from labrig.virtual.generator import VirtualGenerator
from labrig.virtual.server import Endpoint, Server
from labrig.virtual.switch import VirtualSwitch

HEADLINE = "# A virtual bench: every reading from it is simulated. It works while 'labrig sim serve' runs."


class _FirmwareChoice(NamedTuple):
    """A firmware, and the line of a bench file that keys it."""

    make: Callable[[VirtualDut], Endpoint]
    bench_line: str


_BLE_FIRMWARE = {
    "hci": _FirmwareChoice(firmware.HciFirmware, 'control = "hci"'),
    "dtm": _FirmwareChoice(firmware.DtmFirmware, 'control = "dtm"'),
}
_WIFI_FIRMWARE = {
    "espressif-cert-test": _FirmwareChoice(firmware.EspressifFirmware, 'recipe = "espressif-cert-test"'),
    "nrf70": _FirmwareChoice(firmware.Nrf70Firmware, 'recipe = "nrf70"'),
}


class Offer(NamedTuple):
    """What a served bench consists of.

    Attributes:
        families: The ids of the instruments' profiles. With none, the default instruments are served.
        ports: How the antenna ports reach the instruments: "sensors" for instruments on every port, "hand" for a
            cable that the operator moves, or the name of a simulated switch.
        stuck: Whether the switch's relays are stuck.
        ble: The BLE firmware: "console", "hci" or "dtm".
        wifi: The Wi-Fi firmware: "console", "espressif-cert-test" or "nrf70".
        pty: Whether the DUT is on pseudo-terminals instead of sockets.
    """

    families: Sequence[str] = ()
    ports: str = "sensors"
    stuck: bool = False
    ble: str = "console"
    wifi: str = "console"
    pty: bool = False


def serve(server: Server, dut: VirtualDut, offer: Offer) -> str:
    """Start serving a bench, and return the text of its bench file. Raise InputError if the offer is not valid."""
    _require_valid(offer)
    switch = None
    if offer.ports not in ("sensors", "hand"):
        switch = VirtualSwitch(offer.ports, ports_of(dut.device), stuck=offer.stuck)
    lines = [HEADLINE, 'backend = "@py"']
    lines += _serve_instruments(server, _instruments(dut, offer, switch))
    lines += _serve_generator(server, dut, switch)
    if switch:
        lines += _serve_switch(server, switch, ports_of(dut.device))
    lines += _serve_radios(server, dut, offer)
    return "\n".join(lines) + "\n"


def _require_valid(offer: Offer) -> None:
    switches = switch_families()
    for family in offer.families:
        _require_choice("--profile", family, bundled_profiles())
    _require_choice("--ports", offer.ports, ["sensors", "hand", *switches])
    _require_choice("--ble", offer.ble, ["console", *_BLE_FIRMWARE])
    _require_choice("--wifi", offer.wifi, ["console", *_WIFI_FIRMWARE])
    if offer.stuck and offer.ports not in switches:
        raise InputError("--stuck needs a switch. Name one, like --ports minicircuits.")


def _require_choice(option: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"{option}: {quoted(value)} is not one of the choices. {suggestion(value, choices)}")


def _instruments(dut: VirtualDut, offer: Offer, switch: VirtualSwitch | None) -> Iterable[Sensor]:
    families = offer.families or DEFAULT_FAMILIES
    if offer.ports == "sensors":
        return sensors(dut, families)
    coupling_db = switch.coupling_db if switch else cabled_to(lambda: dut.port_asked_for)
    return [Sensor(family, None, cabled_instrument(family, dut, coupling_db)) for family in families]


# Each of the functions below starts serving a part of the bench, and yields that part's lines of the bench file.


def _serve_instruments(server: Server, instruments: Iterable[Sensor]) -> Iterator[str]:
    for sensor in instruments:
        yield f"\n[[instrument]]  # {sensor.family}"
        yield f'address = "{server.on_socket(sensor.instrument)}"'
        yield f'loss = "{PAD.name}"'
        if sensor.port:
            yield f"antenna = {_toml_string(sensor.port)}"


def _serve_generator(server: Server, dut: VirtualDut, switch: VirtualSwitch | None) -> Iterator[str]:
    paths_db: list[Callable[[float], float]] = [PAD.at]
    if switch:
        paths_db = [partial(_loss_through_switch_db, switch, port) for port in ports_of(dut.device)]
    generator = VirtualGenerator("rs-smb", paths_db)
    dut.stand_in = generator.arriving
    yield "\n[generator]"
    yield f'address = "{server.on_socket(generator)}"'
    yield 'level = "0 dBm"'
    yield 'settle = "0 s"'


def _serve_switch(server: Server, switch: VirtualSwitch, ports: Sequence[str]) -> Iterator[str]:
    yield "\n[switch]"
    yield f'address = "{server.on_socket(switch)}"'
    yield f'profile = "{switch.profile}"'
    yield 'settle = "0 s"'
    for port in ports:
        keys = f'position = "{switch.position(port)}", loss = "{switch.loss_db(port):g} dB"'
        yield f"ports.{_toml_string(port)} = {{ {keys} }}"


def _serve_radios(server: Server, dut: VirtualDut, offer: Offer) -> Iterator[str]:
    serve_firmware = server.on_pty if offer.pty else server.on_socket
    # One console serves every kind of radio for which no other firmware is chosen.
    console_address = serve_firmware(firmware.ConsoleFirmware(dut))
    choices = {"ble": _BLE_FIRMWARE.get(offer.ble), "wifi": _WIFI_FIRMWARE.get(offer.wifi)}
    for kind in KINDS:
        yield f"\n[dut.{kind}]"
        yield 'settle = "0 s"'
        chosen = choices.get(kind)
        if chosen:
            yield chosen.bench_line
            address = serve_firmware(chosen.make(dut))
        else:
            yield from _console_lines(dut.device)
            address = console_address
        yield f"address = {_toml_string(address)}"


def _console_lines(device: Device) -> list[str]:
    """Return the lines of a bench file that key `ConsoleFirmware`."""
    start = []
    if any(mode.antennas for mode in device.modes):
        start.append("chains {antenna_mask} {antenna}")
    if any(mode.adjust for mode in device.modes):
        start.append("set {setting}")
    start.append("tx {frequency_mhz} {radio} {mode}")
    return [
        'control = "console"',
        'prompt = "dut>"',
        "echo = true",
        "errors = ['^ERROR']",
        'stop = ["stop"]',
        f"start = {json.dumps(start)}",
    ]


def _loss_through_switch_db(switch: VirtualSwitch, port: str, frequency_mhz: float) -> float:
    return PAD.at(frequency_mhz) + switch.coupling_db(port)


def _toml_string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
