"""One train of a timetable problem.

Only the step that a train is in is given as its past. However the reports behind it contradict one
another or the track layout, none of that can then make the problem invalid.
"""

from itertools import chain

from turnout.contracts.timetable import Diversion, RunStep, TimetableTrain
from turnout.railway.layout import admits
from turnout_detector.core.area import AreaState
from turnout_detector.core.forecast.forecaster import Forecaster
from turnout_detector.core.forecast.running import earliest, starting_s
from turnout_detector.core.planning.timetable.legs import Detour, Leg
from turnout_detector.core.planning.timetable.placement import Placement
from turnout_detector.core.planning.timetable.steps import LONGEST_STAY_S, published_steps
from turnout_detector.core.railway.routes import seconds

_FIXED_WEIGHT = 100
"""A fixed train that cannot keep its times still goes first, by this factor."""


def timetable_train(
    area: AreaState,
    forecaster: Forecaster,
    leg: Leg,
    placement: Placement | None,
    waits: dict[int, int],
    *,
    relaxed: bool,
) -> TimetableTrain:
    """`waits` are the earliest times at some of its points. With `relaxed` it is never fixed."""
    route, progress, first, now = leg.route, leg.progress, leg.steps.start, area.now
    train = route.train
    is_held = any(time > route.timetable.times[point] for point, time in waits.items())
    fixed = train.fixed and not (relaxed or is_held or leg.detours) and _keeps_time(area, leg)
    asks = progress.point == first and progress.ready_at == first
    steps = [list(published_steps(area.network, route, step)) for step in leg.steps]
    not_before = {point: estimate.until for point, estimate in progress.estimates.items()}
    not_before |= {point: max(time, not_before.get(point, 0)) for point, time in waits.items()}
    if fixed:
        steps = _as_published(area, leg, steps, placement)
    else:
        if leg.is_inside:
            leaves = _leaves(area, forecaster, leg)
            if first == route.first and not asks:
                leaves = max(leaves, route.timetable.times[first + 1])
            steps[0] = _present(area, leg, steps[0], placement, leaves, asks=asks)
        else:
            enters = max(leg.free[first], now, not_before.get(first, 0))
            steps[0][0] = steps[0][0].replace(not_before=area.network.time(enters))
            leaves = 0
            if first == route.first or route.sections[first] not in area.network.tracks:
                leaves = leg.free[first + 1]
                steps[0][0] = steps[0][0].replace(
                    min_s=min(steps[0][0].min_s, max(leaves - enters, 0))
                )
        not_before[first + 1] = max(leaves, not_before.get(first + 1, 0))
    for step, limit in not_before.items():
        if first < step < leg.steps.stop and limit > now:
            blocks = steps[step - first]
            blocks[0] = blocks[0].replace(not_before=area.network.time(limit))
    return TimetableTrain(
        id=train.id,
        number=forecaster.runs.label(route, first),
        category=train.category,
        length_m=_length_m(area, leg),
        weight=min(train.weight * (_FIXED_WEIGHT if train.fixed and not fixed else 1), 10**6),
        fixed=fixed,
        early_running=asks or (train.early_running and not train.fixed),
        entry_gap_s=train.entry_gap_s,
        run=list(chain.from_iterable(steps)),
        cancel_cost=train.cancel_cost_s if leg.may_cancel else None,
        diversions=[_diversion(area, leg, steps, detour) for detour in leg.detours],
    )


def _diversion(area: AreaState, leg: Leg, steps: list[list[RunStep]], detour: Detour) -> Diversion:
    def index(step: int) -> int:
        return sum(map(len, steps[: step - leg.steps.start]))

    blocks = (published_steps(area.network, detour.route, step) for step in detour.steps)
    return Diversion(
        after=index(detour.steps.start) - 1,
        before=index(detour.rejoins),
        run=list(chain.from_iterable(blocks)),
        cost=area.network.config.timetable.diversion_cost_s,
    )


def _length_m(area: AreaState, leg: Leg) -> float | None:
    """With its portions, unless it is then too long for some part of its leg that it runs alone."""
    train, route = leg.route.train, leg.route
    portions = (c for c in area.runs.couplings(leg.run) if c.leader == leg.run)
    ahead = [c.follower for c in portions if route.arrival(c.leader_calls[-1]) > leg.steps.start]
    if train.length_m is None or not ahead:
        return train.length_m
    length_m = train.length_m + sum(area.runs.route(run).train.length_m or 0 for run in ahead)
    whole, tracks = train.replace(length_m=length_m), area.network.tracks
    fits = all(any(admits(t, whole) for t in tracks[s]) for s in leg.sections if s in tracks)
    return length_m if fits else train.length_m


def _present(
    area: AreaState,
    leg: Leg,
    blocks: list[RunStep],
    placement: Placement | None,
    leaves: int,
    *,
    asks: bool,
) -> list[RunStep]:
    """What is left of the step that the train is in, which it can leave at `leaves`."""
    route, progress, step, time = leg.route, leg.progress, leg.steps.start, area.network.time
    block = placement.block if placement else 0
    behind, (present, *ahead) = blocks[:block], blocks[block:]
    entered = min(progress.time + sum(each.min_s for each in behind), area.now)
    moves = leaves - sum(each.min_s for each in ahead)
    if ahead and leg.run in area.facts.holds:
        moves = max(moves, area.outages.hold_end(leg.run, area.now))
    # A report from the line knows better than the timetable how much of it is left.
    least_s = present.min_s + (
        starting_s(route, progress) if route.is_line(step) and not block else 0
    )
    stay_s = max(moves - entered, 0)
    present = present.replace(
        entered=time(entered),
        min_s=min(stay_s, LONGEST_STAY_S if len(leg.steps) == 1 else least_s),
        stop=present.stop and not asks,
        track=placement.track if placement else None,
    )
    if ahead and moves > area.now:
        ahead[0] = ahead[0].replace(not_before=time(moves))
    return [present, *ahead]


def _as_published(
    area: AreaState, leg: Leg, steps: list[list[RunStep]], placement: Placement | None
) -> list[list[RunStep]]:
    """A fixed train, which is taken to be able to keep its published times."""
    for blocks in steps:
        for index, step in enumerate(blocks):
            if (stay_s := seconds(step.leave) - seconds(step.enter)) < step.min_s:
                blocks[index] = step.replace(min_s=stay_s)
    if leg.is_inside:
        block = max(sum(seconds(step.enter) <= area.now for step in steps[0]) - 1, 0)
        present, *ahead = steps[0][block:]
        track = placement.track if placement else None
        steps[0] = [present.replace(entered=present.enter, track=track), *ahead]
    return steps


def _leaves(area: AreaState, forecaster: Forecaster, leg: Leg) -> int:
    """An overdue train that has another in front of it is waiting, and will go when it may."""
    ahead = leg.route.sections[leg.progress.point + 1]
    is_waiting = leg.run not in area.facts.holds and (
        ahead in area.outages.barred
        or (
            ahead in area.network.tracks
            and any(v.run != leg.run for v in area.occupancy.present(ahead))
        )
    )
    if is_waiting:
        return max(earliest(leg.route, leg.progress), area.now)
    return forecaster.moves_on(leg.run, leg.progress)


def _keeps_time(area: AreaState, leg: Leg) -> bool:
    """Whether a fixed train can still be held to its times without making the problem hopeless."""
    route, now, published = leg.route, area.now, leg.route.timetable.times
    coming = leg.steps.start + leg.is_inside
    if published[coming] < now or (leg.is_inside and published[leg.steps.start] > now):
        return False
    if any(leg.free[point] != published[point] for point in range(coming, leg.steps.stop)):
        return False
    for step in leg.steps:
        section, enter, leave = route.sections[step], published[step], published[step + 1]
        windows = area.outages.bars(section, now) if section in area.outages.barred else []
        if section in area.outages.restricted:
            windows += area.outages.restrictions(section, now)
        if any(window.start <= leave and enter < window.end for window in windows):
            return False
    # Another train can be held back for it, but not taken off a track that it is on already.
    conflict = area.occupancy.first_conflict(leg.run, published)
    return conflict is None or all(
        visit.run != conflict.rival for visit in area.occupancy.present(conflict.section)
    )
