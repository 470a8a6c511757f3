"""A train's published, actual and proposed times, and what the plan changes for it."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from turnout.contracts.timetable import PlannedRun, TimetableTrain
from turnout.wording import duration
from turnout_gateway.pictures.canvas import Point, shortened
from turnout_gateway.pictures.corridors import Layout
from turnout_gateway.pictures.frame import Frame

_NOTICEABLE_S = 60
_HOLDS_LISTED = 5
_SAME_RUN_S = 6 * 3600
_STRAIGHT = 0.35
"""Pixels by which a corner may be off a line and still be left out."""


class Hold(NamedTuple):
    """A stay at a place that is longer than published."""

    step: int
    start: float
    end: float


class TrainPath:
    """Times are lists with one entry for each step's start, and a last one for the run's end."""

    def __init__(self, train: TimetableTrain, planned: PlannedRun | None, layout: Layout) -> None:
        self.train = train
        self.name = train.number or train.id
        self._layout = layout
        route = [step.section for step in train.run]
        self._pieces = layout.trace(route)
        self.published = [step.enter.timestamp() for step in train.run]
        self.published.append(train.run[-1].leave.timestamp())
        self.actual = [step.entered.timestamp() for step in train.run if step.entered]
        self.proposed: list[float] = []
        self.holds: list[Hold] = []
        self._tracks: list[str | None] = []
        self.moved: list[float] = []
        """The coming times that differ from the published ones."""
        if planned and [step.section for step in planned.run] == route:
            self._take_plan(planned)
        times = self.proposed or self.actual
        last = min(len(times), len(route)) - 1
        self.late_s = times[last] - self.published[last] if times else 0.0
        first_step = train.run[0]
        if not times and first_step.not_before:
            self.late_s = max(0, first_step.not_before.timestamp() - self.published[0])
        self.changed = bool(self.moved) if self.proposed else abs(self.late_s) >= 3 * _NOTICEABLE_S
        every_time = [self.published[0], self.published[-1], *times[:1], *times[-1:]]
        self.period = min(every_time), max(every_time)

    def _take_plan(self, planned: PlannedRun) -> None:
        self.proposed = [step.enter.timestamp() for step in planned.run]
        self.proposed.append(planned.run[-1].leave.timestamp())
        self._tracks = [step.track for step in planned.run]
        steps = len(planned.run)
        for step in range(max(len(self.actual) - 1, 0), steps):
            start, end = self.proposed[step : step + 2]
            if step >= len(self.actual) and abs(start - self.published[step]) >= _NOTICEABLE_S:
                self.moved.append(start)
            longer_s = end - start - (self.published[step + 1] - self.published[step])
            at_place = self._layout.sections[planned.run[step].section].type != "line"
            if at_place and longer_s >= _NOTICEABLE_S and step < steps - 1:
                self.holds.append(Hold(step, start, end))

    @property
    def label(self) -> str:
        name, minutes = shortened(self.name, 130), round(self.late_s / 60)
        return f"{name} {minutes:+}" if self.changed and minutes else name

    def lines(self, frame: Frame, times: Sequence[float], first: int = 0) -> list[list[Point]]:
        """The visible part of the path that keeps these times, from the step `first` on."""
        first = max(first, bisect_left(times, frame.window.start) - 1)
        last = min(bisect_right(times, frame.window.end), len(times) - 1)
        lines = (
            [(frame.x(times[step]), frame.y(at)) for step, at in piece if first <= step <= last]
            for piece in self._pieces
        )
        return [_corners(line) for line in lines if len(line) > 1]

    def hold_lines(self, frame: Frame) -> list[list[Point]]:
        return [
            [(span[0], frame.y(at)), (span[0] + span[1], frame.y(at))]
            for hold in self.holds
            if (span := frame.span(hold.start, hold.end))
            for piece in self._pieces
            for (step, at), _ in pairwise(piece)
            if step == hold.step
        ]

    def sighted_lines(
        self, frame: Frame, sightings: Sequence[tuple[float, str]]
    ) -> list[list[Point]]:
        """The actual path from where the problem last knew the train, through later reports."""
        known = [
            (self.actual[min(index + 1, len(self.actual) - 1)], step.section)
            for index, step in enumerate(self.train.run[: len(self.actual)])
            if self._layout.sections[step.section].type != "line"
        ][-1:]
        since = known[0][0] if known else self.period[0] - _SAME_RUN_S
        # Under a train's number, reports of other days' runs come too.
        until = self.period[1] + _SAME_RUN_S
        reports = known + [report for report in sightings if since < report[0] < until]
        lines: list[list[Point]] = []
        for (start, origin), (end, destination) in pairwise(reports):
            if depths := self._layout.between(origin, destination):
                begin = frame.x(start), frame.y(depths[0])
                if not lines or lines[-1][-1] != begin:
                    lines.append([begin])
                lines[-1].append((frame.x(end), frame.y(depths[1])))
        return lines

    def details(self, frame: Frame) -> Iterator[str]:
        train, last = self.train, len(self.train.run) - 1
        length = f", {train.length_m:,.0f} m" if train.length_m else ""
        yield f"{self.name} ({train.category}{length}{', fixed' if train.fixed else ''})"
        yield f"{self._name(0)} → {self._name(last)}"
        yield f"Published: {frame.clock(self.published[1])} – {frame.clock(self.published[last])}"
        if self.proposed:
            start, end = frame.clock(self.proposed[1]), frame.clock(self.proposed[last])
            yield f"Plan: {start} – {end}, {_punctuality(self.late_s)}"
        if self.actual:
            step = len(self.actual) - 1
            late = _punctuality(self.actual[step] - self.published[step])
            yield f"Entered {self._name(step)} at {frame.clock(self.actual[step])}, {late}"
        for step, start_s, end_s in self.holds[:_HOLDS_LISTED]:
            track = f", track {self._tracks[step]}" if self._tracks[step] else ""
            period = f"{frame.clock(start_s)} – {frame.clock(end_s)}"
            yield f"Held at {self._name(step)}{track}: {period}"
        if len(self.holds) > _HOLDS_LISTED:
            yield f"and {len(self.holds) - _HOLDS_LISTED} more holds"

    def _name(self, step: int) -> str:
        section = self._layout.sections[self.train.run[step].section]
        return section.name or section.id


def _punctuality(late_s: float) -> str:
    if abs(late_s) < _NOTICEABLE_S:
        return "on time"
    return f"{duration(abs(late_s))} {'late' if late_s > 0 else 'early'}"


def _corners(line: list[Point]) -> list[Point]:
    """The line without the points at which it runs straight on, which are most of them."""
    kept = [line[0]]
    for (x, y), (next_x, next_y) in pairwise(line[1:]):
        last_x, last_y = kept[-1]
        across, down = next_x - last_x, next_y - last_y
        area = (x - last_x) * down - (y - last_y) * across
        turns_back = (y - last_y) * (next_y - y) < 0
        if turns_back or area * area > _STRAIGHT**2 * (across * across + down * down):
            kept.append((x, y))
    return [*kept, line[-1]]
