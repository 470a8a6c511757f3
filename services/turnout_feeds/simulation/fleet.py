"""Gives trains their locomotives: by the rosters or the plan in force, else the first free one."""

import math
from collections import Counter
from collections.abc import Iterable

from turnout.contracts.locomotive import LocomotivePlan, LocomotiveProblem, TaskDuty
from turnout.railway import Railway
from turnout_feeds.simulation.agenda import HOUR, MINUTE, Agenda, seconds
from turnout_feeds.simulation.feed import Feed
from turnout_feeds.simulation.incidents import LocomotiveFault
from turnout_feeds.simulation.locomotives import Duty, Inspection, LightRun, Locomotive, Sheds
from turnout_feeds.simulation.routes import Routes
from turnout_feeds.simulation.traffic import Traffic
from turnout_feeds.simulation.train_reports import TrainReports
from turnout_feeds.simulation.trains import Train

STAND_IN_AFTER_S = 15 * MINUTE
"""How long a train waits for its own locomotive before it takes another."""
GIVE_UP_AFTER_S = 6 * HOUR
_ASK_AGAIN_S = 5 * MINUTE


class Fleet:
    def __init__(
        self,
        railway: Railway,
        traffic: Traffic,
        routes: Routes,
        agenda: Agenda,
        feed: Feed,
        reports: TrainReports,
    ) -> None:
        self.waited_s: Counter[Train] = Counter()
        """How long each train stood ready but for a locomotive."""
        self._traffic = traffic
        self._routes = routes
        self._agenda = agenda
        self._feed = feed
        self._reports = reports
        self._sheds = Sheds(railway, routes, agenda, feed)
        self._light_runs = {
            row.id: LightRun(
                row.destination,
                seconds(row.departure),
                seconds(row.arrival) - seconds(row.departure),
            )
            for row in railway.deadheads
        }
        self._locomotives = {
            row.id: Locomotive(row, row.place, ready, seconds(row.last_inspection), ready)
            for row in railway.locomotives
            for ready in [seconds(row.ready)]
        }
        self._needed: Counter[Train] = Counter()
        for row in railway.rosters:
            duty = Inspection(seconds(row.inspection)) if row.inspection else self._task(row.train)
            locomotive = self._locomotives[row.locomotive]
            if isinstance(duty, Inspection) and duty.start < agenda.now:
                locomotive.inspected = duty.start + self._sheds.inspection_s(locomotive.place)
                locomotive.busy_until = max(locomotive.busy_until, locomotive.inspected)
            elif duty:
                locomotive.duties.append(duty)
            if isinstance(duty, Train):
                self._needed[duty] += 1
        self._waiting_since: dict[Train, int] = {}
        self._forecasts: dict[Train, int] = {}
        for locomotive in self._locomotives.values():
            self._sheds.carry_on(locomotive)

    def supply(self, train: Train) -> bool:
        """Whether the train's locomotives are ready. If not, see to it that some will be."""
        now = self._agenda.now
        if self._expected_all(train) > now:
            if now >= self._waiting_since.setdefault(train, now) + STAND_IN_AFTER_S or (
                len(self._assigned(train)) < self._needed[train]
            ):
                self._find_stand_ins(train)
            if (expected := self._expected_all(train)) > now:
                self._wait(train, expected)
                return False
        self._stop_waiting(train)
        return True

    def is_hopeless(self, train: Train) -> bool:
        now = self._agenda.now
        return now - self._waiting_since.get(train, now) >= GIVE_UP_AFTER_S

    def couple(self, train: Train) -> None:
        for locomotive in self._assigned(train):
            locomotive.hauling = train
            locomotive.duties.remove(train)

    def hauling(self, train: Train) -> list[str]:
        return [name for name, each in self._locomotives.items() if each.hauling is train]

    def release(self, train: Train) -> None:
        """The train has ended its run, or been cancelled."""
        self._stop_waiting(train)
        for locomotive in self._locomotives.values():
            if locomotive.hauling is train:
                locomotive.hauling = None
                locomotive.place, locomotive.arrived = train.last_place.section.id, self._agenda.now
                if locomotive.fault:
                    self._sheds.fail(locomotive, locomotive.fault)
            elif train in locomotive.duties:
                locomotive.duties.remove(train)
            else:
                continue
            self._sheds.carry_on(locomotive)

    def fail(self, fault: LocomotiveFault) -> None:
        self._sheds.fail(self._locomotives[fault.locomotive], fault)

    def obey(self, problem: LocomotiveProblem, plan: LocomotivePlan) -> None:
        """The plan decides the tasks that its problem held. Any others stay with their holders."""
        decided = {self._task(task.id) for task in problem.tasks}
        planned = {
            each.id: [
                self._task(d.task) if isinstance(d, TaskDuty) else Inspection(seconds(d.inspection))
                for d in each.duties
            ]
            for each in plan.locomotives
        }
        for name, locomotive in self._locomotives.items():
            kept = [
                duty
                for duty in locomotive.duties
                if duty not in decided and (isinstance(duty, Train) or name not in planned)
            ]
            new = [duty for duty in planned.get(name, ()) if duty and _lies_ahead(duty, locomotive)]
            locomotive.duties = _merge(new, kept)
            self._sheds.carry_on(locomotive)

    def _task(self, task: str | None) -> Train | LightRun | None:
        if task is None:
            return None
        return self._light_runs.get(task) or self._traffic.running.get(task.removesuffix("#2"))

    def _assigned(self, train: Train) -> list[Locomotive]:
        own = [each for each in self._locomotives.values() if train in each.duties]
        return own[: self._needed[train]]

    def _expected_all(self, train: Train) -> float:
        times = [self._expected(locomotive, train) for locomotive in self._assigned(train)]
        return max(times, default=0) if len(times) == self._needed[train] else math.inf

    def _expected(self, locomotive: Locomotive, train: Train, *, at_once: bool = False) -> float:
        """When it could haul the train: after its earlier duties, or else `at_once`."""
        sheds, now = self._sheds, self._agenda.now
        time, place = max(now, sheds.ready_at(locomotive)), locomotive.place
        earlier = [] if at_once else locomotive.duties[: locomotive.duties.index(train)]
        for duty in filter(None, (locomotive.hauling, *earlier)):
            match duty:
                case Train():
                    place = duty.steps[-1].section.id
                    arrival = time + duty.least_time_to(len(duty.steps))
                    time = max(arrival, self._traffic.expected_end(duty)) + sheds.buffer_s(place)
                case LightRun(place, departure, running_s):
                    time = max(time, departure) + running_s + sheds.buffer_s(place)
                case Inspection(start):
                    time = max(time, start) + sheds.inspection_s(place)
            time = max(time, now + 1)
        if place != train.origin:
            light_s = self._routes.light_run_s(place, train.origin)
            if light_s is None:
                return math.inf
            time += max(1, light_s + sheds.buffer_s(train.origin))
        inspected_first = any(isinstance(duty, Inspection) for duty in earlier)
        lasts = inspected_first or locomotive.lasts_until(time + train.least_time_to(train.goal))
        return time if lasts else math.inf

    def _find_stand_ins(self, train: Train) -> None:
        """Take whichever idle locomotive can be there first, unless its own train is due sooner.

        The one that it replaces takes over its later duties, so that no train is forgotten.
        """
        own = self._assigned(train)
        for replaced in [*own, *[None] * (self._needed[train] - len(own))]:
            expected = self._expected(replaced, train) if replaced else math.inf
            offers = [
                (time, -_next_departure(each), name)
                for name, each in self._locomotives.items()
                if self._can_stand_in(each, train)
                and (time := self._expected(each, train, at_once=True)) < expected
                and time < _next_departure(each)
            ]
            if offers:
                self._exchange(train, replaced, self._locomotives[min(offers)[2]])
            elif replaced and expected == math.inf and not replaced.hauling:
                self._sheds.inspect(replaced)

    def _can_stand_in(self, locomotive: Locomotive, train: Train) -> bool:
        classes = train.row.locomotive_classes
        return (
            not locomotive.hauling
            and train not in locomotive.duties
            and locomotive.next_train not in self._waiting_since
            and (classes is None or locomotive.row.locomotive_class in classes)
        )

    def _exchange(self, train: Train, replaced: Locomotive | None, stand_in: Locomotive) -> None:
        if replaced and replaced.row.locomotive_class == stand_in.row.locomotive_class:
            start = replaced.duties.index(train)
            own, theirs = replaced.duties[start:], stand_in.duties
            # An inspection is owed by the locomotive, and does not go with the trains.
            stand_in.duties = _merge(_work(own), _inspections(theirs))
            replaced.duties[start:] = _merge(_work(theirs), _inspections(own))
            stand_in.duties.remove(train)
        elif replaced:
            replaced.duties.remove(train)
        stand_in.duties.insert(0, train)
        for locomotive in filter(None, (replaced, stand_in)):
            self._sheds.carry_on(locomotive)

    def _wait(self, train: Train, expected: float) -> None:
        now = self._agenda.now
        ask_again = now + _ASK_AGAIN_S - (now - self._waiting_since[train]) % _ASK_AGAIN_S
        self._agenda.wake(int(min(expected, ask_again)))
        if self._forecasts.get(train, 0) <= now:
            stand_in_at = self._waiting_since[train] + STAND_IN_AFTER_S
            until = int(min(expected, stand_in_at if stand_in_at > now else now + HOUR))
            self._forecasts[train] = max(until, now + _ASK_AGAIN_S)
            self._reports.standing(train, self._feed.time(until), "no locomotive")

    def _stop_waiting(self, train: Train) -> None:
        if train in self._waiting_since:
            self.waited_s[train] += self._agenda.now - self._waiting_since.pop(train)


def _start(duty: Duty) -> int:
    if isinstance(duty, Train):
        return duty.steps[0].published_leave
    return duty.start if isinstance(duty, Inspection) else duty.departure


def _merge(duties: Iterable[Duty], others: Iterable[Duty]) -> list[Duty]:
    """Slot the others in by time. A plan's own order stands, since its trains may run late."""
    merged = list(duties)
    for other in others:
        earlier = [i + 1 for i, duty in enumerate(merged) if _start(duty) <= _start(other)]
        merged.insert(max(earlier, default=0), other)
    return merged


def _work(duties: list[Duty]) -> list[Duty]:
    return [duty for duty in duties if not isinstance(duty, Inspection)]


def _inspections(duties: list[Duty]) -> list[Duty]:
    return [duty for duty in duties if isinstance(duty, Inspection)]


def _lies_ahead(duty: Duty, locomotive: Locomotive) -> bool:
    """A plan may arrive after some of its duties have been begun."""
    if isinstance(duty, Train):
        return duty.index < duty.first_move
    return isinstance(duty, LightRun) or duty.start >= locomotive.inspected


def _next_departure(locomotive: Locomotive) -> float:
    train = locomotive.next_train
    return _start(train) if train else math.inf
