"""Live, time must move on in an area that hears nothing. The core has no clock, so this ticks."""

from datetime import datetime, timedelta

from turnout.contracts.feeds import ClockTick

_END_OF_BURST_S = 0.5
_QUIET_TICK_S = 2.0
_LEAST_QUIET_ROUNDS = 4
"""Time alone cannot tell a quiet area from a busy worker that has not looked. A tick ends the
wait for late reports, so it must not fall into a feed that is still flowing."""


class WallClock:
    """The railway's time is that of the area's newest report, plus the wall time since."""

    def __init__(self, settle_s: float) -> None:
        self._settle_s = settle_s
        self._latest: datetime | None = None
        self._moved_at = self._ticked_at = 0.0
        self._heard_at: float | None = None
        self._rounds_since_heard = self._rounds_since_moved = 0

    def hear(self, latest: datetime | None, now_s: float) -> None:
        """The area has taken some input, and `latest` is the time of its newest report."""
        self._heard_at, self._rounds_since_heard = now_s, 0
        if latest != self._latest:
            self._latest, self._moved_at, self._rounds_since_moved = latest, now_s, 0

    def tick(self, now_s: float) -> ClockTick | None:
        """Asked after each round. Ticks when a burst has ended, and then now and again."""
        self._rounds_since_heard += 1
        self._rounds_since_moved += 1
        burst_ended = (
            self._heard_at is not None
            and now_s - self._heard_at >= _END_OF_BURST_S
            and self._rounds_since_heard >= _LEAST_QUIET_ROUNDS
        )
        standing = (
            now_s - max(self._moved_at, self._ticked_at) >= _QUIET_TICK_S
            and self._rounds_since_moved >= _LEAST_QUIET_ROUNDS
        )
        if self._latest is None or not (burst_ended or standing):
            return None
        self._heard_at, self._ticked_at = None, now_s
        ahead = timedelta(seconds=now_s - self._moved_at + self._settle_s)
        return ClockTick(time=self._latest + ahead)
