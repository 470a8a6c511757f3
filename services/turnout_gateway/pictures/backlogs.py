"""Re-routing: the trains that are moved, above the yards' backlogs with and without the plan."""

import math
from collections.abc import Sequence

from turnout.contracts.rerouting import (
    BacklogSeries,
    ManifestTrain,
    RerouteDecision,
    ReroutingPlan,
    ReroutingProblem,
)
from turnout.wording import count
from turnout_gateway.names import Names
from turnout_gateway.pictures.canvas import Canvas, Point, shortened, text_width
from turnout_gateway.pictures.frame import Frame, Window, draw_now, draw_time_axis
from turnout_gateway.pictures.legend import DASHES, Key, arrowhead, diamond
from turnout_gateway.pictures.palette import Palette
from turnout_gateway.pictures.picture import Live, Picture, padded

_FIRST_YARD_ROWS = 9
_YARD_ROWS = 5


class Backlogs(Picture):
    """The disrupted yard comes first, then a row for each train, then the other yards."""

    title = "Re-routing"
    row_heights = (19, 70)

    def __init__(self, problem: ReroutingProblem, plan: ReroutingPlan | None) -> None:
        super().__init__(problem.time_zone, problem.start)
        self._problem = problem
        self._names = Names(problem)
        self._has_plan = plan is not None
        self._series = {series.terminal: series for series in plan.backlogs} if plan else {}
        trains = {train.id: train for train in problem.trains}
        self._trains: list[tuple[ManifestTrain, RerouteDecision | None]]
        if plan:
            decided = [(trains[d.train], d) for d in plan.trains if d.train in trains]
            self._trains = [(t, d) for t, d in decided if d.terminal != t.destination]
        else:
            self._trains = [(trains[candidate.train], None) for candidate in problem.candidates]
        self._trains.sort(key=lambda moved: moved[0].departure)
        yards = list(dict.fromkeys([*self._series, *(o.terminal for o in problem.outages)]))
        self._first_train_row = _FIRST_YARD_ROWS if yards else 0
        row = self._first_train_row + len(self._trains)
        self._panels = [(yard, 0, _FIRST_YARD_ROWS) for yard in yards[:1]]
        for yard in yards[1:]:
            self._panels.append((yard, row, _YARD_ROWS))
            row += _YARD_ROWS
        start, end = problem.start.timestamp(), problem.end.timestamp()
        self.extent = Window(*padded(start, end), 0, max(row, 1))
        self.focus = padded(start, min(end, start + 1.25 * (self._settles() - start)))

    def _settles(self) -> float:
        """When the outages are well over, and the plan makes little difference any more."""
        times = [o.end + (o.end - o.start) for o in self._problem.outages]
        times += [decision.arrival if decision else t.arrival for t, decision in self._trains]
        for series in list(self._series.values())[:1]:
            notable = 0.15 * max(series.without_plan, default=0)
            values = zip(series.times, series.with_plan, series.without_plan, strict=False)
            times += [time for time, ours, theirs in values if abs(ours - theirs) > notable]
        return max(times, default=self._problem.end).timestamp()

    def names(self) -> list[str]:
        yards = [f"{self._names.place(yard)} 0,000" for yard, _, _ in self._panels]
        return yards + [self._names.train(train.id) for train, _ in self._trains]

    def keys(self, colours: Palette) -> list[Key]:
        outage = Key("hatch", colours.danger, "outage")
        if not self._series:
            arriving = Key("diamond", colours.soft, "scheduled arrival")
            train = "re-routed train" if self._has_plan else "train that may be re-routed"
            return [outage, arriving, Key("arrow", colours.warning, train)]
        return [
            Key("line", colours.plan, "cars waiting, with the plan"),
            Key("dashed", colours.ink, "without it"),
            Key("bar", colours.good, "spared the wait"),
            outage,
            Key("arrow", colours.warning, "re-routed train"),
        ]

    def draw(self, canvas: Canvas, frame: Frame, live: Live) -> None:
        with frame.world(canvas):
            top, rows = frame.y(self._first_train_row), len(self._trains)
            band = canvas.colours.band
            canvas.rect(frame.left, top, frame.width, rows * frame.unit_height, fill=band)
        draw_time_axis(canvas, frame, live.now)
        for yard, row, rows in self._panels:
            if row < frame.window.bottom and row + rows > frame.window.top:
                self._draw_yard(canvas, frame, yard, frame.y(row) + 28, frame.y(row + rows - 0.4))
        for row, (train, decision) in enumerate(self._trains, self._first_train_row):
            _draw_train(canvas, frame, frame.y(row + 0.5), self._names, train, decision)
        if live.now:
            draw_now(canvas, frame, live.now)

    def _draw_yard(self, canvas: Canvas, frame: Frame, yard: str, top: float, base: float) -> None:
        colours, series = canvas.colours, self._series.get(yard)
        most = _round_up(max([10, *series.with_plan, *series.without_plan])) if series else 0
        with frame.margin(canvas):
            name = shortened(self._names.place(yard), frame.left - 24)
            canvas.text(16, top - 14, name, colours.ink, bold=True)
            for share in (0, 0.5, 1) if series else ():
                y, cars = base + share * (top - base), f"{most * share:,g}"
                canvas.text(
                    frame.left - 8, y + 3 * share, cars, colours.soft, size=10, anchor="end"
                )
        with frame.world(canvas):
            for y in (top, (top + base) / 2, base):
                stroke = colours.rule if y == base else colours.grid
                canvas.line((frame.left, y), (frame.right, y), stroke)
            self._draw_outages(canvas, frame, yard, top, base)
            if series:
                _draw_series(canvas, frame, series, self._names.place(yard), top, base, most)
            else:
                self._draw_arrivals(canvas, frame, yard, (top + base) / 2)

    def _draw_outages(
        self, canvas: Canvas, frame: Frame, yard: str, top: float, base: float
    ) -> None:
        danger = canvas.colours.danger
        for outage in self._problem.outages:
            start, end = outage.start.timestamp(), outage.end.timestamp()
            if outage.terminal == yard and (span := frame.span(start, end)):
                what = f"slowed to {outage.cars_per_h:g} cars/h" if outage.cars_per_h else "closed"
                details = [
                    f"{self._names.place(yard)}: {what}",
                    f"{frame.clock(start)} – {frame.clock(end)}",
                ]
                with canvas.item(f"outage:{yard}", details):
                    canvas.rect(span[0], top, span[1], base - top, fill=danger, fill_opacity=0.07)
                    hatch = canvas.hatch(danger)
                    canvas.rect(span[0], top - 9, span[1], 9, rx=2, fill=hatch, stroke=danger)
                    x, text = max(span[0], frame.left) + 6, f"{what} until {frame.clock(end)}"
                    canvas.text(x, top + 11, text, danger, size=11, bold=True, halo=True)

    def _draw_arrivals(self, canvas: Canvas, frame: Frame, yard: str, y: float) -> None:
        for train in self._problem.trains:
            time = train.arrival.timestamp()
            if train.destination == yard and frame.span(time, time):
                way = " → ".join(map(self._names.place, (train.origin, yard)))
                details = [self._names.train(train.id), f"{way}, due {frame.clock(time)}"]
                with canvas.item(f"train:{train.id}", details):
                    diamond(canvas, frame.x(time), y, canvas.colours.soft)


def _draw_series(
    canvas: Canvas,
    frame: Frame,
    series: BacklogSeries,
    name: str,
    top: float,
    base: float,
    most: float,
) -> None:
    colours, car_height = canvas.colours, (base - top) / most

    def curve(cars: Sequence[float]) -> list[Point]:
        values = zip(series.times, cars, strict=False)
        return [(frame.x(time.timestamp()), base - value * car_height) for time, value in values]

    ours, theirs = curve(series.with_plan), curve(series.without_plan)
    if not ours or not theirs:
        return
    peaks = (
        f"At most {max(series.with_plan):,.0f} cars wait with the plan, "
        f"{max(series.without_plan):,.0f} without"
    )
    with canvas.item(f"yard:{series.terminal}", [name, peaks]):
        canvas.shape([(ours[0][0], base), *ours, (ours[-1][0], base)], colours.plan, opacity=0.18)
        lower = [(x, max(y, other)) for (x, y), (_, other) in zip(ours, theirs, strict=False)]
        canvas.shape([*theirs, *lower[::-1]], colours.good, opacity=0.2)
        canvas.lines([theirs], colours.ink, stroke_width=1.3, stroke_dasharray=DASHES)
        canvas.lines([ours], colours.plan, stroke_width=2.2, data_path="backlog")
    canvas.text(frame.right - 6, top - 18, peaks, colours.soft, size=11, anchor="end", halo=True)
    if series.locks_up_at:
        x = frame.x(series.locks_up_at.timestamp())
        canvas.text(x, base - 12, "× locks up", colours.danger, bold=True, halo=True)


def _draw_train(
    canvas: Canvas,
    frame: Frame,
    y: float,
    names: Names,
    train: ManifestTrain,
    decision: RerouteDecision | None,
) -> None:
    colours = canvas.colours
    start, end = train.departure.timestamp(), (decision or train).arrival.timestamp()
    origin, booked = names.place(train.origin), names.place(train.destination)
    name, facts = names.train(train.id), [f"{origin} → {booked}"]
    if decision:
        facts = [f"{origin} → {names.place(decision.terminal)} instead of {booked}"]
        if decision.cars is not None:
            facts.append(count(decision.cars, "car"))
        if decision.saving_car_h:
            facts.append(f"saves {decision.saving_car_h:,.0f} car-hours")
    details = [name, *facts, f"{frame.clock(start)} – {frame.clock(end)}"]
    with frame.margin(canvas):
        canvas.text(16, y, shortened(name, frame.left - 24, 11), colours.ink, size=11)
    if span := frame.span(start, end):
        left, right, text = span[0], sum(span), " · ".join(facts)
        with frame.world(canvas), canvas.item(f"train:{train.id}", details):
            canvas.line((left, y), (max(right - 5, left), y), colours.warning, stroke_width=3)
            arrowhead(canvas, right, y, colours.warning)
            if right + text_width(text, 11) < frame.right or left < frame.left + frame.width / 2:
                canvas.text(right + 8, y, text, colours.ink, size=11, halo=True)
            else:
                canvas.text(left - 8, y, text, colours.ink, size=11, anchor="end", halo=True)


def _round_up(cars: float) -> float:
    """A round number, with a round half, that is at least this."""
    power = 10.0 ** math.floor(math.log10(cars))
    return next(
        step * power for step in (1, 1.2, 1.6, 2, 2.4, 3, 4, 5, 6, 8, 10) if step * power >= cars
    )
