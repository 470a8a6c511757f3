"""One run, followed from snapshot to snapshot: what is new, and what has been told already.

A trip update mostly predicts. A time becomes a fact only once it has passed, or once the feed drops
its stop, which is how most feeds say "left". Until then it is a forecast.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any, Literal, NamedTuple

from turnout_feeds.gtfs.estimates import SKIPPED, Estimate, Movement
from turnout_feeds.gtfs.feed import TripRun
from turnout_feeds.gtfs.matching import CANCELLED

_MOST_UNSEEN_S = 300
"""A stop that drops out over a longer gap between two snapshots was left at an unknown time."""
_MOST_AHEAD_S = 180
"""A stop that drops out longer than this before its time has lost its data, and is not left."""
_STEP_S = 60
"""The least delay, or change of one, that is worth a forecast."""


class News(NamedTuple):
    event: Literal["arrived", "departed", "cancelled", "reinstated", "forecast"]
    stop: int
    """A position in the trip."""
    time: int
    until: int | None = None
    next_stop: int | None = None


@dataclass
class TrackedRun:
    run: TripRun
    entity: str = ""
    seen_at: int = 0
    missed_at: int | None = None
    """When the feed stopped listing it."""
    _facts: dict[Movement, int] = field(default_factory=dict)
    _pending: dict[Movement, Estimate] = field(default_factory=dict)
    _forecasts: dict[int, int] = field(default_factory=dict)
    _cancelled: list[tuple[int, int | None]] = field(default_factory=list)

    @property
    def reached(self) -> int:
        """The last stop at which it is known to have been."""
        return max(self._facts, default=(0,))[0]

    def rerouted(self, run: TripRun) -> "TrackedRun":
        """What has been told holds as far as the new stops are the old ones."""
        stops = zip(self.run.trip.stop_times, run.trip.stop_times, strict=False)
        same = sum(1 for _ in takewhile(lambda pair: pair[0].place == pair[1].place, stops))
        facts = {movement: time for movement, time in self._facts.items() if movement[0] < same}
        return TrackedRun(run, _facts=facts)

    def updated(
        self, update: Any, stops: Mapping[int, Any], times: dict[Movement, Estimate], now: int
    ) -> Iterator[News]:
        yield from self._cancellations(update, stops, now)
        if update.trip.schedule_relationship in CANCELLED:
            times = {}
        # What lies after the vehicle's own last report is a prediction, however old that is.
        facts = self._passed(times, min(update.timestamp or now, now))
        if times:
            facts |= self._dropped(before=min(times)[0], now=now)
        yield from self._tell(facts)

        latest = max(self._facts, default=None)
        self._pending = {
            movement: estimate
            for movement, estimate in times.items()
            if latest is None
            or movement > latest
            or (estimate.source == "stop" and estimate.time > now)
        }
        if update.trip.schedule_relationship not in CANCELLED:
            yield from self._forecast(now)
        self.seen_at, self.missed_at = now, None

    def missed(self, now: int) -> Iterator[News]:
        """Feeds drop a trip that has finished. One that is dropped on its way has lost its data."""
        self.missed_at = self.missed_at or now
        end: Movement = (self._destination, "arrived")
        if (arrival := self._pending.get(end)) is None:
            return
        on_last_leg = min(self._pending)[0] >= self._destination - 1
        if arrival.time <= (now if on_last_leg else self.missed_at) + _MOST_AHEAD_S:
            facts = self._dropped(before=self._destination, now=now)
            yield from self._tell(facts | {end: min(max(arrival.time, self.seen_at), now)})
            self._pending = {}

    @property
    def _destination(self) -> int:
        ends = [stop for stop, resumed in self._cancelled if resumed is None]
        return min(ends, default=len(self.run.trip.stop_times) - 1)

    def _passed(self, times: Mapping[Movement, Estimate], known_until: int) -> dict[Movement, int]:
        past = {
            m: e for m, e in times.items() if e.past_at is not None and e.past_at <= known_until
        }
        latest, told = max(past, default=None), max(self._facts, default=(-1,))
        return {
            movement: estimate.time
            for movement, estimate in past.items()
            if estimate.source == "stop"
            # A trip's own delay is that of the moment, and says nothing of its earlier stops.
            or (movement > told and (estimate.source != "trip" or movement == latest))
        }

    def _dropped(self, before: int, now: int) -> dict[Movement, int]:
        if now - self.seen_at > _MOST_UNSEEN_S:
            return {}
        return {
            movement: min(max(estimate.time, self.seen_at), now)
            for movement, estimate in self._pending.items()
            if movement[0] < before and estimate.time <= now + _MOST_AHEAD_S
            if movement not in self._facts
        }

    def _tell(self, facts: Mapping[Movement, int]) -> Iterator[News]:
        for (stop, event), time in sorted(facts.items()):
            if self._facts.get((stop, event)) != time:
                self._facts[stop, event] = time
                yield News(event, stop, time)

    def _forecast(self, now: int) -> Iterator[News]:
        """For the next stop if it is late there, and for each at which it falls further behind.

        How a delay runs on from those is for the detector to work out. A forecast binds every plan,
        so one that has been sent is corrected, or taken back if the feed no longer has a time.
        """
        timetable, last = self.run.scheduled(), self._destination
        worst_s = 0
        for stop in range(last + 1):
            movement: Movement = (stop, "arrived" if stop == last else "departed")
            estimate, told = self._pending.get(movement), self._forecasts.get(stop)
            if estimate is None and (told is None or told <= now or movement in self._facts):
                continue
            if estimate and estimate.time <= now and estimate.source != "stop":
                continue
            until = estimate.time if estimate else timetable[stop][stop < last]
            delay_s = estimate.delay_s if estimate else 0
            if delay_s >= worst_s + _STEP_S if told is None else abs(until - told) >= _STEP_S:
                self._forecasts[stop] = until
                yield News("forecast", stop, now, until)
            if stop in self._forecasts:
                worst_s = max(worst_s, delay_s)

    def _cancellations(self, update: Any, stops: Mapping[int, Any], now: int) -> Iterator[News]:
        """A train that skips its first or last stops does not go there. Others it runs through."""
        skipped = {at for at, said in stops.items() if said.schedule_relationship == SKIPPED}
        # Feeds drop past stops, and with them the word that they were skipped.
        started_at = next((resumed for _, resumed in self._cancelled if resumed), 0)
        skipped |= set(range(started_at)) - stops.keys() if stops else set()
        count = len(self.run.trip.stop_times)
        served = [stop for stop in range(count) if stop not in skipped]

        parts: list[tuple[int, int | None]] = []
        if update.trip.schedule_relationship in CANCELLED or len(served) < 2:
            parts.append((self.reached, None))
        else:
            parts += [(0, served[0])] if served[0] > 0 else []
            parts += [(served[-1], None)] if served[-1] < count - 1 else []
        spans = [range(stop, resumed or count) for stop, resumed in parts]
        if undone := [
            stop
            for stop, resumed in self._cancelled
            if not any(stop in span and (resumed or count) <= span.stop for span in spans)
        ]:
            self._cancelled = [part for part in self._cancelled if part[0] < min(undone)]
            yield News("reinstated", min(undone), now)
        for stop, resumed in parts:
            if (stop, resumed) not in self._cancelled:
                yield News("cancelled", stop, now, next_stop=resumed)
        self._cancelled = parts
