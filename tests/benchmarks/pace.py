"""200 points over loopback sockets, against a bench that takes as long as a real one."""

import multiprocessing
import socket
import time
from itertools import pairwise
from statistics import median

import pyvisa

import labrig
from labrig.files.profile_file import bundled_profiles, read_profile
from labrig.virtual.firmware import HciFirmware
from tests.support import device, loopback, radio, write

POINTS = 200
ROUND_TRIP_S, SETTLING_S, RETUNE_S, ACQUISITION_S = 0.002, 0.020, 0.010, 0.050
FLOOR_S = SETTLING_S + ACQUISITION_S + 3 * ROUND_TRIP_S


def slowly(message, respond):
    """Answer a message as late as real equipment would."""
    due = time.perf_counter() + RETUNE_S * message.count(b"FREQ ") + ACQUISITION_S * message.count(b"READ1?")
    reply = respond(message)
    if reply:
        due += ROUND_TRIP_S
    time.sleep(max(due - time.perf_counter() - 0.0005, 0))
    while time.perf_counter() < due:  # Sleep alone would overshoot the model.
        pass
    return reply


def serve(declared, pipe, round_trips):
    """Serve the bench from a process of its own, so that it does not share the measured one's interpreter lock."""

    def counted(message, respond):
        reply = slowly(message, respond)
        if reply:
            round_trips.value += 1
        return reply

    with loopback(declared) as bench:
        port = bench.add_dut("ble", HciFirmware, 'control = "hci"')
        port.meddle = slowly
        bench.meter.meddle = counted
        pipe.send((bench.text.replace('"0 s"', f'"{SETTLING_S} s"'), bench.address))
        pipe.recv()


def plain_script(address, dut_port):
    """What an engineer would write: the same commands and checks, one after another."""
    profile = read_profile(bundled_profiles()["keysight-p-series"])
    peak = profile.measurements["peak"]
    meter = pyvisa.ResourceManager("@py").open_resource(address, read_termination="\n", write_termination="\n")
    meter.query(";".join((*profile.setup, *peak.setup)).format(window_s=0.01))
    read = ";".join((peak.read, *profile.read_back.values(), *profile.status, *peak.confirm, profile.dialect.errors))
    with meter, socket.create_connection(("127.0.0.1", dut_port)) as dut, write("plain.csv", "").open("w") as file:
        started = time.perf_counter()
        for point in range(POINTS):
            channel = point % 40
            assert meter.query(f":SENS1:FREQ {2402 + 2 * channel}e6;:SYST:ERR?").startswith("+0")
            dut.sendall(bytes([1, 0x1E, 0x20, 3, channel, 37, 0]))
            assert dut.recv(99)[6] == 0
            time.sleep(SETTLING_S)
            fields = meter.query(read).split(";")
            assert fields[-1].startswith("+0")
            dut.sendall(bytes([1, 0x1F, 0x20, 0]))
            assert dut.recv(99)[6] == 0
            print(channel, float(fields[0]) + 10, file=file, flush=True)
        return (time.perf_counter() - started) / POINTS


def run():
    declared = device(*(radio(f"BLE {number}") for number in range(POINTS // 40)))
    ours, theirs = multiprocessing.Pipe()
    round_trips = multiprocessing.Value("i")
    server = multiprocessing.Process(target=serve, args=(declared, theirs, round_trips), daemon=True)
    server.start()
    text, address = ours.recv()
    labrig_s, plain_s = [], []
    for _ in range(3):
        marks = []

        def mark(*_, marks=marks):
            marks.append((time.perf_counter(), round_trips.value))

        record = labrig.sweep(declared, write("bench.toml", text), channels="all", progress=mark)
        assert (labrig.evaluate(record).verdict, len(marks)) == ("pass", POINTS)
        # The median is an ordinary point. The checks between points are in the whole sweeps of equal_terms.py.
        labrig_s.append(median(after[0] - before[0] for before, after in pairwise(marks)))
        trips = median(after[1] - before[1] for before, after in pairwise(marks))
        plain_s.append(plain_script(address, int(text.split("::")[-2])))
    ours.send("done")
    server.join()
    each, plain = median(labrig_s), median(plain_s)
    yield f"pace: {each * 1000:.1f} ms a point, {each / FLOOR_S:.3f} x the floor (at most 1.03)", each <= 1.03 * FLOOR_S
    yield f"pace: {each / plain:.2f} x a plain PyVISA script ({plain * 1000:.1f} ms)", each < plain
    yield f"round trips to the meter: {trips:.2f} a point (at most 2)", trips <= 2
