"""The plotted area: from times and distances to pixels, with its time axis."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import NamedTuple

from turnout import wording
from turnout_gateway.pictures.canvas import Canvas, Point

_HOUR_S = 3600
_DAY_S = 24 * _HOUR_S
_TICKS_S = (60, 120, 300, 600, 900, 1800, *(hours * _HOUR_S for hours in (1, 2, 3, 6, 12, 24)))
_TICK_SPACING = 72
_FAR = 20_000
"""Pixels. Renderers draw dashes slowly and wrongly on lines that end much further out."""


class Window(NamedTuple):
    """A part of a picture: seconds since 1970 across, and the picture's own unit down."""

    start: float
    end: float
    top: float
    bottom: float


@dataclass(frozen=True)
class Frame:
    left: float
    top: float
    width: float
    height: float
    window: Window
    zone: tzinfo
    today: float | None = None
    """A time on the day that needs no naming. Without it, the window's start."""

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height

    @property
    def unit_height(self) -> float:
        return self.height / (self.window.bottom - self.window.top)

    def x(self, time: float) -> float:
        start, end = self.window.start, self.window.end
        return self.left + (time - start) * self.width / (end - start)

    def y(self, depth: float) -> float:
        return self.top + (depth - self.window.top) * self.unit_height

    def point(self, time: float, depth: float) -> Point:
        return self.x(time), self.y(depth)

    def span(self, start: float, end: float) -> tuple[float, float] | None:
        """The left edge and width of a period, cut to near the frame; None if out of sight."""
        if end < self.window.start or start > self.window.end:
            return None
        left = max(self.x(start), -_FAR)
        return left, min(self.x(end), _FAR) - left

    def holds(self, point: Point) -> bool:
        return self.left <= point[0] <= self.right and self.top <= point[1] <= self.bottom

    def rows(self, count: int) -> range:
        """Those of `count` rows, each one unit deep, that are in sight."""
        first = max(0, math.floor(self.window.top))
        return range(first, min(count, math.ceil(self.window.bottom)))

    def clock(self, time: float) -> str:
        """`14:05`, with the date if that is not the day of `today`."""
        today = datetime.fromtimestamp(self.today or self.window.start, self.zone)
        return wording.clock(datetime.fromtimestamp(time, self.zone), today)

    @contextmanager
    def world(self, canvas: Canvas) -> Iterator[None]:
        """Marks that are cut off at the frame, and that the console moves during a gesture."""
        with self._clipped(canvas, self.left, self.width), canvas.inside("g", data_moves="xy"):
            yield

    @contextmanager
    def margin(self, canvas: Canvas) -> Iterator[None]:
        """The same for the names left of the frame, which move only up and down."""
        with self._clipped(canvas, 0, self.left), canvas.inside("g", data_moves="y"):
            yield

    @contextmanager
    def _clipped(self, canvas: Canvas, left: float, width: float) -> Iterator[None]:
        box = f"{left:.2f} {self.top:.2f} {width:.2f} {self.height:.2f}"
        with canvas.inside("svg", x=left, y=self.top, width=width, height=self.height, viewBox=box):
            yield


def draw_time_axis(canvas: Canvas, frame: Frame, now: float | None = None) -> None:
    """Grid lines, and above the frame their times; a date at the first and at each new day."""
    colours = canvas.colours
    day = None
    for time, labelled in _ticks(frame):
        x = frame.x(time.timestamp())
        stroke = colours.rule if labelled else colours.grid
        canvas.line((x, frame.top), (x, frame.bottom), stroke, stroke_width=0.7)
        if not labelled or (now is not None and abs(frame.x(now) - x) < 58):
            continue
        canvas.text(x, frame.top - 11, f"{time:%H:%M}", colours.soft, anchor="middle")
        if time.date() != day:
            day = time.date()
            date = f"{time:%a} {time.day} {time:%b}"
            canvas.text(x, frame.top - 26, date, colours.ink, size=11, anchor="middle", bold=True)
    canvas.text(frame.left - 36, frame.top - 11, _zone(frame), colours.soft, size=10, anchor="end")


def draw_now(canvas: Canvas, frame: Frame, now: float) -> None:
    if not frame.window.start <= now <= frame.window.end:
        return
    x, colours = frame.x(now), canvas.colours
    time = datetime.fromtimestamp(now, frame.zone)
    with canvas.inside("g", data_now=round(now), pointer_events="none"):
        canvas.line((x, frame.top - 2), (x, frame.bottom), colours.ink, stroke_width=1.3)
        canvas.rect(x - 37, frame.top - 20, 74, 18, rx=9, fill=colours.ink)
        label = f"now {time:%H:%M}"
        canvas.text(x, frame.top - 11, label, colours.paper, size=11, anchor="middle", bold=True)


def _zone(frame: Frame) -> str:
    return datetime.fromtimestamp(frame.window.start, frame.zone).tzname() or ""


def _ticks(frame: Frame) -> Iterator[tuple[datetime, bool]]:
    """Round times of the local clock, which stay round across a clock change."""
    start, end = frame.window.start, frame.window.end
    least_s = (end - start) * _TICK_SPACING / frame.width
    major = next((s for s in _TICKS_S if s >= least_s), math.ceil(least_s / _DAY_S) * _DAY_S)
    if major > _DAY_S:
        yield from _day_ticks(frame, major // _DAY_S)
        return
    minor = next(s for s in _TICKS_S if s * 6 >= major and major % s == 0)
    # Offsets from UTC are whole quarters of an hour, so such steps meet every round local time.
    step = math.gcd(minor, 900)
    for moment in range(math.ceil(start / step) * step, int(end) + 1, step):
        time = datetime.fromtimestamp(moment, frame.zone)
        of_day = time.hour * _HOUR_S + time.minute * 60
        if of_day % minor == 0:
            yield time, of_day % major == 0


def _day_ticks(frame: Frame, days: int) -> Iterator[tuple[datetime, bool]]:
    first, last = (datetime.fromtimestamp(t, frame.zone).toordinal() for t in frame.window[:2])
    for day in range(first + 1, last + 1, days):
        yield datetime.fromordinal(day).replace(tzinfo=frame.zone), True
