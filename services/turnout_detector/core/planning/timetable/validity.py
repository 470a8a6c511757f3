"""Whether a timetable plan still fits what the feeds have said."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain

from turnout_detector.core.area import AreaState
from turnout_detector.core.forecast.occupancy import clash
from turnout_detector.core.forecast.running import earliest, timings_of
from turnout_detector.core.planning.chains import is_new_way
from turnout_detector.core.planning.timetable import paths
from turnout_detector.core.railway.catalogue import Visit
from turnout_detector.core.railway.routes import Route
from turnout_detector.core.state.plans import Path, Proposal

_Users = dict[tuple[str, str | None], list[tuple[Visit, str]]]
"""By section and track: a plan's visits that are not over, each with where its train comes from."""


def into_outage(area: AreaState, proposal: Proposal) -> str | None:
    """Why the plan sends a train onto track that is blocked or held, if it does."""
    barred = area.outages.barred
    for route, path, point in _under_way(area, proposal) if barred else ():
        for step in _steps_from(point + 1, route, path):
            section, at = route.sections[step], step - path.first
            if section not in barred or (step == route.first and path.tracks[at] is None):
                continue
            enter, leave, track = path.times[at], path.times[at + 1], path.tracks[at]
            for window in area.outages.bars(section, area.now, but=route.run):
                overlaps = window.start < leave and track in window.tracks
                if enter < window.end and (window.start <= enter if track is None else overlaps):
                    train, name = area.forecaster.label(route.run), area.network.name(section)
                    return f"it sends train {train} into {name}, which is not clear"
    return None


def not_followed(area: AreaState, proposal: Proposal) -> str | None:
    """Why a train's reports since the request have overtaken the plan, if they have."""
    if gone := _past_its_chance(area, proposal):
        return f"train {area.forecaster.label(gone)} can no longer be cancelled or diverted"
    revisions, users = proposal.request.basis.revisions, None
    named = {run for a in proposal.plan.actions for run in (a.train, *a.other_trains)}
    for route, path, point in _under_way(area, proposal):
        run, progress = route.run, area.facts.runs.get(route.run)
        if progress is None or progress.revision == revisions.get(run) or point + 1 < path.first:
            continue
        if not paths.fits(route, path):
            return f"train {area.forecaster.label(run)} has taken another way"
        at = point - path.first
        if at >= len(path.tracks):
            continue
        late = earliest(route, progress) - path.times[at + 1]
        early = path.times[at] - progress.time if at > 0 and point > route.first else 0
        track = progress.latest.track if progress.latest and at >= 0 else ""
        is_moved = bool(track) and track != path.tracks[at] and path.tracks[at] is not None
        if max(late, early) >= area.limits.update_s and run in named:
            return f"train {area.forecaster.label(run)} has not run as it assumes"
        if is_moved or early > 0 or late >= area.limits.conflict_s:
            users = users or _users(area, proposal)
            if other := _in_the_way(area, route, path, users, track if is_moved else None):
                trains = " and ".join(map(area.forecaster.label, (run, other)))
                return f"trains {trains} can no longer run as it assumes"
    return None


def guards_safety(area: AreaState, proposal: Proposal) -> bool:
    """Whether some new order keeps a train clear of an outage or of an opposing train. Signals
    keep trains apart that merely follow each other."""
    lines: dict[str | None, set[tuple[str, str | None, str]]] = defaultdict(set)
    for route, path, point in _under_way(area, proposal):
        for step in _steps_from(point, route, path):
            lines[route.run].add(
                (route.sections[step], path.tracks[step - path.first], route.place(step))
            )
    troubled = area.outages.barred | area.outages.restricted
    for order in (order for order in proposal.plan.actions if order.change != "unchanged"):
        own = {(section, track): place for section, track, place in lines[order.train]}
        theirs = (use for other in order.other_trains for use in lines[other])
        is_opposed = any(
            own.get((section, track), place) != place for section, track, place in theirs
        )
        is_for_another = order.type in ("hold", "slow") and bool(order.other_trains)
        if is_opposed or not troubled.isdisjoint(section for section, _ in own):
            return True
        if not is_for_another and order.type not in ("change_track", "run_early", "send_early"):
            return True
    return bool(area.planning["timetable"].pins)


def _past_its_chance(area: AreaState, proposal: Proposal) -> str | None:
    planned, known = proposal.paths, area.runs.__contains__
    started = (
        run for run in filter(known, planned.cancelled) if area.forecaster.progress(run).moved
    )
    passed = (run for run, places in planned.ways.items() if not is_new_way(area, run, places))
    return next(chain(started, filter(known, passed)), None)


def _under_way(area: AreaState, proposal: Proposal) -> Iterator[tuple[Route, Path, int]]:
    for run, path in proposal.paths.by_run.items():
        if run in area.runs:
            route, progress = (
                paths.route_under(area, proposal.paths, run),
                area.forecaster.progress(run),
            )
            if progress.point < route.last and route.runs and not progress.removed:
                yield route, path, progress.point


def _steps_from(point: int, route: Route, path: Path) -> range:
    """A train that has since taken a shorter way has fewer steps than its path."""
    return range(max(point, path.first), min(path.steps.stop, len(route.sections)))


def _users(area: AreaState, proposal: Proposal) -> _Users:
    users: _Users = defaultdict(list)
    for route, path, point in _under_way(area, proposal):
        for at, step in enumerate(path.steps if paths.fits(route, path) else ()):
            if step >= point and path.tracks[at]:
                visit = Visit(route.run, step, path.times[at], path.times[at + 1])
                users[route.sections[step], path.tracks[at]].append((visit, route.place(step)))
    return users


def _in_the_way(
    area: AreaState, route: Route, path: Path, users: _Users, present_track: str | None
) -> str | None:
    """A train whose path this one will cross, if it runs on from where it was reported."""
    run, limits = route.run, area.limits
    point, times = (
        area.facts.runs[run].point,
        area.forecaster.forecast(run, timings_of(route, [path]), route),
    )
    for at, step in enumerate(path.steps):
        if step < point or times[step] > area.now + limits.lookahead_s:
            continue
        section, own = route.sections[step], Visit(run, step, times[step], times[step + 1])
        track = (present_track if step == point else None) or path.tracks[at]
        for other, came_from in users.get((section, track), ()):
            is_inside = area.forecaster.progress(other.run).point == other.step
            if other.run == run or (step == point and is_inside):
                continue
            if step == point and present_track:
                return other.run
            # It has gone in first, though the plan had the other do so.
            out_of_turn = step == point and other.enter < path.times[at] and at > 0
            if out_of_turn and other.leave > area.now:
                return other.run
            if clash(
                area.network, section, own, other, came_from == route.place(step), limits.drift_s
            ):
                return other.run
    return None
