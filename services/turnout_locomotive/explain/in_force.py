"""The orders of the plan in force. That plan may have become the rosters, and then a new plan has
nothing to say of its orders, though they still hold."""

from collections import defaultdict
from collections.abc import Iterator

from turnout.contracts.locomotive import (
    HaulageTask,
    InspectionDuty,
    LocomotivePlan,
    LocomotiveSwap,
    TaskDuty,
)
from turnout.contracts.problem import Action
from turnout.orders import Fate, Order
from turnout_locomotive.explain.rosters import Predecessor, Rosters, steps
from turnout_locomotive.explain.swaps import swap_order


class InForce:
    def __init__(self, rosters: Rosters, plan: LocomotivePlan) -> None:
        previous = rosters.problem.previous
        self._rosters, self._orders = rosters, previous.actions if previous else []
        self._entries = {entry.id: entry for entry in plan.locomotives}
        self._before, self._now = _haulers(previous), _haulers(plan)
        self._swapped = {swap.task for swap in plan.swaps}
        self._tasks: dict[tuple[str | None, str | None], list[HaulageTask]] = defaultdict(list)
        for task in rosters.problem.tasks if self._orders else ():
            self._tasks[rosters.train(task.id), task.origin].append(task)

    def restated(self) -> Iterator[Order]:
        """What still holds of a swap whose train has another time, or whose other half has gone."""
        for order in self._orders:
            if order.type == "swap" and self.fate(order) != "live":
                swaps = [
                    LocomotiveSwap(
                        locomotive=min(self._now[task.id]),
                        task=task.id,
                        station=task.origin,
                        time=task.departure,
                    )
                    for task, _ in self._named(order)
                    if self._holds(task)
                ]
                if swaps:
                    yield swap_order(self._rosters, swaps, order.reason)

    def fate(self, order: Action) -> Fate:
        now, end = self._rosters.now, order.until or order.time
        if order.type == "swap":
            named = self._named(order)
            if not named:
                return "over"
            intact = all(on_time and self._holds(task) for task, on_time in named)
            return "live" if intact else "withdrawn"
        if order.type in ("uncovered", "request_delay"):
            tasks = [task for task, _ in self._named(order)]
            granted = order.until is not None and all(t.departure >= order.until for t in tasks)
            return "withdrawn" if tasks and not granted else "over"
        if end is None or now is None or end <= now:
            return "over"
        if (entry := self._entries.get(order.locomotive or "")) is None:
            return "live"
        inspected = any(
            isinstance(duty, InspectionDuty) and duty.inspection == order.time
            for duty in entry.duties
        )
        if order.type == "inspect":
            holds = inspected or (order.time is not None and order.time <= now)
        elif order.type == "cancel_inspection":
            holds = not inspected
        elif order.type == "handover" and entry.handover is not None:
            handover = self._rosters.fleet[entry.handover].handover
            holds = (handover.station, handover.time) == (order.place, order.time)
        else:
            holds = False
        return "live" if holds else "withdrawn"

    def _named(self, order: Action) -> list[tuple[HaulageTask, bool]]:
        """The tasks of an order that have yet to leave, and whether each keeps its time."""
        found = []
        trains, times = [order.train, *order.other_trains], [order.time, order.until]
        for train, time in zip(trains, times, strict=False):
            tasks = self._tasks.get((train, order.place), [])
            if order.type == "swap":
                tasks = [task for task in tasks if task.id in self._before]
            if tasks and time:
                task = min(
                    tasks,
                    key=lambda task: (
                        abs(task.departure - time),
                        order.locomotive not in self._before.get(task.id, ()),
                    ),
                )
                found.append((task, task.departure == time))
        return found

    def _holds(self, task: HaulageTask) -> bool:
        """Whether the task keeps its locomotives, and they the trains that bring them to it."""
        before, now = self._before[task.id], self._now.get(task.id, {})
        return (task.id not in self._swapped and before.keys() == now.keys()) and all(
            now[who] == (kind, name) or kind == "start" or name not in self._rosters.tasks
            for who, (kind, name) in before.items()
        )


def _haulers(plan: LocomotivePlan | None) -> dict[str, dict[str, Predecessor]]:
    """By task: its locomotives, and what each does before it."""
    found: dict[str, dict[str, Predecessor]] = {}
    for entry in plan.locomotives if plan else ():
        for before, duty in steps(entry.id, entry.duties):
            if isinstance(duty, TaskDuty):
                found.setdefault(duty.task, {})[entry.id] = before
    return found
