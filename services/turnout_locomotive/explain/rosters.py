"""The rosters as the sentences need them, and the names and times that those use."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from turnout.contracts.locomotive import Duty, Locomotive, LocomotiveProblem, TaskDuty
from turnout.wording import clock

Predecessor = tuple[str, str]
"""("task", id) or ("start", a locomotive's id)."""


def steps(locomotive: str, duties: list[Duty]) -> Iterator[tuple[Predecessor, Duty]]:
    before = ("start", locomotive)
    for duty in duties:
        yield before, duty
        if isinstance(duty, TaskDuty):
            before = ("task", duty.task)


class Rosters:
    def __init__(self, problem: LocomotiveProblem) -> None:
        self.problem = problem
        self.tasks = {task.id: task for task in problem.tasks}
        self.stations = {station.id: station for station in problem.stations}
        self.fleet = {locomotive.id: locomotive for locomotive in problem.locomotives}
        self.rostered: dict[str, dict[Predecessor, str]] = {}
        """For each task, its rostered predecessors and their locomotives."""
        self.inspected: dict[Predecessor, datetime] = {}
        for locomotive in problem.locomotives:
            for before, duty in steps(locomotive.id, locomotive.roster):
                if isinstance(duty, TaskDuty):
                    self.rostered.setdefault(duty.task, {})[before] = locomotive.id
                else:
                    self.inspected[before] = duty.inspection
        readies = [locomotive.ready for locomotive in problem.locomotives]
        self.now = problem.now or min(readies or [t.departure for t in problem.tasks], default=None)
        self._intervals = {c.id: timedelta(hours=c.inspection_interval_h) for c in problem.classes}

    def clock(self, time: datetime) -> str:
        return clock(self.problem.local(time), self.problem.local(self.now or time))

    def train(self, task: str) -> str:
        return self.tasks[task].train or task

    def place(self, station: str) -> str:
        return self.stations[station].name or station

    def after(self, before: Predecessor) -> tuple[str, datetime]:
        """Where a locomotive then stands, and from when."""
        kind, name = before
        if kind == "task":
            return self.tasks[name].destination, self.tasks[name].arrival
        return self.fleet[name].station, self.fleet[name].ready

    def inspection_due(self, locomotive: Locomotive) -> datetime:
        return locomotive.last_inspection + self._intervals[locomotive.class_]
