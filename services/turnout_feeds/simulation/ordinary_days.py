"""Draws the incidents of an ordinary bad day, of which the feeds give a true account."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import pairwise
from random import Random

from turnout.railway import Railway
from turnout_feeds.simulation.incidents import (
    Incident,
    LocomotiveFault,
    RoomLoss,
    TrackFault,
    TrainFault,
    YardOutage,
)

_LATE_START_SHARE = 0.12
_BREAKDOWN_SHARE = 0.04
_BLOCKAGES_PER_LINE_DAY = 0.06
_OUTAGES_PER_YARD_DAY = 0.2
_ROOM_LOSSES_PER_WAREHOUSE_DAY = 0.3
_FAULTS_PER_LOCOMOTIVE_DAY = 0.08


def random_incidents(railway: Railway, seed: int) -> list[Incident]:
    """Incidents in proportion to the railway's size, at least one of each kind that it can have."""
    if not railway.timetable:
        return []
    dice = Dice(railway, seed)
    return [
        *_train_faults(railway, dice),
        *_track_faults(railway, dice),
        *_yard_outages(railway, dice),
        *_room_losses(railway, dice),
        *_locomotive_faults(railway, dice),
    ]


class Dice:
    """Draws within the time in which the railway's trains start."""

    def __init__(self, railway: Railway, seed: int, purpose: str = "incidents") -> None:
        self.random = Random(f"{seed}/{purpose}")
        departures = [run.calls[0].departure for run in railway.runs.values()]
        self._first = min(departures)
        self._span = max(departures) - self._first
        self.days = max(1.0, self._span / timedelta(days=1))

    def some(self, weights: Counter[str], expected: float) -> list[str]:
        """About `expected` different things and at least one, the weightier ones more often."""
        wanted = max(1, int(expected + self.random.random()))
        lots = {name: self.random.expovariate(weight) for name, weight in (+weights).items()}
        return sorted(lots, key=lots.__getitem__)[:wanted]

    def minutes(self, least: int, most: int) -> timedelta:
        return timedelta(minutes=self.random.randint(least, most))

    def period(self, least_min: int, most_min: int) -> tuple[datetime, datetime]:
        start = self._first + self.minutes(0, self._span // timedelta(minutes=1))
        return start, start + self.minutes(least_min, most_min)

    def misjudged(self) -> float:
        return self.random.uniform(0.75, 1.25)


def lines_of(railway: Railway, train: str) -> list[str]:
    return [railway.lines[a.place, b.place].id for a, b in pairwise(railway.runs[train].calls)]


def _train_faults(railway: Railway, dice: Dice) -> Iterator[TrainFault]:
    trains = Counter(train for train, run in railway.runs.items() if len(run.calls) > 1)
    for train in dice.some(trains, _LATE_START_SHARE * len(trains)):
        delay = timedelta(minutes=5 + round(dice.random.expovariate(1 / 20)))
        origin = railway.runs[train].calls[0].place
        yield TrainFault(train, origin, delay, cause="late start", misjudged=dice.misjudged())
    for train in dice.some(trains, _BREAKDOWN_SHARE * len(trains)):
        line = dice.random.choice(lines_of(railway, train))
        duration = dice.minutes(10, 45)
        yield TrainFault(train, line, duration, cause="brake fault", misjudged=dice.misjudged())


def _track_faults(railway: Railway, dice: Dice) -> Iterator[TrackFault]:
    lines = Counter(line for train in railway.runs for line in lines_of(railway, train))
    for line in dice.some(lines, _BLOCKAGES_PER_LINE_DAY * len(lines) * dice.days):
        cause = dice.random.choice(("signal fault", "broken rail", "overhead line down"))
        start, end = dice.period(30, 90)
        tracks = [track.track for track in railway.tracks_by_section[line]]
        hit = (dice.random.choice(tracks),) if len(tracks) > 1 else ()
        yield TrackFault(line, start, end, hit, cause=cause, misjudged=dice.misjudged())


def _yard_outages(railway: Railway, dice: Dice) -> Iterator[YardOutage]:
    """Humps fail where most cars change trains; without any such, any yard may close."""
    transfers: Counter[str] = Counter()
    for shipment in railway.shipments:
        transfers.update(dict.fromkeys(shipment.trip_plan[1:-1], shipment.cars))
    yards = [section.id for section in railway.sections if section.type == "yard"]
    weights = Counter({yard: transfers[yard] for yard in yards if transfers[yard]}) or Counter(
        yards
    )
    rates = {yard.id: yard.cars_per_h for yard in railway.yards}
    for yard in dice.some(weights, _OUTAGES_PER_YARD_DAY * len(yards) * dice.days):
        if rates.get(yard) and dice.random.random() < 0.5:
            rate, cause, period = rates[yard] / 4, "hump retarder fault", dice.period(180, 480)
        else:
            rate, cause, period = 0, "derailment in the yard", dice.period(120, 300)
        yield YardOutage(yard, *period, rate, cause=cause, misjudged=dice.misjudged())


def _room_losses(railway: Railway, dice: Dice) -> Iterator[RoomLoss]:
    room = {warehouse.id: warehouse.free_tonnes for warehouse in railway.warehouses}
    booked = Counter(lot.warehouse for lot in railway.lots)
    for warehouse in dice.some(booked, _ROOM_LOSSES_PER_WAREHOUSE_DAY * len(room) * dice.days):
        start, _ = dice.period(0, 0)
        tonnes = round(room[warehouse] * dice.random.uniform(0.3, 0.9))
        yield RoomLoss(warehouse, start, tonnes, cause="bins out of use")


def _locomotive_faults(railway: Railway, dice: Dice) -> Iterator[LocomotiveFault]:
    working = Counter(duty.locomotive for duty in railway.rosters if duty.train)
    for locomotive in dice.some(working, _FAULTS_PER_LOCOMOTIVE_DAY * len(working) * dice.days):
        start, end = dice.period(120, 360)
        yield LocomotiveFault(
            locomotive, start, end, cause="traction fault", misjudged=dice.misjudged()
        )
