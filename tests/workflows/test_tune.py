"""`tune` finds each setting, and never keys one that could do harm. All benches here are simulated."""

import csv
import math
import re
import shlex
import shutil
from itertools import pairwise
from pathlib import Path

import pytest

import labrig
from labrig import InputError
from labrig.virtual.firmware import ConsoleFirmware, DtmFirmware, EspressifFirmware, HciFirmware, Nrf70Firmware
from tests.support import CONSOLE, ROOT, cli, codes, device, judged, loopback, mimo, radio, said, served, wifi

POWER = 'adjust = { setting = "power", weakest = 0, strongest = 24, step = 1 }'
SETTING = CONSOLE.replace('start = ["', 'start = ["set {power}", "')
OUT = Path("settings.csv")


def rows():
    """Return the rows of the table that tune wrote."""
    return list(csv.DictReader(OUT.read_text("utf-8-sig").splitlines()))


def hottest_try_db(record):
    """Return how far the strongest try lay above its tune-up maximum."""
    excesses_db = []
    for slot, tries in record.tries.items():
        excesses_db += [reading.power_dbm - record.points[slot].tune_up.max_dbm for reading in tries]
    return max(excesses_db)


def test_the_manuals_five_commands():
    shutil.copy(ROOT / "configs" / "untuned-module.toml", "device.toml")
    story = re.search(r"```sh\n(.*?)```", (ROOT / "docs" / "closing-the-loop.md").read_text("utf-8"), re.S)[1]
    exits = []
    with served(Path("device.toml"), "sensors"):
        for line in story.splitlines():
            done = cli(*shlex.split(line, comments=True)[1:], stdin="\n\n\n")
            exits.append(done.returncode)
            for printed in re.findall(r"loss = .*", done.stdout):
                text = Path("bench.toml").read_text("utf-8")
                Path("bench.toml").write_text(text.replace('loss = "10 dB"', printed), "utf-8")
    assert exits == [0, 1, 0, 0, 0]
    assert codes(judged("before.jsonl"), "error").count("over-tune-up") == 6
    assert [str(point["setting"]) for point in judged("after.jsonl")["points"]] == [row["setting"] for row in rows()]
    assert Path("exhibit.pdf").read_bytes().startswith(b"%PDF")


ESP = 'settings = { rate = "0x0", ht40 = 0 }\nadjust = { setting = "attenuation", weakest = 56, strongest = 0 }'
NRF = 'settings = { tput_mode = 0, rate = 12, mcs = -1 }\ntest_duty = "50 %"\n' + POWER.replace("power", "tx_power")
BLE = 'adjust = { setting = "power", steps = [-8, -4, -2, 0, 1, 2, 3, 4, 5, 6, 7, 8] }'


@pytest.mark.parametrize(
    ("declared", "firmware", "keys"),
    [
        (radio(extra=BLE), HciFirmware, 'control = "hci"'),
        (radio(extra=BLE), DtmFirmware, 'control = "dtm"'),
        (wifi(extra=f'{POWER}\ntest_burst = "1 ms"'), ConsoleFirmware, SETTING),
        (wifi(extra=ESP), EspressifFirmware, 'recipe = "espressif-cert-test"'),
        (wifi(extra=NRF), Nrf70Firmware, 'recipe = "nrf70"'),
    ],
    ids=["hci", "dtm", "console", "espressif", "nrf70"],
)
def test_each_control_is_tuned_and_a_sweep_verifies_it(declared, firmware, keys):
    with loopback(device(declared)) as bench:
        bench.add_dut(bench.dut.device.modes[0].kind, firmware, keys)
        tuned = labrig.tune(bench.device_path, bench.file(), OUT)
        verified = judged(bench.sweep(settings=OUT))
    assert judged(tuned)["verdict"] == "pass"
    assert verified["verdict"] == "pass"
    assert hottest_try_db(tuned) <= 0
    assert bench.dut.on == {}
    targets_dbm = [float(row["target_dbm"]) for row in rows()]
    assert [point["power_dbm"] for point in verified["points"]] == pytest.approx(targets_dbm, abs=0.55)
    tries_by_slot = labrig.load("settings.jsonl").tries
    counts = [len(tries_by_slot[slot]) for slot in sorted(tries_by_slot)]
    assert [point["tries"] for point in judged("settings.jsonl")["points"]] == counts


@pytest.mark.parametrize("ports", ["sensors", "minicircuits"])
@pytest.mark.parametrize(("combine", "points"), [("cdd", 3), ("alone", 6)])
def test_antennas_share_a_setting_only_if_they_transmit_together(ports, combine, points):
    declared = device(mimo(combine=combine, extra=POWER), separation="25 mm")
    with served(declared, ports):
        document = judged(labrig.tune(declared, "bench.toml", OUT))
        verified = judged(labrig.sweep(declared, "bench.toml", settings=OUT))
    assert document["verdict"] == "pass"
    assert verified["verdict"] == "pass"
    assert len(document["points"]) == points
    assert len(rows()) == 6


def test_the_target_the_channels_and_a_mode_without_adjust():
    declared = device(wifi(tune_up="5±3 dBm", extra=POWER), radio(), top="simultaneous = []")
    document = judged(labrig.tune(declared, "sim", OUT, target="3 dBm", channels="all"))
    assert [point["power_dbm"] for point in document["points"][:11]] == [pytest.approx(3, abs=0.3)] * 11
    assert document["verdict"] == "pass"
    assert document["points"][-1]["setting"] is None
    assert len(labrig.sweep(declared, "sim", settings=OUT).points) == 51


def test_it_stays_inside_a_rule_and_names_what_is_out_of_reach():
    # v06 allows 9.77 dBm at 5 mm.
    record = labrig.tune(device(wifi(tune_up="11±2 dBm", extra=POWER)), "sim", OUT)
    document = judged(record)
    assert max(reading.power_dbm for tries in record.tries.values() for reading in tries) <= 9.78
    assert min(point["power_dbm"] for point in document["points"]) > 9
    assert "11 dBm is out of reach" in said(document, "target-out-of-reach")


def test_a_weak_channel_does_not_make_the_next_one_start_hot():
    with loopback(device(wifi(tune_up="14±1 dBm", extra=POWER), separation="25 mm")) as bench:
        bench.add_dut("wifi", ConsoleFirmware, SETTING)
        bench.dut.true_dbm = lambda point: float(point.mode.settings["power"]) - 6 * (point.frequency_mhz == 2442)
        record = labrig.tune(bench.device_path, bench.file(), OUT, channels="all")
    assert hottest_try_db(record) <= 0


def test_no_step_is_tried_that_could_harm_the_sensor():
    # The sensor takes 20 dBm behind 10 dB of loss, and one step of an unknown chip may give over 5 dB.
    coarse = 'adjust = { setting = "power", steps = [0, 1] }'
    with loopback(device(wifi(tune_up="26±1 dBm", extra=coarse), separation="20 cm")) as bench:
        port = bench.add_dut("wifi", ConsoleFirmware, SETTING)
        bench.dut.true_dbm = lambda point: 25.2 + float(point.mode.settings["power"])
        labrig.tune(bench.device_path, bench.file(), OUT)
    assert {message.strip() for message in port.heard if message.startswith(b"set")} == {b"set 0"}


def test_a_clamp_is_named_and_a_void_reading_ends_the_search():
    def clamped_and_dead_on_channel_11(point):
        if point.frequency_mhz == 2462:
            return -70
        return min(float(point.mode.settings["power"]), 12)

    with loopback(device(wifi(tune_up="15±1 dBm", extra=POWER), separation="25 mm")) as bench:
        port = bench.add_dut("wifi", ConsoleFirmware, SETTING)
        bench.dut.true_dbm = clamped_and_dead_on_channel_11
        document = judged(labrig.tune(bench.device_path, bench.file(), OUT))
    assert "gives 12.00 dBm" in said(judged("settings.jsonl"), "target-out-of-reach")
    assert document["verdict"] == "incomplete"
    assert document["points"][2]["tries"] == 1
    assert rows()[2]["setting"] == ""
    settings_sent = {before for before, message in pairwise(port.heard) if message.startswith(b"tx 2462")}
    assert len(settings_sent) == 1


@pytest.mark.parametrize(
    "curve",
    [
        lambda setting, _: max(setting, 8),  # The firmware has a floor.
        lambda setting, _: 10 * math.log10(10 ** (setting / 10) + 4),  # The amplifier leaks.
        lambda setting, mhz: setting - 6 * (mhz != 2437),  # The band's edges are backed off.
    ],
)
def test_no_try_is_hot_on_a_curve_that_misleads(curve):
    with loopback(device(wifi(tune_up="14±1 dBm", extra=POWER), separation="25 mm")) as bench:
        bench.add_dut("wifi", ConsoleFirmware, SETTING)
        bench.dut.true_dbm = lambda point: curve(float(point.mode.settings["power"]), point.frequency_mhz)
        record = labrig.tune(bench.device_path, bench.file(), OUT)
    assert [reading.power_dbm for reading in record.readings] == pytest.approx([14] * 3, abs=0.5)
    assert hottest_try_db(record) <= 0


@pytest.mark.parametrize(
    ("declared", "firmware", "keys"),
    [
        (wifi(extra=POWER), ConsoleFirmware, CONSOLE),
        (radio(extra=BLE.replace("power", "gain")), HciFirmware, 'control = "hci"'),
    ],
)
def test_a_setting_that_would_never_be_sent_is_refused(declared, firmware, keys):
    with loopback(device(declared)) as bench:
        port = bench.add_dut(bench.dut.device.modes[0].kind, firmware, keys)
        with pytest.raises(InputError, match="nothing sends"):
            labrig.tune(bench.device_path, bench.file(), OUT)
    assert port.heard == []


def test_resuming_a_finished_search_leaves_its_table_alone():
    declared = device(wifi(extra=POWER))
    labrig.tune(declared, "sim", OUT)
    OUT.write_text("edited", "utf-8")
    labrig.tune(declared, "sim", OUT, resume=True)
    assert OUT.read_text("utf-8") == "edited"


def test_a_search_resumes_from_its_last_try():
    declared = device(wifi(extra=POWER))
    uninterrupted = judged(labrig.tune(declared, "sim", OUT))["points"]
    lines = Path("settings.jsonl").read_bytes().splitlines(keepends=True)
    Path("settings.jsonl").write_bytes(b"".join(lines[:3]) + lines[3][:50])
    assert judged("settings.jsonl")["verdict"] == "incomplete"
    with pytest.raises(InputError, match="it exists"):
        labrig.tune(declared, "sim", OUT)
    with pytest.raises(InputError, match="another command"):
        labrig.sweep(declared, "sim", output="settings.jsonl", resume=True)
    assert judged(labrig.tune(declared, "sim", OUT, resume=True))["points"] == uninterrupted


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda text: text.replace("802.11g", "802.11x"), "has no mode"),
        (lambda text: re.sub(r"power,\d+", "power,99", text), "lies outside"),
        (lambda text: re.sub(r"power,\d+", "power,x", text), "not a number"),
        (lambda text: text.rpartition("Wi-Fi")[0], "no setting for Wi-Fi 802.11g at 2462"),
        (lambda text: text.replace("setting", "x"), "lacks the headings"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(edit, cause):
    declared = device(wifi(extra=POWER))
    labrig.tune(declared, "sim", OUT)
    OUT.write_text(edit(OUT.read_text("utf-8")), "utf-8")
    with pytest.raises(InputError, match=f"settings.csv.*{cause}"):
        labrig.sweep(declared, "sim", settings=OUT)


@pytest.mark.parametrize(
    ("adjust", "cause"),
    [
        ("", "no mode says"),
        (POWER.replace("24", "0"), "two or more"),
        (POWER.replace("= 1 ", '= "1 dB" '), "Write a number"),
    ],
)
def test_a_bad_adjust_is_named(adjust, cause):
    with pytest.raises(InputError, match=cause):
        labrig.tune(device(wifi(extra=adjust)), "sim", OUT)


def tuned(curve, tune_up="20±1 dBm", span="2412-2462 MHz", adjust=POWER, **options):
    """Tune a unit behind 10 dB. Return the result, and each keying's frequency and setting.

    `curve` gives the power in dBm for a setting and a frequency in MHz.
    """
    keyed = []

    def true_dbm(point):
        setting = float(point.mode.settings["power"])
        keyed.append((point.frequency_mhz, setting))
        return curve(setting, point.frequency_mhz)

    with loopback(device(wifi(span, tune_up, extra=f'{adjust}\ntest_duty = "100 %"'), separation="190 mm")) as bench:
        bench.add_dut("wifi", ConsoleFirmware, SETTING)
        bench.dut.true_dbm = true_dbm
        return judged(labrig.tune(bench.device_path, bench.file(), OUT, **options)), keyed


@pytest.mark.parametrize("jump_db", [9, 20], ids=["far over", "an overload"])
def test_no_channel_is_keyed_at_or_above_a_setting_that_did_harm(jump_db):
    document, keyed = tuned(lambda setting, _: setting if setting < 15 else setting + jump_db)
    harmful = [setting for _, setting in keyed if setting >= 15]
    assert all(later < earlier for earlier, later in pairwise(harmful))
    if jump_db == 20:
        assert len(harmful) == 1
    assert "Nothing stronger was tried" in said(document, "target-out-of-reach")
    assert document["verdict"] == "fail"


def test_a_second_visit_does_not_key_a_setting_that_has_overloaded_on_another_channel():
    _, keyed = tuned(lambda setting, mhz: setting + 20 * (mhz == 2462 and setting > 10))
    overloaded = next(place for place, (mhz, setting) in enumerate(keyed) if mhz == 2462 and setting > 10)
    assert max(setting for _, setting in keyed[overloaded + 1 :]) < keyed[overloaded][1]


@pytest.mark.parametrize("jump_db", [3, 20], ids=["far over", "an overload"])
def test_a_setting_that_does_harm_on_its_second_visit_is_not_keyed_again(jump_db):
    _, calm = tuned(lambda setting, _: setting)
    Path("settings.jsonl").unlink()
    OUT.unlink()
    count = iter(range(1, 1000))
    _, keyed = tuned(lambda setting, _: setting + jump_db * (next(count) >= len(calm)))
    assert keyed == calm


def test_a_resumed_search_remembers_an_overload():
    def curve(setting, _):
        return setting if setting < 15 else setting + 20

    tuned(curve)
    lines = Path("settings.jsonl").read_bytes().splitlines(keepends=True)
    overloaded = next(number for number, line in enumerate(lines) if b'"overloaded"' in line)
    Path("settings.jsonl").write_bytes(b"".join(lines[: overloaded + 1]))
    _, keyed = tuned(curve, resume=True)
    assert max(setting for _, setting in keyed) < 15


def test_a_weakest_setting_that_overloads_is_keyed_once():
    document, keyed = tuned(lambda *_: 35)
    assert len(keyed) == 1
    assert document["verdict"] == "incomplete"


@pytest.mark.parametrize("power_dbm", [19.6, 20.0, 20.4])
def test_a_setting_that_does_nothing_is_named(power_dbm):
    document, _ = tuned(lambda *_: power_dbm, span="2437 MHz")
    assert "setting-has-no-effect" in codes(document, "warning")


def test_a_curve_that_falls_is_named():
    document, _ = tuned(lambda setting, _: setting if setting < 12 else setting - 9, span="2437 MHz")
    assert "curve-not-monotonic" in codes(document, "warning")


def test_a_plain_curve_gets_none_of_these_warnings():
    document, _ = tuned(lambda setting, _: setting)
    assert codes(document, "warning") == ["simulated"]


def test_a_target_outside_the_range_is_named():
    document, _ = tuned(lambda setting, _: setting, span="2437 MHz", target="25 dBm")
    assert "became 21 dBm" in said(document, "target-clipped")


def test_no_step_is_taken_that_could_pass_the_inputs_limit():
    # The meter takes 20 dBm, so 30 at the DUT. From 23.5 dBm, a step of 5 dB on a curve that steepens could pass that.
    adjust = 'adjust = { setting = "power", steps = [0, 1, 2, 3] }'
    _, keyed = tuned(lambda setting, _: 13.5 + 5 * setting, "24 to 27 dBm", "2437 MHz", adjust, target="27 dBm")
    assert max(setting for _, setting in keyed) == 2


def test_a_channel_starts_from_the_weakest_setting_that_a_neighbour_suggests():
    # The channels beside the middle are backed off, and the outer ones are not.
    _, keyed = tuned(lambda setting, mhz: setting - 3 * (mhz in (2432, 2442)), channels="all")
    assert max(setting for mhz, setting in keyed if mhz not in (2432, 2442)) <= 21


def test_a_table_for_another_setting_is_refused():
    labrig.tune(device(wifi(extra=POWER)), "sim", OUT)
    attenuated = device(wifi(extra='adjust = { setting = "attenuation", weakest = 60, strongest = 0 }'))
    with pytest.raises(InputError, match="made for the setting 'power'"):
        labrig.sweep(attenuated, "sim", settings=OUT)


def test_a_resume_writes_the_table_that_the_last_one_could_not():
    declared = device(wifi(extra=POWER))
    labrig.tune(declared, "sim", OUT)
    finished = OUT.read_bytes()
    OUT.write_bytes(re.sub(rb"(2462,,power,)\d+", rb"\1", finished))
    assert OUT.read_bytes() != finished
    labrig.tune(declared, "sim", OUT, resume=True)
    assert OUT.read_bytes() == finished
