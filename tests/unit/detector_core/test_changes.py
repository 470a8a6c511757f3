"""Calendars, changes by event, and paths for extra trains."""

from dataclasses import replace
from datetime import timedelta

import pytest

from tests.unit.detector_core.freight import locomotive, shuttle
from tests.unit.detector_core.railways import (
    AUTOMATIC,
    EAST,
    WEST,
    Bench,
    at,
    railway,
    report,
    run,
    train_in,
)
from turnout.contracts.events import PlanState
from turnout.contracts.feeds import (
    AcceptedChange,
    LocomotiveStatus,
    PathRequest,
    Schedule,
    SectionStatus,
    TableChange,
)
from turnout.railway.calendars import PATTERN_DAY, time_of_day
from turnout.railway.model import Run
from turnout.railway.rows import DutyRow
from turnout.railway.scheduling import schedule_of
from turnout_detector.core import Expired, Refused

TWO_AREAS = {"areas": {"west": ["AAA", "B"], "east": ["C", "DDD", "EEE"]}}


def schedule(clock, *arguments, **more):
    return schedule_of(Run(*run(*arguments, **more)), at(clock))


def daily(*arguments):
    train, calls = run(*arguments)
    times = (time_of_day(int((call.arrival - at("00:00")).total_seconds())) for call in calls)
    calls = [call.replace(arrival=t, departure=t) for call, t in zip(calls, times, strict=True)]
    return train.replace(days="1111111"), calls


def of_type(bench, kind):
    return [output for output in bench.outputs if isinstance(output, kind)]


@pytest.mark.parametrize("config", [{}, TWO_AREAS])
def test_an_added_run_is_followed_and_its_conflict_is_found_before_it_starts(config):
    bench = Bench(railway(run("1", EAST, "08:00"), config=config), reload=True)
    added = schedule("07:30", "9", WEST, "08:05")
    bench.settle(added, added)
    assert len(of_type(bench, AcceptedChange)) == 1
    assert bench.disruptions()[0].text.startswith("Trains 9 and 1 will both need Bro–Cell")
    assert train_in(bench.requests()[0], "9")
    bench.tick("08:25")
    bench.settle(report("9", "departed", "DDD", "08:25"))
    assert ("train_late", "opened") in bench.story()


def test_a_schedule_that_does_not_fit_is_refused_with_the_reason():
    bench = Bench(railway(run("1", EAST, "08:00")))
    bench.settle(schedule("06:00", "9", ["AAA", "nowhere"], "09:00"))
    (refusal,) = bench.outputs
    assert isinstance(refusal, Refused)
    assert "nowhere" in refusal.text


def test_a_run_is_replaced_from_where_it_has_got_to():
    bench = Bench(railway(run("1", EAST, "08:00")), reload=True)
    bench.settle(report("1", "departed", "AAA", "08:00"))
    bench.settle(schedule("08:05", "1", ["B", "C", "EEE"], "08:10"))
    bench.settle(SectionStatus(section="C-EEE", status="blocked", time=at("08:06")))
    steps = train_in(bench.requests()[-1], "1").run
    assert (steps[0].section, steps[0].entered, steps[-1].section) == ("AAA-B", at("08:00"), "EEE")


@pytest.mark.parametrize(("started", "holds"), [(False, {}), (True, {"1": ("AAA-B",)})])
def test_a_withdrawn_run_leaves_the_plans_but_not_the_track_that_it_is_on(started, holds):
    bench = Bench(railway(run("1", EAST, "08:00"), run("2", WEST, "08:20"), config=AUTOMATIC))
    bench.settle(
        SectionStatus(section="B-C", status="blocked", time=at("07:55"), until=at("09:00"))
    )
    bench.answer_all()
    bench.feed(*[report("1", "departed", "AAA", "07:56")] * started)
    bench.settle(Schedule(time=at("07:57"), train="1", withdrawn=True))
    assert [train.id for train in bench.requests()[-1].problem.trains] == ["2"]
    assert {r: hold.sections for r, hold in bench.states["main"].facts.holds.items()} == holds


def test_a_roster_that_is_changed_by_event_is_judged_like_any_other():
    bench = Bench(shuttle())
    bench.tick("06:00")
    bench.settle(
        TableChange(time=at("06:01"), table="rosters", id="1", rows=[{"locomotive": "spare"}])
    )
    assert {d.locomotive for d in bench.disruptions()} == {"L1", "spare"}
    assert len(bench.requests("locomotive")) == 1


def test_a_setting_changes_without_a_restart():
    bench = Bench(railway(run("1", EAST, "08:00")), reload=True)
    strict = {"thresholds": {"late_s": 60}}
    bench.settle(TableChange(time=at("07:00"), table="settings", rows=[strict]))
    bench.settle(report("1", "departed", "AAA", "08:02"))
    assert bench.story() == [("train_late", "opened")]


def test_a_swap_of_locomotives_lasts_as_the_days_go_by_and_old_changes_are_dropped():
    endless = dict.fromkeys(
        ["ready", "last_inspection", "handover_time", "next_inspection"], PATTERN_DAY
    )
    base = railway(daily("1", EAST, "08:00"), daily("2", WEST, "09:00"), config=AUTOMATIC)
    fleet = [locomotive(name, "AAA", "AAA", **endless) for name in ("L1", "spare")]
    duties = [DutyRow(locomotive="L1", train=train) for train in "12"]
    bench = Bench(replace(base, locomotives=fleet, rosters=duties), reload=True)
    bench.settle(
        schedule("05:00", "9", ["EEE", "C"], "05:10"), report("9", "arrived", "C", "05:20")
    )
    bench.settle(LocomotiveStatus(locomotive="L1", status="failed", time=at("06:00")))
    for day in range(9):
        for train, places, hour in (("1", EAST, "08"), ("2", WEST, "09")):
            for index, place in enumerate(places):
                bench.answer_all()
                bench.tick(f"{hour}:{index}0", day)
                bench.feed(report(train, "passed", place, f"{hour}:{index}0", day))
    area = bench.states["main"]
    assert area.haulers[f"1@{at('00:00', 8).date()}"] == ["spare"]
    assert {d.type for d in bench.disruptions()} == {"locomotive_failed"}
    assert (of_type(bench, Expired), area.runs.tables.changed) == ([Expired("schedule/9")], [])


@pytest.mark.parametrize("number", [None, "77"])
def test_the_day_after_the_timetable_is_one_disruption_until_runs_are_added(number):
    bench = Bench(railway(run("1", EAST, "08:00", number=number), run("2", WEST, "09:00")))
    bench.settle(
        report(number or "1", "arrived", "DDD", "08:30"), report("2", "arrived", "AAA", "09:30")
    )
    bench.tick("08:00", day=1)
    for train, place, clock in ((number or "1", "AAA", "08:00"), ("2", "DDD", "09:00")):
        bench.settle(report(train, "departed", place, clock, day=1))
    assert [told for told in bench.story() if told[0] != "feed_silent"] == [
        ("timetable_ended", "opened")
    ]
    bench.settle(schedule("09:05", "3", EAST, "10:00", day=1).replace(time=at("09:05", day=1)))
    assert bench.story()[-1] == ("timetable_ended", "cleared")


def asks(clock="07:00", **more):
    way = {"from": "DDD", "to": "AAA", "not_before": at("08:05")}
    return PathRequest(time=at(clock), train="9", **way | more)


@pytest.mark.parametrize("config", [{}, TWO_AREAS])
def test_a_path_is_proposed_and_once_in_force_is_a_run_like_any_other(config):
    bench = Bench(railway(run("1", EAST, "08:00", fixed=True), config=config), reload=True)
    bench.settle(asks(), asks())
    (request,) = bench.requests()
    bench.answer(request)
    (train,) = bench.answers[request.id].plan.trains
    assert (train.id, train.run[-1].section) == ("9", "AAA")
    assert of_type(bench, PlanState)[-1].accept_by == train.run[0].leave
    bench.decide(request, "accept")
    bench.tick("07:30")
    assert (bench.states_of(request), bench.disruptions()) == (["proposed", "in_force"], [])
    assert all("9" in area.runs for area in bench.states.values())
    bench.decide(request, "reject")
    assert not any("9" in area.runs for area in bench.states.values())


def test_a_path_keeps_off_a_blocked_line_and_is_found_again_when_one_is_reported():
    bench = Bench(railway(run("1", EAST, "12:00")))
    bench.settle(asks())
    bench.answer_all()
    bench.settle(
        SectionStatus(section="B-C", status="blocked", time=at("07:05"), until=at("10:00"))
    )
    bench.answer_all()
    first, second = (request for request in bench.requests() if request.path_request)
    assert bench.states_of(first) == ["proposed", "stale"]
    steps = {step.section: step for step in bench.answers[second.id].plan.trains[0].run}
    assert at("10:00") <= steps["B-C"].enter < at("10:00") + timedelta(minutes=1)


def test_a_path_that_cannot_arrive_in_time_names_the_train_in_the_way():
    bench = Bench(railway(run("1", EAST, "08:00", fixed=True)))
    bench.settle(asks(arrive_by=at("08:36")))
    bench.answer_all()
    (answer,) = bench.answers.values()
    assert not answer.plan.found
    assert "1" in answer.plan.obstacles[0].trains
    assert bench.states["main"].stored.path_offers == {}
