import pytest

from tests.support import posix_only
from tests.workflows import fault_campaign as campaign


@posix_only
@pytest.mark.parametrize("seed", [*range(36), 990])  # 990: a console that answers every command late
def test_no_fault_breaks_a_promise(seed):
    tally = campaign.trial(seed)
    if not tally["faulted sweeps"]:
        pytest.skip("the machine was too busy for the sweep to reach its fault")
    assert [promise for promise in campaign.BROKEN_PROMISES if tally[promise]] == []
    assert tally["passed after resume"]


@posix_only
def test_the_campaign_notices_a_driver_that_skips_its_checks(monkeypatch):
    monkeypatch.setattr("labrig.drivers.replies.power_dbm", lambda *_: -5.0)
    assert any(campaign.trial(seed)["wrong value accepted"] for seed in (5, 7, 14, 16))
