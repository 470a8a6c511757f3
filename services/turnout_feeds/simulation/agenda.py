"""The simulation's clock. All times in this package are whole seconds since the epoch."""

import heapq
from collections.abc import Callable
from datetime import datetime
from itertools import count

MINUTE = 60
HOUR = 3600


def seconds(time: datetime) -> int:
    return int(time.timestamp())


class Agenda:
    """Things to do, by time and then in the order in which they were asked for."""

    def __init__(self, now: int) -> None:
        self.now = now
        self._entries: list[tuple[int, int, Callable[[], object]]] = []
        self._serial = count()
        self._wake_ups: set[int] = set()

    def at(self, time: int, action: Callable[[], object]) -> None:
        heapq.heappush(self._entries, (max(time, self.now), next(self._serial), action))

    def wake(self, time: int) -> None:
        """Stop at this time, because a waiting train may then be able to go."""
        if time > self.now and time not in self._wake_ups:
            self._wake_ups.add(time)
            self.at(time, lambda: self._wake_ups.discard(time))

    def run_next(self, until: float) -> bool:
        """Do all that is due at the next time, unless that is after `until`."""
        if not self._entries or self._entries[0][0] > until:
            return False
        self.now = self._entries[0][0]
        while self._entries and self._entries[0][0] == self.now:
            heapq.heappop(self._entries)[2]()
        return True
