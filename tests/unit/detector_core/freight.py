"""The small railway with yards, shipments, warehouses and locomotives."""

from tests.unit.detector_core.railways import AUTOMATIC, EAST, WEST, at, railway, run
from turnout.railway.rows import (
    DutyRow,
    LocomotiveRow,
    LotRow,
    PriceRow,
    ShiftRow,
    ShipmentRow,
    WarehouseRow,
    YardRow,
)


def locomotive(name, place, ends_at, **more):
    return LocomotiveRow(
        **{
            "id": name,
            "class": "Rc",
            "inspection_interval_h": 72,
            "place": place,
            "ready": at("05:00"),
            "last_inspection": at("00:00"),
            "handover_place": ends_at,
            "handover_time": at("23:00"),
            "next_inspection": at("23:30"),
            **more,
        }
    )


def yards(**config):
    """Cars go from Aby to Eke by way of Dal. Train 1 could take them straight there."""
    cars = {"capacity_cars": 40}
    trip = {"cars": 30, "ready": at("06:00"), "trip_plan": ["AAA", "DDD", "EEE"]}
    return railway(
        run("1", EAST, "08:00", **cars),
        run("2", ["DDD", "C", "EEE"], "10:00", **cars),
        run("3", WEST, "11:00", **cars),
        run("4", ["DDD", "C", "EEE"], "18:00", **cars),
        config={**AUTOMATIC, **config},
        yards=[YardRow(id=yard, cars_per_h=60) for yard in ("AAA", "DDD", "EEE")],
        shipments=[ShipmentRow(id="s", due=at("11:00"), **trip)],
        locomotives=[
            locomotive("L1", "AAA", "AAA"),
            locomotive("L2", "DDD", "EEE"),
            locomotive("L3", "DDD", "EEE"),
            locomotive("spare", "DDD", "DDD"),
        ],
        rosters=[
            DutyRow(locomotive=name, train=train)
            for name, train in [("L1", "1"), ("L1", "3"), ("L2", "2"), ("L3", "4")]
        ],
    )


def warehouses(**config):
    """Train 1 has ten wagons, 600 t, for the mill at Cell."""
    places = {"store": "B", "mill": "C", "port": "EEE"}
    return railway(
        run("1", EAST, "08:00"),
        run("2", ["EEE", "C"], "12:00"),
        config={**AUTOMATIC, **config},
        warehouses=[WarehouseRow(id=w, place=p, free_tonnes=1000) for w, p in places.items()],
        prices=[
            PriceRow(booked="mill", destination=w, cost_per_wagon=5) for w in ("store", "port")
        ],
        lots=[LotRow(train="1", warehouse="mill", wagons=10)],
    )


def shuttle(*, inspection=None, config=AUTOMATIC, **own):
    """L1 hauls train 1 to Dal, where a spare stands, and train 2 back half an hour later."""
    duties = [DutyRow(locomotive="L1", train=train) for train in "12"]
    return railway(
        run("1", EAST, "08:00"),
        run("2", WEST, "09:00"),
        line_tracks=2,
        config=config,
        locomotives=[locomotive("L1", "AAA", "AAA", **own), locomotive("spare", "DDD", "DDD")],
        rosters=duties + ([DutyRow(locomotive="L1", inspection=inspection)] if inspection else []),
        depots=[
            ShiftRow(place="DDD", inspection_s=600, start=at("06:00"), end=at("08:40"), capacity=1)
        ],
    )
