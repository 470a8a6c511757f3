import itertools

import pytest

from tests.unit.redirection.problems import line_of_warehouses, random_problem
from turnout.contracts.redirection import PlacedLot, RedirectionPlan, RedirectionProblem
from turnout.errors import InputError
from turnout.mip import Engines
from turnout.solving import Budget
from turnout_redirection import SOLVER
from turnout_redirection.check import _true_action
from turnout_redirection.explain import explain
from turnout_redirection.model import Model
from turnout_redirection.options import list_options, room_in_wagons


def every_valid_plan(problem):
    def fates(train, lot):
        for to in [None, *(w.id for w in problem.warehouses)]:
            fields = {"train": train.id, "booked": lot.destination, "wagons": lot.wagons}
            placed = PlacedLot(**fields, destination=to, action="keep", cost=0)
            action = _true_action(train, placed)
            price = problem.rebooking_cost[lot.destination].get(to, 0) * action.startswith("rebook")
            yield placed.replace(action=action, cost=price * lot.wagons)

    choices = [list(fates(train, lot)) for train in problem.trains for lot in train.lots]
    for lots in itertools.product(*choices):
        plan = RedirectionPlan(status="feasible", objective=sum(x.cost for x in lots), lots=lots)
        if not SOLVER.check(problem, plan):
            yield plan


def rank(problem, plan):
    routes = {train.id: train.route for train in problem.trains}
    return (
        sum(lot.wagons for lot in plan.lots if lot.destination is None),
        plan.objective,
        sum(lot.action == "rebook_backward" for lot in plan.lots),
        len({(lot.train, lot.destination) for lot in plan.lots if lot.destination}),
        sum([*routes[lot.train], lot.destination].index(lot.destination) for lot in plan.lots),
    )


@pytest.mark.parametrize("seed", range(80))
def test_both_engines_match_brute_force_down_to_the_last_preference(seed):
    problem = random_problem(seed)
    best = min(rank(problem, plan) for plan in every_valid_plan(problem))
    for engine in ("highs", "auto"):
        plan = SOLVER.solve_checked(problem, Budget(engine=engine))
        assert (plan.status, rank(problem, plan)) == ("optimal", best)


def test_rounding_gives_a_valid_plan_and_leaves_the_model_whole():
    for seed in range(80):
        problem = random_problem(seed)
        with Engines(Budget(engine="highs")) as engines:
            program = engines.program()
            model = Model(program, list_options(problem), room_in_wagons(problem))
            bounds = program.columns[["lower", "upper"]].tolist()
            plans = [explain(problem, chosen) for chosen in model.rounded()]
            assert [SOLVER.check(problem, plan) for plan in plans] == [[], []]
            assert program.columns[["lower", "upper"]].tolist() == bounds


def test_a_plan_says_what_to_do():
    plan = SOLVER.solve_checked(line_of_warehouses([9, 5, 0, 0], [("C", 5), ("D", 9)]), Budget())
    assert [action.text for action in plan.actions] == [
        "stop T at B and unload the 5 wagons booked to C",
        "rebook 9 wagons of T from D back to A, at a cost of 90.00",
    ]
    assert (plan.unplaced_wagons, plan.baseline_unplaced_wagons) == (0, 14)


@pytest.mark.parametrize(("pinned", "why"), [("A", "no room"), ("D", "no room or no price from C")])
def test_a_lot_that_its_pin_strands_is_not_blamed_on_its_own_warehouse(pinned, why):
    pins = [{"train": "T", "destination": pinned}]
    plan = SOLVER.solve_checked(line_of_warehouses([0, 9, 9, 9], [("C", 1)], pins=pins), Budget())
    (action,) = plan.actions
    assert action.text == "stable 1 wagon of T"
    assert action.reason == f"as the lot is pinned to {pinned}, which has {why}"


def test_a_pin_to_an_unknown_warehouse_is_ignored_with_a_warning():
    pins = [{"train": "T", "destination": "Z"}, {"train": "gone", "destination": "Z"}]
    plan = SOLVER.solve_checked(line_of_warehouses([9] * 4, [("C", 5)], pins=pins), Budget())
    assert plan.lots[0].action == "keep"
    assert plan.warnings == ["the pin of T to Z is ignored: there is no such warehouse"]


def test_any_number_may_stand_for_unlimited_room():
    problem = line_of_warehouses([0, 1e308, 0, 0], [("C", 5)]).replace(wagon_tonnes=0.5)
    assert SOLVER.solve_checked(problem, Budget()).lots[0].destination == "B"


def test_the_cheapest_plan_is_handed_out_before_ties_are_settled():
    seen = []
    problem = line_of_warehouses([0, 6, 0, 0], [("C", 4), ("C", 3), ("C", 3)])
    SOLVER.solve_checked(problem, Budget(), seen.append)
    assert [plan.unplaced_wagons for plan in seen] == [6, 4]


def test_an_unknown_method_is_refused():
    with pytest.raises(InputError, match="no method 'tabu'; use one of auto"):
        SOLVER.solve_checked(random_problem(0), Budget(method="tabu"))


def test_among_equal_plans_the_one_in_force_is_kept():
    earlier = SOLVER.solve_checked(line_of_warehouses([0, 0, 5, 0], [("D", 5)]), Budget())
    now = line_of_warehouses([0, 5, 5, 0], [("D", 5)])
    assert SOLVER.solve_checked(now, Budget()).lots[0].destination == "B"
    assert SOLVER.solve_checked(now.replace(previous=earlier), Budget()).lots[0].destination == "C"


def test_a_spent_budget_still_gives_a_valid_plan():
    assert all(SOLVER.solve_checked(random_problem(s), Budget(0)).found for s in range(20))


def test_a_problem_without_lots_is_solved():
    plan = SOLVER.solve_checked(line_of_warehouses([1, 1, 1, 1], []), Budget())
    assert (plan.status, plan.objective) == ("optimal", 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"min_wagons": 6}, "has 5 wagons, and min_wagons is 6"),
        ({"rebooking_cost": {"A": {"Z": 1}}}, "rebooking_cost: unknown warehouse 'Z'"),
        ({"warehouses": [{"id": "A", "free_tonnes": 1}] * 2}, "'A' is listed 2 times"),
        (
            {"trains": [{"id": "T", "route": ["A"], "next_stop": "B", "lots": []}]},
            "not on its route",
        ),
    ],
)
def test_bad_input_is_refused_by_name(change, message):
    fields = line_of_warehouses([9, 9, 9, 9], [("C", 5)]).model_dump()
    with pytest.raises(ValueError, match=message):
        RedirectionProblem(**fields | change)


def test_orders_last_from_plan_to_plan():
    def after(previous, room, booked):
        problem = line_of_warehouses(room, [(booked, 5)], currency="PLN")
        return SOLVER.solve_checked(problem.replace(previous=previous), Budget())

    first = after(None, [0, 5, 0, 0], "C")
    assert first.summary == (
        "Stop T at B and unload the 5 wagons booked to C: finds room for 5 wagons. "
        "Every lot has room."
    )
    (rebooked,) = after(first, [0, 5, 0, 0], "B").actions
    (moved,) = after(first, [5, 0, 0, 0], "C").actions
    (withdrawn,) = after(first, [0, 5, 5, 0], "C").withdrawn
    assert (rebooked.change, moved.change) == ("unchanged", "changed")
    assert rebooked.id == moved.id == withdrawn.id
    assert moved.text.endswith(" PLN")
