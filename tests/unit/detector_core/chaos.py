"""Seeded random railways, reports and decisions, with no regard for what could really happen."""

from dataclasses import replace
from datetime import timedelta

from tests.unit.detector_core.freight import warehouses, yards
from tests.unit.detector_core.railways import AUTOMATIC, NAMES, at
from turnout.contracts.events import Decision
from turnout.contracts.feeds import (
    ClockTick,
    LocomotiveStatus,
    SectionStatus,
    ShipmentAtYard,
    TrainPosition,
    WarehouseStatus,
    YardStatus,
)
from turnout.contracts.pins import DestinationPin, LocomotivePin, MeetPin, TrackPin

_AREAS = [
    {},
    {"w": ["AAA", "B"], "e": ["C", "DDD", "EEE"]},
    {"e": ["DDD"], "w": ["AAA", "B", "C", "EEE"]},
]


def busy_railway(rng):
    """Yards, locomotives and warehouses at once, in one area or two."""
    manual = {kind: {"acceptance": "manual"} for kind in AUTOMATIC if rng.random() < 0.2}
    base, stores = yards(areas=rng.choice(_AREAS), **manual), warehouses()
    trains = [train.replace(fixed=rng.random() < 0.15) for train in base.trains]
    return replace(
        base, trains=trains, warehouses=stores.warehouses, prices=stores.prices, lots=stores.lots
    )


def random_reports(rng, railway, count):
    now = at("07:30")
    for _ in range(count):
        now += timedelta(seconds=rng.choice([0, 1, 30, 200, 600]))
        common = {"time": now + timedelta(minutes=rng.choice([0] * 8 + [-1, -90, 10**6]))}
        if rng.random() < 0.2:
            common["reported_at"] = now
        until = rng.choice([None, now + timedelta(minutes=rng.randrange(-30, 300))])
        yield rng.choice([_position] * 5 + [_status] * 3)(rng, railway, common, until)
        if rng.random() < 0.3:
            yield ClockTick(time=now + timedelta(seconds=80))


def _position(rng, railway, common, until):
    train = rng.choice(list(railway.runs))
    calls = railway.runs[train].calls
    nearest = min(range(len(calls)), key=lambda i: abs(calls[i].arrival - common["time"]))
    index = rng.choice([nearest, nearest, 0, rng.randrange(len(calls))])
    rare = ["ready", "cancelled", "cancelled", "reinstated", "removed", "forecast"]
    event = rng.choice(["arrived", "departed", "passed", "between"] * 5 + rare)
    if event == "forecast":
        return TrainPosition(
            train=train, event=event, place=calls[index].place, until=at("10:00"), **common
        )
    return TrainPosition(
        train=train if rng.random() < 0.9 else "extra",
        event=event,
        place=calls[index].place if rng.random() < 0.9 else rng.choice(list(NAMES)),
        next_place=calls[min(index + rng.choice([1, 1, 2]), len(calls) - 1)].place,
        fraction=rng.choice([None, rng.random()]),
        speed_kmh=rng.choice([None, 0, 60]),
        track=rng.choice([None, "1", "2", "9"]),
        until=until if rng.random() < 0.3 else None,
        shipments=rng.choice([None, [], ["s", "unknown"]]),
        locomotives=rng.choice([None, None, [rng.choice(railway.locomotives).id]]),
        **common,
    )


def _status(rng, railway, common, until):
    section = rng.choice(railway.sections).id
    start = rng.choice([None, None, at("09:00")])
    return rng.choice(
        [
            SectionStatus(
                section=section,
                status=rng.choice(["blocked", "open", "restricted"]),
                id=rng.choice([None, None, "a", "b"]),
                extra_s=120,
                tracks=rng.choice([None, ["1"]]),
                start=start,
                until=until,
                **common,
            ),
            YardStatus(
                yard=rng.choice(["DDD", "DDD", "AAA", "EEE", "B"]),
                status=rng.choice(["open", "slowed", "closed"]),
                cars_per_h=rng.choice([None, 0, 10]),
                backlog_cars=rng.choice([None, 0, 900]),
                shipments=rng.choice([None, [], [ShipmentAtYard(id="s", cars=rng.randint(1, 40))]]),
                start=start,
                until=until,
                **common,
            ),
            WarehouseStatus(
                warehouse=rng.choice(railway.warehouses).id,
                free_tonnes=rng.choice([0, 1000]),
                **common,
            ),
            LocomotiveStatus(
                locomotive=rng.choice(railway.locomotives).id,
                status=rng.choice(["available", "failed", "inspected"]),
                place=rng.choice([None, section]),
                until=until,
                **common,
            ),
        ]
    )


def random_decision(rng, requests):
    action = rng.choice(["accept", "accept", "reject", "pin", "unpin"])
    pins = [
        MeetPin(trains=("1", "3"), section=rng.choice("BC")),
        TrackPin(train=rng.choice("123"), section="C", track=rng.choice("129")),
        LocomotivePin(task=rng.choice("234"), locomotive="spare"),
        DestinationPin(train="1", destination=rng.choice(["EEE", "DDD", "?"])),
        DestinationPin(train="1", booked="mill", destination=rng.choice(["port", "?"])),
    ]
    plan = f"plan-{rng.choice(requests).id}"
    return Decision(plan=plan, action=action, pins=rng.sample(pins, 2) if "pin" in action else [])
