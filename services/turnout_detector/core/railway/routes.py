"""A run as arrays of whole seconds.

A run is a series of *steps*: place, line, place and so on. *Point* `k` is the moment at which step
`k` is entered. Only `Route` knows how steps and points are numbered from calls.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import accumulate, pairwise
from typing import Self

from turnout.railway.layout import Layout, least_run_s, supplements_s
from turnout.railway.rows import CallRow, TrainRow

GAP = ""
"""The section of a step that is cancelled, lies off this railway, or is run as part of another
train."""


def seconds(time: datetime) -> int:
    return int(time.timestamp())


@dataclass(frozen=True, slots=True)
class Timings:
    """When and where a train is meant to be: by the timetable, or by the plans in force."""

    times: list[int]
    """By point."""
    firm: list[bool]
    """By point: even a train that runs early waits for this time."""
    tracks: list[str | None]
    """By step."""
    quickest: list[int]
    """By step: the stay of a train that is making up time."""
    planned: tuple[range, ...] = ()
    """The points that a plan has set."""

    def is_planned(self, point: int) -> bool:
        return any(point in points for points in self.planned)


@dataclass(frozen=True, slots=True, eq=False, weakref_slot=True)
class Route:
    """The way and the published times of one run."""

    train: TrainRow
    calls: Sequence[CallRow]
    sections: list[str]
    least: list[int]
    """By step: the least stay, without supplements for braking and starting."""
    running: list[int]
    """By point: the least time on all the lines before it."""
    timetable: Timings
    calls_at: dict[str, list[int]]
    first: int
    """The first step that is not cancelled."""
    last: int
    """The last such step. A train that has entered it has finished."""

    @classmethod
    def of(
        cls,
        train: TrainRow,
        calls: Sequence[CallRow],
        layout: Layout,
        cancelled: Iterable[tuple[int, int]] = (),
    ) -> Self:
        """`cancelled` holds pairs of calls between which the train does not run."""
        stated = (seconds(time) for call in calls for time in (call.arrival, call.departure))
        times = list(accumulate(stated, max))
        published = [leave - enter for enter, leave in pairwise(times)]
        firm = [not train.early_running or train.fixed] * len(times)
        sections, least, quickest = [], [], []
        tracks: list[str | None] = []
        calls_at: dict[str, list[int]] = {}
        for index, call in enumerate(calls):
            calls_at.setdefault(call.place, []).append(index)
            firm[cls.departure(index)] |= call.stop
            sections.append(call.place)
            tracks.append(call.track)
            least.append(dwell := layout.least_dwell_s(calls, index))
            quickest.append(min(dwell, published[cls.arrival(index)]))
            if index + 1 < len(calls):
                following = calls[index + 1]
                line = layout.railway.lines.get((call.place, following.place))
                sections.append(line.id if line else GAP)
                tracks.append(call.line_track)
                least.append(run_s := least_run_s(call, following))
                with_stops = run_s + supplements_s(call, following)
                quickest.append(max(run_s, min(with_stops, published[cls.departure(index)])))
        running = [0, *accumulate(s * cls.is_line(step) for step, s in enumerate(least))]
        first, last = cls._cancel(sections, firm, cancelled)
        firm[first] = firm[first + 1] = True
        timings = Timings(times, firm, tracks, quickest)
        return cls(train, calls, sections, least, running, timings, calls_at, first, last)

    @staticmethod
    def arrival(call: int) -> int:
        """The point at which a call's place is entered, and so that place's step."""
        return 2 * call

    @staticmethod
    def departure(call: int) -> int:
        """The point at which a call's place is left, and so the step of the line after it."""
        return 2 * call + 1

    @staticmethod
    def call_index(point: int) -> int:
        """The call that a train is at, or has last left."""
        return point // 2 if point > 0 else 0

    @staticmethod
    def next_call(point: int) -> int:
        """The first call that a train has not left."""
        return (point + 1) // 2

    @staticmethod
    def is_line(step: int) -> bool:
        return step > 0 and step % 2 == 1

    @staticmethod
    def line_steps(start: int, stop: int) -> range:
        return range(start | 1, stop, 2)

    @property
    def run(self) -> str:
        return self.train.id

    @property
    def runs(self) -> bool:
        return self.first < self.last

    @property
    def start(self) -> int:
        return self.timetable.times[self.first + 1]

    @property
    def end(self) -> int:
        return self.timetable.times[self.last]

    @property
    def places(self) -> list[str]:
        return [call.place for call in self.calls]

    @property
    def origin(self) -> str:
        return self.place(self.first)

    @property
    def destination(self) -> str:
        return self.place(self.last)

    def coupled_over(self, calls: range) -> "Route":
        """The run as a portion of another train between two calls, where it needs no track."""
        start = self.arrival(calls[0]) + (calls[0] > 0)
        stop = self.arrival(calls[-1]) + (calls[-1] == len(self.calls) - 1)
        sections = [GAP if start <= step < stop else s for step, s in enumerate(self.sections)]
        return replace(self, sections=sections)

    def call(self, point: int) -> CallRow:
        return self.calls[self.call_index(point)]

    def place(self, point: int) -> str:
        """The place that a train is at, or has last left."""
        return self.call(point).place

    def number(self, point: int = 0) -> str:
        """The train's number there."""
        behind = reversed(self.calls[: self.call_index(point) + 1])
        changed = next((call.number for call in behind if call.number), None)
        return changed or self.train.number or self.train.id

    @classmethod
    def _cancel(
        cls, sections: list[str], firm: list[bool], cancelled: Iterable[tuple[int, int]]
    ) -> tuple[int, int]:
        """Blank out the cancelled steps, and return the first and the last step that remain."""
        first, last = 0, len(sections) - 1
        withdrawn = {
            step
            for start, end in cancelled
            for step in range(cls.departure(start), min(cls.arrival(end), last))
        }
        while first + 1 in withdrawn:
            first += 2
        while last > first and last - 1 in withdrawn:
            last -= 2
        for step in withdrawn - {first, last}:
            sections[step] = GAP
        for step in withdrawn:
            firm[step + 1] = firm[step + 2] = True
        return first, last
