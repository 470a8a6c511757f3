"""The rules of the locomotive problem, applied to a plan. Shares no code with the solver."""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta

from turnout.contracts.locomotive import (
    HaulageTask,
    Locomotive,
    LocomotiveDuties,
    LocomotivePlan,
    LocomotiveProblem,
    TaskDuty,
)
from turnout.contracts.problem import Violation

_Predecessor = tuple[str, str]
"""("task", id) or ("start", a locomotive's id)."""


def check(problem: LocomotiveProblem, plan: LocomotivePlan) -> list[Violation]:
    """Every rule that `plan` breaks."""
    if not plan.found:
        return []
    audit = _Audit(problem)
    if unreadable := list(audit.names(plan)):
        return unreadable
    violations = [found for entry in plan.locomotives for found in audit.follow(entry)]
    violations += audit.depot_capacity()
    violations += audit.cover(plan)
    if not _equal(plan.objective, audit.cost):
        text = f"the objective is {plan.objective}, but the plan costs {audit.cost}"
        violations.append(Violation(rule="objective", text=text))
    # A plan that loses more than it must may cost less than the bound.
    bound = 0 if plan.bound is None or plan.lost_importance else plan.bound
    if bound > audit.cost and not _equal(bound, audit.cost):
        text = f"the bound {plan.bound} is above the plan's cost of {audit.cost}"
        violations.append(Violation(rule="bound", text=text))
    return violations


def _equal(stated: float | None, true: float) -> bool:
    return stated is not None and math.isclose(stated, true, rel_tol=1e-9, abs_tol=1e-6)


class _Audit:
    """Follows each locomotive through its duties, and counts what they use and cost."""

    def __init__(self, problem: LocomotiveProblem) -> None:
        self.problem = problem
        self.tasks = {task.id: task for task in problem.tasks}
        self.stations = {station.id: station for station in problem.stations}
        self.locomotives = {locomotive.id: locomotive for locomotive in problem.locomotives}
        self.interval = {c.id: timedelta(hours=c.inspection_interval_h) for c in problem.classes}
        self.shifts = {
            station.id: sorted(station.depot.shifts, key=lambda shift: shift.start)
            for station in problem.stations
            if station.depot
        }
        self.pinned: dict[str, set[str]] = defaultdict(set)
        for pin in problem.pins:
            if pin.locomotive in self.locomotives:
                self.pinned[pin.task].add(pin.locomotive)

        self.rostered_links: set[tuple[_Predecessor, str]] = set()
        self.rostered_inspections: set[_Predecessor] = set()
        self.rostered_classes: dict[str, set[str]] = defaultdict(set)
        for locomotive in problem.locomotives:
            before = ("start", locomotive.id)
            for duty in locomotive.roster:
                if isinstance(duty, TaskDuty):
                    self.rostered_links.add((before, duty.task))
                    self.rostered_classes[duty.task].add(locomotive.class_)
                    before = ("task", duty.task)
                else:
                    self.rostered_inspections.add(before)

        self.cost = 0.0
        self.hauled: Counter[str] = Counter()
        self.taken: Counter[str] = Counter()
        self.inspected: Counter[tuple[str, int]] = Counter()

    def names(self, plan: LocomotivePlan) -> Iterator[Violation]:
        listed = Counter(entry.id for entry in plan.locomotives)
        for name in self.locomotives:
            if listed[name] != 1:
                yield Violation(rule="listing", text=f"{name} is listed {listed[name]} times")
        for entry in plan.locomotives:
            for named in (entry.id, entry.handover):
                if named is not None and named not in self.locomotives:
                    yield Violation(rule="listing", text=f"there is no locomotive {named}")
            for duty in entry.duties:
                if isinstance(duty, TaskDuty) and duty.task not in self.tasks:
                    yield Violation(rule="listing", text=f"there is no task {duty.task}")

    def follow(self, entry: LocomotiveDuties) -> Iterator[Violation]:
        locomotive = self.locomotives[entry.id]
        place, arrived, inspected = locomotive.station, locomotive.ready, locomotive.last_inspection
        before = ("start", entry.id)
        starts: list[datetime] = []

        def broken(rule: str, text: str, *trains: str) -> Violation:
            return Violation(rule=rule, text=f"{entry.id} {text}", trains=[*trains], place=place)

        def depart(what: str, origin: str, leaves: datetime, due: datetime) -> Iterator[Violation]:
            nonlocal inspected
            station = self.stations[place]
            if origin != place:
                yield broken("connection", f"is at {place}, but {what} starts at {origin}")
            elif (leaves - arrived).total_seconds() < station.buffer_s:
                yield broken("buffer", f"has less than {station.buffer_s} s before {what}")
            if len(starts) > 1:
                yield broken("inspection", f"has {len(starts)} inspections before {what}")
            for start in starts:
                if before not in self.rostered_inspections:
                    self.cost += self.problem.costs.extra_inspection
                if station.depot is None:
                    yield broken("inspection", f"is inspected at {place}, which has no depot")
                    continue
                inspected = start + timedelta(seconds=station.depot.inspection_s)
                if start < arrived or inspected > leaves:
                    yield broken("inspection", f"is not at {place} for all of its inspection")
                if not self._book(place, start):
                    yield broken("shift", f"is inspected at {start.isoformat()}, in no shift")
            starts.clear()
            if due - inspected > self.interval[locomotive.class_]:
                yield broken("inspection_interval", f"is overdue for inspection on {what}")

        for duty in entry.duties:
            if not isinstance(duty, TaskDuty):
                starts.append(duty.inspection)
                continue
            task = self.tasks[duty.task]
            yield from depart(task.id, task.origin, task.departure, task.arrival)
            if task.cancelled:
                yield broken("cancelled", f"hauls {task.id}, which is cancelled", task.id)
            if task.classes is not None and locomotive.class_ not in task.classes:
                yield broken("class", f"is of a class that may not haul {task.id}", task.id)
            if self.pinned[task.id] - {entry.id}:
                yield broken("pin", f"hauls {task.id}, which is pinned to another", task.id)
            self.cost += self._swap_cost(locomotive, before, task)
            self.hauled[task.id] += 1
            place, arrived, before = task.destination, task.arrival, ("task", task.id)

        if entry.handover is None:
            if entry.duties:
                yield broken("handover", "has duties but no handover")
            return
        owner = self.locomotives[entry.handover]
        what, handover = f"the handover of {owner.id}", owner.handover
        yield from depart(what, handover.station, handover.time, handover.next_inspection)
        if owner.class_ != locomotive.class_:
            yield broken("class", f"ends on {what}, which is of another class")
        if owner.id != entry.id:
            self.cost += self.problem.costs.other_handover
        self.taken[owner.id] += 1

    def _book(self, station: str, start: datetime) -> bool:
        shifts = self.shifts[station]
        index = bisect_right(shifts, start, key=lambda shift: shift.start) - 1
        if index < 0 or start >= shifts[index].end:
            return False
        self.inspected[station, index] += 1
        return True

    def _swap_cost(self, locomotive: Locomotive, before: _Predecessor, task: HaulageTask) -> float:
        if (before, task.id) in self.rostered_links:
            return 0
        classes = self.rostered_classes[task.id]
        foreign = bool(classes) and locomotive.class_ not in classes
        return self.stations[task.origin].swap_cost + foreign * self.problem.costs.other_class

    def depot_capacity(self) -> Iterator[Violation]:
        for (station, index), count in self.inspected.items():
            shift = self.shifts[station][index]
            if count > shift.capacity:
                text = (
                    f"{count} inspections start at {station} in the shift from "
                    f"{shift.start.isoformat()}, which has room for {shift.capacity}"
                )
                yield Violation(rule="depot_capacity", text=text, place=station)

    def cover(self, plan: LocomotivePlan) -> Iterator[Violation]:
        for name, count in self.hauled.items():
            if count > (2 if self.tasks[name].deadhead else 1):
                yield Violation(rule="cover", text=f"{name} has {count} locomotives", trains=[name])
        for name, count in self.taken.items():
            if count > 1:
                yield Violation(rule="cover", text=f"{count} end on the handover of {name}")

        tasks = {
            task.id: task.importance
            for task in self.problem.tasks
            if not (task.deadhead or task.cancelled or self.hauled[task.id])
        }
        handovers = {
            name: locomotive.handover.importance
            for name, locomotive in self.locomotives.items()
            if not self.taken[name]
        }
        for field, stated, true in (
            ("uncovered", plan.uncovered, tasks),
            ("uncovered_handovers", plan.uncovered_handovers, handovers),
        ):
            if sorted(stated) != sorted(true):
                text = f"`{field}` is {sorted(stated)}, but should be {sorted(true)}"
                yield Violation(rule="uncovered", text=text)
        lost = math.fsum([*tasks.values(), *handovers.values()])
        if not _equal(plan.lost_importance or 0, lost):
            text = f"`lost_importance` is {plan.lost_importance}, but {lost} is lost"
            yield Violation(rule="lost_importance", text=text)
