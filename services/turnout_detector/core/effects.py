"""What changes when a plan comes into force or is withdrawn, and which plans that calls for.

Chains run one way, from re-routing and redirection to the timetable and on to the locomotives, and
nothing here asks for a plan of its own kind. So every chain ends.
"""

from collections.abc import Mapping

from turnout.contracts.locomotive import LocomotivePlan, TaskDuty
from turnout.contracts.redirection import RedirectionPlan
from turnout.contracts.rerouting import ReroutingPlan
from turnout.contracts.timetable import TimetablePlan
from turnout_detector.core import requests
from turnout_detector.core.diversions import delivery_round, diversion
from turnout_detector.core.forecast import Outlook, next_point
from turnout_detector.core.haulage import Haulage
from turnout_detector.core.lots import Warehousing
from turnout_detector.core.memory import Duty, Path, Roster
from turnout_detector.core.routes import seconds
from turnout_detector.core.rules import locomotives, paths, warehouses
from turnout_detector.core.scene import AreaState

Routes = dict[str, list[str]]


def paths_of(state: AreaState, plan: TimetablePlan) -> dict[str, Path]:
    """Line each train's steps up with its run. A train that this area never sees is left out."""
    found = {}
    for train in plan.trains:
        if train.id not in state.network.routes or not train.run:
            continue
        followed = state.area in state.areas.of_run[train.id]
        if not followed and train.id not in state.memory.orders.diversions:
            continue
        route, sections = state.outlook.route(train.id), [step.section for step in train.run]
        starts = [
            first
            for first in range(len(route.sections))
            if route.sections[first] == sections[0]
            and route.sections[first : first + len(sections)] == sections
        ]
        if starts:
            here = state.outlook.progress(train.id, state.memory.clock.judged).point
            first = next((first for first in starts if first + len(sections) > here), starts[-1])
            times = [seconds(step.enter) for step in train.run] + [seconds(train.run[-1].leave)]
            found[train.id] = Path(first, times, [step.track for step in train.run])
    return found


def follow_paths(state: AreaState, area: str, new: Mapping[str, Path]) -> list[str]:
    """Replace one area's timetable plan, and return the runs whose course has changed."""
    held, now = state.memory.orders.paths, state.memory.clock.judged
    runs = [run for run, by_area in held.items() if area in by_area and run not in new]
    for run in runs:
        del held[run][area]
        if not held[run]:
            del held[run]
    for run, path in new.items():
        held.setdefault(run, {})[area] = path
    runs += new
    for run in runs:
        _refresh(state, run, now)
    for run in runs:
        paths.reconsider_conflict(state, run, now)
    return runs


def _refresh(state: AreaState, run: str, now: int) -> None:
    outlook, watch = state.outlook, state.watch(run)
    outlook.forget(run)
    if watch.over:
        return
    route, progress = outlook.route(run), outlook.progress(run, now)
    if progress.point < route.last:
        planned = outlook.course(run).times[next_point(route, progress)]
        if planned > outlook.moves_on(run, progress, now) + state.limits.drift_s:
            watch.overdue_at = -2  # It now waits because it is told to.
    watch.drift, watch.reviewed = 0, now
    state.occupancy.expect(run, watch, outlook.forecast(run, now))
    state.agenda.wake("train", run, now + state.limits.drift_s)


def chain_locomotives(state: AreaState, runs: list[str], plan: str, cause: list[str]) -> None:
    """A locomotive plan is needed if these runs' new times or ways break a roster."""
    affected = dict.fromkeys(name for run in runs for name in state.haulers.get(run, ()))
    now = state.memory.clock.judged
    broken = [name for name in affected if locomotives.judge(state, name, now)]
    if broken:
        need = state.need("locomotive", None, urgent=True)
        need.caused_by, need.disruptions = plan, list(dict.fromkeys(cause + need.disruptions))


def chain_timetable_to_locomotives(
    state: AreaState, runs: list[str], plan: str, cause: list[str]
) -> None:
    """Locomotives come last in a chain, so there is nothing more to wait for."""
    chain_locomotives(state, runs, plan, cause)
    need = state.memory.desks["locomotive"].need
    if need is not None and need.caused_by:
        requests.ask(state, "locomotive")


def rerouted(state: AreaState, outlook: Outlook, plan: ReroutingPlan, now: int) -> Routes | None:
    """The new ways. None if it is too late to send some train where the plan says."""
    routes = {}
    for decision in plan.trains:
        if decision.train in state.network.routes:
            route = outlook.route(decision.train)
            if decision.terminal != route.place(route.last):
                way = diversion(outlook, decision.train, decision.terminal, now)
                if way is None:
                    return None
                routes[decision.train] = way.places
    return routes


def redirect(state: AreaState, outlook: Outlook, plan: RedirectionPlan, now: int) -> Routes:
    """Rebook the lots, and return the new ways of the trains that must go further with them."""
    warehousing, routes = Warehousing(state.resources, outlook, now), {}
    for run in dict.fromkeys(lot.train for lot in plan.lots if lot.train in state.resources.lots):
        before = warehousing.lots(run)
        after, choices = [], [choice for choice in plan.lots if choice.train == run]
        for lot in before:
            alike = (c for c in choices if (c.booked, c.wagons) == (lot.warehouse, lot.wagons))
            if warehousing.is_aboard(lot) and (choice := next(alike, None)):
                choices.remove(choice)
                if choice.destination in state.resources.warehouses:
                    lot = lot._replace(warehouse=choice.destination)
            after.append(lot)
        if after != before:
            places, drops = delivery_round(state.resources, outlook, after, now)
            state.memory.orders.lots[run] = drops
            state.agenda.wake("train", run, now)
            if places != [call.place for call in outlook.route(run).calls]:
                routes[run] = places
    return routes


def rejudge_warehouses(state: AreaState) -> None:
    for warehouse in state.resources.warehouses:
        warehouses.judge(state, warehouse, state.memory.clock.judged, may_ask=False)


def divert(state: AreaState, routes: Routes, plan: str, cause: list[str]) -> None:
    """Send trains another way. No timetable plan that has them on the old one may stand."""
    routes = {run: places for run, places in routes.items() if _is_new_way(state, run, places)}
    if not routes:
        return
    orders, desk = state.memory.orders, state.memory.desks["timetable"]
    planned = [run for run in routes if state.area in orders.paths.get(run, ())]
    if desk.in_force and planned:
        reason = f"train {state.network.routes[planned[0]].number()} goes another way"
        requests.announce(state, "timetable", desk.in_force, "superseded", reason)
        desk.in_force = None
    for run, places in routes.items():
        orders.diversions[run] = places
        if places == [call.place for call in state.network.routes[run].calls]:
            del orders.diversions[run]
        orders.paths.pop(run, None)
        _refresh(state, run, state.memory.clock.judged)
    need = state.need("timetable", None, routes, urgent=True)
    need.overtakes, need.caused_by = True, plan
    need.disruptions = list(dict.fromkeys(cause + need.disruptions))
    requests.ask(state, "timetable")
    chain_locomotives(state, list(routes), plan, cause)


def _is_new_way(state: AreaState, run: str, places: list[str]) -> bool:
    """Whether this is a way that the run could take, that matters here and that is news."""
    network = state.network
    if run not in network.routes or not all(place in network.sections for place in places):
        return False
    return (
        places[:1] == [network.routes[run].place(0)]
        and places != [call.place for call in state.outlook.route(run).calls]
        and state.area in {*state.areas.of_run[run], *(network.area_of[p] for p in places)}
    )


def reassign(state: AreaState, plan: LocomotivePlan, cuts: Mapping[str, tuple[int, int]]) -> None:
    """Each locomotive keeps its past, and takes over what follows the handover that it ends on."""
    orders, rows = state.memory.orders, state.resources.locomotives
    haulage = Haulage(state.resources, state.outlook, state.memory.clock.judged)
    old = {name: haulage.roster(name) for name in cuts}
    entries = [entry for entry in plan.locomotives if entry.id in cuts]
    untaken = [name for name in cuts if all(entry.handover != name for entry in entries)]
    orders.former_rosters = dict(orders.rosters)
    for entry in entries:
        heir = entry.handover or ""
        if heir not in cuts:
            alike = [
                n for n in untaken if rows[n].locomotive_class == rows[entry.id].locomotive_class
            ]
            heir = entry.id if entry.id in alike or not alike else alike[0]
            untaken = [name for name in untaken if name != heir]
        duties = [
            Duty(task=duty.task)
            if isinstance(duty, TaskDuty)
            else Duty(inspection=seconds(duty.inspection))
            for duty in entry.duties
        ]
        past, later = old[entry.id].duties[: cuts[entry.id][0]], old[heir].duties[cuts[heir][1] :]
        roster = Roster(past + duties + later, old[heir].handover, idle=entry.handover is None)
        if roster != old[entry.id]:
            orders.rosters[entry.id] = roster
    rejudge_locomotives(state)


def rejudge_locomotives(state: AreaState) -> None:
    state.index_rosters()
    for name in state.resources.locomotives:
        if f"locomotive:{name}" in state.ledger.cases or name in state.memory.orders.rosters:
            locomotives.judge(state, name, state.memory.clock.judged, may_ask=False)
