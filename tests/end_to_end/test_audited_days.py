"""A few of the benchmarks' days: the detector and the solver, held against the feeds."""

import pytest

from tests.benchmarks.audit import audited_day
from tests.benchmarks.sixty_days import run_days


@pytest.mark.parametrize("seed", [1, 2, 3, 161, 256, 281])
def test_no_plan_of_a_troubled_day_uses_blocked_or_occupied_track(seed):
    audit, summary = audited_day(seed)
    assert audit.plans > 5
    assert not summary.dead_letters
    assert [str(finding) for finding in audit.findings] == []


def test_days_follow_one_another_through_kills_and_a_change_of_the_clocks():
    system, audit, summary, false_disruptions = run_days(3, seed=2)
    assert system.kills > 0
    assert audit.plans > 5
    assert not (summary.dead_letters or summary.unmatched)
    assert (audit.findings, false_disruptions) == ([], [])
