"""A feed's messages as events, by a mapping, with each fact told once."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from turnout.contracts.base import content_id
from turnout.contracts.feeds import Report
from turnout.errors import InputError
from turnout.files.xml import Schema
from turnout.railway import Railway
from turnout_feeds.bridge.feed import Reading
from turnout_feeds.memory import Memory
from turnout_feeds.movements import facts
from turnout_feeds.movements.log import Log, LogReader
from turnout_feeds.movements.mapping import ColumnMapping
from turnout_feeds.movements.matching import Matcher
from turnout_feeds.movements.midnight import DAY
from turnout_feeds.movements.movement import AT_A_CALL, LoggedRun, Movement
from turnout_feeds.movements.runs import gather_runs

_CLOCK = "feed time"


class MappedFeed:
    """With a railway, events name its runs and places, and what lies outside it is passed over."""

    def __init__(
        self,
        mapping: ColumnMapping,
        memory: Memory,
        railway: Railway | None = None,
        schema: Schema | None = None,
    ) -> None:
        self._mapping, self._memory = mapping, memory
        self._reader = LogReader(mapping, memory, schema)
        self._matcher = railway and Matcher(railway, self._reader.codes, memory)
        self._events = self._repeated = 0

    def read(self, data: bytes, origin: str) -> Reading:
        log, repeated_before = Log(), self._repeated
        self._reader.read(data, origin, log)
        if log.findings.errors and not log.movements:
            raise InputError(*log.findings.errors)
        inside = [m for m in log.movements if not self._matcher or self._matcher.adopt_places(m)]
        self._reader.counts["Rows at places outside the railway"] += len(log.movements) - len(
            inside
        )
        runs = gather_runs(inside, self._mapping)
        for run in runs:
            self._carry_past_midnight(run)
        now = self._feed_time(runs)
        events = [event for run in runs for event in self._news(run, now)]
        self._events += len(events)
        events.sort(key=lambda event: event.time)
        return Reading(events, self._repeated - repeated_before, log.findings.errors)

    def summary(self) -> str:
        counts = (f"{what}: {count:,}." for what, count in self._reader.counts.items() if count)
        return " ".join([f"Events: {self._events:,}. Repeated facts: {self._repeated:,}.", *counts])

    def _carry_past_midnight(self, run: LoggedRun) -> None:
        """A lone 00:10 is on the day after the run's start, if the run was last seen at 23:50."""
        for movement in facts.happenings(run):
            if "actual" in movement.undated:
                key = f"seen {movement.run} {movement.day}"
                last = self._memory.get(key) or 0
                days = max(0, round((last - movement.time.timestamp()) / DAY.total_seconds()))
                for name in movement.undated:
                    setattr(movement, name, getattr(movement, name) + days * DAY)
                self._memory.put(key, max(last, movement.time.timestamp()))

    def _feed_time(self, runs: list[LoggedRun]) -> datetime | None:
        """The latest time that the feed has reported. It dates what has no time of its own, since
        the time of arrival would throw the detector's clock years ahead when a recording plays."""
        present = datetime.now(UTC).timestamp()
        times = [m.actual.timestamp() for run in runs for m in run.movements if m.actual]
        latest = max([self._memory.get(_CLOCK) or 0, *(t for t in times if t <= present + 3600)])
        if not latest:
            return None
        self._memory.put(_CLOCK, latest)
        return datetime.fromtimestamp(latest, UTC)

    def _news(self, run: LoggedRun, now: datetime | None) -> Iterator[Report]:
        now = now or min(datetime.now(UTC), *(movement.time for movement in run.movements))
        yield from self._schedules(run, now)
        changes = (
            self._cancellations(run, now),
            self._happenings(run, now),
            self._forecasts(run, now),
        )
        for movement in (movement for kind in changes for movement in kind):
            if self._matcher and (run_id := self._matcher.adopt_run(movement)):
                yield facts.position(movement, run_id)
            else:
                yield facts.position(movement, movement.run, movement.day)

    def _schedules(self, run: LoggedRun, now: datetime) -> Iterator[Report]:
        if len(run.visits) < 2 or not any(movement.schedule for movement in run.movements):
            return
        known_as, is_alike = self._matcher.same_run(run) if self._matcher else (None, False)
        schedule = facts.schedule(run, known_as, now)
        key = _key("schedule", schedule.train)
        if not is_alike or self._memory.get(key):
            content = content_id("", schedule.model_dump_json(exclude={"time"}))
            if self._is_news(key, content, run.visits[0][0].reported):
                yield schedule

    def _happenings(self, run: LoggedRun, now: datetime) -> Iterator[Movement]:
        for movement in facts.happenings(run):
            # A call can be corrected. Anything else that has another time is another fact.
            which = movement.planned if movement.event in AT_A_CALL else None
            key = _key(movement.run, movement.event, movement.place, which or movement.actual)
            is_correction = self._memory.get(key) is not None
            said = _key(movement.actual, movement.until, movement.track, movement.next_place)
            if self._is_news(key, said, movement.reported):
                stamp = movement.reported or (now if is_correction else None)
                yield replace(movement, reported=stamp)

    def _cancellations(self, run: LoggedRun, now: datetime) -> Iterator[Movement]:
        """Rows that were marked as cancelled, and no longer are, have been reinstated."""
        if not self._mapping.columns.cancelled:
            return
        marked = {_call(m): m for m in facts.cancellations(run, now)}
        news = []
        for leaving in (facts.arrival_first(visit)[-1] for visit in run.visits):
            cancellation, key = marked.get(_call(leaving)), _key("cancelled", _call(leaving))
            was_cancelled = (told := self._memory.get(key)) and told[0] is not None
            end = _key(cancellation.next_place) if cancellation else None
            if (cancellation or was_cancelled) and self._is_news(key, end, leaving.reported):
                if was_cancelled:
                    yield replace(leaving, event="reinstated", actual=leaving.reported or now)
                news += [cancellation] if cancellation else []
        yield from news

    def _forecasts(self, run: LoggedRun, now: datetime) -> Iterator[Movement]:
        """One that has been told is kept up to date, even when it no longer shows a delay."""
        for forecast, shows_delay in facts.forecasts(run, now):
            assert forecast.until
            key, until = _key("forecast", _call(forecast)), forecast.until.timestamp()
            if told := self._memory.get(key):
                until = told[0] if abs(until - told[0]) < facts.WORTH_TELLING.seconds else until
            if (told or shows_delay) and self._is_news(key, until, forecast.reported):
                yield forecast

    def _is_news(self, key: str, said: Any, reported: datetime | None) -> bool:
        """Whether it differs from what was last told, and is not an older report come again."""
        sent = reported.timestamp() if reported else 0
        if (told := self._memory.get(key)) and (told[0] == said or sent < told[1]):
            self._repeated += 1
            return False
        self._memory.put(key, [said, sent])
        return True


def _call(movement: Movement) -> str:
    return _key(movement.run, movement.place, movement.planned or movement.day)


def _key(*parts: object) -> str:
    return "|".join(str(p.timestamp() if isinstance(p, datetime) else p) for p in parts)
