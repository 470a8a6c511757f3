"""One train of a timetable problem.

Only the step that a train is in is given as its past. However the reports behind it contradict one
another or the track layout, none of that can then make the problem invalid.
"""

from dataclasses import dataclass
from functools import lru_cache

from turnout.contracts.timetable import RunStep, TimetableTrain
from turnout_detector.core.facts import Progress
from turnout_detector.core.forecast import Outlook, earliest, starting_s
from turnout_detector.core.network import Network
from turnout_detector.core.outages import outages
from turnout_detector.core.routes import Route
from turnout_detector.core.scene import AreaState

_LONGEST_STAY_S = 10**8
_FIXED_WEIGHT = 100
"""A fixed train that cannot keep its times still goes first, by this factor."""
_STEP_STATE = {
    "__pydantic_fields_set__": set(RunStep.model_fields),
    "__pydantic_extra__": None,
    "__pydantic_private__": None,
}


@dataclass(frozen=True)
class Leg:
    """The part of a run that a problem holds."""

    route: Route
    progress: Progress
    steps: range
    free: list[int]
    """By point: its forecast if this area held it for nothing."""

    @property
    def run(self) -> str:
        return self.route.train.id

    @property
    def sections(self) -> list[str]:
        return self.route.sections[self.steps.start : self.steps.stop]


def timetable_train(
    state: AreaState, outlook: Outlook, leg: Leg, now: int, admitted: int, relaxed: bool
) -> TimetableTrain:
    """`admitted` is when its last step will take it. `relaxed` trusts as little as it can."""
    route, progress, first = leg.route, leg.progress, leg.steps.start
    train, published = route.train, route.timetable.times
    fixed = train.fixed and not (relaxed or admitted) and _keeps_time(state, outlook, leg, now)
    inside = progress.point == first
    asks = inside and progress.ready_at == first
    steps = [_published_step(state.network, route, step) for step in leg.steps]
    time = state.network.time
    not_before = {leg.steps[-1]: admitted}
    if fixed:
        for at, step in enumerate(leg.steps):
            if route.timetable.quickest[step] < steps[at].min_s:
                steps[at] = steps[at].replace(min_s=route.timetable.quickest[step])
        if inside:
            steps[0] = steps[0].replace(entered=steps[0].enter)
    elif inside:
        entered, leaves = min(progress.time, now), _leaves(state, outlook, leg, now)
        if first == route.first and not asks:
            leaves = max(leaves, published[first + 1])
        not_before[first + 1] = max(leaves, not_before.get(first + 1, 0))
        # A report from the line knows better than the timetable how much of it is left.
        least = steps[0].min_s + (starting_s(route, progress) if first % 2 else 0)
        stay = leaves - entered if len(steps) == 1 else min(least, leaves - entered)
        steps[0] = steps[0].replace(
            entered=time(entered),
            min_s=min(stay, _LONGEST_STAY_S),
            stop=steps[0].stop and not asks,
            track=_present_track(state, outlook, leg, relaxed),
        )
    else:
        enters = max(leg.free[first], now, not_before.get(first, 0))
        steps[0] = steps[0].replace(not_before=time(enters))
        if first == route.first or route.sections[first] not in state.network.tracks:
            leaves = leg.free[first + 1]
            not_before[first + 1] = max(leaves, not_before.get(first + 1, 0))
            steps[0] = steps[0].replace(min_s=min(steps[0].min_s, max(leaves - enters, 0)))
    for step, limit in not_before.items():
        if first < step < leg.steps.stop and limit > now:
            steps[step - first] = steps[step - first].replace(not_before=time(limit))
    return TimetableTrain(
        id=train.id,
        number=route.number(first),
        category=train.category,
        length_m=train.length_m,
        weight=min(train.weight * (_FIXED_WEIGHT if train.fixed and not fixed else 1), 10**6),
        fixed=fixed,
        early_running=asks or (train.early_running and not train.fixed),
        entry_gap_s=train.entry_gap_s,
        run=steps,
    )


@lru_cache(maxsize=2**15)
def _published_step(network: Network, route: Route, step: int) -> RunStep:
    """Cached, since a train is in many problems and most of its steps are the same in all.

    The railway has been validated, and doing so again for each step would be a third of the work
    of a request. So the step is restored as a pickle is: `model_construct` is slower still.
    """
    section, call, on_line = route.sections[step], route.calls[step // 2], step % 2
    fields = {
        "section": section or "-",
        "enter": network.time(route.timetable.times[step]),
        "leave": network.time(route.timetable.times[step + 1]),
        "min_s": min(route.least[step], _LONGEST_STAY_S),
        "stop": call.stop and not on_line,
        "braking_s": call.braking_s * on_line,
        "starting_s": call.starting_s * on_line,
        "track": route.timetable.tracks[step] if section in network.tracks else None,
        "not_before": None,
        "entered": None,
        "must_stop": False,
        "tracks": None,
        "extra_s": {},
    }
    made = RunStep.__new__(RunStep)
    made.__setstate__({**_STEP_STATE, "__dict__": fields})
    return made


def _leaves(state: AreaState, outlook: Outlook, leg: Leg, now: int) -> int:
    """An overdue train that has another in front of it is waiting, and will go when it may."""
    route, progress = leg.route, leg.progress
    ahead = route.sections[progress.point + 1]
    if ahead in outlook.out_of_use or (
        ahead in state.network.tracks
        and any(
            visit.run != leg.run and outlook.progress(visit.run, now).point == visit.step
            for visit in state.occupancy.visits(ahead, now - 3600, now + 3600)
        )
    ):
        return max(earliest(route, progress), now)
    return outlook.moves_on(leg.run, progress, now)


def _present_track(state: AreaState, outlook: Outlook, leg: Leg, relaxed: bool) -> str | None:
    """The track reported. A line's may be assumed, since trains seldom run on the wrong one."""
    step, note = leg.steps.start, leg.progress.latest
    known = [track.track for track in state.network.tracks.get(leg.sections[0], ())]
    if note is not None and note.where in known:
        return note.where
    return outlook.course(leg.run).tracks[step] if step % 2 and not relaxed else None


def _keeps_time(state: AreaState, outlook: Outlook, leg: Leg, now: int) -> bool:
    """Whether a fixed train can still be held to its times without making the problem hopeless."""
    route, progress, first = leg.route, leg.progress, leg.steps.start
    published = route.timetable.times
    coming = first + (progress.point == first)
    if published[coming] < now or (progress.point == first and published[first] > now):
        return False
    if any(leg.free[point] != published[point] for point in range(coming, leg.steps.stop)):
        return False
    for step in range(coming, leg.steps.stop):
        section, enter, leave = route.sections[step], published[step], published[step + 1]
        if section in outlook.out_of_use and any(
            outage.start <= leave and enter < outage.end
            for outage in outages(outlook.facts, section, now, state.network)
        ):
            return False
    # Another train can be held back for it, but not taken off a track that it is on already.
    conflict = state.occupancy.first_conflict(leg.run, published, now)
    if conflict is None:
        return True
    point = outlook.progress(conflict.rival, now).point
    return point < 0 or outlook.route(conflict.rival).sections[point : point + 1] != [
        conflict.section
    ]
