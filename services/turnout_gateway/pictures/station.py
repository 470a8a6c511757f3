"""One station's tracks over time: which train stands where, and what is out of use."""

from collections.abc import Sequence
from typing import NamedTuple

from turnout.contracts.events import Disruption
from turnout_gateway.network import Network
from turnout_gateway.pictures.canvas import Canvas, shortened, text_width
from turnout_gateway.pictures.frame import Frame, Window, draw_now, draw_time_axis
from turnout_gateway.pictures.graph.plan_marks import PlanMarks
from turnout_gateway.pictures.graph.signs import draw_outage, keys_of
from turnout_gateway.pictures.labels import Crowd
from turnout_gateway.pictures.legend import Key
from turnout_gateway.pictures.outages import outages_of
from turnout_gateway.pictures.palette import Palette
from turnout_gateway.pictures.picture import Live, Picture
from turnout_gateway.state.trains import Train

_REACH_S = 12 * 3600
_CLEARANCE_S = 240
"""Between two stays in one row of trains without a known track."""
_SIZE = 10
_BAR_HEIGHT = 11


class _Stay(NamedTuple):
    start: float
    end: float
    train: Train
    track: str | None
    planned: bool = False


class StationTracks(Picture):
    """A row for each track, and then as many as the trains without a known track need."""

    row_heights = (26, 60)

    def __init__(
        self,
        network: Network,
        place: str,
        now: float,
        focus: tuple[float, float],
        trains: Sequence[Train],
        disruptions: Sequence[Disruption] = (),
        plan: PlanMarks | None = None,
    ) -> None:
        super().__init__(network.railway.config.time_zone, None)
        self.title, self.now, self.focus = f"Tracks of {network.name(place)}", now, focus
        self._categories = network.categories
        self._tracks = network.tracks(place)
        self._rows: list[list[_Stay]] = [[] for _ in self._tracks]
        stays = (stay for train in trains for stay in _stays(train, place, plan))
        seen = (stay for stay in stays if stay.end >= focus[0] and stay.start <= focus[1])
        for stay in sorted(seen, key=lambda stay: stay[:2]):
            self._row_for(stay).append(stay)
        depth = max(len(self._rows), 1)
        self.extent = Window(now - _REACH_S, now + _REACH_S, 0, depth)
        self._outages = [
            outage._replace(
                spans=[(row, row + 1) for row in map(self._tracks.index, outage.tracks)]
                or [(0, depth)]
            )
            for outage in outages_of(network, disruptions)
            if outage.section == place
        ]

    def _row_for(self, stay: _Stay) -> list[_Stay]:
        if stay.track in self._tracks:
            return self._rows[self._tracks.index(stay.track)]
        for row in self._rows[len(self._tracks) :]:
            if row[-1].end + _CLEARANCE_S <= stay.start:
                return row
        self._rows.append([])
        return self._rows[-1]

    def names(self) -> list[str]:
        spare = len(self._rows) - len(self._tracks)
        return [f"Track {track}" for track in self._tracks] + ["Any track"] * spare

    def keys(self, colours: Palette) -> list[Key]:
        keys = [Key("bar", colours.soft, "past"), Key("outline", colours.soft, "expected")]
        return keys + keys_of(self._outages, [], colours)

    def draw(self, canvas: Canvas, frame: Frame, live: Live) -> None:
        colours, names, crowd = canvas.colours, self.names(), Crowd()
        visible = frame.rows(len(self._rows))
        with frame.world(canvas):
            for row in visible[::2]:
                box = frame.left, frame.y(row), frame.width, frame.unit_height
                canvas.rect(*box, fill=colours.band)
        draw_time_axis(canvas, frame, self.now)
        with frame.margin(canvas):
            for row in visible:
                name = shortened(names[row], frame.left - 20, 11)
                ink = colours.ink if row < len(self._tracks) else colours.soft
                canvas.text(16, frame.y(row + 0.5), name, ink, size=11)
        with frame.world(canvas):
            captions = [c for one in self._outages for c in draw_outage(canvas, frame, crowd, one)]
            for row in visible:
                for stay in self._rows[row]:
                    self._draw_stay(canvas, frame, crowd, stay, frame.y(row + 0.5) + 6)
            for (x, y), text, colour in captions:
                canvas.text(x, y, text, colour, size=11, anchor="middle", bold=True, halo=True)
        draw_now(canvas, frame, self.now or 0)

    def _draw_stay(self, canvas: Canvas, frame: Frame, crowd: Crowd, stay: _Stay, y: float) -> None:
        span = frame.span(stay.start, stay.end)
        if span is None:
            return
        train, height = stay.train, _BAR_HEIGHT
        colour = canvas.colours.of(train.category, self._categories)
        period = " – ".join(dict.fromkeys(map(frame.clock, stay[:2])))
        track = f", track {stay.track}" if stay.track else ""
        details = [f"{train.number} ({train.category})", period + track]
        left, width = span[0], max(span[1], 3)
        with canvas.item(f"train:{train.id}", [*details, "As planned" if stay.planned else ""]):
            past = stay.start <= (self.now or 0)
            box = left, y - height / 2, width, height
            canvas.rect(*box, rx=2, fill=colour, fill_opacity=0.75 if past else 0.2, stroke=colour)
            label = shortened(train.number, 90, _SIZE)
            room = text_width(label, _SIZE)
            x = (max(left, frame.left) + min(left + width, frame.right)) / 2
            if crowd.claim((x, y - height), room):
                canvas.text(x, y - height, label, colour, size=_SIZE, anchor="middle", halo=True)


def _stays(train: Train, place: str, plan: PlanMarks | None) -> list[_Stay]:
    calls = [c for c in train.calls if c.place == place and c.state != "cancelled"]
    planned = plan.trains.get(train.id) if plan else None
    if planned and (planned.proposed or planned.cancelled):
        coming = not calls or any(call.state != "departed" for call in calls)
        stays = planned.stays_at(place)
        if coming and (stays or planned.cancelled or planned.diverted):
            return [_Stay(s.start, s.end, train, planned.tracks[s.step], True) for s in stays]
    return [_Stay(call.arrival, call.departure, train, call.track) for call in calls]
