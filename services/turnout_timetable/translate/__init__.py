"""From a timetable problem to the engine's network, and from its schedule back to a plan."""

from dataclasses import dataclass

import numpy as np

from turnout.contracts.timetable import Connection, PlannedRun, TimetableProblem
from turnout_timetable.engine.assembly import assemble
from turnout_timetable.engine.basics import NEVER, RANK_BITS
from turnout_timetable.engine.schedule import State
from turnout_timetable.translate.objectives import Objective
from turnout_timetable.translate.outages import Outages
from turnout_timetable.translate.patterns import Patterns
from turnout_timetable.translate.resources import Resources
from turnout_timetable.translate.steps import Clock, Run, RunReader, Step
from turnout_timetable.translate.ties import Ties
from turnout_timetable.translate.ways import Graphs


@dataclass(slots=True)
class Path:
    """A train's part of a plan."""

    run: Run
    times: list[int]
    """The entry to each step, and then the leaving of the last."""
    tracks: list[str | None]


class Translation:
    """The engine's trains are the problem's, in its order, and then any that takes possessions."""

    def __init__(self, problem: TimetableProblem, possessions: bool = True) -> None:
        self.problem, self.clock = problem, Clock(problem)
        reader = RunReader(problem, self.clock)
        self.ways = [reader.ways(train) for train in problem.trains]
        self.runs = [ways[0] for ways in self.ways]
        """Each train's own."""
        self.resources = Resources(self.runs)
        outages = Outages(problem, self.clock, self.resources, possessions)
        ties = Ties(problem, self.clock, self.resources, {run.train.id: run for run in self.runs})
        patterns = Patterns(problem, self.resources, outages)
        graphs = Graphs(Objective(problem), ties, patterns)
        for ways in self.ways:
            graphs.add_train(ways)
        if outages.possessions:
            graphs.add_possessions(outages.possessions)
        self.network, self.layer, self.choice = assemble(
            graphs.trains, graphs.layers, graphs.joints, patterns.operations, patterns.fits
        )
        """For each operation: its layer, and its place in `choices`."""
        self.choices = [choice for pattern in patterns.choices for choice in pattern]
        self.cancellations, self.provable = graphs.cancellations, patterns.complete
        self.soonest = np.full(graphs.count, NEVER)
        """For each layer, when it can be entered if no other train is in the way."""
        np.minimum.at(self.soonest, self.layer, self.network.ops["earliest"])
        self._written: dict[int, tuple[Path | None, PlannedRun]] = {}

    def soonest_times(self, run: Run) -> list[int]:
        """When each step can be entered, and the last left."""
        past = [step.earliest for step in run.steps[: run.first_live]]
        return [*past, *self.soonest[run.layers[1:]].tolist()]

    def paths(self, state: State) -> list[Path | None]:
        """None for a cancelled train."""
        ops = np.flatnonzero(state.events["chosen"])
        starts = np.full(len(self.soonest), -1)
        starts[self.layer[ops]] = state.events["start"][ops] >> RANK_BITS
        choices = np.zeros(len(self.soonest), np.int64)
        choices[self.layer[ops]] = self.choice[ops]
        paths: list[Path | None] = []
        for ways in self.ways:
            # A diversion that leaves nothing out has all the layers of the train's own way too.
            if run := next((way for way in ways[::-1] if starts[way.layers].min() >= 0), None):
                past = run.steps[: run.first_live]
                times = [step.earliest for step in past] + starts[run.layers[1:]].tolist()
                tracks = [_past_track(step) for step in past]
                tracks += [self.choices[c].track for c in choices[run.layers[1:-1]].tolist()]
            paths.append(Path(run, times, tracks) if run else None)
        return paths

    def read(self, state: State) -> tuple[float, list[PlannedRun]]:
        """A schedule's objective and its runs."""
        runs = [self._planned(*pair) for pair in enumerate(self.paths(state))]
        return self.objective(state), runs

    def objective(self, state: State) -> float:
        """Less than the schedule's cost if it has paid for a connection that it keeps after all."""
        cost, links = state.cost, self.problem.connections
        if links:
            chosen = self.choice[state.events["chosen"] == 1].tolist()
            cost -= sum(self.choices[choice].broken_cost for choice in chosen)
            paths = {path.run.train.id: path for path in self.paths(state) if path}
            cost += sum(link.cost or 0 for link in links if _is_broken(link, paths))
        return round(cost, 5)

    def _planned(self, number: int, path: Path | None) -> PlannedRun:
        """Most trains run the same in one plan after another, and are written once."""
        if (written := self._written.get(number)) is None or not _same(written[0], path):
            written = self._written[number] = path, self._write(self.runs[number], path)
        return written[1]

    def _write(self, own: Run, path: Path | None) -> PlannedRun:
        if path is None:
            return PlannedRun(id=own.train.id, run=[], cancelled=True)
        like = own.steps[0].given.enter
        times = [self.clock.time(seconds, like) for seconds in path.times]
        steps = [
            {"section": step.section.id, "track": track, "enter": enter, "leave": leave}
            for step, track, enter, leave in zip(
                path.run.steps, path.tracks, times, times[1:], strict=False
            )
        ]
        data = {"id": own.train.id, "run": steps, "diversion": path.run.diversion}
        return PlannedRun.model_validate(data)


def _same(one: Path | None, other: Path | None) -> bool:
    if one is None or other is None:
        return one is other
    return one.run is other.run and (one.times, one.tracks) == (other.times, other.tracks)


def _past_track(step: Step) -> str | None:
    tracks = step.section.tracks
    return (step.given.track or tracks[0].id) if tracks else None


def _is_broken(link: Connection, paths: dict[str, Path]) -> bool:
    waiting, feeding = paths.get(link.to_train), paths.get(link.from_train)
    if waiting is None:
        return False
    if not (stays := waiting.run.visits(link.section)):
        return True
    if waiting.run.steps[stays[0]].left and stays[0] + 1 < len(waiting.run.steps):
        return False
    if feeding is None or not (arrivals := feeding.run.visits(link.section)):
        return True
    return waiting.times[stays[0] + 1] < feeding.times[arrivals[-1]] + link.gap_s
