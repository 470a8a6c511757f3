"""Candidates for a problem that gives none."""

import pytest

from tests.unit.rerouting.problems import (
    at,
    problem_of,
    random_problem,
    rerouted,
    shipment,
    solved,
    train,
)

OUTAGE = {"outages": [{"terminal": "H", "start": at(0), "end": at(20)}]}


def hub(departure=1, waiting=(), **more):
    """Cars go from A to Z through H. B offers a way round, and S is a spur that leads back to H."""
    trains = [
        train("T", "AH", departure, 3),
        train("AB", "AB", 0, 4),
        train("HB", "HB", 0, 3),
        train("HS", "HS", 0, 1),
        train("SH", "SH", 6, 7),
        train("BZ", "BZ", 8, 10),
        train("HZ", "HZ", 4, 14),
    ]
    cars = shipment("S", "AHZ", 10, due=14, aboard="T" if departure < 0 else None)
    return problem_of(trains, [*waiting, cars], **more)


def offered(plan):
    return {c.train: {o.terminal: o.arrival for o in c.options} for c in plan.candidates}


def test_a_train_that_has_not_left_goes_straight_to_another_terminal():
    plan = solved(hub(**OUTAGE))
    assert offered(plan) == {"T": {"B": at(5), "Z": at(7), "S": at(4)}}
    assert (plan.status, plan.objective, plan.baseline) == ("optimal", 0, 160)


def test_a_train_that_has_left_runs_on_from_its_scheduled_terminal():
    assert offered(solved(hub(departure=-1, **OUTAGE)))["T"]["B"] == at(6)


def test_a_backlog_with_no_outage_is_trouble_too():
    slow = [{"id": "H", "cars_per_h": 10}]
    plan = solved(hub(terminals=slow, waiting=[shipment("heap", "HS", 150, due=99)]))
    assert list(rerouted(plan)) == ["T"]


def test_nothing_is_proposed_on_a_quiet_day():
    plan = solved(hub())
    assert (plan.status, plan.candidates, plan.trains) == ("optimal", [], [])


def test_the_limits_keep_the_best_options():
    plan = solved(hub(propose={"options": 1}, **OUTAGE))
    assert (len(offered(plan)["T"]), plan.objective) == (1, 0)
    assert solved(hub(propose={"trains": 0}, **OUTAGE)).candidates == []


def test_a_pinned_train_is_proposed_although_nothing_holds_it_up():
    plan = solved(hub(pins=[{"type": "destination", "train": "T", "destination": "S"}]))
    assert rerouted(plan) == {"T": "S"}
    assert ": costs " in plan.summary


def test_a_train_that_left_under_the_plan_in_force_keeps_its_arrival():
    previous = {"status": "feasible", "trains": [{"train": "T", "terminal": "B", "arrival": at(4)}]}
    assert offered(solved(hub(departure=-1, previous=previous, **OUTAGE)))["T"]["B"] == at(4)


@pytest.mark.parametrize("seed", range(30))
def test_proposals_pass_the_checker_and_can_be_given_back(seed):
    given = random_problem(seed)
    problem = given.replace(candidates=[], previous=solved(given))
    plan = solved(problem, iterations=10)
    assert plan.objective <= plan.baseline + 1e-9
    again = type(problem).model_validate(problem.replace(candidates=plan.candidates).model_dump())
    assert solved(again.replace(previous=plan), iterations=0).objective <= plan.objective + 1e-9
