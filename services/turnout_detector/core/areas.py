"""Which dispatch areas must see what.

An area plans the timetable of its own sections, and sees every report of every run that touches
them. Locomotives, shipments and lots know no borders, so each group of areas that are linked by
any of these has one *coordinator*, its first area, which plans them for the group.
"""

import re
from collections import defaultdict
from collections.abc import Iterable

from turnout.contracts.base import content_id
from turnout_detector.core.network import Network, Spans
from turnout_detector.core.resources import Resources

_TAG = re.compile(r"-\d{8}T\d{6}-([0-9a-f]{6})")


def tag(area: str) -> str:
    """The mark of an area in its requests' ids, and so in their plans' ids."""
    return content_id("", area)[1:7]


class Areas:
    """The audience of each run, section and plan."""

    def __init__(self, network: Network, resources: Resources) -> None:
        self.names = network.railway.areas
        self._area_of = network.area_of
        self._by_tag = {tag(area): area for area in self.names}
        self.crossed = {run: self._of(route.sections) for run, route in network.routes.items()}
        self.group = self._groups(network, resources)
        self.of_run = {
            run: self._with_coordinator(areas) if resources.concern(run) else areas
            for run, areas in self.crossed.items()
        }
        self.of_section: dict[str, tuple[str, ...]] = {s: (a,) for s, a in self._area_of.items()}
        self._widen_yards(network)

        runs = defaultdict(list)
        neighbours: dict[str, dict[str, None]] = {area: {area: None} for area in self.names}
        for run, route in network.routes.items():
            for area in self.crossed[run]:
                runs[area].append((route.start, route.end, run))
                neighbours[area].update(dict.fromkeys(self.of_run[run]))
        self.runs = {area: Spans(runs[area]) for area in self.names}
        self.neighbours = {area: tuple(others) for area, others in neighbours.items()}
        """The areas that follow some of an area's trains, and so need its timetable plans."""

    def coordinator(self, place: str) -> str:
        return self.group[self._area_of.get(place, self.names[0])][0]

    def of_plan(self, plan: str) -> str | None:
        """The area that asked for a plan, if any did."""
        found = _TAG.search(plan)
        return self._by_tag.get(found[1]) if found else None

    def _of(self, sections: Iterable[str]) -> tuple[str, ...]:
        known = (self._area_of[section] for section in sections if section in self._area_of)
        return tuple(dict.fromkeys(known)) or self.names[:1]

    def _with_coordinator(self, areas: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*areas, self.group[areas[0]][0])))

    def _groups(self, network: Network, resources: Resources) -> dict[str, tuple[str, ...]]:
        links = set(self.crossed.values())
        for name, roster in resources.rosters.items():
            row = resources.locomotives[name]
            runs = (resources.run_of[d.task] for d in roster.duties if d.task in resources.run_of)
            origins = (network.routes[run].place(0) for run in runs)
            links.add(self._of([row.place, row.handover_place, *origins]))
        place_of = {name: warehouse.place for name, warehouse in resources.warehouses.items()}
        railway = network.railway
        links |= {self._of([row.origin, row.destination]) for row in railway.deadheads}
        links |= {self._of([place_of[p.booked], place_of[p.destination]]) for p in railway.prices}
        links |= {
            self._of([network.routes[lot.train].place(0), place_of[lot.warehouse]])
            for lot in railway.lots
        }
        groups = {area: {area} for area in self.names}
        for link in links:
            merged = set().union(*(groups[area] for area in link))
            groups.update(dict.fromkeys(merged, merged))
        return {area: tuple(a for a in self.names if a in group) for area, group in groups.items()}

    def _widen_yards(self, network: Network) -> None:
        """A yard also matters to the areas whose lines lead into it, and to the coordinator."""
        yards = {name for name, section in network.sections.items() if section.type == "yard"}
        for (_, place), line in network.railway.lines.items():
            if place in yards:
                self.of_section[place] += (self._area_of[line.id],)
        for yard in yards | network.yards.keys():
            self.of_section[yard] = self._with_coordinator(self.of_section[yard])
