"""Tells what happens as a railway's own systems would: in feed events."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from zoneinfo import ZoneInfo

from turnout.contracts.feeds import FeedEvent, SectionStatus, TrainPosition
from turnout_feeds.simulation.agenda import MINUTE, Agenda, seconds
from turnout_feeds.simulation.incidents import Incident, TrackFault
from turnout_feeds.simulation.trains import Step, Train

_REVISED_AT_SHARE = 0.6


class Feed:
    def __init__(self, agenda: Agenda, time_zone: str) -> None:
        self._agenda = agenda
        self._zone = ZoneInfo(time_zone)
        self._events: list[FeedEvent] = []
        self._arrived: set[Step] = set()
        """The steps whose arrival has been reported, and whose departure has not."""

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

    def blocked(self, fault: TrackFault) -> None:
        status = partial(SectionStatus, section=fault.section, tracks=list(fault.tracks) or None)

        def tell(until: datetime) -> None:
            self.send(status(time=self.now, status="blocked", until=until, cause=fault.cause))

        end = seconds(fault.end)
        self.forecast(fault, end, tell)
        self._agenda.at(end, lambda: self.send(status(time=self.now, status="open")))

    def arrived(self, train: Train) -> None:
        """A train has entered a place. Whether it stays shows only once this second is over."""
        step = train.step

        def tell_if_it_stays() -> None:
            if train.step is step and step not in self._arrived and not train.done:
                self.standing(train)

        if train.index == train.goal or train.index == len(train.steps) - 1:
            self.standing(train)
        elif train.index > 0 or step.tracks:
            self._agenda.at(self._agenda.now, tell_if_it_stays)

    def standing(self, train: Train, until: datetime | None = None, why: str | None = None) -> None:
        """Report, or report anew, a train's arrival where it is or where it is to start."""
        step = train.steps[max(train.index, 0)]
        self._arrived.add(step)
        since = (
            min(step.published_enter, self._agenda.now) if step.entered is None else step.entered
        )
        self.send(
            TrainPosition(
                time=self.time(since),
                reported_at=self.now if since < self._agenda.now else None,
                train=train.id,
                event="arrived",
                place=step.section.id,
                track=step.track,
                until=until,
                cause=why,
            )
        )

    def left(self, train: Train, shipments: list[str], locomotives: list[str]) -> None:
        """A train has entered a line."""
        place = train.steps[train.index - 1]
        starts = train.index == 1
        self.send(
            TrainPosition(
                time=self.now,
                train=train.id,
                event="departed" if starts or place in self._arrived else "passed",
                place=place.section.id,
                track=place.track,
                shipments=shipments if starts and train.row.capacity_cars is not None else None,
                locomotives=locomotives if starts and locomotives else None,
            )
        )
        self._arrived.discard(place)

    def held_by_fault(self, train: Train, step: Step) -> None:
        """A train's fault in this step starts now."""
        fault = step.fault
        assert fault is not None

        def tell(until: datetime) -> None:
            if train.done or train.steps[max(train.index, 0)] is not step:
                return
            if step.is_line:
                self._halted_on_the_line(train, until, fault.cause)
            else:
                self.standing(train, until, fault.cause)

        start = self._agenda.now if step.is_line else max(self._agenda.now, step.published_leave)
        self.forecast(fault, start + step.fault_s, tell)

    def cancelled(self, train: Train, why: str) -> None:
        self.send(
            TrainPosition(
                time=self.now, train=train.id, event="cancelled", place=train.origin, cause=why
            )
        )

    def _halted_on_the_line(self, train: Train, until: datetime, why: str) -> None:
        self.send(
            TrainPosition(
                time=self.now,
                train=train.id,
                event="between",
                place=train.steps[train.index - 1].section.id,
                next_place=train.steps[train.index + 1].section.id,
                fraction=0.5,
                speed_kmh=0,
                until=until,
                cause=why,
            )
        )
