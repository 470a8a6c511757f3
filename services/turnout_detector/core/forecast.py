"""Where each train is, and when it will be where, given the facts and the plans in force."""

from bisect import bisect_right
from collections.abc import Iterable
from copy import copy
from itertools import pairwise

from turnout_detector.core.facts import Facts, Progress
from turnout_detector.core.memory import KEEP_S, Memory, Path
from turnout_detector.core.network import Network
from turnout_detector.core.outages import out_of_use, outages
from turnout_detector.core.routes import GAP, Course, Route, build_route

_LONGEST_GUESS_S = 900
_LONGEST_PASS_S = 30
_NOT_STARTED = Progress()


def starting_s(route: Route, progress: Progress) -> int:
    """What a train on a line loses by starting from rest, going by what it really did."""
    point = progress.point
    call, arrived = route.calls[point // 2], progress.times.get(point - 1, progress.time)
    stood = call.stop or progress.time - arrived > route.least[point - 1] + _LONGEST_PASS_S
    return call.starting_s * stood


def least_stay(route: Route, progress: Progress) -> int:
    """In the train's present step. Of the timetable's stops, only commercial ones are certain."""
    point, times = progress.point, route.timetable.times
    call = route.calls[point // 2]
    if point % 2 == 0 or not (call.starting_s or call.braking_s):
        return route.timetable.quickest[point]
    starting = starting_s(route, progress)
    needed = route.least[point] + starting + call.braking_s * route.calls[point // 2 + 1].stop
    was_to_stand = call.stop or times[point] > times[point - 1]
    return min(needed, route.timetable.quickest[point] + starting * (not was_to_stand))


def earliest(route: Route, progress: Progress) -> int:
    """When the train can reach its next point, going by its own reports alone."""
    point, note = progress.point, progress.latest
    if point < route.first:
        return 0
    # At its origin a train may be reported at any time, and has nothing to wait for but its path.
    stay = least_stay(route, progress) if point > route.first and progress.ready_at != point else 0
    if note is None:
        return progress.time + stay
    if point % 2 == 0:
        return max(progress.time + stay, note.until)
    if note.amount >= 0:
        return max(note.time, note.until) + round(stay * (1 - note.amount))
    halted = max(note.until, note.time if note.status == "standing" else 0)
    return max(progress.time + stay, note.time, halted + stay // 2)


def delay(route: Route, progress: Progress) -> int:
    """How far the train is behind its timetable, or is known to be going to be."""
    point, note, times = progress.point, progress.latest, route.timetable.times
    if point < route.first:
        return 0
    behind = progress.time - times[point]
    if point == route.first:
        behind = max(progress.time - times[point + 1], 0)
    if note is None or point >= route.last:
        return behind
    if point % 2 and note.amount >= 0:
        behind = note.time - times[point] - round(note.amount * (times[point + 1] - times[point]))
    if note.until or note.status == "standing":
        return max(behind, earliest(route, progress) - times[point + 1])
    return behind


def next_point(route: Route, progress: Progress) -> int:
    """The point that is to be reported next. Few feeds report an arrival at the origin."""
    point = max(progress.point, route.first) + 1
    while point % 2 and point < route.last and route.sections[point] == GAP:
        point += 2
    return point


def lead(route: Route, course: Course, progress: Progress) -> int:
    """How far the train is ahead of its course."""
    point = progress.point
    return max(course.times[point] - progress.time, 0) if point > route.first else 0


def course_of(route: Route, paths: Iterable[Path]) -> Course:
    """The timetable, overlaid with plans."""
    published = route.timetable
    times, firm, tracks = published.times[:], published.firm[:], published.tracks[:]
    planned, quickest = [], published.quickest[:]
    for path in sorted(paths, key=lambda path: path.first):
        points = range(path.first, path.first + len(path.times))
        times[points.start : points.stop] = path.times
        tracks[points.start : points.stop - 1] = path.tracks
        firm[path.first] = True
        planned.append(points[1:])
        # A plan may run the train through a published stop, and so save its supplements.
        for step, (enter, leave) in enumerate(pairwise(path.times), path.first):
            quickest[step] = min(quickest[step], leave - enter)
    return Course(times, firm, tracks, quickest, tuple(planned))


class Outlook:
    """Answers questions about trains. It holds nothing that `Memory` does not imply."""

    def __init__(self, network: Network, memory: Memory) -> None:
        self.network = network
        self.memory = memory
        self.facts = memory.facts
        self.out_of_use = out_of_use(self.facts)
        self._routes: dict[str, Route] = {}
        self._courses: dict[str, Course] = {}

    def knowing(self, facts: Facts) -> "Outlook":
        """The same outlook on other facts."""
        other = copy(self)
        other.facts, other.out_of_use = facts, out_of_use(facts)
        other._routes, other._courses = {}, {}
        return other

    def forget(self, run: str) -> None:
        """To be called when a run's way or plan has changed."""
        self._routes.pop(run, None)
        self._courses.pop(run, None)

    def route(self, run: str) -> Route:
        """The run's way, after diversions and cancellations."""
        route = self.network.routes[run]
        places = self.memory.orders.diversions.get(run)
        cancelled = self.facts.runs.get(run, _NOT_STARTED).cancelled
        if places is None and not cancelled:
            return route
        if run not in self._routes:
            calls = self.network.ways.calls_along(route, places) if places else route.calls
            lines = self.network.railway.lines
            self._routes[run] = build_route(route.train, calls, lines, cancelled)
        return self._routes[run]

    def course(self, run: str) -> Course:
        paths = self.memory.orders.paths.get(run)
        if not paths:
            return self.route(run).timetable
        if run not in self._courses:
            self._courses[run] = course_of(self.route(run), paths.values())
        return self._courses[run]

    def progress(self, run: str, now: int) -> Progress:
        """As reported. A train that started before the feed did is presumed to be on course."""
        progress = self.facts.runs.get(run, _NOT_STARTED)
        if progress.point >= 0:
            return progress
        route, since = self.route(run), self.facts.listening_since
        if since and route.start >= since:
            return progress
        return self.presumed(run, now) if now > route.start else progress

    def presumed(self, run: str, now: int) -> Progress:
        route, times = self.route(run), self.course(run).times
        point = min(bisect_right(times, now) - 1, route.last)
        return Progress(point, times[point]) if point > route.first else _NOT_STARTED

    def overdue_s(self, run: str, progress: Progress, now: int) -> int:
        """For how long the train should have reached its next point. No plan resets this."""
        route, watch = self.route(run), self.memory.watches.get(run)
        if progress.point >= route.last:
            return 0
        due = self.course(run).times[next_point(route, progress)]
        if watch is not None and watch.overdue_at == progress.point:
            due = watch.overdue_since
        return max(now - max(due, earliest(route, progress)), 0)

    def is_running(self, run: str, progress: Progress, now: int) -> bool:
        """Whether the train is still to be reckoned with on the tracks."""
        route, limits = self.route(run), self.network.thresholds
        if not route.runs or progress.point >= route.last:
            return False
        patience = limits.lost_s if progress.point >= 0 else limits.silent_s
        if progress.point >= 0 and not self.out_of_use.isdisjoint(route.sections[progress.point :]):
            patience = max(
                patience, KEEP_S
            )  # It has a reason to wait, and holds a track meanwhile.
        return self.overdue_s(run, progress, now) < patience

    def is_remembered(self, run: str, now: int) -> bool:
        """Whether the run may still matter. One that has never reported is given up as soon."""
        if run in self.facts.runs:
            return True
        return now < self.route(run).end + self.network.thresholds.lost_s

    def moves_on(self, run: str, progress: Progress, now: int) -> int:
        """When the train can reach its next point. The longer it is overdue, the less soon."""
        overdue = self.overdue_s(run, progress, now)
        guess = min(overdue // 2, _LONGEST_GUESS_S)
        if overdue < self.network.thresholds.drift_s:
            guess = 0
        return max(earliest(self.route(run), progress), now + guess)

    def forecast(
        self, run: str, now: int, course: Course | None = None, *, outages_hold: bool = True
    ) -> list[int]:
        """A time for each point, if no other train is in the way.

        A late train makes up time until it is back on its course, and an early one keeps its lead
        until it has to wait.
        """
        route, progress = self.route(run), self.progress(run, now)
        course = course or self.course(run)
        if progress.point >= route.last:
            return [progress.time] * len(course.times)
        point = next_point(route, progress)
        time = self.moves_on(run, progress, now)
        ahead = lead(route, course, progress)
        closed = self.out_of_use if outages_hold else ()
        times = [progress.time] * point
        for step in range(point, len(route.sections)):
            if course.firm[step]:
                ahead = 0
            time = max(time, course.times[step] - ahead)
            if route.sections[step] in closed:
                time = self._after_outages(route.sections[step], time, now)
            times.append(time)
            time += course.quickest[step]
        times.append(time)
        if (unseen := point - progress.point - 1) > 0:
            dwell = course.times[point] - course.times[point - 1]
            times[point - unseen : point] = [max(times[point] - dwell, now)] * unseen
        return times

    def _after_outages(self, section: str, time: int, now: int) -> int:
        for outage in sorted(outages(self.facts, section, now, self.network)):
            if outage.whole and outage.start <= time < outage.end:
                time = outage.end
        return time
