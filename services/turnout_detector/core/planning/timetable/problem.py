"""The timetable problem of one area: the trains near the trouble, from where they are now."""

from turnout.contracts.pins import Pin
from turnout.contracts.timetable import PlannedRun, TimetablePlan, TimetableProblem
from turnout_detector.core.area import AreaState
from turnout_detector.core.detection.retention import trains_of
from turnout_detector.core.planning.handler import live_plan
from turnout_detector.core.planning.timetable import blockages, paths, warnings
from turnout_detector.core.planning.timetable.admissions import admissions
from turnout_detector.core.planning.timetable.legs import Leg
from turnout_detector.core.planning.timetable.links import deadlines, links_of
from turnout_detector.core.planning.timetable.placement import corrections, deadlocked, place_trains
from turnout_detector.core.planning.timetable.selection import Selection
from turnout_detector.core.planning.timetable.trains import timetable_train
from turnout_detector.core.state.plans import Basis, Trigger


def build(area: AreaState, trigger: Trigger) -> tuple[TimetableProblem, Basis] | None:
    """None if no train has anything to gain."""
    network, settings = area.network, area.network.config.timetable
    forecaster = area.forecaster.without_ways_out()
    selection = Selection(area, forecaster, trigger)
    if corrected := corrections(area, selection.legs):
        forecaster = forecaster.assuming(corrected)
        selection = Selection(area, forecaster, trigger)
    placements = place_trains(area, selection.legs)
    unplannable = deadlocked(area, selection.legs, placements)
    if trigger.relaxed:
        unplannable.update(leg.run for leg in selection.legs if _is_doubtful(area, leg))
    legs = [leg for leg in selection.legs if leg.run not in unplannable]
    stranded = [leg for leg in selection.legs if leg.run in unplannable]
    if not legs:
        return None

    sections = {route.sections[step] for leg in legs for route, step, *_ in leg.visits}
    used = sorted(sections, key=network.order.__getitem__)
    holding = [leg for leg in stranded if leg.run in placements and leg.sections[0] in sections]
    links = links_of(area, legs, relaxed=trigger.relaxed)
    for leg, time in admissions(area, legs):
        links.wait(leg.run, leg.steps[-1], time)
    trains = [
        timetable_train(
            area,
            forecaster,
            leg,
            placements.get(leg.run),
            links.not_before.get(leg.run, {}),
            relaxed=trigger.relaxed,
        )
        for leg in legs
    ]
    valid_until = selection.valid_until if selection.is_limited() else None
    problem = TimetableProblem(
        name=f"{network.config.name}, area {area.name}, {network.time(area.now):%Y-%m-%d %H:%M}",
        time_zone=network.config.time_zone,
        now=network.time(area.now),
        objective=settings.objective,
        delay_threshold_s=settings.delay_threshold_s,
        stop_threshold_s=settings.stop_threshold_s,
        change_cost_s=settings.change_cost_s,
        line_wait_cost=settings.line_wait_cost,
        sections=[block for section in used for block in network.problem_sections(section)],
        trains=trains,
        blockages=[
            *blockages.of_outages(area, used, legs, placements),
            *(b for leg in holding for b in blockages.of_stranded(area, leg, placements[leg.run])),
            *blockages.of_trains_left_out(area, legs, stranded, selection),
        ],
        closures=list(blockages.closures(area, used, relaxed=trigger.relaxed)),
        restrictions=list(blockages.restrictions(area, used)),
        connections=links.connections,
        deadlines=list(deadlines(area, legs)),
        pins=_pins(area, legs),
        previous=_previous(area, legs),
        valid_until=None if valid_until is None else network.time(valid_until),
        warnings=[
            *warnings.of_limit(area, valid_until),
            *warnings.of_outages(area, used),
            *warnings.of_stranded(area, stranded, [r for r, p in corrected.items() if p.times]),
            *warnings.of_planned_trains(area, legs, placements),
            *warnings.of_trains_left_out(area, used, selection.legs),
            *links.warnings,
            *warnings.of_detours(area, legs),
            *warnings.of_timetable(area, legs),
            *warnings.of_layout(area, used),
        ],
    )
    revisions = {leg.run: leg.progress.revision for leg in legs}
    is_strict = (
        any(train.fixed for train in trains)
        or any(link.cost is None for link in problem.connections)
        or any(c.window_s is not None or c.recovery_end for c in problem.closures)
        or any(_is_doubtful(area, leg) for leg in legs)
    )
    return problem, Basis(
        revisions, awaiting=links.awaiting, can_relax=is_strict and not trigger.relaxed
    )


def _is_doubtful(area: AreaState, leg: Leg) -> bool:
    """Whether so little is known of a train that it may be why a problem had no plan."""
    overdue_s = area.forecaster.overdue_s(leg.run, leg.progress, area.now)
    is_off_route = leg.run in area.facts.unscheduled or leg.progress.diverted is not None
    return overdue_s >= area.limits.stopped_s or is_off_route or leg.run in area.facts.holds


def _pins(area: AreaState, legs: list[Leg]) -> list[Pin]:
    """A pin on a line is on the block by which its train enters the line."""
    by_run, pins = {leg.run: leg for leg in legs}, []
    for pin in area.planning["timetable"].pins:
        if by_run.keys() >= set(trains_of(pin)):
            leg, section = by_run[trains_of(pin)[0]], getattr(pin, "section", "")
            if section in leg.sections and area.network.blocks.get(section, 1) > 1:
                came_from = leg.route.place(leg.steps[leg.sections.index(section)])
                pin = pin.replace(section=area.network.layout.block_ids(section, came_from)[0])
            pins.append(pin)
    return pins


def _previous(area: AreaState, legs: list[Leg]) -> TimetablePlan | None:
    """The plan in force, cut down to the steps that the problem still holds."""
    held, plan, runs = paths.in_force(area), live_plan(area, "timetable"), []
    for leg in legs:
        route, path = area.forecaster.route(leg.run), held.by_run.get(leg.run)
        if leg.may_cancel and leg.run in held.cancelled:
            runs.append(PlannedRun(id=leg.run, run=[], cancelled=True))
        elif path:
            taken = (at for at, way in enumerate(leg.detours) if way.route.places == route.places)
            steps = range(
                leg.steps.start, leg.steps.stop + len(route.sections) - len(leg.route.sections)
            )
            planned = paths.planned_steps(area, route, path, steps)
            runs.append(PlannedRun(id=leg.run, run=planned, diversion=next(taken, None)))
    if not (runs or plan):
        return None
    actions, advice = (plan.actions, plan.advice) if plan else ([], [])
    return TimetablePlan(status="feasible", trains=runs, actions=actions, advice=advice)
