"""The parts of a simulated railway, and what each does when a train moves or an incident starts."""

from collections.abc import Sequence
from functools import partial

from turnout.contracts.feeds import Schedule
from turnout.contracts.timetable import TimetablePlan, TimetableProblem
from turnout.railway import Railway
from turnout.railway.scheduling import schedule_of
from turnout_feeds.simulation import incidents as kinds
from turnout_feeds.simulation.agenda import Agenda, seconds
from turnout_feeds.simulation.connections import Connections
from turnout_feeds.simulation.diversions import Diversions
from turnout_feeds.simulation.feed import Feed
from turnout_feeds.simulation.fleet import Fleet
from turnout_feeds.simulation.routes import Routes
from turnout_feeds.simulation.rules import Rule
from turnout_feeds.simulation.section_reports import SectionReports
from turnout_feeds.simulation.traffic import Lineside, Traffic
from turnout_feeds.simulation.train_reports import TrainReports
from turnout_feeds.simulation.trains import Step, Train
from turnout_feeds.simulation.warehouses import Warehouses
from turnout_feeds.simulation.yards import Yards


class World(Lineside):
    def __init__(
        self,
        railway: Railway,
        seed: int,
        incidents: Sequence[kinds.Incident],
        agenda: Agenda,
        rule: Rule,
    ) -> None:
        routes = Routes(railway, seed, (i for i in incidents if isinstance(i, kinds.TrainFault)))
        extras = (each.run for each in incidents if isinstance(each, kinds.ExtraTrain))
        self._agenda, self._routes = agenda, routes
        self.trains = {r.train.id: routes.published(r) for r in (*railway.runs.values(), *extras)}
        self.feed = Feed(agenda, railway.config.time_zone)
        self._reports = TrainReports(agenda, self.feed, incidents)
        self._sections = SectionReports(agenda, self.feed)
        self.yards = Yards(railway, self.trains.values(), agenda, self.feed)
        self.warehouses = Warehouses(railway, self.feed)
        self.connections = Connections(railway.connections, self.trains, agenda)
        threshold_s = railway.config.timetable.stop_threshold_s
        self.traffic = Traffic(self.trains.values(), incidents, agenda, self, threshold_s, rule)
        self.fleet = Fleet(railway, self.traffic, routes, agenda, self.feed, self._reports)
        self.diversions = Diversions(self.traffic, routes, self.warehouses)
        for incident in incidents:
            self._schedule(incident)

    def obey(self, area: str | None, plan: TimetablePlan) -> None:
        for planned in plan.trains:
            if planned.cancelled and (train := self.trains.get(planned.id)):
                self._cancel_at_origin(train, "by the plan in force")
        self.traffic.obey(area, list(self.diversions.orders(plan)))

    def grant_path(self, name: str, problem: TimetableProblem, plan: TimetablePlan) -> None:
        """An extra train runs by the path that it was given, beside the area's own plan."""
        asked = next((train for train in problem.trains if train.id == name), None)
        path = next((train.run for train in plan.trains if train.id == name), None)
        if asked and path and name not in self.trains:
            self.trains[name] = self._routes.by_path(asked, path)
            self.traffic.add(self.trains[name])

    def has_locomotives(self, train: Train) -> bool:
        if self.fleet.supply(train):
            return True
        if self.fleet.is_hopeless(train):
            self._cancel_at_origin(train, "no locomotive")
        return False

    def has_connections(self, train: Train) -> bool:
        return self.connections.are_made(train)

    def moved(self, train: Train) -> None:
        if train.done:
            self.fleet.release(train)
            return
        step = train.step
        if train.index == train.first_move:
            self.fleet.couple(train)
        if not step.is_line:
            self._reports.arrived(train)
            self.warehouses.unload(train)
        elif not step.part:
            self._reports.left(train, self.yards.shipments_aboard(train), self.fleet.hauling(train))
            self.connections.left(train)
        if train.index == train.goal:
            self.yards.unload(train)
        if step.fault and train.index > 0:
            start = self._agenda.now + (step.least_s // 2 if step.is_line else 0)
            self._agenda.at(start, partial(self._break_down, train, step))
        self.diversions.catch_up(train)

    def _break_down(self, train: Train, step: Step) -> None:
        self._reports.held_by_fault(train, step)
        if isinstance(fault := step.fault, kinds.TrainFailure):
            now, place = self._agenda.now, train.last_place
            say = partial(self._reports.say, train, cause=fault.cause)
            self._agenda.at(now + step.fault_s // 3, partial(say, "cancelled", place))
            if fault.runs_again:
                self._agenda.at(now + step.fault_s, partial(self._reports.moving_again, train))
            else:
                self._agenda.at(now + step.fault_s, partial(say, "removed", place))
                self._agenda.at(now + step.fault_s, partial(self._withdraw, train))

    def _cancel_at_origin(self, train: Train, why: str, *, runs_again: bool = False) -> None:
        if train.index < 1 and not train.done:
            self._reports.say(train, "cancelled", train.steps[0], cause=why)
            if not runs_again:
                self._withdraw(train)

    def _withdraw_schedule(self, train: Train) -> None:
        if train.index < 0 and not train.done:
            self.feed.send(Schedule(time=self.feed.now, train=train.id, withdrawn=True))
            self._withdraw(train)

    def _withdraw(self, train: Train) -> None:
        self.yards.put_back(train)
        self.traffic.cancel(train)

    def _schedule(self, incident: kinds.Incident) -> None:
        at = self._agenda.at
        match incident:
            case kinds.TrainFault(name) if self.trains[name].steps[0].fault is incident:
                train = self.trains[name]
                origin = train.steps[0]
                at(origin.published_enter, partial(self._reports.held_by_fault, train, origin))
            case kinds.Cancellation(name, time, by_schedule=True):
                at(seconds(time), partial(self._withdraw_schedule, self.trains[name]))
            case kinds.ExtraTrain(run, scheduled) if scheduled:
                at(seconds(scheduled), lambda: self.feed.send(schedule_of(run, self.feed.now)))
            case kinds.Cancellation(name, time, runs_again, reinstated):
                train, why = self.trains[name], incident.cause
                at(
                    seconds(time),
                    partial(self._cancel_at_origin, train, why, runs_again=runs_again),
                )
                if reinstated:
                    tell = partial(self._reports.say, train, "reinstated", train.steps[0])
                    at(seconds(reinstated), tell)
            case kinds.Detour(name):
                self.diversions.detour(self.trains[name], incident)
            case kinds.SectionOutage():
                self._sections.expect(incident)
            case kinds.YardOutage():
                at(seconds(incident.start), partial(self.yards.start_outage, incident))
            case kinds.RoomLoss():
                at(seconds(incident.start), partial(self.warehouses.lose_room, incident))
            case kinds.Emptying(warehouse, start):
                at(seconds(start), partial(self.warehouses.empty, warehouse))
            case kinds.LocomotiveFault():
                at(seconds(incident.start), partial(self.fleet.fail, incident))
