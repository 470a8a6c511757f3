"""GTFS-Realtime trip updates as train positions, forecasts and schedules."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import Any

from google.transit import gtfs_realtime_pb2 as gtfs

from turnout.contracts.feeds import Schedule, TrainPosition
from turnout.contracts.schedules import ScheduledCall
from turnout.railway import Railway
from turnout.railway.calendars import local_time
from turnout_feeds.gtfs.estimates import estimates
from turnout_feeds.gtfs.extras import copy_of_trip, listed_trip
from turnout_feeds.gtfs.feed import DAY_S, Feed, TripRun
from turnout_feeds.gtfs.matching import CANCELLED, RunFinder, first_time, match_stops, start_date
from turnout_feeds.gtfs.routes import Routes
from turnout_feeds.gtfs.tracking import News, TrackedRun

_KIND = gtfs.TripDescriptor
_MOST_CALLS = 2000
"""That a schedule may have."""
_NOT_READ = "vehicle positions or alerts not read (only trip updates are)"


class Bridge:
    """Turns successive snapshots into events, each told once unless the feed corrects it."""

    def __init__(self, feed: Feed, railway: Railway | None = None) -> None:
        self.counts: Counter[str] = Counter(positions=0)
        self._feed, self._finder, self._routes = feed, RunFinder(feed), Routes(feed, railway)
        self._runs: dict[str, TrackedRun] = {}
        self._call_numbers: dict[str, dict[int, int]] = {}
        self._now = 0

    def events(self, snapshot: Any) -> list[Schedule | TrainPosition]:
        """What a `FeedMessage` shows, and no earlier one showed. Schedules come first."""
        now, events = snapshot.header.timestamp, list[Schedule | TrainPosition]()
        self._now = now
        for entity in snapshot.entity:
            if entity.HasField("trip_update") and not entity.is_deleted:
                events += self._read(entity, now)
            elif entity.HasField("vehicle") or entity.HasField("alert"):
                self.counts[_NOT_READ] += 1
        for tracked in self._gone(snapshot):
            events += self._positions(tracked.run, tracked.missed(now))
        for name in [name for name, run in self._runs.items() if run.seen_at < now - DAY_S]:
            del self._runs[name], self._call_numbers[name]
        return sorted(events, key=lambda event: (not isinstance(event, Schedule), event.time))

    def summary(self) -> str:
        return ", ".join(f"{count:,} {what}" for what, count in self.counts.items())

    def _read(self, entity: Any, now: int) -> Iterator[Schedule | TrainPosition]:
        update = entity.trip_update
        if update.trip.route_id in self._feed.other_routes:
            self.counts["updates of routes of other types"] += 1
            return
        published = self._published_run(update, now)
        if (run := self._own_run(update, published, now)) is None:
            added = update.trip.schedule_relationship in (_KIND.ADDED, _KIND.NEW, _KIND.DUPLICATED)
            what = "added trips that cannot be timed" if added else "trips not in the timetable"
            self.counts[f"updates of {what}"] += 1
            return

        tracked = self._runs.get(run.id)
        if tracked and tracked.seen_at >= now:  # A cache has served an old snapshot.
            return
        if run != (tracked.run if tracked else published):
            # A train may be first heard of on its way, and its schedule must precede its reports.
            since = now if tracked else min(now, run.start, first_time(update) or now)
            if (schedule := self._schedule(run, max(since, now - DAY_S))) is None:
                self.counts["updates of trips off the railway's lines"] += 1
                return
            yield schedule
        if tracked is None or tracked.run != run:
            tracked = self._runs[run.id] = tracked.rerouted(run) if tracked else TrackedRun(run)
            self._call_numbers[run.id] = self._routes.call_numbers(run)
        tracked.entity = entity.id

        matched = list(match_stops(self._feed, run, update, tracked.reached))
        stops = {position: said for position, said in matched if position is not None}
        if len(stops) < len(matched):
            self.counts["updates of stops not on their trips"] += len(matched) - len(stops)
        times = estimates(run, update, stops, self.counts)
        yield from self._positions(run, tracked.updated(update, stops, times, now))

    def _published_run(self, update: Any, now: int) -> TripRun | None:
        kind = update.trip.schedule_relationship
        if kind in (_KIND.NEW, _KIND.DUPLICATED):
            return None
        run = self._finder.find(update, now)
        if kind == _KIND.ADDED and run != copy_of_trip(self._feed, update, now):
            return None
        return run

    def _own_run(self, update: Any, published: TripRun | None, now: int) -> TripRun | None:
        """The run as the update has it, which may be another than the static feed's."""
        kind = update.trip.schedule_relationship
        tracked = self._runs.get(published.id) if published else self._added(update, now)
        earlier = tracked.run if tracked else published
        if kind == _KIND.DUPLICATED or (
            kind == _KIND.ADDED and update.trip.trip_id in self._feed.trips
        ):
            return copy_of_trip(self._feed, update, now)
        if kind in (_KIND.ADDED, _KIND.NEW) or (kind == _KIND.REPLACEMENT and earlier):
            return listed_trip(self._feed, update, now, earlier)
        return earlier if kind in CANCELLED else published or earlier

    def _added(self, update: Any, now: int) -> TrackedRun | None:
        """The added run of this name that is being followed, if any."""
        name, today = update.trip.trip_id, local_time(now, self._feed.zone).date()
        if day := start_date(update.trip):
            return self._runs.get(f"{name}@{day}")
        runs = (self._runs.get(f"{name}@{today - timedelta(back)}") for back in (0, 1))
        return next((run for run in runs if run and now < run.run.end + DAY_S // 2), None)

    def _gone(self, snapshot: Any) -> list[TrackedRun]:
        """The runs that the feed has stopped listing."""
        unseen = [run for run in self._runs.values() if run.seen_at < self._now]
        if snapshot.header.incrementality == gtfs.FeedHeader.DIFFERENTIAL:
            deleted = {entity.id for entity in snapshot.entity if entity.is_deleted}
            return [run for run in unseen if run.missed_at or run.entity in deleted]
        return unseen

    def _schedule(self, run: TripRun, time: int) -> Schedule | None:
        journey = self._routes.journey(run)
        if journey is None or len(journey.calls) > _MOST_CALLS:
            return None
        self.counts["schedules"] += 1
        return Schedule(
            time=local_time(time, run.zone),
            reported_at=local_time(self._now, run.zone),
            train=self._routes.run_id(run),
            number=journey.train.number,
            category=journey.train.category,
            calls=[
                ScheduledCall(place=c.place, arrival=c.arrival, departure=c.departure, stop=c.stop)
                for c in journey.calls
            ],
        )

    def _positions(self, run: TripRun, news: Iterable[News]) -> Iterator[TrainPosition]:
        stops = run.trip.stop_times
        for event, stop, time, until, next_stop in news:
            self.counts["forecasts" if event == "forecast" else "positions"] += 1
            yield TrainPosition(
                time=local_time(time, run.zone),
                reported_at=local_time(self._now, run.zone),
                train=self._routes.run_id(run),
                service_date=run.day,
                event=event,
                place=stops[stop].place,
                call=self._call_numbers[run.id].get(stop),
                next_place=None if next_stop is None else stops[next_stop].place,
                until=None if until is None else local_time(until, run.zone),
            )
