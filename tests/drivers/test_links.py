"""Replies that are late, endless, left over or oddly framed, on each route that a link can take."""

import logging
import socket
import threading
import time

import pytest

from labrig.drivers.link import Connector
from labrig.errors import LinkError
from labrig.virtual.firmware import ConsoleFirmware
from labrig.virtual.server import Server
from tests.drivers.stand_in_visa import BACKEND
from tests.support import CONSOLE, Tap, device, judged, loopback, posix_only, radio


class Prologix:
    """A Prologix adapter. Lines that start with ++ are for the adapter, and a reply waits for ++read."""

    def __init__(self, instrument):
        self.instrument = instrument
        self.frame = instrument.frame
        self.waiting = []
        self.addressed = None

    def respond(self, message):
        if message.startswith(b"++read eoi"):
            return self.waiting.pop(0) if self.waiting else b""
        if message.startswith(b"++addr"):
            self.addressed = int(message.split()[1])
        elif message.startswith(b"++clr"):
            self.waiting.clear()
        elif not message.startswith(b"++") and self.addressed == 13:
            self.waiting += filter(None, [self.instrument.respond(message.replace(b"\x1b", b""))])
        return b""


def move_meter(bench, link):
    if link.startswith("visa "):
        bench.text = bench.text.replace('"@py"', f'"{BACKEND}"')
    if link.endswith("serial"):
        address = f'"ASRL{bench.server.on_pty(bench.meter)}::INSTR"'
    elif link == "prologix":
        port = bench.server.on_socket(Prologix(bench.meter)).split("::")[2]
        address = f'"GPIB0::13::INSTR"\nadapter = "PRLGX-TCPIP0::127.0.0.1::{port}::INTFC"'
    else:
        return
    bench.text = bench.text.replace(f'"{bench.address}"', address)


LINKS = [
    "socket",
    pytest.param("serial", marks=posix_only),
    "prologix",
    "visa socket",
    pytest.param("visa serial", marks=posix_only),
]


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("fault", ["none", "late", "doubled"])
def test_a_reply_out_of_step_costs_one_retry_even_at_one_frequency(link, fault):
    declared = device(radio("Low", span="2402 MHz", tune_up="2±1 dBm"), radio("High", span="2402 MHz"))
    with loopback(declared, keys='timeout = "0.5 s"') as bench:
        move_meter(bench, link)
        bench.add_dut("ble", ConsoleFirmware, CONSOLE)
        faults = [fault]

        def once(message, respond):
            reply = respond(message)
            is_a_reading = bench.dut.on and b"READ" in message
            if not faults or not is_a_reading:
                return reply
            faults.clear()
            if fault == "late":
                time.sleep(0.7)
            return reply + reply if fault == "doubled" else reply

        bench.meter.meddle = once
        record = bench.sweep()
        assert judged(record)["verdict"] == "pass"
        assert max(bench.errors_db(record)) < 0.15
    most_retries = 0 if fault == "none" else 1
    assert sum(len(reading.retries) for reading in record.readings) <= most_retries


@pytest.mark.parametrize("link", LINKS)
def test_a_reply_left_by_another_program_is_not_taken_for_the_identity(link):
    with loopback(device()) as bench:
        move_meter(bench, link)
        bench.add_dut("ble", ConsoleFirmware, CONSOLE)
        left = [b'+0,"No error"\n']
        bench.meter.meddle = lambda message, respond: (left.pop() if left else b"") + respond(message)
        assert judged(bench.sweep())["verdict"] == "pass"


class Says:
    """Equipment that gives one reply to every line."""

    def __init__(self, reply):
        self.reply = reply
        self.say = None

    def frame(self, data):
        return data.find(b"\n") + 1

    def respond(self, message):
        return self.reply


@pytest.mark.parametrize("backend", ["@py", BACKEND])
@pytest.mark.parametrize("pty", [False, pytest.param(True, marks=posix_only)])
def test_the_timeout_bounds_a_reply_that_never_ends(pty, backend):
    with Server() as server:
        endpoint = Tap(Says(b"1"))
        done = threading.Event()
        address = server.on_pty(endpoint) if pty else server.on_socket(endpoint)
        link = Connector(backend).equipment(address, 0.3)
        link.open()

        def drip():
            while not done.wait(0.05):
                endpoint.say(b"1")

        link.write("READ?")
        thread = threading.Thread(target=drip)
        thread.start()
        with pytest.raises(LinkError, match="no full reply"):
            link.read_line()
        done.set()
        thread.join()
        link.close()


@pytest.mark.parametrize("backend", ["@py", BACKEND])
@pytest.mark.parametrize(("sent", "read"), [(b"#17-1,-2.5", "#17-1,-2.5"), (b"\0-3.5\n\0", "-3.5")])
def test_a_block_needs_no_line_feed_and_padding_is_dropped(sent, read, backend):
    with Server() as server:
        link = Connector(backend).equipment(server.on_socket(Says(sent)), 5)
        link.open()
        assert link.query("TRAC?") == read
        assert link.query("TRAC?") == read
        link.close()


def test_a_socket_that_takes_no_more_data_cannot_hold_a_write_up():
    with socket.create_server(("127.0.0.1", 0)) as deaf:
        link = Connector("@py").equipment(f"TCPIP0::127.0.0.1::{deaf.getsockname()[1]}::SOCKET", 0.3)
        link.open()
        with pytest.raises(LinkError, match="takes no more data"):
            link.send(bytes(64_000_000), "a long message")
        link.close()


def test_a_message_longer_than_the_socket_s_buffer_arrives_whole():
    with Server() as server:
        endpoint = Tap(Says(b"1\n"))
        link = Connector("@py").equipment(server.on_socket(endpoint), 20)
        link.open()
        link.query("x" * 8_000_000)
        link.close()
    assert len(endpoint.heard[0]) == 8_000_001


def test_an_ipv6_host_is_reached():
    try:
        listener = socket.create_server(("::1", 0), family=socket.AF_INET6)
    except OSError:
        pytest.skip("this computer has no IPv6 loopback")
    with listener:
        link = Connector("@py").equipment(f"TCPIP0::[::1]::{listener.getsockname()[1]}::SOCKET", 2)
        link.open()
        link.close()


def test_a_prologix_adapter_saves_nothing_and_hears_each_setting_once():
    with Server() as server:
        adapter = Tap(Prologix(Says(b"1\n")))
        port = server.on_socket(adapter).split("::")[2]
        connector = Connector("@py")
        link = connector.equipment("GPIB0::13::INSTR", 10, adapter=f"PRLGX-TCPIP0::127.0.0.1::{port}::INTFC")
        link.open()
        for _ in range(5):
            link.query("READ?")
        connector.close()
    assert adapter.heard[0] == b"++savecfg 0\n"
    assert adapter.heard.count(b"++addr 13\n") == 1
    assert adapter.heard.count(b"++read_tmo_ms 3000\n") == 1


def test_a_prologix_adapter_is_addressed_again_after_another_device_or_a_new_connection():
    with Server() as server:
        adapter = Prologix(Says(b"1\n"))
        port = server.on_socket(adapter).split("::")[2]
        connector = Connector("@py")
        meter = connector.equipment("GPIB0::13::INSTR", 2, adapter=f"PRLGX-TCPIP0::127.0.0.1::{port}::INTFC")
        switch = connector.equipment("GPIB0::9::INSTR", 2, adapter=f"PRLGX-TCPIP::localhost::{port}::INTFC")
        meter.open()
        switch.write("*CLS")
        assert meter.query("READ?") == "1"
        # The adapter has restarted, and is back at the address that it once saved.
        adapter.addressed = 5
        meter.open()
        assert meter.query("READ?") == "1"
        connector.close()


def test_a_link_logs_all_that_happens_on_it(caplog):
    caplog.set_level(logging.DEBUG, logger="labrig.drivers.link")
    with Server() as server:
        endpoint = Says(b"-3.5\n")
        address = server.on_socket(endpoint)
        link = Connector("@py").equipment(address, 5)
        link.open()
        link.query("READ?")
        endpoint.reply = b""
        with link.within(0.01), pytest.raises(LinkError):
            link.query("FETC?")
        link.close()
    assert caplog.messages == [
        f"{address}: open",
        f"{address}: sent b'READ?\\n'",
        f"{address}: got b'-3.5\\n'",
        f"{address}: sent b'FETC?\\n'",
        f"{address}: timed out, with 0 bytes unread",
        f"{address}: close",
    ]


def test_a_long_block_is_cut_short_in_the_log(caplog):
    caplog.set_level(logging.DEBUG, logger="labrig.drivers.link")
    with Server() as server:
        link = Connector("@py").equipment(server.on_socket(Says(b"#44000" + 4000 * b"A" + b"\n")), 5)
        link.open()
        link.query_block("TRAC?")
        link.close()
    assert "got b'#44000AAAA" in caplog.text
    assert max(map(len, caplog.messages)) < 600
