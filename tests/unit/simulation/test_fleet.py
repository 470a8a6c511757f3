from datetime import timedelta

import pytest

from tests.unit.simulation.railways import at, minutes, obey, run_out, single_line
from turnout.contracts.locomotive import LocomotivePlan, LocomotiveProblem
from turnout.railway.rows import DutyRow, LocomotiveRow, ShiftRow, TrainRow
from turnout_feeds.simulation import Simulation
from turnout_feeds.simulation.incidents import LocomotiveFault, TrackFault, TrainFault


def locomotive(name, place, class_="E", hours_left=48):
    return LocomotiveRow.model_validate(
        {
            "id": name,
            "class": class_,
            "inspection_interval_h": 72,
            "place": place,
            "ready": at(0),
            "last_inspection": at(60 * (hours_left - 72)),
            "handover_place": place,
            "handover_time": at(2000),
            "next_inspection": at(2000),
        }
    )


def shuttle(*spares, rosters=("out", "back"), hours_left=48, **tables):
    """L hauls a train from A to D at 01:00, and one back at 02:00."""
    return single_line(
        ("out", "ABCD", 60),
        ("back", "DCBA", 120),
        trains=[TrainRow(id=name, locomotive_classes=["E"]) for name in ("out", "back")],
        locomotives=[locomotive("L", "A", hours_left=hours_left), *spares],
        rosters=[
            duty if isinstance(duty, DutyRow) else DutyRow(locomotive="L", train=duty)
            for duty in rosters
        ],
        **tables,
    )


def departures(simulation):
    return {
        event.train: (round(minutes(event.time)), *event.locomotives)
        for event in run_out(simulation)
        if getattr(event, "locomotives", None)
    }


def failure(start, end):
    return LocomotiveFault("L", at(start), at(end), cause="traction fault")


LATE_OUT = TrainFault("out", "A", timedelta(minutes=100), cause="late start")
DEPOT = [ShiftRow(place="D", inspection_s=3600, start=at(0), end=at(600), capacity=1)]


def test_a_train_waits_for_its_locomotive_and_says_so():
    simulation = Simulation(shuttle(), incidents=[LATE_OUT])
    events = run_out(simulation)
    back = [event for event in events if getattr(event, "train", "") == "back"]
    arrival = next(
        e.time
        for e in events
        if getattr(e, "event", "") == "arrived" and e.place == "D" and e.train == "out"
    )
    assert back[0].cause == "no locomotive"
    assert next(e.time for e in back if e.event == "departed") == arrival + timedelta(minutes=10)
    assert simulation.outcome().trains_without_locomotive == 1


def test_after_a_while_it_takes_a_spare_of_its_class():
    railway = shuttle(locomotive("diesel", "D", "D"), locomotive("spare", "D"))
    assert departures(Simulation(railway, incidents=[LATE_OUT]))["back"] == (135, "spare")


def test_a_stand_in_takes_over_the_whole_roster():
    simulation = Simulation(shuttle(locomotive("spare", "A")), incidents=[failure(59, 600)])
    assert departures(simulation) == {"out": (75, "spare"), "back": (120, "spare")}


def test_a_spare_runs_light_from_another_yard_if_that_is_sooner():
    simulation = Simulation(shuttle(locomotive("spare", "D")), incidents=[failure(59, 600)])
    assert departures(simulation)["out"] == (75 + 24 + 10, "spare")


def test_a_spare_is_sent_for_when_the_own_locomotive_is_stuck_nearby():
    blockage = TrackFault("CD", at(61), at(400), cause="broken rail")
    simulation = Simulation(shuttle(locomotive("spare", "E")), incidents=[blockage])
    assert departures(simulation)["back"][1] == "spare"
    assert simulation.outcome().trains_without_locomotive == 1


def test_a_locomotive_that_fails_under_way_brings_its_train_in_first():
    simulation = Simulation(shuttle(), incidents=[failure(70, 200)])
    assert departures(simulation) == {"out": (60, "L"), "back": (200, "L")}


def test_a_train_that_never_gets_a_locomotive_is_cancelled():
    simulation = Simulation(shuttle(), incidents=[failure(95, 5000)])
    assert run_out(simulation)[-1].event == "cancelled"
    assert simulation.outcome().train_delay_h == pytest.approx(6)


def test_a_rostered_inspection_takes_its_time():
    rosters = ["out", DutyRow(locomotive="L", inspection=at(95)), "back"]
    simulation = Simulation(shuttle(rosters=rosters, depots=DEPOT), incidents=[])
    assert departures(simulation)["back"] == (155, "L")


def test_a_locomotive_is_inspected_rather_than_run_past_its_limit():
    simulation = Simulation(shuttle(hours_left=2.2, depots=DEPOT), incidents=[])
    assert departures(simulation)["back"] == (135 + 60, "L")


def test_a_plan_gives_trains_other_locomotives():
    simulation = Simulation(shuttle(locomotive("spare", "D")), incidents=[LATE_OUT])
    task = {
        "id": "back",
        "origin": "D",
        "destination": "A",
        "departure": at(120),
        "arrival": at(150),
    }
    stations = [{"id": place, "buffer_s": 600} for place in "AD"]
    problem = LocomotiveProblem(classes=[], stations=stations, tasks=[task], locomotives=[])
    duties = [{"id": "spare", "duties": [{"task": "back"}]}]
    obey(simulation, LocomotivePlan(status="optimal", locomotives=duties), problem)
    assert departures(simulation) == {"out": (160, "L"), "back": (120, "spare")}
