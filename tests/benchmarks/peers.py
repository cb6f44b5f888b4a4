"""The least that each peer must do for a sweep.

At each point it keys the DUT, waits, reads the meter with an error check, stops the DUT, and stores the reading.
Each peer is imported inside its function, so that no other peer's import is timed.

Usage: python peers.py PEER POINTS CHANNELS SETTLE_S METER_ADDRESS DUT_ADDRESS
"""

import csv
import json
import sys
import time
from pathlib import Path


def measure(points, channels, settle_s, meter_address, dut_address):
    """Yield each point's frequency in MHz and power in dBm. This is plain PyVISA, and every peer uses it."""
    import pyvisa

    manager = pyvisa.ResourceManager("@py")
    meter = manager.open_resource(meter_address, read_termination="\n", write_termination="\n")
    dut = manager.open_resource(dut_address, read_termination=">", write_termination="\n")
    for point in range(points):
        mode, channel = divmod(point, channels)
        mhz = 2402 + 2 * channel
        assert "ERROR" not in dut.query(f"tx {mhz} BLE Mode{mode}")
        if settle_s:
            time.sleep(settle_s)
        level, error = meter.query(f":SENS1:FREQ {mhz}000000;:READ1?;:SYST:ERR?").split(";")
        assert error.startswith("+0")
        assert "ERROR" not in dut.query("stop")
        yield mhz, float(level) + 10


def store_with_pyvisa(readings):
    """Store the readings in a CSV file, with no framework. Return how many were stored."""
    with Path("bare.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        for row in readings:
            writer.writerow(row)
            file.flush()
    return Path("bare.csv").read_bytes().count(b"\n")


def store_with_openhtf(readings):
    """Store the readings as an OpenHTF test. Return how many were stored."""
    import openhtf as htf
    from openhtf.output.callbacks import json_factory

    @htf.measures(htf.Measurement("power").with_dimensions("point", "mhz"))
    def sweep(test):
        for point, (mhz, dbm) in enumerate(readings):
            test.measurements.power[point, mhz] = dbm

    test = htf.Test(sweep)
    test.add_output_callbacks(json_factory.OutputToJSON("htf.json"))
    test.execute(test_start=lambda: "unit")
    last_phase = json.loads(Path("htf.json").read_bytes())["phases"][-1]
    return len(last_phase["measurements"]["power"]["measured_value"])


def store_with_pymeasure(readings):
    """Store the readings as a PyMeasure procedure. Return how many were stored."""
    from pymeasure.experiment import Procedure, Results, Worker

    class Sweep(Procedure):
        DATA_COLUMNS = ("mhz", "dbm")

        def execute(self):
            for mhz, dbm in readings:
                self.emit("results", {"mhz": mhz, "dbm": dbm})

    Path("measure.csv").unlink(missing_ok=True)
    worker = Worker(Results(Sweep(), "measure.csv"))
    worker.start()
    worker.join(timeout=600)
    return Path("measure.csv").read_bytes().count(b"\n24")  # Each row starts with a frequency of 24xx MHz.


def store_with_qcodes(readings):
    """Store the readings in a QCoDeS database. Return how many were stored."""
    import qcodes as qc
    from qcodes.dataset import Measurement, initialise_or_create_database_at, load_or_create_experiment

    qc.config.telemetry.enabled = False
    Path("q.db").unlink(missing_ok=True)
    initialise_or_create_database_at("q.db")
    measurement = Measurement(load_or_create_experiment("sweep", "unit"))
    measurement.register_custom_parameter("mhz").register_custom_parameter("dbm", setpoints=("mhz",))
    with measurement.run() as saver:
        for mhz, dbm in readings:
            saver.add_result(("mhz", mhz), ("dbm", dbm))
    return saver.dataset.number_of_results


STORES = {
    "pyvisa": store_with_pyvisa,
    "openhtf": store_with_openhtf,
    "pymeasure": store_with_pymeasure,
    "qcodes": store_with_qcodes,
}


def main():
    """Run the sweep that the command line asks for, and require that every reading was stored."""
    peer, points, channels, settle_s, meter_address, dut_address = sys.argv[1:]
    del sys.argv[1:]  # OpenHTF reads the command line too.
    readings = measure(int(points), int(channels), float(settle_s), meter_address, dut_address)
    stored = STORES[peer](readings)
    assert stored == int(points)


if __name__ == "__main__":
    main()
