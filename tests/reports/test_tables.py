"""The tables that the terminal, the page and the reports share."""

import pytest

import labrig
from labrig.reports.document import Banner, Row, Table
from labrig.reports.tables.overview import overview_tables
from labrig.ui import shown
from tests.reports.sources import hot_unit, simultaneous_group, text_of
from tests.support import table


def thirteen_modes():
    """Return a result in which only the last mode is over its tune-up."""
    rows = [f"BLE,M{number},2402,5,5±1,5" for number in range(12)]
    return labrig.evaluate(table(*rows, "BLE,Hot,2402,7,5±1,5"))


@pytest.mark.parametrize("source", [hot_unit, simultaneous_group])
def test_the_page_has_every_table_of_the_terminal(source):
    result = source()
    blocks = shown.verdict(result)["blocks"]
    on_the_page = [[row["cells"] for row in block["rows"]] for block in blocks if block["kind"] == "Table"]
    tables = list(overview_tables(result))
    assert len(tables) == 2
    for each in tables:
        assert [row.cells for row in each.rows] in on_the_page


def test_of_many_modes_the_worst_are_kept_and_the_table_says_so():
    tune_up, under_the_rule = overview_tables(thirteen_modes())
    for each in (tune_up, under_the_rule):
        assert each.rows[0].cells[0] == "Hot"
        assert each.notes[0] == "The worst 6 of 13 modes."


def test_every_mode_is_kept_on_request():
    tune_up, under_the_rule = overview_tables(thirteen_modes(), every=True)
    assert len(tune_up.rows) == 13
    assert len(under_the_rule.rows) == 13


@pytest.mark.parametrize("name", ["out.html", "out.docx"])
def test_a_report_shows_a_tables_groups_and_notes(name):
    labrig.report(thirteen_modes(), name)
    text = text_of(name)
    assert "The worst 6 of 13 modes." in text
    assert "\nBLE M0\n" in text


def test_on_paper_a_group_joins_its_rows_and_a_banner_joins_its_headings():
    rows = [Row(["GFSK", "2402"], group="BLE")]
    flat = Table("", ["Mode", "MHz"], "lr", rows, [Banner("worst point", 1, 1)]).flattened()
    assert flat.headings == ["Mode", "worst point: MHz"]
    assert flat.rows == [Row(["BLE GFSK", "2402"])]
