import csv
import io

import pytest

from tests.unit.gateway.scenes import SCENES, at, locomotive, redirection, rerouting, timetable
from turnout.contracts.api import DelayLocomotive, DelayTrain, Extend, SetRoom
from turnout.contracts.pins import MeetPin
from turnout.contracts.problem import Action
from turnout.errors import InputError
from turnout_gateway.advice.gain import gain_of
from turnout_gateway.advice.pins import pin_choices
from turnout_gateway.advice.spreadsheet import actions_csv
from turnout_gateway.advice.what_if import change_choices, suppose


@pytest.mark.parametrize(
    ("scene", "gain", "pins"),
    [
        (timetable, (27, 60, "min"), ["4512 and 77 meet at B", "4512 uses track 2 at B"]),
        (locomotive, (1, 3, "trains"), ["L2 hauls T1"]),
        (rerouting, (100, 700, "car-hours"), ["M1 goes to G"]),
        (redirection, (0, 10, "wagons"), ["R1 takes its lot for W2 to W1"]),
    ],
)
def test_each_kind_has_a_gain_and_pins(scene, gain, pins):
    problem, plan = scene()
    found = gain_of(problem, plan)
    assert (found.with_plan, found.without_plan, found.unit) == gain
    assert [choice.text for choice in pin_choices(problem, plan, [])] == pins
    assert gain_of(problem, plan.replace(status="unknown")) is None


def test_a_held_pin_comes_first_and_only_once():
    choices = pin_choices(*timetable(), [MeetPin(trains=("77", "4512"), section="B")])
    assert [(choice.pin.type, choice.pinned) for choice in choices] == [
        ("meet", True),
        ("track", False),
    ]


@pytest.mark.parametrize("scene", SCENES)
def test_every_offered_what_if_changes_the_problem(scene):
    problem, plan = scene()
    choices = change_choices(problem)
    assert choices
    for choice in choices:
        changed = suppose(problem, [choice.change], plan)
        assert changed.previous == plan
        assert changed.replace(name=None, previous=None) != problem


def test_a_closure_takes_its_recovery_along_and_cannot_end_before_it_starts():
    problem, _ = timetable()
    [later] = suppose(problem, [Extend(place="Y", by_s=3600)], None).closures
    [gone] = suppose(problem, [Extend(place="Y", by_s=-9000)], None).closures
    assert (later.end, later.recovery_end) == (at(112), at(360))
    assert gone.end == gone.start


def test_a_train_is_delayed_from_where_it_is():
    changes = [DelayTrain(train="4512", by_s=600), DelayTrain(train="77", by_s=600)]
    under_way, waiting = suppose(timetable()[0], changes, None).trains
    assert [step.not_before for step in under_way.run] == [None, None, at(21), None, None]
    assert waiting.run[0].not_before == at(15)


def test_changes_reach_tasks_locomotives_and_warehouses():
    changes = [DelayTrain(train="T2", by_s=60), DelayLocomotive(locomotive="L2", by_s=120)]
    changed = suppose(locomotive()[0], changes, None)
    assert (changed.tasks[1].departure, changed.locomotives[2].ready) == (at(101), at(2))
    assert changed.name == "T2 runs 1 min later; L2 is ready 2 min later"
    emptied = suppose(redirection()[0], [SetRoom(warehouse="W2", free_tonnes=5)], None)
    assert [warehouse.free_tonnes for warehouse in emptied.warehouses] == [5, 900]


def test_a_change_that_does_not_apply_is_refused():
    with pytest.raises(InputError, match="`set_room` does not apply to a timetable problem"):
        suppose(timetable()[0], [SetRoom(warehouse="W", free_tonnes=1)], None)


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize("name", ["=A1", "+1", "-1", "@A1", " \t=A1", "x;=A1", 'x;"=A1', "x\n=A1"])
def test_no_cell_is_a_formula_whichever_delimiter_the_spreadsheet_expects(name, delimiter):
    text = actions_csv([Action(type="hold", text=name, train=name)], None).decode("utf-8-sig")
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
    assert not [cell for cell in cells if cell.lstrip(' \t"').startswith(tuple("=+-@"))]
