import pytest
from pydantic import ValidationError

from tests.unit.locomotive.examples import example, on, solve
from turnout.contracts.locomotive import LocomotivePlan, LocomotiveProblem

SHIFT = ("stations", 0, "depot", "shifts", 1)


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (("locomotives", 0, "roster", 0, "task"), "T9", "roster of locomotive 'L1'.*task 'T9'"),
        (("locomotives", 0, "roster", 0, "task"), "T2", "'L1', task 'T2' is listed 2 times"),
        (("locomotives", 0, "roster", 0, "inspection"), on(2, "05:00"), "either `task` or"),
        (("locomotives", 1, "class"), "X", "locomotive 'L2' names the unknown class 'X'"),
        (("locomotives", 1, "station"), "X", "locomotive 'L2' names the unknown station 'X'"),
        (("locomotives", 1, "handover", "station"), "X", "handover of .*'L2'.*station 'X'"),
        (("locomotives", 1, "id"), "L1", "locomotive 'L1' is listed 2 times"),
        (("tasks", 0, "classes"), ["X"], "task 'T1' names the unknown class 'X'"),
        (("tasks", 0, "origin"), "X", "task 'T1' names the unknown station 'X'"),
        (("tasks", 0, "arrival"), on(2, "07:00"), "task 'T1' must arrive after it departs"),
        ((*SHIFT, "start"), on(2, "17:59"), "depot at 'A' has overlapping shifts"),
        ((*SHIFT, "end"), on(2, "18:00"), "must end after it starts"),
    ],
)
def test_bad_input_is_refused_by_name(place, value, message):
    problem = part = example("inspection")
    for step in place[:-1]:
        part = part[step]
    part[place[-1]] = value
    with pytest.raises(ValidationError, match=message):
        LocomotiveProblem.model_validate(problem)


def test_a_plan_survives_json_with_one_key_for_each_duty():
    plan = solve(example("inspection"))
    assert LocomotivePlan.model_validate_json(plan.model_dump_json()) == plan
    duties = [duty for entry in plan.model_dump()["locomotives"] for duty in entry["duties"]]
    assert {tuple(duty) for duty in duties} == {("task",), ("inspection",)}
