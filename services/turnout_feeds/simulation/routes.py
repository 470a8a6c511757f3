"""Makes the steps of runs: those of the timetable, and those of new ways that plans ask for."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise

from turnout.contracts.timetable import PlannedStep, TimetableTrain
from turnout.railway import Railway
from turnout.railway.layout import Layout, admits, divide, least_run_s
from turnout.railway.model import Run
from turnout.railway.quickest import Links
from turnout.railway.rows import CallRow, SectionRow, TrackRow, TrainRow
from turnout_feeds.simulation.agenda import seconds
from turnout_feeds.simulation.incidents import TrainFault, running_noise
from turnout_feeds.simulation.trains import Step, Train

_UNTIMED_LINE_S = 600
"""The running time on a line that no train of the timetable uses."""
_LIGHT_ENGINE = "light engine"

_Timing = tuple[int, CallRow | None]
"""The least time on a line, and a call that gives the supplements for braking and starting."""


def quickest_path(links: Links, origin: str, destination: str) -> list[str] | None:
    """The places from one to the other. Ties go to the fewest legs, then to the ids."""
    frontier = [(0, 0, [origin])]
    reached = set()
    while frontier:
        time, legs, path = heapq.heappop(frontier)
        if path[-1] == destination:
            return path
        if path[-1] not in reached:
            reached.add(path[-1])
            for place, link_s in links.get(path[-1], {}).items():
                heapq.heappush(frontier, (time + link_s, legs + 1, [*path, place]))
    return None


class Routes:
    def __init__(self, railway: Railway, seed: int, faults: Iterable[TrainFault]) -> None:
        self._railway = railway
        self._layout = Layout(railway)
        self._seed = seed
        self._faults = {(fault.train, fault.section): fault for fault in faults}
        """Each is taken out when a step gets it, since a run may pass its section twice."""
        self._light_runs_s: dict[tuple[str, str], int | None] = {}
        self._timings: dict[str, dict[str, _Timing]] = defaultdict(dict)
        """A run over each line for each category, to time the trains that are sent that way."""
        for run in railway.runs.values():
            for call, following in pairwise(run.calls):
                line = railway.lines[call.place, following.place]
                timing = (least_run_s(call, following), call)
                self._timings[line.id].setdefault(run.train.category, timing)

    def published(self, run: Run) -> Train:
        steps = [self._call_step(run, 0)]
        for index, (call, following) in enumerate(pairwise(run.calls), 1):
            times = seconds(call.departure), seconds(following.arrival)
            timing = least_run_s(call, following), call
            blocks = self._blocks(run.train, call.place, following.place, times, timing)
            for block in blocks:
                block.published_track = call.line_track
            steps += [*blocks, self._call_step(run, index)]
        return Train(run.train, steps)

    def by_path(self, asked: TimetableTrain, path: Sequence[PlannedStep]) -> Train:
        """A new train whose timetable is a planned run."""
        row = TrainRow(id=asked.id, category=asked.category, length_m=asked.length_m)
        calls = [
            CallRow(
                train=row.id, place=s.section, arrival=s.enter, departure=s.leave, track=s.track
            )
            for s in path
            if self.is_place(s.section)
        ]
        return self.published(Run(row, calls))

    def way(self, train: TrainRow, start: Step, places: Sequence[str]) -> list[Step]:
        """The steps after `start` through these places. No published time holds them back."""
        times = (start.published_leave, start.published_leave)
        steps = []
        for a, b in pairwise([start.section.id, *places]):
            timing = self._timing(train.category, self._railway.lines[a, b])
            steps += self._blocks(train, a, b, times, timing)
            steps.append(self._place_step(train, b, times, 0, stops=False))
        if steps:
            steps[-1].stop = True
        return steps

    def quickest(
        self, train: TrainRow, origin: str, destination: str, avoiding: Sequence[str] = ()
    ) -> list[str] | None:
        """The places after `origin`, over sections that have a track for the train.

        The way shares no line with the route `avoiding`, and no place but its own ends.
        """
        sections, shunned = self._railway.section_by_id, set(pairwise(avoiding))
        open_to_it = (
            (a, b)
            for a, b in self._railway.lines
            if (a, b) not in shunned
            and (b == destination or b not in avoiding)
            and self._line_tracks(train, a, b)
            and (sections[b].type == "yard" or self._tracks(train, b))
        )
        path = quickest_path(self._links(train.category, open_to_it), origin, destination)
        return path[1:] if path else None

    def is_place(self, section: str) -> bool:
        row = self._railway.section_by_id.get(section)
        return row is not None and row.type != "line"

    def light_run_s(self, origin: str, destination: str) -> int | None:
        """How long a locomotive takes on its own."""
        if (origin, destination) not in self._light_runs_s:
            links = self._links(_LIGHT_ENGINE, self._railway.lines)
            path = quickest_path(links, origin, destination)
            running_s = sum(links[a][b] for a, b in pairwise(path)) if path else None
            self._light_runs_s[origin, destination] = running_s
        return self._light_runs_s[origin, destination]

    def _links(self, category: str, pairs: Iterable[tuple[str, str]]) -> Links:
        links: dict[str, dict[str, int]] = defaultdict(dict)
        for a, b in pairs:
            links[a][b] = self._timing(category, self._railway.lines[a, b])[0]
        return links

    def _timing(self, category: str, line: SectionRow) -> _Timing:
        """A category that never runs there is taken to be as slow as the slowest that does."""
        timings = self._timings[line.id]
        slowest = max(timings.values(), key=lambda timing: timing[0], default=None)
        return timings.get(category) or slowest or (_UNTIMED_LINE_S, None)

    def _call_step(self, run: Run, index: int) -> Step:
        call, layout = run.calls[index], self._layout
        times = seconds(call.arrival), seconds(call.departure)
        dwell_s, stops = layout.least_dwell_s(run.calls, index), layout.keeps_stop(run.calls, index)
        step = self._place_step(run.train, call.place, times, dwell_s, stops=stops)
        step.stop, step.must_stop = call.stop, stops and not call.stop
        step.published_track = call.track
        return step

    def _place_step(
        self, train: TrainRow, place: str, times: tuple[int, int], least_s: int, *, stops: bool
    ) -> Step:
        rows = self._tracks(train, place)
        tracks = tuple(row.track for row in rows)
        stopping = tuple(row.track for row in rows if admits(row, train, stop=stops, waits=True))
        section, fault = (
            self._railway.section_by_id[place],
            self._faults.pop((train.id, place), None),
        )
        return Step(section, place, *times, least_s, tracks, stopping, fault=fault)

    def _blocks(
        self, train: TrainRow, start: str, end: str, times: tuple[int, int], timing: _Timing
    ) -> list[Step]:
        """The steps on the line from one place to the next."""
        line, (least_s, supplements) = self._railway.lines[start, end], timing
        least_s += round(least_s * running_noise(self._seed, train.id, line.id))
        ids = self._layout.block_ids(line.id, start)
        tracks = self._line_tracks(train, start, end)
        wrong_way_s = self._layout.line_tracks(line.id, start).wrong_way_s
        spans = pairwise(accumulate(divide(times[1] - times[0], len(ids)), initial=times[0]))
        steps = [
            Step(line, block, *span, block_s, tracks, tracks, wrong_way_s=wrong_way_s)
            for block, span, block_s in zip(ids, spans, divide(least_s, len(ids)), strict=True)
        ]
        for part, step in enumerate(steps):
            step.part, step.parts = part, len(steps)
        steps[len(steps) // 2].fault = self._faults.pop((train.id, line.id), None)
        if supplements:
            steps[0].starting_s, steps[-1].braking_s = supplements.starting_s, supplements.braking_s
        return steps

    def _line_tracks(self, train: TrainRow, start: str, end: str) -> tuple[str, ...]:
        line = self._railway.lines[start, end].id
        admitting = {row.track for row in self._tracks(train, line)}
        return tuple(t for t in self._layout.line_tracks(line, start).allowed if t in admitting)

    def _tracks(self, train: TrainRow, section: str) -> list[TrackRow]:
        """Those over which the train may pass, shortest first."""
        rows = (
            row for row in self._railway.tracks_by_section.get(section, ()) if admits(row, train)
        )
        return sorted(rows, key=lambda row: row.length_m or math.inf)
