import pytest

from tests.unit.redirection.problems import line_of_warehouses
from turnout.contracts.redirection import RedirectionPlan
from turnout_redirection import SOLVER


def broken_rules(room=(9, 9, 0, 9), objective=None, pins=(), stated=(), **lot):
    problem = line_of_warehouses(room, [("C", 5)], pins=pins)
    fields = {"train": "T", "booked": "C", "wagons": 5, "destination": "B", "action": "intercept"}
    fields = fields | {"cost": 0} | lot
    objective = fields["cost"] if objective is None else objective
    plan = RedirectionPlan(status="feasible", objective=objective, lots=[fields], **dict(stated))
    return {violation.rule for violation in SOLVER.check(problem, plan)}


def test_a_valid_plan_passes():
    assert broken_rules() == set()
    assert broken_rules(destination="A", action="rebook_backward", cost=50) == set()


@pytest.mark.parametrize(
    ("rule", "change"),
    [
        ("lots", {"wagons": 4}),
        ("lots", {"destination": "Z"}),
        ("room", {"room": (9, 4, 0, 9)}),
        ("action", {"destination": "A", "cost": 50}),
        ("price", {"destination": "D", "action": "rebook_forward"}),
        ("cost", {"cost": 3, "objective": 0}),
        ("objective", {"objective": 1}),
        ("unplaced", {"stated": {"unplaced_wagons": 5}}),
        ("bound", {"stated": {"bound": 1}}),
        ("needless_move", {"room": (9, 9, 5, 9)}),
        ("pin", {"pins": [{"train": "T", "destination": "A"}]}),
    ],
)
def test_a_break_of_each_rule_is_refused(rule, change):
    assert broken_rules(**change) == {rule}


def test_a_missing_lot_is_refused():
    plan = RedirectionPlan(status="optimal", objective=0)
    assert SOLVER.check(line_of_warehouses([9] * 4, [("C", 5)]), plan)[0].rule == "lots"
