"""What a dispatcher gets in each kind of trouble."""

import pytest

from tests.unit.locomotive.examples import example, hauls, on, solve
from tests.unit.locomotive.generate import disrupted, small_problem


def with_reserve(problem, station, name="R"):
    handover = {"station": station, "time": on(3, "06:00"), "next_inspection": on(3, "06:00")}
    problem["locomotives"].append(
        {"id": name, "class": "E", "station": station, "ready": on(2, "05:00")}
        | {"last_inspection": on(2, "00:00"), "handover": handover}
    )
    return problem


def on_time():
    problem = example("swap")
    problem["tasks"][1] |= {"departure": on(2, "06:00"), "arrival": on(2, "08:00")}
    return problem


def test_rosters_that_work_are_left_alone():
    plan = solve(on_time())
    assert (plan.status, plan.objective, plan.baseline) == ("optimal", 0, 0)
    assert (plan.actions, plan.changed) == ([], [])


def test_swaps_are_told_in_pairs_with_place_and_time():
    problem = example("swap") | {"time_zone": "Europe/London", "now": on(2, "09:00")}
    problem["tasks"][2]["train"] = "4512"
    plan = solve(problem)
    assert [action.text for action in plan.actions] == [
        "swap L1 and L2 at B: L1 takes 4512 to A at 00:00, and L2 takes T4 to A at 02:00",
        "swap L1 and L2 at A: L1 takes T5 to B at 05:00, and L2 takes T6 to C at 06:00",
    ]
    assert (plan.locomotives_changed, plan.cost_by_kind.swaps) == (2, 520)
    assert plan.baseline_lost_importance == 12


def test_a_missed_inspection_is_replaced_and_the_other_keeps_its_time():
    plan = solve(example("inspection"))
    assert [action.type for action in plan.actions] == ["cancel_inspection", "swap", "inspect"]
    assert [(i.locomotive, i.start.hour, i.extra) for i in plan.inspections] == [
        ("L1", 18, True),
        ("L2", 8, False),
    ]
    assert plan.cost_by_kind.extra_inspections == 180


def test_a_reserve_stands_in_for_a_failed_locomotive():
    problem = with_reserve(on_time(), "A")
    problem["locomotives"][0]["ready"] = on(3, "05:00")
    plan = solve(problem)
    assert hauls(plan) == {"L1": [], "L2": ["T2", "T3", "T6"], "R": ["T1", "T4", "T5"]}
    assert (plan.lost_importance, plan.objective) == (0, 100 + 2 * 300)


def test_a_tandem_gets_two_locomotives():
    problem = with_reserve(on_time(), "A")
    problem["tasks"] += [problem["tasks"][n] | {"id": f"second {n}"} for n in (0, 3)]
    plan = solve(problem)
    assert hauls(plan)["R"] == ["second 0", "second 3"]
    assert plan.lost_importance == 0


def test_two_but_not_three_locomotives_share_a_deadhead():
    problem = example("uncovered") | {"locomotives": []}
    problem["tasks"] = [task for task in problem["tasks"] if task.get("deadhead")]
    for name in "XYZ":
        with_reserve(problem, "A", name)["locomotives"][-1]["handover"]["station"] = "B"
    plan = solve(problem)
    assert sorted(hauls(plan).values()) == [[], ["D1"], ["D1"]]
    assert (plan.uncovered, len(plan.uncovered_handovers)) == ([], 1)


def test_an_overdue_locomotive_is_inspected_first_or_stays_where_there_is_no_depot():
    problem = example("inspection")
    for locomotive in problem["locomotives"]:
        locomotive["last_inspection"] = "2026-02-01T00:00:00Z"
    plan = solve(problem)
    stuck, inspected = plan.locomotives
    assert (stuck.duties, stuck.handover) == ([], None)
    assert inspected.duties[0].inspection.hour == 8
    assert "L1 is overdue" in plan.warnings[0] and "C has no depot" in plan.warnings[0]


def test_a_pin_is_kept_even_at_a_loss():
    plan = solve(example("uncovered") | {"pins": [{"task": "T1", "locomotive": "L1"}]})
    assert [(train.task, train.reason) for train in plan.uncovered_trains] == [("T1", "pin")]
    assert plan.uncovered_trains[0].locomotive == "L1"


def test_a_pin_to_an_unknown_locomotive_is_ignored_with_a_warning():
    pins = [{"task": "T1", "locomotive": "L9"}, {"task": "done", "locomotive": "L9"}]
    plan = solve(on_time() | {"pins": pins})
    assert plan.uncovered == []
    assert plan.warnings == ["the pin of T1 to L9 is ignored: there is no such locomotive"]


@pytest.mark.parametrize("chosen", ["R1", "R2"])
def test_among_equal_plans_the_one_in_force_stays(chosen):
    problem = with_reserve(with_reserve(on_time(), "A", "R1"), "A", "R2")
    problem["locomotives"][0]["ready"] = on(3, "05:00")
    previous = solve(problem | {"pins": [{"task": "T1", "locomotive": chosen}]})
    assert solve(problem | {"previous": previous}).locomotives == previous.locomotives


@pytest.mark.parametrize("seed", range(8))
def test_a_plan_in_force_for_another_world_does_no_harm(seed):
    problem = small_problem(seed)
    alone, misled = solve(problem), solve(problem.replace(previous=solve(small_problem(seed + 1))))
    assert (misled.lost_importance, misled.objective) == (alone.lost_importance, alone.objective)


@pytest.mark.parametrize("missing", [["locomotives"], ["locomotives", "tasks", "stations"]])
def test_empty_problems(missing):
    problem = example("swap") | {name: [] for name in missing}
    plan = solve(problem)
    assert (plan.status, plan.lost_importance) == ("optimal", len(problem["tasks"]))


def busy():
    return disrupted(3, locomotives=30, stations=5, hours=24, late=0.1)


@pytest.mark.parametrize(
    "budget", [{"time_limit_s": 0}, {"cancelled": lambda: True}, {"method": "repair"}]
)
def test_there_is_a_plan_without_any_search(budget):
    plan = solve(busy(), **budget)
    assert plan.status == "feasible"
    assert any(entry.duties for entry in plan.locomotives)


def test_plans_only_get_better_and_a_seed_repeats():
    seen = []
    plan = solve(busy(), seen.append, iterations=120)
    ranks = [(p.lost_importance, p.objective) for p in seen]
    assert len(ranks) > 1 and ranks == sorted(set(ranks), reverse=True)
    assert ranks[-1] == (plan.lost_importance, plan.objective)
    assert solve(busy(), iterations=120) == plan
