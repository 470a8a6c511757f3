"""What a train's own reports say of its delay, and of when it can go on."""

from collections.abc import Iterable
from itertools import pairwise

from turnout_detector.core.railway.routes import GAP, Route, Timings
from turnout_detector.core.state.plans import Path
from turnout_detector.core.state.progress import Progress

_LONGEST_PASS_S = 30


def starting_s(route: Route, progress: Progress) -> int:
    """What a train on a line loses by starting from rest, going by what it really did."""
    point = progress.point
    call, arrived = route.call(point), progress.times.get(point - 1, progress.time)
    stood = call.stop or progress.time - arrived > route.least[point - 1] + _LONGEST_PASS_S
    return call.starting_s * stood


def least_stay(route: Route, progress: Progress) -> int:
    """In the train's present step. Of the timetable's stops, only commercial ones are certain."""
    point, times = progress.point, route.timetable.times
    call = route.call(point)
    if not (call.starting_s or call.braking_s) or not route.is_line(point):
        return route.timetable.quickest[point]
    starting = starting_s(route, progress)
    needed = route.least[point] + starting + call.braking_s * route.call(point + 1).stop
    was_to_stand = call.stop or times[point] > times[point - 1]
    return min(needed, route.timetable.quickest[point] + starting * (not was_to_stand))


def earliest(route: Route, progress: Progress) -> int:
    """When the train can reach its next point."""
    point, latest = progress.point, progress.latest
    estimate = progress.estimates.get(max(point, route.first) + 1) if progress.estimates else None
    not_before = estimate.until if estimate else 0
    if point < route.first:
        return not_before
    # At its origin a train may be reported at any time, and has nothing to wait for but its path.
    stay = least_stay(route, progress) if point > route.first and progress.ready_at != point else 0
    if latest is None:
        return max(progress.time + stay, not_before)
    if not route.is_line(point):
        return max(progress.time + stay, latest.until, not_before)
    if latest.fraction is not None:
        return max(max(latest.time, latest.until) + round(stay * (1 - latest.fraction)), not_before)
    halted = max(latest.until, latest.time if latest.motion == "standing" else 0)
    return max(progress.time + stay, latest.time, halted + stay // 2, not_before)


def delay(route: Route, progress: Progress) -> int:
    """How far the train is behind its timetable, or is known to be going to be."""
    behind = _present_delay(route, progress)
    for point, estimate in progress.estimates.items():
        if progress.point < point <= route.last and estimate.until > route.timetable.times[point]:
            behind = max(behind, estimate.until - route.timetable.times[point])
    return behind


def _present_delay(route: Route, progress: Progress) -> int:
    point, latest, times = progress.point, progress.latest, route.timetable.times
    if point < route.first:
        return 0
    behind = progress.time - times[point]
    if point == route.first:
        behind = max(progress.time - times[point + 1], 0)
    if latest is None or point >= route.last:
        return behind
    if route.is_line(point) and latest.fraction is not None:
        due = times[point] + round(latest.fraction * (times[point + 1] - times[point]))
        behind = latest.time - due
    if latest.until or latest.motion == "standing":
        return max(behind, earliest(route, progress) - times[point + 1])
    return behind


def next_point(route: Route, progress: Progress) -> int:
    """The point that is to be reported next. Few feeds report an arrival at the origin."""
    point = max(progress.point, route.first) + 1
    while point < route.last and route.sections[point] == GAP:
        point += 1
        point += route.sections[point] != GAP and point < route.last
    return point


def lead(route: Route, timings: Timings, progress: Progress) -> int:
    """How far the train is ahead of its timings."""
    point = progress.point
    return max(timings.times[point] - progress.time, 0) if point > route.first else 0


def timings_of(route: Route, paths: Iterable[Path]) -> Timings:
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
    return Timings(times, firm, tracks, quickest, tuple(planned))
