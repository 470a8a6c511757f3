"""Which run a trip update is about, and which of its stops."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from typing import Any

from google.transit import gtfs_realtime_pb2 as gtfs

from turnout.railway.calendars import local_time
from turnout_feeds.gtfs.feed import DAY_S, Feed, Trip, TripRun
from turnout_feeds.gtfs.stop_times import read_seconds

CANCELLED = (gtfs.TripDescriptor.CANCELED, gtfs.TripDescriptor.DELETED)

_FIRST_DAY, _LAST_DAY = date(2000, 1, 1), date(2100, 1, 1)
_UNDER_WAY_S = 2 * 3600
"""How near in time a run must be for an update without times to be taken as misdated."""


class RunFinder:
    """Finds runs of the static feed."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._by_start: dict[tuple[str, int], list[Trip]] = defaultdict(list)
        for trip in feed.trips.values():
            for start_s in trip.repeats_s or [trip.start_s]:
                self._by_start[trip.route, start_s].append(trip)

    def find(self, update: Any, now: int) -> TripRun | None:
        """By its `trip_id`, or else by a route, direction and start time that only one has."""
        descriptor, start_s = update.trip, start_time(update.trip)
        if descriptor.trip_id in self._feed.trips:
            return self._run_of(self._feed.trips[descriptor.trip_id], update, now)
        trips = (
            self._by_start.get((descriptor.route_id, start_s), []) if start_s is not None else []
        )
        if descriptor.HasField("direction_id"):
            trips = [t for t in trips if t.direction in (None, str(descriptor.direction_id))]
        runs = [run for trip in trips if (run := self._run_of(trip, update, now))]
        return runs[0] if len(runs) == 1 else None

    def _run_of(self, trip: Trip, update: Any, now: int) -> TripRun | None:
        start_s, given = start_time(update.trip), first_time(update)
        if not trip.repeats_s:
            start_s = None
        elif (asked_s := start_s) is None:
            return None
        else:  # Without `exact_times`, a trip names the time at which it happens to start.
            start_s = min(trip.repeats_s, key=lambda repeat_s: abs(repeat_s - asked_s))

        def served(*days: date) -> list[TripRun]:
            running = (day for day in days if self._feed.calendar.runs(trip.service, day))
            return [TripRun(trip, day, self._feed.zone, start_s) for day in running]

        def nearest(runs: list[TripRun], within_s: int) -> TripRun | None:
            near = [run for run in runs if _seconds_away(run, given or now) < within_s]
            return min(near, key=lambda run: _seconds_away(run, given or now), default=None)

        if not update.trip.start_date:
            today = local_time(now, self._feed.zone).date()
            back = (start_s or trip.start_s) + trip.duration_s
            days = (today + timedelta(ahead) for ahead in range(-2 - back // DAY_S, 2))
            return nearest(served(*days), DAY_S // 2)
        if (day := start_date(update.trip)) is None:
            return None

        # Some producers give the date on the calendar, which after midnight is a day too late.
        named, before = TripRun(trip, day, self._feed.zone, start_s), served(day - timedelta(1))
        if named.start - (given or now) > DAY_S // 2:
            if given:
                return nearest(before, DAY_S // 2)
            is_news_of_now = update.trip.schedule_relationship not in CANCELLED
            if is_news_of_now and now >= named.origin and (run := nearest(before, _UNDER_WAY_S)):
                return run
        return named if served(day) else None


def match_stops(
    feed: Feed, run: TripRun, update: Any, reached: int
) -> Iterator[tuple[int | None, Any]]:
    """Each stop's update, with its position in the trip, or None if it is not on the trip.

    A `stop_id` counts for more than a `stop_sequence`, which producers often number afresh.
    """
    stops, scheduled = run.trip.stop_times, run.scheduled()
    free: dict[str, list[int]] = defaultdict(list)
    for position, stop in enumerate(stops):
        free[stop.place].append(position)
    by_sequence = {stop.sequence: position for position, stop in enumerate(stops)}

    for said in update.stop_time_update:
        numbered = by_sequence.get(said.stop_sequence) if said.HasField("stop_sequence") else None
        if said.stop_id:
            visits = free[feed.place_of_stop.get(said.stop_id, "")]
        else:
            visits = [] if numbered is None else free[stops[numbered].place]
        time = said.arrival.time or said.departure.time
        if numbered in visits:
            found = numbered
        elif not said.stop_id:
            found = None
        elif time:
            found = min(
                visits, key=lambda at: (at < reached, abs(scheduled[at][0] - time)), default=None
            )
        else:
            found = min(visits, key=lambda at: (at < reached, at), default=None)
        if found is not None:
            visits.remove(found)
            reached = found
        yield found, said


def start_time(named: Any) -> int | None:
    """Of a `TripDescriptor` or `TripProperties`."""
    with suppress(ValueError, TypeError):
        return read_seconds(named.start_time)
    return None


def start_date(named: Any) -> date | None:
    with suppress(ValueError, TypeError):
        if _FIRST_DAY < (day := date.fromisoformat(named.start_date)) < _LAST_DAY:
            return day
    return None


def first_time(update: Any) -> int | None:
    """The first instant that an update gives for a stop."""
    times = (said.arrival.time or said.departure.time for said in update.stop_time_update)
    return next(filter(None, times), None)


def _seconds_away(run: TripRun, instant: int) -> int:
    return max(run.start - instant, instant - run.end, 0)
