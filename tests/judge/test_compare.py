import pytest

import labrig
from labrig.judge.compare import compare
from tests.support import table


def side_by_side(*powers):
    sources = (table(f"BLE,GFSK,2480,{power},8±2,5", name=f"{n}.csv") for n, power in enumerate(powers))
    return compare([labrig.evaluate(source) for source in sources]).to_dict()


def test_spread_drift_and_outliers():
    point = side_by_side(8.0, 8.1, 7.9, 9.6)["points"][0]
    assert point["spread_db"] == pytest.approx(1.7)
    assert point["drift_db"] == pytest.approx([0, 0.1, -0.1, 1.6])
    assert point["outliers"] == [3]
    assert side_by_side(8.0, 8.0, 8.3)["points"][0]["outliers"] == []


@pytest.mark.parametrize(("highest", "top", "excluded"), [(9.761, 9.77, True), (9.771, 9.78, False)])
def test_the_tightest_cover_and_whether_it_is_excluded(highest, top, excluded):
    mode = side_by_side(7.906, highest)["modes"][0]
    assert mode["tune_up"] == {"min_dbm": 7.9, "max_dbm": top}
    assert mode["excluded"] == excluded


def test_runs_with_nothing_in_common_are_refused():
    sources = table("BLE,GFSK,2480,8,8±1,5", name="a.csv"), table("BLE,GFSK,2402,8,8±1,5", name="b.csv")
    with pytest.raises(labrig.InputError, match="share no measured point"):
        compare([labrig.evaluate(source) for source in sources])
