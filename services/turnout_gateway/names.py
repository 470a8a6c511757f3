"""The names that dispatchers know places and trains by."""

from datetime import datetime

from turnout import wording
from turnout.contracts.events import AnyProblem


class Names:
    """What a problem's places and trains are called, where that is not their id."""

    def __init__(self, problem: AnyProblem) -> None:
        self._problem = problem
        self.places: dict[str, str | None]
        self.trains: dict[str, str | None]
        if problem.kind == "timetable":
            self.places = {s.part_of: s.name for s in problem.sections if s.part_of}
            self.places |= {s.id: s.name or s.part_of for s in problem.sections}
            self.trains = {train.id: train.number for train in problem.trains}
        elif problem.kind == "locomotive":
            self.places = {station.id: station.name for station in problem.stations}
            self.trains = {task.id: task.train for task in problem.tasks}
        elif problem.kind == "rerouting":
            self.places = {terminal.id: terminal.name for terminal in problem.terminals}
            self.trains = {train.id: train.number for train in problem.trains}
        else:
            self.places = {warehouse.id: warehouse.name for warehouse in problem.warehouses}
            self.trains = {train.id: train.number for train in problem.trains}

    def place(self, place: str) -> str:
        return self.places.get(place) or place

    def train(self, train: str) -> str:
        return self.trains.get(train) or train

    def clock(self, time: datetime) -> str:
        problem = self._problem
        now = problem.now if problem.kind == "timetable" else time
        return wording.clock(problem.local(time), problem.local(now))
