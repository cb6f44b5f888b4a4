"""The simulated DUT's test firmware. As on real parts, a start during a test is refused and the old signal stays on.

Each firmware decodes the wire by itself and shares no table with the controls, so a mistake cannot cancel out.
"""

from labrig.virtual.firmware.bluetooth import DtmFirmware, HciFirmware
from labrig.virtual.firmware.consoles import ConsoleFirmware, EspressifFirmware, Nrf70Firmware

__all__ = ["ConsoleFirmware", "DtmFirmware", "EspressifFirmware", "HciFirmware", "Nrf70Firmware"]
