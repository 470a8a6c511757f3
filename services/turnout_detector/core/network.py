"""The railway, indexed for the questions that the detector asks of it. Nothing here changes."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone
from functools import lru_cache
from typing import Generic, NamedTuple, TypeVar
from zoneinfo import ZoneInfo

from turnout.railway.model import Railway
from turnout.railway.rows import TrackRow
from turnout_detector.core.routes import build_route
from turnout_detector.core.ways import Ways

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
        self.ways = Ways(railway, self.routes.values())

    def _published_visits(self) -> dict[str, Spans[Visit]]:
        visits = defaultdict(list)
        for run, route in self.routes.items():
            times = route.timetable.times
            for step, section in enumerate(route.sections):
                enter, leave = times[step : step + 2]
                visits[section].append((enter, leave, Visit(run, step, enter, leave)))
        return {section: Spans(visits[section]) for section in self.sections}

    def time(self, instant: int) -> datetime:
        """With a fixed offset, as the contracts keep their times."""
        return _time_in(self.zone, min(instant, _END_OF_TIME))

    def clock(self, instant: int) -> str:
        return f"{self.time(instant):%H:%M}"

    def name(self, section: str) -> str:
        row = self.sections.get(section)
        if row is None:
            return section
        if not row.name and row.from_place and row.to_place:
            return f"{self.name(row.from_place)}–{self.name(row.to_place)}"
        return row.name or section


@lru_cache(maxsize=2**14)
def _time_in(zone: ZoneInfo, instant: int) -> datetime:
    """Cached, since a problem has thousands of times, and each is one step's end and the next's
    start."""
    local = datetime.fromtimestamp(instant, zone)
    return local.replace(tzinfo=timezone(local.utcoffset() or timedelta()), fold=0)
