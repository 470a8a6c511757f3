"""What the four pictures share: a heading, a frame that shows a window, and a legend."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from zoneinfo import ZoneInfo

from turnout_gateway.pictures import legend
from turnout_gateway.pictures.canvas import FONT_SIZE, Canvas, shortened, text_width
from turnout_gateway.pictures.frame import Frame, Window
from turnout_gateway.pictures.legend import Key
from turnout_gateway.pictures.palette import PALETTES, Palette, ThemeName

FONTS = "Inter, system-ui, 'Segoe UI', Helvetica, Arial, 'DejaVu Sans', sans-serif"
_PADDING = 16
_HEADING_HEIGHT = 56
_AXIS_HEIGHT = 40
_BUTTONS_WIDTH = 150
"""The console, which has a heading of its own, puts its zoom buttons beside the legend."""
_TALLEST = 16_000
_SHORTEST_S = 300


@dataclass(frozen=True)
class View:
    """How to draw a picture. Whatever is left out, the picture chooses."""

    width: int = 1400
    height: int | None = None
    theme: ThemeName = "light"
    heading: bool = True
    zone: tzinfo | None = None
    """For a problem that names no zone of its own."""
    start: float | None = None
    end: float | None = None
    top: float | None = None
    bottom: float | None = None


@dataclass(frozen=True)
class Live:
    """What has happened since the problem was posed."""

    now: float | None = None
    sightings: Mapping[str, Sequence[tuple[float, str]]] = field(default_factory=dict)
    """By train, the times at which it was reported and the places."""


class Picture(ABC):
    """A problem and plan, prepared once and then drawn in any view."""

    title: str
    caption = ""
    extent: Window
    """All that there is to see."""
    focus: tuple[float, float]
    """The times to show at first."""
    now: float | None = None
    timed = True
    """Whether time runs across it."""
    has_axes = True
    """Whether it needs room for times above it and names beside it."""
    row_heights: tuple[float, float] | None = None
    """For a picture of rows, each one unit deep: their least and most height in pixels."""

    def __init__(self, zone: str | None, some_time: datetime | None) -> None:
        self._zone = ZoneInfo(zone) if zone else None
        self._offset = (some_time and some_time.tzinfo) or UTC

    @abstractmethod
    def names(self) -> list[str]:
        """What stands left of the frame."""

    @abstractmethod
    def keys(self, colours: Palette) -> list[Key]: ...

    @abstractmethod
    def draw(self, canvas: Canvas, frame: Frame, live: Live) -> None: ...

    def trains(self) -> list[str]:
        """The trains whose sightings it can draw."""
        return []

    def natural_height(self) -> float:
        """Of the frame, where the view leaves it open."""
        least, most = self.row_heights or (0, 0)
        rows = self.extent.bottom - self.extent.top
        return min(max(rows * least, min(rows * most, 560)), _TALLEST)

    def svg(self, view: View, live: Live | None = None) -> str:
        canvas = Canvas(PALETTES[view.theme])
        room = view.width - 2 * _PADDING - (0 if view.heading else _BUTTONS_WIDTH)
        keys = legend.arrange(self.keys(canvas.colours), room)
        below = (keys[-1][2] + 1) * legend.ROW_HEIGHT + _PADDING if keys else _PADDING
        above = (_HEADING_HEIGHT if view.heading else 0) + _AXIS_HEIGHT * self.has_axes
        height = view.height or math.ceil(above + self.natural_height() + below)
        frame = self._frame(view, above, max(height - above - below, 40))
        with canvas.inside(
            "svg",
            xmlns="http://www.w3.org/2000/svg",
            width=view.width,
            height=height,
            viewBox=f"0 0 {view.width} {height}",
            role="img",
            aria_label=f"{self.title}. {self.caption}",
            font_family=FONTS,
            font_size=FONT_SIZE,
            stroke_linejoin="round",
            data_frame=_numbers(frame.left, frame.top, frame.width, frame.height),
            data_window=_numbers(*frame.window),
            data_extent=_numbers(*self.extent),
            data_zooms=("x" if self.timed else "") + ("" if self.row_heights else "y"),
        ):
            canvas.rect(0, 0, view.width, height, fill=canvas.colours.paper)
            if view.heading:
                self._draw_heading(canvas, view.width - 2 * _PADDING)
            self.draw(canvas, frame, live or Live())
            self._draw_scrollbar(canvas, frame)
            legend.draw_legend(canvas, keys, _PADDING, frame.bottom + _PADDING / 2)
        return canvas.markup()

    def _frame(self, view: View, top: float, height: float) -> Frame:
        widest = max((text_width(name) for name in self.names()), default=0)
        left = min(max(widest, 72), view.width / 6) + 2 * _PADDING if self.has_axes else _PADDING
        start = self.focus[0] if view.start is None else view.start
        end = self.focus[1] if view.end is None else view.end
        first = self.extent.top if view.top is None else view.top
        last = self.extent.bottom if view.bottom is None else view.bottom
        if self.row_heights:
            least, most = self.row_heights
            rows = self.extent.bottom - self.extent.top
            shown = min(max(rows, height / most), height / least)
            first = max(self.extent.top, min(first, self.extent.bottom - shown))
            last = first + shown
        window = Window(start, max(end, start + _SHORTEST_S), first, max(last, first + 0.1))
        zone = self._zone or view.zone or self._offset
        return Frame(left, top, view.width - left - 1.5 * _PADDING, height, window, zone, self.now)

    def _draw_heading(self, canvas: Canvas, width: float) -> None:
        title, colours = shortened(self.title, width, 17), canvas.colours
        canvas.text(_PADDING, 22, title, colours.ink, size=17, bold=True)
        canvas.text(_PADDING, 44, shortened(self.caption, width * 1.1), colours.soft)

    def _draw_scrollbar(self, canvas: Canvas, frame: Frame) -> None:
        """Shows that there is more above or below."""
        depth = self.extent.bottom - self.extent.top
        first = max(0, (frame.window.top - self.extent.top) / depth)
        last = min(1, (frame.window.bottom - self.extent.top) / depth)
        if 0 < last - first < 0.995:
            x, colours = frame.right + 10, canvas.colours
            canvas.rect(x, frame.top, 4, frame.height, rx=2, fill=colours.grid)
            top, height = frame.top + first * frame.height, (last - first) * frame.height
            canvas.rect(x, top, 4, height, rx=2, fill=colours.quiet)


def padded(start: float, end: float) -> tuple[float, float]:
    """A period with a little room on either side."""
    room = max((end - start) * 0.025, 60)
    return start - room, end + room


def _numbers(*numbers: float) -> str:
    return " ".join(f"{number:.2f}" for number in numbers)
