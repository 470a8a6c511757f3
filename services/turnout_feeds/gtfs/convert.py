"""A static feed as a railway, with any recorded trip updates as its events."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from turnout.contracts.feeds import Schedule, TrainPosition
from turnout.files.progress import progress
from turnout.railway import Railway
from turnout.wording import count
from turnout_feeds.gtfs.dated import dated_railway, nearest_served
from turnout_feeds.gtfs.feed import Feed
from turnout_feeds.gtfs.matching import RunFinder
from turnout_feeds.gtfs.realtime import Bridge
from turnout_feeds.gtfs.recurring import recurring_railway
from turnout_feeds.gtfs.source import read_snapshot
from turnout_feeds.importing import Assumptions, Imported

_MOST_DAYS_OF_UPDATES = 31


def import_gtfs(
    feed: Feed,
    first_day: date | None,
    days: int,
    trip_updates: Sequence[Path],
    today: date,
    assumptions: Assumptions | None = None,
) -> Imported:
    """Without `first_day`: the days of the trip updates, or else today or the nearest served."""
    snapshots = _read_snapshots(trip_updates)
    if first_day is None and (updated := _days_of(feed, snapshots)):
        first_day = min(updated)
        days = max(days, min((max(updated) - first_day).days + 1, _MOST_DAYS_OF_UPDATES))
    first_day = first_day or nearest_served(feed, today)
    railway, notes = dated_railway(feed, first_day, days, assumptions or Assumptions())
    return _imported(feed, railway, notes, snapshots)


def import_calendar(feed: Feed, trip_updates: Sequence[Path], assumptions: Assumptions) -> Imported:
    """Every trip once, as a train that recurs."""
    snapshots = _read_snapshots(trip_updates)
    return _imported(feed, *recurring_railway(feed, assumptions), snapshots)


def _read_snapshots(paths: Sequence[Path]) -> list[Any]:
    snapshots = map(read_snapshot, progress(paths, "Reading the trip updates"))
    return sorted(snapshots, key=lambda snapshot: snapshot.header.timestamp)


def _days_of(feed: Feed, snapshots: list[Any]) -> set[date]:
    finder = RunFinder(feed)
    runs = (
        finder.find(entity.trip_update, snapshot.header.timestamp)
        for snapshot in snapshots
        for entity in snapshot.entity
        if entity.HasField("trip_update")
    )
    return {run.day for run in runs if run}


def _imported(feed: Feed, railway: Railway, notes: list[str], snapshots: list[Any]) -> Imported:
    trains, *assumed = notes
    stations = sum(section.type != "line" for section in railway.sections)
    notes = [f"{trains}, at {count(stations, 'station')}.", *feed.notes, *assumed]
    if railway.connections:
        turns = len(railway.connections)
        notes.append(f"Connections, where one trip of a block goes on as the next: {turns:,}.")

    bridge, events = Bridge(feed, railway), list[Schedule | TrainPosition]()
    for snapshot in progress(snapshots, "Following the trip updates"):
        events += bridge.events(snapshot)
    if snapshots:
        notes.append(f"Trip updates: {bridge.summary()}.")
    events.sort(key=lambda event: event.time)
    return Imported(railway, events, notes, feed.places)
