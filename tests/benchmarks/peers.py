"""Each peer's least for N points: key the DUT, wait, read the meter with an error check, stop, store the reading.

python peers.py PEER POINTS CHANNELS SETTLE_S METER DUT
"""

import csv
import json
import sys
import time
from pathlib import Path


def readings(count):
    """Plain PyVISA, the same in every peer."""
    import pyvisa

    manager = pyvisa.ResourceManager("@py")
    meter = manager.open_resource(METER, read_termination="\n", write_termination="\n")
    dut = manager.open_resource(DUT, read_termination=">", write_termination="\n")
    for point in range(count):
        mode, channel = divmod(point, int(CHANNELS))
        mhz = 2402 + 2 * channel
        assert "ERROR" not in dut.query(f"tx {mhz} BLE Mode{mode}")
        if float(SETTLE_S):
            time.sleep(float(SETTLE_S))
        level, error = meter.query(f":SENS1:FREQ {mhz}000000;:READ1?;:SYST:ERR?").split(";")
        assert error.startswith("+0")
        assert "ERROR" not in dut.query("stop")
        yield mhz, float(level) + 10


def pyvisa(count):
    with Path("bare.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        for row in readings(count):
            writer.writerow(row)
            file.flush()
    return Path("bare.csv").read_bytes().count(b"\n")


def openhtf(count):
    import openhtf as htf
    from openhtf.output.callbacks import json_factory

    @htf.measures(htf.Measurement("power").with_dimensions("point", "mhz"))
    def sweep(test):
        for point, (mhz, dbm) in enumerate(readings(count)):
            test.measurements.power[point, mhz] = dbm

    test = htf.Test(sweep)
    test.add_output_callbacks(json_factory.OutputToJSON("htf.json"))
    test.execute(test_start=lambda: "unit")
    return len(json.loads(Path("htf.json").read_bytes())["phases"][-1]["measurements"]["power"]["measured_value"])


def pymeasure(count):
    from pymeasure.experiment import Procedure, Results, Worker

    class Sweep(Procedure):
        DATA_COLUMNS = ("mhz", "dbm")

        def execute(self):
            for mhz, dbm in readings(count):
                self.emit("results", {"mhz": mhz, "dbm": dbm})

    Path("measure.csv").unlink(missing_ok=True)
    worker = Worker(Results(Sweep(), "measure.csv"))
    worker.start()
    worker.join(timeout=600)
    return Path("measure.csv").read_bytes().count(b"\n24")


def qcodes(count):
    import qcodes as qc
    from qcodes.dataset import Measurement, initialise_or_create_database_at, load_or_create_experiment

    qc.config.telemetry.enabled = False
    Path("q.db").unlink(missing_ok=True)
    initialise_or_create_database_at("q.db")
    measurement = Measurement(load_or_create_experiment("sweep", "unit"))
    measurement.register_custom_parameter("mhz").register_custom_parameter("dbm", setpoints=("mhz",))
    with measurement.run() as saver:
        for mhz, dbm in readings(count):
            saver.add_result(("mhz", mhz), ("dbm", dbm))
    return saver.dataset.number_of_results


if __name__ == "__main__":
    peer, wanted, CHANNELS, SETTLE_S, METER, DUT = sys.argv[1:]
    del sys.argv[1:]  # OpenHTF reads the command line
    assert {work.__name__: work for work in (pyvisa, openhtf, pymeasure, qcodes)}[peer](int(wanted)) == int(wanted)
