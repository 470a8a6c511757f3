"""The sections and tracks, and the names and clock times that dispatchers use."""

from collections import defaultdict
from datetime import datetime, timedelta, timezone
from functools import cached_property, lru_cache
from zoneinfo import ZoneInfo

from turnout import wording
from turnout.contracts.timetable import Section, Track
from turnout.paths import PathPlanner
from turnout.railway.contents import Contents
from turnout.railway.layout import admits
from turnout.railway.rows import TrackRow
from turnout_detector.core.railway.routes import Route
from turnout_detector.core.railway.ways import Ways

_END_OF_TIME = 7_257_900_000
"""The last days of 2199, past which no contract takes a time, whatever a feed forecasts."""


class Network:
    """Nothing here changes. An area whose layout or settings do gets a new one."""

    def __init__(self, tables: Contents) -> None:
        self.layout = tables.layout
        self.railway = railway = tables.railway
        self.name = self.layout.name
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
        """By line or station. A yard has none, and no limit."""
        self.track_ids = {s: tuple(t.track for t in tracks) for s, tracks in self.tracks.items()}
        self.blocks = {section: self.layout.blocks(section) for section in self.tracks}
        self.lines_at: dict[str, dict[str, str]] = defaultdict(dict)
        """By place: the line to each neighbouring place."""
        for (here, there), line in railway.lines.items():
            self.lines_at[here][there] = line.id

    @cached_property
    def ways(self) -> Ways:
        return Ways(self.layout)

    @cached_property
    def path_planner(self) -> PathPlanner:
        return PathPlanner(self.layout)

    def problem_sections(self, section: str) -> list[Section]:
        """A section as a timetable problem has it: one for each block."""
        if section in self.tracks and section not in self.railway.tracks_by_section:
            row = self.sections[section]
            return [
                Section(id=section, type=row.type, name=self.name(section), tracks=[Track(id="1")])
            ]
        return self.layout.sections(section)

    def is_place(self, section: str | None) -> bool:
        return section in self.sections and self.sections[section].type != "line"

    def open_tracks(self, route: Route, step: int) -> tuple[str, ...]:
        """The tracks that a train may use at a step, if need be against their direction."""
        section = route.sections[step]
        tracks = self.track_ids.get(section, ())
        if tracks and route.is_line(step):
            return self.layout.line_tracks(section, route.place(step)).allowed or tracks
        return tracks

    def usual_tracks(self, route: Route, step: int) -> tuple[str, ...]:
        """The tracks that take a train at a step, but for any that are the other direction's."""
        section = route.sections[step]
        tracks = self.tracks.get(section, ())
        taking = [track.track for track in tracks if admits(track, route.train)]
        if tracks and route.is_line(step):
            allowed, wrong_way_s = self.layout.line_tracks(section, route.place(step))
            taking = [t for t in taking if t in allowed and t not in wrong_way_s] or taking
            # Where tracks have no direction, opposing trains most likely keep to different ones.
            if route.place(step) != self.sections[section].from_place:
                taking.reverse()
        return tuple(taking) or self.track_ids.get(section, ())

    def time(self, instant: int) -> datetime:
        """With a fixed offset, as the contracts keep their times."""
        return _time_in(self.zone, min(instant, _END_OF_TIME))

    def clock(self, instant: int, now: int) -> str:
        """A time of day, with its date if that is not today's."""
        return wording.clock(self.time(instant), self.time(now))


@lru_cache(maxsize=2**14)
def _time_in(zone: ZoneInfo, instant: int) -> datetime:
    """Cached, since a problem has thousands of times, and each is one step's end and the next's
    start."""
    local = datetime.fromtimestamp(instant, zone)
    return local.replace(tzinfo=timezone(local.utcoffset() or timedelta()), fold=0)
