from datetime import date, timedelta
from random import Random

import pytest

from tests.unit.simulation.railways import obey, run_out
from tests.unit.simulation.rules import broken_rules, published_problem
from turnout.contracts.locomotive import LocomotivePlan, LocomotiveProblem
from turnout.contracts.redirection import RedirectionPlan
from turnout.contracts.timetable import TimetablePlan
from turnout_feeds.demo import daily_demo_railway, demo_railway
from turnout_feeds.simulation import Simulation
from turnout_feeds.simulation.many_days import days_of, emptyings
from turnout_feeds.simulation.ordinary_days import random_incidents
from turnout_timetable.check import check


def test_the_published_timetable_keeps_every_rule():
    problem = published_problem(demo_railway())
    yards = {section.id for section in problem.sections if section.type == "yard"}
    trains = [
        {
            "id": train.id,
            "run": [
                step.model_dump() | {"track": None if step.section in yards else step.track or "1"}
                for step in train.run
            ],
        }
        for train in problem.trains
    ]
    assert check(problem, TimetablePlan(status="feasible", objective=0, trains=trains)) == []


def test_its_margins_rosters_and_bookings_absorb_the_noise():
    simulation = Simulation(demo_railway(), incidents=[])
    run_out(simulation)
    outcome = simulation.outcome()
    assert len(outcome.trains) == len(demo_railway().runs)
    assert max(train.delay_s for train in outcome.trains) < 120
    assert not any(train.locomotive_wait_s for train in outcome.trains)
    assert (outcome.car_hours_late, outcome.wagons_left) == (0, 0)


def test_its_rosters_and_silos_last_from_day_to_day():
    railway = days_of(daily_demo_railway(), date(2026, 3, 27), 5)
    simulation = Simulation(railway, incidents=list(emptyings(railway)))
    run_out(simulation)
    outcome = simulation.outcome()
    assert len(outcome.trains) == 5 * len(demo_railway().runs)
    assert not any(train.locomotive_wait_s for train in outcome.trains)
    assert (outcome.car_hours_late, outcome.wagons_left) == (0, 0)


@pytest.mark.parametrize("seed", range(3))
def test_a_disrupted_day_keeps_every_rule(seed):
    simulation = Simulation(demo_railway(), seed)
    run_out(simulation)
    assert simulation.outcome().knock_on_delay_h > 1
    assert broken_rules(demo_railway(), simulation) == []


@pytest.mark.parametrize("seed", range(2))
def test_the_day_ends_however_locomotives_and_lots_are_misdirected(seed):
    random, railway = Random(seed), demo_railway()
    simulation = Simulation(railway, seed)
    tasks = [duty.train for duty in railway.rosters if duty.train] + ["unknown"]
    tasks += [light.id for light in railway.deadheads]
    for _ in range(4):
        simulation.advance(simulation.now + timedelta(minutes=90))
        duties = [
            {"id": each.id, "duties": [{"task": task} for task in random.sample(tasks, 3)]}
            for each in random.sample(railway.locomotives, 8)
        ]
        nothing = LocomotiveProblem(classes=[], stations=[], tasks=[], locomotives=[])
        obey(simulation, LocomotivePlan(status="feasible", locomotives=duties), nothing)
        lots = [
            lot.model_dump()
            | {"booked": lot.warehouse, "destination": random.choice(railway.warehouses).id}
            | {"action": "rebook_forward", "cost": 1}
            for lot in railway.lots
        ]
        obey(simulation, RedirectionPlan(status="feasible", lots=lots))
    run_out(simulation)
    assert len(simulation.outcome().trains) == len(railway.runs)


@pytest.mark.parametrize("seed", range(10))
def test_every_day_has_every_kind_of_incident(seed):
    kinds = {type(incident).__name__ for incident in random_incidents(demo_railway(), seed)}
    assert kinds == {"TrainFault", "TrackFault", "YardOutage", "RoomLoss", "LocomotiveFault"}


def test_the_events_depend_on_the_seed_and_not_on_the_steps():
    def events(seed, step_s):
        simulation = Simulation(demo_railway(), seed, hours=6)
        reported = []
        while not simulation.finished:
            reported += simulation.advance(simulation.now + timedelta(seconds=step_s))
        return reported

    reported = events(1, 47)
    assert reported == events(1, 10**6) != events(2, 47)
    times = [event.reported_at or event.time for event in reported]
    assert times == sorted(times)
