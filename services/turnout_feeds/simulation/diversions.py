"""Fits plans to the trains as they are now, which may not be as the plans found them."""

from collections.abc import Iterator, Sequence

from turnout.contracts.rerouting import ReroutingPlan
from turnout.contracts.timetable import PlannedStep, TimetablePlan
from turnout_feeds.simulation.agenda import seconds
from turnout_feeds.simulation.routes import Routes
from turnout_feeds.simulation.traffic import Traffic
from turnout_feeds.simulation.trains import Order, Step, Train
from turnout_feeds.simulation.warehouses import Warehouses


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
        after, goal, places = max(train.goal, train.next_place), train.goal, []
        if terminal != train.terminal and train.index < train.goal:
            turn_at = train.steps[train.next_place].section.id
            if (way := self._routes.quickest(train.row, turn_at, terminal)) is not None:
                after, goal, places = train.next_place, train.next_place + 2 * len(way), way
        ahead = [step.section.id for step in train.steps[train.index + 1 : after + 1]]
        for place in self._warehouses.places_to_serve(train):
            if place not in ahead and place not in places:
                end = places[-1] if places else train.steps[after].section.id
                places += self._routes.quickest(train.row, end, place) or []
        if not self._take_way(train, after, places, goal):
            self._terminals[train] = terminal

    def orders(self, plan: TimetablePlan) -> Iterator[tuple[Train, Step, Order]]:
        """The plan's word on each step that is still part of its train's way."""
        for planned in plan.trains:
            train = self._traffic.running.get(planned.id)
            if not train or not planned.run or (first := _find(train, planned.run)) is None:
                continue
            self._follow_way(train, first, planned.run)
            for step, wish in zip(train.steps[first:], planned.run, strict=False):
                if step.section.id != wish.section:
                    break
                yield train, step, Order(seconds(wish.enter), wish.track)

    def _follow_way(self, train: Train, first: int, run: Sequence[PlannedStep]) -> None:
        """Take a plan's way where it differs, if it serves the places that the train is for."""
        after = first + _shared(train, first, run) - 1
        after -= after % 2
        places = [step.section for step in run[after - first + 2 :: 2]]
        if after + 1 >= first + len(run) - 1 or after < max(first, train.next_place):
            return
        way = [step.section.id for step in train.steps[: after + 1 : 2]] + places
        needed = {train.terminal, *self._warehouses.places_to_serve(train)}
        if places[-1] not in needed or not needed <= set(way):
            return
        if train.goal <= after:
            self._take_way(train, after, places, train.goal)
        elif train.terminal in places:
            self._take_way(train, after, places, after + 2 + 2 * places.index(train.terminal))

    def _take_way(self, train: Train, after: int, places: list[str], goal: int) -> bool:
        """For as long as the new way is the old one, the train keeps its times and orders."""
        old = [step.section.id for step in train.steps[after + 2 :: 2]]
        if places != old:
            shared = _common_length(places, old)
            after += 2 * shared
            steps = self._routes.way(train.row, train.steps[after], places[shared:])
            if not self._traffic.reroute(train, after, steps):
                return False
        train.goal = goal
        return True


def _find(train: Train, run: Sequence[PlannedStep]) -> int | None:
    """The step at which a planned run starts. A train may pass one section more than once."""
    starts = [i for i, step in enumerate(train.steps) if step.section.id == run[0].section]
    return max(starts, key=lambda i: (_shared(train, i, run), -abs(i - train.index)), default=None)


def _shared(train: Train, first: int, run: Sequence[PlannedStep]) -> int:
    """For how many steps the plan and the train go the same way."""
    own = [step.section.id for step in train.steps[first:]]
    return _common_length(own, [step.section for step in run])


def _common_length(some: Sequence[str], others: Sequence[str]) -> int:
    pairs = list(zip(some, others, strict=False))
    return next((n for n, (one, other) in enumerate(pairs) if one != other), len(pairs))
