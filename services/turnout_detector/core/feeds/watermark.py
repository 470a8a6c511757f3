"""Which reports may move an area's clock. No single report or feed moves it for the others.

A report is acted on as soon as it comes. One that is stamped well ahead of the clock is either
the first after a gap or has a fast clock behind it, so it is held until the next report or tick
shows which. A fast one is then taken as of now: it has arrived, so it has happened.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from turnout.contracts.feeds import FeedEvent, TrainPosition
from turnout_detector.core.railway.routes import seconds
from turnout_detector.core.railway.spans import DAY_S
from turnout_detector.core.state.stored import Clock

TOLERANCE_S = 60
"""How far one report may move the clock."""
WALL_TOLERANCE_S = 2
"""How far ahead of the wall clock one may be."""

_STEADY = 10
"""With this many train reports in a row that fit the clock, a leap needs stronger proof."""
_LONE_TRAIN = 5
"""How many reports of a single train are such proof."""


Horizon = Callable[[], int]
"""Gives the time past which no leap is believed, since the timetable has long ended."""


class Admitted(NamedTuple):
    report: FeedEvent
    time: int
    """When it counts as having been made."""
    fast_s: int = 0
    """How far its own stamps are ahead of that."""


class Reading(NamedTuple):
    """An area's clock, as its shell sees it."""

    now: int
    latest: int
    """The newest report."""
    on_wall: bool
    next_timer: int | None
    is_holding: bool
    """Whether a report is waiting to be borne out."""
    leap: int | None
    """That report's time, if a pause in the feeds would be enough to believe it."""


def stamp_of(report: FeedEvent) -> int:
    time = seconds(report.time)
    return max(time, seconds(report.reported_at)) if report.reported_at else time


def admit(clock: Clock, report: FeedEvent, received: int, horizon: Horizon) -> Iterator[Admitted]:
    """The reports that can be acted on now. The caller moves the clock on to each one's time.

    `received` is the wall time at which a live report came, or 0.
    """
    stamp = time = stamp_of(report)
    if received and is_near_wall(clock, stamp, received) and stamp > received + WALL_TOLERANCE_S:
        time = received
    on_wall = received and abs(time - received) <= TOLERANCE_S
    fits = time <= clock.now + TOLERANCE_S or (not clock.now and time <= horizon())
    if fits or (on_wall and clock.on_wall):
        if on_wall:
            clock.on_wall = True
        clock.skew_s[report.type] = stamp - (received if clock.on_wall else clock.now or time)
        # A repeat or a straggler says nothing of the present.
        if time > clock.latest and time >= clock.now - TOLERANCE_S:
            if isinstance(report, TrainPosition):
                clock.timely += clock.timely < _STEADY
            if clock.ahead:
                clock.ahead = []
                yield from release(clock, time)
        yield Admitted(report, time, stamp - time)
    elif report not in clock.held:
        clock.held.append(report)
        subject = report.train if isinstance(report, TrainPosition) else ""
        clock.ahead = [*clock.ahead[-_LONE_TRAIN:], subject]
        yield from _after_leap(clock, received, horizon())


def release(clock: Clock, time: int) -> Iterator[Admitted]:
    """Time has been shown to stand here, so what is held for much later was stamped fast."""
    held, clock.held = sorted(clock.held, key=stamp_of), []
    for report in held:
        stamp, now = stamp_of(report), max(time, clock.now)
        if stamp <= now + TOLERANCE_S:
            yield Admitted(report, stamp)
        else:
            clock.skew_s[report.type] = stamp - now
            yield Admitted(report, now, stamp - now)


def credible_leap(clock: Clock, horizon: Horizon) -> int | None:
    """The time of the held reports, if a live feed's pause is enough to believe it."""
    if not clock.held or clock.on_wall or clock.timely >= _STEADY:
        return None
    stamp = min(map(stamp_of, clock.held))
    return stamp if stamp <= min(horizon(), clock.now + DAY_S) else None


def believes_tick(clock: Clock, time: int, received: int) -> bool:
    """Whether a live feed may move the clock by a tick, as a simulation does."""
    if is_near_wall(clock, time, received) and time > received + WALL_TOLERANCE_S:
        return False
    return bool(clock.now) and time < clock.now + DAY_S


def is_near_wall(clock: Clock, stamp: int, received: int) -> bool:
    """Whether the wall clock bounds a stamp. It does not on a railway that is set in the future."""
    return clock.on_wall or (clock.now or stamp) < received + DAY_S


def _after_leap(clock: Clock, received: int, horizon: int) -> Iterator[Admitted]:
    trains = list(filter(None, clock.ahead))
    borne_out = len(clock.ahead) > 1
    if clock.timely >= _STEADY:
        borne_out = len(set(trains)) > 1 or len(trains) >= _LONE_TRAIN
    held = sorted(clock.held, key=stamp_of)
    # Of the reports that agree on a leap, only the newest may be ahead of all the others.
    time = stamp_of(held[max(len(held) - 2, 0)])
    if received and is_near_wall(clock, time, received):
        horizon = min(horizon, received + WALL_TOLERANCE_S)
    if borne_out and time <= horizon:
        clock.held = [report for report in held if stamp_of(report) > time + TOLERANCE_S]
        clock.ahead, clock.timely = clock.ahead[-1:] if clock.held else [], 0
        yield from (Admitted(r, stamp_of(r)) for r in held if r not in clock.held)
    elif len(held) > _LONE_TRAIN and clock.now:
        yield from release(clock, clock.now)
