"""One train of a timetable problem.

Only the step that a train is in is given as its past. However the reports behind it contradict one
another or the track layout, none of that can then make the problem invalid.
"""

from dataclasses import dataclass

from turnout.contracts.timetable import RunStep, TimetableTrain
from turnout_detector.core.facts import Progress
from turnout_detector.core.forecast import Outlook, earliest
from turnout_detector.core.outages import outages
from turnout_detector.core.routes import Route
from turnout_detector.core.scene import AreaState

_FIXED_WEIGHT = 100
"""A fixed train that cannot keep its times still goes first, by this factor."""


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
    least = route.least[:]
    tracks = route.timetable.tracks[:]
    not_before = {leg.steps[-1]: admitted} if admitted else {}
    entered = None
    if fixed:
        entered = published[first] if inside else None
    elif inside:
        entered = min(progress.time, now)
        leaves = _leaves(state, outlook, leg, now)
        if first == route.first and not asks:
            leaves = max(leaves, published[first + 1])
        not_before[first + 1] = max(leaves, not_before.get(first + 1, 0))
        # A report from the line knows better than the timetable how much of it is left.
        least[first] = (
            leaves - entered if len(leg.steps) == 1 else min(least[first], leaves - entered)
        )
        tracks[first] = _present_track(state, outlook, leg, relaxed)
    else:
        not_before[first] = max(leg.free[first], now, not_before.get(first, 0))
        if first % 2 == 0 and (
            first == route.first or route.sections[first] not in state.network.tracks
        ):
            not_before[first + 1] = max(leg.free[first + 1], not_before.get(first + 1, 0))
            least[first] = min(least[first], max(leg.free[first + 1] - not_before[first], 0))

    time, steps = state.network.time, []
    for step in leg.steps:
        call, on_line = route.calls[step // 2], step % 2
        limit = not_before.get(step, 0)
        steps.append(
            RunStep(
                section=route.sections[step],
                enter=time(published[step]),
                leave=time(published[step + 1]),
                min_s=min(least[step], route.quickest[step]) if fixed else least[step],
                stop=call.stop and not on_line and not (asks and step == first),
                braking_s=call.braking_s * on_line,
                starting_s=call.starting_s * on_line,
                track=tracks[step] if route.sections[step] in state.network.tracks else None,
                not_before=time(limit) if limit > now or (limit and step == first) else None,
                entered=time(entered) if entered and step == first else None,
            )
        )
    return TimetableTrain(
        id=train.id,
        number=route.number(first),
        category=train.category,
        length_m=train.length_m if _fits(state, leg) else None,
        weight=min(train.weight * (_FIXED_WEIGHT if train.fixed and not fixed else 1), 10**6),
        fixed=fixed,
        early_running=asks or (train.early_running and not train.fixed),
        entry_gap_s=train.entry_gap_s,
        run=steps,
    )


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
    return conflict is None or outlook.progress(conflict.rival, now).point < 0


def _fits(state: AreaState, leg: Leg) -> bool:
    """A diversion may lead where no track is long enough; it must then pass as best it can."""
    length = leg.route.train.length_m or 0
    return all(
        any(track.length_m is None or track.length_m >= length for track in tracks)
        for section in leg.sections
        if (tracks := state.network.tracks.get(section))
    )
