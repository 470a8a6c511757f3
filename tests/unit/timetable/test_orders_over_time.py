"""While the trains run as planned, a plan's orders are carried out and nothing else happens."""

from datetime import timedelta

from tests.unit.timetable.problems import random_problem, solve
from tests.unit.timetable.random_lines import random_lines
from turnout_timetable.explain import explain


def later(problem, plan, now):
    """The problem and the plan as they stand at `now`, if the plan has been followed."""
    trains, runs = [], []
    for train, run in zip(problem.trains, plan.trains, strict=True):
        if not run.cancelled:
            steps = [
                step.replace(entered=taken.enter, track=taken.track) if taken.enter < now else step
                for step, taken in zip(train.run_taken(run.diversion), run.run, strict=True)
            ]
            train, run = train.replace(run=steps, diversions=[]), run.replace(diversion=None)
        trains.append(train)
        runs.append(run)
    return problem.replace(now=now, trains=trains, previous=plan), plan.replace(trains=runs)


def news_while_it_is_followed(problem, plan, moments=6):
    end = max((run.run[-1].leave for run in plan.trains if run.run), default=problem.now)
    step = timedelta(seconds=(end - problem.now).total_seconds() // moments + 1)
    for now in [problem.now + step * moment for moment in range(moments + 1)]:
        problem, plan = later(problem, plan, now)
        plan = explain(problem, plan)
        assert len({action.id for action in plan.actions}) == len(plan.actions)
        yield from (a for a in plan.actions + plan.withdrawn if a.change != "unchanged")


def test_a_plan_that_is_followed_has_no_news():
    orders = 0
    for seed in range(40):
        for problem in (random_problem(seed, trains=4, places=3, unit=120), random_lines(seed)):
            if (plan := solve(problem, iterations=2)).found:
                assert [a.sentence for a in news_while_it_is_followed(problem, plan)] == []
                orders += len(plan.actions)
    assert orders > 50
