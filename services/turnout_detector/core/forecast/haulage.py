"""Where each locomotive is, and whether it can still work its roster."""

from typing import Literal, NamedTuple

from turnout_detector.core.forecast.forecaster import Forecaster
from turnout_detector.core.railway.resources import Duty, Resources, Roster
from turnout_detector.core.railway.routes import seconds

_NO_REPAIR_IN_SIGHT_S = 30 * 86_400


class Haul(NamedTuple):
    """A task, at the times that are expected of it."""

    origin: str
    destination: str
    departure: int
    arrival: int
    started: bool
    cancelled: bool = False


class Standing(NamedTuple):
    """Where and when a locomotive can next be given work."""

    place: str
    ready: int
    inspected: int
    done: int
    """How many of its duties have begun."""


class Fault(NamedTuple):
    """The first point at which a roster breaks."""

    why: Literal["late", "elsewhere", "inspection"]
    task: str
    """Empty for the handover or an inspection."""
    place: str
    time: int
    short_s: int = 0


class Haulage:
    """The locomotives as of one instant."""

    def __init__(self, resources: Resources, forecaster: Forecaster) -> None:
        self._resources = resources
        self._forecaster = forecaster
        self._network = forecaster.network
        self._now = forecaster.clock.now
        self._hauls: dict[str, Haul] = {}
        self.horizon = self._now + self._network.config.locomotive.horizon_s

    def roster(self, locomotive: str) -> Roster:
        changed = self._forecaster.stored.orders.rosters.get(locomotive)
        return changed or self._resources.rosters[locomotive]

    def haul(self, task: str) -> Haul:
        if task not in self._hauls:
            self._hauls[task] = self._haul(task)
        return self._hauls[task]

    def _haul(self, task: str) -> Haul:
        forecaster, now = self._forecaster, self._now
        if light := self._resources.deadheads.get(task):
            departure, arrival = seconds(light.departure), seconds(light.arrival)
            return Haul(light.origin, light.destination, departure, arrival, departure < now)
        run = self._resources.run_of[task]
        route, progress = forecaster.route(run), forecaster.progress(run)
        if not route.runs:
            route = forecaster.runs.route(run)
            return Haul(route.origin, route.destination, route.start, route.end, False, True)
        started = progress.point > route.first
        times = route.timetable.times
        if not forecaster.is_remembered(run):
            started = True
        elif run in forecaster.stored.tracking or run in forecaster.facts.runs or route.start < now:
            # Its wait for its own locomotive is the very thing that another could spare it.
            is_awaiting = not started and run in forecaster.stored.orders.awaiting
            times = forecaster.forecast(run, route.timetable if is_awaiting else None)
        ends = route.origin, route.destination
        departure = progress.times.get(route.first + 1, times[route.first + 1])
        later_s = 0 if started else max(forecaster.stored.orders.put_off.get(run, 0) - departure, 0)
        return Haul(*ends, departure + later_s, times[route.last] + later_s, started)

    def upcoming(self, locomotive: str, done: int) -> list[Duty]:
        """The duties not yet begun, up to the first task beyond the horizon."""
        duties = self.roster(locomotive).duties
        for index in range(done, len(duties)):
            if duties[index].task and self._resources.published_start(duties[index]) > self.horizon:
                return duties[done:index]
        return duties[done:]

    def standing(self, locomotive: str, *, as_if_fit: bool = False) -> Standing:
        """With `as_if_fit`, a failure does not put off when it is ready."""
        row, facts = self._resources.locomotives[locomotive], self._forecaster.facts
        duties = self.upcoming(locomotive, 0)
        done = next((i for i in range(len(duties), 0, -1) if self._has_begun(duties[i - 1])), 0)
        place, ready, inspected = row.place, seconds(row.ready), seconds(row.last_inspection)
        place, ready, inspected = self.roster(locomotive).start or (place, ready, inspected)
        status = facts.locomotives.get(locomotive)
        failed = status is not None and status.status == "failed"
        for index, duty in enumerate(duties):
            if duty.task and index >= done:
                break
            if duty.task:
                if (haul := self.haul(duty.task)).started:
                    place, ready = haul.destination, haul.arrival
            elif slot := self.inspection_slot(place, max(duty.inspection, ready)):
                if index >= done and (slot[0] >= self._now or failed):
                    break
                inspected, done = slot[1], max(done, index + 1)
                ready = max(ready, inspected - self.buffer_s(place))
        if report := facts.inspections.get(locomotive):
            inspected = max(inspected, report.time)
        if status is not None and status.place and status.time >= ready:
            place = status.place
        if status is not None and failed and not as_if_fit:
            repaired = status.until or self._now + _NO_REPAIR_IN_SIGHT_S
            ready = max(ready, repaired, self._now)
        return Standing(place, ready, inspected, done)

    def _has_begun(self, duty: Duty) -> bool:
        return bool(duty.task) and self.haul(duty.task).started

    def buffer_s(self, place: str) -> int:
        return self._network.sections[place].buffer_s

    def inspection_slot(self, place: str, start: int) -> tuple[int, int] | None:
        """The start and end of an inspection then, if a shift is at work."""
        for shift in self._resources.depots.get(place, ()):
            if seconds(shift.start) <= start < seconds(shift.end):
                return start, start + shift.inspection_s
        return None

    def fault(self, locomotive: str) -> Fault | None:
        """Follow the roster at the expected times, as far as the horizon or the first break."""
        roster, row = self.roster(locomotive), self._resources.locomotives[locomotive]
        place, ready, inspected, done = self.standing(locomotive)
        free = ready + self.buffer_s(place)
        interval = round(row.inspection_interval_h * 3600)
        bearable = self._network.thresholds.locomotive_late_s
        upcoming = self.upcoming(locomotive, done)
        for duty in upcoming:
            if not duty.task:
                slot = self.inspection_slot(place, max(duty.inspection, ready))
                if slot is None:
                    return Fault("inspection", "", place, duty.inspection)
                inspected, free = slot[1], max(free, slot[1])
                continue
            haul = self.haul(duty.task)
            if haul.cancelled:
                continue
            if haul.origin != place:
                return Fault("elsewhere", duty.task, haul.origin, haul.departure)
            if (short := free - haul.departure) > bearable:
                return Fault("late", duty.task, place, haul.departure, short)
            place, ready = haul.destination, haul.arrival
            free = ready + self.buffer_s(place)
            if ready > inspected + interval:
                return Fault("inspection", duty.task, place, inspected + interval)
        handover = self._resources.locomotives[roster.handover]
        time = seconds(handover.handover_time)
        if roster.idle or done + len(upcoming) < len(roster.duties) or time < self._now:
            return None
        if handover.handover_place != place:
            return Fault("elsewhere", "", handover.handover_place, time)
        return Fault("late", "", place, time, free - time) if free - time > bearable else None
