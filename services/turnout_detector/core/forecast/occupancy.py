"""Which trains will be in a section at a time, and where two will need the same track."""

from collections import defaultdict
from collections.abc import Container
from typing import NamedTuple

from turnout_detector.core.forecast.forecaster import Forecaster
from turnout_detector.core.forecast.running import next_point
from turnout_detector.core.railway.catalogue import Visit
from turnout_detector.core.railway.network import Network
from turnout_detector.core.state.stored import Tracking


class Conflict(NamedTuple):
    section: str
    time: int
    rival: str


def clash(
    network: Network, section: str, one: Visit, other: Visit, same_way: bool, tolerance_s: int
) -> bool:
    """Whether two visits could not share a track, by more than a tolerance."""
    gap_s, blocks = network.sections[section].separation_s - tolerance_s, network.blocks[section]
    if one.leave + gap_s <= other.enter or other.leave + gap_s <= one.enter:
        return False
    if blocks == 1 or not same_way:
        return True
    # The follower must stay a block behind, at the first signal and at the last.
    leader, follower = (one, other) if one.enter <= other.enter else (other, one)
    enters = leader.enter + (leader.leave - leader.enter) // blocks + gap_s
    leaves = leader.leave + (follower.leave - follower.enter) // blocks + gap_s
    return follower.enter < enters or follower.leave < leaves


class Occupancy:
    """The timetable's visits, overlaid with the forecasts of the trains that are off it."""

    def __init__(self, forecaster: Forecaster) -> None:
        self._forecaster = forecaster
        self._network = forecaster.network
        self._area = forecaster.stored.area
        self._tracking = forecaster.stored.tracking
        self._forecasts: dict[str, dict[tuple[str, int], list[int]]] = defaultdict(dict)
        self._listed: dict[str, list[str]] = {}
        for run, tracking in self._tracking.items():
            if tracking.forecast is not None:
                forecast, tracking.forecast = tracking.forecast, None
                self.expect(run, tracking, forecast)

    def expect(self, run: str, tracking: Tracking, forecast: list[int] | None) -> None:
        """Replace a run's forecast. None puts it back on its timetable."""
        sections = self._forecaster.route(run).sections if forecast else []
        if forecast and tracking.forecast and self._listed[run] is sections:
            tracking.forecast[:] = forecast
            return
        for step, section in enumerate(self._listed.pop(run, ())):
            del self._forecasts[section][run, step]
        tracking.forecast = forecast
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
        for visit in self._forecaster.runs.visits(section, start, end):
            if visit.run not in but:
                tracking = self._tracking.get(visit.run)
                if tracking is None or (tracking.forecast is None and not tracking.over):
                    found.append(visit)
        found.sort()
        return found

    def present(self, section: str) -> list[Visit]:
        """The trains that are in a section now."""
        now, span_s = self._forecaster.clock.now, self._network.thresholds.lookahead_s
        visits = self.visits(section, now - span_s, now + span_s)
        return [v for v in visits if self._forecaster.progress(v.run).point == v.step]

    def first_conflict(self, run: str, times: list[int]) -> Conflict | None:
        """The first section of this area in which a train with these times finds no track."""
        forecaster, network, now = self._forecaster, self._network, self._forecaster.clock.now
        route, limits = forecaster.route(run), network.thresholds
        progress = forecaster.progress(run)
        present = next_point(route, progress) - 1
        # Whoever has added or changed a run wants to hear of any conflict that it has.
        is_new = progress.point < 0 and forecaster.runs.is_changed(run)
        for step in range(present, route.last + 1):
            section, enter = route.sections[step], max(times[step], now)
            if enter > now + limits.lookahead_s and not is_new:
                break
            if section not in network.tracks or network.area_of[section] != self._area:
                continue
            margin = network.sections[section].separation_s - limits.conflict_s - 1
            if others := self.visits(section, enter - margin, times[step + 1] + margin, (run,)):
                own = Visit(run, step, times[step], times[step + 1])
                if rival := self._rival(own, section, others, step == present):
                    return Conflict(section, max(enter, rival.enter), rival.run)
        return None

    def _clash(self, section: str, one: Visit, other: Visit, tolerance_s: int = 0) -> bool:
        route = self._forecaster.route
        same_way = route(one.run).place(one.step) == route(other.run).place(other.step)
        return clash(self._network, section, one, other, same_way, tolerance_s)

    def _rival(self, own: Visit, section: str, others: list[Visit], inside: bool) -> Visit | None:
        forecaster, network = self._forecaster, self._network
        others = [v for v in others if self._is_to_come(v)]
        if network.blocks[section] > 1:
            tolerance_s = network.thresholds.conflict_s
            others = [v for v in others if self._clash(section, own, v, tolerance_s)]
        if not others:
            return None
        usable = network.usual_tracks(forecaster.route(own.run), own.step)
        track, separation = self._track(own), network.sections[section].separation_s
        for other in others:
            # What clashes on paper too shows a layout that is not fully known, and no trouble.
            on_paper = self._on_paper(own), self._on_paper(other)
            if on_paper[0] and on_paper[1] and self._clash(section, on_paper[0], on_paper[1]):
                continue
            if inside and forecaster.progress(other.run).point == other.step:
                continue
            if track is not None and track == self._track(other):
                return other
            moment = max(own.enter, other.enter, forecaster.clock.now)
            taken = sum(
                v.enter <= moment <= v.leave + separation and self._track(v) in (None, *usable)
                for v in others
            )
            if taken >= len(usable):
                return other
        return None

    def _on_paper(self, visit: Visit) -> Visit | None:
        """As the folder's timetable or a plan has it. Nobody has fitted any other run in."""
        forecaster, run, step = self._forecaster, visit.run, visit.step
        timings, is_new = forecaster.timings(run), run in forecaster.stored.orders.ways
        if (is_new or forecaster.runs.is_changed(run)) and not timings.is_planned(step + 1):
            return None
        return visit._replace(enter=timings.times[step], leave=timings.times[step + 1])

    def _track(self, visit: Visit) -> str | None:
        """The track that a train is given, or the only one that it would use."""
        if track := self._forecaster.timings(visit.run).tracks[visit.step]:
            return track
        usual = self._network.usual_tracks(self._forecaster.route(visit.run), visit.step)
        return usual[0] if len(usual) == 1 else None

    def _is_to_come(self, visit: Visit) -> bool:
        forecaster = self._forecaster
        progress = forecaster.progress(visit.run)
        if progress.point < 0 and forecaster.overdue_s(visit.run, progress, forecaster.clock.now):
            return False
        return progress.point <= visit.step
