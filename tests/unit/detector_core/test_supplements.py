"""Braking and starting are charged for the stops that a train makes, not for those published."""

from datetime import timedelta

import pytest

from tests.unit.detector_core.railways import (
    AUTOMATIC,
    EAST,
    Bench,
    at,
    railway,
    report,
    run,
    train_in,
)


def heavy(**more):
    """It needs 6 minutes for each line, 3 more after a stop and 1 more before one."""
    train, calls = run("1", EAST, "08:00", slack_s=240, **more)
    return train, [call.replace(starting_s=180, braking_s=60) for call in calls]


@pytest.mark.parametrize(
    ("timetable", "stands", "least_s", "reaches_c_s"),
    [
        ({"waits": {"B": 2, "C": 2}}, False, 360, 360),
        ({"waits": {"B": 2, "C": 2}}, True, 540, 540),
        ({}, True, 540, 540),
        ({"waits": {"C": 2}, "stops": ["C"]}, False, 360, 420),
    ],
)
def test_a_train_on_a_line_is_planned_from_what_it_did(timetable, stands, least_s, reaches_c_s):
    bench = Bench(railway(heavy(**timetable)))
    arrival = [report("1", "arrived", "B", "08:39", reported_at=at("08:40"))] * stands
    bench.settle(*arrival, report("1", "departed" if stands else "passed", "B", "08:40"))
    line, station, *_ = train_in(bench.requests()[-1], "1").run
    assert (line.section, line.min_s) == ("B-C", least_s)
    assert station.not_before == at("08:40") + timedelta(seconds=reaches_c_s)


def test_a_train_that_runs_through_a_published_stop_as_planned_needs_no_new_plan():
    bench = Bench(railway(heavy(waits={"B": 2, "C": 2}), config=AUTOMATIC))
    bench.settle(report("1", "departed", "AAA", "08:30"))
    bench.answer_all()
    (planned,) = bench.in_force("timetable").trains
    for step in planned.run:
        if step.section in ("B", "C"):
            assert step.enter == step.leave
            bench.settle(report("1", "passed", step.section, f"{step.leave:%H:%M:%S}"))
    assert len(bench.requests()) == 1
