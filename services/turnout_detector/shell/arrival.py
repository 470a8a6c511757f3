"""Puts a backlog back into the order in which it reached the broker."""

import heapq
import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from operator import attrgetter
from typing import Generic, TypeVar

from turnout.streaming.dead_letters import Record

PartitionT = TypeVar("PartitionT", bound=Hashable)

_MOST_WAIT_S = 2.0


class ArrivalOrder(Generic[PartitionT]):
    """After an outage each partition is fetched in large pieces. Taken as they come, one
    partition's trains would run an hour ahead of another's, and those would look silent."""

    def __init__(self) -> None:
        self.held: dict[PartitionT, Sequence[Record]] = {}
        self._waiting_since: float | None = None

    def release(
        self,
        fetched: Mapping[PartitionT, Sequence[Record]],
        behind: Collection[PartitionT],
        now_s: float,
    ) -> list[Record]:
        """The records that nothing still to come precedes. `behind` have more on the broker."""
        for partition, records in fetched.items():
            self.held[partition] = [*self.held.get(partition, ()), *records]
        if self.held and any(partition not in self.held for partition in behind):
            self._waiting_since = now_s if self._waiting_since is None else self._waiting_since
            # A partition without a leader must not hold up the rest.
            if now_s - self._waiting_since < _MOST_WAIT_S:
                return []
        else:
            self._waiting_since = None

        ends = (max(r.timestamp for r in self.held[p]) for p in behind if p in self.held)
        horizon = min(ends, default=math.inf)
        released = []
        for partition, records in list(self.held.items()):
            cut = next((i for i, r in enumerate(records) if r.timestamp > horizon), len(records))
            released.append(records[:cut])
            self.held[partition] = records[cut:]
            if cut == len(records):
                del self.held[partition]
        return list(heapq.merge(*released, key=attrgetter("timestamp")))
