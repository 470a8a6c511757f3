"""What a caller of the solver relies on: pins, explanations, budgets and repeatability."""

import pytest

from tests.unit.timetable.problems import (
    outage,
    problem,
    random_problem,
    run_of,
    section,
    solve,
    train,
)
from turnout.solving import Budget
from turnout_timetable import SOLVER

LINE = [
    section(name, 1 if name[0] == "L" else 2) for name in ("A", "L1", "B", "L2", "C", "L3", "D")
]
EAST = [("A", 0), ("L1", 600), ("B", 60), ("L2", 600), ("C", 60), ("L3", 600), ("D", 0)]
WEST = EAST[::-1]


def meeting(**more):
    return problem(LINE, [train("E", 0, *EAST), train("W", 500, *WEST)], **more)


def test_a_meet_is_put_where_it_costs_least_and_proven_so():
    plan = solve(meeting())
    east, west = run_of(plan, "E"), run_of(plan, "W")
    assert east["C"][0] <= west["C"][1]
    assert west["C"][0] <= east["C"][1]
    assert (plan.status, plan.objective, plan.measures.late_trains) == ("optimal", 0, 0)


def test_the_measures_count_late_stops_on_the_way_and_a_heavy_train_that_must_stop():
    steps = [("A", 0), ("L1", 600), ("B", 60, {"stop": True}), *EAST[3:]]
    late = train("E", 0, ("A", 0, {"not_before": 500}), *steps[1:])
    measures = solve(problem(LINE, [late])).measures
    assert (measures.final_delay_s, measures.stop_delay_s, measures.late_trains) == (320, 640, 1)
    past = ("L1", 600, {"entered": 0}), ("B", 60, {"entered": 600})
    heavy = train("E", 0, *past, *EAST[3:], heavy=True)
    held = problem(LINE, [heavy], 600, blockages=[outage(0, 3000, section="L2")])
    assert solve(held).measures.extra_heavy_stops == 1


def test_a_pinned_meet_is_kept_at_a_price():
    plan = solve(meeting(pins=[{"type": "meet", "trains": ["E", "W"], "section": "B"}]))
    assert run_of(plan, "E")["B"][1] >= run_of(plan, "W")["B"][0]
    assert (plan.status, plan.objective) == ("optimal", 950)
    assert any(action.text.startswith("hold E ") for action in plan.actions)


def test_a_pinned_track_is_kept_and_a_pin_on_nothing_is_ignored():
    pins = [
        {"type": "track", "train": "E", "section": "B", "track": "2"},
        {"type": "track", "train": "E", "section": "C", "track": "9"},
        {"type": "meet", "trains": ["E", "nobody"], "section": "B"},
        {"type": "locomotive", "task": "1", "locomotive": "2"},
    ]
    assert run_of(solve(meeting(pins=pins)), "E")["B"][2] == "2"


def test_trains_head_to_head_are_named_with_their_place():
    sections = [*LINE, section("L4"), section("L5")]
    east = train("E", 0, ("L4", 600, {"entered": 0}), ("L5", 600), number="4512")
    west = train("W", 0, ("L5", 600, {"entered": 0}), ("L4", 600))
    plan = solve(problem(sections, [train("X", 0, *EAST), east, west], now=10))
    obstacle = plan.obstacles[0]
    assert (plan.status, obstacle.rule, obstacle.trains) == ("infeasible", "separation", ["E", "W"])
    assert obstacle.place in ("L4", "L5")
    assert "4512 and W" in plan.summary


TO_YARD = [("A", 0), ("L1", 600), ("Y", 0)]
ONLY_PASSENGERS = section("P", [{"passing": ["passenger"]}])


@pytest.mark.parametrize(
    ("rule", "given", "more"),
    [
        ("fixed", train("F", 0, *TO_YARD, fixed=True), {"now": 5}),
        ("track", train("F", 0, ("A", 0), ("P", 5)), {}),
        (
            "blockage",
            train("F", 0, *TO_YARD, fixed=True),
            {"blockages": [outage(0, 9, section="L1")]},
        ),
        (
            "window",
            train("F", 0, *TO_YARD),
            {"now": 500, "closures": [outage(550, 700, yard="Y", window_s=60)]},
        ),
        (
            "recovery",
            train("F", 0, *TO_YARD),
            {"now": 5, "closures": [outage(0, 1, yard="Y", recovery_end=600)]},
        ),
    ],
)
def test_a_train_that_cannot_run_is_named_with_the_rule(rule, given, more):
    plan = solve(problem([*LINE, section("Y"), ONLY_PASSENGERS], [given], **more))
    assert plan.status == "infeasible"
    assert [(o.rule, o.trains) for o in plan.obstacles] == [(rule, ["F"])]


def test_it_works_on_a_network_with_a_train_that_turns_back():
    sections = [section("J", 2), *(section(name) for name in ("L1", "L2", "L3", "A", "B", "C"))]
    trains = [
        train("1", 0, ("A", 0), ("L1", 300), ("J", 0), ("L2", 300), ("B", 0)),
        train(
            "2", 0, ("C", 0), ("L3", 300), ("J", 0), ("L2", 300), ("B", 60), ("L2", 300), ("J", 0)
        ),
    ]
    plan = solve(problem(sections, trains, delay_threshold_s=0))
    assert (plan.status, plan.objective) == ("optimal", 330)


def test_no_trains_is_no_problem():
    plan = solve(problem(LINE, []))
    assert (plan.status, plan.objective, plan.trains) == ("optimal", 0, [])


BUSY = problem(
    LINE,
    [train(f"E{n}", 400 * n, *EAST) for n in range(4)]
    + [train(f"W{n}", 500 * n, *WEST) for n in range(4)],
)


@pytest.mark.parametrize("budget", [{"time_limit_s": 0}, {"cancelled": lambda: True}])
def test_a_spent_budget_still_gives_a_plan(budget):
    assert SOLVER.solve_checked(BUSY, Budget(**budget)).status == "feasible"


def test_each_reported_plan_is_better_than_the_last_on_two_threads():
    seen = []
    budget = Budget(time_limit_s=1.5, threads=2, engine="highs")
    plan = SOLVER.solve_checked(BUSY, budget, lambda better: seen.append(better.objective))
    assert seen == sorted(set(seen), reverse=True)
    assert plan.bound <= plan.objective <= seen[-1] <= plan.baseline


def test_one_seed_gives_one_plan():
    case = random_problem(4, trains=6, places=3, longest_run=7, unit=20)
    assert solve(case, iterations=10, seed=3) == solve(case, iterations=10, seed=3)
