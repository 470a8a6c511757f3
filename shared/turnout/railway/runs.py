"""Every run of a railway: dated, recurring, and added, replaced or withdrawn while it runs."""

from collections.abc import Iterable, Iterator
from copy import copy
from datetime import date
from functools import lru_cache, partial
from typing import Self
from zoneinfo import ZoneInfo

from turnout.contracts.feeds import Schedule
from turnout.railway.calendars import (
    DAY,
    DAY_S,
    NO_CALENDAR,
    day_of,
    local_time,
    seconds,
    split_id,
)
from turnout.railway.model import Railway, Run
from turnout.railway.scheduling import run_of
from turnout.railway.timeline import Outline, Span, Timeline

_KEPT_BUILT = 512
"""Runs are built when they are asked for, and this many are kept for the next time."""


class Runs:
    """A train is a dated run or one that recurs. A run that is given with the id of one day of a
    recurring train, such as `4512@2026-03-04`, takes that day's place. Times are epoch seconds."""

    def __init__(self, railway: Railway) -> None:
        self.zone = ZoneInfo(railway.config.time_zone)
        self._given = railway.runs | railway.recurring
        self._published = Timeline(map(Outline.of, self._given.values()), self.zone)
        self._read = lru_cache(_KEPT_BUILT)(partial(_read, zone=self.zone))
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._added = Timeline((), self.zone)
        self._schedules: dict[str, str | None] = {}
        """By train: its schedule as JSON, which is far smaller than its rows, or None if it is
        withdrawn."""
        self._built = lru_cache(_KEPT_BUILT)(self._build)
        self._extent: tuple[int | None, int | None] | None = None

    def fork(self) -> Self:
        """The folder's runs without any change, sharing their memory with these."""
        other = copy(self)
        other._start_afresh()
        return other

    def put(self, outline: Outline, schedule: str) -> None:
        self.withdraw(outline.train.id)
        self._schedules[outline.train.id] = schedule
        self._added.add(outline)

    def withdraw(self, name: str) -> None:
        self.revert(name)
        self._schedules[name] = None

    def revert(self, name: str) -> None:
        """Forget the change to a train, so that the folder's holds again."""
        self._schedules.pop(name, None)
        self._added.discard(name)
        self._built.cache_clear()
        self._extent = None

    @property
    def changed(self) -> list[str]:
        return list(self._schedules)

    @property
    def longest_s(self) -> int:
        return max(self._published.longest_s, self._added.longest_s)

    def outline(self, name: str) -> Outline | None:
        return (self._added if name in self._schedules else self._published).outlines.get(name)

    def outline_of_run(self, name: str) -> Outline | None:
        """A train's outline, or for one day's run that of its recurring train."""
        return self.outline(name) or (self.span(name) and self.outline(split_id(name)[0]))

    def outlines(self) -> Iterator[Outline]:
        yield from (o for n, o in self._published.outlines.items() if n not in self._schedules)
        yield from self._added.outlines.values()

    def train(self, name: str) -> Run | None:
        """A train as it was given: with times of day, if it recurs."""
        if name not in self._schedules:
            return self._given.get(name)
        return self._read(text) if (text := self._schedules[name]) else None

    def published(self, name: str) -> Outline | None:
        """What the folder has under this id, or under that of the train of which it is a day."""
        outlines = self._published.outlines
        return outlines.get(name) or outlines.get(split_id(name)[0])

    def run(self, name: str) -> Run | None:
        return self._built(name)

    def span(self, name: str) -> Span | None:
        if self._is_given(name):
            outline = self.outline(name)
            return outline.span() if outline and not outline.train.recurs else None
        train, day = split_id(name)
        outline = self.outline(train)
        is_run = outline and day and outline.train.includes(day)
        return outline.span_on(day, self.zone) if outline and day and is_run else None

    def starting(self, start: int, end: int) -> list[Span]:
        return self._holding(self._published.starting(start, end), self._added.starting(start, end))

    def during(self, start: int, end: int) -> list[Span]:
        published, added = (
            t.starting(start - t.longest_s, end) for t in (self._published, self._added)
        )
        return [span for span in self._holding(published, added) if span.end >= start]

    def _holding(
        self, published: Iterable[tuple[str, Span]], added: Iterable[tuple[str, Span]]
    ) -> list[Span]:
        found = [*(pair for pair in published if pair[0] not in self._schedules), *added]
        return sorted(span for name, span in found if self._holds(name, span))

    def named(self, number: str, start: int, end: int) -> list[Span]:
        """The runs with this id or number that are under way at some time from `start` to `end`."""
        names = [n for n in self._published.numbered.get(number, ()) if n not in self._schedules]
        names += self._added.numbered.get(number, ())
        found = {span for name in names for span in self.of_train(name, start, end)}
        return sorted(found | set(self.of_train(number, start, end)))

    def of_train(self, name: str, start: int, end: int) -> list[Span]:
        """The runs of one train, or the one run, that are under way from `start` to `end`."""
        outline = self.outline(name)
        ids = [name]
        if outline and outline.train.recurs:
            # A day's run may have been replaced by one at another time.
            usual = outline.spans(start - self.longest_s - DAY_S, end + DAY_S, self.zone)
            ids = [span.id for span in usual]
        spans = filter(None, map(self.span, ids))
        return [span for span in spans if span.start <= end and span.end >= start]

    def followers(self, name: str) -> list[Run]:
        """The runs that are `coupled_to` a run."""
        if (span := self.span(name)) is None:
            return []
        trains = {
            train
            for timeline in (self._published, self._added)
            for leader in (name, split_id(name)[0])
            for train in timeline.coupled.get(leader, ())
        }
        near = {each for train in trains for each in self.of_train(train, span.start, span.end)}
        runs = (self.run(each.id) for each in sorted(near))
        return [run for run in runs if run and run.train.coupled_to == name]

    def extent(self) -> tuple[int | None, int | None]:
        """The first departure and the last arrival. None stands for no limit, or for no run."""
        if self._extent is None:
            starts: list[int | None] = []
            ends: list[int | None] = []
            for outline in self.outlines():
                first, last = outline.train.first_day, outline.train.last_day
                if not outline.train.recurs:
                    starts.append(outline.span().start)
                    ends.append(outline.span().end)
                elif first and last:
                    zone = self.zone
                    starts.append(None if first == date.min else outline.span_on(first, zone).start)
                    ends.append(None if last == date.max else outline.span_on(last, zone).end)
            self._extent = (
                None if None in starts else min(filter(None, starts), default=None),
                None if None in ends else max(filter(None, ends), default=None),
            )
        return self._extent

    def parent(self, name: str) -> str | None:
        """The recurring train of which an id is one day's run."""
        train, day = split_id(name)
        outline = self.outline(train) if day else None
        return train if outline and outline.train.recurs else None

    def day(self, span: Span) -> date:
        """The day by which calendars count a run."""
        return split_id(span.id)[1] or day_of(span.start, self.zone)

    def _is_given(self, name: str) -> bool:
        return name in self._schedules or name in self._given

    def _holds(self, train: str, span: Span) -> bool:
        return span.id == train or not self._is_given(span.id)

    def _build(self, name: str) -> Run | None:
        span = self.span(name)
        run = self.train(name if self._is_given(name) else split_id(name)[0])
        if span is None or run is None:
            return None
        if run.train.recurs:
            run = _dated(run, span, self.zone)
        if leader := run.train.coupled_to:
            together = self.of_train(leader, span.start, span.end)
            best = max(together, key=partial(_overlap_s, span), default=None)
            run = Run(run.train.replace(coupled_to=best and best.id), run.calls)
        return run


def _read(text: str, zone: ZoneInfo) -> Run:
    return run_of(Schedule.model_validate_json(text), zone)


def _overlap_s(one: Span, other: Span) -> int:
    return min(one.end, other.end) - max(one.start, other.start)


def _dated(pattern: Run, span: Span, zone: ZoneInfo) -> Run:
    train, leaves = pattern.train, pattern.calls[0].departure
    shift_s = span.start - seconds(leaves)
    crew_until = train.crew_until
    if crew_until:
        crew_until += DAY * max(-((crew_until - leaves) // DAY), 0)
        crew_until = local_time(seconds(crew_until) + shift_s, zone)
    number = train.number or train.id
    calls = [
        call.replace(
            train=span.id,
            arrival=local_time(seconds(call.arrival) + shift_s, zone),
            departure=local_time(seconds(call.departure) + shift_s, zone),
        )
        for call in pattern.calls
    ]
    return Run(
        train.replace(id=span.id, number=number, crew_until=crew_until, **NO_CALENDAR), calls
    )
