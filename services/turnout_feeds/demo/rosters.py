"""The demo's locomotives: their rosters, depots and light-engine paths."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise
from random import Random

from turnout.railway.model import Railway, Run
from turnout.railway.rows import DeadheadRow, DutyRow, LocomotiveRow, ShiftRow
from turnout_feeds.demo.services import SERVICES

_HOUR = timedelta(hours=1)
_TURNAROUND = timedelta(minutes=35)
_INSPECTION = timedelta(hours=2)
_INTERVAL_H = 72
_INSPECTED_SHARE = 0.6
_DEPOTS = ("EKH", "HVN", "OSH")
_RESERVES = (("electric", "EKH"), ("electric", "OSH"), ("heavy", "HVN"), ("diesel", "HVN"))
_LIGHT_PATHS_MIN = {("EKH", "LIN"): 35, ("HVN", "EKH"): 30, ("OSH", "LIN"): 35}


@dataclass
class _Roster:
    locomotive_class: str
    home: str
    runs: list[Run] = field(default_factory=list)

    def time_for_inspection(self) -> tuple[int, datetime] | None:
        """The first long wait at a depot: how many runs precede it, and when to start."""
        for done, (before, after) in enumerate(pairwise(self.runs), 1):
            end = before.calls[-1]
            wait = after.calls[0].departure - end.arrival
            if end.place in _DEPOTS and wait >= _INSPECTION + _HOUR:
                return done, end.arrival + _HOUR / 4
        return None


def fleet(
    railway: Railway, midnight: datetime, random: Random
) -> tuple[list[LocomotiveRow], list[DutyRow]]:
    locomotives: list[LocomotiveRow] = []
    duties: list[DutyRow] = []
    handover = midnight + 29 * _HOUR
    for roster in sorted(_rosters(railway), key=lambda roster: roster.locomotive_class):
        siblings = sum(row.locomotive_class == roster.locomotive_class for row in locomotives)
        name = f"{roster.locomotive_class[0].upper()}{siblings + 1:02}"
        own = [DutyRow(locomotive=name, train=run.train.id) for run in roster.runs]
        if (inspection := roster.time_for_inspection()) and random.random() < _INSPECTED_SHARE:
            done, start = inspection
            own.insert(done, DutyRow(locomotive=name, inspection=start))
            due = start + random.randint(4, 9) * _HOUR
        else:
            due = handover + random.randint(14, 40) * _HOUR
        duties += own
        locomotives.append(
            LocomotiveRow.model_validate(
                {
                    "id": name,
                    "class": roster.locomotive_class,
                    "inspection_interval_h": _INTERVAL_H,
                    "place": roster.home,
                    "ready": midnight + 4 * _HOUR,
                    "last_inspection": due - _INTERVAL_H * _HOUR,
                    "handover_place": roster.runs[-1].calls[-1].place if own else roster.home,
                    "handover_time": handover,
                    "next_inspection": handover + 8 * _HOUR,
                }
            )
        )
    return locomotives, duties


def _rosters(railway: Railway) -> list[_Roster]:
    """Each round trip takes the locomotive that has waited longest, or a new one.

    So every locomotive ends the day where it began, and can work the same roster again.
    """
    needs = {service.stock.category: service.stock.locomotives for service in SERVICES}
    services: dict[tuple[str, frozenset[str]], list[Run]] = defaultdict(list)
    for run in sorted(railway.runs.values(), key=_departure):
        if needs[run.train.category]:
            ends = frozenset((run.calls[0].place, run.calls[-1].place))
            services[run.train.category, ends].append(run)
    trips = [trip for runs in services.values() for trip in next(_round_trips(runs))]
    rosters: list[_Roster] = []
    for out, back in sorted(trips, key=lambda trip: _departure(trip[0])):
        for wanted in needs[out.train.category]:
            own = (roster for roster in rosters if roster.locomotive_class == wanted)
            if waiting := [roster for roster in own if _can_follow(roster.runs[-1], out)]:
                min(waiting, key=lambda r: r.runs[-1].calls[-1].arrival).runs.extend((out, back))
            else:
                rosters.append(_Roster(wanted, out.calls[0].place, [out, back]))
    return rosters + [_Roster(*reserve) for reserve in _RESERVES]


def _round_trips(runs: list[Run]) -> Iterator[list[tuple[Run, Run]]]:
    """The ways to pair off a service's runs, those with the soonest returns first."""
    if not runs:
        yield []
        return
    for back in (run for run in runs if _can_follow(runs[0], run)):
        for rest in _round_trips([run for run in runs[1:] if run is not back]):
            yield [(runs[0], back), *rest]


def _can_follow(before: Run, run: Run) -> bool:
    end, start = before.calls[-1], run.calls[0]
    return end.place == start.place and end.arrival + _TURNAROUND <= start.departure


def _departure(run: Run) -> datetime:
    return run.calls[0].departure


def depots(midnight: datetime) -> Iterator[ShiftRow]:
    for place in _DEPOTS:
        for hour in (5, 13, 21):
            yield ShiftRow(
                place=place,
                inspection_s=_INSPECTION.seconds,
                start=midnight + hour * _HOUR,
                end=midnight + (hour + 8) * _HOUR,
                capacity=3,
            )


def deadheads(midnight: datetime) -> Iterator[DeadheadRow]:
    for ends, minutes in _LIGHT_PATHS_MIN.items():
        for origin, destination in (ends, ends[::-1]):
            for hour in range(6, 28, 3):
                departure = midnight + hour * _HOUR
                yield DeadheadRow(
                    id=f"light-{origin}-{destination}-{hour:02}",
                    origin=origin,
                    destination=destination,
                    departure=departure,
                    arrival=departure + timedelta(minutes=minutes),
                )
