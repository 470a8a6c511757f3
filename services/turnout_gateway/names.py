"""The names that dispatchers know places and trains by."""

from turnout.contracts.events import AnyProblem


class Names:
    """What a problem's places and trains are called, where that is not their id."""

    def __init__(self, problem: AnyProblem) -> None:
        self._places: dict[str, str | None] = {}
        self._trains: dict[str, str | None] = {}
        if problem.kind == "timetable":
            self._places = {section.id: section.name for section in problem.sections}
            self._trains = {train.id: train.number for train in problem.trains}
        elif problem.kind == "locomotive":
            self._trains = {task.id: task.train for task in problem.tasks}

    def place(self, place: str) -> str:
        return self._places.get(place) or place

    def train(self, train: str) -> str:
        return self._trains.get(train) or train
