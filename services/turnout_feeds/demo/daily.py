"""The demo railway with a calendar: the same trains, shipments and rosters on every day."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache
from itertools import cycle
from typing import TypeVar

from turnout.contracts.base import Model
from turnout.railway import Railway
from turnout.railway.calendars import PATTERN_DAY, read_days
from turnout.railway.rows import DutyRow, LocomotiveRow, ShiftRow
from turnout_feeds.demo.railway import MIDNIGHT, demo_railway

RowT = TypeVar("RowT", bound=Model)

_DAILY = read_days("daily")
_INSPECTION_DAYS = (read_days("Mon|Wed|Fri"), read_days("Tue|Thu|Sat"))
_NIGHT_INSPECTION = PATTERN_DAY + timedelta(hours=1)
_MOST_IN_A_NIGHT = 8
_LOCOMOTIVE_HORIZON_S = 24 * 3600
_REDIRECTION_HORIZON_S = 11 * 3600
"""All of a day's grain, and none of the next day's before the silos have been emptied."""


@cache
def daily_demo_railway() -> Railway:
    day = demo_railway()
    config = day.config.replace(
        locomotive=day.config.locomotive.replace(horizon_s=_LOCOMOTIVE_HORIZON_S),
        redirection=day.config.redirection.replace(horizon_s=_REDIRECTION_HORIZON_S),
    )
    return replace(
        day,
        config=config,
        trains=_recurring(day.trains),
        timetable=[_undated(call) for call in day.timetable],
        shipments=_recurring(day.shipments),
        deadheads=_recurring(day.deadheads),
        depots=list(_shifts(day)),
        locomotives=[_without_an_end(row) for row in day.locomotives],
        rosters=list(_duties(day)),
    )


def _undated(row: RowT) -> RowT:
    times = {name: value for name, value in vars(row).items() if isinstance(value, datetime)}
    return row.replace(**{name: PATTERN_DAY + (time - MIDNIGHT) for name, time in times.items()})


def _recurring(rows: Sequence[RowT]) -> list[RowT]:
    return [_undated(row).replace(days=_DAILY) for row in rows]


def _without_an_end(row: LocomotiveRow) -> LocomotiveRow:
    times = ("ready", "last_inspection", "handover_time", "next_inspection")
    return row.replace(**dict.fromkeys(times, PATTERN_DAY), handover_place=row.place)


def _duties(day: Railway) -> Iterator[DutyRow]:
    """Each locomotive is inspected three times a week: at night, unless its day has time for it."""
    for locomotive, days in zip(day.locomotives, cycle(_INSPECTION_DAYS)):
        own = [_undated(duty) for duty in day.rosters if duty.locomotive == locomotive.id]
        if not any(duty.inspection for duty in own):
            own.insert(0, DutyRow(locomotive=locomotive.id, inspection=_NIGHT_INSPECTION))
        yield from (duty.replace(days=days) if duty.inspection else duty for duty in own)


def _shifts(day: Railway) -> Iterator[ShiftRow]:
    """Every place where locomotives spend the night has a night shift."""
    shifts = _recurring(day.depots)
    night = max(shifts, key=lambda shift: shift.start)
    yield from (shift for shift in shifts if shift.start < night.start)
    for place in sorted({row.place for row in day.locomotives} | {row.place for row in shifts}):
        yield night.replace(place=place, capacity=_MOST_IN_A_NIGHT)
