"""Read the path loss from tables and Touchstone files."""

import pickle
from pathlib import Path

import pytest

from labrig import InputError
from labrig.files.loss_file import read_loss
from tests.support import reference_data, write


def loss(entry):
    return read_loss(entry, Path.cwd())


@pytest.mark.parametrize(
    "text",
    [
        "frequency_mhz,loss_db\n2400,1\n2500,2\n",
        "Cable 7\n\nFrequency (GHz);Loss (dB)\n2,5;2,0\n2,4;1,0\n",
        "Freq(Hz)\tS21 (dB)\n2.4e9\t-1\n2.5e9\t-2\n",
    ],
)
def test_a_table_is_interpolated_and_never_extended(text):
    cable = loss(write("cable.csv", text).name)
    assert [cable.at(mhz) for mhz in (2400, 2425, 2500)] == [1, 1.25, 2]
    for outside in (2399.9, 2500.1):
        with pytest.raises(InputError, match="covers 2400 to 2500 MHz"):
            cable.at(outside)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("frequency,loss_db\n2400,1\n", "frequency's unit"),
        ("frequency_mhz,loss_db\n", "no figures"),
        ("frequency_mhz,loss_db\n2400,-1\n", "A loss is positive"),
        ("frequency_mhz,loss_db\n2400,1\n2400,2\n", "twice"),
        ("frequency_mhz,loss_db\n2400,1,5\n", "3 cells under 2 headings"),
        ("frequency_mhz,loss_db\n2400,\n", "line 2: its figure is missing"),
        ("frequency_mhz,loss_db\n2400,nan\n", "line 2"),
    ],
)
def test_a_bad_table(text, cause):
    with pytest.raises(InputError, match=cause):
        loss(write("cable.csv", text).name)


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#NAME?", "#BEZUG!"])
def test_a_failed_formula_is_not_skipped_as_a_comment(error):
    write("cable.csv", f"frequency_mhz,loss_db\n2400,1\n{error},9\n2500,2\n")
    with pytest.raises(InputError, match="line 3: .* is not a valid frequency"):
        loss("cable.csv")


def test_a_row_that_is_commented_out_is_skipped():
    write("cable.csv", "frequency_mhz,loss_db\n2400,1\n#2450,9\n2500,2\n")
    assert loss("cable.csv").frequencies_mhz == (2400, 2500)


@pytest.mark.parametrize("text", ["MHz;Loss (dB)\n900;1\n2.400;2\n", "MHz\tLoss (dB)\n900\t1,125\n2.400\t2,125\n"])
def test_a_point_that_may_group_thousands_is_not_guessed(text):
    with pytest.raises(InputError, match="line 3: '2.400' is ambiguous"):
        loss(write("cable.csv", text).name)


@pytest.mark.parametrize(
    ("text", "frequency_mhz"),
    [
        ("MHz,Loss (dB)\n13.560,1.125\n", 13.56),
        ("MHz;Loss (dB)\n13.560;1.125\n14.5;1.2\n", 13.56),
        ("GHz;Loss (dB)\n2.400;1.125\n", 2400),
    ],
)
def test_a_point_that_can_only_be_the_decimal_mark(text, frequency_mhz):
    assert loss(write("cable.csv", text).name).at(frequency_mhz) == 1.125


def test_touchstone_takes_s21():
    write("pad.s2p", "! a pad\n# MHz S DB R 50\n2000 -30 0 -10 0 -40 0 -30 0\n3000 -30 0 -11 0 -40 0 -30 0\n", "utf-16")
    assert loss("pad.s2p").at(2500) == pytest.approx(10.5)


def test_a_touchstone_file_of_four_ports_is_refused():
    matrix_row = " 0.1 20" * 4 + "\n"
    write("coupler.s4p", "# MHz S MA R 50\n2400" + matrix_row * 4)
    with pytest.raises(InputError, match="4 ports"):
        loss("coupler.s4p")


def test_a_pickle_is_not_unpickled():
    class TouchesAFile:
        def __reduce__(self):
            return Path.touch, (Path("unpickled"),)

    Path("odd.s2p").write_bytes(pickle.dumps(TouchesAFile(), protocol=0))
    with pytest.raises(InputError):
        loss("odd.s2p")
    assert not Path("unpickled").exists()


# The next three tests read whole files as instruments saved them, so they need the reference data.


def test_a_measured_two_port():
    line = loss(str(reference_data("path-loss/microstrip_thru_100mm.s2p")))
    assert [line.at(mhz) for mhz in (2400, 2480, 5180)] == pytest.approx([0.711, 0.737, 1.621], abs=6e-4)


def test_a_measured_four_port_is_refused():
    with pytest.raises(InputError, match="4 ports"):
        loss(str(reference_data("path-loss/Agilent_E5071B.s4p")))


def test_a_measured_step_attenuator():
    attenuator = str(reference_data("path-loss/step_attenuator_rcdat.csv"))
    assert loss({"file": attenuator, "column": "30.000"}).at(5500) == 30.675
    with pytest.raises(InputError, match="which column"):
        loss(attenuator)
