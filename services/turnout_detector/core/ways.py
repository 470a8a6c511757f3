"""Ways that the timetable does not have, timed from the trains that do use each line."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from itertools import pairwise
from typing import NamedTuple

from turnout.railway.model import Railway
from turnout.railway.rows import CallRow, TrackRow, TrainRow
from turnout_detector.core.routes import GAP, Route

Links = Mapping[str, Mapping[str, int]]
"""Seconds from each place to its neighbours."""


def quickest_path(links: Links, origin: str, target: str) -> tuple[int, list[str]] | None:
    """The time that the quickest way takes, and its places with both ends."""
    queue = [(0, [origin])]
    settled = set()
    while queue:
        time, path = heapq.heappop(queue)
        if path[-1] == target:
            return time, path
        if path[-1] not in settled:
            settled.add(path[-1])
            for place, running_s in links.get(path[-1], {}).items():
                if place not in settled:
                    heapq.heappush(queue, (time + running_s, [*path, place]))
    return None


def admits(track: TrackRow, train: TrainRow) -> bool:
    fits = track.length_m is None or train.length_m is None or train.length_m <= track.length_m
    return fits and (track.passing is None or train.category in track.passing)


class _Timing(NamedTuple):
    published_s: int
    least_s: int
    call: CallRow
    """The call before the line, which has its supplements and its track."""


class Ways:
    """Finds a way for a train, and writes a timetable for it."""

    def __init__(self, railway: Railway, routes: Iterable[Route]) -> None:
        self._railway = railway
        self._links: dict[tuple[str, float | None], Links] = {}
        self._timings: dict[tuple[str, str], dict[str, _Timing]] = defaultdict(dict)
        """By link and category: the quickest run in the timetable."""
        for route in routes:
            times, category = route.timetable.times, route.train.category
            for step in range(1, len(route.sections), 2):
                if route.sections[step] != GAP:
                    known = self._timings[route.place(step), route.place(step + 1)]
                    published_s = times[step + 1] - times[step]
                    if category not in known or published_s < known[category].published_s:
                        call = route.calls[step // 2]
                        known[category] = _Timing(published_s, route.least[step], call)

    def quickest(self, train: TrainRow, origin: str, target: str) -> list[str] | None:
        """The places after `origin`, over sections that have a track for the train."""
        kind = train.category, train.length_m
        if kind not in self._links:
            links: dict[str, dict[str, int]] = defaultdict(dict)
            for (here, there), line in self._railway.lines.items():
                timing = self._timing(train, here, there)
                if timing and self._has_track(train, line.id) and self._has_track(train, there):
                    links[here][there] = timing.published_s
            self._links[kind] = links
        found = quickest_path(self._links[kind], origin, target)
        return found[1][1:] if found else None

    def calls_along(self, route: Route, places: Sequence[str]) -> list[CallRow]:
        """The calls of a run that is sent along `places`: its own for as long as they agree."""
        calls: list[CallRow] = []
        for call, place in zip(route.calls, places, strict=False):
            if call.place != place:
                break
            calls.append(call)
        new = list(pairwise(places[len(calls) - 1 :]))
        for index, (here, there) in enumerate(new):
            timing = self._timing(route.train, here, there) or _Timing(0, 0, calls[-1])
            model, before = timing.call, calls[-1]
            starts = before.stop or before.departure > before.arrival
            least_s = timing.least_s + model.starting_s * starts
            running_s = max(timing.published_s, least_s + model.braking_s * (index == len(new) - 1))
            calls[-1] = before.replace(
                min_run_s=timing.least_s,
                line_track=model.line_track if model.place == here else None,
                braking_s=model.braking_s,
                starting_s=model.starting_s,
            )
            time = before.departure + timedelta(seconds=running_s)
            calls.append(CallRow(train=route.train.id, place=there, arrival=time, departure=time))
        return calls

    def _timing(self, train: TrainRow, here: str, there: str) -> _Timing | None:
        """A category that never runs there, either way, is as slow as the slowest that does."""
        known = self._timings.get((there, here), {}) | self._timings.get((here, there), {})
        slowest = max(known.values(), key=lambda timing: timing.published_s, default=None)
        return known.get(train.category, slowest)

    def _has_track(self, train: TrainRow, section: str) -> bool:
        tracks = self._railway.tracks_by_section.get(section)
        return not tracks or any(admits(track, train) for track in tracks)
