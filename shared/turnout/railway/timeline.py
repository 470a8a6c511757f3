"""Finding runs by their times, without building them."""

import sys
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from typing import NamedTuple, Self
from zoneinfo import ZoneInfo

from turnout.railway.calendars import (
    DAY,
    DAY_S,
    PATTERN_DAY,
    dated_id,
    days_between,
    on_day,
    seconds,
)
from turnout.railway.model import Run
from turnout.railway.rows import TrainRow

_CLOCK_CHANGE_S = 2 * 3600


class Span(NamedTuple):
    """A dated run from its departure to its arrival, in epoch seconds."""

    start: int
    end: int
    id: str
    origin: str
    destination: str


class Outline(NamedTuple):
    """A run or a recurring train, without its calls."""

    train: TrainRow
    departure: datetime
    duration_s: int
    way: tuple[str, ...]
    """Its places in running order."""
    numbers: frozenset[str]
    """All that feeds may call it, its id included."""

    @classmethod
    def of(cls, run: Run) -> Self:
        train, first, last = run.train, run.calls[0], run.calls[-1]
        names = (train.id, train.number, *(call.number for call in run.calls))
        duration_s = max(seconds(last.arrival) - seconds(first.departure), 0)
        numbers = frozenset(filter(None, names))
        way = tuple(sys.intern(call.place) for call in run.calls)
        return cls(train, first.departure, duration_s, way, numbers)

    def span(self) -> Span:
        return self._span(self.train.id, seconds(self.departure))

    def span_on(self, day: date, zone: ZoneInfo) -> Span:
        """A run leaves by the clock and then takes as long as ever, even if the clocks change."""
        return self._span(dated_id(self.train.id, day), on_day(self.departure, day, zone))

    def spans(self, start: int, end: int, zone: ZoneInfo) -> Iterator[Span]:
        """Its runs that start from `start` until just before `end`."""
        spans: Iterable[Span] = [self.span()]
        if self.train.recurs:
            later_s = seconds(self.departure) - seconds(PATTERN_DAY)
            days = days_between(start - later_s, end - later_s, zone)
            spans = (self.span_on(day, zone) for day in days if self.train.includes(day))
        return (span for span in spans if start <= span.start < end)

    def _span(self, name: str, start: int) -> Span:
        return Span(start, start + self.duration_s, name, self.way[0], self.way[-1])


class Timeline:
    """Outlines in the order of their departures: by instant, or if they recur by time of day."""

    def __init__(self, outlines: Iterable[Outline], zone: ZoneInfo) -> None:
        self._zone = zone
        self.outlines: dict[str, Outline] = {}
        self.numbered: dict[str, list[str]] = defaultdict(list)
        self.coupled: dict[str, list[str]] = defaultdict(list)
        """By train, those that are `coupled_to` it."""
        self.longest_s = 0
        self._durations: Counter[int] = Counter()
        self._dated: list[tuple[int, str]] = []
        self._recurring: list[tuple[int, str]] = []
        for outline in sorted(outlines, key=self._position):
            self.add(outline)

    def add(self, outline: Outline) -> None:
        self.outlines[outline.train.id] = outline
        self._durations[outline.duration_s] += 1
        self.longest_s = max(self.longest_s, outline.duration_s)
        order, position = self._order(outline), self._position(outline)
        order.insert(bisect_left(order, position), position)
        for index, key in self._keys(outline):
            index[key].append(outline.train.id)

    def discard(self, name: str) -> None:
        if outline := self.outlines.pop(name, None):
            order = self._order(outline)
            del order[bisect_left(order, self._position(outline))]
            self._durations[outline.duration_s] -= 1
            if not self._durations[outline.duration_s]:
                del self._durations[outline.duration_s]
                self.longest_s = max(self._durations, default=0)
            for index, key in self._keys(outline):
                index[key].remove(name)
                if not index[key]:
                    del index[key]

    def starting(self, start: int, end: int) -> Iterator[tuple[str, Span]]:
        """Each run that starts from `start` until just before `end`, with its train's id."""
        for name in _between(self._dated, start, end):
            yield name, self.outlines[name].span()
        if not self._recurring:
            return
        for day in days_between(start - self._recurring[-1][0], end, self._zone):
            midnight = on_day(PATTERN_DAY, day, self._zone)
            is_even = on_day(PATTERN_DAY + 3 * DAY, day, self._zone) - midnight == 3 * DAY_S
            slack_s = 0 if is_even and self._recurring[-1][0] < 3 * DAY_S else _CLOCK_CHANGE_S
            earliest, latest = start - midnight - slack_s, end - midnight + slack_s
            for name in _between(self._recurring, earliest, latest):
                if (outline := self.outlines[name]).train.includes(day):
                    span = outline.span_on(day, self._zone)
                    if start <= span.start < end:
                        yield name, span

    def _order(self, outline: Outline) -> list[tuple[int, str]]:
        return self._recurring if outline.train.recurs else self._dated

    def _keys(self, outline: Outline) -> Iterator[tuple[dict[str, list[str]], str]]:
        yield from ((self.numbered, number) for number in outline.numbers)
        if outline.train.coupled_to:
            yield self.coupled, outline.train.coupled_to

    @staticmethod
    def _position(outline: Outline) -> tuple[int, str]:
        since = seconds(PATTERN_DAY) if outline.train.recurs else 0
        return seconds(outline.departure) - since, outline.train.id


def _between(order: list[tuple[int, str]], start: int, end: int) -> list[str]:
    return [name for _, name in order[bisect_left(order, (start,)) : bisect_left(order, (end,))]]
