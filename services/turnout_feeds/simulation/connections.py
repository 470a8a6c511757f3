"""Trains that wait for the wagons, the set or the crew of another."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from turnout.railway.rows import ConnectionRow
from turnout_feeds.simulation.agenda import HOUR, Agenda
from turnout_feeds.simulation.trains import Step, Train

_LONGEST_WAIT_S = 6 * HOUR
"""Even for a connection that must be kept, since the waiting train may be in the other's way."""


class Connections:
    def __init__(
        self, rows: Iterable[ConnectionRow], trains: Mapping[str, Train], agenda: Agenda
    ) -> None:
        self.broken_cost_s = 0
        self._agenda = agenda
        self._awaited: dict[tuple[str, str], list[tuple[Train, ConnectionRow]]] = defaultdict(list)
        for row in rows:
            if row.from_train in trains:
                self._awaited[row.to_train, row.place].append((trains[row.from_train], row))

    def are_made(self, train: Train) -> bool:
        """Whether a train need wait no longer where it is."""
        awaited = self._awaited.get((train.id, train.step.block), ())
        time = max((self._waits_until(train, *each) for each in awaited), default=0)
        self._agenda.wake(time)
        return time <= self._agenda.now

    def left(self, train: Train) -> None:
        for feeder, row in self._awaited.pop((train.id, train.last_place.block), ()):
            arrival = _arrival(feeder, row.place)
            if not arrival or not arrival.entered or arrival.entered + row.gap_s > self._agenda.now:
                self.broken_cost_s += row.cost_s or 0

    def _waits_until(self, train: Train, feeder: Train, row: ConnectionRow) -> int:
        """Without a plan, a train waits for as long as breaking the connection would cost."""
        arrival, order = _arrival(feeder, row.place), train.steps[train.index + 1].order
        if arrival is None or (feeder.done and arrival.entered is None):
            return 0
        if row.cost_s is not None and order and arrival.order:
            plan_breaks_it = order.enter < arrival.order.enter + row.gap_s
            if plan_breaks_it:
                return 0
        patience_s = _LONGEST_WAIT_S if row.cost_s is None else row.cost_s
        latest = max(train.step.published_leave + patience_s, order.enter if order else 0)
        return latest if arrival.entered is None else min(latest, arrival.entered + row.gap_s)


def _arrival(train: Train, place: str) -> Step | None:
    return next((step for step in reversed(train.steps) if step.block == place), None)
