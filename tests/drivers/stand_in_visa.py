"""A PyVISA backend that stands in for a vendor's VISA. It follows the VISA specification, not any real library.

A read ends at a line feed, at its count or at a message's end. One that times out loses what it had read. Sockets and
serial ports lead to loopback and to ptys; a GPIB address leads to an object in `devices`.
"""

import itertools
import os
import select
import socket
import sys
import time
from types import SimpleNamespace

from pyvisa import attributes, errors, rname
from pyvisa.constants import ResourceAttribute as Attribute
from pyvisa.constants import StatusCode
from pyvisa.highlevel import VisaLibraryBase
from pyvisa.util import LibraryPath

BACKEND = "@standin"


class Stream:
    def __init__(self, channel):
        self.channel = channel

    def write(self, data):
        self.channel.write(data)

    def next_byte(self, wait_s):
        """Return the byte, and whether it ends a message."""
        if not select.select([self.channel], [], [], wait_s)[0]:
            return b"", False
        byte = self.channel.read(1)
        if not byte:
            raise errors.VisaIOError(StatusCode.error_connection_lost)
        return byte, False

    def close(self):
        self.channel.close()


class GpibDevice:
    """Gives the same reply to every message, and counts the replies that were left unread."""

    def __init__(self, reply):
        self.reply = reply
        self.output = b""
        self.interrupted = 0

    def write(self, data):
        if self.output:
            self.interrupted += 1
        self.output = self.reply

    def next_byte(self, wait_s):
        if not self.output:
            time.sleep(wait_s)
            return b"", False
        byte = self.output[:1]
        self.output = self.output[1:]
        return byte, not self.output

    def close(self):
        pass


class StandInVisa(VisaLibraryBase):
    @staticmethod
    def get_library_paths():
        return [LibraryPath("stand-in")]

    def _init(self):
        self._numbers = itertools.count(1)
        self.sessions = {}
        self.reset()

    def reset(self):
        self.aliases = {}  # Resource names, by alias.
        self.ports = {}  # The paths of ptys, by VISA's number for them.
        self.devices = {}  # GPIB devices, by resource name.
        self.refusal = None  # The status with which every opening fails.
        self.least_timeout_s = 0.0  # Shorter timeouts are rounded up to this.
        self.opened = []

    def open_default_resource_manager(self):
        return next(self._numbers), StatusCode.success

    def parse_resource_extended(self, session, resource_name):
        return super().parse_resource_extended(session, self.aliases.get(resource_name, resource_name))

    def open(self, session, resource_name, access_mode=0, open_timeout=0):
        if self.refusal:
            raise errors.VisaIOError(self.refusal)
        name = self.aliases.get(resource_name, resource_name)
        opened = SimpleNamespace(name=resource_name, settings={}, device=self._connect(name), clears=0)
        number = next(self._numbers)
        self.sessions[number] = opened
        self.opened.append(opened)
        return number, StatusCode.success

    def _connect(self, name):
        if name in self.devices:
            return self.devices[name]
        parsed = rname.parse_resource_name(name)
        if parsed.interface_type == "ASRL":
            path = self.ports.get(parsed.board, parsed.board)
            return Stream(os.fdopen(os.open(path, os.O_RDWR | os.O_NOCTTY), "r+b", buffering=0))
        assert parsed.host_address == "127.0.0.1"
        with socket.create_connection((parsed.host_address, int(parsed.port))) as connection:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            # The file keeps the connection open.
            return Stream(connection.makefile("rwb", buffering=0))

    def close(self, session):
        if session in self.sessions:
            self.sessions.pop(session).device.close()

    def get_attribute(self, session, attribute):
        default = attributes.AttributesByID[attribute].default
        return self.sessions[session].settings.get(attribute, default), StatusCode.success

    def set_attribute(self, session, attribute, attribute_state):
        self.sessions[session].settings[attribute] = attribute_state

    def clear(self, session):
        self.sessions[session].clears += 1

    def write(self, session, data):
        self.sessions[session].device.write(data)
        return len(data), StatusCode.success

    def read(self, session, count):
        opened = self.sessions[session]
        timeout_s = max(opened.settings[Attribute.timeout_value] / 1000, self.least_timeout_s)
        deadline = time.perf_counter() + timeout_s
        data = b""
        while len(data) < count:
            byte, is_last = opened.device.next_byte(max(deadline - time.perf_counter(), 0))
            if not byte:
                raise errors.VisaIOError(StatusCode.error_timeout)
            data += byte
            if is_last:
                return data, StatusCode.success
            if byte == b"\n" and opened.settings.get(Attribute.termchar_enabled):
                return data, StatusCode.success_termination_character_read
        return data, StatusCode.success_max_count_read

    def disable_event(self, *_):
        pass

    def discard_events(self, *_):
        pass


# PyVISA finds a backend by the name of its package.
sys.modules["pyvisa_standin"] = SimpleNamespace(WRAPPER_CLASS=StandInVisa)
