"""Diversions, cancelling, connections, crews' hours, and plans that ask for no decision."""

from dataclasses import replace

import pytest

from tests.unit.detector_core.freight import shuttle, yards
from tests.unit.detector_core.railways import (
    AUTOMATIC,
    EAST,
    WEST,
    Bench,
    at,
    railway,
    report,
    run,
    step_of,
    train_in,
    with_relief_line,
)
from turnout.contracts.events import PlanState
from turnout.contracts.feeds import SectionStatus, YardStatus
from turnout.railway.rows import ConnectionRow

UNATTENDED = AUTOMATIC | {"timetable": {"acceptance": "automatic", "ways_out": "automatic"}}


def shut(bench, section="B-C", clock="07:50", until="14:00"):
    bench.settle(SectionStatus(section=section, status="blocked", time=at(clock), until=at(until)))
    bench.answer_all()
    return bench


def reopen(bench, clock):
    bench.settle(SectionStatus(section="B-C", status="open", time=at(clock)))
    bench.answer_all()


def way_of(bench, name="1"):
    return bench.states["main"].forecaster.route(name).places


@pytest.mark.parametrize(
    ("train", "is_offered"),
    [
        ({}, True),
        ({"may_divert": False}, False),
        ({"stops": ["C"], "waits": {"C": 2}}, False),
        ({"stops": ["C"], "waits": {"C": 2}, "may_divert": True}, True),
    ],
)
def test_a_train_is_offered_the_relief_line_unless_that_leaves_out_a_stop(train, is_offered):
    bench = shut(Bench(with_relief_line(run("1", EAST, "08:00", **train))))
    offered = train_in(bench.requests()[0], "1").diversions
    assert [[step.section for step in d.run] for d in offered] == [
        ["B-F", "F", "F-DDD"]
    ] * is_offered


def test_a_diversion_waits_for_a_dispatcher_while_a_plan_without_it_keeps_the_train_safe():
    bench = shut(Bench(with_relief_line(run("1", EAST, "08:00"), config=AUTOMATIC), reload=True))
    diverting, interim = bench.requests()
    assert (bench.states_of(diverting), bench.states_of(interim)) == (["proposed"], ["in_force"])
    assert step_of(bench.in_force("timetable"), "1", "B-C").enter == at("14:00")
    bench.decide(diverting, "accept")
    assert [o.routes for o in bench.outputs if isinstance(o, PlanState)][-1] == {
        "1": ["AAA", "B", "F", "DDD"]
    }
    for place, clock in (("AAA", "08:00"), ("B", "08:10"), ("F", "08:20")):
        bench.settle(report("1", "passed", place, clock))
    assert {d.type for d in bench.disruptions()} == {"section_blocked"}


@pytest.mark.parametrize("ended_by", ["reopening", "undoing"])
def test_a_train_that_has_not_turned_off_yet_goes_back_to_its_own_way(ended_by):
    bench = shut(Bench(with_relief_line(run("1", EAST, "08:00"), config=UNATTENDED), reload=True))
    assert way_of(bench) == ["AAA", "B", "F", "DDD"]
    if ended_by == "reopening":
        reopen(bench, "07:52")
        assert [a.type for a in bench.in_force("timetable").withdrawn] == ["divert"]
    else:
        bench.decide(bench.requests()[0], "reject")
    assert way_of(bench) == EAST


def test_a_diversion_that_was_rejected_is_not_offered_again():
    bench = shut(Bench(with_relief_line(run("1", EAST, "08:00"))))
    bench.decide(bench.requests()[0], "reject")
    assert train_in(bench.requests()[1], "1").diversions == []


def test_a_train_with_a_price_is_cancelled_reaches_the_locomotives_and_may_run_after_all():
    base = shuttle(config=UNATTENDED)
    trains = [train.replace(cancel_cost_s=3600) for train in base.trains]
    bench = shut(Bench(replace(base, trains=trains), reload=True), clock="07:00")
    assert [train.cancelled for train in bench.in_force("timetable").trains] == [True, True]
    assert bench.states["main"].haulage().haul("1").cancelled
    reopen(bench, "07:10")
    assert [train.cancelled for train in bench.in_force("timetable").trains] == [False, False]
    assert not bench.states["main"].haulage().haul("1").cancelled


@pytest.mark.parametrize(("cost_s", "leaves"), [(None, "09:15"), (60, "08:40:02")])
def test_a_late_feeder_holds_its_connection_unless_breaking_it_costs_less(cost_s, leaves):
    link = ConnectionRow(from_train="1", to_train="2", place="DDD", gap_s=300, cost_s=cost_s)
    runs = run("1", EAST, "08:00"), run("2", ["DDD", "C", "EEE"], "08:40")
    bench = Bench(railway(*runs, config=AUTOMATIC, line_tracks=2, connections=[link]))
    bench.settle(report("1", "departed", "AAA", "08:40"))
    bench.answer_all()
    assert step_of(bench.in_force("timetable"), "2", "DDD").leave == at(leaves)


def test_a_train_waits_for_its_locomotive_until_a_dispatcher_gives_it_another():
    bench = Bench(shuttle(config={"timetable": {"acceptance": "automatic"}}))
    bench.settle(report("1", "departed", "AAA", "09:00"))
    bench.answer_all()
    plan = bench.in_force("timetable")
    assert step_of(plan, "2", "DDD").leave == at("09:40")
    assert "for the locomotive of 1" in [action.reason for action in plan.actions]
    bench.decide(bench.requests("locomotive")[-1], "accept")
    bench.answer_all()
    assert step_of(bench.in_force("timetable"), "2", "DDD").leave < at("09:05")


def test_a_locomotive_plan_that_asks_for_a_later_departure_ends_in_plans_that_agree():
    base = shuttle()
    bench = Bench(replace(base, locomotives=base.locomotives[:1]), reload=True)
    bench.settle(report("1", "departed", "AAA", "09:00"))
    bench.answer_all()
    bench.tick("09:05")
    bench.answer_all()
    assert bench.in_force("locomotive").uncovered == []
    assert step_of(bench.in_force("timetable"), "2", "DDD").leave == at("09:40")
    assert len(bench.requests()) <= 5


def test_coupled_portions_are_planned_as_one_train_until_they_split():
    follower = run("2", ["AAA", "B", "C", "EEE"], "08:00", coupled_to="1")
    bench = Bench(railway(run("1", EAST, "08:00"), follower, config=AUTOMATIC))
    bench.settle(report("2", "departed", "AAA", "08:20"))
    bench.answer_all()
    plan = bench.in_force("timetable")
    assert [d.train for d in bench.disruptions()] == ["1"]
    assert [step.section for step in train_in(bench.requests()[0], "2").run] == [
        "C",
        "C-EEE",
        "EEE",
    ]
    assert step_of(plan, "2", "C").leave >= step_of(plan, "1", "C").enter == at("08:40")


def test_a_crew_that_will_run_out_of_hours_is_a_disruption_and_a_deadline():
    bench = Bench(railway(run("1", EAST, "08:00", crew_until=at("09:00"))))
    bench.settle(report("1", "departed", "AAA", "08:00"))
    shut(bench, "C-DDD", "08:01", "10:00")
    (crew,) = (d for d in bench.disruptions() if d.type == "crew_hours")
    assert (crew.place, crew.until, crew.time) == ("C", at("09:00"), at("08:01"))
    (deadline,) = bench.requests()[-1].problem.deadlines
    assert (deadline.section, deadline.by) == ("DDD", at("09:00"))


@pytest.mark.parametrize("obstacle", ["blockage", "crew", None])
def test_rerouting_offers_no_yard_over_a_blocked_line_or_past_the_crews_hours(obstacle):
    base = yards()
    crew_until = at("08:25") if obstacle == "crew" else None
    bench = Bench(
        replace(base, trains=[base.trains[0].replace(crew_until=crew_until), *base.trains[1:]])
    )
    bench.feed(report("1", "departed", "AAA", "08:00", shipments=["s"]))
    if obstacle == "blockage":
        bench.feed(SectionStatus(section="C-EEE", status="blocked", time=at("08:01")))
    bench.settle(YardStatus(yard="DDD", status="closed", time=at("08:02"), until=at("14:00")))
    assert bool(bench.requests("rerouting")) == (obstacle is None)


def test_a_live_closure_has_the_arrival_window_and_recovery_time_that_it_is_given():
    bench = Bench(yards(timetable={"closure_recovery_s": 7200}))
    closed = YardStatus(
        yard="DDD", status="closed", time=at("07:50"), until=at("09:00"), window_s=600
    )
    bench.settle(closed)
    (closure,) = bench.requests("timetable")[0].problem.closures
    assert (closure.window_s, closure.recovery_end) == (600, at("11:00"))


@pytest.mark.parametrize(("others", "state"), [([], "unneeded"), ([WEST], "proposed")])
def test_a_decision_is_asked_for_only_if_there_is_something_to_decide(others, state):
    bench = Bench(railway(run("1", EAST, "08:00"), *(run("2", way, "08:31") for way in others)))
    bench.settle(report("1", "departed", "AAA", "08:20"))
    bench.answer_all()
    assert bench.states_of(bench.requests()[0]) == [state]


def test_a_plan_with_the_same_orders_needs_no_second_decision():
    bench = shut(Bench(railway(run("1", EAST, "08:00"))))
    bench.decide(bench.requests()[0], "accept")
    shut(bench, "C-EEE", "07:55")
    assert bench.states_of(bench.requests()[1]) == ["in_force"]
