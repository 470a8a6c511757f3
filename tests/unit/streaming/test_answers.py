from tests.unit.streaming.samples import redirection_problem
from turnout.answers import Replies
from turnout.contracts.events import SolveRequest
from turnout.contracts.redirection import RedirectionPlan


def plan(objective, unplaced_wagons=0, status="feasible"):
    return RedirectionPlan(status=status, objective=objective, unplaced_wagons=unplaced_wagons)


def test_a_solve_that_begins_again_does_not_replace_a_plan_with_a_worse_one():
    replies, first = Replies(SolveRequest(problem=redirection_problem())), plan(100, 2)
    assert replies.best(first) is first
    replies.improving(first)
    for worse in (plan(101, 2), plan(0, 3), plan(None, status="unknown")):
        assert replies.best(worse) is first
    for as_good in (plan(100, 2, "optimal"), plan(99, 2), plan(500, 1)):
        assert replies.best(as_good) is as_good
