"""The railway, indexed for the questions that the detector asks of it. Nothing here changes."""

import heapq
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta, timezone
from statistics import median_low
from typing import Generic, NamedTuple, TypeVar
from zoneinfo import ZoneInfo

from turnout.railway.model import Railway
from turnout.railway.rows import CallRow, TrackRow
from turnout_detector.core.routes import GAP, build_route

T = TypeVar("T")

_END_OF_TIME = 7_257_900_000
"""The last days of 2199, past which no contract takes a time, whatever a feed forecasts."""


class Visit(NamedTuple):
    """A train's stay in a section."""

    run: str
    step: int
    enter: int
    leave: int


class Spans(Generic[T]):
    """Things that each last from one time to another, found by the times that they touch."""

    def __init__(self, spans: Iterable[tuple[int, int, T]] = ()) -> None:
        self._spans = sorted(spans, key=lambda span: span[0])
        self._starts = [start for start, _, _ in self._spans]
        self._longest = max((end - start for start, end, _ in self._spans), default=0)

    def during(self, start: int, end: int) -> list[T]:
        low = bisect_left(self._starts, start - self._longest)
        high = bisect_right(self._starts, end)
        return [thing for _, until, thing in self._spans[low:high] if until >= start]

    def next_start(self, after: int) -> int | None:
        index = bisect_right(self._starts, after)
        return self._starts[index] if index < len(self._starts) else None


def quickest_path(
    links: Mapping[str, Mapping[str, int]], origin: str, target: str
) -> tuple[int, list[str]] | None:
    """The time and the places, both ends included, of the quickest way over timed links."""
    queue = [(0, [origin])]
    settled = set()
    while queue:
        time, path = heapq.heappop(queue)
        if path[-1] == target:
            return time, path
        if path[-1] not in settled:
            settled.add(path[-1])
            for place, running in links.get(path[-1], {}).items():
                if place not in settled:
                    heapq.heappush(queue, (time + running, [*path, place]))
    return None


class Network:
    """Sections, routes and running times, and the names and clock times that dispatchers use."""

    def __init__(self, railway: Railway) -> None:
        self.railway = railway
        self.config = railway.config
        self.thresholds = railway.config.thresholds
        self.zone = ZoneInfo(railway.config.time_zone)
        self.sections = railway.section_by_id
        self.order = {section: index for index, section in enumerate(self.sections)}
        self.area_of = railway.area_by_section
        self.yards = {yard.id: yard for yard in railway.yards}
        self.tracks = {
            s.id: railway.tracks_by_section.get(s.id) or [TrackRow(section=s.id, track="1")]
            for s in railway.sections
            if s.type != "yard"
        }
        self.routes = {
            name: build_route(run.train, run.calls, railway.lines)
            for name, run in railway.runs.items()
        }
        self.end = max((route.end for route in self.routes.values()), default=0)
        self.visits = self._published_visits()
        """By section: every visit in the timetable."""
        self.running_s = self._running_times()

    def _published_visits(self) -> dict[str, Spans[Visit]]:
        visits = defaultdict(list)
        for run, route in self.routes.items():
            times = route.timetable.times
            for step, section in enumerate(route.sections):
                enter, leave = times[step : step + 2]
                visits[section].append((enter, leave, Visit(run, step, enter, leave)))
        return {section: Spans(visits[section]) for section in self.sections}

    def _running_times(self) -> dict[str, dict[str, int]]:
        """The usual time from place to place, over each line that some train is timetabled on."""
        published = defaultdict(list)
        for route in self.routes.values():
            times = route.timetable.times
            for step in range(1, len(route.sections), 2):
                if route.sections[step] != GAP:
                    link = route.place(step), route.place(step + 1)
                    published[link].append(times[step + 1] - times[step])
        links: dict[str, dict[str, int]] = defaultdict(dict)
        for here, there in self.railway.lines:
            if known := published.get((here, there)) or published.get((there, here)):
                links[here][there] = median_low(known)
        return dict(links)

    def calls_along(self, run: str, places: Sequence[str]) -> list[CallRow]:
        """The calls of a run that is sent along `places`: its own for as long as they agree."""
        calls: list[CallRow] = []
        for call, place in zip(self.routes[run].calls, places, strict=False):
            if call.place != place:
                break
            calls.append(call)
        if len(calls) < len(places):
            calls[-1] = calls[-1].replace(min_run_s=None, line_track=None)
        for place in places[len(calls) :]:
            running = self.running_s.get(calls[-1].place, {}).get(place, 0)
            time = calls[-1].departure + timedelta(seconds=running)
            calls.append(CallRow(train=run, place=place, arrival=time, departure=time))
        return calls

    def time(self, instant: int) -> datetime:
        """With a fixed offset, as the contracts keep their times."""
        local = datetime.fromtimestamp(min(instant, _END_OF_TIME), self.zone)
        return local.replace(tzinfo=timezone(local.utcoffset() or timedelta()), fold=0)

    def clock(self, instant: int) -> str:
        return f"{self.time(instant):%H:%M}"

    def name(self, section: str) -> str:
        row = self.sections.get(section)
        if row is None:
            return section
        if not row.name and row.from_place and row.to_place:
            return f"{self.name(row.from_place)}–{self.name(row.to_place)}"
        return row.name or section
