"""Reading a static GTFS feed."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

from turnout.errors import InputError
from turnout.files.times import TimeReader
from turnout.files.values import NumberReader, is_placeholder, read_id
from turnout.wording import count
from turnout_feeds.gtfs.archive import Archive
from turnout_feeds.gtfs.feed import Calendar, Feed, Trip
from turnout_feeds.gtfs.stop_times import read_frequencies, read_stop_times
from turnout_feeds.importing import Place

RAIL = (2, *range(100, 118))
"""The basic route type for railways, and the extended ones."""

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_NUMBERS = NumberReader()
_ONE_STATION_KM = 0.5


def read_feed(path: Path, route_types: Collection[int] = RAIL, skip_bad_rows: bool = False) -> Feed:
    """With `skip_bad_rows`, a bad row is listed in the notes, and its whole trip is left out."""
    archive, notes = Archive(path), list[str]()
    name, zone = _read_agency(archive)
    places, place_of_stop = _read_stops(archive, notes)
    type_of_route = _read_routes(archive)
    other_routes = {route for route, kind in type_of_route.items() if kind not in route_types}
    trips = _read_trips(archive, type_of_route, other_routes, notes)
    read_stop_times(archive, trips, place_of_stop)
    read_frequencies(archive, trips)
    calendar = _read_calendar(archive, TimeReader(zone, frozenset(["year_first"])))

    sound = [trip for trip in trips.values() if trip.id not in archive.faulty_trips]
    usable = {t.id: t for t in sound if len({stop.place for stop in t.stop_times}) > 1}
    if (errors := archive.findings.errors) and not (skip_bad_rows and usable):
        hint = ["--skip-bad-rows imports the trips that have no bad row"] if usable else []
        raise InputError(*errors, *hint)
    if not usable:
        raise InputError(f"{path}: no trip has stop times at two stations")
    for left_out, why in (
        (len(sound) - len(usable), "have no stop times at two stations"),
        (len(trips) - len(sound), "have bad rows"),
    ):
        notes += [f"Left out, as they {why}: {count(left_out, 'trip')}."] if left_out else []
    notes += (f"Left out: {error}" for error in errors)
    services = calendar.weekly.keys() | calendar.exceptions.keys()
    if dateless := [trip for trip in usable.values() if trip.service not in services]:
        notes.append(
            f"Never run, as no calendar has their service: {count(len(dateless), 'trip')}, "
            f"such as {dateless[0].id} of {dateless[0].service!r:.60}."
        )
    _tell_numbers_apart(usable.values())
    return Feed(str(path), name, zone, places, place_of_stop, usable, calendar, notes, other_routes)


def _read_agency(archive: Archive) -> tuple[str, ZoneInfo]:
    rows = archive.rows("agency", ["agency_timezone"], ["agency_name"])
    cells = rows[0].cells if rows else {}
    zone = cells.get("agency_timezone", "")
    try:
        return cells.get("agency_name", "Railway"), ZoneInfo(zone)
    except (KeyError, ValueError, OSError):
        where = archive.path / "agency.txt"
        raise InputError(f"{where}: agency_timezone {zone!r:.60} is not a time zone") from None


def _read_stops(archive: Archive, notes: list[str]) -> tuple[dict[str, Place], dict[str, str]]:
    places, parents = dict[str, Place](), {}
    optional = ["stop_name", "stop_lat", "stop_lon", "parent_station"]
    for row in archive.rows("stops", ["stop_id"], optional):
        with archive.reading("stops", row) as cells:
            stop = read_id(cells["stop_id"])
            parents[stop] = cells.get("parent_station", stop)
            places[stop] = Place(stop, cells.get("stop_name"))
            places[stop] = replace(places[stop], position=_position(cells))
    if unknown := sorted(set(parents.values()) - places.keys()):
        notes.append(
            f"Passed over, as stops.txt lacks them: {count(len(unknown), 'parent station')}, "
            f"such as {unknown[0]!r:.60}."
        )
    # Where a feed has no stations, stops of one name that lie together are one station's platforms.
    stations: dict[str | None, list[Place]] = defaultdict(list)
    has_platforms = {parent for stop, parent in parents.items() if parent != stop}
    for stop, place in places.items():
        if parents[stop] not in places or (parents[stop] == stop and stop not in has_platforms):
            namesakes = stations[place.name] if place.position else []
            near = (station for station in namesakes if place.km_to(station) < _ONE_STATION_KM)
            parents[stop] = next(near, place).id
            if place.name and place.position and parents[stop] == stop:
                stations[place.name].append(place)
        elif not (station := places[parents[stop]]).position:
            places[station.id] = replace(station, position=place.position)
    return places, parents


def _position(cells: Mapping[str, str]) -> tuple[float, float] | None:
    """Feeds write 0 for a coordinate that they do not know, and one coordinate is no position."""
    given = (cells.get(column, "0") for column in ("stop_lat", "stop_lon"))
    north, east = (0 if is_placeholder(cell) else _NUMBERS.number(cell) for cell in given)
    if abs(north) > 90 or abs(east) > 180:
        raise ValueError(f"{north:g}, {east:g} is not a latitude and a longitude in degrees")
    return (north, east) if north and east else None


def _read_routes(archive: Archive) -> dict[str, int]:
    type_of_route = {}
    for row in archive.rows("routes", ["route_id", "route_type"]):
        with archive.reading("routes", row) as cells:
            type_of_route[cells["route_id"]] = _NUMBERS.whole_number(cells["route_type"])
    return type_of_route


def _read_trips(
    archive: Archive,
    type_of_route: Mapping[str, int],
    other_routes: Collection[str],
    notes: list[str],
) -> dict[str, Trip]:
    trips, others = dict[str, Trip](), 0
    optional = ["trip_short_name", "direction_id", "block_id"]
    for row in archive.rows("trips", ["route_id", "service_id", "trip_id"], optional):
        with archive.reading("trips", row) as cells:
            trip, route = read_id(cells["trip_id"]), cells["route_id"]
            if route not in type_of_route:
                raise ValueError(f"route {route!r} is not in routes.txt")
            if trip in trips:
                raise ValueError(f"trip {trip!r} is listed twice")
            if route in other_routes:
                others += 1
            else:
                number = cells.get("trip_short_name", trip)[:200]
                direction, block = cells.get("direction_id"), cells.get("block_id")
                trips[trip] = Trip(trip, number, cells["service_id"], route, direction, block)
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


def _tell_numbers_apart(trips: Iterable[Trip]) -> None:
    """Some feeds give a brand, such as `IR`, for a number. An order must name one train."""
    named = [trip for trip in trips if trip.number != trip.id]
    uses = Counter((trip.number, trip.service) for trip in named)
    for trip in named:
        if uses[trip.number, trip.service] > 2 or not any(map(str.isdigit, trip.number)):
            trip.number = f"{trip.number[:40]} {trip.id}"


def _read_calendar(archive: Archive, dates: TimeReader) -> Calendar:
    calendar = Calendar()
    if archive.has("calendar") or not archive.has("calendar_dates"):
        for row in archive.rows("calendar", ["service_id", *_WEEKDAYS, "start_date", "end_date"]):
            with archive.reading("calendar", row) as cells:
                weekdays = {n for n, day in enumerate(_WEEKDAYS) if _code(cells, day, 0, 1)}
                first, last = dates.day(cells["start_date"]), dates.day(cells["end_date"])
                if last < first:
                    raise ValueError(f"end_date {last} is before start_date {first}")
                calendar.weekly[cells["service_id"]] = first, last, weekdays
    if archive.has("calendar_dates"):
        for row in archive.rows("calendar_dates", ["service_id", "date", "exception_type"]):
            with archive.reading("calendar_dates", row) as cells:
                is_added = _code(cells, "exception_type", 1, 2) == 1
                calendar.exceptions[cells["service_id"]][dates.day(cells["date"])] = is_added
    return calendar


def _code(cells: Mapping[str, str], column: str, one: int, other: int) -> int:
    if (code := _NUMBERS.whole_number(cells[column])) not in (one, other):
        raise ValueError(f"{column} is {code}, and must be {one} or {other}")
    return code
