"""What the relay needs of a reader of messages, and that reader for GTFS-Realtime."""

import time
from dataclasses import dataclass, field
from typing import Protocol

from turnout.contracts.feeds import Report
from turnout.streaming.codec import event_id
from turnout_feeds.gtfs.realtime import Bridge
from turnout_feeds.gtfs.source import parse_snapshot
from turnout_feeds.memory import Memory


@dataclass
class Reading:
    """What one message holds."""

    events: list[Report] = field(default_factory=list)
    """Those that no earlier message held, in the order of their times."""
    repeated: int = 0
    faults: list[str] = field(default_factory=list)
    """Of the parts that could not be read."""


class Feed(Protocol):
    def read(self, data: bytes, origin: str) -> Reading:
        """Raises `InputError` if nothing in the message can be read."""

    def summary(self) -> str: ...


class RealtimeFeed:
    def __init__(self, bridge: Bridge, memory: Memory) -> None:
        self._bridge, self._memory = bridge, memory

    def read(self, data: bytes, origin: str) -> Reading:
        reading = Reading()
        for event in self._bridge.events(parse_snapshot(data, origin, int(time.time()))):
            if self._memory.get(key := event_id(event)):  # Published before a restart.
                reading.repeated += 1
            else:
                self._memory.put(key, True)
                reading.events.append(event)
        return reading

    def summary(self) -> str:
        return self._bridge.summary()
