"""The demo's scripted morning, through the detector and all four solvers, without a broker."""

from collections import defaultdict

import pytest

from tests.unit.simulation.railways import run_out
from turnout.contracts.base import KINDS
from turnout.contracts.events import Answer, Disruption, PlanState, SolveRequest
from turnout.plugins import load_solver
from turnout_cli.driver import SimulatedFeed, run_in_process
from turnout_feeds.demo import demo_railway, demo_simulation


@pytest.fixture(scope="module")
def day():
    news = defaultdict(list)
    simulation = demo_simulation(demo_railway())
    summary = run_in_process(
        demo_railway(),
        SimulatedFeed(simulation),
        watch=lambda event: news[type(event)].append(event),
        engine="highs",
        threads=1,
    )
    return news, summary, simulation


def test_every_request_gets_a_plan_that_passes_its_checker(day):
    news, summary, _ = day
    assert not summary.unmatched
    assert not summary.dead_letters
    answers = {answer.request: answer for answer in news[Answer] if answer.final}
    solved = [r for r in news[SolveRequest] if answers[r.id].outcome != "superseded"]
    assert {request.kind for request in solved} == set(KINDS)
    for request in solved:
        plan = answers[request.id].plan
        assert plan.found
        assert load_solver(request.kind).check(request.problem, plan) == []


def test_only_redirection_plans_wait_for_the_visitor(day):
    news, _, _ = day
    in_force = {state.kind for state in news[PlanState] if state.state == "in_force"}
    assert in_force == set(KINDS) - {"redirection"}
    assert any(state.state == "proposed" for state in news[PlanState])


def test_the_yard_closure_sets_off_a_chain(day):
    news, _, _ = day
    closure = next(each.id for each in news[Disruption] if each.type == "yard_closed")
    requests = {f"plan-{request.id}": request for request in news[SolveRequest]}
    of_closure = {
        plan: request
        for plan, request in requests.items()
        if closure in (request.disruption, *request.other_disruptions)
    }
    assert {"timetable", "rerouting"} <= {request.kind for request in of_closure.values()}
    assert any(r.kind == "locomotive" and r.caused_by in of_closure for r in requests.values())


def test_trains_go_where_the_plans_send_them(day):
    news, _, simulation = day
    rerouted = {
        (decision.train, decision.terminal)
        for answer in news[Answer]
        if answer.final and answer.plan and answer.kind == "rerouting"
        for decision in answer.plan.trains
        if decision.terminal != decision.scheduled_terminal
    }
    ended = {(train.train, train.run[-1].section) for train in simulation.outcome().trains}
    assert rerouted & ended

    unaided = demo_simulation(demo_railway())
    run_out(unaided)
    assert len(ended) > len(unaided.outcome().trains)
