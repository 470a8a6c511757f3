"""Whether a train that is off its course needs a new path, and the conflicts that it runs into."""

from collections.abc import Collection

from turnout.contracts.pins import LocomotivePin, MeetPin, Pin
from turnout_detector.core.facts import Progress
from turnout_detector.core.forecast import next_point
from turnout_detector.core.ledger import Finding
from turnout_detector.core.memory import Watch
from turnout_detector.core.occupancy import Conflict
from turnout_detector.core.outages import outages
from turnout_detector.core.routes import Route
from turnout_detector.core.scene import FEED, AreaState


def review(state: AreaState, run: str, drift: int, now: int, *, revised: bool) -> None:
    """Forecast the train anew, and ask for a plan unless the margins absorb the change."""
    outlook, limits, watch = state.outlook, state.limits, state.watch(run)
    route, progress = outlook.route(run), outlook.progress(run, now)
    times = outlook.forecast(run, now)
    new_until = is_new_until(state, progress, watch, now)
    moved = abs(drift - watch.drift) >= limits.drift_s
    watch.drift, watch.until, watch.reviewed = drift, progress.until, now
    state.occupancy.expect(run, watch, times)
    wake_locomotives(state, run, now)

    conflict = state.occupancy.first_conflict(run, times, now)
    disruption = _account_for(state, route, conflict, now)
    if not disruption and abs(drift) < limits.drift_s and _is_on_timetable(state, route, times):
        state.occupancy.expect(run, watch, None)
        watch.drift = 0
    if FEED in state.ledger.cases or _is_being_planned(state, run, now):
        return
    case = state.ledger.cases.get(f"train:{run}")
    opened = revised and case is not None and case.disruption.revision == 1
    asks = revised and case is not None and case.disruption.type == "early_departure"
    rival = conflict.rival if conflict else ""
    if state.area in state.memory.orders.paths.get(run, ()) and _is_in_area(state, route, now):
        left = progress.heard > 0 and (abs(drift) >= limits.drift_s or new_until)
        needed = left or (conflict is not None and abs(drift) >= limits.drift_s)
    else:
        needed = (
            revised
            and (opened or moved)
            and not _is_absorbed(state, route, times)
            and _is_in_area(state, route, now)
        )
        needed |= _meets_outage(state, route, times, now)
    if needed or asks or (rival and rival != watch.rival):
        runs = [run, rival] if rival else [run]
        state.need("timetable", disruption, runs, urgent=opened or asks or new_until)
    watch.rival = rival


def is_new_until(state: AreaState, progress: Progress, watch: Watch, now: int) -> bool:
    """Whether the feed's word on when the train can move has changed, other than by coming true."""
    return abs(max(progress.until, now) - max(watch.until, now)) >= state.limits.drift_s


def _is_on_timetable(state: AreaState, route: Route, times: list[int]) -> bool:
    run = route.train.id
    unchanged = route is state.network.routes[run] and run not in state.memory.orders.paths
    start = next_point(route, state.outlook.progress(run, state.memory.clock.judged))
    return unchanged and times[start : route.last] == route.timetable.times[start : route.last]


def _is_being_planned(state: AreaState, run: str, now: int) -> bool:
    """Requests are built on the newest reports, which the rules reach a little later."""
    asked, progress = state.memory.desks["timetable"].asked, state.memory.facts.runs.get(run)
    if asked is None or now > asked.time or run not in asked.revisions:
        return False
    return progress is None or progress.revision <= asked.revisions[run]


def _is_in_area(state: AreaState, route: Route, now: int) -> bool:
    point = max(state.outlook.progress(route.train.id, now).point, route.first)
    area_of = state.network.area_of
    return any(area_of.get(s) == state.area for s in route.sections[point : route.last + 1])


def _is_absorbed(state: AreaState, route: Route, times: list[int]) -> bool:
    """Whether the train will be back within the tolerated lateness by its last place."""
    return times[route.last] - route.end <= state.network.config.timetable.delay_threshold_s


def _meets_outage(state: AreaState, route: Route, times: list[int], now: int) -> bool:
    """Whether the train's delay brings it into an outage that no request has it down for."""
    run, asked = route.train.id, state.memory.desks["timetable"].asked
    if not state.outlook.out_of_use or (asked is not None and run in asked.revisions):
        return False
    start = next_point(route, state.outlook.progress(run, now))
    return any(
        outage.start < times[step + 1] and times[step] <= outage.end
        for step in range(start, route.last + 1)
        if route.sections[step] in state.outlook.out_of_use
        for outage in outages(state.memory.facts, route.sections[step], now, state.network)
    )


def _account_for(state: AreaState, route: Route, conflict: Conflict | None, now: int) -> str | None:
    """The disruption behind a train's trouble. A conflict is one only if nothing explains it."""
    ledger, network, run = state.ledger, state.network, route.train.id
    key = f"conflict:{state.area}:{run}"
    cause = ledger.id_of(f"train:{run}")
    if conflict is not None:
        cause = cause or ledger.id_of(f"train:{conflict.rival}")
        cause = cause or ledger.id_of(f"conflict:{state.area}:{conflict.rival}")
    if conflict is None or cause or FEED in ledger.cases:
        if key in ledger.cases:
            told = "is part of another disruption" if conflict else "is no longer expected"
            ledger.clear(key, now, f"The conflict of train {route.number()} {told}")
        return cause
    if run not in state.memory.facts.runs:
        return None
    rival = network.routes[conflict.rival].number()
    finding = Finding(
        type="conflict",
        severity="minor",
        text=f"Trains {route.number()} and {rival} will both need "
        f"{network.name(conflict.section)} at {network.clock(conflict.time)}",
        started=now,
        area=state.area,
        level=f"{conflict.section} {conflict.rival}",
        train=run,
        place=conflict.section,
    )
    ledger.report(key, finding, now, episode=now, ours=True)
    state.agenda.wake("conflict", run, conflict.time + state.limits.drift_s)
    return ledger.id_of(key)


def reconsider_conflict(state: AreaState, run: str, now: int) -> None:
    """The time of a conflict has come, or a plan has: see whether it still lies ahead."""
    if f"conflict:{state.area}:{run}" in state.ledger.cases:
        conflict = state.occupancy.first_conflict(run, state.outlook.forecast(run, now), now)
        _account_for(state, state.outlook.route(run), conflict, now)


def retire(state: AreaState, run: str, now: int) -> None:
    """The train has left the tracks."""
    watch = state.watch(run)
    if watch.over:
        return
    watch.over = True
    state.occupancy.expect(run, watch, None)
    _account_for(state, state.outlook.route(run), None, now)
    wake_locomotives(state, run, now)


def wake_locomotives(state: AreaState, run: str, now: int) -> None:
    for locomotive in state.haulers.get(run, ()):
        state.agenda.wake("locomotive", locomotive, now)


def names(pin: Pin, run: str, tasks: Collection[str]) -> bool:
    if isinstance(pin, MeetPin):
        return run in pin.trains
    return pin.task in tasks if isinstance(pin, LocomotivePin) else pin.train == run
