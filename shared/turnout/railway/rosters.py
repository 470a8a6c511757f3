"""Rosters that have no end: where a locomotive begins and hands over in any window of time."""

from collections.abc import Callable, Sequence
from typing import NamedTuple
from zoneinfo import ZoneInfo

from turnout.railway.calendars import DAY_S, PATTERN_DAY, is_time_of_day, local_time, seconds
from turnout.railway.rows import DutyRow, LocomotiveRow
from turnout.railway.timeline import Span

LOOK_AROUND_S = 15 * DAY_S
"""How far before and after a window a roster is followed."""


class Duty(NamedTuple):
    """A dated row of a roster. One without a run is an inspection."""

    start: int
    row: DutyRow
    run: Span | None


def rolled(
    row: LocomotiveRow,
    duties: Sequence[Duty],
    window: tuple[int, int],
    inspection_s: Callable[[str], int],
    zone: ZoneInfo,
) -> LocomotiveRow:
    """A locomotive as its roster leaves it before a window, and needs it after.

    `duties` are in order, and reach `LOOK_AROUND_S` beyond both ends. What the row says holds until
    the roster says something later. Where neither has an inspection within the locomotive's
    interval, inspections are taken to be arranged elsewhere, and it counts as just inspected.
    """
    start, end = window
    place, given = row.place, seconds(row.ready)
    ready, inspected = given, seconds(row.last_inspection)
    for duty in (duty for duty in duties if given <= duty.start < start):
        if duty.run:
            place, ready = duty.run.destination, duty.run.end
        else:
            inspected = duty.start + inspection_s(place)
            ready = max(ready, inspected)
    hauls = [duty.run for duty in duties if duty.run]
    if is_time_of_day(row.ready) and (not hauls or hauls[0].start >= start):
        ready = max(ready, start - DAY_S)
    interval_s = round(row.inspection_interval_h * 3600)
    is_unknown = inspected == seconds(PATTERN_DAY)
    if is_unknown or (inspected + interval_s < start and all(duty.run for duty in duties)):
        inspected = start

    within = [run for run in hauls if start <= run.start < end]
    handover = next((run for run in hauls if run.start >= end), None)
    if handover:
        handover_place, handover_time, due = handover.origin, handover.start, handover.start
        inspections = (duty.start for duty in duties if not duty.run and duty.start > due)
        if (inspection := next(inspections, None)) is not None:
            due = max(run.end for run in hauls if run.start < inspection)
    else:
        handover_place = within[-1].destination if within else place
        due = max(within[-1].end if within else ready, start)
        handover_time = max(end, due + DAY_S)
    return row.replace(
        place=place,
        ready=local_time(ready, zone),
        last_inspection=local_time(inspected, zone),
        handover_place=handover_place,
        handover_time=local_time(handover_time, zone),
        next_inspection=local_time(due, zone),
    )
