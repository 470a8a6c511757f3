"""Telling apart the runs that share an id or a number, without joining what never ran together."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from itertools import groupby, pairwise

from turnout_feeds.movements.movement import Movement, Visit, only, planned_time

LAYOVER = timedelta(hours=1)
"""A longer gap after an arrival that has no departure ends a run. A shorter one is a lost row."""

_DAY = timedelta(days=1)


def split_runs(movements: list[Movement], is_own_id: bool) -> list[list[Movement]]:
    """The runs in movements that are sorted by planned time. None, if they are refused.

    `is_own_id` says that the log has an id for each run besides its number.
    """
    if repeats := _exact_repeats(movements):
        return repeats
    runs = list(_one_after_another(movements, is_own_id and not _daily(movements)))
    if stray := _from_another_run(runs):
        stray.refuse(
            f"run {stray.run} is on its way several times at once, and the rows do not show "
            "which of them this one belongs to; name the day on which each starts as `date`, "
            "or a column with an id for each run as `run`"
        )
        return []
    return runs


def _exact_repeats(movements: list[Movement]) -> list[list[Movement]]:
    """One way from an origin to another end, run several times, which may overlap in time."""
    times: dict[tuple[str, str], dict[object, int]] = defaultdict(dict)
    runs: dict[int, list[Movement]] = defaultdict(list)
    for movement in movements:
        key = movement.place, movement.event
        runs[times[key].setdefault(movement.planned, len(times[key]))].append(movement)
    if len(runs) < 2 or any(len(seen) != len(runs) for seen in times.values()):
        return []
    ways = {tuple(visit[0].place for visit in _visits(run)) for run in runs.values()}
    origin, end = runs[0][0].place, runs[0][-1].place
    has_ends = (origin, "arrived") not in times and (end, "departed") not in times
    return list(runs.values()) if len(ways) == 1 and origin != end and has_ends else []


def _one_after_another(movements: list[Movement], is_own_id: bool) -> Iterator[list[Movement]]:
    visits = _visits(movements)
    start = 0
    for at in range(1, len(visits)):
        first, before, after = visits[start][0], visits[at - 1], visits[at]
        gap = planned_time(after[0]) - planned_time(before[-1])
        so_far = planned_time(before[-1]) - planned_time(first)
        has_ended = only("arrived", before)
        sets_out_again = (after[0].place, after[0].event) == (first.place, first.event)
        goes_the_same_way = [v[0].place for v in visits[at + 1 : at + 2]] == [
            v[0].place for v in visits[start + 1 : start + 2]
        ]
        longest_leg = LAYOVER if has_ended else _DAY / 2 if only("departed", after) else _DAY
        is_another = (
            gap > _DAY
            or (sets_out_again and gap + so_far > 0.9 * _DAY)
            or (gap > _DAY / 2 and _retraces(visits[start:at], visits[at : at + 2]))
            or (
                sets_out_again
                and (has_ended or gap > max(LAYOVER, so_far))
                and (goes_the_same_way or not is_own_id)
            )
            or (not is_own_id and after[0].place != before[0].place and gap > longest_leg)
        )
        if is_another:
            yield [movement for visit in visits[start:at] for movement in visit]
            start = at
    if visits:
        yield [movement for visit in visits[start:] for movement in visit]


def _retraces(run: list[Visit], next_two: list[Visit]) -> bool:
    """Whether the next step is one that the run has already made, in the same direction."""
    step = tuple(visit[0].place for visit in next_two)
    return any(step == made for made in pairwise(visit[0].place for visit in run))


def _from_another_run(runs: list[list[Movement]]) -> Movement | None:
    """A movement that shows that the runs of two days overlap, and have been mixed."""
    for run in runs:
        if daily := _daily(run):
            return daily[0]
    # Two runs to the same timetable are the same number of days apart all the way.
    by_clock = [{(m.place, m.event, planned_time(m).time()): m for m in run} for run in runs]
    for at, run_by_clock in enumerate(by_clock):
        for later in by_clock[at + 1 : at + 4]:
            apart = {
                (planned_time(later[key]).date() - planned_time(movement).date()): later[key]
                for key, movement in run_by_clock.items()
                if key in later
            }
            if len(apart) > 1:
                return apart[max(apart)]
    movements = [movement for run in runs for movement in run]
    recurring = {(movement.place, movement.event) for movement in _daily(movements)}
    left = {movement.place for movement in movements if movement.event != "arrived"}
    for before, (after, *_) in pairwise(_visits(movements)):
        # Soon after a run has ended, a train of the same number is in the middle of its way.
        if (
            before[0].place not in left
            and (after.place, "arrived") in recurring
            and (before[0].place, "arrived") in recurring
            and after.event == "arrived"
            and after.place != movements[0].place
            and planned_time(after) - planned_time(before[-1]) < _DAY / 2
        ):
            return after
    return None


def _daily(movements: list[Movement]) -> list[Movement]:
    """Those that repeat an earlier one some whole days later."""
    last: dict[tuple[str, str], Movement] = {}
    repeats = []
    for movement in movements:
        if earlier := last.get((movement.place, movement.event)):
            days = (planned_time(movement) - planned_time(earlier)) / _DAY
            if round(days) and abs(days - round(days)) < 0.02:
                repeats.append(movement)
        last[movement.place, movement.event] = movement
    return repeats


def _visits(movements: list[Movement]) -> list[Visit]:
    """Successive movements at one place, less than a day apart."""
    visits: list[Visit] = []
    for _, at_place in groupby(movements, key=lambda movement: movement.place):
        visits.append([])
        for movement in at_place:
            if visits[-1] and planned_time(movement) - planned_time(visits[-1][-1]) > 0.9 * _DAY:
                visits.append([])
            visits[-1].append(movement)
    return visits
