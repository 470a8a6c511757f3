"""From movements in any order to runs, each a list of visits in running order."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby, pairwise, permutations
from math import log1p
from typing import Literal

from turnout.files import Findings
from turnout.files.local_time import LocalTime
from turnout_feeds.movements.log import Log, Movement

Visit = list[Movement]
"""A run's successive movements at one place."""

_DAY = timedelta(days=1)
_MOST_TIED = 5


@dataclass
class LoggedRun:
    id: str
    visits: list[Visit]
    unplanned: list[Movement]
    """Movements without a planned time, which are in no timetable."""


def gather_runs(log: Log, local: LocalTime, findings: Findings) -> list[LoggedRun]:
    groups: dict[object, list[Movement]] = defaultdict(list)
    for movement in log.movements:
        groups[movement.run, movement.day].append(movement)

    runs = []
    for movements in groups.values():
        _carry_past_midnight(movements)
        movements = _make_instants(movements, "planned", log.origin, local, findings)
        planned = sorted((m for m in movements if m.planned), key=planned_time)
        unplanned = [m for m in movements if not m.planned]
        planned = _make_instants(planned, "actual", log.origin, local, findings)
        unplanned = _make_instants(unplanned, "actual", log.origin, local, findings)
        parts = [LoggedRun(part[0].run, _visits(part), []) for part in _split_by_day(planned)]
        for movement in unplanned:
            parts = parts or [LoggedRun(movement.run, [], [])]
            _nearest(parts, movement).unplanned.append(movement)
        runs += parts
    _untie(runs)
    _tell_apart(runs)
    return runs


def planned_time(movement: Movement) -> datetime:
    assert movement.planned
    return movement.planned


def _carry_past_midnight(movements: list[Movement]) -> None:
    """Date the times of day: a run goes on from its last time, and a delay is under 12 hours."""
    latest = None
    for movement in (m for m in movements if m.clock_only):
        while latest and movement.planned and _wall(movement.planned) < latest - _DAY / 2:
            movement.planned += _DAY
        latest = _wall(movement.planned) if movement.planned else latest
        if latest and movement.actual:
            movement.actual += _DAY * round((latest - _wall(movement.actual)) / _DAY)


def _wall(time: datetime) -> datetime:
    return time.replace(tzinfo=None)


def _make_instants(
    movements: list[Movement],
    which: Literal["planned", "actual"],
    origin: str,
    local: LocalTime,
    findings: Findings,
) -> list[Movement]:
    """Give one of their times its offset, and return those for which that could be done."""
    timed = [movement for movement in movements if getattr(movement, which)]
    failed = set()
    for movement, meanings in zip(
        timed, local.in_order([getattr(m, which) for m in timed]), strict=True
    ):
        try:
            setattr(movement, which, local.choose(getattr(movement, which), meanings))
        except ValueError as error:
            findings.error(origin, movement.row, "", f"the {which} time {error}")
            failed.add(movement.row)
    return [movement for movement in movements if movement.row not in failed]


def _split_by_day(movements: list[Movement]) -> Iterator[list[Movement]]:
    """A train that sets out from the same place again a day later is another run."""
    start = 0
    for position, (before, movement) in enumerate(pairwise(movements), start=1):
        first = movements[start]
        days = (planned_time(movement) - planned_time(first)) / _DAY
        repeats = days > 0.9 and (movement.place, movement.event) == (first.place, first.event)
        if repeats or planned_time(movement) - planned_time(before) > _DAY:
            yield movements[start:position]
            start = position
    if movements:
        yield movements[start:]


def _nearest(runs: list[LoggedRun], movement: Movement) -> LoggedRun:
    def gap(run: LoggedRun) -> timedelta:
        assert movement.actual
        return min((abs(planned_time(v[0]) - movement.actual) for v in run.visits), default=_DAY)

    return min(runs, key=gap)


def _visits(movements: list[Movement]) -> list[Visit]:
    """Group by place, also where another place's row with the same planned time lies between."""
    visits: list[Visit] = []
    for time, same_time in groupby(movements, key=planned_time):
        tied = list(same_time)
        if all(movement.actual for movement in tied):
            tied.sort(key=lambda movement: movement.actual or time)
        at_place = {visits[-1][0].place: visits[-1]} if visits else {}
        fresh = []
        for movement in tied:
            if movement.place not in at_place:
                fresh.append(at_place.setdefault(movement.place, []))
            at_place[movement.place].append(movement)
        # An arrival that still lacks its departure begins a stay, so it is the last of the tie.
        visits += sorted(fresh, key=lambda visit: all(m.event == "arrived" for m in visit))
    return visits


def _untie(runs: list[LoggedRun]) -> None:
    """Order the places that a run passes in the same minute as other runs pass them."""

    def tie(visit: Visit) -> object:
        return [(movement.planned, movement.actual) for movement in (visit[0], visit[-1])]

    grouped = [[list(group) for _, group in groupby(run.visits, key=tie)] for run in runs]
    seen: Counter[frozenset[str]] = Counter()
    for groups in grouped:
        for one, other in pairwise(groups):
            if len(one) == len(other) == 1:
                seen[frozenset((one[0][0].place, other[0][0].place))] += 1

    def support(visits: list[Visit]) -> float:
        return sum(log1p(seen[frozenset((a[0].place, b[0].place))]) for a, b in pairwise(visits))

    for run, groups in zip(runs, grouped, strict=True):
        run.visits = []
        for group, following in zip(groups, [*groups[1:], []], strict=False):
            orders = list(permutations(group)) if len(group) <= _MOST_TIED else [tuple(group)]
            ends = [[visit] for visit in following] or [[]]
            scores = [max(support([*run.visits[-1:], *o, *end]) for end in ends) for o in orders]
            run.visits += orders[scores.index(max(scores))]


def _tell_apart(runs: list[LoggedRun]) -> None:
    """Runs that share an id get their date added to it."""
    uses = Counter(run.id for run in runs)
    taken = set(uses)
    for run in (run for run in runs if uses[run.id] > 1):
        first = (run.visits[0] if run.visits else run.unplanned)[0]
        run.id += f"@{first.day or first.planned or first.actual:%Y-%m-%d}"
        while run.id in taken:
            run.id += "'"
        taken.add(run.id)
