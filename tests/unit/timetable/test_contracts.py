"""Bad input is refused by name."""

import pytest
from pydantic import ValidationError

from tests.unit.timetable.problems import at, outage, problem, section, train
from turnout.contracts.displib import DisplibPlan, DisplibProblem

LINE = [section("A", [{"length_m": 500}]), section("L"), section("Y")]
RUN = [("A", 60), ("L", 300), ("Y", 0)]


def backwards(field, time):
    made = train("7", 0, *RUN)
    made["run"][1][field] = at(time)
    return made


@pytest.mark.parametrize(
    ("sections", "trains", "more", "message"),
    [
        (LINE, [train("7", 0, ("Q", 60))], {}, "'7' runs through unknown section 'Q'"),
        (LINE, [backwards("leave", 0)], {}, "'7' at 'L': times run backwards"),
        (LINE, [backwards("enter", 30)], {}, "'7' at 'L': times run backwards"),
        (LINE, [backwards("entered", 60)], {}, "'A' before it has not"),
        (LINE, [train("7", 0, *RUN, length_m=750)], {}, "'7' .* too long for every track of 'A'"),
        (LINE, [train("7", 0, ("A", 1, {"track": "9"}))], {}, "'A' has no track '9'"),
        (LINE, [train("7", 0, *RUN)] * 2, {}, "train '7' is listed 2 times"),
        ([*LINE, section("A")], [], {}, "section 'A' is listed 2 times"),
        ([section("A", 0)], [], {}, "station 'A' has no tracks"),
        (LINE, [], {"blockages": [outage(0, 9, section="Q")]}, "'Q': unknown section"),
        (LINE, [], {"blockages": [outage(9, 0, section="L")]}, "'L': times run backwards"),
        (LINE, [], {"blockages": [outage(0, 9, section="L", tracks=["3"])]}, "no track '3'"),
        (LINE, [], {"blockages": [outage(0, 9, section="Y")]}, "list it under closures"),
        (LINE, [], {"closures": [outage(0, 9, yard="A")]}, "not a yard"),
    ],
)
def test_a_bad_timetable_problem_is_refused(sections, trains, more, message):
    with pytest.raises(ValidationError, match=message):
        problem(sections, trains, **more)


def test_a_train_may_have_entered_a_track_that_is_too_short():
    assert problem(LINE, [train("7", 0, ("A", 60, {"entered": 0}), length_m=750)]).trains


@pytest.mark.parametrize(
    ("train_", "objective", "message"),
    [
        ([], [], "no operations"),
        ([{"successors": [0]}], [], "must be later operations"),
        ([{"successors": [2]}, {"successors": [2]}, {"successors": []}], [], "only the first"),
        ([{"successors": [1, 2]}, {"successors": []}, {"successors": []}], [], "only the last"),
        ([{"successors": [], "start_lb": 5.0}], [], "valid integer"),
        ([{"successors": [], "speed": 5}], [], "Extra inputs"),
        ([{"successors": []}], [{"type": "op_delay", "train": 0, "operation": 1}], "no operation"),
    ],
)
def test_a_bad_displib_problem_is_refused(train_, objective, message):
    with pytest.raises(ValidationError, match=message):
        DisplibProblem.model_validate({"trains": [train_], "objective": objective})


def test_a_displib_solution_is_read_strictly_and_written_back_unchanged():
    solution = {"objective_value": 3, "events": [{"time": 5, "train": 0, "operation": 0}]}
    assert DisplibPlan.from_solution(solution).solution() == solution
    for wrong in ({"status": "optimal"}, {"objective_value": 3.0}, {"events": [{"time": 5}]}):
        with pytest.raises(ValidationError):
            DisplibPlan.from_solution(solution | wrong)
