"""Builds the demo's timetable: each train in turn takes the best path that is still free.

Times here are whole minutes since midnight, and a track's bookings are the bits of an integer.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache
from itertools import count, pairwise

from turnout.railway.rows import CallRow, TrainRow
from turnout_feeds.demo import network
from turnout_feeds.demo.services import SERVICES, Service, Stock

_MARGIN = 1.04
"""On the least running time. Rounding up to a minute brings the whole margin to about 10%."""
_GAP_MIN = 3
"""Between two trains on one track."""
_DWELL_MIN = 2
_LEAST_DWELL_S = 60
_LONGEST_WAIT_MIN = 25
_LATE_START_COST = 0.6
"""Of starting a minute later than wanted, where a minute more on the way costs 1."""
_CUTOFF_S = 900


@dataclass(frozen=True)
class _Call:
    arrival: int
    departure: int
    track: str | None


_Path = tuple[_Call, ...]


def build_timetable(midnight: datetime) -> tuple[list[TrainRow], list[CallRow]]:
    bookings = _Bookings()
    trains: list[TrainRow] = []
    calls: list[CallRow] = []
    for service in SERVICES:
        for number, places, wanted in _wishes(service):
            stops = {places[0], places[-1], *service.stops}
            path = bookings.take_best_path(service.stock, places, stops, wanted)
            trains.append(_train_row(number, service.stock))
            calls += _call_rows(number, service.stock, places, stops, path, midnight)
    return trains, calls


def _wishes(service: Service) -> Iterator[tuple[str, list[str], int]]:
    outward = network.path(*service.ends)
    for pair in range(service.pairs):
        for back, places in enumerate((outward, outward[::-1])):
            hour = service.first[back] + pair * service.every_h
            yield str(service.first_number + 2 * pair + back), places, round(hour * 60)


class _Bookings:
    """The minutes for which each track is taken."""

    def __init__(self) -> None:
        self._taken: dict[tuple[str, str], int] = defaultdict(int)

    def take_best_path(
        self, stock: Stock, places: list[str], stops: set[str], wanted: int
    ) -> _Path:
        last = len(places) - 1

        @cache
        def running_min(index: int, starts: bool, brakes: bool) -> int:
            running_s = _least_running_s(stock, places[index], places[index + 1]) * _MARGIN
            return math.ceil(
                (running_s + starts * stock.starting_s + brakes * stock.braking_s) / 60
            )

        @cache
        def arriving(index: int, arrival: int, halts: bool) -> _Path | None:
            """The calls from this place on, leaving it as soon as there is a way to the end."""
            place = network.PLACES[places[index]]
            for wait in range(_DWELL_MIN, _LONGEST_WAIT_MIN) if halts and 0 < index < last else [0]:
                track = self._free_track(place, stock, arrival, arrival + wait)
                if place.tracks_m and track is None:
                    break
                rest = leaving(index, arrival + wait, halts) if index < last else ()
                if rest is not None:
                    return (_Call(arrival, arrival + wait, track), *rest)
            return None

        @cache
        def leaving(index: int, departure: int, starts: bool) -> _Path | None:
            line = _line_track(places[index], places[index + 1])
            for halts in (True,) if places[index + 1] in stops else (False, True):
                reached = departure + running_min(index, starts, halts)
                if self._is_free(*line, departure, reached) and (
                    rest := arriving(index + 1, reached, halts)
                ):
                    return rest
            return None

        unhindered_min = sum(running_min(index, False, False) for index in range(last))
        best: _Path = ()
        least_cost = math.inf
        for late in count():
            if _LATE_START_COST * late + unhindered_min >= least_cost:
                break
            if path := arriving(0, wanted + late, True):
                cost = _LATE_START_COST * late + path[-1].arrival - path[0].departure
                if cost < least_cost:
                    best, least_cost = path, cost
        for place, call in zip(places, best, strict=True):
            if call.track:
                self._taken[place, call.track] |= _minutes(call.arrival, call.departure)
        for pair, (call, following) in zip(pairwise(places), pairwise(best), strict=True):
            self._taken[_line_track(*pair)] |= _minutes(call.departure, following.arrival)
        return best

    def _free_track(self, place: network.Place, stock: Stock, start: int, end: int) -> str | None:
        """The shortest that will do, which leaves the long ones to the trains that need them."""
        for track in _fitting(place.id, stock.length_m):
            if self._is_free(place.id, track, start, end):
                return track
        return None

    def _is_free(self, section: str, track: str, start: int, end: int) -> bool:
        clearance = _GAP_MIN - 1
        return not self._taken[section, track] & _minutes(start - clearance, end + clearance)


@cache
def _fitting(place: str, length_m: int) -> list[str]:
    tracks = sorted((m, str(n)) for n, m in enumerate(network.PLACES[place].tracks_m, 1))
    return [track for track_m, track in tracks if track_m >= length_m]


def _line_track(a: str, b: str) -> tuple[str, str]:
    return network.line_id(a, b), network.line_track(a, b)


def _minutes(first: int, last: int) -> int:
    return ((1 << (last - first + 1)) - 1) << first


def _least_running_s(stock: Stock, a: str, b: str) -> int:
    speed_kmh = min(stock.speed_kmh, network.STRETCH_BETWEEN[a, b].speed_kmh)
    return round(abs(network.PLACES[a].km - network.PLACES[b].km) / speed_kmh * 3600)


def _train_row(number: str, stock: Stock) -> TrainRow:
    return TrainRow(
        id=number,
        number=number,
        category=stock.category,
        length_m=stock.length_m,
        early_running=bool(stock.locomotives),  # Freight may; passenger trains do not.
        capacity_cars=stock.capacity_cars,
        cutoff_s=_CUTOFF_S if stock.capacity_cars else 0,
        locomotive_classes=sorted(set(stock.locomotives)) or None,
        importance=stock.importance,
    )


def _call_rows(
    number: str,
    stock: Stock,
    places: list[str],
    stops: set[str],
    path: _Path,
    midnight: datetime,
) -> Iterator[CallRow]:
    for place, following, call in zip(places, [*places[1:], None], path, strict=True):
        dwells = place in stops and call.departure > call.arrival
        row = CallRow(
            train=number,
            place=place,
            arrival=midnight + timedelta(minutes=call.arrival),
            departure=midnight + timedelta(minutes=call.departure),
            stop=place in stops,
            track=call.track,
            min_dwell_s=_LEAST_DWELL_S if dwells else None,
        )
        if following:
            row = row.replace(
                min_run_s=_least_running_s(stock, place, following),
                braking_s=stock.braking_s,
                starting_s=stock.starting_s,
            )
        yield row
