"""The life of a plan: acceptance, staleness, pins, re-planning and chains."""

import pytest

from tests.unit.detector_core.freight import shuttle, yards
from tests.unit.detector_core.railways import (
    AUTOMATIC,
    EAST,
    WEST,
    Bench,
    at,
    meeting,
    railway,
    report,
    run,
    solve,
    step_of,
    train_in,
)
from turnout.answers import Replies
from turnout.contracts.events import Decision, PlanState, SolveRequest
from turnout.contracts.feeds import SectionStatus, YardStatus
from turnout.contracts.pins import DestinationPin, MeetPin, PriorityPin, TrackPin
from turnout.contracts.timetable import TimetablePlan


def delayed(config=None):
    """Train 1 is so late that the meet belongs at Bro."""
    bench = Bench(meeting(config=config))
    bench.settle(report("2", "departed", "DDD", "08:09"), report("1", "departed", "AAA", "08:20"))
    return bench, bench.requests()[-1]


def test_an_automatic_plan_comes_into_force_and_triggers_nothing():
    bench, request = delayed(AUTOMATIC)
    assert [word.state for word in bench.answer(request)] == ["in_force"]
    assert bench.feed(bench.answers[request.id]) == []


def test_a_manual_plan_waits_for_a_decision_and_a_repeat_of_that_changes_nothing():
    for action, outcome in (("accept", "in_force"), ("reject", "rejected")):
        bench, request = delayed()
        bench.answer(request)
        bench.decide(request, action)
        bench.decide(request, action)
        assert bench.states_of(request) == ["proposed", outcome]


def test_a_rejected_plan_cannot_be_accepted_and_a_plan_in_force_can_be_rejected():
    bench, request = delayed(AUTOMATIC)
    bench.answer(request)
    bench.decide(request, "reject")
    bench.decide(request, "accept")
    assert bench.states_of(request) == ["in_force", "rejected"]


def test_a_decision_that_overtakes_its_answer_is_kept():
    bench, request = delayed()
    bench.decide(request, "accept")
    bench.answer(request)
    assert bench.states_of(request) == ["in_force"]


def test_answers_and_decisions_that_are_not_ours_have_no_effect():
    bench, request = delayed(AUTOMATIC)
    ours = solve(request)
    foreign = solve(SolveRequest(problem=request.problem))
    assert bench.feed(foreign, ours.replace(what_if=True), ours.replace(final=False)) == []
    bench.feed(Decision(plan=foreign.id, action="accept"))
    assert bench.unmatched() == ["unknown_plan"]


def test_a_changed_forecast_supersedes_the_request_and_its_answer_is_stale():
    bench = Bench(meeting(config=AUTOMATIC))
    for clock, until in (("07:50", "09:00"), ("07:55", "10:00")):
        bench.settle(
            SectionStatus(section="B-C", status="blocked", time=at(clock), until=at(until))
        )
    old, new = bench.requests()
    assert (new.supersedes, new.disruption) == (old.id, old.disruption)
    bench.answer(new)
    bench.answer(old)
    assert (bench.states_of(old), bench.states_of(new)) == (["stale"], ["in_force"])


def test_an_answer_that_a_train_has_overtaken_is_stale_and_is_asked_for_again():
    bench, request = delayed(AUTOMATIC)
    bench.feed(report("1", "between", "AAA", "08:21:30", next_place="B", until=at("09:30")))
    bench.answer(request)
    assert bench.states_of(request) == ["stale"]
    assert train_in(bench.requests()[-1], "1").run[1].not_before > at("09:30")


def test_a_train_on_its_plan_is_left_alone_and_one_that_leaves_it_is_replanned():
    bench = Bench(meeting(config=AUTOMATIC))
    bench.settle(report("1", "arrived", "AAA", "08:00", until=at("08:20")))
    (first,) = bench.requests()
    bench.answer(first)
    plan = bench.in_force("timetable")
    moves = [
        ("2", "departed", "DDD", "C-DDD"),
        ("2", "arrived", "C", "C"),
        ("2", "departed", "C", "B-C"),
        ("1", "departed", "AAA", "AAA-B"),
    ]
    events = [report(t, e, p, f"{step_of(plan, t, s).enter:%H:%M:%S}") for t, e, p, s in moves]
    bench.settle(*sorted(events, key=lambda event: event.time))
    assert bench.requests() == [first]
    bench.settle(report("1", "between", "AAA", "08:27", next_place="B", fraction=0.2))
    second = bench.requests()[-1]
    assert step_of(second.problem.previous, "1", "B") == step_of(plan, "1", "B")
    bench.answer(second)
    assert bench.states_of(first)[-1] in ("superseded", "completed")
    assert bench.states_of(second) == ["in_force"]


def test_held_trains_are_released_when_the_cause_ends_early():
    bench = Bench(meeting(config=AUTOMATIC))
    bench.settle(
        SectionStatus(section="B-C", status="blocked", time=at("07:50"), until=at("11:00"))
    )
    bench.answer_all()
    bench.settle(SectionStatus(section="B-C", status="open", time=at("07:55")))
    bench.answer_all()
    assert step_of(bench.in_force("timetable"), "1", "DDD").enter <= at("08:35")


def test_a_pin_that_the_plan_breaks_brings_a_plan_that_keeps_it_and_so_do_later_ones():
    bench, request = delayed(AUTOMATIC)
    bench.answer(request)
    pin = MeetPin(trains=("1", "2"), section="C")
    bench.decide(request, "pin", pin)
    assert bench.decide(request, "pin", pin) == []
    bench.answer_all()
    plan = bench.in_force("timetable")
    assert step_of(plan, "2", "C").leave >= step_of(plan, "1", "C").enter
    bench.settle(report("1", "arrived", "B", "08:40"))
    assert bench.requests()[-1].problem.pins == [pin]
    bench.decide(request, "unpin", pin)
    bench.settle(report("1", "departed", "B", "08:50"))
    assert bench.requests()[-1].problem.pins == []


def test_pinning_what_a_proposal_does_already_leaves_it_open_to_accept():
    bench, request = delayed()
    bench.answer(request)
    track = step_of(bench.answers[request.id].plan, "1", "B").track
    bench.decide(request, "pin", TrackPin(train="1", section="B", track=track))
    bench.decide(request, "accept")
    assert (bench.requests()[-1], bench.states_of(request)[-1]) == (request, "in_force")


def test_a_problem_without_a_plan_is_tried_once_more_on_fewer_assumptions():
    bench = Bench(railway(run("1", EAST, "08:00"), run("p", WEST, "08:35", fixed=True)))
    bench.settle(report("1", "arrived", "AAA", "08:00", until=at("08:15")))
    count = len(bench.requests())
    for _ in range(3):
        bench.feed(Replies(bench.requests()[-1]).solved(TimetablePlan(status="infeasible")))
    assert len(bench.requests()) == count + 1


def test_a_timetable_that_breaks_a_roster_triggers_a_locomotive_request():
    bench = Bench(shuttle())
    bench.settle(
        SectionStatus(section="B-C", status="blocked", time=at("07:50"), until=at("08:55"))
    )
    bench.answer_all()
    timetable, locomotive = bench.requests()
    assert (timetable.kind, locomotive.kind) == ("timetable", "locomotive")
    assert locomotive.caused_by == f"plan-{timetable.id}"
    assert locomotive.disruption == timetable.disruption


def closure(bench):
    bench.feed(report("1", "departed", "AAA", "08:00", shipments=["s"]))
    bench.settle(YardStatus(yard="DDD", status="closed", time=at("08:02"), until=at("14:00")))


@pytest.mark.parametrize("first", ["timetable", "rerouting"])
@pytest.mark.parametrize(
    "areas",
    [
        {},
        {"west": ["AAA", "B", "C"], "east": ["DDD", "EEE"]},
        {"east": ["DDD", "EEE"], "west": ["AAA", "B", "C"]},
    ],
)
def test_the_plans_of_a_yard_closure_do_not_contradict_each_other(first, areas):
    bench = Bench(yards(areas=areas), reload=True)
    closure(bench)
    bench.answer(bench.requests(first)[0])
    bench.answer_all()

    (moved,) = bench.in_force("rerouting").trains
    assert (moved.train, moved.terminal) == ("1", "EEE")
    timetable = bench.in_force("timetable")
    assert step_of(timetable, "1", "EEE").enter == moved.arrival
    assert all(step.section != "DDD" for t in timetable.trains if t.id == "1" for step in t.run)
    problem = bench.requests("locomotive")[-1].problem
    assert (problem.locomotives[0].station, problem.locomotives[0].ready) == ("EEE", moved.arrival)
    assert bench.in_force("locomotive").uncovered == []
    assert len(bench.requests()) <= 6
    bench.settle(report("1", "passed", "B", "08:10"), report("1", "passed", "C", "08:20"))
    bench.settle(report("1", "arrived", "EEE", "08:30"))
    assert bench.unmatched() == []
    assert not any(d.type.startswith("train") for d in bench.disruptions())


def test_a_parking_plan_falls_the_moment_that_its_train_is_rerouted():
    bench = Bench(yards())
    closure(bench)
    (parking,), (rerouting,) = bench.requests("timetable"), bench.requests("rerouting")
    bench.answer(parking)
    assert step_of(bench.in_force("timetable"), "1", "DDD").enter == at("14:00")
    bench.answer(rerouting)
    assert bench.in_force("timetable") is None


@pytest.mark.parametrize("action", ["reject", "pin"])
def test_a_dispatcher_can_send_a_rerouted_train_back_to_its_own_yard(action):
    bench = Bench(yards())
    closure(bench)
    bench.answer_all()
    pins = [DestinationPin(train="1", destination="DDD")] * (action == "pin")
    bench.decide(bench.requests("rerouting")[0], action, *pins)
    bench.answer_all()
    assert step_of(bench.in_force("timetable"), "1", "DDD").enter == at("14:00")


def blocked_until(clock, until, config=AUTOMATIC, bench=None):
    bench = bench or Bench(meeting(config=config))
    bench.settle(SectionStatus(section="B-C", status="blocked", time=at(clock), until=at(until)))
    bench.answer_all()
    return bench, bench.requests()[-1]


def test_a_plan_is_over_when_its_last_order_is_past():
    bench, request = blocked_until("07:50", "08:40")
    plan = bench.answers[request.id].plan
    last = max(action.until or action.time for action in plan.actions)
    bench.tick(f"{last:%H:%M}")
    assert "completed" not in [o.state for o in bench.outputs if isinstance(o, PlanState)]
    bench.settle(SectionStatus(section="B-C", status="open", time=last))
    bench.answer_all()
    bench.tick("08:00", day=1)
    assert bench.in_force("timetable") is None
    assert bench.states_of(bench.requests()[-1])[-1] == "completed"


def test_a_plan_is_over_when_its_trains_are_gone():
    bench, request = delayed(AUTOMATIC)
    bench.answer(request)
    bench.settle(report("1", "removed", "AAA", "08:21"), report("2", "removed", "C", "08:21"))
    bench.tick("08:25")
    assert bench.states_of(request) == ["in_force", "completed"]


def test_a_proposal_says_when_it_must_be_accepted():
    bench, request = blocked_until("07:50", "09:00", config={})
    (word,) = (o for o in bench.outputs if isinstance(o, PlanState))
    first = bench.answers[request.id].plan.actions[0]
    assert (word.state, word.accept_by) == ("proposed", first.time)


def test_a_proposal_that_a_train_overtakes_is_replaced_with_no_decision_made():
    bench, request = delayed()
    bench.answer(request)
    bench.feed(report("1", "between", "AAA", "08:21", next_place="B", until=at("08:35")))
    bench.tick("08:21:02")
    assert bench.states_of(request) == ["proposed", "stale"]
    assert bench.requests()[-1].time <= at("08:21:02")


def test_undoing_a_plan_restores_the_one_before():
    bench, first = blocked_until("07:50", "09:00")
    bench.decide(first, "pin", PriorityPin(train="2", weight=50), PriorityPin(train="1", weight=0))
    bench.answer_all()
    second = bench.requests()[-1]
    bench.decide(second, "reject")
    assert bench.states_of(second) == ["in_force", "rejected"]
    assert bench.states_of(first)[-2:] == ["superseded", "in_force"]
    kept = bench.states["main"].forecaster.timings("1").times[3]
    assert kept == step_of(bench.answers[first.id].plan, "1", "B-C").enter.timestamp()


def test_a_plan_that_would_run_into_an_outage_is_not_restored():
    bench, first = blocked_until("07:50", "08:30")
    _, second = blocked_until("07:55", "10:00", bench=bench)
    bench.decide(second, "reject")
    assert bench.states_of(first) == ["in_force", "superseded"]
    assert bench.requests()[-1] != second


def test_of_two_opposite_decisions_the_first_holds():
    bench, request = blocked_until("07:50", "09:00", config={})
    for action, by in (("accept", "north desk"), ("reject", "south desk")):
        bench.feed(Decision(plan=f"plan-{request.id}", action=action, if_state="proposed", by=by))
    assert (bench.states_of(request), bench.outputs[-1].by) == (
        ["proposed", "in_force"],
        "north desk",
    )


def test_a_timetable_that_a_rerouting_is_about_to_void_never_comes_into_force():
    bench = Bench(yards(), reload=True)
    bench.feed(report("1", "departed", "AAA", "08:00", shipments=["s"]))
    bench.tick("08:02")
    bench.feed(YardStatus(yard="DDD", status="closed", time=at("08:02"), until=at("14:00")))
    bench.tick("08:02:02")
    (parking,) = bench.requests("timetable")
    assert bench.answer(parking) == []
    bench.answer_all()
    assert bench.states_of(parking) == ["stale"]
    assert step_of(bench.in_force("timetable"), "1", "EEE")
