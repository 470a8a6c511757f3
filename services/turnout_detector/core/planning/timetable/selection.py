"""Which trains a timetable problem holds."""

from collections.abc import Iterator
from heapq import heapify, heappop, heappush

from turnout_detector.core.area import AreaState
from turnout_detector.core.forecast.forecaster import Forecaster
from turnout_detector.core.forecast.yards import yard_outages
from turnout_detector.core.planning.timetable.legs import Leg, next_leg
from turnout_detector.core.state.plans import Trigger

REACH_S = 900
"""Trains that use a section within this time of one another may have to be planned together."""
_SLACK_S = 2 * 3600
"""How much later than forecast a plan might make a train, for all that is known before it."""


class Selection:
    """Grows a problem from the trains in trouble to all that those may get in the way of, in the
    order of the times at which they may."""

    def __init__(self, area: AreaState, forecaster: Forecaster, trigger: Trigger) -> None:
        self._area = area
        self._forecaster = forecaster
        self._trigger = trigger
        self._settings = area.network.config.timetable
        self._horizon = area.now + self._settings.horizon_s
        self._known: dict[str, Leg | None] = {}
        self.legs: list[Leg] = []
        self.valid_until = self._horizon
        """The trains that are left out have been allowed for until this time."""
        self.is_cut = False
        """Whether there were too many trains to take all that are within the horizon."""
        self._gather()

    def is_limited(self) -> bool:
        """Whether a train that has not been allowed for may need the tracks of a planned one."""
        area, planned = self._area, {leg.run for leg in self.legs}
        for leg in () if self.is_cut else self.legs:
            held_s = self._held_s(leg) + _SLACK_S
            for step, section in zip(leg.steps, leg.sections, strict=True):
                start = max(leg.free[step] - REACH_S, self.valid_until)
                end = leg.free[step + 1] + held_s
                is_shared = start < end and section in area.network.tracks
                if is_shared and area.occupancy.visits(section, start, end, but=planned):
                    return True
        return self.is_cut

    def _gather(self) -> None:
        queue = list(self._seeds())
        heapify(queue)
        taken: set[str] = set()
        seen: set[str] = set()
        while queue:
            time, run = heappop(queue)
            if run in taken or (leg := self._leg(run)) is None:
                continue
            if len(self.legs) == self._settings.most_trains:
                self.valid_until = min(max(time, self._area.now), self._horizon)
                self.is_cut = True
                break
            taken.add(run)
            seen.add(run)
            self.legs.append(leg)
            for entry in self._newly_near(leg, seen):
                heappush(queue, entry)
        self.legs.sort(key=lambda leg: (leg.free[leg.steps.start], leg.run))

    def _seeds(self) -> Iterator[tuple[int, str]]:
        area = self._area
        yield from ((0, run) for run in self._trigger.runs if run in area.runs)
        for section, start, end in self._troubles():
            yield from ((0, run) for run in area.outages.holders(section))
            for visit in area.occupancy.visits(section, start - REACH_S, end + REACH_S):
                leg = self._leg(visit.run)
                if leg and visit.step in leg.steps and visit.step >= leg.progress.point:
                    arrives, leaves = leg.free[visit.step], leg.free[visit.step + 1]
                    if arrives < end and leaves >= start:
                        yield self._start(leg), visit.run
        # A new plan replaces the whole of the old one, so it takes in all that the old one moves.
        for run, paths in area.orders.paths.items():
            if area.name in paths and (leg := self._leg(run)):
                planned, published = self._forecaster.timings(run), leg.route.timetable
                points = range(max(leg.steps.start, leg.progress.point + 1), leg.steps.stop)
                if any(
                    planned.times[point] != published.times[point]
                    or published.tracks[point] not in (None, planned.tracks[point])
                    for point in points
                ):
                    yield self._start(leg), run

    def _troubles(self) -> Iterator[tuple[str, int, int]]:
        """Each section with a span of time in which trains cannot pass as usual."""
        area, outages, now = self._area, self._area.outages, self._area.now
        windows = [(s, w) for s in sorted(outages.barred) for w in outages.bars(s, now)]
        windows += [
            (s, w) for s in sorted(outages.restricted) for w in outages.restrictions(s, now)
        ]
        spans = [(section, window.start, window.end) for section, window in windows]
        for yard in area.network.yards:
            slowdowns = (o for o in yard_outages(area.facts, yard) if not o.bars)
            spans += [(yard, o.start, outages.end(o, now)) for o in slowdowns]
            if f"backlog:{yard}" in area.disruptions.open:
                spans.append((yard, now, now + area.limits.outage_s))
        # A train that starts within the horizon may meet an outage that begins long after it.
        latest = self._horizon + area.runs.tables.longest_s
        for section, start, end in spans:
            if start < latest:
                yield section, max(start, now), end

    def _newly_near(self, leg: Leg, seen: set[str]) -> Iterator[tuple[int, str]]:
        area, now, held = self._area, self._area.now, self._held_s(leg)
        for step in leg.steps:
            section = leg.route.sections[step]
            if section in area.network.tracks:
                start = max(leg.free[step], now) - REACH_S
                end = max(leg.free[step + 1], now) + held + REACH_S
                for visit in area.occupancy.visits(section, start, end, but=seen):
                    passed = self._forecaster.progress(visit.run).point > visit.step
                    if not passed and visit.run not in seen:
                        seen.add(visit.run)
                        if other := self._leg(visit.run):
                            yield self._start(other), visit.run

    def _held_s(self, leg: Leg) -> int:
        """A train may be held anywhere on its way for as long as it will be held at all."""
        expected = self._forecaster.forecast(leg.run)
        return max(expected[leg.steps.stop] - leg.free[leg.steps.stop], 0)

    def _start(self, leg: Leg) -> int:
        return leg.free[leg.steps.start + (leg.sections[0] not in self._area.network.tracks)]

    def _leg(self, run: str) -> Leg | None:
        if run not in self._known:
            leg = next_leg(self._area, self._forecaster, run)
            is_in_view = leg and (leg.is_inside or leg.free[leg.steps.start] <= self._horizon)
            self._known[run] = leg if is_in_view else None
        return self._known[run]
