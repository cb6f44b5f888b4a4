"""Offers a virtual bench behind a server, and writes the bench file that reaches it."""

import json
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from labrig.errors import InputError, quoted, suggestion
from labrig.files.bundled import bundled
from labrig.files.profile_file import bundled_profiles
from labrig.model.channels import KINDS
from labrig.model.plan import ports_of
from labrig.virtual import firmware
from labrig.virtual.bench import DEFAULT_FAMILIES, PAD, cabled, sensors
from labrig.virtual.dut import VirtualDut, cabled_to
from labrig.virtual.generator import VirtualGenerator
from labrig.virtual.server import Endpoint, Server
from labrig.virtual.switch import VirtualSwitch

HEADLINE = "# A virtual bench: every reading from it is simulated. It works while 'labrig sim serve' runs."
_CONSOLE = ['control = "console"', 'prompt = "dut>"', "echo = true", "errors = ['^ERROR']", 'stop = ["stop"]']
_BLE: dict[str, tuple[type[firmware.HciFirmware | firmware.DtmFirmware], str]] = {
    "hci": (firmware.HciFirmware, 'control = "hci"'),
    "dtm": (firmware.DtmFirmware, 'control = "dtm"'),
}
_WIFI = {
    "espressif-cert-test": (firmware.EspressifFirmware, 'recipe = "espressif-cert-test"'),
    "nrf70": (firmware.Nrf70Firmware, 'recipe = "nrf70"'),
}


class Offer(NamedTuple):
    """`ports` is "sensors", "hand", or a simulated switch."""

    families: Sequence[str] = ()
    ports: str = "sensors"
    stuck: bool = False
    ble: str = "console"
    wifi: str = "console"
    pty: bool = False


def _require(flag: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"{flag}: {quoted(value)} is no choice. {suggestion(value, choices)}")


def serve(server: Server, dut: VirtualDut, offer: Offer) -> str:
    """Starts serving, and returns the matching bench file."""
    switches = sorted(path.stem for path in (bundled("sim") / "switch").glob("*.yaml"))
    for family in offer.families:
        _require("--profile", family, bundled_profiles())
    _require("--ports", offer.ports, ["sensors", "hand", *switches])
    _require("--ble", offer.ble, ["console", *_BLE])
    _require("--wifi", offer.wifi, ["console", *_WIFI])
    if offer.stuck and offer.ports not in switches:
        raise InputError("--stuck needs a switch. Name one, like --ports minicircuits.")
    return "\n".join([HEADLINE, 'backend = "@py"', *_instruments(server, dut, offer), *_radios(server, dut, offer), ""])


def _instruments(server: Server, dut: VirtualDut, offer: Offer) -> Iterator[str]:
    families, ports = offer.families or DEFAULT_FAMILIES, ports_of(dut.device)
    switch = None if offer.ports in ("sensors", "hand") else VirtualSwitch(offer.ports, ports, stuck=offer.stuck)
    coupling_db = switch.coupling_db if switch else cabled_to(lambda: dut.port_asked_for)
    shared = ((family, None, cabled(family, dut, coupling_db)) for family in families)
    for family, port, instrument in sensors(dut, families) if offer.ports == "sensors" else shared:
        yield f'\n[[instrument]]  # {family}\naddress = "{server.on_socket(instrument)}"\nloss = "{PAD.name}"'
        if port:
            yield f"antenna = {_quoted(port)}"
    paths_db: list[Callable[[float], float]] = (
        [partial(_through, switch, port) for port in ports] if switch else [PAD.at]
    )
    generator = VirtualGenerator("rs-smb", paths_db)
    dut.stand_in = generator.arriving
    yield f'\n[generator]\naddress = "{server.on_socket(generator)}"\nlevel = "0 dBm"\nsettle = "0 s"'
    if switch:
        yield f'\n[switch]\naddress = "{server.on_socket(switch)}"\nprofile = "{switch.profile}"\nsettle = "0 s"'
        for port in ports:
            keys = f'position = "{switch.position(port)}", loss = "{switch.loss_db(port):g} dB"'
            yield f"ports.{_quoted(port)} = {{ {keys} }}"


def _through(switch: VirtualSwitch, port: str, frequency_mhz: float) -> float:
    return PAD.at(frequency_mhz) + switch.coupling_db(port)


def _radios(server: Server, dut: VirtualDut, offer: Offer) -> Iterator[str]:
    def address(endpoint: Endpoint) -> str:
        return f"address = {_quoted((server.on_pty if offer.pty else server.on_socket)(endpoint))}"

    chains = ["chains {antenna_mask} {antenna}"] if any(mode.antennas for mode in dut.device.modes) else []
    chains += ["set {setting}"] * any(mode.adjust for mode in dut.device.modes)
    start = json.dumps([*chains, "tx {frequency_mhz} {radio} {mode}"])
    console = [*_CONSOLE, f"start = {start}", address(firmware.ConsoleFirmware(dut))]
    special = {"ble": _BLE.get(offer.ble), "wifi": _WIFI.get(offer.wifi)}
    for kind in KINDS:
        yield f'\n[dut.{kind}]\nsettle = "0 s"'
        own = special.get(kind)
        yield from [own[1], address(own[0](dut))] if own else console


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
