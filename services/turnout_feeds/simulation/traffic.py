"""Moves trains from step to step. Of those that are ready, the longest waiting is served first."""

from collections.abc import Iterable, Sequence
from functools import partial

from turnout_feeds.simulation.agenda import Agenda
from turnout_feeds.simulation.deadlock import Spot
from turnout_feeds.simulation.dispatcher import Dispatcher
from turnout_feeds.simulation.incidents import Incident
from turnout_feeds.simulation.interlocking import Interlocking
from turnout_feeds.simulation.rules import Rule
from turnout_feeds.simulation.trains import Order, Step, Train


class Lineside:
    """All that trains have to do with, tracks aside. This one takes no part."""

    def has_locomotives(self, train: Train) -> bool:
        return True

    def has_connections(self, train: Train) -> bool:
        """Whether all that the train waits for at its present place has come."""
        return True

    def moved(self, train: Train) -> None:
        """The train has entered a step, or is `done`."""


class Traffic:
    def __init__(
        self,
        trains: Iterable[Train],
        incidents: Sequence[Incident],
        agenda: Agenda,
        lineside: Lineside,
        stop_threshold_s: int,
        rule: Rule,
    ) -> None:
        self.running = {train.id: train for train in trains}
        """The trains that are not done."""
        self._agenda = agenda
        self._lineside = lineside
        self._stop_threshold_s = stop_threshold_s
        self._interlocking = Interlocking(incidents)
        self._dispatcher = Dispatcher(agenda, self._interlocking, rule)
        self._rule = rule
        self._ready_since: dict[Train, int] = {}
        for train in self.running.values():
            self._schedule(train)

    def add(self, train: Train) -> None:
        self.running[train.id] = train
        self._schedule(train)

    def dispatch(self) -> None:
        """Move every train that can move now."""
        moved = True
        while moved:
            moved = False
            for train in sorted(self._ready_since, key=self._ready_since.__getitem__):
                while train in self._ready_since and self._try_move(train):
                    moved = True

    def obey(self, area: str | None, orders: Iterable[tuple[Train, Step, Order]]) -> None:
        """Put these orders in the place of the area's earlier ones."""
        before = {train: self._earliest_move(train) for train in self.running.values()}
        self._dispatcher.replace_orders(area, orders)
        for train, earliest in before.items():
            if self._earliest_move(train) != earliest:
                self._schedule(train)

    def reroute(self, train: Train, after: int, steps: list[Step]) -> bool:
        """Replace the steps after that one, unless the new way could end in a deadlock."""
        old = train.steps
        train.steps = old[: after + 1] + steps
        if not self._dispatcher.guard.allows_new_route(train):
            train.steps = old
            return False
        for dropped in set(old[after + 1 :]) - set(steps):
            dropped.order = None
        self._schedule(train)
        return True

    def expected_end(self, train: Train) -> int:
        """When it will be in, going by the trouble that is known now and by no other train."""
        now = self._agenda.now
        time = max(now, self._earliest_move(train))
        for index in range(train.index + 1, len(train.steps)):
            step = train.steps[index]
            shut_until = self._interlocking.shut_until(step, now) if index else now
            time = max(time, self._allowed_from(train, index), shut_until) + step.least_s
        return time

    def cancel(self, train: Train) -> None:
        train.cancelled_at = self._agenda.now
        self._finish(train)

    def _schedule(self, train: Train) -> None:
        if train.done:
            return
        earliest = self._earliest_move(train)
        if earliest <= self._agenda.now:
            self._ready_since.setdefault(train, self._agenda.now)
        else:
            self._ready_since.pop(train, None)
            self._agenda.at(earliest, partial(self._schedule, train))

    def _earliest_move(self, train: Train) -> int:
        """When it could enter its next step if no other train were about."""
        index = train.index + 1
        time = self._allowed_from(train, index)
        origin = train.steps[0]
        if origin.fault and train.first_move <= index <= 1:
            published = origin.published_leave if index else origin.published_enter
            time = max(time, published + origin.fault_s)
        return max(time, self._least_leave(train)) if index else time

    def _allowed_from(self, train: Train, index: int) -> int:
        """A train runs ahead of the timetable only if a plan, or the rule, lets it."""
        if index == len(train.steps):
            return train.steps[-1].published_leave if train.steps[-1].stop else 0
        step = train.steps[index]
        if step.order:
            planned = step.order.enter
            return min(planned, step.published_enter) if step.order.forecast else planned
        runs_early = self._rule.freight_runs_early and train.row.early_running and index > 1
        return 0 if runs_early and not train.row.fixed else step.published_enter

    def _least_leave(self, train: Train) -> int:
        step = train.step
        assert step.entered is not None
        time = step.entered + step.least_s + step.slow_s + step.starting_s * train.starts_from_rest
        time = max(time, step.published_leave) if step.stop else time
        return time + step.fault_s if train.index else time

    def _try_move(self, train: Train) -> bool:
        index, now = train.index + 1, self._agenda.now
        if index == len(train.steps):
            self._finish(train)
            return True
        if index == train.first_move and not self._lineside.has_locomotives(train):
            return False
        if index > 0 and not self._lineside.has_connections(train):
            return False
        passing = index > 0 and not train.steps[index].is_line and self._can_run_through(train)
        if index > 0 and train.step.braking_s and not passing:
            braked = self._least_leave(train) + train.step.braking_s
            if now < braked:
                self._agenda.wake(braked)
                return False
        spot = self._dispatcher.permit(train, index, self._ready_since[train], passing=passing)
        if spot is not None:
            self._enter(train, spot)
        return spot is not None

    def _can_run_through(self, train: Train) -> bool:
        """Whether a train at the end of a line would not have to stop at the place ahead."""
        now, beyond = self._agenda.now, train.index + 2
        place = train.steps[beyond - 1]
        if place.stop or place.must_stop or place.fault:
            return False
        if beyond == len(train.steps):
            return True
        latest = now + place.least_s + self._stop_threshold_s
        return self._allowed_from(train, beyond) <= latest and bool(
            self._dispatcher.permit(train, beyond, now, passing=True)
        )

    def _enter(self, train: Train, spot: Spot) -> None:
        now = self._agenda.now
        if train.index >= 0:
            left = train.step
            assert left.entered is not None
            self._interlocking.leave(left, now)
            stood = now - left.entered > left.least_s + self._stop_threshold_s
            train.starts_from_rest = not left.is_line and (left.stop or left.must_stop or stood)
        self._dispatcher.guard.move(train, spot)
        train.index = spot.step
        train.step.entered, train.step.track = now, spot.track
        self._interlocking.enter(train, now)
        del self._ready_since[train]
        self._lineside.moved(train)
        self._schedule(train)

    def _finish(self, train: Train) -> None:
        if train.index >= 0:
            self._interlocking.leave(train.step, self._agenda.now)
        self._dispatcher.guard.remove(train)
        train.done = True
        del self.running[train.id]
        self._ready_since.pop(train, None)
        self._lineside.moved(train)
