"""The reports that other programs read: CSV, Excel and JUnit XML."""

import csv
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest

import labrig
from tests.reports import sources
from tests.support import codes, device, judged

SOURCES = [
    sources.hot_unit,
    sources.assumed_duty,
    sources.unfinished_run,
    sources.partial_sweep,
    sources.overridden_declaration,
    sources.unmeasured_channel,
    sources.simultaneous_group,
    sources.misfiled_table,
    sources.hostile_names,
]


def point_statuses(document):
    return [
        (point["radio"], point["mode"], point["frequency_mhz"], point["status"], point["tune_up"]["status"])
        for point in document["points"]
    ]


def mode_statuses(document):
    return [
        (mode["status"], [(limit["rule"], limit["status"]) for limit in mode["limits"]]) for mode in document["modes"]
    ]


def problem_codes(document):
    return {*codes(document, "error"), *codes(document, "warning")}


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
@pytest.mark.parametrize("source", SOURCES)
def test_a_spreadsheet_reads_back_to_the_same_verdicts(source, name):
    written = labrig.report(source(), name).to_dict()
    read_back = judged(name)
    assert read_back["verdict"] == written["verdict"]
    assert read_back["simulated"] == written["simulated"]
    assert point_statuses(read_back) == point_statuses(written)
    assert mode_statuses(read_back) == mode_statuses(written)
    assert problem_codes(read_back) == problem_codes(written)


def test_a_row_deleted_from_an_export_is_missed():
    labrig.report(labrig.sweep(device(), "sim"), "out.csv")
    sources.cut_short("out.csv", -1)
    assert codes(judged("out.csv"), "error") == ["rows-missing"]


def test_in_excel_a_name_is_never_a_formula_and_a_number_is_a_number():
    labrig.report(sources.hostile_names(), "out.xlsx")
    sheet = openpyxl.load_workbook("out.xlsx")["Points"]
    assert sheet["B5"].value == "=1+1"
    assert sheet["B5"].data_type == "s"
    assert sheet["D5"].value == 2402


def test_in_csv_a_name_is_never_a_formula():
    labrig.report(sources.hostile_names(), "out.csv")
    with Path("out.csv").open(encoding="utf-8-sig") as file:
        radio_name, mode_name, *_ = list(csv.reader(file))[4]
    assert radio_name == "'-R1"
    assert mode_name == "'=1+1"


def test_in_junit_a_name_is_never_markup():
    labrig.report(sources.hostile_names(), "out.xml")
    assert sources.HOSTILE_NAMES[0] in ElementTree.parse("out.xml").find(".//testcase").get("name")


@pytest.mark.parametrize(
    ("source", "failures", "errors"),
    [
        (sources.hot_unit, 5, 0),
        (sources.unfinished_run, 0, 2),
        (sources.partial_sweep, 0, 0),
        (sources.misfiled_table, 1, 0),
    ],
)
def test_junit_tells_a_failed_limit_from_a_missing_reading(source, failures, errors):
    result = labrig.report(source(), "out.xml")
    suite = ElementTree.parse("out.xml").find("testsuite")
    assert len(suite.findall("*/failure")) == failures
    assert len(suite.findall("*/error")) == errors
    assert suite.get("failures") == str(failures)
    assert ("simulated" in suite.get("name")) == result.simulated
