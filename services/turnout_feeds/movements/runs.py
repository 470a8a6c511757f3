"""From movements in any order to runs, each a list of visits in running order."""

from collections import Counter, defaultdict
from datetime import date, timedelta
from itertools import groupby, pairwise, permutations
from math import log1p
from typing import Literal
from zoneinfo import ZoneInfo

from turnout.files.local_time import LocalTime
from turnout.files.progress import progress
from turnout_feeds.movements.mapping import ColumnMapping
from turnout_feeds.movements.midnight import DAY, carry_past_midnight, wall
from turnout_feeds.movements.movement import LoggedRun, Movement, Visit, only, planned_time
from turnout_feeds.movements.splitting import split_runs

_MOST_TIED = 5


def gather_runs(movements: list[Movement], mapping: ColumnMapping) -> list[LoggedRun]:
    """The runs, with every time an instant. What cannot be put in order is refused by its row."""
    local = LocalTime(ZoneInfo(mapping.time_zone), mapping.files.repeated_hour)
    runs = []
    for group in progress(_groups(movements), "Putting the runs in order"):
        if not carry_past_midnight(group):
            continue
        planned = _make_instants([m for m in group if m.is_planned], "planned", local)
        planned = _make_instants(sorted(planned, key=planned_time), "actual", local)
        unplanned = _make_instants([m for m in group if not m.is_planned], "actual", local)
        for movement in (*planned, *unplanned):
            _settle_other_times(movement, local)
        is_own_id = any(m.number not in (None, m.run) for m in group)
        parts = [LoggedRun(p[0].run, _visits(p), []) for p in split_runs(planned, is_own_id)]
        if planned and not parts:
            continue
        for movement in unplanned:
            parts = parts or [LoggedRun(movement.run, [], [])]
            _nearest(parts, movement).unplanned.append(movement)
        runs += parts
    _untie(runs)
    _tell_apart(runs)
    return runs


def _groups(movements: list[Movement]) -> list[list[Movement]]:
    """By run and day. A movement that names no day joins its run of that day or the day before."""
    groups: dict[tuple[str, date | None], list[Movement]] = defaultdict(list)
    for movement in sorted(movements, key=lambda movement: movement.day is None):
        day = movement.day
        if day is None:
            time = wall(movement.planned or movement.time)
            days = [d for d in (time.date(), time.date() - DAY) if (movement.run, d) in groups]
            gaps = {d: min(abs(wall(m.time) - time) for m in groups[movement.run, d]) for d in days}
            day = min((d for d in days if gaps[d] < DAY / 2), key=gaps.__getitem__, default=None)
        groups[movement.run, day].append(movement)
    return [_latest_schedule(group) for group in groups.values()]


def _latest_schedule(movements: list[Movement]) -> list[Movement]:
    """A message with a run's whole timetable replaces those that were sent before it."""
    sent = {m: m.reported.timestamp() for m in movements if m.schedule and m.reported}
    latest = max(sent.values(), default=None)
    return [movement for movement in movements if sent.get(movement, latest) == latest]


def _make_instants(
    movements: list[Movement], which: Literal["planned", "actual"], local: LocalTime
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
            movement.refuse(f"the {which} time {error}")
            failed.add(movement)
    return [movement for movement in movements if movement not in failed]


def _settle_other_times(movement: Movement, local: LocalTime) -> None:
    """In the repeated hour, these have the meaning that lies nearest to the movement itself."""
    for name in ("planned", "forecast", "until", "reported"):
        if (time := getattr(movement, name)) and not time.tzinfo:
            zoned = time.replace(tzinfo=local.zone)
            near = movement.time if movement.time.tzinfo else zoned
            meanings = local.meanings(time) or [zoned]
            setattr(movement, name, min(meanings, key=lambda meaning: abs(meaning - near)))


def _nearest(runs: list[LoggedRun], movement: Movement) -> LoggedRun:
    def gap(run: LoggedRun) -> timedelta:
        time = movement.planned or movement.time
        return min((abs(planned_time(v[0]) - time) for v in run.visits), default=DAY)

    return min(runs, key=gap) if len(runs) > 1 else runs[0]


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
        visits += sorted(fresh, key=lambda visit: only("arrived", visit))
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
            if len(group) == 1:
                run.visits += group
                continue
            orders = list(permutations(group)) if len(group) <= _MOST_TIED else [tuple(group)]
            ends = [[visit] for visit in following] or [[]]
            scores = [max(support([*run.visits[-1:], *o, *end]) for end in ends) for o in orders]
            run.visits += orders[scores.index(max(scores))]


def _tell_apart(runs: list[LoggedRun]) -> None:
    """Runs that share an id get their date added to it, and their time if they share that too."""
    for spelling in ("@{day}", "T{time:%H%M}"):
        uses = Counter(run.id for run in runs)
        for run in (run for run in runs if uses[run.id] > 1):
            first = (run.visits[0] if run.visits else run.unplanned)[0]
            time = first.planned or first.time
            run.id += spelling.format(day=first.day or time.date(), time=time)
    taken: set[str] = set()
    for run in runs:
        while run.id in taken:
            run.id += "'"
        taken.add(run.id)
