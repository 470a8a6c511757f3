"""Makes the steps of runs: those of the timetable, and those of new ways that plans ask for."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from turnout.railway import Railway
from turnout.railway.model import Run
from turnout.railway.rows import CallRow, SectionRow, TrainRow
from turnout_feeds.simulation.agenda import seconds
from turnout_feeds.simulation.incidents import TrainFault, running_noise
from turnout_feeds.simulation.trains import Step, Train

_UNTIMED_LINE_S = 600
"""The running time on a line that no train of the timetable uses."""
_LIGHT_ENGINE = "light engine"

Links = Mapping[str, Mapping[str, int]]
"""Seconds from each place to its neighbours."""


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
        self._seed = seed
        self._faults = {(fault.train, fault.section): fault for fault in faults}
        self._light_runs_s: dict[tuple[str, str], int | None] = {}
        self._timings: dict[str, dict[str, tuple[int, CallRow]]] = defaultdict(dict)
        """A run over each line for each category, to time the trains that are sent that way."""
        for run in railway.runs.values():
            for call, following in pairwise(run.calls):
                line = railway.lines[call.place, following.place]
                timing = (_least_run_s(call, following), call)
                self._timings[line.id].setdefault(run.train.category, timing)

    def published(self, run: Run) -> Train:
        steps = [self._call_step(run.train, run.calls[0])]
        for call, following in pairwise(run.calls):
            line = self._railway.lines[call.place, following.place]
            times = seconds(call.departure), seconds(following.arrival)
            step = self._line_step(run.train, line, times, _least_run_s(call, following), call)
            step.published_track = call.line_track
            steps += [step, self._call_step(run.train, following)]
        return Train(run.train, steps)

    def way(self, train: TrainRow, start: Step, places: Sequence[str]) -> list[Step]:
        """The steps after `start` through these places. No published time holds them back."""
        times = (start.published_leave, start.published_leave)
        steps = []
        for a, b in pairwise([start.section.id, *places]):
            line = self._railway.lines[a, b]
            steps.append(self._line_step(train, line, times, *self._timing(train.category, line)))
            steps.append(self._step(train, self._railway.section_by_id[b], times, 0))
        if steps:
            steps[-1].stop = True
        return steps

    def quickest(self, train: TrainRow, origin: str, destination: str) -> list[str] | None:
        """The places after `origin`, over sections that have a track for the train."""
        sections = self._railway.section_by_id
        open_to_it = (
            (a, b)
            for (a, b), line in self._railway.lines.items()
            if self._tracks(train, line)
            and (sections[b].type == "yard" or self._tracks(train, sections[b]))
        )
        path = quickest_path(self._links(train.category, open_to_it), origin, destination)
        return path[1:] if path else None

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

    def _timing(self, category: str, line: SectionRow) -> tuple[int, CallRow | None]:
        """A category that never runs there is taken to be as slow as the slowest that does."""
        timings = self._timings[line.id]
        slowest = max(timings.values(), key=lambda timing: timing[0], default=None)
        return timings.get(category) or slowest or (_UNTIMED_LINE_S, None)

    def _call_step(self, train: TrainRow, call: CallRow) -> Step:
        times = seconds(call.arrival), seconds(call.departure)
        dwell_s = call.min_dwell_s
        if dwell_s is None:
            dwell_s = times[1] - times[0] if call.stop else 0
        step = self._step(train, self._railway.section_by_id[call.place], times, dwell_s)
        step.stop, step.published_track = call.stop, call.track
        return step

    def _line_step(
        self,
        train: TrainRow,
        line: SectionRow,
        times: tuple[int, int],
        least_s: int,
        supplements: CallRow | None,
    ) -> Step:
        noise_s = round(least_s * running_noise(self._seed, train.id, line.id))
        step = self._step(train, line, times, least_s + noise_s)
        if supplements:
            step.braking_s, step.starting_s = supplements.braking_s, supplements.starting_s
        return step

    def _step(
        self, train: TrainRow, section: SectionRow, times: tuple[int, int], least_s: int
    ) -> Step:
        tracks = self._tracks(train, section)
        stopping = tuple(track for track, may_stop in tracks.items() if may_stop)
        fault = self._faults.get((train.id, section.id))
        return Step(section, *times, least_s, tuple(tracks), stopping, fault=fault)

    def _tracks(self, train: TrainRow, section: SectionRow) -> dict[str, bool]:
        """The tracks that admit the train, shortest first, and whether it may stop on each."""
        tracks = self._railway.tracks_by_section.get(section.id, [])
        return {
            track.track: track.stopping is None or train.category in track.stopping
            for track in sorted(tracks, key=lambda track: track.length_m or math.inf)
            if (track.length_m or math.inf) >= (train.length_m or 0)
            and (track.passing is None or train.category in track.passing)
        }


def _least_run_s(call: CallRow, following: CallRow) -> int:
    if call.min_run_s is not None:
        return call.min_run_s
    return seconds(following.arrival) - seconds(call.departure)
