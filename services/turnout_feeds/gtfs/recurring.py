"""A whole feed as a railway of trains that recur by its calendar."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from itertools import islice
from typing import Any

from turnout.errors import InputError
from turnout.railway import Railway
from turnout.railway.calendars import local_time
from turnout.railway.rows import ConnectionRow
from turnout.wording import count
from turnout_feeds.gtfs.blocks import turns
from turnout_feeds.gtfs.feed import Calendar, Feed, Trip, TripRun
from turnout_feeds.importing import Assumptions, Journey, infer_railway

_DAYS_LOOKED_AT = 400
"""Of each service, to find which services run together."""


def recurring_railway(feed: Feed, assumptions: Assumptions) -> tuple[Railway, list[str]]:
    services = {trip.service for trip in feed.trips.values()}
    days = {
        service: set(islice(feed.calendar.days(service), _DAYS_LOOKED_AT)) for service in services
    }
    trips = [trip for trip in feed.trips.values() if days[trip.service]]
    if not trips:
        raise InputError(f"{feed.origin}: its calendar gives no train a day to run on")

    # The layout must hold the trains that run together, so each is laid out on its busiest day.
    day_of = _busiest_days(trips, days)
    runs = [run for trip in trips for run in feed.runs_of(trip, day_of[trip.service])]
    runs.sort(key=lambda run: run.start - run.origin)
    columns = {service: _columns(feed.calendar, service) for service in day_of}
    journeys = [_journey(run, columns[run.trip.service]) for run in runs]
    railway, assumed = infer_railway(
        journeys, feed.places, assumptions, feed.name, feed.zone.key, feed.every_journey()
    )
    connections = list(_connections(feed, trips, days))
    first, last = feed.calendar.span()
    notes = [f"{count(len(runs), 'train')} with a calendar, from {first} to {last}"]
    if never := len(feed.trips) - len(trips):
        notes.append(f"Left out, as they run on no day: {count(never, 'trip')}.")
    return replace(railway, connections=connections), notes + assumed


def _busiest_days(trips: list[Trip], days: Mapping[str, set[date]]) -> dict[str, date]:
    sizes, traffic = Counter[str](), Counter[date]()
    for trip in trips:
        sizes[trip.service] += len(trip.repeats_s) or 1
    for service, size in sizes.items():
        traffic.update(dict.fromkeys(days[service], size))
    return {service: min(days[service], key=lambda day: (-traffic[day], day)) for service in sizes}


def _columns(calendar: Calendar, service: str) -> dict[str, Any]:
    """A service as the calendar columns of `trains.csv`."""
    first, last, weekdays = calendar.weekly.get(service, (date.max, date.min, ()))
    added, removed = list[date](), list[date]()
    for day, runs in sorted(calendar.exceptions[service].items()):
        if runs != (first <= day <= last and day.weekday() in weekdays):
            (added if runs else removed).append(day)
    if not weekdays:
        return {"extra_dates": added}
    return {
        "days": "".join("01"[weekday in weekdays] for weekday in range(7)),
        "first_date": first,
        "last_date": last,
        "except_dates": removed or None,
        "extra_dates": added or None,
    }


def _journey(run: TripRun, calendar: Mapping[str, Any]) -> Journey:
    dated = run.journey()
    train = dated.train.replace(id=run.train, **calendar)
    return Journey(train, dated.calls, day_start=local_time(run.origin, run.zone))


def _connections(
    feed: Feed, trips: list[Trip], days: Mapping[str, set[date]]
) -> Iterator[ConnectionRow]:
    """A block's order depends on which of its services run. A connection holds on the days on
    which both of its trains do."""
    blocks = defaultdict(list)
    for trip in trips:
        if trip.block:
            blocks[trip.block].append(trip)
    for block in blocks.values():
        services = {trip.service for trip in block}
        kinds_of_day = {
            frozenset(service for service in services if day in days[service]): day
            for day in sorted(set[date]().union(*(days[service] for service in services)))
        }
        runs = (
            TripRun(trip, day, feed.zone)
            for running, day in kinds_of_day.items()
            for trip in block
            if trip.service in running
        )
        gaps = {(a.train, b.train, b.trip.stop_times[0].place): gap for a, b, gap in turns(runs)}
        for (before, after, place), gap_s in gaps.items():
            yield ConnectionRow(from_train=before, to_train=after, place=place, gap_s=gap_s)
