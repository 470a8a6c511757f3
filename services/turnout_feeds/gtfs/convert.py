"""Some days of a static feed as a railway, with any recorded trip updates as its events."""

from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path

from turnout.errors import InputError
from turnout.railway.rows import TrainRow
from turnout.wording import count
from turnout_feeds.gtfs.feed import Feed, TripRun
from turnout_feeds.gtfs.realtime import Bridge
from turnout_feeds.gtfs.source import read_snapshot
from turnout_feeds.importing import Assumptions, Call, Imported, Journey, infer_railway


def import_gtfs(
    feed: Feed,
    first_day: date | None,
    days: int,
    trip_updates: Sequence[Path],
    today: date,
    assumptions: Assumptions | None = None,
) -> Imported:
    """Without `first_day`: the days of the trip updates, or else today or the nearest served."""
    bridge = Bridge(feed)
    snapshots = sorted(map(read_snapshot, trip_updates), key=lambda s: s.header.timestamp)
    events = [event for snapshot in snapshots for event in bridge.positions(snapshot)]
    events.sort(key=lambda event: event.time)

    if first_day is None and bridge.days:
        first_day = min(bridge.days)
        days = max(days, min((max(bridge.days) - first_day).days + 1, 31))
    first_day = first_day or _nearest_served(feed, today)
    runs = [run for day in range(days) for run in feed.runs_on(first_day + timedelta(day))]
    period = f"on {first_day}" if days == 1 else f"in the {days} days from {first_day}"
    if not runs:
        start, end = feed.calendar.span()
        raise InputError(
            f"{feed.origin}: no train runs {period}; choose a --date from {start} to {end}"
        )

    journeys = sorted(map(_journey, runs), key=lambda journey: journey.calls[0].departure)
    railway, assumed = infer_railway(
        journeys, feed.places, assumptions or Assumptions(), feed.name, feed.zone.key
    )
    places = sum(section.type != "line" for section in railway.sections)
    notes = [
        f"{count(len(runs), 'run')} {period}, at {count(places, 'station')}.",
        *feed.notes,
        *assumed,
    ]
    if snapshots:
        notes.append(f"Trip updates: {bridge.summary()}.")
    return Imported(railway, events, notes)


def _nearest_served(feed: Feed, today: date) -> date:
    start, end = feed.calendar.span()
    anchor = today if start <= today <= end else start
    days = (anchor + timedelta(ahead) for ahead in range(min((end - anchor).days + 1, 400)))
    return next((day for day in days if feed.runs_on(day)), anchor)


def _journey(run: TripRun) -> Journey:
    calls: list[Call] = []
    for stop in run.trip.stop_times:
        arrival, departure = run.scheduled(stop.arrival_s), run.scheduled(stop.departure_s)
        if calls and calls[-1].place == stop.place:  # From one platform to another.
            calls[-1].departure = departure
        else:
            calls.append(Call(stop.place, arrival, departure, stop=stop.commercial))
    return Journey(TrainRow(id=run.id, number=run.trip.number, category="passenger"), calls)
