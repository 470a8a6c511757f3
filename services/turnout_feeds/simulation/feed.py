"""Tells what happens as a railway's own systems would: in feed events."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from zoneinfo import ZoneInfo

from turnout.contracts.feeds import FeedEvent
from turnout_feeds.simulation.agenda import MINUTE, Agenda
from turnout_feeds.simulation.incidents import Incident

_REVISED_AT_SHARE = 0.6


class Feed:
    def __init__(self, agenda: Agenda, time_zone: str) -> None:
        self._agenda = agenda
        self._zone = ZoneInfo(time_zone)
        self._events: list[FeedEvent] = []

    def time(self, time: int) -> datetime:
        """With a fixed offset, so that it compares as an instant across a clock change."""
        return datetime.fromisoformat(datetime.fromtimestamp(time, self._zone).isoformat())

    @property
    def now(self) -> datetime:
        return self.time(self._agenda.now)

    def send(self, event: FeedEvent) -> None:
        self._events.append(event)

    def drain(self) -> list[FeedEvent]:
        events, self._events = self._events, []
        return events

    def forecast(self, incident: Incident, end: int, tell: Callable[[datetime], None]) -> None:
        """Tell when trouble that starts now will end: a guess at once, and the truth later."""
        start = self._agenda.now
        guess = start + max(1, round((end - start) * incident.misjudged / MINUTE)) * MINUTE
        tell(self.time(guess))
        if guess != end:
            revised = start + round((min(guess, end) - start) * _REVISED_AT_SHARE)
            self._agenda.at(revised, partial(tell, self.time(end)))
