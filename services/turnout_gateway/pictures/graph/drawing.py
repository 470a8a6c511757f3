"""Draws a time–distance graph. Trains that are off their time stand out; the rest stay quiet."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

from turnout_gateway.pictures.canvas import Canvas, Point, shortened, text_width
from turnout_gateway.pictures.frame import Frame, draw_now, draw_time_axis
from turnout_gateway.pictures.graph.marks import Line, Outage, Path, Row, Sign
from turnout_gateway.pictures.graph.signs import draw_outage, draw_signs, keys_of
from turnout_gateway.pictures.labels import Crowd, spot_beside
from turnout_gateway.pictures.legend import DASHES, DOTS, Key
from turnout_gateway.pictures.palette import Palette
from turnout_gateway.pictures.picture import Live, Picture

_LABEL_SIZE = 10.5
_NAME_SPACING = 12
_LEAST_SPACING = 3
"""Pixels for each unit of the axis, below which nobody could aim at a place."""
_MOST_CATEGORIES = 6
_KEPT_DRAWINGS = 2
_AREA_PER_LABEL = 9000
"""Square pixels. Past one label in as many, more would only hide the paths."""
_STRAIGHT = 0.35
"""Pixels by which a corner may be off a line and still be left out."""


class TrainGraph(Picture):
    """A subclass fills in the marks."""

    rows: Sequence[Row] = ()
    gaps: Sequence[float] = ()
    """The middle of the space between each corridor and the next."""
    paths: Sequence[Path] = ()
    """The most important last."""
    outages: Sequence[Outage] = ()
    signs: Sequence[Sign] = ()
    categories: Sequence[str] = ()
    """In the order in which they take the palette's colours."""

    ahead_means = "forecast"

    def paths_with(self, live: Live) -> Sequence[Path]:
        return self.paths

    def names(self) -> list[str]:
        return [row.name for row in self.rows]

    def natural_height(self) -> float:
        spacing = _NAME_SPACING + max(len(self.paths) / 10, 1)
        return min(max(len(self.rows) * spacing, 420), 1300)

    def keys(self, colours: Palette) -> list[Key]:
        paths = self.paths
        ahead = "proposed" if any(path.planned for path in paths) else self.ahead_means
        marks = [
            (any(p.actual for p in paths), Key("line", colours.ink, "actual")),
            (any(p.published for p in paths), Key("dashed", colours.soft, "published")),
            (any(p.forecast for p in paths), Key("dotted", colours.soft, "without the plan")),
            (any(p.holds for p in paths), Key("thick", colours.soft, "held")),
            (any(p.wrong_line for p in paths), Key("double", colours.soft, "wrong line")),
        ]
        shown = {path.category for path in paths if path.ahead or path.published}
        kinds = [(c, colours.of(c, self.categories)) for c in self.categories if c in shown]
        if len(self.categories) == 1:
            kinds = [("mostly down", colours.series[0]), ("mostly up", colours.series[1])]
        prefix = f"{ahead}: " if any(path.ahead for path in paths) else ""
        return [
            *(
                Key("line", colour, kind if index else prefix + kind)
                for index, (kind, colour) in enumerate(kinds[:_MOST_CATEGORIES])
            ),
            *(key for used, key in marks if used),
            *keys_of(self.outages, self.signs, colours),
        ]

    def draw(self, canvas: Canvas, frame: Frame, live: Live) -> None:
        now = self.now and max(self.now, live.now or self.now)
        if now:
            past = min(max(frame.x(now) - frame.left, 0), frame.width)
            canvas.rect(frame.left, frame.top, past, frame.height, fill=canvas.colours.band)
        draw_time_axis(canvas, frame, now)
        self._draw_rows(canvas, frame)
        crowd, paths = Crowd(), self.paths_with(live)
        with frame.world(canvas):
            captions = [c for one in self.outages for c in draw_outage(canvas, frame, crowd, one)]
            drawn = [(path, self._paste_path(canvas, frame, path)) for path in paths]
            room = int(frame.width * frame.height / _AREA_PER_LABEL)
            # The most important trains are drawn last, on top, but choose their labels first.
            for path, lines in drawn[::-1]:
                if lines and room > 0:
                    room -= max(self._draw_labels(canvas, frame, crowd, path, lines), 1)
            draw_signs(canvas, frame, self.signs)
            for (x, y), text, colour in captions:
                canvas.text(x, y, text, colour, size=11, anchor="middle", bold=True, halo=True)
        if now:
            draw_now(canvas, frame, now)

    def _colour(self, colours: Palette, path: Path) -> str:
        """Its category's or, where all trains have one category, its direction's."""
        if len(self.categories) == 1:
            return colours.series[path.upward]
        return colours.of(path.category, self.categories)

    def _draw_rows(self, canvas: Canvas, frame: Frame) -> None:
        """The places whose names fit, each with its line: first those where most happens."""
        colours = canvas.colours
        for y in map(frame.y, self.gaps):
            if frame.top < y < frame.bottom:
                across = (frame.left - 1, y), (frame.right + 1, y)
                canvas.line(*across, colours.paper, stroke_width=9)
                canvas.line((16, y), (frame.right, y), colours.quiet, stroke_opacity=0.7)
        busy = Counter(round(hold[0][1], 3) for path in self.paths for hold in path.holds)
        busy.update(
            round(end, 3)
            for one in self.outages
            if one.extent != "taken"
            for span in one.spans
            for end in span
        )
        named: list[float] = []
        for row in sorted(
            self.rows, key=lambda r: (not r.main, -busy[round(r.depth, 3)], -r.tracks)
        ):
            y = frame.y(row.depth)
            if not frame.top <= y <= frame.bottom:
                continue
            crowded = any(abs(y - other) < _NAME_SPACING for other in named)
            if crowded and frame.unit_height < _LEAST_SPACING:
                continue
            with canvas.inside("g", data_place=row.place, data_name=row.name, data_y=y):
                if crowded:
                    continue
                named.append(y)
                stroke = colours.rule if row.main else colours.grid
                canvas.line((frame.left - 5, y), (frame.right, y), stroke)
                name = shortened(row.name, frame.left - 12, 11.5 if row.main else 10)
                fill = colours.ink if row.main or busy[round(row.depth, 3)] else colours.soft
                canvas.text(frame.left - 9, y, name, fill, size=11, anchor="end", bold=row.main)

    def _paste_path(self, canvas: Canvas, frame: Frame, path: Path) -> list[list[Point]]:
        """From one report to the next few paths change, so each keeps its last few drawings."""
        view = frame.window, frame.left, frame.top, frame.width, frame.height, canvas.colours.paper
        if (drawing := path.drawings.get(view)) is None:
            own = Canvas(canvas.colours)
            lines = self._draw_path(own, frame, path)
            if len(path.drawings) >= _KEPT_DRAWINGS:
                path.drawings.clear()
            drawing = path.drawings[view] = own.markup(), lines
        canvas.paste(drawing[0])
        return drawing[1]

    def _draw_path(self, canvas: Canvas, frame: Frame, path: Path) -> list[list[Point]]:
        """Returns the lines beside which its label may stand."""
        actual, ahead, published = (
            _visible(frame, lines) for lines in (path.actual, path.ahead, path.published)
        )
        if not (actual or ahead or published):
            return []
        colours, colour = canvas.colours, self._colour(canvas.colours, path)
        with canvas.item(f"train:{path.train}", path.details(frame.clock)):
            faint = 0.55 if ahead or actual else 1
            canvas.lines(published, colour, stroke_dasharray=DASHES, stroke_opacity=faint)
            forecast = _visible(frame, path.forecast)
            canvas.lines(forecast, colour, stroke_dasharray=DOTS, stroke_width=1.4)
            canvas.lines(
                ahead,
                colour,
                stroke_width=2.2 if path.bold else 1,
                stroke_opacity=None if path.bold else 0.7,
                data_path="proposed" if path.planned else "forecast",
            )
            holds = _visible(frame, path.holds)
            canvas.lines(holds, colour, stroke_width=5, stroke_linecap="round")
            wrong_line = _visible(frame, path.wrong_line)
            canvas.lines(wrong_line, colour, stroke_width=6, data_path="wrong-line")
            canvas.lines(wrong_line, colours.paper, stroke_width=2.2)
            ink = colours.ink if path.bold else colours.soft
            canvas.lines(actual, ink, stroke_width=1.8 if path.bold else 1, data_path="actual")
            if path.running and actual and frame.holds(head := actual[-1][-1]):
                canvas.add("circle", cx=head[0], cy=head[1], r=2.5 + path.bold, fill=colour)
            # A wide line that cannot be seen makes a thin one easy to point at.
            reach = [*ahead, *actual] or published
            canvas.lines(reach, "none", stroke_width=10, pointer_events="stroke")
        return reach

    def _draw_labels(
        self, canvas: Canvas, frame: Frame, crowd: Crowd, path: Path, lines: list[list[Point]]
    ) -> int:
        """Returns how many: one if there is room, or for a bold train one in each corridor."""
        width = text_width(path.label, _LABEL_SIZE)
        fill = self._colour(canvas.colours, path)
        spots = filter(None, (spot_beside(frame, crowd, width, line) for line in lines))
        taken = list(islice(spots, len(self.gaps) + 1 if path.bold else 1))
        for (x, y), turn in taken:
            with canvas.item(f"train:{path.train}", path.details(frame.clock)):
                canvas.text(
                    x,
                    y,
                    path.label,
                    fill,
                    size=_LABEL_SIZE,
                    anchor="middle",
                    bold=path.bold,
                    halo=True,
                    turn=turn,
                )
        return len(taken)


def _visible(frame: Frame, lines: Sequence[Line]) -> list[list[Point]]:
    """The lines in pixels, with no more than one corner beyond either edge of the window."""
    start, end, top, bottom = frame.window
    shown = []
    for line in lines:
        if line[-1][0] >= start and line[0][0] <= end:
            first = next((i for i, (time, _) in enumerate(line) if time > start), 1)
            last = next((i for i, (time, _) in enumerate(line) if time > end), len(line))
            part = line[max(first - 1, 0) : last + 1]
            depths = [depth for _, depth in part]
            if min(depths) <= bottom and max(depths) >= top:
                shown.append(list(_corners([frame.point(*corner) for corner in part])))
    return shown


def _corners(line: list[Point]) -> Iterator[Point]:
    """The line without the points at which it runs straight on, which are most of them."""
    last_x, last_y = line[0]
    yield line[0]
    for (x, y), (next_x, next_y) in pairwise(line[1:]):
        across, down = next_x - last_x, next_y - last_y
        area = (x - last_x) * down - (y - last_y) * across
        turns_back = (y - last_y) * (next_y - y) < 0
        if turns_back or area * area > _STRAIGHT**2 * (across * across + down * down):
            last_x, last_y = x, y
            yield x, y
    yield line[-1]
