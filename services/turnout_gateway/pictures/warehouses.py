"""Redirection: the route down the page, each warehouse's room beside it, and arcs for lots."""

from collections import defaultdict
from itertools import pairwise

from turnout.contracts.redirection import PlacedLot, RedirectionPlan, RedirectionProblem
from turnout.wording import count
from turnout_gateway.names import Names
from turnout_gateway.pictures.canvas import Canvas, shortened, text_width
from turnout_gateway.pictures.frame import Frame, Window
from turnout_gateway.pictures.labels import Crowd
from turnout_gateway.pictures.legend import DASHES, Key, arrowhead
from turnout_gateway.pictures.palette import Palette
from turnout_gateway.pictures.picture import Live, Picture

_VERBS = {
    "keep": "stays as booked",
    "intercept": "unloaded on the way",
    "rebook_forward": "rebooked forward",
    "rebook_backward": "rebooked backward",
    "unplaced": "left loaded",
}
_FIGURES_WIDTH = 165
_SIZE = 11


class Warehouses(Picture):
    title = "Redirection"
    timed = False
    row_heights = (38, 90)

    def __init__(self, problem: RedirectionProblem, plan: RedirectionPlan | None) -> None:
        super().__init__(problem.time_zone, None)
        self._problem = problem
        self._names = Names(problem)
        self._has_plan = plan is not None
        self._room = {warehouse.id: warehouse.free_tonnes for warehouse in problem.warehouses}
        lots = plan.lots if plan else _as_booked(problem)
        self._lots = [lot for lot in lots if lot.booked in self._room]
        self._booked: dict[str, float] = defaultdict(float)
        self._arriving: dict[str | None, list[PlacedLot]] = defaultdict(list)
        for lot in sorted(self._lots, key=lambda lot: lot.action != "keep"):
            self._booked[lot.booked] += self._tonnes(lot)
            self._arriving[lot.destination].append(lot)
        self._rows = {name: row for row, name in enumerate(self._in_route_order())}
        self._links = {frozenset(pair) for t in problem.trains for pair in pairwise(t.route)}
        loads = (sum(map(self._tonnes, self._arriving[name])) for name in self._room)
        heaviest = max([*loads, *self._booked.values(), 1])
        # One vast warehouse must not shrink every lot to a sliver.
        self._scale_tonnes = min(max([heaviest, *self._room.values()]), 3 * heaviest)
        self.focus = 0, 3600
        self.extent = Window(*self.focus, 0, max(len(self._rows), 1))

    def _in_route_order(self) -> list[str]:
        """The routes with most overbooked warehouses first, then the warehouses on no route."""
        short = {name for name, booked in self._booked.items() if booked > self._room[name]}
        trains = sorted(
            self._problem.trains,
            key=lambda t: (-len(short.intersection(t.route)), -len(t.route)),
        )
        return list(dict.fromkeys([*(name for t in trains for name in t.route), *self._room]))

    def _tonnes(self, lot: PlacedLot) -> float:
        return lot.wagons * self._problem.wagon_tonnes

    def names(self) -> list[str]:
        return []

    def keys(self, colours: Palette) -> list[Key]:
        keys = [Key("outline", colours.good, "room"), Key("bar", colours.rule, "lot as booked")]
        if self._has_plan:
            keys += [
                Key("bar", colours.plan, "redirected lot"),
                Key("line", colours.plan, "unloaded on the way"),
                Key("dashed", colours.warning, "rebooked"),
            ]
        return [*keys, Key("hatch", colours.danger, "booked beyond the room")]

    def draw(self, canvas: Canvas, frame: Frame, live: Live) -> None:
        # Nothing here stays put beside the frame, so the rows take the whole width.
        frame = Frame(16, frame.top, frame.right - 16, frame.height, frame.window, frame.zone)
        colours, names = canvas.colours, list(self._rows)
        route_x = frame.left + frame.width * (0.22 if self._has_plan else 0.03)
        name_width = min(
            max((text_width(self._names.place(name), 13) for name in names), default=0),
            frame.width / 6,
        )
        bar_x = route_x + max(name_width, 110) + 34
        titles = [(route_x, "middle", "Route"), (bar_x, None, "Room and lots")]
        for x, anchor, text in titles:
            canvas.text(x, frame.top - 12, text, colours.soft, size=_SIZE, anchor=anchor, bold=True)
        with frame.world(canvas):
            for row in frame.rows(len(names))[::2]:
                box = frame.left, frame.y(row), frame.width, frame.unit_height
                canvas.rect(*box, rx=4, fill=colours.band)
            for row, pair in enumerate(pairwise(names)):
                if frozenset(pair) in self._links:
                    ends = (route_x, frame.y(row + 0.5)), (route_x, frame.y(row + 1.5))
                    canvas.line(*ends, colours.quiet, stroke_width=4)
            self._draw_moves(canvas, frame, route_x)
            for row in frame.rows(len(names)):
                y = frame.y(row + 0.5)
                self._draw_stop(canvas, names[row], route_x, y, bar_x - route_x - 26)
                self._draw_room(canvas, frame, names[row], bar_x, y)

    def _draw_stop(self, canvas: Canvas, name: str, x: float, y: float, width: float) -> None:
        colours = canvas.colours
        ring = colours.danger if self._booked[name] > self._room[name] else colours.ink
        canvas.add("circle", cx=x, cy=y, r=6, fill=colours.paper, stroke=ring, stroke_width=2.5)
        coming = [t.number or t.id for t in self._problem.trains if t.next_stop == name]
        name = self._names.place(name)
        title = shortened(name, width, 13)
        canvas.text(x + 16, y - (7 if coming else 0), title, colours.ink, size=13, bold=True)
        if coming:
            with canvas.item(f"next:{name}", [f"{name} is the next stop of", ", ".join(coming)]):
                who = coming[0] if len(coming) == 1 else count(len(coming), "train")
                canvas.text(
                    x + 16, y + 9, shortened(f"next for {who}", width, 10), colours.soft, size=10
                )

    def _draw_room(self, canvas: Canvas, frame: Frame, name: str, left: float, y: float) -> None:
        colours, room, booked = canvas.colours, self._room[name], self._booked[name]
        full_width = max(frame.right - left - _FIGURES_WIDTH, 40)
        scale = full_width / self._scale_tonnes
        height = min(frame.unit_height * 0.56, 30)
        top, room_width = y - height / 2, min(room * scale, full_width)
        if booked > room:
            details = [
                f"{self._names.place(name)}: {booked:,.0f} t booked",
                f"{booked - room:,.0f} t too many",
            ]
            details += [
                self._details(lot)[0] + " left loaded"
                for lot in self._arriving[None]
                if lot.booked == name
            ]
            with canvas.item(f"excess:{name}", details):
                hatch = canvas.hatch(colours.danger)
                canvas.rect(left + room_width, top, (booked - room) * scale, height, fill=hatch)
        canvas.rect(left, top, room_width, height, fill=colours.good, fill_opacity=0.1)
        x = left
        for lot in self._arriving[name]:
            width = self._tonnes(lot) * scale
            self._draw_lot(canvas, lot, (x + 2, top + 3, width - 3, height - 6))
            x += width
        # More room than the scale holds is left open at the right.
        corners = [(left + room_width, top), (left, top), (left, top + height)]
        corners.append((left + room_width, top + height))
        closed = corners[:1] if room * scale <= full_width else []
        canvas.lines([corners + closed], colours.good, stroke_width=1.2)
        load = sum(map(self._tonnes, self._arriving[name]))
        figures, right = f"{load:,.0f} of {room:,.0f} t", frame.right - 10
        short = booked > room
        canvas.text(right, y - (7 if short else 0), figures, colours.ink, anchor="end")
        if short:
            stranded = sum(lot.wagons for lot in self._arriving[None] if lot.booked == name)
            excess = f"{'was ' if self._has_plan else ''}{booked - room:,.0f} t short"
            if stranded:
                excess = f"× {count(stranded, 'wagon')} left loaded"
            canvas.text(right, y + 9, excess, colours.danger, size=10.5, anchor="end")

    def _draw_lot(
        self, canvas: Canvas, lot: PlacedLot, box: tuple[float, float, float, float]
    ) -> None:
        colours, moved = canvas.colours, lot.action != "keep"
        fill, ink = (colours.plan, colours.paper) if moved else (colours.rule, colours.ink)
        source = f" from {self._names.place(lot.booked)}" if moved else ""
        texts = (self._details(lot)[0] + source, self._names.train(lot.train))
        text = next((t for t in texts if text_width(t, _SIZE) < box[2] - 8), "")
        with canvas.item(_key(lot), self._details(lot)):
            canvas.rect(*box, rx=2, fill=fill)
            canvas.text(box[0] + 6, box[1] + box[3] / 2, text, ink, size=_SIZE, bold=moved)

    def _draw_moves(self, canvas: Canvas, frame: Frame, route_x: float) -> None:
        """An arc from the booked warehouse to the new one; the further, the wider."""
        x, widest = route_x - 10, route_x - frame.left - 24
        moved = [lot for lot in self._lots if lot.destination not in (None, lot.booked)]
        labels = []
        for number, lot in enumerate(moved):
            if lot.destination in self._rows:
                start, end = (frame.y(self._rows[w] + 0.5) for w in (lot.booked, lot.destination))
                reach = min(26 + abs(end - start) * 0.3 + 6 * (number % 4), widest)
                with canvas.item(_key(lot), self._details(lot)):
                    colour = _draw_arc(canvas, lot, x, (start, end), reach)
                labels.append((lot, colour, x - 0.75 * reach - 8, (start + end) / 2))
        crowd = Crowd()
        for lot, colour, right, middle in labels:
            text = shortened(self._details(lot)[0], widest - 30, _SIZE)
            width = text_width(text, _SIZE)
            right = max(right, frame.left + width)
            spots = (middle, middle + 15, middle - 15)
            y = next((y for y in spots if crowd.claim((right - width / 2, y), width)), None)
            if y is not None:
                with canvas.item(_key(lot), self._details(lot)):
                    canvas.text(right, y, text, colour, size=_SIZE, anchor="end", halo=True)

    def _details(self, lot: PlacedLot) -> list[str]:
        way = dict.fromkeys([lot.booked, lot.destination or lot.booked])
        currency = self._problem.currency or "in the price list's currency"
        return [
            f"{self._names.train(lot.train)}: {count(lot.wagons, 'wagon')}",
            f"{' → '.join(map(self._names.place, way))}, {_VERBS[lot.action]}",
            f"Costs {lot.cost:,.2f} {currency}" if lot.cost else "",
        ]


def _draw_arc(
    canvas: Canvas, lot: PlacedLot, x: float, heights: tuple[float, float], reach: float
) -> str:
    """Returns its colour."""
    (start, end), rebooked = heights, lot.action != "intercept"
    colour = canvas.colours.warning if rebooked else canvas.colours.plan
    bend = f"{x - reach:.1f} {start:.1f} {x - reach:.1f} {end:.1f}"
    data = f"M{x:.1f} {start:.1f}C{bend} {x - 7:.1f} {end:.1f}"
    dashes = DASHES if rebooked else None
    canvas.add("path", d=data, fill="none", stroke=colour, stroke_width=2, stroke_dasharray=dashes)
    arrowhead(canvas, x + 1, end, colour)
    return colour


def _as_booked(problem: RedirectionProblem) -> list[PlacedLot]:
    return [
        PlacedLot(
            train=train.id,
            booked=lot.destination,
            destination=lot.destination,
            wagons=lot.wagons,
            action="keep",
            cost=0,
        )
        for train in problem.trains
        for lot in train.lots
    ]


def _key(lot: PlacedLot) -> str:
    return f"train:{lot.train}"
