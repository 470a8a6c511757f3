"""Every live step of every way as one table, with how the train usually runs there.

That is as the plan in force has it or, where that says nothing, as it is published.
"""

from collections import Counter
from collections.abc import Iterator
from copy import copy

import numpy as np

from turnout.contracts.timetable import PlannedRun, PlannedStep, TimetablePlan
from turnout_timetable.engine.basics import Table, record_type
from turnout_timetable.translate import Translation
from turnout_timetable.translate.steps import Run

NO_TRACK = -1

_VISIT = record_type(
    "layer enter leave earliest min_s longest_pass on_line planned_stop settled is_first "
    "entered left published_track side blocks section is_step"
)
"""A step, or the leaving of a way's last step. The next row is the next of its way.

Sections and tracks go by their numbers. `side` is the track that the direction of travel suggests.
"""


class Usual:
    def __init__(self, translation: Translation) -> None:
        self.translation = translation
        sections = translation.problem.sections
        names = dict.fromkeys(track.id for section in sections for track in section.tracks)
        self.numbers: dict[str | None, int] = {name: n for n, name in enumerate(names)}
        self.numbers[None] = NO_TRACK
        self._position = {section.id: n for n, section in enumerate(sections)}
        self._blocks = Counter(section.part_of for section in sections if section.part_of)
        rows: list[tuple[int, ...]] = []
        self.spans: list[list[slice]] = []
        """By train and way: its rows."""
        for ways in translation.ways:
            self.spans.append([])
            for run in ways:
                first = len(rows)
                rows += self._rows(run)
                self.spans[-1].append(slice(first, len(rows)))
        self.visits: Table = np.array(rows, _VISIT)
        self.start, self.track = self.visits["enter"].copy(), self.visits["published_track"].copy()
        self.way: list[int | None] = [0] * len(self.spans)
        """By train: which of its ways it takes, or None if it is cancelled."""
        self.in_force = [False] * len(self.spans)
        """By train: whether the plan in force has it."""

    def under(self, previous: TimetablePlan) -> "Usual":
        """A copy, overlaid with as much of the plan in force as still fits the runs."""
        usual = copy(self)
        usual.start, usual.track = self.start.copy(), self.track.copy()
        usual.way, usual.in_force = list(self.way), list(self.in_force)
        planned = {train.id: train for train in previous.trains}
        for number, run in enumerate(self.translation.runs):
            if run.train.id in planned:
                usual._overlay(number, planned[run.train.id])
        return usual

    def visit_of_layers(self) -> Table:
        """For each layer its row, by the usual way where ways share it; -1 if it is no visit."""
        rows = np.full(len(self.translation.soonest), -1)
        layers = self.visits["layer"]
        rows[layers] = np.arange(len(layers))
        for spans, way in zip(self.spans, self.way, strict=True):
            if len(spans) > 1:
                span = spans[way or 0]
                rows[layers[span]] = np.arange(span.start, span.stop)
        return rows

    def other_ways(self) -> Table:
        """For each layer, whether a train leaves its usual way there."""
        translation = self.translation
        leaves = np.zeros(len(translation.soonest), bool)
        for number, (ways, way) in enumerate(zip(translation.ways, self.way, strict=True)):
            if (cancellation := translation.cancellations.get(number)) is not None:
                leaves[cancellation] = way is not None
            for run in ways if way is None or len(ways) > 1 else ():
                usual = set(run.layers[:1] if way is None else ways[way].layers)
                leaves[[layer for layer in run.layers if layer not in usual][:1]] = True
        return leaves

    def _rows(self, run: Run) -> Iterator[tuple[int, ...]]:
        steps, numbers = run.steps, self.numbers
        places = [self._position[step.section.id] for step in steps]
        for index, layer in enumerate(run.layers[1:-1], run.first_live):
            step, tracks = steps[index], steps[index].section.tracks
            down = places[max(index - 1, 0)] > places[min(index + 1, len(places) - 1)]
            yield (
                *(layer, step.enter, step.leave, step.earliest, step.given.min_s),
                *(step.longest_pass, step.on_line, step.planned_stop, step.stops is not None),
                *(index == 0, step.entered is not None, step.left),
                numbers[step.given.track] if tracks else NO_TRACK,
                numbers[tracks[down % len(tracks)].id] if tracks else NO_TRACK,
                *(self._blocks.get(step.section.part_of or "", 1), places[index], True),
            )
        leave = steps[-1].leave
        yield run.layers[-1], leave, leave, run.ends[0], *[0] * 8, NO_TRACK, NO_TRACK, 1, 0, False

    def _overlay(self, number: int, planned: PlannedRun) -> None:
        ways, seconds = self.translation.ways[number], self.translation.clock.seconds
        if planned.cancelled and number in self.translation.cancellations:
            self.way[number], self.in_force[number] = None, True
            return
        # A diversion's index may differ from one problem to the next, so ways go by their steps.
        matches = [_matching(run, planned.run) for run in ways]
        way = max(range(len(ways)), key=lambda way: len(matches[way][1]))
        index, steps = matches[way]
        if steps:
            self.way[number], self.in_force[number] = way, True
            first = self.spans[number][way].start + index - ways[way].first_live
            times = [*(seconds(step.enter) for step in steps), seconds(steps[-1].leave)]
            self.start[first : first + len(times)] = times
            tracks = [self.numbers.get(step.track, NO_TRACK) for step in steps]
            self.track[first : first + len(steps)] = tracks


def _matching(run: Run, planned: list[PlannedStep]) -> tuple[int, list[PlannedStep]]:
    """The first step not yet left, and the longest stretch of a planned run that goes on so."""
    ahead = next((index for index, step in enumerate(run.steps) if not step.left), len(run.steps))
    sections = [step.section.id for step in run.steps[ahead:]]
    best: list[PlannedStep] = []
    for offset in range(len(planned) if sections else 0):
        length, most = 0, min(len(sections), len(planned) - offset)
        while length < most and planned[offset + length].section == sections[length]:
            length += 1
        if length > len(best):
            best = planned[offset : offset + length]
    return ahead, best
