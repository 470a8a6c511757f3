"""Names, durations and counts as a dispatcher says them."""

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


def duration(seconds: float) -> str:
    """`45 s`, `12 min`, `2 h` or `2 h 05 min`."""
    if seconds < 60:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    if not hours:
        return f"{minutes} min"
    return f"{hours} h {minutes:02} min" if minutes else f"{hours} h"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
