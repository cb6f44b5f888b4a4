"""Replies that are late, endless, left over or oddly framed, on a socket, a serial port and a GPIB adapter."""

import threading
import time

import pytest

from labrig.drivers.link import Connector
from labrig.errors import LinkError
from labrig.virtual.firmware import ConsoleFirmware
from labrig.virtual.server import Server
from tests.support import CONSOLE, Tap, device, judged, loopback, posix_only, radio


class Prologix:
    """As its manual has it: lines that start with ++ are the adapter's, and a reply waits for ++read."""

    def __init__(self, instrument):
        self.instrument, self.frame, self.waiting, self.addressed = instrument, instrument.frame, [], None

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
    if link == "serial":
        address = f'"ASRL{bench.server.on_pty(bench.meter)}::INSTR"'
    elif link == "prologix":
        port = bench.server.on_socket(Prologix(bench.meter)).split("::")[2]
        address = f'"GPIB0::13::INSTR"\nadapter = "PRLGX-TCPIP0::127.0.0.1::{port}::INTFC"'
    else:
        return
    bench.text = bench.text.replace(f'"{bench.address}"', address)


LINKS = ["socket", pytest.param("serial", marks=posix_only), "prologix"]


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
            now = faults.pop() if faults and bench.dut.on and b"READ" in message else "none"
            time.sleep(0.7 * (now == "late"))
            return reply * (1 + (now == "doubled"))

        bench.meter.meddle = once
        record = bench.sweep()
        assert (judged(record)["verdict"], max(bench.errors_db(record)) < 0.15) == ("pass", True)
    assert sum(len(reading.retries) for reading in record.readings) <= (fault != "none")


@pytest.mark.parametrize("link", LINKS)
def test_a_reply_left_by_another_program_is_not_taken_for_the_identity(link):
    with loopback(device()) as bench:
        move_meter(bench, link)
        bench.add_dut("ble", ConsoleFirmware, CONSOLE)
        left = [b'+0,"No error"\n']
        bench.meter.meddle = lambda message, respond: (left.pop() if left else b"") + respond(message)
        assert judged(bench.sweep())["verdict"] == "pass"


class Says:
    def __init__(self, reply):
        self.frame, self.respond, self.say = lambda data: data.find(b"\n") + 1, lambda _: reply, None


@pytest.mark.parametrize("pty", [False, pytest.param(True, marks=posix_only)])
def test_the_timeout_bounds_a_reply_that_never_ends(pty):
    with Server() as server:
        endpoint, done = Tap(Says(b"1")), threading.Event()
        link = Connector("@py").dut((server.on_pty if pty else server.on_socket)(endpoint), 0.3, 9600, False)
        link.open()

        def drip():
            while not done.wait(0.05):
                endpoint.say(b"1")

        link.write("READ?")
        (thread := threading.Thread(target=drip)).start()
        with pytest.raises(LinkError, match="no full reply"):
            link.read_line()
        done.set()
        thread.join()
        link.close()


@pytest.mark.parametrize(("sent", "read"), [(b"#17-1,-2.5", "#17-1,-2.5"), (b"\0-3.5\n\0", "-3.5")])
def test_a_block_needs_no_line_feed_and_padding_is_dropped(sent, read):
    with Server() as server:
        link = Connector("@py").equipment(server.on_socket(Says(sent)), 5)
        link.open()
        assert [link.query("TRAC?"), link.query("TRAC?")] == [read, read]
        link.close()
