"""Where each shipment is: where the feeds last put it, or else where the timetable has it."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from turnout.contracts.rerouting import ManifestTrain, Shipment
from turnout.railway.quickest import quickest_path
from turnout.railway.rows import ShipmentRow
from turnout_detector.core.area import AreaState
from turnout_detector.core.railway.routes import seconds


class _Sighting(NamedTuple):
    time: int
    yard: str
    """Empty for cars on a train."""
    run: str = ""
    cars: int = 0
    sorted: bool = False
    place_in_queue: int = 0


class Whereabouts:
    """Turns the railway's shipments into those of a problem that starts now."""

    def __init__(self, area: AreaState, trains: Mapping[str, ManifestTrain]) -> None:
        self._area = area
        self._forecaster = area.forecaster
        self._trains = trains
        self._now = area.now
        self._links: dict[str, dict[str, int]] = defaultdict(dict)
        for train in trains.values():
            running, known = (
                seconds(train.arrival) - seconds(train.departure),
                self._links[train.origin],
            )
            known[train.destination] = min(running, known.get(train.destination, running))
        self._departures: dict[tuple[str, str], list[tuple[int, str]]] = defaultdict(list)
        for run, route in sorted(area.resources.manifest_runs.items(), key=lambda r: r[1].start):
            cutoff = route.start - route.train.cutoff_s
            self._departures[route.origin, route.destination].append((cutoff, run))

    def shipments(self, end: int) -> list[Shipment]:
        """Those not yet delivered, in the order of the yards' queues."""
        sightings, found = self._sightings(), []
        for row in self._area.resources.shipments.values():
            if seconds(row.ready) > end or not self._area.coordinates(row.trip_plan[0]):
                continue
            left = row.cars
            seen = sorted(sightings.get(row.id, ()), key=lambda s: (-s.time, not s.yard))
            for part, sighting in enumerate(seen or [self._reckon(row)]):
                cars = min(sighting.cars or left, left)
                left -= cars
                name = f"{row.id}#{part + 1}" if part else row.id
                if cars and (shipment := self._shipment(name, row, cars, sighting)):
                    found.append((sighting.time, sighting.place_in_queue, shipment))
        return [shipment for *_, shipment in sorted(found, key=lambda entry: entry[:2])]

    def _sightings(self) -> dict[str, list[_Sighting]]:
        facts, seen = self._forecaster.facts, defaultdict(list)
        for yard, listed in facts.inventories.items():
            for place, cars in enumerate(listed.cars):
                seen[cars.shipment].append(
                    _Sighting(listed.time, yard, "", cars.cars, cars.sorted, place)
                )
        for run, progress in facts.runs.items():
            if progress.load is not None and run in self._area.resources.manifest_runs:
                sighting = self._on_train(run, progress.load.time)
                inventory = facts.inventories.get(sighting.yard)
                # A yard that has listed its cars since the train came in has the last word, unless
                # it does not list them because they are delivered.
                relisted = inventory is not None and inventory.time >= sighting.time
                for shipment in progress.load.ids:
                    row = self._area.resources.shipments.get(shipment)
                    if row and (not relisted or sighting.yard == row.trip_plan[-1]):
                        seen[shipment].append(sighting)
        return seen

    def _on_train(self, run: str, time: int) -> _Sighting:
        route, progress = self._forecaster.route(run), self._forecaster.progress(run)
        if run in self._trains and seconds(self._trains[run].arrival) >= self._now:
            return _Sighting(time, "", run)
        arrived = progress.time if progress.point >= route.last else route.end
        return _Sighting(arrived, route.place(route.last))

    def _reckon(self, row: ShipmentRow) -> _Sighting:
        """Nothing lists it, so it is taken to have caught the first train on each leg."""
        sighting = _Sighting(seconds(row.ready), row.trip_plan[0])
        for leg in pairwise(row.trip_plan):
            departures = self._departures.get(leg, [])
            index = bisect_left(departures, (sighting.time, ""))
            if sighting.yard != leg[0] or index == len(departures):
                break
            cutoff, run = departures[index]
            if run in self._trains:
                cutoff = seconds(self._trains[run].loads_at)
            if cutoff >= self._now:
                break
            sighting = self._on_train(run, cutoff)
        return sighting

    def _shipment(self, name: str, row: ShipmentRow, cars: int, at: _Sighting) -> Shipment | None:
        train = self._trains.get(at.run)
        loaded = train is not None and seconds(train.loads_at) < self._now
        start = [at.yard] if train is None else [train.origin, train.destination]
        plan = start[:-1] + list(self._onward(row, start[-1]))
        if len(plan) < 2 or any(b not in self._links.get(a, ()) for a, b in pairwise(plan)):
            return None
        ready = seconds(row.ready)
        return Shipment(
            id=name,
            cars=cars,
            ready=self._area.network.time(
                ready if at.time >= ready > self._now else min(ready, self._now)
            ),
            due=row.due,
            trip_plan=plan,
            sorted=at.sorted or (train is not None and not loaded),
            aboard=at.run if loaded else None,
        )

    def _onward(self, row: ShipmentRow, yard: str) -> Iterator[str]:
        if yard in row.trip_plan:
            yield from row.trip_plan[row.trip_plan.index(yard) :]
        elif way := quickest_path(self._links, yard, row.trip_plan[-1:]):
            yield from way
