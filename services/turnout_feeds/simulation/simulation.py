"""Puts the parts of the simulation together."""

import math
from collections.abc import Sequence
from datetime import datetime

from turnout.contracts.events import Answer, SolveRequest
from turnout.contracts.feeds import FeedEvent
from turnout.contracts.locomotive import LocomotivePlan, LocomotiveProblem
from turnout.contracts.redirection import RedirectionPlan
from turnout.contracts.rerouting import ReroutingPlan
from turnout.contracts.timetable import TimetablePlan, TimetableProblem
from turnout.errors import InputError
from turnout.railway import Railway
from turnout_feeds.simulation.agenda import HOUR, MINUTE, Agenda, seconds
from turnout_feeds.simulation.incidents import Incident
from turnout_feeds.simulation.ordinary_days import random_incidents
from turnout_feeds.simulation.outcome import Outcome, car_hours_late, train_outcome
from turnout_feeds.simulation.rules import Rule
from turnout_feeds.simulation.world import World

_LEAD_IN_S = MINUTE


class Simulation:
    """A railway at work, from just before its first train until its last is in or `hours` are up.

    It reads no clock and does no I/O. The same seed and the same plans at the same times give the
    same events, however `advance` is called. Without `incidents`, the seed draws some. With a
    `start`, the railway has run until then unreported. One that recurs needs `days_of` first.
    """

    def __init__(
        self,
        railway: Railway,
        seed: int = 0,
        *,
        hours: float | None = None,
        incidents: Sequence[Incident] | None = None,
        rule: Rule | None = None,
        start: datetime | None = None,
    ) -> None:
        if not railway.timetable:
            raise InputError("timetable.csv: the railway has no trains, so nothing to simulate")
        assert not railway.recurring
        self.incidents = random_incidents(railway, seed) if incidents is None else incidents
        self._config = railway.config
        first = seconds(min(call.arrival for call in railway.timetable)) - _LEAD_IN_S
        begins = seconds(start) if start else first
        self._end = math.inf if hours is None else begins + round(min(hours, 1e9) * HOUR)
        self._agenda = Agenda(min(first, begins))
        self._world = World(railway, seed, self.incidents, self._agenda, rule or Rule())
        if start and first < begins:
            self.advance(start)

    @property
    def now(self) -> datetime:
        return self._world.feed.now

    @property
    def finished(self) -> bool:
        return self._agenda.now >= self._end or not self._world.traffic.running

    def advance(self, until: datetime) -> list[FeedEvent]:
        """Run on to that time, or to the end if that is sooner, and return what was reported."""
        limit = min(seconds(until), self._end)
        traffic = self._world.traffic
        while traffic.running and self._agenda.run_next(limit):
            traffic.dispatch()
        if traffic.running:
            self._agenda.now = max(self._agenda.now, int(limit))
        return self._world.feed.drain()

    def obey(self, request: SolveRequest, answer: Answer) -> None:
        """Follow a plan from now on, as far as it still can be followed."""
        world, plan = self._world, answer.plan
        if plan is None or not plan.found:
            return
        match plan, request.problem:
            case TimetablePlan(), TimetableProblem() as problem if request.path_request:
                world.grant_path(request.path_request, problem, plan)
            case TimetablePlan(), _:
                world.obey(request.area, plan)
            case ReroutingPlan(), _:
                world.diversions.reroute(plan)
            case RedirectionPlan(), _:
                for name in sorted(world.warehouses.obey(plan) & world.traffic.running.keys()):
                    world.diversions.replan_way(world.trains[name])
            case LocomotivePlan(), LocomotiveProblem() as problem:
                world.fleet.obey(problem, plan)
        self._agenda.wake(self._agenda.now + 1)

    def outcome(self) -> Outcome:
        """The figures so far."""
        world, stop_threshold_s = self._world, self._config.timetable.stop_threshold_s
        trains = world.trains.values()
        # Cars may yet be on time while trains run, so only those left at the end are penalised.
        penalty_h = 0 if world.traffic.running else self._config.rerouting.penalty_h
        # A fixed end, so that cars left behind cost the same however late the last train is.
        end = min(self._agenda.now, max(train.published_arrival for train in trains))
        return Outcome(
            trains=tuple(
                train_outcome(train, world.fleet.waited_s[train], self.incidents, stop_threshold_s)
                for train in trains
                if train.done or train.index >= train.goal
            ),
            car_hours_late=car_hours_late(world.yards, end, penalty_h),
            wagons_left=sum(world.warehouses.wagons_aboard(t) for t in trains if t.done),
            rebooking_cost=world.warehouses.rebooking_cost,
            broken_connections_s=world.connections.broken_cost_s,
        )
