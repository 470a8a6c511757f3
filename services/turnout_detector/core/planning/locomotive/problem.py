"""The locomotive problem: every locomotive from where it will next be free, up to the horizon."""

from collections import Counter

from turnout.contracts.locomotive import (
    Depot,
    DepotShift,
    Handover,
    HaulageTask,
    InspectionDuty,
    Locomotive,
    LocomotiveClass,
    LocomotiveCosts,
    LocomotivePlan,
    LocomotiveProblem,
    LocomotiveStation,
    TaskDuty,
)
from turnout.contracts.pins import LocomotivePin
from turnout_detector.core.area import AreaState
from turnout_detector.core.forecast.haulage import Haul, Haulage, Standing
from turnout_detector.core.planning.handler import live_plan
from turnout_detector.core.railway.resources import Duty
from turnout_detector.core.railway.routes import seconds

Cuts = dict[str, tuple[int, int]]


def cuts(area: AreaState, haulage: Haulage) -> Cuts:
    """By locomotive, the slice of its roster that is open to change."""
    found, rows = {}, area.resources.locomotives
    for name, row in rows.items():
        if area.coordinates(row.place):
            done, roster = haulage.standing(name).done, haulage.roster(name)
            if (
                done < len(roster.duties)
                or seconds(rows[roster.handover].handover_time) >= area.now
            ):
                found[name] = done, done + len(haulage.upcoming(name, done))
    return found


def build(area: AreaState, haulage: Haulage, open_slices: Cuts) -> LocomotiveProblem:
    """The rosters are those of the plan in force, so that each change to it has its cost."""
    resources, network, planning = area.resources, area.network, area.planning["locomotive"]
    now = area.now
    standings = {name: haulage.standing(name) for name in open_slices}
    rosters = {name: haulage.roster(name).duties[a:b] for name, (a, b) in open_slices.items()}
    hauls = _hauls(area, haulage, rosters)
    for name, duties in rosters.items():
        _wait_for(area, haulage, standings[name], duties, hauls)
    locomotives = [
        _locomotive(area, haulage, name, standings[name], rosters[name], stop)
        for name, (_, stop) in open_slices.items()
    ]
    intervals = {
        row.locomotive_class: row.inspection_interval_h
        for name, row in resources.locomotives.items()
        if name in open_slices
    }
    places = {place for haul in hauls.values() for place in haul[:2]}
    places |= {place for loco in locomotives for place in (loco.station, loco.handover.station)}
    settings = network.config.locomotive
    previous = live_plan(area, "locomotive")
    begun = Counter(
        (standings[name].place, duty.inspection)
        for name, (done, _) in open_slices.items()
        for duty in haulage.roster(name).duties[:done][-1:]
        if not duty.task
    )
    return LocomotiveProblem(
        name=f"{network.config.name}, locomotives, {network.time(now):%Y-%m-%d %H:%M}",
        time_zone=network.config.time_zone,
        now=network.time(now),
        costs=LocomotiveCosts(
            extra_inspection=settings.extra_inspection,
            other_handover=settings.other_handover,
            other_class=settings.other_class,
        ),
        classes=[LocomotiveClass(id=c, inspection_interval_h=h) for c, h in intervals.items()],
        stations=[_station(area, name, begun, now) for name in network.sections if name in places],
        tasks=[_task(area, task, haul, set(intervals)) for task, haul in hauls.items()],
        locomotives=locomotives,
        pins=[pin for pin in planning.pins if isinstance(pin, LocomotivePin)],
        previous=previous if isinstance(previous, LocomotivePlan) else None,
    )


def _hauls(area: AreaState, haulage: Haulage, rosters: dict[str, list[Duty]]) -> dict[str, Haul]:
    """The tasks in the rosters, those that have no locomotive, and the paths for running light."""
    resources = area.resources
    tasks = [duty.task for duties in rosters.values() for duty in duties if duty.task]
    held = {duty.task for name in resources.locomotives for duty in haulage.roster(name).duties}
    for task in [*resources.run_of, *resources.deadheads]:
        if task in held and task not in resources.deadheads:
            continue
        if resources.published_start(Duty(task=task)) <= haulage.horizon:
            haul = haulage.haul(task)
            if not (haul.started or haul.cancelled) and area.coordinates(haul.origin):
                tasks.append(task)
    return {task: haulage.haul(task) for task in tasks}


def _wait_for(
    area: AreaState,
    haulage: Haulage,
    standing: Standing,
    duties: list[Duty],
    hauls: dict[str, Haul],
) -> None:
    """A train waits a few minutes for its own locomotive, where the model would let it go."""
    place, ready = standing.place, standing.ready
    for task in (duty.task for duty in duties if duty.task and not hauls[duty.task].cancelled):
        haul = hauls[task]
        short = ready + haulage.buffer_s(place) - haul.departure
        if haul.origin == place and 0 < short <= area.limits.locomotive_late_s:
            haul = hauls[task] = haul._replace(departure=haul.departure + short)
        place, ready = haul.destination, haul.arrival


def _task(area: AreaState, task: str, haul: Haul, classes: set[str]) -> HaulageTask:
    run = area.resources.run_of.get(task)
    route = area.runs.route(run) if run else None
    allowed = route.train.locomotive_classes if route else None
    return HaulageTask(
        id=task,
        origin=haul.origin,
        destination=haul.destination,
        departure=area.network.time(haul.departure),
        arrival=area.network.time(max(haul.arrival, haul.departure + 1)),
        importance=route.train.importance if route else 0,
        classes=None if allowed is None else [name for name in allowed if name in classes],
        deadhead=route is None,
        cancelled=haul.cancelled,
        train=area.forecaster.label(route.run, 0) if route else None,
    )


def _locomotive(
    area: AreaState, haulage: Haulage, name: str, standing: Standing, duties: list[Duty], stop: int
) -> Locomotive:
    time, rows, roster = area.network.time, area.resources.locomotives, haulage.roster(name)
    last = rows[roster.handover]
    handover = Handover(
        station=last.handover_place, time=last.handover_time, next_inspection=last.next_inspection
    )
    if later := roster.duties[stop:]:
        # The roster goes on beyond the horizon, and whoever takes its next task takes the rest.
        first = haulage.haul(later[0].task)
        inspection = next((i for i, duty in enumerate(later) if not duty.task), None)
        due = haulage.haul(later[inspection - 1].task).arrival if inspection else None
        handover = Handover(
            station=first.origin,
            time=time(first.departure),
            next_inspection=time(due) if due else last.next_inspection,
        )
    return Locomotive(
        id=name,
        class_=rows[name].locomotive_class,
        station=standing.place,
        ready=time(standing.ready),
        last_inspection=time(standing.inspected),
        roster=[
            TaskDuty(task=duty.task)
            if duty.task
            else InspectionDuty(inspection=time(duty.inspection))
            for duty in duties
        ],
        handover=handover,
    )


def _station(
    area: AreaState, name: str, begun: Counter[tuple[str, int]], now: int
) -> LocomotiveStation:
    """Shifts are cut off at now, so that no inspection is planned for the past."""
    row, rows = area.network.sections[name], area.resources.depots.get(name, [])
    shifts = []
    for shift in rows:
        start, end = seconds(shift.start), seconds(shift.end)
        if end > now:
            used = sum(n for (at, time), n in begun.items() if at == name and start <= time < end)
            begins, capacity = area.network.time(max(start, now)), max(shift.capacity - used, 0)
            shifts.append(DepotShift(start=begins, end=shift.end, capacity=capacity))
    depot = Depot(inspection_s=max(s.inspection_s for s in rows), shifts=shifts) if rows else None
    return LocomotiveStation(
        id=name,
        name=area.network.name(name),
        buffer_s=row.buffer_s,
        swap_cost=row.swap_cost,
        depot=depot,
    )
