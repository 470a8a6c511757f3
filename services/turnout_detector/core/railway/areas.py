"""Which dispatch areas must see what.

An area plans the timetable of its own sections, and sees every report of every run that touches
them. Locomotives, shipments and lots know no borders, so each group of areas that are linked by
any of these has one *coordinator*, its first area, which plans them for the group.
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain, pairwise

from turnout.contracts.base import content_id
from turnout.railway.calendars import split_id
from turnout.railway.model import Railway, Run
from turnout_detector.core.railway.network import Network

_TAG = re.compile(r"-\d{8}T\d{6}-([0-9a-f]{6})")


def tag(area: str) -> str:
    """The mark of an area in its requests' ids, and so in their plans' ids."""
    return content_id("", area)[1:7]


class Areas:
    """The areas of the railway folder. Every worker finds the same, whatever has changed since."""

    def __init__(self, network: Network) -> None:
        railway = network.railway
        self.names = railway.areas
        self._area_of = network.area_of
        self._by_tag = {tag(area): area for area in self.names}
        trains = railway.runs | railway.recurring if len(self.names) > 1 else {}
        self._crossed = {name: self.crossed(_sections(railway, t)) for name, t in trains.items()}
        self.group = self._groups(railway, trains)
        self.around = {
            place: self.crossed([place, *chain(*network.lines_at.get(place, {}).items())])
            for place in network.sections
            if network.is_place(place)
        }
        """By place: its area, and those of the lines and places next to it."""
        self.of_train = self._audiences(railway, trains)
        """By each id and number in the timetable."""

    def crossed(self, sections: Iterable[str]) -> tuple[str, ...]:
        if len(self.names) == 1:
            return self.names
        known = (self._area_of[section] for section in sections if section in self._area_of)
        return tuple(dict.fromkeys(known)) or self.names[:1]

    def crossed_as_published(self, run: str) -> tuple[str, ...]:
        return self._crossed.get(run) or self._crossed.get(split_id(run)[0], self.names)

    def coordinator(self, place: str) -> str:
        return self.group[self._area_of.get(place, self.names[0])][0]

    def of_plan(self, plan: str) -> str | None:
        """The area that asked for a plan, if any did."""
        found = _TAG.search(plan)
        return self._by_tag.get(found[1]) if found else None

    def _audiences(self, railway: Railway, trains: dict[str, Run]) -> dict[str, tuple[str, ...]]:
        worked = {row.train for row in railway.lots} | {row.train for row in railway.rosters}
        worked |= {split_id(name)[0] for name in worked if name}
        audiences: dict[str, dict[str, None]] = defaultdict(dict)
        for name, run in trains.items():
            areas = self._crossed[name]
            if name in worked or run.train.capacity_cars is not None:
                areas += (self.group[areas[0]][0],)
            for number in filter(None, {name, run.train.number, *(c.number for c in run.calls)}):
                audiences[number].update(dict.fromkeys(areas))
        return {name: tuple(areas) for name, areas in audiences.items()}

    def _groups(self, railway: Railway, trains: dict[str, Run]) -> dict[str, tuple[str, ...]]:
        def origin(train: str | None) -> str:
            run = trains.get(train or "") or trains.get(split_id(train or "")[0])
            return run.calls[0].place if run else ""

        home = {row.id: row.place for row in railway.locomotives}
        place_of = {row.id: row.place for row in railway.warehouses}
        linked = [
            *((row.place, row.handover_place) for row in railway.locomotives),
            *((home[row.locomotive], origin(row.train)) for row in railway.rosters),
            *((row.origin, row.destination) for row in railway.deadheads),
            *((place_of[row.booked], place_of[row.destination]) for row in railway.prices),
            *((origin(row.train), place_of[row.warehouse]) for row in railway.lots),
        ]
        groups = {area: {area} for area in self.names}
        for link in {*self._crossed.values(), *map(self.crossed, linked)}:
            merged = set().union(*(groups[area] for area in link))
            groups.update(dict.fromkeys(merged, merged))
        return {area: tuple(a for a in self.names if a in group) for area, group in groups.items()}


def _sections(railway: Railway, run: Run) -> list[str]:
    places = [call.place for call in run.calls]
    return places + [railway.lines[link].id for link in pairwise(places) if link in railway.lines]
