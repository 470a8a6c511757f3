"""What a run's rows say has happened, is cancelled and is expected, for a file as for a feed."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import groupby, pairwise

from turnout.contracts.feeds import Schedule, TrainPosition
from turnout.railway.calendars import dated_id
from turnout_feeds.movements.movement import LoggedRun, Movement, Visit, planned_time

WORTH_TELLING = timedelta(minutes=1)
"""A forecast that differs by less from what is known already is left out."""


def arrival_first(visit: Visit) -> Visit:
    return sorted(visit, key=lambda movement: movement.event != "arrived")


def happenings(run: LoggedRun) -> list[Movement]:
    """The movements that have an actual time."""
    in_order = (m for visit in (*map(arrival_first, run.visits), run.unplanned) for m in visit)
    return [movement for movement in in_order if movement.actual]


def cancellations(run: LoggedRun, now: datetime) -> Iterator[Movement]:
    """One for each stretch that the rows mark as not run. A call that alone is marked is a stop
    that is left out, and the train still runs through."""
    visits = run.visits
    if len(visits) == 1 and any(m.cancelled and not m.actual for m in visits[0]):
        yield _cancellation(visits[0], None, now)
    for is_cancelled, legs in groupby(enumerate(_cancelled_legs(visits)), key=lambda leg: leg[1]):
        if is_cancelled:
            numbers = [number for number, _ in legs]
            end = visits[numbers[-1] + 1]
            yield _cancellation(visits[numbers[0]], None if end is visits[-1] else end, now)


def _cancelled_legs(visits: list[Visit]) -> list[bool]:
    marks = [[m.cancelled and not m.actual for m in arrival_first(visit)] for visit in visits]
    running = [at for at, visit in enumerate(marks) if not all(visit)] or [len(marks)]
    return [
        (before[-1] and after[0]) or at < running[0] or at >= running[-1]
        for at, (before, after) in enumerate(pairwise(marks))
    ]


def _cancellation(start: Visit, end: Visit | None, now: datetime) -> Movement:
    leaving = arrival_first(start)[-1]
    return replace(
        leaving,
        event="cancelled",
        actual=leaving.reported or now,
        next_place=end[0].place if end else None,
        codes=(leaving.codes[0], end[0].codes[0] if end else None),
        track=None,
        until=None,
    )


def forecasts(run: LoggedRun, now: datetime) -> Iterator[tuple[Movement, bool]]:
    """One for each call ahead of the train, and whether it shows a delay that those before it do
    not. Most only carry the same delay down the line, which the detector does itself."""
    reached = max((at for at, v in enumerate(run.visits) if any(m.actual for m in v)), default=0)
    known = timedelta()
    for visit in (*run.visits[reached:], *([movement] for movement in run.unplanned)):
        last = arrival_first(visit)[-1]
        expected = next((m for m in arrival_first(visit)[::-1] if m.forecast), None)
        if not expected or not expected.forecast or last.actual or expected.actual:
            continue
        time = expected.reported or now
        if expected.forecast <= time or expected.cancelled:
            continue
        delay = expected.forecast - last.planned if last.planned else None
        is_news = delay is None or delay >= known + WORTH_TELLING
        if is_news and delay:
            known = delay
        yield replace(last, event="forecast", actual=time, until=expected.forecast), is_news


def schedule(run: LoggedRun, known_as: str | None, now: datetime) -> Schedule:
    """The run's timetable, as a new run or in place of the one that the railway knows."""
    movements, first = run.movements, run.visits[0][0]
    calls = [
        {
            "place": visit[0].place,
            "arrival": visit[0].planned,
            "departure": visit[-1].planned,
            "stop": any(movement.stop for movement in visit),
        }
        for visit in run.visits
    ]
    train = {
        "train": known_as or dated_id(first.run, first.day or planned_time(first).date()),
        "number": next((m.number for m in movements if m.number), first.run),
        "category": next((m.category for m in movements if m.category), "freight"),
        "length_m": max((m.length_m for m in movements if m.length_m), default=None),
    }
    return Schedule.model_validate({"time": first.reported or now, "calls": calls, **train})


def position(movement: Movement, train: str, service_date: date | None = None) -> TrainPosition:
    assert movement.actual
    is_later = movement.reported and movement.reported > movement.actual
    has_way = movement.event in ("between", "cancelled")
    return TrainPosition(
        time=movement.actual,
        reported_at=movement.reported if is_later else None,
        train=train,
        service_date=service_date,
        event=movement.event,
        place=movement.place,
        call=movement.call,
        next_place=movement.next_place if has_way else None,
        fraction=movement.fraction if movement.event == "between" else None,
        track=movement.track if movement.event in ("arrived", "departed", "passed") else None,
        until=movement.until,
        cause=movement.cause,
    )
