"""What the demo's trains carry: shipments through the yards, and grain for the warehouses."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import permutations
from random import Random

from turnout.railway.model import Railway, Run
from turnout.railway.rows import LotRow, PriceRow, ShipmentRow, WarehouseRow, YardRow
from turnout_feeds.demo import network

WAGON_TONNES = 60

YARDS = (
    YardRow(id="EKH", cars_per_h=45, slowdown_per_car=0.06),
    YardRow(id="LIN", cars_per_h=40, slowdown_per_car=0.06),
    YardRow(id="HVN", cars_per_h=40, slowdown_per_car=0.04),
    YardRow(id="OSH", cars_per_h=40, slowdown_per_car=0.04),
    YardRow(id="MLH", cars_per_h=30, slowdown_per_car=0.04),
    YardRow(id="SDA", cars_per_h=30, slowdown_per_car=0.04),
)
_HUBS = ("EKH", "LIN")
_BOOKED_SHARE = 0.7
_CONNECTION = timedelta(hours=1.75)
"""The least time between the two trains of a shipment."""
_WAREHOUSE_PLACES = ("TLS", "NRS", "RGB", "VTK", "HVR", "SDA")


def shipments(railway: Railway, random: Random) -> list[ShipmentRow]:
    """Each is booked on real trains, and due an hour or two after the last of them arrives."""
    runs = [run for run in railway.runs.values() if run.train.capacity_cars]
    runs.sort(key=lambda run: run.calls[0].departure)
    room = {run.train.id: round((run.train.capacity_cars or 0) * _BOOKED_SHARE) for run in runs}
    rows: list[ShipmentRow] = []
    for run in runs:
        while room[run.train.id] >= 3:
            cars = min(random.randint(3, 8), room[run.train.id])
            connections = [c for c in _connections(run, runs) if room[c.train.id] >= cars]
            trains = [run, random.choice(connections)] if connections else [run]
            for train in trains:
                room[train.train.id] -= cars
            rows.append(
                ShipmentRow(
                    id=f"S{len(rows) + 1:03}",
                    cars=cars,
                    ready=run.calls[0].departure - timedelta(minutes=random.randint(120, 180)),
                    due=trains[-1].calls[-1].arrival + timedelta(minutes=random.randint(60, 120)),
                    trip_plan=[run.calls[0].place, *(train.calls[-1].place for train in trains)],
                )
            )
    return rows


def _connections(inbound: Run, runs: list[Run]) -> list[Run]:
    """From the hub where a train ends, the first train to each other yard that its cars make."""
    origin, end = inbound.calls[0].place, inbound.calls[-1]
    first: dict[str, Run] = {}
    for run in runs if end.place in _HUBS else ():
        start, destination = run.calls[0], run.calls[-1].place
        if start.place == end.place and start.departure >= end.arrival + _CONNECTION:
            first.setdefault(destination, run)
    return [run for destination, run in first.items() if destination != origin]


def lots(railway: Railway, random: Random) -> list[LotRow]:
    """Grain comes in through the harbour; its trains return empty."""
    return [
        LotRow(train=run.train.id, warehouse=_warehouse_id(place), wagons=random.randint(6, 12))
        for run in railway.runs.values()
        if run.train.category == "grain" and run.calls[0].place == "HVN"
        for place in sorted(random.sample(_WAREHOUSE_PLACES, 4), key=_WAREHOUSE_PLACES.index)
    ]


def warehouses(booked: list[LotRow], random: Random) -> Iterator[WarehouseRow]:
    """Each has room for its bookings, and a little more."""
    for place in _WAREHOUSE_PLACES:
        warehouse = _warehouse_id(place)
        wagons = sum(lot.wagons for lot in booked if lot.warehouse == warehouse)
        free_tonnes = (wagons + random.randint(3, 14)) * WAGON_TONNES
        yield WarehouseRow(id=warehouse, place=place, free_tonnes=free_tonnes)


def prices() -> Iterator[PriceRow]:
    for a, b in permutations(_WAREHOUSE_PLACES, 2):
        km = abs(network.PLACES[a].km - network.PLACES[b].km)
        yield PriceRow(
            booked=_warehouse_id(a), destination=_warehouse_id(b), cost_per_wagon=150 + 12 * km
        )


def _warehouse_id(place: str) -> str:
    return f"{network.PLACES[place].name} silo"
