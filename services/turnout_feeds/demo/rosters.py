"""The demo's locomotives: their rosters, depots and light-engine paths."""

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

    def can_take(self, run: Run) -> bool:
        end, start = self.runs[-1].calls[-1], run.calls[0]
        return end.place == start.place and end.arrival + _TURNAROUND <= start.departure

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
    """Each train takes the locomotive that has waited longest, or a new one."""
    needs = {service.stock.category: service.stock.locomotives for service in SERVICES}
    rosters: list[_Roster] = []
    for run in sorted(railway.runs.values(), key=lambda run: run.calls[0].departure):
        for wanted in needs[run.train.category]:
            waiting = [r for r in rosters if r.locomotive_class == wanted and r.can_take(run)]
            if waiting:
                min(waiting, key=lambda r: r.runs[-1].calls[-1].arrival).runs.append(run)
            else:
                rosters.append(_Roster(wanted, run.calls[0].place, [run]))
    return rosters + [_Roster(*reserve) for reserve in _RESERVES]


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
