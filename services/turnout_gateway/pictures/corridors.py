"""Lays a network out along one axis, as the distance of a time–distance graph.

A problem gives only the sections and the runs through them. The runs show which places are
linked. The busiest line of places becomes the first corridor, and each branch another below it,
with its junction repeated.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby, pairwise
from statistics import median
from typing import NamedTuple

from turnout.contracts.timetable import RunStep, Section, TimetableProblem
from turnout_gateway.pictures.graph.marks import Piece
from turnout_gateway.pictures.trees import Link, main_line, spanning_forest

_OFF_THE_MAP = "\0"
"""Starts the name of the unknown place at the far end of a line on which a run starts or ends."""


class Stretch(NamedTuple):
    """A line section: the places that it lies between, and its share of the way."""

    link: Link
    start: float
    end: float


@dataclass
class Corridor:
    depths: dict[str, float]
    """Each place's position on the axis, in order."""


class Layout:
    """Where each section lies. The axis counts roughly in minutes of running."""

    def __init__(
        self, problem: TimetableProblem, diverted: Sequence[Sequence[RunStep]] = ()
    ) -> None:
        self.sections = {section.id: section for section in problem.sections}
        self._minutes: dict[Link, float] = {}
        self._stretches: dict[str, Stretch] = {}
        runs = [*(train.run for train in problem.trains), *diverted]
        routes = [tuple(step.section for step in run) for run in runs]
        self._learn_links(list(dict(zip(routes, runs, strict=True)).values()))
        self._traces: dict[tuple[str, ...], list[Piece]] = {}
        self.corridors: list[Corridor] = []
        self._corridor_of: dict[Link, Corridor] = {}
        self.depth = 0.0
        closed = {closure.yard for closure in problem.closures}
        self._lay_out(Counter(routes), closed | {route[0] for route in routes})

    def places(self) -> Iterator[tuple[Section, float]]:
        for corridor in self.corridors:
            for place, depth in corridor.depths.items():
                if place in self.sections:
                    yield self.sections[place], depth

    def gaps(self) -> list[float]:
        """The middle of the space between each corridor and the next."""
        spans = [list(corridor.depths.values()) for corridor in self.corridors]
        return [(upper[-1] + lower[0]) / 2 for upper, lower in pairwise(spans)]

    def ends(self) -> set[str]:
        """The first and last place of each corridor."""
        return {list(corridor.depths)[end] for corridor in self.corridors for end in (0, -1)}

    def spans(self, section: str) -> list[tuple[float, float]]:
        """From where to where a section reaches, in each corridor that shows it."""
        if stretch := self._stretches.get(section):
            first, last = (self._corridor_of[stretch.link].depths[end] for end in stretch.link)
            return [(first + (last - first) * stretch.start, first + (last - first) * stretch.end)]
        return [(c.depths[section],) * 2 for c in self.corridors if section in c.depths]

    def trace(self, route: Sequence[str]) -> list[Piece]:
        """A run breaks into pieces where it changes corridors."""
        if pieces := self._traces.setdefault(tuple(route), []):
            return pieces
        for index in range(len(route)):
            for enter, leave in self._passages(route, index):
                if not pieces or pieces[-1][-1][0] < index or abs(pieces[-1][-1][1] - enter) > 1e-6:
                    pieces.append([(index, enter)])
                pieces[-1].append((index + 1, leave))
        return pieces

    def between(self, first: str, second: str) -> tuple[float, float] | None:
        """The positions of two places in a corridor that has both."""
        linked = self._corridor_of.get(_link(first, second))
        for corridor in [linked] if linked else self.corridors:
            if first in corridor.depths and second in corridor.depths:
                return corridor.depths[first], corridor.depths[second]
        return None

    def _passages(self, route: Sequence[str], index: int) -> list[tuple[float, float]]:
        section = route[index]
        before = route[index - 1] if index else None
        after = route[index + 1] if index + 1 < len(route) else None
        if stretch := self._stretches.get(section):
            span = self.spans(section)[0]
            came, goes = (self._share(stretch, other) for other in (before, after))
            return [span if came <= goes else span[::-1]]
        # At a junction the stay is drawn in the corridors of both arrival and departure.
        depths = [self._beside(section, other) for other in (before, after) if other]
        known = [depth for depth in depths if depth is not None]
        shown = known or [span[0] for span in self.spans(section)[:1]]
        passages = [(depth, depth) for depth in dict.fromkeys(shown)]
        if after and after not in self._stretches and (ends := self.between(section, after)):
            passages[-1] = ends
        return passages

    def _share(self, stretch: Stretch, neighbour: str | None) -> float:
        """How far along the stretch's link a neighbouring section lies."""
        other = self._stretches.get(neighbour or "")
        if other and other.link == stretch.link:
            return (other.start + other.end) / 2
        if neighbour in stretch.link:
            return stretch.link.index(neighbour)
        return (stretch.start + stretch.end) / 2

    def _beside(self, place: str, neighbour: str) -> float | None:
        stretch = self._stretches.get(neighbour)
        corridor = self._corridor_of.get(stretch.link if stretch else _link(place, neighbour))
        return corridor.depths.get(place) if corridor else None

    def _learn_links(self, runs: Sequence[Sequence[RunStep]]) -> None:
        legs = [leg for run in runs for leg in self._legs(run)]
        # A whole leg tells more than one on which a run starts or ends.
        legs.sort(key=lambda leg: ((leg[0] is None) + (leg[2] is None), -len(leg[1])))
        for origin, lines, destination in legs:
            whole = origin is not None and destination is not None
            if not whole and all(step.section in self._stretches for step in lines):
                continue
            ends = (
                origin or f"{_OFF_THE_MAP}<{lines[0].section}",
                destination or f"{_OFF_THE_MAP}>{lines[-1].section}",
            )
            if ends[0] == ends[1]:
                ends = ends[0], f"{_OFF_THE_MAP}>{lines[-1].section}"
            link = _link(*ends)
            seconds = [max(step.min_s, 1) for step in lines]
            minutes = max(sum(seconds) / 60, 0.5)
            self._minutes[link] = min(minutes, self._minutes.get(link, minutes))
            if any(step.section not in self._stretches for step in lines):
                shares = [done / sum(seconds) for done in accumulate(seconds, initial=0)]
                for step, (start, end) in zip(lines, pairwise(shares), strict=True):
                    share = (start, end) if link == ends else (1 - end, 1 - start)
                    self._stretches.setdefault(step.section, Stretch(link, *share))

    def _legs(
        self, run: Sequence[RunStep]
    ) -> Iterator[tuple[str | None, list[RunStep], str | None]]:
        origin: str | None = None
        lines: list[RunStep] = []
        for on_line, steps in groupby(run, lambda step: self.sections[step.section].type == "line"):
            if on_line:
                lines = list(steps)
                continue
            for step in steps:
                if lines or origin not in (None, step.section):
                    yield origin, lines, step.section
                origin, lines = step.section, []
        if lines:
            yield origin, lines, None

    def _lay_out(self, routes: Counter[tuple[str, ...]], wanted: set[str]) -> None:
        """Every link, and then those `wanted` places that no train links to another."""
        journeys: Counter[frozenset[Link]] = Counter()
        for route, trains in routes.items():
            lines = (self._stretches[name] for name in route if name in self._stretches)
            journeys[frozenset(line.link for line in lines)] += trains
        unplaced = dict(self._minutes)
        typical = median(unplaced.values()) if unplaced else 1
        gap = max(sum(spanning_forest(unplaced).values()) * 0.045, typical)
        while unplaced:
            corridor = self._add_corridor(main_line(spanning_forest(unplaced), journeys), gap)
            places = list(corridor.depths)
            running = accumulate((unplaced[_link(*pair)] for pair in pairwise(places)), initial=0.0)
            minutes = dict(zip(places, running, strict=True))
            for first, second in [link for link in unplaced if set(link) <= minutes.keys()]:
                # A link that skips places belongs here; a short cut across a loop does not.
                if unplaced[first, second] >= 0.4 * abs(minutes[first] - minutes[second]):
                    self._corridor_of[first, second] = corridor
                    del unplaced[first, second]
        linked = {place for link in self._minutes for place in link} | self._stretches.keys()
        for section in self.sections:
            if section in wanted and section not in linked:
                self._add_corridor([section], gap)

    def _add_corridor(self, places: list[str], gap: float) -> Corridor:
        """The first is spaced by kilometres, if they are given and in order; others by time."""
        rank = {section: index for index, section in enumerate(self.sections)}
        listed = [rank[place] for place in places if place in rank]
        if listed and listed[0] > listed[-1]:
            places = places[::-1]
        steps = [self._minutes[_link(*pair)] for pair in pairwise(places)]
        kms = [self.sections[place].km if place in rank else None for place in places]
        lengths = [b - a for a, b in pairwise(kms) if a is not None and b is not None]
        measured = steps and len(lengths) == len(steps) and min(lengths) * max(lengths) > 0
        if measured and not self.corridors:
            steps = [length * sum(steps) / sum(lengths) for length in lengths]
        elif steps:
            # Evened out, so that close places have room for their names.
            typical = median(self._minutes.values())
            steps = [min(max(step, 0.9 * typical), 1.4 * typical) for step in steps]
        start = self.depth + gap if self.corridors else 0.0
        corridor = Corridor(dict(zip(places, accumulate(steps, initial=start), strict=True)))
        self.corridors.append(corridor)
        self.depth = corridor.depths[places[-1]]
        return corridor


def _link(first: str, second: str) -> Link:
    return (first, second) if first <= second else (second, first)
