"""A plan in force changes only for a gain, and no train is sent out to stand on the line."""

import pytest

from tests.unit.timetable.problems import at, outage, problem, run_of, section, solve, train

LINE = [
    section(name, 1 if name[0] == "L" else 2) for name in ("A", "L1", "B", "L2", "C", "L3", "D")
]
EAST = [("A", 0), ("L1", 600), ("B", 0), ("L2", 600), ("C", 0), ("L3", 600), ("D", 0)]


def meeting(west_ready, start=0, **more):
    """The two meet at C while W is ready after `start`, and at B while it is ready before."""
    west = train("W", start - 1000, ("D", 0, {"not_before": west_ready}), *EAST[-2::-1])
    return problem(
        LINE, [train("E", start, *EAST), west], start - 1000, delay_threshold_s=0, **more
    )


def place_of_meet(plan):
    east, west = run_of(plan, "E"), run_of(plan, "W")
    return next(p for p in "ABCD" if east[p][0] <= west[p][1] and west[p][0] <= east[p][1])


def test_a_plan_in_force_stays_as_it_is_without_news():
    first = solve(meeting(100, change_cost_s=60))
    again = solve(meeting(100, change_cost_s=60, previous=first), seed=1)
    assert (again.trains, again.previous_objective) == (first.trains, first.objective)
    assert not again.withdrawn


@pytest.mark.parametrize(("ready", "place"), [(40, "B"), (450, "C")])
def test_a_meet_moves_only_for_a_gain_above_the_setting(ready, place):
    first = solve(meeting(-100, change_cost_s=60))
    assert (place_of_meet(first), place_of_meet(solve(meeting(ready)))) == ("B", "C")
    plan = solve(meeting(ready, change_cost_s=60, previous=first))
    assert place_of_meet(plan) == place
    assert (plan.objective == plan.previous_objective) == (place == "B")


def test_a_change_that_is_far_off_needs_less_gain_than_one_that_is_due():
    first = solve(meeting(-100, change_cost_s=60))
    news = meeting(100, change_cost_s=60, previous=first)
    assert place_of_meet(solve(news.replace(now=at(-100)))) == "B"
    assert place_of_meet(solve(news.replace(now=at(-9000)))) == "C"


def test_a_plan_in_force_that_cannot_be_followed_has_no_cost_of_its_own():
    first = solve(meeting(-100))
    pins = [{"type": "no_meet", "trains": ["E", "W"], "section": "B"}]
    assert solve(meeting(-100, pins=pins, previous=first)).previous_objective is None


def test_a_little_delay_is_taken_to_spare_a_train_a_long_wait_on_the_line():
    """The station shuts until the line ahead opens, so F gains by going out before that."""
    sections = [section("A"), section("L1"), section("L2"), section("B")]
    given = train("F", 0, ("A", 0), ("L1", 300), ("L2", 300), ("B", 0))
    blockages = [outage(0, 4000, section="L2"), outage(100, 4000, section="A")]
    case = problem(sections, [given], blockages=blockages)
    quickest, plan = solve(case), solve(case.replace(line_wait_cost=1))
    assert run_of(quickest, "F")["L2"][0] == 4000
    assert run_of(plan, "F")["L1"] == (4000, 4300, "1")
    assert (plan.status, plan.objective) == ("feasible", quickest.objective + 300)
