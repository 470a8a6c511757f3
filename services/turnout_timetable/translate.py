"""From a timetable problem to the engine's trains, and from its schedule back to times and tracks.

Each step becomes a layer of alternative operations: one for each track, for each spell in which
that track is open, and for stopping or passing wherever that changes a running time.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from turnout.contracts.pins import TrackPin
from turnout.contracts.timetable import TimetableProblem, Track
from turnout_timetable.engine.basics import NEVER, RANK_BITS
from turnout_timetable.engine.graph import Operation, Term, Train
from turnout_timetable.engine.schedule import State
from turnout_timetable.resources import Resources
from turnout_timetable.steps import Clock, Run, Step, read_runs

_FAR_OFF = 2**34
"""Later than any departure, so that the time until then falls as a train leaves later."""

_Spell = tuple[int, int]


class Choice(NamedTuple):
    """What an operation stands for. A flag is None where it makes no difference."""

    step: int
    """The number of steps for the leaving of the last, and -1 for the source and the sink."""
    track: str | None = None
    stops: bool | None = None
    stopped_before: bool | None = None
    stops_after: bool | None = None

    def leads_to(self, other: "Choice") -> bool:
        return other.stopped_before in (None, self.stops) and self.stops_after in (
            None,
            other.stops,
        )


@dataclass(slots=True)
class Path:
    """A train's part of a plan."""

    times: list[int]
    """The entry to each step, and then the leaving of the last."""
    tracks: list[str | None]


class Translation:
    """A problem as the engine's trains, in the problem's order."""

    def __init__(self, problem: TimetableProblem) -> None:
        self.problem = problem
        self.clock = Clock(problem)
        self.runs = read_runs(problem, self.clock)
        self.resources = Resources(self.runs, problem.pins)
        self._open = self._open_spells()
        self._pins = [pin for pin in problem.pins if isinstance(pin, TrackPin)]
        self.choices: list[list[Choice]] = []
        self.trains = [self._train(run) for run in self.runs]

    def paths(self, state: State) -> list[Path]:
        chosen, starts = state.events["chosen"], (state.events["start"] >> RANK_BITS).tolist()
        paths, source = [], 0
        for run, choices in zip(self.runs, self.choices, strict=True):
            times = [step.earliest for step in run.steps] + [run.ends[0]]
            tracks = [_past_track(step) for step in run.steps] + [None]
            for position in np.flatnonzero(chosen[source : source + len(choices)])[1:-1].tolist():
                choice = choices[position]
                times[choice.step], tracks[choice.step] = starts[source + position], choice.track
            paths.append(Path(times, tracks[:-1]))
            source += len(choices)
        return paths

    def _open_spells(self) -> dict[tuple[str, str | None], list[_Spell]]:
        """For each track that is ever blocked and each yard that closes, the spells between."""
        problem, seconds = self.problem, self.clock.seconds
        sections = {section.id: section for section in problem.sections}
        shut: dict[tuple[str, str | None], list[_Spell]] = defaultdict(list)
        for blockage in problem.blockages:
            for track in sections[blockage.section].tracks:
                listed = blockage.tracks is None or track.id in blockage.tracks
                if listed and blockage.start < blockage.end:
                    spell = seconds(blockage.start), seconds(blockage.end)
                    shut[blockage.section, track.id].append(spell)
        for closure in problem.closures:
            if closure.start < closure.end:
                shut[closure.yard, None].append((seconds(closure.start) - 1, seconds(closure.end)))
        return {place: list(_between(spells, self.clock.now)) for place, spells in shut.items()}

    def _train(self, run: Run) -> Train:
        train = Train([Operation(latest=0)], worst_only=self.problem.objective == "deviation")
        operations, choices = train.operations, [Choice(-1)]

        def add_layer(layer: list[tuple[Choice, Operation]], previous: range) -> range:
            added = range(len(operations), len(operations) + len(layer))
            for before in previous:
                operations[before].successors = [
                    position
                    for position, (choice, _) in zip(added, layer, strict=True)
                    if choices[before].leads_to(choice)
                ]
            choices.extend(choice for choice, _ in layer)
            operations.extend(operation for _, operation in layer)
            return added

        last = range(1)
        for index, step in enumerate(run.steps):
            terms = self._terms(run, index)
            if step.entered is not None:
                for term in terms:
                    train.base_cost = train.combine(train.base_cost, term.at(step.entered))
                terms = []
            if index >= run.first_live:
                last = add_layer(list(self._alternatives(run, index, terms)), last)
        if self._pays_for_transport(run):
            train.base_cost -= _FAR_OFF
            train.cost_floor = sum(step.given.min_s for step in run.steps[1:-1] if not step.left)
        leaving = Operation(*run.ends, uses=self.resources.held(run, len(run.steps), None))
        last = add_layer([(Choice(len(run.steps)), leaving)], last)
        add_layer([(Choice(-1), Operation())], last)
        self.choices.append(choices)
        train.tighten()
        return train

    def _alternatives(
        self, run: Run, index: int, terms: list[Term]
    ) -> Iterator[tuple[Choice, Operation]]:
        step = run.steps[index]
        for track in self._tracks(run, step):
            name = track.id if track else None
            uses = self.resources.held(run, index, name)
            exempt = step.entered is not None or (track is None and index == 0)
            spells = None if exempt else self._open.get((step.section.id, name))
            for choice, least, most in _manners(run, index, track):
                for opens, shuts in spells or [(0, NEVER)]:
                    earliest, latest = max(step.earliest, opens), min(step.latest, shuts)
                    if earliest <= latest:
                        end_by = shuts if track else NEVER
                        yield choice, Operation(earliest, latest, least, most, end_by, uses, terms)

    def _tracks(self, run: Run, step: Step) -> list[Track | None]:
        train, tracks = run.train, step.section.tracks
        if not tracks:
            return [None]
        if step.given.track is not None and (train.fixed or step.entered is not None):
            tracks = [track for track in tracks if track.id == step.given.track]
        if step.entered is not None:
            return list(tracks)
        for pin in self._pins:
            here = (pin.train, pin.section) == (train.id, step.section.id)
            if here and any(track.id == pin.track for track in step.section.tracks):
                tracks = [track for track in tracks if track.id == pin.track]
        return [
            track
            for track in tracks
            if (track.length_m is None or track.length_m >= (train.length_m or 0))
            and (track.passing is None or train.category in track.passing)
        ]

    def _pays_for_transport(self, run: Run) -> bool:
        objective = self.problem.objective
        return objective == "transport_time" and run.closure is not None and len(run.steps) > 1

    def _terms(self, run: Run, index: int) -> list[Term]:
        objective, step, is_last = (
            self.problem.objective,
            run.steps[index],
            index + 1 == len(run.steps),
        )
        terms = []
        commercial = objective == "stop_delay" and step.given.stop and index > 0
        if objective in ("final_delay", "stop_delay") and (is_last or commercial):
            terms.append(Term(step.enter + self.problem.delay_threshold_s, run.train.weight))
        elif objective == "deviation" and run.closure is None:
            if step.latest > step.enter:
                terms.append(Term(step.enter, 1.0))
            if step.earliest < step.enter:
                terms.append(Term(step.enter, 1.0, early=True))
        elif self._pays_for_transport(run):
            if is_last:
                terms.append(Term(0, 1.0))
            if index == 1:
                terms.append(Term(_FAR_OFF, 1.0, early=True))
        return terms


def soonest_times(run: Run, train: Train, choices: list[Choice]) -> list[int]:
    """When each step can be entered, and the last left, if no other train is in the way."""
    soonest = [step.earliest for step in run.steps[: run.first_live]]
    soonest += [NEVER] * (len(run.steps) + 1 - run.first_live)
    for choice, operation in zip(choices[1:-1], train.operations[1:-1], strict=True):
        soonest[choice.step] = min(soonest[choice.step], operation.earliest)
    return soonest


def _past_track(step: Step) -> str | None:
    tracks = step.section.tracks
    return (step.given.track or tracks[0].id) if tracks else None


def _between(shut: list[_Spell], since: int) -> Iterator[_Spell]:
    for start, end in sorted(shut):
        if start >= since:
            yield since, start
        since = max(since, end)
    yield since, NEVER


def _manners(run: Run, index: int, track: Track | None) -> Iterator[tuple[Choice, int, int]]:
    """The ways to use a track, with the least and the most time that each takes.

    To *stop* is here only to be free to stay, and to pay the supplements: that is never less than
    the rules ask, so a stop needs no least duration of its own.
    """
    step, name = run.steps[index], track.id if track else None
    before = run.steps[index - 1] if index else None
    after = run.steps[index + 1] if index + 1 < len(run.steps) else None
    given = step.given
    if step.left:
        yield Choice(index, name, step.stops), 0, NEVER
    elif step.on_line:
        for (stopped, starting), (stops, braking) in product(
            _supplements(before, given.starting_s), _supplements(after, given.braking_s)
        ):
            yield (
                Choice(index, name, False, stopped, stops),
                given.min_s + starting + braking,
                NEVER,
            )
    else:
        stopping = None if track is None or step.entered is not None else track.stopping
        may_stop = step.stops is not False and (stopping is None or run.train.category in stopping)
        matters = (before and before.on_line and before.given.braking_s and not before.left) or (
            after and after.on_line and after.given.starting_s
        )
        if step.stops is not True and (matters or not may_stop):
            yield Choice(index, name, False), given.min_s, step.longest_pass
        if may_stop:
            yield Choice(index, name, True if matters else step.stops), given.min_s, NEVER


def _supplements(neighbour: Step | None, extra: int) -> list[tuple[bool | None, int]]:
    """For a line: what the train may do at a neighbouring step, and the seconds that this adds."""
    if neighbour is None or not extra:
        return [(None, 0)]
    if neighbour.stops is not None:
        return [(None, extra if neighbour.stops else 0)]
    return [(False, 0), (True, extra)]
