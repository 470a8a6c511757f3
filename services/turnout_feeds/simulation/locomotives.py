"""Simulated locomotives, and what each does when it is not hauling a train."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import Literal

from turnout.contracts.feeds import LocomotiveStatus
from turnout.railway import Railway
from turnout.railway.rows import LocomotiveRow, ShiftRow
from turnout_feeds.simulation.agenda import HOUR, Agenda, seconds
from turnout_feeds.simulation.feed import Feed
from turnout_feeds.simulation.incidents import LocomotiveFault
from turnout_feeds.simulation.routes import Routes
from turnout_feeds.simulation.trains import Train


@dataclass(frozen=True)
class Inspection:
    start: int


@dataclass(frozen=True)
class LightRun:
    """A run without wagons. It takes its time, but no track."""

    destination: str
    departure: int
    running_s: int


Duty = Train | Inspection | LightRun


@dataclass(eq=False)
class Locomotive:
    row: LocomotiveRow
    place: str
    """Where it stands, or will stand once its light run is over."""
    arrived: int
    inspected: int
    """When its latest inspection ended."""
    busy_until: int
    """The end of its inspection, light run or repair."""
    duties: list[Duty] = field(default_factory=list)
    hauling: Train | None = None
    fault: LocomotiveFault | None = None
    """One that will stop it as soon as it has brought its train in."""

    @property
    def next_train(self) -> Train | None:
        return next((duty for duty in self.duties if isinstance(duty, Train)), None)

    def lasts_until(self, time: int) -> bool:
        return time <= self.inspected + self.row.inspection_interval_h * HOUR


class Sheds:
    """Inspects, repairs and moves idle locomotives, as their duties say."""

    def __init__(self, railway: Railway, routes: Routes, agenda: Agenda, feed: Feed) -> None:
        self._railway = railway
        self._routes = routes
        self._agenda = agenda
        self._feed = feed
        self._shifts: dict[str, list[ShiftRow]] = defaultdict(list)
        for shift in sorted(railway.depots, key=lambda shift: shift.start):
            self._shifts[shift.place].append(shift)
        self._inspections: Counter[ShiftRow] = Counter()

    def buffer_s(self, place: str) -> int:
        return self._railway.section_by_id[place].buffer_s

    def inspection_s(self, place: str) -> int:
        return max((shift.inspection_s for shift in self._shifts[place]), default=0)

    def ready_at(self, locomotive: Locomotive) -> int:
        """When one that hauls nothing can take a train from where it is."""
        return max(locomotive.busy_until, locomotive.arrived + self.buffer_s(locomotive.place))

    def carry_on(self, locomotive: Locomotive) -> None:
        """Start on the next duty that is no train, or come back to it when its time has come."""
        now = self._agenda.now
        while not locomotive.hauling and (duty := self._next_chore(locomotive)):
            start = duty.start if isinstance(duty, Inspection) else duty.departure
            start = max(start, locomotive.busy_until)
            if start > now:
                self._agenda.at(start, partial(self.carry_on, locomotive))
                return
            if locomotive.duties[0] is duty:
                del locomotive.duties[0]
            if isinstance(duty, Inspection):
                self.inspect(locomotive)
            else:
                self.run_light(locomotive, duty.destination, duty.running_s)

    def inspect(self, locomotive: Locomotive) -> None:
        """In the first shift that has room. Without one here, the inspection is left out."""
        for shift in self._shifts[locomotive.place]:
            start = max(self._agenda.now, locomotive.busy_until, seconds(shift.start))
            if start < seconds(shift.end) and self._inspections[shift] < shift.capacity:
                self._inspections[shift] += 1
                locomotive.inspected = start + shift.inspection_s
                self._occupy(locomotive, locomotive.inspected, "inspected")
                return

    def run_light(self, locomotive: Locomotive, destination: str, running_s: int) -> None:
        if destination != locomotive.place:
            locomotive.place, locomotive.arrived = destination, self._agenda.now + running_s
            self._occupy(locomotive, locomotive.arrived, "available")

    def fail(self, locomotive: Locomotive, fault: LocomotiveFault) -> None:
        locomotive.fault = fault if locomotive.hauling else None
        end = seconds(fault.end)
        if locomotive.hauling or end <= self._agenda.now:
            return

        def tell(until: datetime) -> None:
            self._report(locomotive, "failed", until, fault.cause)

        self._feed.forecast(fault, end, tell)
        self._occupy(locomotive, max(end, locomotive.busy_until), "available")

    def _next_chore(self, locomotive: Locomotive) -> Inspection | LightRun | None:
        """One that has been left far from its next train runs there light, just in time."""
        duty = locomotive.duties[0] if locomotive.duties else None
        if not isinstance(duty, Train):
            return duty
        if duty.origin == locomotive.place:
            return None
        running_s = self._routes.light_run_s(locomotive.place, duty.origin)
        if running_s is None:
            return None
        departure = duty.steps[0].published_leave - self.buffer_s(duty.origin) - running_s
        return LightRun(duty.origin, departure, running_s)

    def _occupy(
        self, locomotive: Locomotive, until: int, then: Literal["available", "inspected"]
    ) -> None:
        def report() -> None:
            if then == "inspected" or locomotive.busy_until == until:
                self._report(locomotive, then)

        locomotive.busy_until = until
        self._agenda.at(until, report)

    def _report(
        self,
        locomotive: Locomotive,
        status: Literal["available", "failed", "inspected"],
        until: datetime | None = None,
        cause: str | None = None,
    ) -> None:
        self._feed.send(
            LocomotiveStatus(
                time=self._feed.now,
                locomotive=locomotive.row.id,
                status=status,
                place=locomotive.place,
                until=until,
                cause=cause,
            )
        )
