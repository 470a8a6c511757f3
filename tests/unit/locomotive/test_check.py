"""The checker passes a plan written out here, and refuses a break of each rule."""

import pytest

from tests.unit.locomotive.examples import example, on
from turnout.contracts.locomotive import LocomotivePlan, LocomotiveProblem
from turnout_locomotive import SOLVER


def bare_plan():
    first = [{"task": "T1"}, {"task": "T2"}, {"inspection": on(2, "18:00")}, {"task": "T6"}]
    second = [{"inspection": on(2, "08:00")}, {"task": "T3"}, {"task": "T4"}, {"task": "T5"}]
    return {
        "kind": "locomotive",
        "status": "feasible",
        "objective": 380,
        "bound": None,
        "locomotives": [
            {"id": "L1", "duties": first, "handover": "L1"},
            {"id": "L2", "duties": second, "handover": "L2"},
        ],
        "uncovered": [],
        "uncovered_handovers": [],
        "lost_importance": 0,
    }


def rules_broken(*changes):
    """Each change is a path from `problem` or `plan`, and then the value to put there."""
    both = {"problem": example("inspection"), "plan": bare_plan()}
    both["problem"]["classes"].append({"id": "F", "inspection_interval_h": 72})
    for *place, last, value in changes:
        part = both
        for step in place:
            part = part[step]
        part[last] = value
    problem = LocomotiveProblem.model_validate(both["problem"])
    return {found.rule for found in SOLVER.check(problem, LocomotivePlan(**both["plan"]))}


L1, L2 = ("plan", "locomotives", 0), ("plan", "locomotives", 1)
A = ("problem", "stations", 0)
TASKS, FLEET = ("problem", "tasks"), ("problem", "locomotives")
INSPECTION = (*L1, "duties", 2, "inspection")


@pytest.mark.parametrize(
    "change",
    [
        ("plan", "status", "optimal"),
        (*INSPECTION, on(2, "19:00")),
        (*A, "buffer_s", 3600),
        (*FLEET, 1, "handover", "next_inspection", on(5, "10:00")),
        ("problem", "pins", [{"task": "T1", "locomotive": "L1"}]),
        ("problem", "pins", [{"task": "T1", "locomotive": "gone"}]),
    ],
)
def test_a_plan_at_the_edge_of_a_rule_passes(change):
    assert rules_broken(change) == set()


@pytest.mark.parametrize(
    ("rule", "change"),
    [
        ("listing", (*L2, "id", "L1")),
        ("listing", (*L2, "handover", "L9")),
        ("listing", (*L2, "duties", 1, "task", "T9")),
        ("listing", ("plan", "locomotives", [])),
        ("connection", (*FLEET, 0, "station", "B")),
        ("connection", (*FLEET, 0, "handover", "station", "B")),
        ("buffer", (*A, "buffer_s", 3601)),
        ("buffer", (*FLEET, 0, "handover", "time", on(3, "01:29"))),
        ("class", (*TASKS, 0, "classes", ["F"])),
        ("cancelled", (*TASKS, 0, "cancelled", True)),
        ("pin", ("problem", "pins", [{"task": "T1", "locomotive": "L2"}])),
        ("inspection", (*INSPECTION, on(2, "19:01"))),
        ("inspection", (*FLEET, 1, "ready", on(2, "08:01"))),
        ("shift", (*A, "depot", "shifts", 0, "end", on(2, "08:00"))),
        ("depot_capacity", (*INSPECTION, on(2, "17:59"))),
        ("inspection_interval", (*FLEET, 0, "last_inspection", "2026-02-27T12:59:59+09:00")),
        ("inspection_interval", (*FLEET, 1, "handover", "next_inspection", on(5, "10:01"))),
        ("uncovered", ("plan", "uncovered", ["T1"])),
        ("uncovered", ("plan", "uncovered_handovers", ["L1"])),
        ("lost_importance", ("plan", "lost_importance", 1)),
        ("objective", ("plan", "objective", 360)),
        ("objective", ("plan", "objective", None)),
        ("bound", ("plan", "bound", 400)),
    ],
)
def test_a_break_of_one_rule_is_found(rule, change):
    assert rules_broken(change) == {rule}


@pytest.mark.parametrize(
    ("rule", "changes"),
    [
        ("handover", [(*L1, "handover", None)]),
        ("cover", [(*L1, "handover", "L2")]),
        ("cover", [(*L2, "duties", 3, "task", "T6")]),
        ("class", [(*FLEET, 1, "class", "F"), (*L1, "handover", "L2"), (*L2, "handover", "L1")]),
        ("inspection", [(*A, "depot", None)]),
        ("inspection", [(*L1, "duties", 1, {"inspection": on(2, "10:00")})]),
    ],
)
def test_a_break_with_consequences_is_found(rule, changes):
    assert rule in rules_broken(*changes)


def test_two_locomotives_may_share_a_deadhead():
    assert "cover" not in rules_broken(
        (*L2, "duties", 3, "task", "T6"), (*TASKS, 5, "deadhead", True)
    )


def test_a_swap_onto_another_class_costs_more():
    assert rules_broken((*FLEET, 1, "class", "F"), ("plan", "objective", 380 + 2 * 400)) == set()
