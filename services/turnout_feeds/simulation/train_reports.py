"""What the feed says of trains, which is not always the truth."""

from collections.abc import Iterable
from datetime import datetime
from functools import partial
from typing import Any

from turnout.contracts.feeds import TrainPosition
from turnout.railway.calendars import split_id
from turnout_feeds.simulation.agenda import MINUTE, Agenda
from turnout_feeds.simulation.feed import Feed
from turnout_feeds.simulation.incidents import Incident, Misreport, TrainFailure
from turnout_feeds.simulation.trains import Step, Train

_RESTART_KMH = 20


class TrainReports:
    def __init__(self, agenda: Agenda, feed: Feed, incidents: Iterable[Incident]) -> None:
        self._agenda = agenda
        self._feed = feed
        self._misreports = {(i.train, i.place): i for i in incidents if isinstance(i, Misreport)}
        self._arrived: set[Step] = set()
        """The steps whose arrival has been reported, and whose departure has not."""

    def say(self, train: Train, event: str, place: Step, **fields: Any) -> None:
        """A train that recurs goes by its name alone, as in a real feed."""
        fields = {"time": self._feed.now, "event": event, "place": place.section.id} | fields
        self._feed.send(TrainPosition(train=split_id(train.id)[0], **fields))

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
        step, now = train.steps[max(train.index, 0)], self._agenda.now
        self._arrived.add(step)
        since = min(step.published_enter, now) if step.entered is None else step.entered
        times = {
            "time": self._feed.time(since),
            "reported_at": self._feed.now if since < now else None,
        }
        self.say(train, "arrived", step, **times, track=step.track, until=until, cause=why)

    def left(self, train: Train, shipments: list[str], locomotives: list[str]) -> None:
        """A train has entered a line."""
        place, starts = train.last_place, train.index == 1
        event = "departed" if starts or place in self._arrived else "passed"
        self._arrived.discard(place)
        tell = partial(
            self.say,
            train,
            event,
            place,
            track=place.track,
            shipments=shipments if starts and train.row.capacity_cars is not None else None,
            locomotives=locomotives if starts and locomotives else None,
        )
        match self._misreports.pop((train.id, place.section.id), None):
            case None:
                tell()
            case Misreport(kind="fast", by=by):
                tell(time=self._feed.now + by)
            case Misreport(kind="false"):
                tell()
                lie = partial(self.say, train, "arrived", train.steps[train.goal])
                self._agenda.at(self._agenda.now + MINUTE, lie)

    def held_by_fault(self, train: Train, step: Step) -> None:
        """A train's fault in this step starts now."""
        fault = step.fault
        assert fault is not None

        def tell(until: datetime | None) -> None:
            if train.done or train.steps[max(train.index, 0)] is not step:
                return
            if step.is_line:
                self._on_the_line(train, 0.5, speed_kmh=0, until=until, cause=fault.cause)
            else:
                self.standing(train, until, fault.cause)

        start = self._agenda.now if step.is_line else max(self._agenda.now, step.published_leave)
        if isinstance(fault, TrainFailure):
            tell(None)
        else:
            self._feed.forecast(fault, start + step.fault_s, tell)

    def moving_again(self, train: Train) -> None:
        """With no end forecast, a plan would otherwise hold it on the line for ever."""
        if train.step.is_line:
            self._on_the_line(train, 0.55, speed_kmh=_RESTART_KMH)

    def _on_the_line(self, train: Train, share_of_block: float, **fields: Any) -> None:
        step = train.step
        self.say(
            train,
            "between",
            train.last_place,
            next_place=train.steps[train.next_place].section.id,
            fraction=round((step.part + share_of_block) / step.parts, 3),
            track=step.track if len(step.tracks) > 1 else None,
            **fields,
        )
