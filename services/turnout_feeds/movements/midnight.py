"""The days of times that were written without one, given the day on which their run starts."""

from datetime import datetime, timedelta
from itertools import groupby, pairwise

from turnout_feeds.movements.movement import Movement, Visit, only, planned_time
from turnout_feeds.movements.splitting import LAYOVER

DAY = timedelta(days=1)


def carry_past_midnight(movements: list[Movement]) -> bool:
    """Date one run's times of day. If the rows do not show where it begins, refuse it: False."""
    undated = [m for m in movements if m.is_planned and "planned" in m.undated]
    if not _carry_in_row_order(undated):
        later = _after_midnight(undated)
        if later is None:
            undated[0].refuse(
                f"the times of run {undated[0].run} have no dates, and neither they nor the order "
                "of the rows show where it begins; write the dates, or 24:10 for 00:10 next day"
            )
            return False
        for movement in later:
            movement.planned = planned_time(movement) + DAY

    planned = sorted(wall(planned_time(m)) for m in movements if m.is_planned)
    anchor = planned[0] if planned else None
    for movement in movements:
        anchor = wall(planned_time(movement)) if movement.is_planned else anchor
        for name in movement.undated:
            time: datetime = getattr(movement, name)
            if anchor is None:
                anchor = wall(time)
            elif name != "planned" or not movement.is_planned:
                # A delay is taken to be under 12 hours.
                near = anchor if movement.is_planned or not planned else _middle(planned)
                setattr(movement, name, time + DAY * round((near - wall(time)) / DAY))
    return True


def wall(time: datetime) -> datetime:
    return time.replace(tzinfo=None)


def _middle(times: list[datetime]) -> datetime:
    return times[0] + (times[-1] - times[0]) / 2


def _carry_in_row_order(movements: list[Movement]) -> bool:
    """Rows in running order go past midnight where the clock goes back, however long the run."""
    times = [planned_time(movement) for movement in movements[:1]]
    for before, movement in pairwise(movements):
        time = planned_time(movement)
        time += DAY * max(0, round((times[-1] - time) / DAY))
        step = time - times[-1]
        if before.place != movement.place and not timedelta() <= step <= DAY / 2:
            return False
        times.append(time)
    visits = _by_place(movements)
    is_carried = times != [movement.planned for movement in movements]
    begins_midway = len(visits) > 1 and not only("departed", visits[0]) and _ends(visits)
    if not is_carried or begins_midway:
        return False
    for movement, time in zip(movements, times, strict=True):
        movement.planned = time
    return True


def _after_midnight(movements: list[Movement]) -> list[Movement] | None:
    """Those that belong to the next day, judged by the clock and the run's ends alone."""
    ordered = sorted(movements, key=lambda m: (planned_time(m), m.event != "arrived"))
    if len(ordered) < 2 or planned_time(ordered[-1]).date() != ordered[0].day:
        return []  # A time such as 24:10 shows that the log counts on past midnight.
    visits = _by_place(ordered)
    gaps = [_gap(before, after) for before, after in pairwise(ordered)]
    overnight = _gap(ordered[-1], ordered[0]) + DAY
    ends = _ends(visits)
    if only("departed", visits[0]) and only("arrived", visits[-1]):
        # These are the run's two ends, unless they are the two halves of a stay over midnight.
        if ordered[0].place != ordered[-1].place or not (ends or overnight <= LAYOVER):
            return []
    elif only("arrived", visits[0]) and only("departed", visits[-1]) and len(visits) == 2:
        return visits[0]
    if ends and (overnight < DAY / 2 or not only("departed", visits[0])):
        return ordered[: ordered.index(ends[0]) + 1]
    if max(gaps) <= overnight:
        return []
    return ordered[: gaps.index(max(gaps)) + 1] if max(gaps) > DAY / 2 else None


def _by_place(movements: list[Movement]) -> list[Visit]:
    return [list(visit) for _, visit in groupby(movements, key=lambda movement: movement.place)]


def _ends(visits: list[Visit]) -> list[Movement]:
    """The arrivals from which no departure leads on, before a later start somewhere else."""
    return [
        before[-1]
        for before, after in pairwise(visits)
        if only("arrived", before)
        and only("departed", after)
        and _gap(before[-1], after[0]) % DAY > LAYOVER
    ]


def _gap(before: Movement, after: Movement) -> timedelta:
    return planned_time(after) - planned_time(before)
