"""Which trains will be in a section at a time, and where two will need the same track."""

from collections import defaultdict
from collections.abc import Container
from typing import NamedTuple

from turnout_detector.core.forecast import Outlook, next_point
from turnout_detector.core.memory import Watch
from turnout_detector.core.network import Visit
from turnout_detector.core.ways import admits


class Conflict(NamedTuple):
    section: str
    time: int
    rival: str


class Occupancy:
    """The timetable's visits, overlaid with the forecasts of the trains that are off it."""

    def __init__(self, outlook: Outlook) -> None:
        self._outlook = outlook
        self._network = outlook.network
        self._area = outlook.memory.area
        self._watches = outlook.memory.watches
        self._forecasts: dict[str, dict[tuple[str, int], list[int]]] = defaultdict(dict)
        self._listed: dict[str, list[str]] = {}
        for run, watch in self._watches.items():
            if watch.forecast is not None:
                forecast, watch.forecast = watch.forecast, None
                self.expect(run, watch, forecast)

    def expect(self, run: str, watch: Watch, forecast: list[int] | None) -> None:
        """Replace a run's forecast. None puts it back on its timetable."""
        sections = self._outlook.route(run).sections
        if forecast and watch.forecast and self._listed[run] is sections:
            watch.forecast[:] = forecast
            return
        for step, section in enumerate(self._listed.pop(run, ())):
            del self._forecasts[section][run, step]
        watch.forecast = forecast
        if forecast is not None:
            self._listed[run] = sections
            for step, section in enumerate(sections):
                self._forecasts[section][run, step] = forecast

    def visits(self, section: str, start: int, end: int, but: Container[str] = ()) -> list[Visit]:
        """The visits that touch a span of time, though their trains may have gone already."""
        found = [
            Visit(run, step, times[step], times[step + 1])
            for (run, step), times in self._forecasts[section].items()
            if times[step] <= end and times[step + 1] >= start and run not in but
        ]
        for visit in self._network.visits[section].during(start, end):
            if visit.run not in but:
                watch = self._watches.get(visit.run)
                if watch is None or (watch.forecast is None and not watch.over):
                    found.append(visit)
        found.sort()
        return found

    def first_conflict(self, run: str, times: list[int], now: int) -> Conflict | None:
        """The first section of this area in which a train with these times finds no track."""
        outlook, network = self._outlook, self._network
        route, limits = outlook.route(run), network.thresholds
        present = next_point(route, outlook.progress(run, now)) - 1
        for step in range(present, route.last + 1):
            section, enter = route.sections[step], max(times[step], now)
            if enter > now + limits.lookahead_s:
                break
            if section not in network.tracks or network.area_of[section] != self._area:
                continue
            margin = network.sections[section].separation_s - limits.conflict_s - 1
            if others := self.visits(section, enter - margin, times[step + 1] + margin, (run,)):
                own = Visit(run, step, enter, times[step + 1])
                if rival := self._rival(own, section, others, step == present, now):
                    return Conflict(section, max(enter, rival.enter), rival.run)
        return None

    def _rival(
        self, own: Visit, section: str, others: list[Visit], inside: bool, now: int
    ) -> Visit | None:
        outlook = self._outlook
        others = [v for v in others if self._is_to_come(v, now)]
        course = outlook.course(own.run)
        train = outlook.route(own.run).train
        usable = [t.track for t in self._network.tracks[section] if admits(t, train)]
        separation = self._network.sections[section].separation_s
        for other in others:
            theirs = outlook.course(other.run)
            # What overlaps on paper too shows a layout that is not fully known, and no trouble.
            if (
                course.times[own.step] < theirs.times[other.step + 1] + separation
                and theirs.times[other.step] < course.times[own.step + 1] + separation
            ):
                continue
            if inside and outlook.progress(other.run, now).point == other.step:
                continue
            track = course.tracks[own.step]
            if track is not None and track == theirs.tracks[other.step]:
                return other
            moment = max(own.enter, other.enter)
            taken = sum(
                v.enter <= moment <= v.leave + separation
                and outlook.course(v.run).tracks[v.step] in (None, *usable)
                for v in others
            )
            if taken >= max(len(usable), 1):
                return other
        return None

    def _is_to_come(self, visit: Visit, now: int) -> bool:
        progress = self._outlook.progress(visit.run, now)
        if progress.point < 0 and self._outlook.overdue_s(visit.run, progress, now):
            return False
        return progress.point <= visit.step
