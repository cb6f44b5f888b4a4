"""The search, on seeded power curves with ripple, compression, floors and clamps."""

import math
import random
from statistics import fmean

from labrig.judge.search import Aim, Search, Try

SCALES = [  # the settings from the weakest, and the dB that one unit gives
    (range(25), 1),
    (range(80, -1, -1), 0.25),
    (range(48), 0.5),
    ([-20, -16, -12, -8, -4, 0, 2, 3, 4, 5, 6, 7, 8], 1),
    (range(15, -1, -1), 1.5),
    (range(0, 24001, 500), 0.001),
]


class Unit:
    """A seeded radio. Its powers are in dB from the target, which lies 1 to 8 dB under full drive."""

    def __init__(self, seed):
        chance = random.Random(seed)
        self.chance = chance
        self.steps, db_per_unit = SCALES[seed % len(SCALES)]
        self.slope = db_per_unit * chance.uniform(0.8, 1.2)
        self.top_db = chance.uniform(1, 8)
        self.saturation_db = self.top_db + chance.uniform(0, 6)
        self.bend = chance.uniform(-0.004, 0.004)
        self.clamp_db = chance.uniform(-2, 3) if seed % 5 == 0 else math.inf
        self.ripples_db = [chance.uniform(-0.6, 0.6) for _ in range(3)]
        # Some level off at the weak end, sharply or softly, and some chips round a fine setting to whole dB.
        self.floor_db = chance.uniform(-14, -6) if seed % 7 < 2 else -99
        self.is_soft = seed % 7 == 1
        self.stair = 4 if seed % 24 == 1 else 1

    def true_db(self, channel, index):
        back_db = self.slope * abs(self.steps[-1] - self.steps[index - index % self.stair])
        drive_db = self.top_db + self.ripples_db[channel] - back_db * (1 + self.bend * back_db)
        if self.is_soft:
            drive_db = 10 * math.log10(10 ** (drive_db / 10) + 10 ** (self.floor_db / 10))
        else:
            drive_db = max(drive_db, self.floor_db)
        compression_db = 5 * math.log10(1 + 10 ** ((drive_db - self.saturation_db) / 5))
        return min(drive_db - compression_db, self.clamp_db)

    def searches(self):
        search = None
        for channel in range(3):
            index = search.start_for(0) if search else 0
            slope = search.steepest if search else None
            tries = {}
            while index is not None:
                read_db = self.true_db(channel, index) + self.chance.gauss(0, 0.01)
                tries[index] = Try(read_db, read_db)
                search = Search(self.steps, Aim(-1, 1), tries, slope)
                index = search.next()
            yield channel, search, tries


def test_a_thousand_curves():
    counts = []
    reachable = 0
    outside = 0
    for seed in range(1000):
        unit = Unit(seed)
        for channel, search, tries in unit.searches():
            counts.append(len(tries))
            curve = [unit.true_db(channel, index) for index in range(len(unit.steps))]
            inside = [index for index, db in enumerate(curve) if abs(db) <= 0.97]
            assert max(curve[index] for index in tries) <= 1.03 or curve[0] > 1 or unit.stair > 1, seed
            if inside:
                reachable += 1
                best = [index for index in inside if abs(curve[index]) <= min(abs(curve[i]) for i in inside) + 0.06]
                assert min(abs(search.best() - index) for index in best) <= 1, seed
                outside += abs(curve[search.best()]) > 1.03  # the next step looked too hot to try
    print(f"{fmean(counts):.2f} readings a point; {reachable} of {len(counts)} reachable; {outside} left outside")
    assert fmean(counts) <= 4
    assert reachable > 2500
    assert outside < reachable / 100


def test_no_step_may_pass_the_inputs_limit():
    tries = {0: Try(-9, -9), 1: Try(-5, -5)}
    assert Search([0, 1, 2], Aim(-1, 1), tries).next() == 2
    assert Search([0, 1, 2], Aim(-1, 1, harmful_db=0), tries).next() is None
