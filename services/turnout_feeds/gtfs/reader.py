"""Reading a static GTFS feed."""

import re
from collections import defaultdict
from collections.abc import Collection
from itertools import pairwise
from pathlib import Path
from zoneinfo import ZoneInfo

from turnout.errors import InputError
from turnout.files import Row
from turnout.files.times import TimeReader
from turnout.files.values import NumberReader, read_id
from turnout.wording import count
from turnout_feeds.gtfs.archive import Archive
from turnout_feeds.gtfs.feed import Calendar, Feed, StopTime, Trip
from turnout_feeds.importing import Place

RAIL = (2, *range(100, 118))
"""The basic route type for railways, and the extended ones."""

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_NUMBERS = NumberReader()


def read_feed(path: Path, route_types: Collection[int] = RAIL) -> Feed:
    archive, notes = Archive(path), list[str]()
    name, zone = _read_agency(archive)
    places, place_of_stop = _read_stops(archive)
    trips = _read_trips(archive, route_types, notes)
    _read_stop_times(archive, trips, place_of_stop)
    _read_frequencies(archive, trips)
    calendar = _read_calendar(archive, TimeReader(zone, frozenset(["year_first"])))
    archive.findings.raise_errors()
    usable = {trip.id: trip for trip in trips.values() if trip.stop_times}
    if len(usable) < len(trips):
        notes.append(
            f"Left out, as they have no stop times: {count(len(trips) - len(usable), 'trip')}."
        )
    return Feed(str(path), name, zone, places, place_of_stop, usable, calendar, notes)


def read_seconds(cell: str) -> int:
    if not (match := re.fullmatch(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?", cell)):
        raise ValueError(f"{cell!r:.60} is not a time such as 25:10:00")
    return 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3] or 0)


def _read_agency(archive: Archive) -> tuple[str, ZoneInfo]:
    rows = archive.rows("agency", ["agency_timezone"], ["agency_name"])
    cells = rows[0].cells if rows else {}
    zone = cells.get("agency_timezone", "")
    try:
        return cells.get("agency_name", "Railway"), ZoneInfo(zone)
    except (KeyError, ValueError, OSError):
        where = archive.path / "agency.txt"
        raise InputError(f"{where}: agency_timezone {zone!r:.60} is not a time zone") from None


def _read_stops(archive: Archive) -> tuple[dict[str, Place], dict[str, str]]:
    places, parents = {}, {}
    optional = ["stop_name", "stop_lat", "stop_lon", "parent_station"]
    for row in archive.rows("stops", ["stop_id"], optional):
        with archive.reading("stops", row) as cells:
            stop = read_id(cells["stop_id"])
            parents[stop] = cells.get("parent_station", stop)
            north, east = (_NUMBERS.number(cells.get(c, "0")) for c in ("stop_lat", "stop_lon"))
            position = (north, east) if north or east else None
            places[stop] = Place(stop, cells.get("stop_name"), position)
    # Where a feed has no stations, stops of one name that lie together are one station's platforms.
    stations: dict[str | None, list[Place]] = defaultdict(list)
    has_platforms = {parent for stop, parent in parents.items() if parent != stop}
    for stop, place in places.items():
        if parents[stop] not in places or (parents[stop] == stop and stop not in has_platforms):
            near = (s for s in stations[place.name] if place.position and place.km_to(s) < 0.5)
            parents[stop] = next(near, place).id
            if place.name and place.position and parents[stop] == stop:
                stations[place.name].append(place)
    return places, parents


def _read_trips(archive: Archive, types: Collection[int], notes: list[str]) -> dict[str, Trip]:
    type_of_route, trips, others = {}, dict[str, Trip](), 0
    for row in archive.rows("routes", ["route_id", "route_type"]):
        with archive.reading("routes", row) as cells:
            type_of_route[cells["route_id"]] = _NUMBERS.whole_number(cells["route_type"])
    for row in archive.rows("trips", ["route_id", "service_id", "trip_id"], ["trip_short_name"]):
        with archive.reading("trips", row) as cells:
            trip, route = read_id(cells["trip_id"]), cells["route_id"]
            if route not in type_of_route:
                raise ValueError(f"route {route!r} is not in routes.txt")
            if trip in trips:
                raise ValueError(f"trip {trip!r} is listed twice")
            if type_of_route[route] in types:
                number = cells.get("trip_short_name", trip)[:200]
                trips[trip] = Trip(trip, number, cells["service_id"])
            else:
                others += 1
    if not trips:
        archive.findings.raise_errors()
        found = ", ".join(map(str, sorted(set(type_of_route.values()))))
        raise InputError(
            f"{archive.path}: no trip is on a railway; its route types are {found}, "
            "and --route-type chooses among them"
        )
    if others:
        notes.append(
            f"Left out, as their routes are of other types (buses, say): {count(others, 'trip')}."
        )
    return trips


def _read_stop_times(archive: Archive, trips: dict[str, Trip], stops: dict[str, str]) -> None:
    required = ["trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time"]
    optional = ["pickup_type", "drop_off_type"]
    rows: dict[str, dict[int, Row]] = defaultdict(dict)
    for row in archive.rows("stop_times", required, optional, lambda c: c.get("trip_id") in trips):
        with archive.reading("stop_times", row) as cells:
            sequence = _NUMBERS.whole_number(cells["stop_sequence"])
            if cells["stop_id"] not in stops:
                raise ValueError(f"stop {cells['stop_id']!r} is not in stops.txt")
            if rows[cells["trip_id"]].setdefault(sequence, row) is not row:
                raise ValueError(f"trip {cells['trip_id']} has stop_sequence {sequence} twice")

    for trip, by_sequence in rows.items():
        ordered = sorted(by_sequence.items())
        times = _times(archive, [row for _, row in ordered])
        trips[trip].stop_times = [
            StopTime(
                sequence,
                stops[row.cells["stop_id"]],
                *times[position],
                commercial=any(row.cells.get(column) != "1" for column in optional),
            )
            for position, (sequence, row) in enumerate(ordered)
            if position in times
        ]


def _times(archive: Archive, rows: list[Row]) -> dict[int, tuple[int, int]]:
    """Arrival and departure by position in a trip. Stops without times are spread evenly."""
    times, latest = {}, 0
    for position, row in enumerate(rows):
        with archive.reading("stop_times", row) as cells:
            given = [
                read_seconds(cells[c]) for c in ("arrival_time", "departure_time") if c in cells
            ]
            if not given and position in (0, len(rows) - 1):
                raise ValueError("the first and last stop of a trip need times")
            if given and not latest <= given[0] <= given[-1]:
                raise ValueError("the trip goes back in time; after midnight, write 24:10:00")
            if given:
                times[position], latest = (given[0], given[-1]), given[-1]
    for (start, (_, left)), (end, (reached, _)) in pairwise(list(times.items())):
        for position in range(start + 1, end):
            passing = left + (reached - left) * (position - start) // (end - start)
            times[position] = passing, passing
    return times


def _read_frequencies(archive: Archive, trips: dict[str, Trip]) -> None:
    if not archive.has("frequencies"):
        return
    required = ["trip_id", "start_time", "end_time", "headway_secs"]
    for row in archive.rows("frequencies", required, keep=lambda c: c.get("trip_id") in trips):
        with archive.reading("frequencies", row) as cells:
            if (headway_s := _NUMBERS.whole_number(cells["headway_secs"])) < 30:
                raise ValueError(f"trains cannot follow each other every {headway_s} s")
            first, end = read_seconds(cells["start_time"]), read_seconds(cells["end_time"])
            trips[cells["trip_id"]].repeats_s += range(first, end, headway_s)


def _read_calendar(archive: Archive, dates: TimeReader) -> Calendar:
    calendar = Calendar()
    if archive.has("calendar") or not archive.has("calendar_dates"):
        for row in archive.rows("calendar", ["service_id", *_WEEKDAYS, "start_date", "end_date"]):
            with archive.reading("calendar", row) as cells:
                weekdays = {n for n, day in enumerate(_WEEKDAYS) if _NUMBERS.number(cells[day])}
                first, last = dates.day(cells["start_date"]), dates.day(cells["end_date"])
                calendar.weekly[cells["service_id"]] = first, last, weekdays
    if archive.has("calendar_dates"):
        for row in archive.rows("calendar_dates", ["service_id", "date", "exception_type"]):
            with archive.reading("calendar_dates", row) as cells:
                is_added = _NUMBERS.number(cells["exception_type"]) == 1
                calendar.exceptions[cells["service_id"]][dates.day(cells["date"])] = is_added
    return calendar
