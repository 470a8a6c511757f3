"""Runs that a trip update describes itself: added, duplicated and replaced trips."""

from dataclasses import replace
from datetime import date
from typing import Any

from google.transit import gtfs_realtime_pb2 as gtfs

from turnout.railway.calendars import local_time
from turnout_feeds.gtfs.estimates import SKIPPED
from turnout_feeds.gtfs.feed import DAY_S, Feed, StopTime, Trip, TripRun
from turnout_feeds.gtfs.matching import first_time, start_date, start_time

_LONGEST_ID = 150
_FARTHEST_S = 31 * DAY_S
_KIND = gtfs.TripDescriptor


def copy_of_trip(feed: Feed, update: Any, now: int) -> TripRun | None:
    """The run of a `DUPLICATED` trip, or of an `ADDED` one that names a trip of the static feed."""
    trip = feed.trips.get(update.trip.trip_id)
    is_duplicate = update.trip.schedule_relationship == _KIND.DUPLICATED
    named = update.trip_properties if is_duplicate else update.trip
    start_s = start_time(named)
    if trip is None or (is_duplicate and (start_s is None or not _is_id(named.trip_id))):
        return None
    day = start_date(named) or _today(feed, now)
    if not is_duplicate:
        return TripRun(trip, day, feed.zone, None if start_s == trip.start_s else start_s)
    shift_s = (start_s or 0) - trip.start_s
    stops = [
        replace(stop, arrival_s=stop.arrival_s + shift_s, departure_s=stop.departure_s + shift_s)
        for stop in trip.stop_times
    ]
    return TripRun(
        Trip(named.trip_id, _number(update, named.trip_id), "", stop_times=stops), day, feed.zone
    )


def listed_trip(feed: Feed, update: Any, now: int, earlier: TripRun | None) -> TripRun | None:
    """The run of a trip whose update lists its stops, with the times that were first expected.

    It is `earlier` itself while the stops ahead are the same. Those behind the train stay.
    """
    name, first = update.trip.trip_id, first_time(update)
    if earlier:
        run = earlier
    elif _is_id(name) and first and abs(first - now) < _FARTHEST_S:
        day = start_date(update.trip) or _today(feed, min(first, now))
        run = TripRun(Trip(name, _number(update, name), ""), day, feed.zone)
    else:
        return None

    known = run.trip.stop_times
    listed = [stop for said in update.stop_time_update if (stop := _stop(feed, said, run, now))]
    places = iter(stop.place for stop in known)
    if earlier and update.trip.schedule_relationship != _KIND.REPLACEMENT:
        if all(stop.place in places for stop in listed):
            return earlier
    elif earlier and [s.place for s in known[len(known) - len(listed) :]] == [
        s.place for s in listed
    ]:
        return earlier
    behind = (
        next((at for at, stop in enumerate(known) if stop.place == listed[0].place), 0)
        if listed
        else 0
    )
    stops, latest_s = [], -_FARTHEST_S
    for stop in (*known[:behind], *listed):
        arrival_s = max(stop.arrival_s, latest_s)
        latest_s = max(stop.departure_s, arrival_s)
        stops.append(replace(stop, arrival_s=arrival_s, departure_s=latest_s))
    if len({stop.place for stop in stops}) < 2:
        return None
    start_s = run.start_s and stops[0].departure_s
    return replace(run, trip=replace(run.trip, stop_times=stops), start_s=start_s)


def _stop(feed: Feed, said: Any, run: TripRun, now: int) -> StopTime | None:
    place = feed.place_of_stop.get(said.stop_id)
    events = (
        event for event in (said.arrival, said.departure) if event.scheduled_time or event.time
    )
    times = [event.scheduled_time or event.time - event.delay for event in events]
    if place is None or not times or said.schedule_relationship == SKIPPED:
        return None
    if any(abs(time - now) > _FARTHEST_S for time in times):
        return None
    sequence = said.stop_sequence if said.HasField("stop_sequence") else None
    return StopTime(sequence, place, times[0] - run.origin, times[-1] - run.origin, commercial=True)


def _today(feed: Feed, instant: int) -> date:
    return local_time(instant, feed.zone).date()


def _number(update: Any, otherwise: str) -> str:
    name: str = update.trip_properties.trip_short_name
    return name if _is_id(name) else otherwise


def _is_id(name: object) -> bool:
    """Text that is not UTF-8 arrives as bytes."""
    return isinstance(name, str) and 0 < len(name.strip()) <= len(name) <= _LONGEST_ID
