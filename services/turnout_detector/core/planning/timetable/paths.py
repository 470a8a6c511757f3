"""Timetable plans as the area keeps them: a path along each train's route."""

from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from turnout.contracts.base import content_id
from turnout.contracts.timetable import PlannedRun, PlannedStep, TimetablePlan
from turnout_detector.core.area import AreaState
from turnout_detector.core.detection import conflicts
from turnout_detector.core.planning import chains
from turnout_detector.core.planning.handler import Routes
from turnout_detector.core.railway.routes import Route, seconds
from turnout_detector.core.state.plans import Path, Paths


class Stay(NamedTuple):
    enter: int
    leave: int
    track: str | None


def of_plan(area: AreaState, plan: TimetablePlan) -> Paths:
    """A train that this area does not follow is left out, and so is one on another way by now."""
    paths = Paths()
    for train in (t for t in plan.trains if t.id in area.runs and area.follows(t.id)):
        run, route = train.id, area.forecaster.route(train.id)
        if train.cancelled:
            paths.cancelled.append(run)
            continue
        if run in area.orders.cancelled:
            route = area.forecaster.route_along(run, area.orders.ways.get(run))
        path = _along(area, route, train) if train.run else None
        if path is None and train.run and (places := _way_taken(area, route, train)):
            path = _along(area, area.forecaster.route_along(run, places), train)
            paths.ways[run] = places
        if path:
            paths.by_run[run] = path
        else:
            paths.ways.pop(run, None)
    return paths


def route_under(area: AreaState, paths: Paths, run: str) -> Route:
    """A run's way if a plan were in force."""
    if run in paths.ways or run in area.orders.cancelled:
        return area.forecaster.route_along(run, paths.ways.get(run) or area.orders.ways.get(run))
    return area.forecaster.route(run)


def _way_taken(area: AreaState, route: Route, train: PlannedRun) -> list[str] | None:
    """All the run's places, with those of a plan in the stretch that the plan holds."""
    sections = [area.network.layout.line_of(step.section) for step in train.run]
    taken = [section for section in sections if area.network.is_place(section)]
    own, ahead = route.places, route.next_call(max(area.forecaster.progress(train.id).point, 0))
    if not taken or taken[0] not in own:
        return None
    visits = route.calls_at[taken[0]]
    start = next((call for call in visits if call >= ahead), visits[-1])
    if taken[-1] not in own[start + 1 :]:
        return None
    return own[:start] + taken + own[own.index(taken[-1], start + 1) + 1 :]


def _along(area: AreaState, route: Route, train: PlannedRun) -> Path | None:
    line_of = area.network.layout.line_of
    by_section = [(s, list(steps)) for s, steps in groupby(train.run, lambda s: line_of(s.section))]
    sections = [section for section, _ in by_section]
    starts = [
        first
        for first, section in enumerate(route.sections)
        if section == sections[0] and route.sections[first : first + len(sections)] == sections
    ]
    if not starts:
        return None
    here = area.forecaster.progress(train.id).point
    first = next((first for first in starts if first + len(sections) > here), starts[-1])
    return Path(
        first=first,
        times=[seconds(steps[0].enter) for _, steps in by_section] + [seconds(train.run[-1].leave)],
        tracks=[steps[0].track for _, steps in by_section],
        way=_digest(sections),
        blocks={
            step: [seconds(block.enter) for block in blocks]
            for step, (section, blocks) in enumerate(by_section, first)
            if blocks[0].section != section
        },
    )


def fits(route: Route, path: Path) -> bool:
    """Whether a path is still along its train's route."""
    sections = route.sections[path.first : path.steps.stop]
    return len(sections) == len(path.tracks) and path.way in ("", _digest(sections))


def _digest(sections: list[str]) -> str:
    return content_id("", *sections)[1:9]


def in_force(area: AreaState) -> Paths:
    """The area's own plan, in a form that would bring it back."""
    orders = area.orders
    return Paths(
        {run: by_area[area.name] for run, by_area in orders.paths.items() if area.name in by_area},
        {run: area.forecaster.route(run).places for run in orders.undiverted},
        [run for run, owner in orders.cancelled.items() if owner == area.name],
    )


def follow(area: AreaState, owner: str, paths: Paths) -> list[str]:
    """Replace one area's timetable plan, and return the runs whose timings have changed."""
    orders, forecaster = area.orders, area.forecaster
    for run in paths.by_run.keys() & orders.cancelled.keys():
        del orders.cancelled[run]
        forecaster.forget(run)
        area.tracking(run).over = False
    for run, places in paths.ways.items():
        if chains.is_new_way(area, run, places):
            if owner == area.name:
                orders.undiverted.setdefault(run, forecaster.route(run).places)
            chains.set_way(area, run, places)
            if orders.undiverted.get(run) == places:
                del orders.undiverted[run]
    cancelled = [r for r in paths.cancelled if r in area.runs and not forecaster.progress(r).moved]
    orders.cancelled |= dict.fromkeys(cancelled, owner)

    held, known = orders.paths, (run for run in paths.by_run if run in area.runs)
    new = {
        run: paths.by_run[run] for run in known if fits(forecaster.route(run), paths.by_run[run])
    }
    runs = [run for run, by_area in held.items() if owner in by_area and run not in new]
    for run in runs:
        del held[run][owner]
        if not held[run]:
            del held[run]
    for run, path in new.items():
        held.setdefault(run, {})[owner] = path
    runs = list(
        dict.fromkeys([*runs, *new, *cancelled, *filter(area.runs.__contains__, paths.ways)])
    )
    for run in runs:
        chains.refresh(area, run)
    for run in runs:
        conflicts.reconsider(area, run)
    return runs


def undo(area: AreaState, owner: str, former: Paths) -> Routes:
    """Go back to an earlier plan, or to none. Return the ways that this changes."""
    orders = area.orders
    for run in [run for run, by in orders.cancelled.items() if by == owner]:
        del orders.cancelled[run]
        area.tracking(run).over = False
        chains.refresh(area, run)
    ways = (orders.undiverted if owner == area.name else {}) | former.ways
    routes = {run: places for run, places in ways.items() if chains.is_new_way(area, run, places)}
    follow(area, owner, replace(former, ways=routes))
    return routes


def stay(area: AreaState, paths: Paths, run: str, section: str) -> Stay | None:
    """A train's first stay in a section, under a plan."""
    if path := paths.by_run.get(run):
        sections = route_under(area, paths, run).sections[path.first : path.steps.stop]
        if (section := area.network.layout.line_of(section)) in sections:
            at = sections.index(section)
            return Stay(path.times[at], path.times[at + 1], path.tracks[at])
    return None


def planned_steps(area: AreaState, route: Route, path: Path, steps: range) -> list[PlannedStep]:
    """Some steps of a path as a plan has them, with each line in its blocks."""
    time, layout, planned = area.network.time, area.network.layout, []
    for step in range(max(steps.start, path.first), min(steps.stop, path.steps.stop)):
        at, section = step - path.first, route.sections[step]
        enters = path.blocks.get(step) or [path.times[at]]
        ids = layout.block_ids(section, route.place(step))[-len(enters) :]
        leaves = [*enters[1:], path.times[at + 1]]
        planned += [
            PlannedStep(section=block, track=path.tracks[at], enter=time(enter), leave=time(leave))
            for block, enter, leave in zip(ids, enters, leaves, strict=False)
        ]
    return planned
