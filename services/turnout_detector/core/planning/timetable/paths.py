"""Timetable plans as the area keeps them: a path along each train's route."""

from collections.abc import Mapping
from itertools import groupby
from typing import NamedTuple

from turnout.contracts.base import content_id
from turnout.contracts.timetable import PlannedRun, PlannedStep, TimetablePlan
from turnout_detector.core.area import AreaState
from turnout_detector.core.detection import conflicts
from turnout_detector.core.planning.chains import refresh
from turnout_detector.core.railway.routes import Route, seconds
from turnout_detector.core.state.plans import Path


class Stay(NamedTuple):
    enter: int
    leave: int
    track: str | None


def of_plan(area: AreaState, plan: TimetablePlan) -> dict[str, Path]:
    """A train that this area does not follow is left out, and so is one on another way by now."""
    followed = (t for t in plan.trains if t.run and t.id in area.runs and area.follows(t.id))
    return {t.id: path for t in followed if (path := _along(area, area.forecaster.route(t.id), t))}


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


def in_force(area: AreaState) -> dict[str, Path]:
    held = area.orders.paths.items()
    return {run: by_area[area.name] for run, by_area in held if area.name in by_area}


def follow(area: AreaState, owner: str, new: Mapping[str, Path]) -> list[str]:
    """Replace one area's timetable plan, and return the runs whose timings have changed."""
    held = area.orders.paths
    new = {r: p for r, p in new.items() if r in area.runs and fits(area.forecaster.route(r), p)}
    runs = [run for run, by_area in held.items() if owner in by_area and run not in new]
    for run in runs:
        del held[run][owner]
        if not held[run]:
            del held[run]
    for run, path in new.items():
        held.setdefault(run, {})[owner] = path
    runs += new
    for run in runs:
        refresh(area, run)
    for run in runs:
        conflicts.reconsider(area, run)
    return runs


def stay(area: AreaState, paths: Mapping[str, Path], run: str, section: str) -> Stay | None:
    """A train's first stay in a section, under a plan."""
    if path := paths.get(run):
        sections = area.forecaster.route(run).sections[path.first : path.steps.stop]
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
