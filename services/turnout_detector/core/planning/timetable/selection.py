"""Which trains a timetable problem holds."""

from collections.abc import Iterator
from heapq import heappop, heappush

from turnout_detector.core.area import AreaState
from turnout_detector.core.forecast.forecaster import Forecaster
from turnout_detector.core.forecast.yards import yard_outages
from turnout_detector.core.planning.timetable.legs import Leg, next_leg
from turnout_detector.core.planning.timetable.ways_out import with_ways_out
from turnout_detector.core.railway.catalogue import Visit
from turnout_detector.core.railway.routes import Route
from turnout_detector.core.state.plans import Trigger

_REACH_S = 900
"""Trains that use a section within this time of one another may have to be planned together."""
_FEW_STEPS = 4000
"""Up to this size a problem takes in every train that could be drawn in, at whatever remove."""
_PASSED_ON = 0.6
"""In a larger one, the share of its own possible delay that a train is taken to pass on."""
_LEAST_REACH_S = 120
_SLACK_S = 2 * 3600
"""How much later than forecast a plan might make a train, for all that is known before it."""


def _overdue_by_section(area: AreaState) -> dict[str, list[str]]:
    """Trains that were forecast to have left a section by now, and were not seen to."""
    found: dict[str, list[str]] = {}
    for run, tracking in area.stored.tracking.items():
        if tracking.forecast and run in area.facts.runs:
            route, point = area.forecaster.route(run), area.facts.runs[run].point
            if 0 <= point < route.last and tracking.forecast[point + 1] <= area.now:
                found.setdefault(route.sections[point], []).append(run)
    return found


class Selection:
    """Grows a problem from the trains in trouble to those that they may get in the way of, in the
    order of their starts."""

    def __init__(self, area: AreaState, forecaster: Forecaster, trigger: Trigger) -> None:
        self._area = area
        self._forecaster = forecaster
        self._trigger = trigger
        self._settings = area.network.config.timetable
        self._horizon = area.now + self._settings.horizon_s
        self._known: dict[str, Leg | None] = {}
        self._connections = area.connections()
        self._overdue = _overdue_by_section(area)
        self._held: dict[str, int] = {}
        self._reach_s: dict[str, int] = {}
        """By run: how far behind it another train may be drawn in."""
        self.legs: list[Leg] = []
        self.valid_until = self._horizon
        """The trains that are left out have been allowed for until this time."""
        self._is_cut = self._fades = False
        seeds = list(self._seeds())
        if not self._gather(seeds):
            self._fades = True
            self._gather(seeds)
        self.legs.sort(key=lambda leg: (leg.free[leg.steps.start], leg.run))

    def longest_delay_s(self, leg: Leg) -> int:
        """By how much a plan might hold a train, at the very most."""
        return self._held_s(leg) + (
            2 * self._reach_s[leg.run] + _REACH_S if self._fades else _SLACK_S
        )

    def is_limited(self) -> bool:
        """Whether a train that has not been allowed for may need the tracks of a planned one."""
        area, planned = self._area, {leg.run for leg in self.legs}
        for leg in () if self._is_cut else self.legs:
            for route, step, enter, leave in leg.visits:
                section, start = route.sections[step], max(enter - _REACH_S, self.valid_until)
                end = leave + self.longest_delay_s(leg)
                is_shared = start < end and section in area.network.tracks
                if is_shared and area.occupancy.visits(section, start, end, but=planned):
                    return True
        return self._is_cut

    def _gather(self, seeds: list[tuple[int, str, int]]) -> bool:
        """Return False if it gave up, because the problem grew large and delays do not yet fade."""
        self.legs, self._reach_s, steps = [], {}, 0
        queue: list[tuple[int, str]] = []
        for time, run, reach_s in seeds:
            heappush(queue, (time, run))
            self._reach_s[run] = max(reach_s, self._reach_s.get(run, 0))
        taken: set[str] = set()
        # An outage delays trains so much that any that were left out would wall them in.
        legs = filter(None, (self._leg(run) for _, run, _ in seeds))
        barred = self._area.outages.barred
        may_fade = not self._fades and all(barred.isdisjoint(leg.sections) for leg in legs)
        while queue:
            time, run = heappop(queue)
            if run in taken or (leg := self._leg(run)) is None:
                continue
            if len(self.legs) == self._settings.most_trains:
                self.valid_until = min(max(time, self._area.now), self._horizon)
                self._is_cut = True
                break
            steps += sum(self._area.network.blocks.get(section, 1) for section in leg.sections)
            if steps > _FEW_STEPS and may_fade:
                return False
            taken.add(run)
            self.legs.append(leg)
            for other, reach_s in self._near(leg, taken):
                if other not in self._reach_s and (near := self._leg(other)):
                    heappush(queue, (self._start(near), other))
                self._reach_s[other] = max(reach_s, self._reach_s.get(other, 0))
        return True

    def _seeds(self) -> Iterator[tuple[int, str, int]]:
        """The trains in trouble, each with the time by which it is taken and its reach."""
        area = self._area
        yield from ((0, run, _REACH_S) for run in self._trigger.runs if run in area.runs)
        for run in (*area.orders.undiverted, *area.orders.cancelled):
            yield 0, run, _REACH_S
        for section, start, end in self._troubles():
            yield from ((0, run, _REACH_S) for run in area.outages.holders(section))
            for visit in area.occupancy.visits(section, start - _REACH_S, end + _REACH_S):
                leg = self._leg(visit.run)
                if (
                    leg
                    and leg.route is area.forecaster.route(visit.run)
                    and visit.step in leg.steps
                    and visit.step >= leg.progress.point
                ):
                    arrives, leaves = leg.free[visit.step], leg.free[visit.step + 1]
                    if arrives < end and leaves >= start:
                        yield self._start(leg), visit.run, 2 * _REACH_S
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
                    yield self._start(leg), run, _LEAST_REACH_S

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

    def _near(self, leg: Leg, taken: set[str]) -> Iterator[tuple[str, int]]:
        """The trains that this one may get in the way of, each with the reach that it is given."""
        area, reach_s = self._area, self._reach_s[leg.run] if self._fades else _REACH_S
        passed_on_s = int(reach_s * _PASSED_ON) if self._fades else reach_s
        known = taken if self._fades else self._reach_s
        if reach_s < _LEAST_REACH_S:
            return
        for run in self._connected(leg, reach_s):
            if run not in known:
                yield run, passed_on_s
        for route, step, enter, leave in leg.visits:
            section = route.sections[step]
            if section not in area.network.tracks:
                continue
            for run in self._overdue.get(section, ()):
                if run not in known:
                    yield run, passed_on_s
            start = max(enter, area.now) - (_LEAST_REACH_S if self._fades else _REACH_S)
            leaves = max(leave, area.now) + self._held_s(leg) * (route is leg.route)
            for visit in area.occupancy.visits(section, start, leaves + reach_s, but=known):
                passed = self._forecaster.progress(visit.run).point > visit.step
                if not passed and (not self._fades or self._compete(route, step, visit)):
                    yield visit.run, passed_on_s - max(visit.enter - leaves, 0) * self._fades

    def _connected(self, leg: Leg, reach_s: int) -> Iterator[str]:
        """The trains that may have to wait for this one, or it for them."""
        connections = self._connections
        for link in (*connections.into(leg.run), *connections.out_of(leg.run)):
            ready, point = connections.ready_at(link), connections.leaves_at(link)
            if ready and point and link.place in leg.sections:
                due = self._area.forecaster.route(link.to_run).timetable.times[point]
                if ready + reach_s > due:
                    yield link.to_run if link.from_run == leg.run else link.from_run

    def _compete(self, route: Route, step: int, other: Visit) -> bool:
        """Whether two trains are likely to want the same track."""
        network = self._area.network
        own = network.usual_tracks(route, step)
        theirs = network.usual_tracks(self._area.forecaster.route(other.run), other.step)
        is_narrow = route.is_line(step) or len(own) == 1
        return is_narrow and not set(own).isdisjoint(theirs)

    def _held_s(self, leg: Leg) -> int:
        """A train may be held anywhere on its way for as long as it will be held at all."""
        if leg.run not in self._held:
            expected = self._forecaster.forecast(leg.run)
            self._held[leg.run] = max(expected[leg.steps.stop] - leg.free[leg.steps.stop], 0)
        return self._held[leg.run]

    def _start(self, leg: Leg) -> int:
        return leg.free[leg.steps.start + (leg.sections[0] not in self._area.network.tracks)]

    def _leg(self, run: str) -> Leg | None:
        if run not in self._known:
            leg = next_leg(self._area, self._forecaster, run)
            is_in_view = leg and (leg.is_inside or leg.free[leg.steps.start] <= self._horizon)
            self._known[run] = None
            if leg and is_in_view:
                new_ones = not (self._trigger.interim or self._trigger.relaxed)
                self._known[run] = with_ways_out(
                    self._area, self._forecaster, leg, new_ones=new_ones
                )
        return self._known[run]
