"""Every train near the present: from its forecast or else the timetable, and its reports since."""

import sys
import threading
from collections import OrderedDict
from collections.abc import Container, Iterable
from typing import TypeVar

from turnout.contracts.feeds import TrainPosition
from turnout.contracts.forecasts import TrainForecast
from turnout_gateway.state.timetable import Timetable
from turnout_gateway.state.trains import Sighting, Train

ItemT = TypeVar("ItemT")

REACH_S = 12 * 3600
"""How long before and after the present a train is kept and listed."""

_MOST_TRAINS = 10_000
_SIGHTINGS_PER_TRAIN = 400
_LATEST_S = 6 * 3600
"""How late a train without a forecast can be, and still be looked for."""
_EARLIEST_S = 300
"""How far ahead of the clock a report may be, and be believed already."""


class Traffic:
    """Safe to use from any thread. Taking a report in is cheap: it is only filed, and matched
    with a run when someone looks."""

    def __init__(self, timetable: Timetable) -> None:
        self._timetable = timetable
        self._forecasts: OrderedDict[str, Train] = OrderedDict()
        self._sightings: OrderedDict[str, list[Sighting]] = OrderedDict()
        """By whatever the feed called the train."""
        self._seen: dict[str, tuple[Train, object, Train]] = {}
        """By run: the train before its sightings, what marks those, and the train after them."""
        self._lock = threading.Lock()
        self.revision = 0
        self.has_news = False
        """Whether any train has been reported."""

    def take_forecast(self, forecast: TrainForecast) -> None:
        if not forecast.calls:
            return
        train = Train.forecast(forecast)
        with self._lock:
            known = self._forecasts.get(train.id)
            if known is None or (known.forecast_at or 0) <= forecast.time.timestamp():
                _keep(self._forecasts, train.id, train)
                self.has_news = self.has_news or train.reached >= 0
                self.revision += 1

    def take_position(self, position: TrainPosition) -> None:
        if position.event not in ("arrived", "departed", "passed", "between"):
            return
        place, event = sys.intern(position.place), sys.intern(position.event)
        sighting = Sighting(position.time.timestamp(), place, event, position.fraction)
        with self._lock:
            known = self._sightings.get(position.train, [])
            # Only the newest point on a line is drawn.
            if known and known[-1].event == "between" and known[-1].time <= sighting.time:
                known = known[:-1]
            _keep(self._sightings, position.train, [*known[-_SIGHTINGS_PER_TRAIN:], sighting])
            self.has_news = True
            self.revision += 1

    def forget(self, now: float) -> None:
        """Drop what lies further back than is shown."""
        before = now - REACH_S
        with self._lock:
            for name, train in list(self._forecasts.items()):
                if train.period[1] < before and train.state != "running":
                    del self._forecasts[name]
            for name, sightings in list(self._sightings.items()):
                self._sightings[name] = [one for one in sightings if one.time >= before - REACH_S]
                if all(one.time < before for one in sightings):
                    del self._sightings[name]
            self._seen.clear()

    def sightings(self, trains: Iterable[str]) -> dict[str, list[tuple[float, str]]]:
        """The times and places of the reports at stations."""
        with self._lock:
            known = {name: self._sightings[name] for name in trains if name in self._sightings}
        return {
            name: sorted((one.time, one.place) for one in sightings if one.event != "between")
            for name, sightings in known.items()
        }

    def between(
        self, start: float, end: float, now: float, places: Container[str] | None = None
    ) -> list[Train]:
        """The trains of a period, or those of them that call at one of the places."""
        start, end = max(start, now - REACH_S), min(end, now + 4 * REACH_S)
        published = self._timetable.between(
            max(start - _LATEST_S, now - REACH_S), end, self._forecasts
        )
        trains = {train.id: train for train in published}
        with self._lock:
            trains |= self._forecasts
        near = (
            t for t in trains.values() if t.period[0] <= end and t.period[1] >= start - _LATEST_S
        )
        here = (t for t in near if places is None or any(call.place in places for call in t.calls))
        moved = (self._moved_on(train, now) for train in here)
        return [
            t for t in moved if t.period[1] >= start or (t.state == "running" and t.forecast_at)
        ]

    def find(self, name: str, now: float) -> Train | None:
        """The run with this id, or else the one of this number that is nearest the present."""
        with self._lock:
            known = self._forecasts.get(name)
        if known := known or self._timetable.train(name):
            return self._moved_on(known, now)
        runs = {t.id: t for t in self._timetable.named(name, now - REACH_S, now + 2 * REACH_S)}
        with self._lock:
            runs |= {t.id: t for t in self._forecasts.values() if t.number == name or t.id in runs}
        return min(
            (self._moved_on(train, now) for train in runs.values()),
            key=lambda t: (t.state != "running", max(t.period[0] - now, now - t.period[1])),
            default=None,
        )

    def number(self, run: str) -> str:
        """What dispatchers call a run."""
        train = self._forecasts.get(run) or self._timetable.train(run)
        return train.number if train else run

    def _moved_on(self, train: Train, now: float) -> Train:
        with self._lock:
            filed = [self._sightings.get(name, ()) for name in {train.id, train.number}]
        sightings = [one for some in filed for one in some if one.time <= now + _EARLIEST_S]
        if not sightings:
            return train
        mark = len(sightings), sightings[-1]
        known = self._seen.get(train.id)
        if known is None or known[:2] != (train, mark):
            in_order = sorted(sightings, key=lambda one: (one.time, one.event != "arrived"))
            known = self._seen[train.id] = train, mark, train.seen(in_order)
        return known[2]


def _keep(items: OrderedDict[str, ItemT], name: str, item: ItemT) -> None:
    items[name] = item
    items.move_to_end(name)
    if len(items) > _MOST_TRAINS:
        items.popitem(last=False)
