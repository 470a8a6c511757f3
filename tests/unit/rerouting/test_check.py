"""The checker refuses a break of each rule, and the contract refuses bad input by name."""

import pytest
from pydantic import ValidationError

from tests.unit.rerouting.problems import at, case, case_data
from turnout.contracts.rerouting import ReroutingPlan, ReroutingProblem
from turnout_rerouting import SOLVER

T1 = {"train": "T1", "terminal": "B", "arrival": at(10)}
T2 = {"train": "T2", "terminal": "H", "arrival": at(11.5)}
BARE = {"status": "feasible", "objective": 18, "baseline": 92, "trains": [T1, T2]}
PIN = {"type": "destination", "train": "T1", "destination": "H"}


def proposed(name, terminal, hours):
    options = [{"terminal": terminal, "arrival": at(hours)}]
    return {"candidates": [{"train": name, "options": options}], "trains": [T1]}


def rules_broken(problem_changes, plan_changes):
    plan = ReroutingPlan.model_validate(BARE | plan_changes)
    return [v.rule for v in SOLVER.check(case("tiny-aboard", **problem_changes), plan)]


@pytest.mark.parametrize(
    ("problem", "plan", "rules"),
    [
        ({}, {}, []),
        ({}, {"status": "unknown", "objective": None, "trains": []}, []),
        ({}, {"objective": 17.9}, ["objective"]),
        ({}, {"objective": None}, ["objective"]),
        ({}, {"baseline": 93}, ["baseline"]),
        ({"penalty_h": 1, "end": at(20)}, {}, ["baseline"]),
        ({}, {"bound": 19}, ["bound"]),
        ({}, {"trains": [T1]}, ["one_each"]),
        ({}, {"trains": [T1, T2, T2]}, ["one_each"]),
        ({}, {"trains": [T1, T2, T2 | {"train": "T99"}]}, ["one_each"]),
        ({}, {"trains": [T1 | {"terminal": "nowhere"}, T2]}, ["option"]),
        ({}, {"trains": [T1 | {"arrival": at(9)}, T2]}, ["option"]),
        ({"pins": [PIN]}, {}, ["pin"]),
        ({"pins": [PIN | {"booked": "a warehouse"}]}, {}, []),
        (proposed("T1", "C", 10) | {"trains": case_data("tiny-aboard")["trains"]},
         {"trains": [T1 | {"terminal": "C"}]}, ["path"]),
        ({"candidates": []}, proposed("T1", "B", 10), []),
        ({"candidates": []}, proposed("T1", "B", 8), ["proposal"]),
        ({"candidates": []}, proposed("T99", "B", 10), ["proposal"]),
        ({"candidates": []}, proposed("T1", "nowhere", 10), ["proposal"]),
        ({"candidates": [], "pins": [PIN | {"destination": "B"}]},
         {"trains": [], "objective": 92}, ["pin"]),
    ],
)  # fmt: skip
def test_the_checker_names_the_rule_that_is_broken(problem, plan, rules):
    assert rules_broken(problem, plan) == rules


OUTAGE = {"terminal": "H", "start": at(19), "end": at(22)}
RISING = [{"backlog": 5, "cars_per_h": 11}]


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        ("shipments", {"trip_plan": ["A", "H", "C"]}, "'S1' has a leg 'H' to 'C' that no train"),
        ("shipments", {"trip_plan": ["A", "H", "Q"]}, "'S1' names the unknown terminal 'Q'"),
        ("shipments", {"trip_plan": ["B", "C"]}, "its trip plan must begin 'A', 'H'"),
        ("shipments", {"aboard": "T3"}, "'T3', whose cutoff does not lie before start"),
        ("shipments", {"aboard": "T99"}, "'T99', which is unknown"),
        ("shipments", {"id": "S2"}, "shipment 'S2' is listed 2 times"),
        ("trains", {"origin": "Q"}, "train 'T1' names the unknown terminal 'Q'"),
        ("trains", {"arrival": at(3)}, "'T1' must arrive after it departs"),
        ("trains", {"arrival": at(5)}, "'T1', which arrived before start"),
        ("trains", {"cutoff": at(4)}, "'T1' has its cutoff after its departure"),
        ("terminals", {"rate_curve": RISING}, "terminal 'A': along rate_curve"),
        ("outages", {"terminal": "Q"}, "an outage names the unknown terminal 'Q'"),
        ("outages", {"end": at(1)}, "the outage at 'H' ends before it starts"),
        ("candidates", {"train": "T99"}, "candidate 'T99' is an unknown train"),
        ("candidates", {"options": [T1 | {"arrival": at(4)}]}, "'T1' must reach 'B' after"),
        (None, {"outages": [OUTAGE, OUTAGE | {"start": at(21)}]}, "terminal 'H' .* overlap"),
        (None, {"onward": {"B": {"D": ["B", "D"]}}}, "from 'B' to 'D' has a leg 'B' to 'D'"),
        (None, {"onward": {"B": {"D": ["B", "C"]}}}, "must start and end at those terminals"),
        (None, {"end": at(0)}, "end must lie after start"),
    ],
)
def test_bad_input_is_refused_by_name(table, change, message):
    data = case_data("tiny-aboard")
    (data[table][0] if table else data).update(change)
    with pytest.raises(ValidationError, match=message):
        ReroutingProblem.model_validate(data)
