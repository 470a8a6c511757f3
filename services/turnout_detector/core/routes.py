"""A run as arrays of whole seconds.

A run is a series of *steps*: place, line, place and so on. *Point* `k` is the moment at which step
`k` is entered, so call `i` has its arrival at point `2i` and its departure at point `2i + 1`.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import accumulate, pairwise

from turnout.railway.rows import CallRow, SectionRow, TrainRow

GAP = ""
"""The section of a step that is cancelled, or that lies off this railway."""


def seconds(time: datetime) -> int:
    return int(time.timestamp())


@dataclass(frozen=True, slots=True)
class Course:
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


@dataclass(frozen=True, slots=True, eq=False)
class Route:
    """The way and the published times of one run."""

    train: TrainRow
    calls: Sequence[CallRow]
    sections: list[str]
    least: list[int]
    """By step: the least stay, without supplements for braking and starting."""
    timetable: Course
    calls_at: dict[str, list[int]]
    first: int
    """The first step that is not cancelled."""
    last: int
    """The last such step. A train that has entered it has finished."""

    @property
    def runs(self) -> bool:
        return self.first < self.last

    @property
    def start(self) -> int:
        return self.timetable.times[self.first + 1]

    @property
    def end(self) -> int:
        return self.timetable.times[self.last]

    def place(self, point: int) -> str:
        """The place that a train is at, or has last left."""
        return self.calls[max(point, 0) // 2].place

    def number(self, point: int = 0) -> str:
        """What dispatchers call the train there."""
        behind = reversed(self.calls[: max(point, 0) // 2 + 1])
        changed = next((call.number for call in behind if call.number), None)
        return changed or self.train.number or self.train.id


def build_route(
    train: TrainRow,
    calls: Sequence[CallRow],
    lines: Mapping[tuple[str, str], SectionRow],
    cancelled: Iterable[tuple[int, int]] = (),
) -> Route:
    """`cancelled` holds pairs of calls between which the train does not run."""
    stated = (seconds(time) for call in calls for time in (call.arrival, call.departure))
    times = list(accumulate(stated, max))
    published = [leave - enter for enter, leave in pairwise(times)]
    sections, least, quickest = [], [], []
    tracks: list[str | None] = []
    calls_at: dict[str, list[int]] = {}
    for index, call in enumerate(calls):
        step = 2 * index
        calls_at.setdefault(call.place, []).append(index)
        dwell = call.min_dwell_s
        if dwell is None:
            dwell = published[step] if call.stop else 0
        sections.append(call.place)
        tracks.append(call.track)
        least.append(dwell)
        quickest.append(min(dwell, published[step]))
        if index + 1 == len(calls):
            break
        following = calls[index + 1]
        line = lines.get((call.place, following.place))
        supplements = call.starting_s * (call.stop or published[step] > 0)
        supplements += call.braking_s * (following.stop or published[step + 2] > 0)
        running = call.min_run_s
        if running is None:
            running = max(published[step + 1] - supplements, 0)
        sections.append(line.id if line else GAP)
        tracks.append(call.line_track)
        least.append(running)
        quickest.append(min(running + supplements, published[step + 1]))

    firm = [not train.early_running or train.fixed] * len(times)
    for index, call in enumerate(calls):
        firm[2 * index + 1] |= call.stop
    first, last = _cancel(sections, firm, cancelled)
    firm[first] = firm[first + 1] = True
    course = Course(times, firm, tracks, quickest)
    return Route(train, calls, sections, least, course, calls_at, first, last)


def _cancel(
    sections: list[str], firm: list[bool], cancelled: Iterable[tuple[int, int]]
) -> tuple[int, int]:
    """Blank out the cancelled steps, and return the first and the last step that remain."""
    first, last = 0, len(sections) - 1
    withdrawn = set()
    for start, end in cancelled:
        for step in range(2 * start + 1, min(2 * end, last)):
            withdrawn.add(step)
            sections[step] = GAP
            firm[step + 1] = firm[step + 2] = True
    while first + 1 in withdrawn:
        first += 2
    while last > first and last - 1 in withdrawn:
        last -= 2
    return first, last
