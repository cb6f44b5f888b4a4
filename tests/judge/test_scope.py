"""Every verdict says what it covers, and the default rule reaches as far as a device is used."""

import json
from pathlib import Path

import pytest

import labrig
from labrig.ui import shown
from tests.judge.declared import check, declare, margin_db, mode, outcome, radio
from tests.support import cli, judged


def topics(document, side):
    found = {}
    for topic in document["scope"][side]:
        found[topic["code"]] = f"{found.get(topic['code'], '')} {topic['message']}".strip()
    return found


def too_strong_a_client():
    return radio(mode("HE20", 5180, 28), gain_dbi=3)


def test_a_default_says_that_it_was_one_and_that_output_power_was_not_judged():
    document = check(None, too_strong_a_client(), separation="150 mm")
    assert outcome(document) == "clean"
    assert "by default" in topics(document, "judged")["exposure"]
    assert "output-power" not in topics(document, "judged")
    assert "in any market" in topics(document, "not_judged")["output-power"]
    assert "Canada and the EU" in topics(document, "not_judged")["exposure"]


def test_a_chosen_rule_is_no_default():
    path = declare(None, too_strong_a_client(), separation="150 mm")
    assert "default" not in topics(judged(path, rules=["kdb447498-v06"]), "judged")["exposure"]


def test_band_edges_are_never_said_to_be_judged():
    document = check("fcc-15.247", radio(mode("HT20", (2412, 2472), 27), gain_dbi=3))
    assert "above channel 11" in topics(document, "not_judged")["band-edge"]
    assert "density" in topics(document, "not_judged")
    assert "in any market" in topics(document, "not_judged")["exposure"]


@pytest.mark.parametrize("command", ["check", "limits"])
def test_the_terminal_shows_the_scope(command):
    printed = cli(command, declare(None, too_strong_a_client(), separation="150 mm")).stdout
    assert "Not judged:" in printed
    assert "by default" in " ".join(printed.split())


@pytest.mark.parametrize("report", ["exhibit.html", "junit.xml"])
def test_reports_show_the_scope(report):
    labrig.report(declare(None, too_strong_a_client(), separation="150 mm"), report)
    assert "output power and which channels are allowed" in Path(report).read_text(encoding="utf-8")


def test_the_page_shows_the_scope():
    result = labrig.evaluate(declare(None, too_strong_a_client(), separation="150 mm"))
    assert "Not judged:" in json.dumps(shown.verdict(result))


def test_a_run_and_its_export_remember_that_the_rule_was_a_default():
    path = declare(None, radio(mode("802.11b", 2412, 19), gain_dbi=3))
    labrig.sweep(path, "sim", output="run.jsonl")
    labrig.report("run.jsonl", "run.csv")
    for stored in ("run.jsonl", "run.csv"):
        assert "by default" in topics(judged(stored), "judged")["exposure"]


def test_the_default_judges_a_router_by_its_power_density():
    document = check(None, radio(mode("802.11b", 2412, 19), gain_dbi=3))
    assert outcome(document) == "clean"
    assert document["modes"][0]["regimes"][0]["rule"] == "fcc-mpe"


def test_a_portable_device_keeps_one_entry_in_limits():
    document = check(None, radio(mode("802.11b", 2412, 6), gain_dbi=3), separation="5 mm")
    assert [limit["rule"] for limit in document["modes"][0]["limits"]] == ["kdb447498-v06"]


def strong_portable(gain_dbi, tune_up_dbm=29):
    return radio(mode("802.11b", 2412, tune_up_dbm), gain_dbi=gain_dbi)


def test_the_default_makes_the_check_at_200_mm():
    # 39 dBm of EIRP gives 1.58 mW/cm² there.
    document = check(None, strong_portable(10), separation="150 mm")
    assert outcome(document) == "fail"
    assert margin_db(document) == -1.99


def test_v06_alone_names_a_failure_at_200_mm_as_an_assumption():
    assert outcome(check("kdb447498-v06", strong_portable(10), separation="150 mm")) == "farther-not-judged"


@pytest.mark.parametrize("rules", [None, "kdb447498-v06", ["kdb447498-v06", "fcc-mpe"]])
@pytest.mark.parametrize(("tune_up_dbm", "expected"), [(29, "gain-undeclared"), (20, "clean")])
def test_a_missing_gain_is_an_assumption_where_it_could_decide(rules, tune_up_dbm, expected):
    document = check(rules, strong_portable(None, tune_up_dbm), separation="150 mm")
    assert outcome(document) == expected
    assert "farther-away" in topics(document, "not_judged")


def test_limits_exits_as_check_does_without_a_gain():
    path = declare(["kdb447498-v06", "fcc-mpe"], strong_portable(None), separation="150 mm")
    assert cli("limits", path).returncode == 0
    assert cli("limits", path, "--strict").returncode == cli("check", path, "--strict").returncode


def test_limits_under_the_default_offers_no_power_that_fails_at_200_mm():
    path = declare(None, strong_portable(10, 20), separation="150 mm")
    [room] = json.loads(cli("limits", path, "--json").stdout)["modes"][0]["regimes"]
    assert room["max_power_dbm"] == 27.01
    assert room["headroom_db"] == 7.01


def test_a_rule_that_reaches_nothing_is_not_said_to_have_judged():
    document = check(["fcc-mpe", "fcc-15.407"], radio(mode("802.11b", 2412, 19)))
    assert "output-power" not in topics(document, "judged")
    assert "no chosen rule reaches" in topics(document, "not_judged")["output-power"]


def test_limits_offers_no_power_that_a_rule_fails_although_it_cannot_clear_it():
    path = declare(["fcc-mpe", "fcc-15.247"], radio(mode("HE20", 5745, 19)))
    [offered] = json.loads(cli("limits", path, "--json").stdout)["modes"]
    assert offered["binding"] == "fcc-15.247"
    assert offered["regimes"][1]["max_power_dbm"] == 30
