"""Where trains wait, and for what. A plan gives only times, so the causes are read from those."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from turnout.contracts.timetable import Blockage, Closure, Restriction
from turnout_timetable.explain.words import NOTICEABLE_S, passages, place_after, place_before
from turnout_timetable.stays import Stay, Stays

Outage = Blockage | Closure | Restriction

_MOST_STEPS_AHEAD = 60


@dataclass(frozen=True)
class Wait:
    """A train stays after it could, and was meant to, go on."""

    stay: Stay | None
    """None before the train's first step. Of a line's blocks, the one with the longest wait."""
    ahead: Stay
    """The stay that it waits to enter."""
    seconds: float
    passage: list[Stay] = field(default_factory=list)

    def keeps_back(self, stay: Stay, time: float) -> bool:
        """Whether it is owing to this wait that the train does not enter `stay` before `time`."""
        return stay.enter >= self.ahead.enter and stay.enter - self.seconds < time <= stay.enter


@dataclass(frozen=True)
class Rival:
    """A train that has the track first."""

    stay: Stay
    relation: Literal["meet", "pass", "first", "clear", "follow"]
    decided: bool
    """Whether someone must see to it, as at every meet, or signals alone give this order."""
    where: Stay
    """The waiting train's stay at the place where the two meet, pass or take turns."""


@dataclass
class Causes:
    rivals: dict[str, Rival] = field(default_factory=dict)
    outages: list[tuple[Stay, Outage]] = field(default_factory=list)
    binding: Stay | None = None
    """The stay that the train could not have entered much sooner."""


def find_waits(stays: Stays) -> Iterator[Wait]:
    now = stays.now
    for run in stays.runs.values():
        if run and not run[0].entered:
            first = run[0]
            due = max(first.published_enter, _earliest(first, now))
            if first.enter > due:
                yield Wait(None, first, first.enter - due)
        for passage in passages(run):
            waits = [(s.leave - _ready(stays, s, s.after, now), s) for s in passage if s.after]
            if (seconds := sum(wait for wait, _ in waits)) > 0:
                _, stay = max(waits, key=lambda pair: pair[0])
                assert stay.after
                yield Wait(stay, stay.after, seconds, passage)


def _earliest(stay: Stay, now: float) -> float:
    step, train = stay.step, stay.train
    published = stay.published_enter if train.fixed or not train.early_running else now
    return max(now, published, step.not_before.timestamp() if step.not_before else now)


def _ready(stays: Stays, stay: Stay, ahead: Stay, now: float) -> float:
    """A train keeps to its published running times, and to its departures unless it is early."""
    step = stay.step
    enter, leave = stay.published_enter, stay.published_leave
    if stay.on_line:
        least = step.min_s + stays.supplements_s(stay) + stays.slow_running_s(stay)
        ready = stay.enter + max(least, leave - enter)
    elif stay.enter < enter - stays.problem.delay_threshold_s and not stay.commercial:
        ready = stay.enter + step.min_s
    else:
        ready = max(stay.enter + step.min_s, leave)
    return max(ready, _earliest(ahead, now))


def causes_of(stays: Stays, wait: Wait) -> Causes:
    """What the train would run into if it did not wait, as far as the first thing that binds.

    That need not be in the next section: a train waits in a station so as not to wait on the line.
    """
    found: list[tuple[float, Stay, list[Stay], list[Outage]]] = []
    stay: Stay | None = wait.ahead
    for _ in range(_MOST_STEPS_AHEAD):
        if stay is None or (found and found[-1][0] < min(NOTICEABLE_S, wait.seconds / 2)):
            break
        others = dict(_trains_in_the_way(stays, stay, stay.enter - wait.seconds))
        outages = list(_outages_in_the_way(stays, stay, stay.enter - wait.seconds))
        if frees := [*others.values(), *(outage.end.timestamp() for outage in outages)]:
            found.append((stay.enter - max(frees), stay, list(others)[::-1], outages))
        stay = stay.after
    causes = Causes(binding=min(found, key=lambda step: step[0])[1] if found else None)
    for _, stay, in_the_way, outages in found:
        causes.outages += [(stay, outage) for outage in outages]
        for other in in_the_way:
            causes.rivals.setdefault(other.train.id, _rival(wait, stay, other))
        if stay is causes.binding:
            break
    return causes


def _trains_in_the_way(stays: Stays, stay: Stay, since: float) -> Iterator[tuple[Stay, float]]:
    """Those that would bar an entry from `since` on, the latest first, each with when it ends."""
    section, there = stay.section, stays.at[stay.section.id]
    for index in range(bisect_left(there, stay.enter, key=lambda s: s.enter) - 1, -1, -1):
        other = there[index]
        same_track = stay.track is not None and other.track == stay.track
        frees = other.leave + section.separation_s if same_track else since
        if not section.simultaneous_entry and stay.before and other.before:
            frees = max(frees, other.enter + other.train.entry_gap_s)
        if frees > since and other.train is not stay.train:
            yield other, frees
        elif same_track:
            return


def _outages_in_the_way(stays: Stays, stay: Stay, since: float) -> Iterator[Outage]:
    problem, section = stays.problem, stay.section.id
    outages: list[Outage] = [c for c in problem.closures if c.yard == section and stay.before]
    spells: list[Blockage | Restriction] = [*stays.blockages[section], *stays.restrictions[section]]
    outages += [spell for spell in spells if spell.tracks is None or stay.track in spell.tracks]
    for outage in outages:
        # Waiting for slow running to end pays only if the train then enters at once.
        first = max(since, stay.enter - 1) if isinstance(outage, Restriction) else since
        if outage.start < outage.end and first < outage.end.timestamp() <= stay.enter:
            yield outage


def _rival(wait: Wait, stay: Stay, other: Stay) -> Rival:
    came_first = other.enter <= stay.enter - wait.seconds
    if opposes(stay, other):
        here, there = place_before(stay), place_after(other)
        if not (stay.on_line and here and there and here.section is there.section):
            return Rival(other, "clear", not came_first, stay)
        return Rival(other, "meet", True, here)

    # Go back along the way that the two share, to see which of them led before the wait.
    mine, theirs = stay, other
    start = (wait.passage[0].before or wait.passage[0]) if wait.passage else wait.ahead
    while mine is not start and mine.before and theirs.before:
        if mine.before.section is not theirs.before.section:
            break
        mine, theirs = mine.before, theirs.before
    where, led = (place_before(stay) or stay) if stay.on_line else stay, theirs.enter <= mine.enter
    if mine.on_line and mine is not stay:
        return Rival(other, "follow" if led else "pass", not led, where)
    published_first = other.published_enter <= stay.published_enter
    follows = came_first or (mine is not stay and led and published_first)
    return Rival(other, "follow" if follows else "first", not follows, where)


def opposes(one: Stay, other: Stay) -> bool:
    """Whether two trains pass through one section in opposite directions."""

    def same(a: Stay | None, b: Stay | None) -> bool:
        return a is not None and b is not None and a.section is b.section

    if same(one.before, other.before) or same(one.after, other.after):
        return False
    return same(one.before, other.after) or same(one.after, other.before)
