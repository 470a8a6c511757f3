"""Where a published timetable does not fit its layout, and when it runs out."""

from collections import defaultdict
from datetime import datetime
from zoneinfo import ZoneInfo

from turnout.garbage import without_collection
from turnout.railway.allocation import Clash
from turnout.railway.calendars import DAY, DAY_S, PATTERN_DAY, day_of, local_time, on_day, seconds
from turnout.railway.contents import Contents
from turnout.railway.coupling import own_steps
from turnout.railway.model import Railway
from turnout.railway.occupancy import Occupancy
from turnout.railway.timeline import Span
from turnout.wording import count

WARNING_DAYS = 14
_MOST_NOTES = 10
_DAYS_SURVEYED, _DAYS_CHECKED = 28, 3


@without_collection()
def misfits(railway: Railway, now: datetime | None = None) -> list[Clash]:
    """The trains that find no free track at their published times.

    Every dated run is checked. Of a calendar, the busiest days with different trains are, in the
    first four weeks from `now` in which it runs.
    """
    contents = Contents(railway)
    occupancy = Occupancy(contents.layout)
    names = [*railway.runs, *(span.id for span in _typical_runs(contents, now))]
    for run in filter(None, map(contents.run, dict.fromkeys(names))):
        leader = contents.run(run.train.coupled_to) if run.train.coupled_to else None
        occupancy.add_run(run, steps=own_steps(run, leader))
    return sorted(occupancy.clashes(), key=lambda clash: clash.time)


def misfit_notes(railway: Railway, now: datetime | None = None) -> list[str]:
    """A sentence for each section with `misfits`, the worst first."""
    by_section = defaultdict(list)
    for clash in misfits(railway, now):
        by_section[clash.section].append(clash)
    worst = sorted(by_section.values(), key=len, reverse=True)
    notes = [_describe(clashes, railway) for clashes in worst[:_MOST_NOTES]]
    if rest := worst[_MOST_NOTES:]:
        notes.append(f"the timetable does not fit the layout in {count(len(rest), 'more section')}")
    return notes


def running_out(contents: Contents, now: datetime) -> str | None:
    """A warning if the timetable ends within `WARNING_DAYS`, or has ended."""
    ends = contents.ends
    if ends is None or ends > seconds(now) + WARNING_DAYS * DAY_S:
        return None
    last = f"{local_time(ends, contents.zone):%Y-%m-%d %H:%M}"
    if ends < seconds(now):
        return f"the timetable ended at {last}, so it serves only to replay the past"
    days = (ends - seconds(now)) // DAY_S
    left = f"in {count(days, 'day')}" if days else "within a day"
    return f"the timetable runs out {left}, at {last}; add later runs or extend its calendars"


def _typical_runs(contents: Contents, now: datetime | None) -> list[Span]:
    if not contents.railway.recurring:
        return []
    start = seconds(now) if now else contents.begins or seconds(PATTERN_DAY) + 40 * 365 * DAY_S
    if contents.ends is not None:
        start = min(start, contents.ends - _DAYS_SURVEYED * DAY_S)
    first = day_of(max(start, contents.begins or start), contents.zone)
    trains = [run.train for run in contents.railway.recurring.values()]
    days = (first + n * DAY for n in range(_DAYS_SURVEYED))
    running = {day: {train.id for train in trains if train.includes(day)} for day in days}
    chosen: list[set[str]] = []
    spans = []
    for day in sorted(running, key=lambda day: -len(running[day])):
        if len(chosen) < _DAYS_CHECKED and not any(running[day] <= other for other in chosen):
            chosen.append(running[day])
            limits = (on_day(PATTERN_DAY + n * DAY, day, contents.zone) for n in (0, 1))
            spans += contents.spans_during(*limits)
    return spans


def _describe(clashes: list[Clash], railway: Railway) -> str:
    first, row = clashes[0], railway.section_by_id[clashes[0].section]
    time = local_time(first.time, ZoneInfo(railway.config.time_zone))
    trains = count(len({clash.run for clash in clashes}), "train")
    remedy = "blocks or headway_s, tracks" if row.type == "line" else "tracks"
    where = f"{row.id} ({row.name})" if row.name not in (None, row.id) else row.id
    return (
        f"the timetable does not fit the layout at {where}: no track is free for {trains}, first "
        f"for {first.run} at {time:%Y-%m-%d %H:%M} because of {first.other}; check the times, and "
        f"the {row.type}'s {remedy} and separation_s"
    )
