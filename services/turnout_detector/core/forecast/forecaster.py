"""Where each train is, and when it will be where, given the facts and the plans in force."""

from bisect import bisect_right
from copy import copy
from dataclasses import replace

from turnout_detector.core.forecast.outages import Outages
from turnout_detector.core.forecast.running import earliest, lead, next_point, timings_of
from turnout_detector.core.railway.catalogue import RunCatalogue
from turnout_detector.core.railway.routes import Route, Timings
from turnout_detector.core.railway.ways import shared_ends
from turnout_detector.core.state.progress import Progress
from turnout_detector.core.state.stored import KEEP_S, StoredState

_LONGEST_GUESS_S = 900
_NOT_STARTED = Progress()


class Forecaster:
    """Answers questions about trains, as of the area's clock."""

    def __init__(self, runs: RunCatalogue, stored: StoredState) -> None:
        self.runs = runs
        self.network = runs.network
        self.stored = stored
        self.clock = stored.clock
        self.facts = stored.facts
        self.outages = Outages(self.network, self.facts)
        self._assumed: dict[str, Progress] = {}
        self._routes: dict[str, Route] = {}
        self._timings: dict[str, Timings] = {}

    def assuming(self, progress: dict[str, Progress]) -> "Forecaster":
        """The same, with some trains somewhere else than reported."""
        other = copy(self)
        other._assumed = progress
        return other

    def forget(self, run: str) -> None:
        """To be called when a run's way or plan has changed."""
        self._routes.pop(run, None)
        self._timings.pop(run, None)

    def route(self, run: str) -> Route:
        """The run's way, after diversions and cancellations."""
        if route := self._routes.get(run):
            return route
        places = self.stored.orders.ways.get(run)
        published, cancelled = self.runs.route(run), self._cancelled_calls(run)
        if run in self.stored.orders.cancelled:
            cancelled = [(0, len(published.calls) - 1)]
        if places or cancelled or (published.train.coupled_to and self._has_lost_its_leader(run)):
            self._routes[run] = self.route_along(run, places, cancelled)
            return self._routes[run]
        return published

    def without_ways_out(self) -> "Forecaster":
        """The same, as if the area's plan had not diverted or cancelled the trains that can still
        do otherwise. Each new problem decides that again."""
        other, orders = copy(self), self.stored.orders
        other._routes, other._timings = dict(self._routes), dict(self._timings)
        cancelled = [run for run, owner in orders.cancelled.items() if owner == self.stored.area]
        for run in (*cancelled, *orders.undiverted):
            places = orders.undiverted.get(run) or orders.ways.get(run)
            kept, _ = shared_ends(places or (), self.route(run).places)
            if run in cancelled or self.progress(run).point < Route.departure(kept - 1):
                route = other._routes[run] = self.route_along(
                    run, places, self._cancelled_calls(run)
                )
                other._timings[run] = route.timetable
        return other

    def route_along(
        self, run: str, places: list[str] | None, cancelled: list[tuple[int, int]] | None = None
    ) -> Route:
        published = self.runs.route(run)
        calls = published.calls
        if places:
            calls = self.network.ways.calls_along(published.train, calls, places)
        return Route.of(published.train, calls, self.network.layout, cancelled or ())

    def timings(self, run: str) -> Timings:
        if timings := self._timings.get(run):
            return timings
        paths = self.stored.orders.paths.get(run)
        if not paths:
            return self.route(run).timetable
        self._timings[run] = timings_of(self.route(run), paths.values())
        return self._timings[run]

    def label(self, run: str, point: int | None = None) -> str:
        """What dispatchers call a train: where it is now, unless a point is given."""
        if point is None:
            point = self.facts.runs.get(run, _NOT_STARTED).point
        return self.runs.label(self.route(run), point)

    def progress(self, run: str) -> Progress:
        """As reported. A train that started before the feed did is presumed to be on time."""
        progress = self._assumed.get(run) or self.facts.runs.get(run, _NOT_STARTED)
        if progress.point >= 0:
            return progress
        route, since = self.route(run), self.facts.listening_since
        # A feed that gives forecasts alone says that a train has left what it no longer forecasts.
        if since and route.start >= since and min(progress.estimates, default=0) <= route.first + 1:
            return progress
        times = self.timings(run).times
        point = min(bisect_right(times, self.clock.now) - 1, route.last)
        point = min([point, *(p - 1 for p, e in progress.estimates.items() if e.until > times[p])])
        if point <= route.first or self.clock.now <= route.start:
            return progress
        return replace(progress, point=point, time=times[point])

    def overdue_s(self, run: str, progress: Progress, now: int) -> int:
        """For how long the train should have reached its next point. No plan resets this."""
        route, tracking = self.route(run), self.stored.tracking.get(run)
        if progress.point >= route.last:
            return 0
        due = self.timings(run).times[next_point(route, progress)]
        if tracking is not None and tracking.overdue_at == progress.point:
            due = tracking.overdue_since
        return max(now - max(due, earliest(route, progress)), 0)

    def is_running(self, run: str, progress: Progress) -> bool:
        """Whether the train is still expected to go on. One that was seen to stand always is."""
        route, limits = self.route(run), self.network.thresholds
        if not route.runs or progress.point >= route.last or progress.removed:
            return False
        if progress.standing_since or (progress.until and progress.point > route.first):
            return True
        patience = limits.lost_s if progress.point >= 0 else limits.silent_s
        if progress.point >= 0 and not self.outages.barred.isdisjoint(
            route.sections[progress.point :]
        ):
            patience = max(patience, KEEP_S)  # It has a reason to wait.
        is_heard = progress.point >= 0 and self.clock.now < progress.heard + patience
        return is_heard or self.overdue_s(run, progress, self.clock.now) < patience

    def is_remembered(self, run: str) -> bool:
        """Whether the run may still matter. One that has never reported is given up as soon."""
        if run in self.facts.runs:
            return True
        return self.clock.now < self.route(run).end + self.network.thresholds.lost_s

    def moves_on(self, run: str, progress: Progress) -> int:
        """When the train can reach its next point. The longer it is overdue, the less soon."""
        route, now, hold = self.route(run), self.clock.now, self.facts.holds.get(run)
        if hold and hold.why == "standing" and progress.latest:
            halt = progress.latest._replace(until=self.outages.hold_end(run, now))
            return max(earliest(route, replace(progress, latest=halt)), now)
        overdue = self.overdue_s(run, progress, now)
        guess = min(overdue // 2, _LONGEST_GUESS_S)
        if overdue < self.network.thresholds.drift_s:
            guess = 0
        return max(earliest(route, progress), now + guess)

    def forecast(
        self,
        run: str,
        timings: Timings | None = None,
        route: Route | None = None,
        *,
        outages_hold: bool = True,
    ) -> list[int]:
        """A time for each point, if no other train is in the way.

        A late train makes up time until it is back on its timings, and an early one keeps its lead
        until it has to wait.
        """
        route, progress = route or self.route(run), self.progress(run)
        timings = timings or self.timings(run)
        if progress.point >= route.last:
            return [progress.time] * len(timings.times)
        point, time = next_point(route, progress), self.moves_on(run, progress)
        ahead, estimates = lead(route, timings, progress), progress.estimates
        troubled = self.outages.barred | self.outages.restricted if outages_hold else ()
        times = [progress.time] * point
        for step in range(point, len(route.sections)):
            if timings.firm[step]:
                ahead = 0
            time, stay_s = max(time, timings.times[step] - ahead), timings.quickest[step]
            if step in estimates:
                time = max(time, estimates[step].until)
            if route.sections[step] in troubled:
                time, stay_s = self._with_outages(route, step, time, stay_s)
            times.append(time)
            time += stay_s
        times.append(time)
        if (unseen := point - progress.point - 1) > 0:
            dwell = timings.times[point] - timings.times[point - 1]
            times[point - unseen : point] = [max(times[point] - dwell, self.clock.now)] * unseen
        return times

    def _cancelled_calls(self, run: str) -> list[tuple[int, int]]:
        return [span[:2] for span in self.facts.runs.get(run, _NOT_STARTED).cancelled]

    def _has_lost_its_leader(self, run: str) -> bool:
        """A portion whose train goes another way, or not at all, is taken to run by itself."""
        leaders = (coupling.leader for coupling in self.runs.couplings(run))
        return any(self.route(leader) is not self.runs.route(leader) for leader in leaders)

    def _with_outages(self, route: Route, step: int, time: int, stay_s: int) -> tuple[int, int]:
        section, now = route.sections[step], self.clock.now
        tracks = self.network.open_tracks(route, step)
        time = self.outages.first_entry(section, tracks, time, stay_s, now, route.run)
        if section in self.outages.restricted:
            own = self.network.usual_tracks(route, step)[0]
            windows = self.outages.restrictions(section, now)
            stay_s += sum(w.extra_s for w in windows if w.start <= time < w.end and own in w.tracks)
        return time, stay_s
