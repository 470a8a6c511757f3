"""Days of a railway whose timetable recurs, with the trains that are added and cancelled late."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta

from turnout.railway import Catalogue, Railway, Run
from turnout_feeds.simulation.agenda import seconds
from turnout_feeds.simulation.incidents import (
    Cancellation,
    Detour,
    Emptying,
    ExtraTrain,
    Incident,
    LocomotiveFault,
    Misreport,
    RoomLoss,
    SectionOutage,
    TrainFault,
    YardOutage,
)
from turnout_feeds.simulation.ordinary_days import Dice

_ADDED_SHARE = 0.2
"""Of all the trains that run."""
_WITHDRAWN_SHARE = 0.05


def days_of(railway: Railway, first: date, days: int) -> Railway:
    """The runs that start on these days, and their rows, with dates."""
    catalogue = Catalogue(railway)
    start, end = (
        seconds(datetime.combine(first + timedelta(days=n), time(), catalogue.zone))
        for n in (0, days)
    )
    return catalogue.dated(start, end)


def late_changes(railway: Railway, seed: int) -> Iterator[Incident]:
    """Schedules that are added and withdrawn some hours before their trains start."""
    if not railway.timetable:
        return
    dice = Dice(railway, seed, "changes")
    trains = Counter(train for train, run in railway.runs.items() if len(run.calls) > 1)
    working = {row.train for row in railway.rosters} | {row.train for row in railway.lots}
    idle = Counter(train for train in trains if train not in working)
    withdrawn = dice.some(idle, _WITHDRAWN_SHARE * len(trains))
    for train in withdrawn:
        told = railway.runs[train].calls[0].arrival - dice.minutes(30, 240)
        yield Cancellation(train, told, by_schedule=True, cause="not needed")
    wanted = (len(trains) - len(withdrawn)) * _ADDED_SHARE / (1 - _ADDED_SHARE)
    for number, like in enumerate(dice.some(trains, wanted), 1):
        run = copy_of(railway.runs[like], f"extra-{number}", dice.minutes(10, 50))
        yield ExtraTrain(run, run.calls[0].arrival - dice.minutes(30, 240), cause="extra train")


def emptyings(railway: Railway) -> Iterator[Incident]:
    """Every warehouse is emptied half an hour after each day's last train with lots is due in."""
    ends: dict[date, datetime] = {}
    for lot in railway.lots:
        calls = railway.runs[lot.train].calls
        day = calls[0].departure.date()
        ends[day] = max(calls[-1].arrival, ends.get(day, calls[-1].arrival))
    for end in ends.values():
        for warehouse in railway.warehouses:
            yield Emptying(warehouse.id, end + timedelta(minutes=30), cause="goods sent out")


def after(start: datetime, incidents: Sequence[Incident], railway: Railway) -> list[Incident]:
    """The incidents of which nothing is heard before that time."""
    begins = {name: run.calls[0].arrival for name, run in railway.runs.items()}
    for extra in (each for each in incidents if isinstance(each, ExtraTrain)):
        begins[extra.run.train.id] = extra.scheduled or extra.run.calls[0].arrival

    def first_heard(incident: Incident) -> datetime:
        match incident:
            case TrainFault(train) | Detour(train) | Misreport(train):
                return begins[train]
            case ExtraTrain(run):
                return begins[run.train.id]
            case Cancellation():
                return incident.time
            case SectionOutage():
                return incident.announced or incident.start
        assert isinstance(incident, YardOutage | RoomLoss | Emptying | LocomotiveFault)
        return incident.start

    return [incident for incident in incidents if first_heard(incident) >= start]


def copy_of(run: Run, name: str, later: timedelta) -> Run:
    """Another train like this one, with no cars or crew of the first."""
    train = run.train.replace(
        id=name, number=None, fixed=False, capacity_cars=None, crew_until=None, coupled_to=None
    )
    calls = [
        call.replace(
            train=name, number=None, arrival=call.arrival + later, departure=call.departure + later
        )
        for call in run.calls
    ]
    return Run(train, calls)
