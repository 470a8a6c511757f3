"""Live, time must move on in an area that hears nothing. The core has no clock, so this ticks."""

from datetime import UTC, datetime

from turnout.contracts.feeds import ClockTick
from turnout_detector.core import Reading

_PAUSE_S = 0.5
_LEAST_QUIET_ROUNDS = 4
"""Time alone cannot tell a quiet area from a busy worker that has not looked. A tick decides what
becomes of a held report, so it must not fall into a feed that is still flowing."""
_LONGEST_GAP_S = 10
"""Between two ticks, when no timer is due."""
_CATCH_UP_S = 30
"""After a start, the time in which other workers may still be routing a backlog."""


class WallClock:
    """The railway's time is that of the area's newest report, plus the wall time since.

    So a feed that lags, or a simulation of another day, keeps its own time. One that has been seen
    to keep the wall clock's is never taken to be ahead of it.
    """

    def __init__(self, reading: Reading, now_s: float) -> None:
        self._latest = reading.latest
        self._anchor, self._anchored_at = reading.now, now_s
        self._heard_at, self._quiet_rounds = now_s, 0
        self._ticked = reading.now
        self._has_settled = False

    def hear(self, reading: Reading, now_s: float) -> None:
        """The area has taken some input from outside."""
        self._heard_at, self._quiet_rounds, self._has_settled = now_s, 0, False
        if reading.now > max(self._time(now_s), self._ticked):
            self._anchor, self._anchored_at = reading.now, now_s
        elif reading.latest != self._latest:
            self._anchor, self._anchored_at = reading.latest, now_s
        self._latest = reading.latest

    def tick(self, reading: Reading, now_s: float, wall_s: float) -> ClockTick | None:
        """Asked after each round. `now_s` is a monotonic time, and `wall_s` the Unix time."""
        self._quiet_rounds += 1
        quiet_s, time = now_s - self._heard_at, self._time(now_s)
        if not reading.now:
            return None
        if reading.on_wall:
            time = int(wall_s) if quiet_s >= _CATCH_UP_S else min(time, int(wall_s))
        if reading.is_holding:
            if self._has_settled or quiet_s < _PAUSE_S or self._quiet_rounds < _LEAST_QUIET_ROUNDS:
                return None
            self._has_settled, time = True, max(reading.leap or time, reading.now)
            if reading.leap:
                self._anchor, self._anchored_at = time, now_s
        else:
            known = max(reading.now, self._ticked)
            if time <= known or time < min(reading.next_timer or time, known + _LONGEST_GAP_S):
                return None
        self._ticked = time
        return ClockTick(time=datetime.fromtimestamp(time, UTC))

    def _time(self, now_s: float) -> int:
        return self._anchor + int(now_s - self._anchored_at)
