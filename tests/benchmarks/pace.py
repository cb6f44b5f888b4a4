"""Times 200 points over loopback sockets, on a bench that takes as long as a real one."""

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
BLE_CHANNELS = 40
ROUND_TRIP_S = 0.002
SETTLING_S = 0.020
RETUNE_S = 0.010
ACQUISITION_S = 0.050
# No program can take less for a point: it must start the DUT, wait, read the meter, and stop the DUT.
FLOOR_S = SETTLING_S + ACQUISITION_S + 3 * ROUND_TRIP_S


def slowly(message, respond):
    """Answer a message as late as real equipment would."""
    due_s = time.perf_counter()
    due_s += RETUNE_S * message.count(b"FREQ ")
    due_s += ACQUISITION_S * message.count(b"READ1?")
    reply = respond(message)
    if reply:
        due_s += ROUND_TRIP_S
    time.sleep(max(due_s - time.perf_counter() - 0.0005, 0))
    while time.perf_counter() < due_s:  # Sleep alone would overshoot the model.
        pass
    return reply


def serve(declared, pipe, round_trips):
    """Serve the bench. This runs in another process, so that it does not share labrig's interpreter lock."""

    def counted(message, respond):
        reply = slowly(message, respond)
        if reply:
            round_trips.value += 1
        return reply

    with loopback(declared) as bench:
        port = bench.add_dut("ble", HciFirmware, 'control = "hci"')
        port.meddle = slowly
        bench.meter.meddle = counted
        bench_text = bench.text.replace('"0 s"', f'"{SETTLING_S} s"')
        pipe.send((bench_text, bench.address))
        pipe.recv()


def time_plain_script(meter_address, dut_port):
    """Return the seconds a point of the script that an engineer would write, with the same commands and checks."""
    profile = read_profile(bundled_profiles()["keysight-p-series"])
    peak = profile.measurements["peak"]
    manager = pyvisa.ResourceManager("@py")
    meter = manager.open_resource(meter_address, read_termination="\n", write_termination="\n")
    meter.query(";".join((*profile.setup, *peak.setup)).format(window_s=0.01))
    read = ";".join((peak.read, *profile.read_back.values(), *profile.status, *peak.confirm, profile.dialect.errors))
    with meter, socket.create_connection(("127.0.0.1", dut_port)) as dut, write("plain.csv", "").open("w") as file:
        started_s = time.perf_counter()
        for point in range(POINTS):
            channel = point % BLE_CHANNELS
            assert meter.query(f":SENS1:FREQ {2402 + 2 * channel}e6;:SYST:ERR?").startswith("+0")
            send_hci(dut, bytes([1, 0x1E, 0x20, 3, channel, 37, 0]))  # This starts the transmitter test.
            time.sleep(SETTLING_S)
            fields = meter.query(read).split(";")
            assert fields[-1].startswith("+0")
            send_hci(dut, bytes([1, 0x1F, 0x20, 0]))  # This ends it.
            print(channel, float(fields[0]) + 10, file=file, flush=True)
        return (time.perf_counter() - started_s) / POINTS


def send_hci(dut, command):
    """Send an HCI command, and require that it succeeds."""
    dut.sendall(command)
    status = dut.recv(99)[6]
    assert status == 0


def time_labrig(declared, bench_text, round_trips):
    """Sweep once. Return the seconds of an ordinary point, and its round trips to the meter.

    The median is an ordinary point. The checks between points count in the complete sweeps of equal_terms.py.
    """
    times_s = []
    trip_counts = []

    def note_a_point(*_):
        times_s.append(time.perf_counter())
        trip_counts.append(round_trips.value)

    record = labrig.sweep(declared, write("bench.toml", bench_text), channels="all", progress=note_a_point)
    assert labrig.evaluate(record).verdict == "pass"
    assert len(times_s) == POINTS
    return median_step(times_s), median_step(trip_counts)


def median_step(values):
    """Return the median of the differences between neighbours."""
    return median(after - before for before, after in pairwise(values))


def run():
    """Yield labrig's time for a point, against the floor and against a plain script, and its round trips."""
    declared = device(*(radio(f"BLE {number}") for number in range(POINTS // BLE_CHANNELS)))
    our_end, server_end = multiprocessing.Pipe()
    round_trips = multiprocessing.Value("i")
    server = multiprocessing.Process(target=serve, args=(declared, server_end, round_trips), daemon=True)
    server.start()
    bench_text, meter_address = our_end.recv()
    dut_port = int(bench_text.split("::")[-2])  # The DUT's address is the last one in the bench file.
    labrig_runs_s = []
    script_runs_s = []
    for _ in range(3):
        point_s, trips = time_labrig(declared, bench_text, round_trips)
        labrig_runs_s.append(point_s)
        script_runs_s.append(time_plain_script(meter_address, dut_port))
    our_end.send("done")
    server.join()
    labrig_s = median(labrig_runs_s)
    script_s = median(script_runs_s)
    over_floor = labrig_s / FLOOR_S
    yield f"pace: {labrig_s * 1000:.1f} ms a point, {over_floor:.3f} x the floor (at most 1.03)", over_floor <= 1.03
    yield f"pace: {labrig_s / script_s:.2f} x a plain PyVISA script ({script_s * 1000:.1f} ms)", labrig_s < script_s
    yield f"round trips to the meter: {trips:.2f} a point (at most 2)", trips <= 2
