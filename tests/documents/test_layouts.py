"""Random true tables, in random layouts and formats: each is read rightly or refused, and a hot one never passes."""

import random

import pytest

from labrig import InputError
from tests.documents.writers import LEFT, UP, WRITERS, saved
from tests.support import judged

MODES = [
    ({"802.11b": 0, "802.11g": 0, "802.11n(HT20)": 0}, {2412: 1, 2437: 6, 2462: 11}),
    ({"802.11a": 0, "802.11n(HT20)": 0}, {5180: 36, 5200: 40, 5240: 48}),
    ({"BLE 1M": 0, "BLE 2M": 0}, {2402: 0, 2440: 19, 2480: 39}),
]
POWER = ["Conducted Power (dBm)", "Max. Output Power [dBm]", "Measured power dBm", "Average Power(dBm)"]
FREQUENCY = ["Frequency (MHz)", "Freq. MHz", "Channel Frequency (MHz)"]
TUNE_UP = ["Tune-up (dBm)", "Tune up Power(dBm)", "Declared power (dBm)"]
OTHER_TEST = [["Mode", "Frequency (MHz)", "PSD (dBm/3kHz)", "Limit"], ["802.11b", "2412", "-11.20", "8"]]


class Truth:
    def __init__(self, chance):
        names, self.channels = chance.choice(MODES)
        self.chance = chance
        self.targets = {name: chance.randrange(-3, 5) for name in names}
        self.dbm = {
            (m, f): round(t + chance.uniform(-0.9, 0.9), 2) for m, t in self.targets.items() for f in self.channels
        }
        self.is_hot = chance.random() < 0.5
        if self.is_hot:
            self.dbm[chance.choice(list(self.dbm))] += 3
        self.power, self.frequency, self.tune_up = map(chance.choice, (POWER, FREQUENCY, TUNE_UP))

    def reading(self, mode, mhz):
        return f"{self.dbm[mode, mhz]:.2f}"

    def declared(self, mode):
        return f"{self.targets[mode]}±1"

    def once(self, text, mhz):
        return text if mhz == min(self.channels) else UP


def long(t):
    columns = {
        "Mode": lambda m, f: t.once(m, f),
        t.frequency: lambda m, f: str(f),
        t.power: t.reading,
        t.tune_up: lambda m, f: t.once(t.declared(m), f),
    }
    extras = {
        "Channel": lambda m, f: str(t.channels[f]),
        "Limit (dBm)": lambda m, f: "30",
        "Power Drift (dB)": lambda m, f: "0.07",
        "Power setting": lambda m, f: "14",
        "Power (mW)": lambda m, f: f"{10 ** (t.dbm[m, f] / 10):.3f}",
        "Verdict": lambda m, f: "Pass",
    }
    first, *rest = [*columns.items(), *t.chance.sample(list(extras.items()), t.chance.randrange(4))]
    columns = dict([first, *t.chance.sample(rest, len(rest))])
    return [[list(columns), *([cell(*point) for cell in columns.values()] for point in t.dbm)]]


def units_below_and_maxima(t):
    rows = [[m, str(f), t.reading(m, f), t.declared(m)] for m, f in t.dbm]
    top = [["Mode", "Frequency", "Output power", "Tune-up"], [UP, "(MHz)", "(dBm)", "(dBm)"]]
    return [[*top, *rows, ["Maximum", LEFT, f"{max(t.dbm.values()):.2f}", ""]]]


def channels_as_columns(t):
    names = t.chance.choice([[f"{f} MHz" for f in t.channels], [f"CH{c}" for c in t.channels.values()]])
    top = [["Mode", t.power, LEFT, LEFT, t.tune_up], [UP, *names, UP]]
    return [[*top, *([m, *(t.reading(m, f) for f in t.channels), t.declared(m)] for m in t.targets)]]


def modes_as_columns(t):
    top = [[t.frequency, t.power, *[LEFT] * (len(t.targets) - 1)], [UP, *t.targets]]
    declared = [["Mode", t.tune_up], *([m, t.declared(m)] for m in t.targets)]
    return [declared, "Results", [*top, *([str(f), *(t.reading(m, f) for m in t.targets)] for f in t.channels)]]


def modes_across(t):
    rows = [[t.frequency, t.power, t.tune_up]]
    for mode in t.targets:
        rows += [[mode, LEFT, LEFT], *([str(f), t.reading(mode, f), t.declared(mode)] for f in t.channels)]
    return [rows]


def a_table_for_each_mode(t):
    tables = {
        m: [[t.frequency, t.power, t.tune_up], *([str(f), t.reading(m, f), t.declared(m)] for f in t.channels)]
        for m in t.targets
    }
    return [block for pair in tables.items() for block in pair]


def parameters_as_rows(t):
    rows = [(m, str(f), t.reading(m, f), t.declared(m)) for m, f in t.dbm]
    return [list(map(list, zip(("Mode", t.frequency, t.power, t.tune_up), *rows, strict=True)))]


def labels_down_the_page(t):
    labels = ("Mode", t.frequency, t.power, t.tune_up, "Result")
    values = ((m, str(f), t.reading(m, f), t.declared(m)) for m, f in t.dbm)
    return [list(map(list, zip(labels, own, strict=False))) for own in values]


def with_a_duty_factor(t):
    rows = [[m, str(f), f"{t.dbm[m, f] - 2.05:.2f}", "2.05", t.reading(m, f), t.declared(m)] for m, f in t.dbm]
    return [[["Mode", t.frequency, t.power, "Duty Factor (dB)", "Total Power (dBm)", t.tune_up], *rows]]


LAYOUTS = [
    *(long, units_below_and_maxima, channels_as_columns, modes_as_columns, modes_across),
    *(a_table_for_each_mode, parameters_as_rows, labels_down_the_page, with_a_duty_factor),
]


def outcome(seed):
    chance = random.Random(seed)
    layout = LAYOUTS[seed % len(LAYOUTS)]
    form = list(WRITERS)[seed % len(WRITERS)]
    truth = Truth(chance)
    blocks = ["Output power", *layout(truth), "The separation distance is 10 mm."]
    blocks += ["Power spectral density", OTHER_TEST] * (chance.random() < 0.5)
    try:
        document = judged(saved(blocks, form))
    except InputError as error:
        return f"refused {layout.__name__} as {form}: {error}"
    read = sorted((p["mode"], p["frequency_mhz"], p["power_dbm"], p["tune_up"]["max_dbm"]) for p in document["points"])
    true = sorted((m, f, round(dbm, 2), truth.targets[m] + 1) for (m, f), dbm in truth.dbm.items())
    assert (read, document["verdict"]) == (true, "fail" if truth.is_hot else "pass"), (layout.__name__, form)
    return "read"


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("first", range(0, 144, 36))
def test_each_is_read_rightly_or_refused(first):
    refused = [said for seed in range(first, first + 36) if (said := outcome(seed)) != "read"]
    assert refused == []  # a refusal is safe, but none of these needs one
