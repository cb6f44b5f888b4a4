"""Device and bench files are read however they were saved, and a mistake in one gets a useful message."""

import pytest

from labrig import InputError
from labrig.files.bench_file import read_bench
from labrig.files.device_file import read_device
from tests.support import ROOT, device, radio, wifi, write

METER = '[[instrument]]\naddress = "TCPIP0::127.0.0.1::5025::SOCKET"\n'
EXAMPLES = sorted(path.name for path in (ROOT / "configs").glob("*.toml"))


@pytest.mark.parametrize("name", [name for name in EXAMPLES if "bench" in name])
def test_every_example_of_a_bench_loads(name):
    bench = read_bench(ROOT / "configs" / name)
    assert bench.instruments[0].loss_db(2440) >= 10


@pytest.mark.parametrize("name", [name for name in EXAMPLES if "bench" not in name])
def test_every_example_of_a_device_loads(name):
    assert read_device(ROOT / "configs" / name).modes


@pytest.mark.parametrize(
    ("radios", "top", "message"),
    [
        (
            [radio(span="2401-2480 MHz")],
            "",
            "radio 'BLE', mode 'GFSK', range: 2401 MHz is not the centre.*2402 and 2404",
        ),
        ([wifi(extra='bandwidth = "40 MHz"')], "", "2412 MHz is not the centre of a 40 MHz Wi-Fi channel"),
        ([wifi(extra='bandwidth = "30 MHz"')], "", "no Wi-Fi channel has this width"),
        ([wifi("2412-5825 MHz")], "", "two Wi-Fi bands"),
        ([radio(span="2480-2402 MHz")], "", "reversed"),
        ([radio(span="2402-2480 GHz")], "", "not a plausible frequency"),
        ([radio(tune_up="9 to 7 dBm")], "", "reversed"),
        ([radio(tune_up="900 dBm")], "", "not a plausible power"),
        ([radio(tune_up="nan dBm")], "", "not a tune-up range"),
        ([radio(), radio()], "", "duplicate radio name 'BLE'"),
        ([radio() + '[[radio.mode]]\nname="gfsk"\nrange="2402 MHz"\ntune_up="1 mW"'], "", "duplicate mode name"),
        ([radio(extra='tuneup = "1 mW"')], "", "unknown key 'tuneup'. Did you mean 'tune_up'"),
        ([radio(extra='duty_factor = "0 %"')], "", "not a plausible duty"),
        ([radio(extra="duty_factor = 0.5")], "", "no unit"),
        ([wifi(extra='tune_up_at = { "2472 MHz" = "1 mW" }')], "", "outside the mode's range"),
        ([radio(kind="other")], "", "none to measure"),
        ([radio(mode="a\nb")], "", "control character"),
        ([radio(extra="settings = { channel = 3 }")], "", "fills this placeholder itself"),
        ([radio()], 'rules = ["kdb447498"]', "Did you mean 'kdb447498-v06'"),
        ([radio()], "rules = []", "no rule is named"),
        ([radio()], 'simultaneous = [["BLE", "WiFi"]]', "'WiFi' is no choice"),
        ([radio()], "exposure = “body”", "line 3.*straight quotes"),
    ],
)
def test_a_bad_device_file_names_the_place_and_the_cause(radios, top, message):
    with pytest.raises(InputError, match=f"device.toml.*{message}"):
        read_device(device(*radios, top=top))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "gbk"])
def test_a_device_file_however_it_was_saved(encoding):
    clean = device()
    text = clean.read_text(encoding="utf-8").replace("\n", "\r\n")
    text = text.replace("dBm", "dbm").replace("MHz", "Mhz")
    saved = write("saved.toml", text, encoding)
    assert read_device(saved) == read_device(clean)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (METER, "'loss' is missing.*0 dB"),
        (METER + "loss = []", "empty"),
        (METER + 'loss = "-10 dB"', "negative"),
        (METER + "loss = 10", "no unit"),
        (METER + 'loss = "gone.s2p"', "no such file"),
        (METER + 'loss = "0 dB"\nprofile = "rigol-dsa"', "Did you mean 'rigol-dsa800'"),
        (METER + 'loss = "0 dB"\ncalibration_due = "31/03/2027"', "year first"),
        (METER.replace("SOCKET", "INSTR") + 'loss = "0 dB"', "goes with ::SOCKET"),
        (METER + 'loss = "0 dB"\n[dut.wlan]', "unknown key 'wlan'"),
        ('[instrument]\naddress = "x"', "double brackets"),
    ],
)
def test_a_bad_bench_file(text, message):
    with pytest.raises(InputError, match=f"bench.toml.*{message}"):
        read_bench(write("bench.toml", text))


@pytest.mark.parametrize(
    ("right", "wrong", "hint"),
    [
        ("8±1 dBm", "8±1 dB", 'like "8±1 dBm"'),
        ("[[radio.mode]]", "[[mode]]", "[[radio.mode]]"),
        ("[[radio.mode]]", '[radio.mode]\nname = "A"\n[radio.mode]', "[[radio.mode]], in double brackets"),
    ],
)
def test_a_likely_mistake_gets_a_hint_that_fits_it(right, wrong, hint):
    with pytest.raises(InputError) as raised:
        read_device(device(radio().replace(right, wrong)))
    assert hint in str(raised.value)
