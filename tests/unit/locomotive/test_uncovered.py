"""Why a train is uncovered, and the delay that would save it."""

from datetime import timedelta

import pytest

from tests.unit.locomotive.brute_force import optimum
from tests.unit.locomotive.examples import example, on, solve
from tests.unit.locomotive.generate import small_problem


def test_the_least_delay_is_the_wait_for_the_late_locomotive():
    plan = solve(example("uncovered"))
    (train,) = plan.uncovered_trains
    assert (train.task, train.reason) == ("T2", "shortage")
    assert (train.least_delay_s, train.locomotive, train.loses_nothing) == (5400, "L1", True)
    assert "90 min later, at 10:30" in train.text
    assert [action.train for action in plan.actions if action.type == "request_delay"] == ["T2"]


@pytest.mark.parametrize(
    ("reason", "delay_s", "task"),
    [
        ("class", None, {"classes": []}),
        ("out_of_reach", 1800, {"departure": on(2, "06:00"), "arrival": on(2, "07:00")}),
        ("no_handover", None, {"departure": on(2, "23:00"), "arrival": on(2, "23:30")}),
    ],
)
def test_reasons(reason, delay_s, task):
    problem = example("uncovered")
    problem["tasks"][1] |= task
    problem["tasks"][0]["cancelled"] = True
    (train,) = solve(problem).uncovered_trains
    assert (train.task, train.reason, train.least_delay_s) == ("T2", reason, delay_s)


def test_a_train_that_must_wait_for_an_inspection():
    problem = example("inspection")
    problem["locomotives"][1] |= {
        "last_inspection": "2026-02-01T00:00:00Z",
        "ready": on(2, "11:00"),
    }
    del problem["locomotives"][0]
    trains = {train.task: train for train in solve(problem).uncovered_trains}
    assert (trains["T3"].reason, trains["T3"].least_delay_s) == ("inspection", 3600)


def test_a_delay_said_to_lose_nothing_does_save_the_train():
    confirmed = 0
    for seed in range(40):
        problem = small_problem(seed)
        plan = solve(problem)
        for train in (train for train in plan.uncovered_trains if train.loses_nothing):
            task = next(task for task in problem.tasks if task.id == train.task)
            delay = timedelta(seconds=train.least_delay_s)
            later = task.replace(departure=task.departure + delay, arrival=task.arrival + delay)
            changed = problem.replace(tasks=[later if t is task else t for t in problem.tasks])
            assert optimum(changed)[0] <= plan.lost_importance - task.importance
            confirmed += 1
    assert confirmed >= 5
