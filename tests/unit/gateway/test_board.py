from base64 import b64encode
from itertools import permutations

import pytest

from tests.unit.gateway.scenes import at, disruption, ruling, story, timetable
from turnout.answers import Replies
from turnout.contracts.events import DeadLetter
from turnout.contracts.feeds import ClockTick, TrainPosition
from turnout_gateway.state import board as board_module
from turnout_gateway.state import letters, packing
from turnout_gateway.state.board import Board


def board_with(*events, **limits):
    board = Board(**limits)
    for event in events:
        board.show(event)
    return board


def states(board):
    return {plan.request: plan.state for plan in board.plans()}


def test_a_plan_goes_through_its_states():
    board, seen = Board(), []
    for event in story():
        board.show(event)
        seen.append(states(board)["r1"])
    assert seen == ["solving", "improving", "final", "proposed"]


def test_the_order_of_topics_and_repeats_do_not_matter():
    events = story(state="in_force")
    [expected] = board_with(*events).plans()
    assert (expected.gain.with_plan, expected.gain.without_plan) == (27, 60)
    for order in permutations(events):
        assert board_with(*order, *order).plans() == [expected]


def test_a_ruling_is_not_shown_on_an_earlier_plan():
    request, first, _, in_force = story(state="in_force")
    assert states(board_with(request, first, in_force)) == {"r1": "improving"}


def test_a_second_solve_does_not_replace_the_plan_that_was_ruled_on():
    events = story()
    again = Replies(events[0]).solved(timetable()[1].replace(objective=1))
    assert board_with(*events, again).case("plan-r1").plan.open().objective == 1620


def test_failures_and_work_cut_short_say_why():
    first, second = story("r1")[0], story("r2")[0]
    board = board_with(Replies(first).failed("out of memory"), Replies(second).superseded())
    assert [(plan.state, plan.reason) for plan in board.plans()] == [
        ("failed", "out of memory"),
        ("superseded", "a newer request cut the work short"),
    ]


def test_an_improved_plan_is_found_by_its_old_id():
    events = story()
    assert board_with(*events).case(events[1].id).summary().id == "plan-r1"


def test_an_older_revision_of_a_disruption_is_ignored():
    cleared = disruption(revision=3, state="cleared")
    assert board_with(cleared, disruption(revision=2)).disruptions() == [cleared]


def test_old_plans_go_but_the_one_in_force_stays():
    board = board_with(*story("old", state="in_force"), kept_plans=3)
    for number in range(10):
        for event in story(f"r{number}", state="superseded"):
            board.show(event)
    assert list(states(board)) == ["old", "r8", "r9"]
    assert board.case("plan-r0") is None
    assert len(board.journal.after(0)) == 3


def test_plans_are_bounded_by_size_too():
    one = board_with(*story()).case("plan-r1").size
    events = [event for number in range(5) for event in story(f"r{number}")]
    assert list(states(board_with(*events, kept_plan_bytes=int(2.5 * one)))) == ["r3", "r4"]


def test_rulings_without_plans_are_bounded_and_unlisted():
    request = story()[0]
    board = board_with(
        *(ruling(request.replace(id=f"r{n}"), "stale") for n in range(9)), kept_plans=2
    )
    assert board.plans() == []
    assert len(board._cases) == 2


def test_a_plan_taken_off_the_shelf_is_unpacked_whole(monkeypatch):
    monkeypatch.setattr(packing, "_OPEN_JSON_BYTES", 0)
    problem, plan = timetable()
    board = board_with(*story("r0", (problem, plan)), *story("r1"), *story("r2"))
    case = board.case("plan-r0")
    assert case.problem.open() is not problem
    assert (case.problem.open(), case.plan.open()) == (problem, plan)


def test_cleared_disruptions_go_before_open_ones(monkeypatch):
    monkeypatch.setattr(board_module, "KEPT_DISRUPTIONS", 2)
    board = board_with(disruption("a"), disruption("b", state="cleared"), disruption("c"))
    assert [one.id for one in board.disruptions()] == ["a", "c"]


def letter(name, value=b"{broken", topic="rail.yard-status"):
    origin = {"topic": topic, "partition": 0, "offset": 0, "service": "detector", "time": at(0)}
    return DeadLetter(id=name, reason="not JSON", value_base64=b64encode(value).decode(), **origin)


@pytest.mark.parametrize("limit", [("KEPT_LETTERS", 2), ("_KEPT_BYTES", 30)])
def test_dead_letters_are_bounded(monkeypatch, limit):
    monkeypatch.setattr(letters, *limit)
    assert [one.id for one in board_with(*map(letter, "abcd")).letters()] == ["c", "d"]


def test_the_clock_ignores_a_late_report_and_recovers_from_a_wrong_one():
    board = board_with(ClockTick(time=at(10)), ClockTick(time=at(2)))
    assert board.now == at(10)
    board.show(TrainPosition(time=at(10**6), train="1", event="passed", place="A"))
    for minute in range(11, 50):
        board.show(ClockTick(time=at(minute)))
    assert board.now == at(49)
