"""The time–distance graph. Trains that the plan changes stand out; the rest stay quiet."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

from turnout.contracts.timetable import Section, TimetablePlan, TimetableProblem
from turnout_gateway.pictures.canvas import Canvas, Point, shortened, text_width
from turnout_gateway.pictures.corridors import Layout
from turnout_gateway.pictures.frame import Frame, Window, draw_now, draw_time_axis
from turnout_gateway.pictures.labels import Crowd, spot_beside
from turnout_gateway.pictures.legend import DASHES, Key
from turnout_gateway.pictures.palette import Palette
from turnout_gateway.pictures.picture import Live, Picture, padded
from turnout_gateway.pictures.train_paths import TrainPath

_HOUR_S = 3600
_LABEL_SIZE = 10.5
_NAME_SPACING = 12


class TimeDistance(Picture):
    title = "Timetable"

    def __init__(self, problem: TimetableProblem, plan: TimetablePlan | None) -> None:
        super().__init__(problem, problem.now)
        self._problem = problem
        self._has_plan = plan is not None
        self._now = problem.now.timestamp()
        self._layout = Layout(problem)
        planned = {run.id: run for run in plan.trains} if plan else {}
        paths = [TrainPath(train, planned.get(train.id), self._layout) for train in problem.trains]
        self._paths = sorted(paths, key=lambda path: (path.changed, abs(path.late_s)))
        by_use = Counter(sorted(train.category for train in problem.trains))
        self._categories = [category for category, _ in by_use.most_common()]
        start = min([self._now, *(path.period[0] for path in paths)])
        end = max([self._now, *(path.period[1] for path in paths)])
        room = max(self._layout.depth * 0.02, 0.5)
        self.extent = Window(*padded(start, end), -room, self._layout.depth + room)
        self.focus = self._focus(start, end)

    def _focus(self, start: float, end: float) -> tuple[float, float]:
        """A little of the past, and enough of the future to hold most of what changes."""
        moved = sorted(time for path in self._paths for time in path.moved)
        ends = [closure.end.timestamp() for closure in self._problem.closures]
        until = max([*moved[len(moved) * 19 // 20 :][:1], *ends, self._now])
        ahead = min(max((until - self._now) * 1.1, 3 * _HOUR_S), 10 * _HOUR_S)
        first = max(start, self._now - ahead / 4)
        return padded(first, min(end, self._now + ahead))

    def names(self) -> list[str]:
        return [_name(section) for section, _ in self._layout.places()]

    def trains(self) -> list[str]:
        return [name for path in self._paths for name in (path.train.id, path.name)]

    def natural_height(self) -> float:
        return min(max(len(self.names()) * (_NAME_SPACING + 1), 420), 1100)

    def keys(self, colours: Palette) -> list[Key]:
        keys = [Key("line", colours.ink, "actual"), Key("dashed", colours.soft, "published")]
        changed = sorted({path.train.category for path in self._paths if path.changed})
        verb = "proposed" if self._has_plan else "off its time"
        keys += [Key("line", self._colour(colours, c), f"{verb}: {c}") for c in changed[:6]]
        if self._has_plan:
            keys += [Key("thick", colours.soft, "held"), Key("thin", colours.quiet, "unchanged")]
        if self._problem.blockages or self._problem.closures:
            keys.append(Key("hatch", colours.danger, "closed or blocked"))
        if any(not self._blocks_all(b.section, b.tracks) for b in self._problem.blockages):
            keys.append(Key("hatch", colours.warning, "some tracks blocked"))
        return keys

    def draw(self, canvas: Canvas, frame: Frame, live: Live) -> None:
        now = max(self._now, live.now or self._now)
        past = min(max(frame.x(now) - frame.left, 0), frame.width)
        canvas.rect(frame.left, frame.top, past, frame.height, fill=canvas.colours.band)
        draw_time_axis(canvas, frame, now)
        self._draw_places(canvas, frame)
        crowd = Crowd()
        start, end = frame.window[:2]
        visible = [p for p in self._paths if p.period[0] <= end and p.period[1] >= start]
        with frame.world(canvas):
            captions = list(self._draw_obstructions(canvas, frame, crowd))
            lines = [self._draw_train(canvas, frame, path, live) for path in visible]
            # The most changed trains are drawn last, on top, but choose their labels first.
            for path, drawn in zip(visible[::-1], lines[::-1], strict=True):
                self._draw_label(canvas, frame, crowd, path, drawn)
            for x, y, text, colour in captions:
                canvas.text(x, y, text, colour, size=11, anchor="middle", bold=True, halo=True)
        draw_now(canvas, frame, now)

    def _draw_places(self, canvas: Canvas, frame: Frame) -> None:
        """The places whose names fit, each with its line: first those where most happens."""
        colours = canvas.colours
        ends = self._layout.ends()
        busy = Counter(path.train.run[h.step].section for path in self._paths for h in path.holds)
        busy.update(blockage.section for blockage in self._problem.blockages)
        places = sorted(
            self._layout.places(),
            key=lambda p: (
                p[0].type != "yard",
                p[0].id not in ends,
                -busy[p[0].id],
                -len(p[0].tracks),
            ),
        )
        for y in map(frame.y, self._layout.gaps()):
            if frame.top < y < frame.bottom:
                canvas.line(
                    (frame.left - 1, y), (frame.right + 1, y), colours.paper, stroke_width=9
                )
                canvas.line((16, y), (frame.right, y), colours.quiet, stroke_opacity=0.7)
        named: list[float] = []
        for section, depth in places:
            y = frame.y(depth)
            if not frame.top <= y <= frame.bottom:
                continue
            main = section.type == "yard" or section.id in ends
            if all(abs(y - other) >= _NAME_SPACING for other in named):
                stroke = colours.rule if main else colours.grid
                canvas.line((frame.left - 5, y), (frame.right, y), stroke)
                named.append(y)
                name = shortened(_name(section), frame.left - 14, 11)
                fill = colours.ink if main or busy[section.id] else colours.soft
                canvas.text(frame.left - 9, y, name, fill, size=11, anchor="end", bold=main)

    def _draw_obstructions(
        self, canvas: Canvas, frame: Frame, crowd: Crowd
    ) -> Iterator[tuple[float, float, str, str]]:
        """Yields their captions, to be written on top of the trains."""
        colours = canvas.colours
        obstructions = [(c.yard, c.start, c.end, "closed", True) for c in self._problem.closures]
        for b in self._problem.blockages:
            whole = self._blocks_all(b.section, b.tracks)
            what = "blocked" if whole else f"track {', '.join(b.tracks or ())} blocked"
            obstructions.append((b.section, b.start, b.end, what, whole))
        for section, start, end, what, whole in obstructions:
            span = frame.span(start.timestamp(), end.timestamp())
            if span is None:
                continue
            colour = colours.danger if whole else colours.warning
            name = _name(self._layout.sections[section])
            period = f"{frame.clock(start.timestamp())} – {frame.clock(end.timestamp())}"
            for depths in self._layout.spans(section):
                upper, lower = sorted(map(frame.y, depths))
                middle, height = (upper + lower) / 2, max(lower - upper, 14)
                box = span[0], middle - height / 2, span[1], height
                with canvas.item(f"place:{section}", [f"{name}: {what}", period]):
                    canvas.rect(*box, rx=2, fill=canvas.hatch(colour), stroke=colour)
                text = f"{what} until {frame.clock(end.timestamp())}"
                x = (max(span[0], frame.left) + min(sum(span), frame.right)) / 2
                y, width = middle, text_width(text, 11)
                if width > span[1]:
                    y = box[1] - 9 if box[1] - 16 > frame.top else box[1] + height + 9
                if crowd.claim((x, y), width):
                    yield x, y, text, colour

    def _draw_train(
        self, canvas: Canvas, frame: Frame, path: TrainPath, live: Live
    ) -> list[list[Point]]:
        """Returns the lines beside which its label may stand."""
        colours, coming, gone = canvas.colours, _ahead(frame, path), _behind(frame, path, live)
        colour = self._colour(colours, path.train.category) if path.changed else colours.quiet
        ink = colours.ink if path.changed else colours.soft
        with canvas.item(f"train:{path.train.id}", path.details(frame)):
            if not path.proposed:
                shade = colour if path.changed else colours.soft
                canvas.lines(coming, shade, stroke_dasharray=DASHES)
            elif path.changed:
                published = path.lines(frame, path.published)
                canvas.lines(published, colour, stroke_dasharray=DASHES, stroke_opacity=0.6)
            if path.proposed:
                canvas.lines(coming, colour, stroke_width=1 + path.changed, data_path="proposed")
                canvas.lines(path.hold_lines(frame), colour, stroke_width=5, stroke_linecap="round")
            canvas.lines(gone, ink, stroke_width=1.8 if path.changed else 1, data_path="actual")
            if gone and len(path.actual) < len(path.train.run) and frame.holds(gone[-1][-1]):
                x, y = gone[-1][-1]
                canvas.add("circle", cx=x, cy=y, r=2 + path.changed, fill=ink)
            # A wide line that cannot be seen makes a thin one easy to point at.
            canvas.lines([*coming, *gone], "none", stroke_width=10, pointer_events="stroke")
        return coming or gone

    def _draw_label(
        self, canvas: Canvas, frame: Frame, crowd: Crowd, path: TrainPath, lines: list[list[Point]]
    ) -> None:
        """On the first line with room; for a changed train, once in each corridor."""
        colours, width = canvas.colours, text_width(path.label, _LABEL_SIZE)
        fill = self._colour(colours, path.train.category) if path.changed else colours.soft
        spots = filter(None, (spot_beside(frame, crowd, width, line) for line in lines))
        for (x, y), turn in islice(spots, len(self._layout.corridors) if path.changed else 1):
            with canvas.item(f"train:{path.train.id}", path.details(frame)):
                canvas.text(
                    x,
                    y,
                    path.label,
                    fill,
                    size=_LABEL_SIZE,
                    anchor="middle",
                    bold=path.changed,
                    halo=True,
                    turn=turn,
                )

    def _colour(self, colours: Palette, category: str) -> str:
        return colours.series[self._categories.index(category) % len(colours.series)]

    def _blocks_all(self, section: str, tracks: Sequence[str] | None) -> bool:
        return tracks is None or len(set(tracks)) == len(self._layout.sections[section].tracks)


def _name(section: Section) -> str:
    return section.name or section.id


def _ahead(frame: Frame, path: TrainPath) -> list[list[Point]]:
    if not path.proposed:
        return path.lines(frame, path.published)
    return path.lines(frame, path.proposed, max(len(path.actual) - 1, 0))


def _behind(frame: Frame, path: TrainPath, live: Live) -> list[list[Point]]:
    sightings = live.sightings.get(path.train.id) or live.sightings.get(path.name)
    later = path.sighted_lines(frame, sightings) if sightings else []
    return [*path.lines(frame, path.actual), *later]
