import json
import subprocess
import sys
from pathlib import Path

import pytest

import labrig
from tests.support import EXAMPLE, HOT_UNIT, LABRIG, READINGS, ROOT, cli, device, loopback, radio, write


def test_demo_runs_in_an_empty_folder_and_names_its_files():
    done = cli("demo")
    written = [Path(line.removeprefix("Wrote ")) for line in done.stdout.splitlines() if line.startswith("Wrote ")]
    assert done.returncode == 0
    assert [path.suffix for path in written if path.exists()] == [".jsonl", ".html"]
    assert done.stdout.splitlines()[-1].startswith("Verdict: PASS (simulated")


def test_a_failure_reads_well_at_80_columns_on_a_cp1252_console():
    rules = [word for rule in ("kdb447498-v06", "fcc-1.1307", "fcc-mpe", "rss102-i6") for word in ("--rule", rule)]
    done = cli("replay", HOT_UNIT, "--device", EXAMPLE, *rules, env={"PYTHONIOENCODING": "cp1252"})
    lines = done.stdout.splitlines()
    assert done.returncode == 1
    assert max(map(len, lines)) <= 80
    assert "\x1b" not in done.stdout
    assert "  pi/4-DQPSK" in done.stdout
    assert any("GFSK" in line and "-0.95" in line and "OVER" in line for line in lines)
    assert lines[-1].startswith("Verdict: FAIL (simulated, replay")


def test_json_has_the_contracts_shape():
    done = cli("replay", READINGS, "--device", EXAMPLE, "--json")
    document = json.loads(done.stdout)
    point = document["points"][4]
    limit = document["points"][4]["limits"][0]
    assert done.returncode == 0
    assert document["format"] == 1
    assert document["verdict"] == "pass"
    assert document["simulated"] is False
    expected = {
        "radio": "2.4G Wi-Fi",
        "mode": "802.11b",
        "channel": 1,
        "frequency_mhz": 2412,
        "detector": "average",
        "power_dbm": 5.9,
    }
    assert point.items() >= expected.items()
    assert point["tune_up"] == {"min_dbm": 4, "max_dbm": 6, "margin_db": pytest.approx(0.1), "status": "within"}
    assert (
        limit.items() >= {"rule": "kdb447498-v06", "rounded": 1.2, "limit": 3.0, "unit": "", "status": "pass"}.items()
    )
    assert [limit[key] for key in ("power_mw", "value", "threshold_mw")] == pytest.approx(
        [3.981, 1.2366, 9.658], abs=5e-4
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["check", "gone.csv"], "gone.csv: there is no such file"),
        (["check", "."], "folder"),
        (["check", EXAMPLE, "--separation", "5"], "--separation: '5' has no unit"),
        (["check", EXAMPLE, "--rule", "fcc"], "--rule: there is no rule"),
        (["sweep", EXAMPLE, "--bench", EXAMPLE], "this is a device file"),
        (["sweep", EXAMPLE, "--bench", "sim", "--resume"], "-o"),
        (["replay", EXAMPLE], "no readings"),
        (["limits"], "needs a device file"),
        (["compare", READINGS], "two or more"),
    ],
)
def test_bad_input_is_one_message_and_exit_2(arguments, cause):
    done = cli(*arguments)
    assert done.returncode == 2
    assert done.stdout == ""
    assert len(done.stderr.splitlines()) == 1
    assert cause in done.stderr


def test_init_overwrites_nothing():
    Path("new").mkdir()
    write("new/bench.toml", "mine")
    assert cli("init", "new").returncode == 0
    assert cli("init", "new").returncode == 2
    assert Path("new/bench.toml").read_text("utf-8") == "mine"
    assert len(json.loads(cli("plan", "new/device.toml", "--json").stdout)["points"]) == 9


def test_explain_prints_the_working():
    assert (
        "Pth = 3060 mW x (5 mm / 200 mm)^1.9048 = 2.7172 mW"
        in cli("check", device(), "--rule", "fcc-1.1307", "--explain").stdout
    )


def test_limits():
    done = cli("limits", device(), "--rule", "kdb447498-v06", "--rule", "fcc-1.1307", "--json")
    mode = json.loads(done.stdout)["modes"][0]
    assert [(room["max_power_dbm"], room["min_separation_mm"]) for room in mode["limits"]] == [(9.77, 0), (4.34, 9)]
    assert mode["binding"] == "fcc-1.1307"
    assert done.returncode == 1
    assert ["2450", "10", "19", "29", "38", "48"] in [
        line.split()[:6] for line in cli("limits", "--table").stdout.splitlines()
    ]
    assert "Unconfirmed" in cli("limits", "--table", "--rule", "rss102-i6").stdout


def test_report_and_compare_exit_as_check_would():
    assert cli("report", HOT_UNIT, "-o", "hot.xml").returncode == 1
    done = cli("compare", READINGS, HOT_UNIT, "-o", "both.html")
    assert done.returncode == 1
    assert "+1.42" in done.stdout
    assert max(map(len, done.stdout.splitlines())) <= 80
    assert "SIMULATED" in Path("both.html").read_text("utf-8")


def test_doctor_reports_each_instrument_and_zeroes_only_on_request():
    with loopback(device()) as bench:
        bench.instrument.respond(b"NONSENSE\n")
        done = cli("doctor", bench.file())
        assert done.returncode == 0
        assert not any(b"ZERO" in message for message in bench.meter.heard)
        assert all(
            word in done.stdout
            for word in ("pyvisa_py", "N1912A", "keysight-p-series", "-113", "Unverified", "Loss: 10 dB")
        )
        assert cli("doctor", bench.file(), "--zero").returncode == 0
        assert any(b"ZERO" in message for message in bench.meter.heard)
    gone = cli("doctor", "bench.toml")
    assert gone.returncode == 3
    assert "Check the address" in " ".join(gone.stdout.split())
    unstarted = cli("sweep", "device.toml", "--bench", "bench.toml", "--json")
    assert unstarted.returncode == 3
    assert json.loads(unstarted.stdout)["verdict"] == "incomplete"


def test_sim_serve_writes_a_bench_that_sweeps():
    declared = device(radio(own='detector = "average"'), radio("EDR", "bt-classic", mode="π/4-DQPSK"))
    command = [*LABRIG, "sim", "serve", "--ble", "hci", "--profile", "keysight-u2000", "--profile", "rs-fsv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        try:
            assert b"Wrote sim-bench.toml" in server.stdout.readline()
            document = labrig.evaluate(labrig.sweep(declared, "sim-bench.toml")).to_dict()
        finally:
            server.terminate()
    assert document["verdict"] == "pass"
    assert document["simulated"] is True
    assert [point["method"] for point in document["points"]] == ["meter-average"] * 3 + ["analyzer-peak"] * 3


def test_help_imports_nothing_heavy():
    heavy = {"numpy", "pint", "pyvisa", "matplotlib", "labrig.judge"}
    script = f"import sys, labrig.cli; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "[]\n"


def test_completion_is_on():
    words = {"_LABRIG_COMPLETE": "complete_bash", "COMP_WORDS": "labrig cal", "COMP_CWORD": "1"}
    assert cli(env=words).stdout.split() == ["calibrate"]


def test_a_sweep_shows_a_failure_when_it_happens():
    done = cli("sweep", ROOT / "configs" / "untuned-module.toml", "--bench", "sim")
    assert done.stderr.startswith("OVER: Wi-Fi 802.11b at 2412 MHz (channel 1): 1")


def test_read_keeps_a_table_that_was_corrected_by_hand():
    write("plain.csv", "corrected")
    done = cli("read", READINGS, "-o", "plain.csv")
    assert done.returncode == 2
    assert "your corrections" in done.stderr
    assert Path("plain.csv").read_text("utf-8") == "corrected"


def crashing(*arguments):
    """Run labrig with a fault planted in it."""
    script = "import labrig.files.device_file as f; f.read_toml = lambda _: 1 / 0; from labrig.cli import main; main()"
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)


def test_a_crash_is_no_verdict_and_says_how_to_get_its_traceback():
    done = crashing("check", EXAMPLE)
    assert done.returncode == 3
    assert "labrig --debug" in done.stderr
    assert "Traceback" not in done.stderr


def test_debug_shows_the_traceback_of_a_crash():
    done = crashing("--debug", "check", EXAMPLE)
    assert done.returncode == 3
    assert "Traceback" in done.stderr
    assert "device_file.py" in done.stderr
