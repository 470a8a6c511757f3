"""The territories that a dispatcher can look at: areas, and lines from end to end."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from statistics import median

from turnout.railway.layout import Layout
from turnout.railway.model import Railway
from turnout.railway.rows import SectionRow
from turnout_gateway.network.links import Link, Links, link

_UNTIMED_S = 300
_READABLE_PLACES = 40
"""More rows than this do not fit a small screen with their names."""
_LONGEST_EXTENSION = 25


@dataclass(frozen=True, eq=False)
class Territory:
    """What one graph shows: corridors of places, one below the other."""

    id: str
    name: str
    corridors: list[list[str]]

    @cached_property
    def places(self) -> frozenset[str]:
        return frozenset(place for corridor in self.corridors for place in corridor)


class Network:
    def __init__(self, railway: Railway) -> None:
        self.railway = railway
        self.layout = Layout(railway)
        self.places = {row.id: row for row in railway.sections if row.type != "line"}
        self.lines: dict[Link, list[SectionRow]] = defaultdict(list)
        for row in railway.sections:
            if row.from_place and row.to_place and row.from_place != row.to_place:
                self.lines[link(row.from_place, row.to_place)].append(row)
        minutes = {
            ends: max((self.layout.usual_run_s(rows[0].id) or _UNTIMED_S) / 60, 0.5)
            for ends, rows in self.lines.items()
        }
        routes: dict[str, list[str]] = defaultdict(list)
        for call in railway.timetable:
            routes[call.train].append(call.place)
        self.links = Links(minutes, Counter(map(tuple, routes.values())))
        self.typical_minutes = median(minutes.values()) if minutes else _UNTIMED_S / 60
        days = {run.calls[0].departure.date() for run in railway.runs.values()}
        self.busiest_trains_a_day = max(self.links.traffic.values(), default=0) / (len(days) or 1)
        self._rank = {place: index for index, place in enumerate(self.places)}
        self.corridors = [self._oriented(places) for places in self.links.corridors()]
        by_use = Counter(sorted(train.category for train in railway.trains))
        self.categories = [category for category, _ in by_use.most_common()] or ["freight"]
        """The most common first. Colours go by this order."""

    def name(self, section: str) -> str:
        return self.layout.name(section)

    def tracks(self, section: str) -> list[str]:
        return [row.track for row in self.railway.tracks_by_section.get(section, ())]

    def ends(self, line: str) -> tuple[str, str] | None:
        """The places between which a line, or the line of a block, lies."""
        row = self.railway.section_by_id.get(self.layout.line_of(line))
        return (row.from_place, row.to_place) if row and row.from_place and row.to_place else None

    @cached_property
    def whole(self) -> Territory:
        alone = [[place] for place in self.places if not self.links.neighbours.get(place)]
        return Territory("railway", "Whole railway", self.corridors + alone)

    @cached_property
    def territories(self) -> dict[str, Territory]:
        """By id. The first is the one to show when none is chosen."""
        areas = [self.whole, *self._areas()]
        small = [
            area
            for area in areas
            if len(area.places) <= _READABLE_PLACES or len(area.corridors) == 1
        ]
        return {one.id: one for one in (*small, *self._lines(), *areas)}

    def _areas(self) -> Iterator[Territory]:
        """Each with the first place beyond its border."""
        area_of = self.railway.area_by_section
        for area in self.railway.areas if len(self.railway.areas) > 1 else ():
            own = {place for place in self.places if area_of[place] == area}
            corridors = [
                list(dict.fromkeys(place for pair in pairs for place in pair))
                for corridor in self.corridors
                for outside, pairs in groupby(pairwise(corridor), own.isdisjoint)
                if not outside
            ]
            yield Territory(f"area:{area}", f"Area {area}", corridors)

    def _lines(self) -> Iterator[Territory]:
        """Each corridor, carried on along the others for as far as its trains go."""
        taken: Counter[Link] = Counter()
        chains = (
            self.links.extended(c, lambda _: True, _LONGEST_EXTENSION) for c in self.corridors
        )
        for places in dict.fromkeys(tuple(self._oriented(chain)) for chain in chains):
            first, last = places[0], places[-1]
            key, name = f"line:{first}:{last}", f"{self.name(first)} – {self.name(last)}"
            if repeat := taken[first, last]:
                via = self.name(places[len(places) // 2])
                key, name = f"{key}:{repeat}", f"{name} by {via}"
            taken[first, last] += 1
            yield Territory(key, name, [list(places)])

    def _oriented(self, places: list[str]) -> list[str]:
        """In the order of `sections.csv`, as far as its ends tell."""
        return places if self._rank[places[0]] < self._rank[places[-1]] else places[::-1]
