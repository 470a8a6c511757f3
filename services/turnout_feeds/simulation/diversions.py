"""Fits plans to the trains as they are now, which may not be as the plans found them."""

from collections.abc import Iterator, Sequence

from turnout.contracts.rerouting import ReroutingPlan
from turnout.contracts.timetable import PlannedStep, TimetablePlan
from turnout_feeds.simulation.agenda import seconds
from turnout_feeds.simulation.incidents import Detour
from turnout_feeds.simulation.routes import Routes
from turnout_feeds.simulation.traffic import Traffic
from turnout_feeds.simulation.trains import Order, Step, Train
from turnout_feeds.simulation.warehouses import Warehouses

_WAITS = ("hold", "slow")


class Diversions:
    def __init__(self, traffic: Traffic, routes: Routes, warehouses: Warehouses) -> None:
        self._traffic = traffic
        self._routes = routes
        self._warehouses = warehouses
        self._terminals: dict[Train, str] = {}
        """Where the trains are to go whose ways could not safely be changed yet."""

    def reroute(self, plan: ReroutingPlan) -> None:
        for decision in plan.trains:
            train = self._traffic.running.get(decision.train)
            if train and (decision.terminal != train.terminal or train in self._terminals):
                self.replan_way(train, decision.terminal)

    def replan_way(self, train: Train, terminal: str | None = None) -> None:
        """Send a train to its terminal, and on to any warehouse that it would not pass."""
        self._terminals[train] = terminal or self._terminals.get(train, train.terminal)
        self.catch_up(train)

    def catch_up(self, train: Train) -> None:
        if (terminal := self._terminals.pop(train, None)) is None or train.done:
            return
        after, places, to_goal = max(train.goal, train.next_place), [], 0
        if terminal != train.terminal and train.index < train.goal:
            turn_at = train.steps[train.next_place].section.id
            if (way := self._routes.quickest(train.row, turn_at, terminal)) is not None:
                after, places, to_goal = train.next_place, way, len(way)
        ahead = [step.section.id for step in train.steps[train.index + 1 : after + 1]]
        for place in self._warehouses.places_to_serve(train):
            if place not in ahead and place not in places:
                end = places[-1] if places else train.steps[after].section.id
                places += self._routes.quickest(train.row, end, place) or []
        if not self._take_way(train, after, places, to_goal):
            self._terminals[train] = terminal

    def detour(self, train: Train, detour: Detour) -> None:
        """A signaller sends a train another way, and tells nobody."""
        way = [train.steps[index].section.id for index in train.places()]
        after = train.places()[way.index(detour.places[0])]
        train.keeps_its_way = self._rejoin(train, after, detour.places[1:])

    def orders(self, plan: TimetablePlan) -> Iterator[tuple[Train, Step, Order]]:
        """The plan's word on each step that is still part of its train's way."""
        for planned in plan.trains:
            train = self._traffic.running.get(planned.id)
            if not train or not planned.run or (first := _find(train, planned.run)) is None:
                continue
            if not train.keeps_its_way:
                self._follow_way(train, first, planned.run)
            # A plan can only guess when a train will get out of the section that it is in.
            out = train.next_place + (not train.step.is_line) if train.index >= 0 else -1
            waits = [a.time for a in plan.actions if a.train == train.id and a.type in _WAITS]
            for index, wish in enumerate(planned.run[: _shared(train, first, planned.run)], first):
                guessed = index <= out and not any(time and time < wish.enter for time in waits)
                yield train, train.steps[index], Order(seconds(wish.enter), wish.track, guessed)

    def _follow_way(self, train: Train, first: int, run: Sequence[PlannedStep]) -> None:
        """Take a plan's way where it differs, if it serves the places that the train is for."""
        shared = _shared(train, first, run)
        after = first + shared - 1
        places = [step.section for step in run[shared:] if self._routes.is_place(step.section)]
        if not places or train.steps[after].is_line or after < train.next_place:
            return
        behind = [train.steps[index].section.id for index in train.places() if index <= after]
        needed = {train.terminal, *self._warehouses.places_to_serve(train)}
        if after < train.goal and needed == {train.terminal} and self._rejoin(train, after, places):
            return
        if places[-1] not in needed or not needed <= {*behind, *places}:
            return
        if train.goal <= after:
            self._take_way(train, after, places, 0)
        elif train.terminal in places:
            self._take_way(train, after, places, 1 + places.index(train.terminal))

    def _rejoin(self, train: Train, after: int, places: Sequence[str]) -> bool:
        """Go by these places to the first that is on the train's way, and keep the rest of that."""
        ahead = {train.steps[i].section.id: i for i in reversed(train.places(after + 1))}
        count = next((n for n, place in enumerate(places, 1) if place in ahead), 0)
        if not count or (before := ahead[places[count - 1]]) > train.goal:
            return False
        way = self._routes.way(train.row, train.steps[after], places[:count])[:-1]
        if not self._traffic.reroute(train, after, way + train.steps[before:]):
            return False
        train.goal += after + 1 + len(way) - before
        return True

    def _take_way(self, train: Train, after: int, places: list[str], to_goal: int) -> bool:
        """For as long as the new way is the old one, the train keeps its times and orders.

        Its terminal is that many places on. With 0 it is `after`, unless it lies behind.
        """
        stops = train.places(after)
        old = [train.steps[index].section.id for index in stops[1:]]
        if places != old:
            shared = _common_length(places, old)
            steps = self._routes.way(train.row, train.steps[stops[shared]], places[shared:])
            if not self._traffic.reroute(train, stops[shared], steps):
                return False
        train.goal = train.places(after)[to_goal] if to_goal else min(train.goal, after)
        return True


def _find(train: Train, run: Sequence[PlannedStep]) -> int | None:
    """The step at which a planned run starts. A train may pass one section more than once."""
    starts = [i for i, step in enumerate(train.steps) if step.block == run[0].section]
    return max(starts, key=lambda i: (_shared(train, i, run), -abs(i - train.index)), default=None)


def _shared(train: Train, first: int, run: Sequence[PlannedStep]) -> int:
    """For how many steps the plan and the train go the same way."""
    own = [step.block for step in train.steps[first:]]
    return _common_length(own, [step.section for step in run])


def _common_length(some: Sequence[str], others: Sequence[str]) -> int:
    pairs = list(zip(some, others, strict=False))
    return next((n for n, (one, other) in enumerate(pairs) if one != other), len(pairs))
