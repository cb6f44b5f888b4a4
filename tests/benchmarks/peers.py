"""The least that each peer can do for N points: set a frequency, read a power, store it. python peers.py PEER N"""

import csv
import json
import sys
from pathlib import Path

ADDRESS = "TCPIP0::localhost::inst0::INSTR"
LIBRARY = f"{Path(__file__).parents[2] / 'sim' / 'keysight-p-series.yaml'}@sim"
ENDS = {"read_termination": "\n", "write_termination": "\n"}


def frequencies(count):
    return [2_402_000_000 + 1_000_000 * (point % 79) for point in range(count)]


def open_meter():
    import pyvisa

    return pyvisa.ResourceManager(LIBRARY).open_resource(ADDRESS, **ENDS)


def read(meter, hertz):
    meter.write(f":SENS1:FREQ {hertz}")
    return float(meter.query(":READ1?"))


def pyvisa(count):
    meter = open_meter()
    with Path("bare.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        for hertz in frequencies(count):
            writer.writerow([hertz, read(meter, hertz)])
            file.flush()
    return Path("bare.csv").read_bytes().count(b"\n")


def openhtf(count):
    import openhtf as htf
    from openhtf.output.callbacks import json_factory

    @htf.measures(htf.Measurement("power").with_dimensions("point", "hertz"))
    def sweep(test):
        meter = open_meter()
        for point, hertz in enumerate(frequencies(count)):
            test.measurements.power[point, hertz] = read(meter, hertz)

    test = htf.Test(sweep)
    test.add_output_callbacks(json_factory.OutputToJSON("htf.json"))
    test.execute(test_start=lambda: "unit")
    return len(json.loads(Path("htf.json").read_bytes())["phases"][-1]["measurements"]["power"]["measured_value"])


def pymeasure(count):
    from pymeasure.experiment import Procedure, Results, Worker
    from pymeasure.instruments import Instrument

    class Meter(Instrument):
        frequency = Instrument.setting(":SENS1:FREQ %d", "Set the frequency.")
        power = Instrument.measurement(":READ1?", "Get the power.")

    class Sweep(Procedure):
        DATA_COLUMNS = ("hertz", "dbm")

        def execute(self):
            meter = Meter(ADDRESS, "meter", includeSCPI=False, visa_library=LIBRARY, **ENDS)
            for hertz in frequencies(count):
                meter.frequency = hertz
                self.emit("results", {"hertz": hertz, "dbm": meter.power})

    Path("measure.csv").unlink(missing_ok=True)
    worker = Worker(Results(Sweep(), "measure.csv"))
    worker.start()
    worker.join(timeout=600)
    return Path("measure.csv").read_bytes().count(b"\n24")


def qcodes(count):
    import qcodes as qc
    from qcodes.dataset import Measurement, initialise_or_create_database_at, load_or_create_experiment
    from qcodes.instrument import VisaInstrument

    qc.config.telemetry.enabled = False
    meter = VisaInstrument("meter", ADDRESS, visalib=LIBRARY, terminator="\n", device_clear=False)
    frequency = meter.add_parameter("frequency", set_cmd=":SENS1:FREQ {}")
    power = meter.add_parameter("power", get_cmd=":READ1?", get_parser=float)
    Path("q.db").unlink(missing_ok=True)
    initialise_or_create_database_at("q.db")
    measurement = Measurement(load_or_create_experiment("sweep", "unit"))
    measurement.register_parameter(frequency).register_parameter(power, setpoints=(frequency,))
    with measurement.run() as saver:
        for hertz in frequencies(count):
            frequency(hertz)
            saver.add_result((frequency, hertz), (power, power()))
    return saver.dataset.number_of_results


if __name__ == "__main__":
    peer, wanted = sys.argv[1], int(sys.argv[2])
    del sys.argv[1:]  # OpenHTF reads the command line
    assert {work.__name__: work for work in (pyvisa, openhtf, pymeasure, qcodes)}[peer](wanted) == wanted
