"""GTFS-Realtime trip updates as train positions.

A trip update mostly predicts, and a position states a fact. So a time becomes a position only
once it has passed, or once the feed drops its stop, which is how most feeds say "left".
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any, Literal

from google.transit import gtfs_realtime_pb2 as gtfs

from turnout.contracts.feeds import TrainPosition
from turnout_feeds.gtfs.feed import Feed, StopTime, Trip, TripRun, local_time
from turnout_feeds.gtfs.reader import read_seconds

Happening = tuple[int, Literal["arrived", "departed", "cancelled"]]
"""A stop's position in its trip, and what the train does there."""

_STOP = gtfs.TripUpdate.StopTimeUpdate
_DAY_S = 86400
_MOST_UNSEEN_S = 300
"""A stop that drops out over a longer gap between two snapshots was left at an unknown time."""


@dataclass
class _Memory:
    """What is known of one run."""

    seen_at: int = 0
    predicted: dict[Happening, int] = field(default_factory=dict)
    told: dict[Happening, int] = field(default_factory=dict)


class Bridge:
    """Turns successive snapshots into positions, each told once unless the feed corrects it."""

    def __init__(self, feed: Feed) -> None:
        self.counts: Counter[str] = Counter(positions=0)
        self.days: set[date] = set()
        """The service days that updates have spoken of."""
        self._feed = feed
        self._runs: dict[str, _Memory] = {}

    def positions(self, snapshot: Any) -> list[TrainPosition]:
        """What a `FeedMessage` shows to have happened, and no earlier one showed."""
        now, positions = snapshot.header.timestamp, list[TrainPosition]()
        for entity in snapshot.entity:
            if entity.HasField("trip_update") and not entity.is_deleted:
                if run := self._run(entity.trip_update, now):
                    self.days.add(run.day)
                    positions += self._follow(run, entity.trip_update, now)
                else:
                    self.counts["updates of trips not in the timetable"] += 1
            elif entity.HasField("vehicle") or entity.HasField("alert"):
                self.counts["vehicle positions or alerts not read (only trip updates are)"] += 1
        self._runs = {run: m for run, m in self._runs.items() if m.seen_at > now - _DAY_S}
        self.counts["positions"] += len(positions)
        return sorted(positions, key=lambda position: position.time)

    def summary(self) -> str:
        return ", ".join(f"{count:,} {what}" for what, count in self.counts.items())

    def _run(self, update: Any, now: int) -> TripRun | None:
        trip = self._feed.trips.get(update.trip.trip_id)
        if trip is None:
            return None
        with suppress(ValueError):
            start_s = read_seconds(update.trip.start_time) if trip.repeats_s else None
            if update.trip.start_date:
                days = [date.fromisoformat(update.trip.start_date)]
            else:
                today = local_time(now, self._feed.zone).date()
                days = [today + timedelta(ahead) for ahead in (-2, -1, 0, 1)]
            served = [day for day in days if self._feed.calendar.runs(trip.service, day)]
            runs = [TripRun(trip, day, self._feed.zone, start_s) for day in served]
            nearest = min(runs, key=lambda run: _seconds_away(run, now))
            if update.trip.start_date or _seconds_away(nearest, now) < _DAY_S / 2:
                return nearest
        return None

    def _follow(self, run: TripRun, update: Any, now: int) -> Iterator[TrainPosition]:
        memory = self._runs.setdefault(run.id, _Memory())
        if now <= memory.seen_at:  # A cache has served an old snapshot.
            return
        stops = dict(self._match_stops(run.trip, update))
        times = dict(self._times(run, stops))
        # What lies after the vehicle's own last report is a prediction, however old that is.
        known_until = min(update.timestamp or now, now)
        facts = {
            what: time for what, (time, is_sure) in times.items() if is_sure and time <= known_until
        }
        if stops and now - memory.seen_at <= _MOST_UNSEEN_S:
            for what, time in memory.predicted.items():
                if what[0] < min(stops) and what not in memory.told:
                    facts[what] = min(max(time, memory.seen_at), now)
        if (position := _cancelled_from(run.trip, update, stops)) is not None:
            facts[position, "cancelled"] = memory.told.get((position, "cancelled"), now)
        memory.seen_at = now
        memory.predicted = {what: time for what, (time, _) in times.items() if what not in facts}
        self.counts["predictions passed over"] += len(memory.predicted)

        for (position, event), time in sorted(facts.items()):
            if memory.told.get((position, event)) != time:
                memory.told[position, event] = time
                yield TrainPosition(
                    time=local_time(time, run.zone),
                    reported_at=local_time(now, run.zone),
                    train=run.id,
                    service_date=run.day,
                    event=event,
                    place=run.trip.stop_times[position].place,
                )

    def _match_stops(self, trip: Trip, update: Any) -> Iterator[tuple[int, Any]]:
        """Each stop's update with its position in the trip, which may visit a station twice."""

        def matches(stop: StopTime, said: Any) -> bool:
            if said.stop_id and self._feed.place_of_stop.get(said.stop_id) != stop.place:
                return False
            return stop.sequence == said.stop_sequence or not said.HasField("stop_sequence")

        start = 0
        for said in update.stop_time_update:
            ahead = range(start, len(trip.stop_times))
            position = next((at for at in ahead if matches(trip.stop_times[at], said)), None)
            if position is None or not (said.stop_id or said.HasField("stop_sequence")):
                self.counts["updates of stops not on their trips"] += 1
            else:
                start = position + 1
                yield position, said

    def _times(
        self, run: TripRun, stops: dict[int, Any]
    ) -> Iterator[tuple[Happening, tuple[int, bool]]]:
        """Each time given, and whether the feed claims to be sure of it."""
        for position, said in stops.items():
            if said.schedule_relationship in (_STOP.SKIPPED, _STOP.NO_DATA):
                continue
            stop = run.trip.stop_times[position]
            given: list[tuple[Happening, Any, int]] = [
                ((position, "arrived"), said.arrival, stop.arrival_s),
                ((position, "departed"), said.departure, stop.departure_s),
            ]
            for what, event, scheduled_s in given:
                if event.time or event.HasField("delay"):
                    scheduled = int(run.scheduled(scheduled_s).timestamp())
                    time = event.time or scheduled + event.delay
                    if abs(time - scheduled) < _DAY_S:
                        yield what, (time, not event.uncertainty)
                    else:
                        self.counts["times over a day from the timetable"] += 1


def _seconds_away(run: TripRun, now: int) -> float:
    start = run.scheduled(run.trip.stop_times[0].departure_s).timestamp()
    end = run.scheduled(run.trip.stop_times[-1].arrival_s).timestamp()
    return max(start - now, now - end, 0)


def _cancelled_from(trip: Trip, update: Any, stops: dict[int, Any]) -> int | None:
    """The stop beyond which the train will not run. One that skips a stop midway runs on."""
    if update.trip.schedule_relationship == gtfs.TripDescriptor.CANCELED:
        return 0
    last = end = len(trip.stop_times) - 1
    while last in stops and stops[last].schedule_relationship == _STOP.SKIPPED:
        last -= 1
    return max(last, 0) if last < end else None
