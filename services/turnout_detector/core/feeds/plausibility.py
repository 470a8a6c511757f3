"""Whether a position fits a train's earlier ones. One that does not waits to be borne out."""

from turnout_detector.core.railway.routes import Route
from turnout_detector.core.state.progress import Position, Progress

_PADDING_S = 180
"""Timetables pad short lines by minutes, and many feeds give only whole minutes."""
_BACKWARDS_S = 120


def can_reach(route: Route, start: int, left: int, point: int, time: int) -> bool:
    """Least running times are often generous, so only twice their speed is held impossible."""
    needed_s = route.running[point] - route.running[min(start, point)]
    return not needed_s or time - left >= needed_s // 2 - _PADDING_S


def fits(route: Route, progress: Progress, position: Position, start_is_reported: bool) -> bool:
    """With `start_is_reported`, a train of which nothing is known is still at its origin."""
    point, time = position.point, position.time
    if point <= progress.point:
        return point == progress.point or time <= _last_seen(progress) + _BACKWARDS_S
    if progress.point < 0:
        return not start_is_reported or can_reach(route, route.first, route.start, point, time)
    # A train that was first seen somewhere along a line may have been at its far end.
    start = progress.point + (progress.ranks.get(progress.point) == 0)
    return can_reach(route, start, progress.time, point, time)


def locate(
    route: Route, progress: Progress, position: Position, now: int, *, start_is_reported: bool
) -> bool:
    """Believe a position or doubt it, and return whether it was news."""
    doubted, key = progress.doubted, (position.point, position.time)
    if fits(route, progress, position, start_is_reported):
        if doubted and position.time >= doubted.time and position.point >= progress.point:
            progress.doubted = None
            progress.replaced += ((doubted.point, doubted.time),)
            progress.record(position, now)
            return True
        return progress.record(position, now)
    if key in progress.replaced or (doubted and key == (doubted.point, doubted.time)):
        return False
    halted = progress.standing_since or any(c.bars(progress.point) for c in progress.cancelled)
    if halted and position.point < progress.point:
        moved = progress.moved  # It has been hauled back, which is no sign that it runs again.
        _believe(progress, [position], now)
        progress.moved = moved
    elif doubted and _bears_out(route, doubted, position):
        _believe(progress, [doubted, position], now)
    else:
        progress.doubted = position
    return True


def _believe(progress: Progress, positions: list[Position], now: int) -> None:
    if positions[0].point < progress.point:
        progress.rewind(positions[0].point - 1)
    progress.doubted = None
    for position in positions:
        progress.record(position, now)


def _last_seen(progress: Progress) -> int:
    return max(progress.time, progress.latest.time if progress.latest else 0)


def _bears_out(route: Route, doubted: Position, later: Position) -> bool:
    onwards = later.point >= doubted.point and later.time > doubted.time
    return onwards and can_reach(route, doubted.point + 1, doubted.time, later.point, later.time)
