import math

import pytest

from tests.unit.simulation.railways import at, minutes, obey, run_out, runs, single_line
from turnout.contracts.redirection import PlacedLot, RedirectionPlan
from turnout.contracts.rerouting import RerouteDecision, ReroutingPlan
from turnout.railway.rows import LotRow, ShipmentRow, TrainRow, WarehouseRow, YardRow
from turnout_feeds.simulation import Simulation
from turnout_feeds.simulation.incidents import RoomLoss, YardOutage


def hub_railway(slowdown_per_car=0):
    """Thirty cars go from A to D, and on from there to E by the 03:00 or the 08:00."""
    return single_line(
        ("in", "ABCD", 60),
        ("out", "DCBE", 180),
        ("last", "DCBE", 480),
        trains=[TrainRow(id=name, capacity_cars=40) for name in ("in", "out", "last")],
        yards=[YardRow(id="D", cars_per_h=30, slowdown_per_car=slowdown_per_car)],
        shipments=[ShipmentRow(id="S", cars=30, ready=at(0), due=at(210), trip_plan=list("ADE"))],
    )


def test_cars_make_their_connection():
    simulation = Simulation(hub_railway(), incidents=[])
    loads = {
        e.train: e.shipments
        for e in run_out(simulation)
        if getattr(e, "place", "") in "AD" and getattr(e, "event", "") == "departed"
    }
    assert loads == {"in": ["S"], "out": ["S"], "last": []}
    assert simulation.outcome().car_hours_late == 0


def test_a_slowed_yard_splits_a_shipment():
    slowed = YardOutage("D", at(60), at(300), cars_per_h=8, cause="retarder fault")
    simulation = Simulation(hub_railway(), incidents=[slowed])
    run_out(simulation)
    assert simulation.outcome().car_hours_late == (30 - 8 * 1.5) * 5


def test_a_backlog_slows_the_yard():
    events = run_out(Simulation(hub_railway(slowdown_per_car=0.5), incidents=[]))
    report = next(e for e in events if e.type == "yard_status" and minutes(e.time) > 120)
    hours = (minutes(report.time) - 90) / 60
    assert report.backlog_cars == pytest.approx(60 - 30 * math.exp(0.5 * hours), abs=0.05)
    assert [(s.cars, s.sorted) for s in report.shipments] == [(19, True), (11, False)]


def test_a_rerouted_train_takes_its_cars_past_a_closed_yard():
    def day(plan):
        closure = YardOutage("D", at(62), at(300), cause="derailment")
        simulation = Simulation(hub_railway(), incidents=[closure])
        simulation.advance(at(65))
        obey(simulation, plan)
        return list(runs(simulation)["in"])[-1], simulation.outcome().car_hours_late

    decision = RerouteDecision(train="in", terminal="E", arrival=at(80))
    assert day(ReroutingPlan(status="unknown")) == ("D", 150)
    assert day(ReroutingPlan(status="optimal", trains=[decision])) == ("E", 0)


def grain_day(destination):
    railway = single_line(
        ("1", "ABCD", 60),
        warehouses=[WarehouseRow(id=p.lower(), place=p, free_tonnes=600) for p in "BCE"],
        lots=[LotRow(train="1", warehouse="c", wagons=10)],
    )
    simulation = Simulation(railway, incidents=[RoomLoss("c", at(61), 1, cause="damp")])
    simulation.advance(at(62))
    lot = PlacedLot(
        train="1", booked="c", destination=destination, wagons=10, action="keep", cost=7
    )
    obey(simulation, RedirectionPlan(status="optimal", lots=[lot]))
    unloaded = [e.warehouse for e in run_out(simulation) if e.type == "warehouse_status"]
    outcome = simulation.outcome()
    return unloaded, outcome.wagons_left, outcome.trains[0].run[-1].section, outcome.train_delay_h


def test_a_lot_that_does_not_fit_is_left():
    assert grain_day("c") == ([], 10, "D", 0)


def test_a_redirected_lot_is_dropped_on_the_way():
    assert grain_day("b") == (["b"], 0, "D", 0)


def test_a_run_goes_on_to_a_warehouse_off_its_route():
    assert grain_day("e") == (["e"], 0, "E", 0)
