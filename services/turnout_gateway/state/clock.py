"""The railway's time, which no single report can move."""

from collections import deque
from datetime import datetime, timedelta
from itertools import pairwise

_WITNESSES = 32
_LEAP = timedelta(minutes=30)


class Clock:
    """The detector's word holds. Reports count only until a detector's heartbeat is heard."""

    def __init__(self) -> None:
        self._told: datetime | None = None
        self._reported: deque[datetime] = deque(maxlen=_WITNESSES)
        self._has_detector = False

    @property
    def now(self) -> datetime | None:
        """Without a detector, the latest of the last few times that another time bears out."""
        if self._has_detector:
            return self._told
        times = sorted([*self._reported, *filter(None, [self._told])], reverse=True)
        for time, earlier in pairwise(times):
            if time == self._told or time - earlier <= _LEAP:
                return time
        return times[-1] if times else None

    def hear(self, time: datetime) -> None:
        """Take a feed's time."""
        self._reported.append(time)

    def tell(self, time: datetime) -> None:
        """Take a time that the detector has reached."""
        self._told = max(time, self._told or time)

    def beat(self, time: datetime) -> None:
        """Take the detector's present time. It may be far back, if that has started afresh."""
        self._has_detector = True
        self._told = (
            time if self._told and self._told - time > _LEAP else max(time, self._told or time)
        )
