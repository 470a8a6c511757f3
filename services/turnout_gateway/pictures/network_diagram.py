"""The network from above: places, lines, the trains on them and the trouble."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

from turnout.contracts.events import Disruption
from turnout.wording import count
from turnout_gateway.network import Network
from turnout_gateway.network.schematic import Spot
from turnout_gateway.pictures.canvas import Canvas, Point, shortened, text_width
from turnout_gateway.pictures.frame import Frame, Window
from turnout_gateway.pictures.graph.marks import Outage
from turnout_gateway.pictures.labels import Crowd
from turnout_gateway.pictures.legend import Key
from turnout_gateway.pictures.outages import outages_of
from turnout_gateway.pictures.palette import Palette
from turnout_gateway.pictures.picture import Live, Picture
from turnout_gateway.state.trains import Train
from turnout_gateway.words import OFF_TIME_S, train_details, train_label

_SIZE = 10
_UNITS = 100_000
"""Across and down. It stands in for the seconds of a picture that has time."""


class NetworkDiagram(Picture):
    """With `to_scale`, the spots are a map, whose shape is kept."""

    title = "Network"
    has_axes = False

    def __init__(
        self,
        network: Network,
        spots: Mapping[str, Spot],
        now: float | None = None,
        trains: Sequence[Train] = (),
        disruptions: Sequence[Disruption] = (),
        to_scale: bool = False,
    ) -> None:
        super().__init__(network.railway.config.time_zone, None)
        self._network, self.now = network, now
        across, down = ([spot[axis] for spot in spots.values()] or [0] for axis in (0, 1))
        left, top = min(across), min(down)
        width, height = max(across) - left, max(down) - top
        margins = (0.04 * max(width, height) or 1,) * 2 if to_scale else (0.9 + width / 60, 0.55)
        width, height = width + 2 * margins[0], height + 2 * margins[1]
        self._height = 1360 * height / width if to_scale else 64 * height
        self._spots = {
            place: (
                (x - left + margins[0]) / width * _UNITS,
                (y - top + margins[1]) / height * _UNITS,
            )
            for place, (x, y) in spots.items()
        }
        self.focus = 0, _UNITS
        self.extent = Window(0, _UNITS, 0, _UNITS)
        self._trains = [train for train in trains if train.state in ("running", "cancelled")]
        current = (d for d in disruptions if d.state != "cleared")
        self._outages = {
            outage.section: outage
            for outage in sorted(outages_of(network, current), key=lambda o: o.extent == "whole")
            if outage.start <= (now or 0)
        }
        self._troubled = {d.place: d.text for d in disruptions if d.place and d.state != "cleared"}

    def names(self) -> list[str]:
        return []

    def natural_height(self) -> float:
        return min(max(self._height, 160), 4000)

    def keys(self, colours: Palette) -> list[Key]:
        keys = [Key("line", colours.quiet, "single track"), Key("double", colours.quiet, "double")]
        if self.now is None:
            return [*keys, Key("ring", colours.ink, "station"), Key("bar", colours.ink, "yard")]
        keys.append(Key("arrow", colours.plan, "train"))
        if self._outages:
            keys += [
                Key("thick", colours.danger, "× out"),
                Key("thick", colours.warning, "! limited"),
            ]
        return keys

    def draw(self, canvas: Canvas, frame: Frame, live: Live) -> None:
        at = {place: frame.point(*spot) for place, spot in self._spots.items()}
        crowd = Crowd()
        with frame.world(canvas):
            self._draw_lines(canvas, frame, at)
            seen = [place for place in at if frame.holds(at[place])]
            small = len(seen) > frame.width * frame.height / 2500
            for place in sorted(seen, key=self._importance):
                self._draw_place(canvas, frame, crowd, place, at[place], small)
            for train in sorted(self._trains, key=lambda train: -abs(train.delay_s)):
                self._draw_train(canvas, frame, crowd, train, at)

    def _importance(self, place: str) -> tuple[bool, bool, int]:
        neighbours = len(self._network.links.neighbours[place])
        return place not in self._troubled, neighbours == 2, -neighbours

    def _draw_lines(self, canvas: Canvas, frame: Frame, at: Mapping[str, Point]) -> None:
        network, colours = self._network, canvas.colours
        single: list[list[Point]] = []
        double: list[list[Point]] = []
        for ends, rows in network.lines.items():
            way = [place for place, _ in network.links.way(*ends)]
            if not all(place in at for place in way):
                continue
            line = [at[place] for place in way]
            tracks = sum(len(network.tracks(row.id)) for row in rows)
            if len(way) == 2:
                (double if tracks > 1 else single).append(line)
            for row in rows:
                if outage := self._outages.get(row.id):
                    self._draw_outage(canvas, frame, outage, line)
        canvas.lines(single, colours.quiet, stroke_width=1.8)
        canvas.lines(double, colours.quiet, stroke_width=5)
        canvas.lines(double, colours.paper, stroke_width=1.8)

    def _draw_outage(self, canvas: Canvas, frame: Frame, outage: Outage, line: list[Point]) -> None:
        whole = outage.extent == "whole"
        colour = canvas.colours.danger if whole else canvas.colours.warning
        until = f"Until {frame.clock(outage.end)}" if outage.end else "Until further notice"
        x, y = (line[0][0] + line[-1][0]) / 2, (line[0][1] + line[-1][1]) / 2
        with canvas.item(f"place:{outage.section}", [f"{outage.name}: {outage.what}", until]):
            canvas.lines([line], colour, stroke_width=13, stroke_linecap="round", opacity=0.65)
            canvas.text(
                x, y - 15, "×" if whole else "!", colour, size=15, anchor="middle", bold=True
            )

    def _draw_place(
        self, canvas: Canvas, frame: Frame, crowd: Crowd, place: str, point: Point, small: bool
    ) -> None:
        network, colours, (x, y) = self._network, canvas.colours, point
        name, yard = network.name(place), network.places[place].type == "yard"
        main = yard or len(network.links.neighbours[place]) != 2
        ink = colours.danger if place in self._troubled else colours.ink if main else colours.soft
        if outage := self._outages.get(place):
            self._draw_outage(canvas, frame, outage, [point, (x + 0.1, y)])
        kind = "Yard" if yard else count(len(network.tracks(place)), "track")
        radius = 2 if small and not main else 3.5
        with canvas.item(f"station:{place}", [name, kind, self._troubled.get(place, "")]):
            if yard:
                canvas.rect(x - 4.5, y - 4.5, 9, 9, fill=ink)
            else:
                canvas.add("circle", cx=x, cy=y, r=radius, fill=colours.paper, stroke=ink)
            canvas.add("circle", cx=x, cy=y, r=8, fill="none", pointer_events="all")
            text = shortened(name, 110, _SIZE)
            width = text_width(text, _SIZE + main)
            x = min(max(x, frame.left + width / 2), frame.right - width / 2)
            rows = (y + 14,) if small else (y + 14, y + 27)
            if below := next((row for row in rows if crowd.claim((x, row), width)), None):
                canvas.text(x, below, text, ink, size=_SIZE, anchor="middle", bold=main, halo=True)

    def _draw_train(
        self, canvas: Canvas, frame: Frame, crowd: Crowd, train: Train, at: Mapping[str, Point]
    ) -> None:
        position = self._position(train, at)
        if position is None or not frame.holds(position[0]):
            return
        (x, y), heading = position
        colour = canvas.colours.of(train.category, self._network.categories)
        turns = (heading, heading + 2.5, heading - 2.5)
        corners = [(x + 7 * math.cos(turn), y + 7 * math.sin(turn)) for turn in turns]
        with canvas.item(
            f"train:{train.id}", train_details(train, self._network.name, frame.clock)
        ):
            canvas.shape(corners, colour, stroke=canvas.colours.paper)
            label = shortened(train_label(train), 110, _SIZE)
            if crowd.claim((x, y - 13), text_width(label, _SIZE)):
                bold = abs(train.delay_s) >= OFF_TIME_S
                canvas.text(
                    x, y - 13, label, colour, size=_SIZE, anchor="middle", bold=bold, halo=True
                )

    def _position(self, train: Train, at: Mapping[str, Point]) -> tuple[Point, float] | None:
        """Where it is, and its heading. Between reports it is moved on as expected, but never
        as far as the next place."""
        if not 0 <= train.reached < len(train.calls) - 1:
            return None
        call, following = train.calls[train.reached : train.reached + 2]
        share = 0.0
        if train.between:
            share = min(train.between[1], 0.99)
        elif call.state == "departed":
            elapsed_s = (self.now or 0) - call.departure
            share = min(max(elapsed_s / max(following.arrival - call.departure, 1), 0.15), 0.85)
        for (here, behind), (there, ahead) in pairwise(
            self._network.links.way(call.place, following.place)
        ):
            if behind <= share < ahead and here in at and there in at:
                (x, y), (next_x, next_y), part = (
                    at[here],
                    at[there],
                    (share - behind) / (ahead - behind),
                )
                point = x + part * (next_x - x), y + part * (next_y - y)
                return point, math.atan2(next_y - y, next_x - x)
        return None
