"""The graph of a timetable problem, which needs no railway folder."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from turnout.contracts.timetable import TimetablePlan, TimetableProblem
from turnout_gateway.pictures.corridors import Layout
from turnout_gateway.pictures.frame import Window
from turnout_gateway.pictures.graph.drawing import TrainGraph
from turnout_gateway.pictures.graph.marks import Line, Path, Row
from turnout_gateway.pictures.graph.plan_marks import PlanMarks
from turnout_gateway.pictures.graph.planned import PlannedTrain
from turnout_gateway.pictures.picture import Live, padded

_HOUR_S = 3600
_SAME_RUN_S = 6 * _HOUR_S


class ProblemGraph(TrainGraph):
    title = "Timetable"

    def __init__(self, problem: TimetableProblem, plan: TimetablePlan | None) -> None:
        super().__init__(problem.time_zone, problem.now)
        marks = PlanMarks(problem, plan)
        self._trains = marks.trains
        diverted = [train.run for train in self._trains.values() if train.diverted]
        self._layout = layout = Layout(problem, diverted)
        ends = layout.ends()
        self.now = problem.now.timestamp()
        self.rows = [
            Row(s.id, s.name or s.id, depth, s.type == "yard" or s.id in ends, len(s.tracks))
            for s, depth in layout.places()
        ]
        self.gaps = layout.gaps()
        by_use = Counter(sorted(train.category for train in problem.trains))
        self.categories = [category for category, _ in by_use.most_common()]
        by_change = sorted(self._trains.values(), key=lambda t: (t.changed, abs(t.late_s)))
        self.paths = [train.path(layout) for train in by_change]
        self.outages = sorted(marks.outages(layout), key=lambda one: one.extent != "taken")
        self.signs = [sign for sign in marks.signs(layout) if sign.type != "meet"]
        start = min([self.now, *(train.period[0] for train in by_change)])
        end = max([self.now, *(train.period[1] for train in by_change)])
        room = max(layout.depth * 0.02, 0.5)
        self.extent = Window(*padded(start, end), -room, layout.depth + room)
        self.focus = _focus(problem, by_change, start, end)

    def trains(self) -> list[str]:
        return [name for one in self._trains.values() for name in (one.train.id, one.name)]

    def paths_with(self, live: Live) -> list[Path]:
        def extended(path: Path) -> Path:
            train = self._trains[path.train]
            sightings = live.sightings.get(path.train) or live.sightings.get(train.name)
            later = self._sighted(train, sightings) if sightings else []
            return replace(path, actual=path.actual + later) if later else path

        return [extended(path) for path in self.paths]

    def _sighted(self, train: PlannedTrain, sightings: Sequence[tuple[float, str]]) -> list[Line]:
        """The actual path from where the problem last knew the train, through later reports."""
        known = [
            (train.actual[min(index + 1, len(train.actual) - 1)], step.section)
            for index, step in enumerate(train.run[: len(train.actual)])
            if self._layout.sections[step.section].type != "line"
        ][-1:]
        since = known[0][0] if known else train.period[0] - _SAME_RUN_S
        # Under a train's number, reports of other days' runs come too.
        until = train.period[1] + _SAME_RUN_S
        reports = known + [report for report in sightings if since < report[0] < until]
        lines: list[Line] = []
        for (start, origin), (end, destination) in pairwise(reports):
            if depths := self._layout.between(origin, destination):
                if not lines or lines[-1][-1] != (start, depths[0]):
                    lines.append([(start, depths[0])])
                lines[-1].append((end, depths[1]))
        return lines


def _focus(
    problem: TimetableProblem, trains: list[PlannedTrain], start: float, end: float
) -> tuple[float, float]:
    """A little of the past, and enough of the future to hold most of what changes."""
    now = problem.now.timestamp()
    moved = sorted(time for train in trains for time in train.moved)
    ends = [closure.end.timestamp() for closure in problem.closures]
    until = max([*moved[len(moved) * 19 // 20 :][:1], *ends, now])
    ahead = min(max((until - now) * 1.1, 2 * _HOUR_S), 10 * _HOUR_S)
    return padded(max(start, now - ahead / 4), min(end, now + ahead))
