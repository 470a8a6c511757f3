import pytest

from tests.unit.paths.small import BruteForce, Case
from turnout.paths import Path, PathPlanner, plan_of, planner, problem_of
from turnout.paths.windows import Windows
from turnout.railway.scheduling import schedule_of
from turnout_timetable import SOLVER


def answer(case):
    path = PathPlanner(case.layout).plan(case.request, case.traffic)
    assert isinstance(path, Path)
    problem = problem_of(path, case.traffic, case.request.time)
    assert SOLVER.check(problem, plan_of(path, case.traffic, case.request.time)) == []
    return path


@pytest.mark.parametrize("seed", range(30))
def test_no_path_arrives_sooner(seed):
    case = Case(seed)
    arrival = answer(case).arrival
    assert arrival == BruteForce(case, end=arrival + 1).soonest()


def test_moving_others_gains_time_and_costs_them_none(monkeypatch):
    monkeypatch.setattr(planner, "_WORTH_MOVING_S", 1)
    gains = 0
    for seed in range(40):
        case = Case(seed, movable=True)
        path, kept = answer(case), answer(Case(seed))
        assert path.arrival < kept.arrival if path.moved else path.arrival == kept.arrival
        gains += bool(path.moved)
        placed = {"new": path.steps, **path.moved}
        for name, steps in placed.items():
            others = Windows(case.traffic, case.traffic.trains[name], placed)
            assert not any(others.in_the_way(step, not n) for n, step in enumerate(steps))
        for run in path.runs(case.traffic):
            case.catalogue.check(schedule_of(run, case.request.time))
    assert gains > 5
