from functools import partial

import pytest

from tests.unit.audit.plans import ask, audited, findings, railway, report, stands, state
from turnout.railway.rows import TrainRow

WEST = {"west": "D 100 CD 100 C 110 BC 110 B 120 AB 120 A 130"}
RUN_INTO = [("occupied", "west", "BC")]
LEFT_B = [report(60, "east", "departed", "A"), report(70, "east", "passed", "B")]
CANCELLED = report(80, "east", "cancelled", "B")


@pytest.mark.parametrize(
    "reports",
    [
        [*LEFT_B, stands(75, "east")],
        [*LEFT_B, stands(75, "east", until=200)],
        [*LEFT_B, stands(75, "east", until=80)],
        [*LEFT_B, CANCELLED],
        [stands(75, "stranger")],
        [*LEFT_B, report(71, "east", "arrived", "D"), stands(85, "east")],
    ],
)
def test_a_train_sent_into_one_that_stands_is_found(reports):
    assert findings(reports, 95, WEST) == RUN_INTO


def test_time_alone_frees_nothing():
    late = {"west": "C 4000 BC 4000 B 4010"}
    reports = [*LEFT_B, stands(75, "east"), report(3990, "west", "departed", "D")]
    assert findings(reports, 3995, late) == RUN_INTO


@pytest.mark.parametrize(
    "then",
    [report(90, "east", "removed", "B"), report(90, "east", "arrived", "D")],
)
def test_a_track_is_free_once_its_train_is_removed_or_elsewhere(then):
    assert findings([*LEFT_B, stands(75, "east"), CANCELLED, then], 95, WEST) == []


def test_a_train_with_no_known_end_needs_a_blockage_and_a_warning():
    reports, blockage = [*LEFT_B, stands(75, "east")], [("BC", 110)]
    assert findings(reports, 95, WEST, blockages=blockage) == [("unwarned", "west", "BC")]
    assert findings(reports, 95, WEST, blockages=blockage, warnings=["east stands"]) == []
    assert findings(reports, 95, WEST, warnings=["east stands"]) == RUN_INTO


def test_a_plan_may_not_move_a_train_on_before_its_forecast():
    runs = WEST | {"east": "BC 70 C/2 105 CD 111 D 120"}
    assert findings([*LEFT_B, stands(75, "east", until=100)], 95, runs) == []
    assert findings([*LEFT_B, stands(75, "east", until=115)], 95, runs) == RUN_INTO


def test_a_station_track_is_held_by_a_train_that_was_cancelled_there():
    def cancelled_on(track):
        arrived = report(80, "east", "arrived", "C", track=track)
        return findings([*LEFT_B, arrived, report(85, "east", "cancelled", "C")], 95, WEST)

    assert cancelled_on("1") == [("occupied", "west", "C")]
    assert cancelled_on("2") == cancelled_on(None) == []


def test_two_trains_of_a_plan_may_not_share_a_track():
    runs = WEST | {"east": "B/2 105 BC 105 C/2 115"}
    assert findings([], 95, runs) == RUN_INTO


def test_a_train_that_is_left_out_needs_a_warning():
    reports = [report(50, "east", "cancelled", "A"), report(97, "east", "departed", "A")]
    assert findings(reports[:1], 99, WEST) == []
    assert findings(reports, 99, WEST) == [("left_out", "east", "BC")]
    assert findings(reports, 99, WEST, warnings=["east is left out"]) == []


def test_so_does_one_that_is_about_to_start():
    on = railway(("east", "ABCD", 100), ("west", "DCBA", 100))
    assert findings([], 99, WEST, on) == [("left_out", "east", "BC")]


def test_a_train_that_a_plan_has_cancelled_or_sent_another_way_is_not_missed():
    on = railway(("east", "ABCD", 100), ("west", "DCBA", 100))
    request, answer = ask(on, 50, {"east": "A 100"})
    gone = answer.plan.trains[0].replace(run=[], cancelled=True)
    cancelling = answer.replace(plan=answer.plan.replace(trains=[gone]))
    for news in (
        [request, cancelling, state(request, "in_force", 50)],
        [request, answer, state(request, "in_force", 50, routes={"east": list("ABED")})],
    ):
        assert audited(on, *news, *ask(on, 99, WEST)).findings == []


def test_a_diverted_train_is_where_it_is_reported():
    reports = [*LEFT_B, report(80, "east", "passed", "E"), stands(85, "east", "ED")]
    assert findings(reports, 95, WEST) == []
    assert findings(reports, 95, {"west": "D 100 ED 100 E 110"}) == [("occupied", "west", "ED")]


def test_an_impossible_report_is_doubted_until_another_bears_it_out():
    on = railway(("east", "ABCDEBA", 60), ("west", "DCBA", 100))
    halted, false = stands(65, "east", "AB"), report(66, "east", "passed", "E")
    assert findings([halted, false], 95, WEST, on) == [("occupied", "west", "AB")]
    assert findings([halted, false, report(76, "east", "arrived", "B", call=6)], 95, WEST, on) == []


def test_where_a_report_may_be_doubted_either_reading_will_do():
    assert (
        findings([*LEFT_B, stands(75, "east"), report(76, "east", "arrived", "D")], 95, WEST) == []
    )


def test_a_place_that_is_visited_twice_is_the_first_visit_not_yet_reported():
    on = railway(("back", "BCB", 60), ("west", "DCBA", 100))
    late = [report(109, "back", "departed", "B")]
    assert findings(late, 109.5, {"west": "C 105 BC 110 B 120"}, on)[:1] == RUN_INTO


def test_a_number_means_the_run_that_is_overdue_before_one_that_would_be_hours_early():
    trains = [TrainRow(id=name, number="7") for name in ("today", "tomorrow")]
    on = railway(("today", "BC", 60), ("tomorrow", "BC", 1500), trains=trains)
    left = [report(850, "7", "departed", "B")]
    assert findings(left, 851, {"today": "BC 850 C 860", "x": "C/2 861 BC 861 B 870"}, on) == []
    assert findings(left, 851, {"x": "C 852 BC 852 B 860"}, on) == [("occupied", "x", "BC")]


def test_an_arrival_that_the_feed_missed_is_no_finding():
    runs = {"west": "BC 110 B 120", "next": "C 112 BC 121 B 130"}
    reports = [report(109, "east", "passed", "B"), report(110, "west", "passed", "C")]
    assert findings(reports, 111, runs | {"next": "C 112 BC 120 B 130"}) == []


def test_on_a_line_in_blocks_a_train_may_draw_up_behind_one_that_stands():
    on = railway(("east", "ABCD", 60), blocks=3)
    reports = [*LEFT_B, stands(75, "east", fraction=0.9, until=200)]
    first = {"east": "BC#3 70 C 203"}
    waits = first | {"next": "B 100 BC#1 100 BC#2 103 BC#3 204 C/2 207"}
    assert findings(reports, 95, waits, on) == []
    through = {"next": "B 100 BC#1 100 BC#2 103 BC#3 106 C/2 109"}
    assert findings(reports, 95, through, on) == [("occupied", "next", "BC")]


def test_a_report_stamped_fast_does_not_make_the_way_back_look_like_old_news():
    on, back = railway(("back", "ABCBA", 60)), partial(report, train="back")
    reports = [
        back(70, event="passed", place="B"),
        back(80, event="arrived", place="C"),
        back(101, event="departed", place="C"),
        back(91, event="arrived", place="B"),
    ]
    runs = {"back": "B 91 AB 93 A 103", "x": "B/2 93 BC 93 C 103"}
    assert findings(reports, 92, runs, on) == []
    another = report(91, "other", "arrived", "D")
    assert findings([*reports[:3], another], 92, runs, on) == [("occupied", "x", "BC")]


def test_a_cancelled_train_that_moves_on_its_line_runs_again():
    moves = report(90, "east", "between", "B", next_place="C", speed_kmh=20)
    runs = WEST | {"east": "BC 70 C/2 100 CD 111 D 120"}
    assert findings([*LEFT_B, CANCELLED], 95, runs) == RUN_INTO
    assert findings([*LEFT_B, CANCELLED, moves], 95, runs) == []
