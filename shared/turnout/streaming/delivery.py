"""A request in a solver replica's hands."""

from dataclasses import dataclass, field
from enum import IntEnum

from aiokafka import ConsumerRecord, TopicPartition

from turnout.answers import Replies
from turnout.contracts.events import SolveRequest
from turnout.streaming.codec import Unreadable, header


class Priority(IntEnum):
    """The lowest is answered first, and interrupts the solve of any higher one."""

    INSTANT = 0
    """It needs no search: it brings its own plan, or cannot be read."""
    LIVE = 1
    DISPATCHERS_WHAT_IF = 2
    FOREIGN = 3
    FOREIGN_WHAT_IF = 4


@dataclass(eq=False)
class Delivery:
    record: ConsumerRecord
    content: SolveRequest | Unreadable
    tries: int = 0
    revoked: bool = False
    """Its partition has been taken away, and whoever gets that will answer it."""
    replies: Replies | None = None
    spent_s: float = 0
    """Of its time limit, in solves that were interrupted."""
    priority: Priority = field(init=False)
    waiting_since: float = field(init=False)
    """The Unix time of the event that set it off, or that of a request whose place it took."""
    without_plan_since: float | None = field(init=False)
    """The same, until there is a first plan."""

    def __post_init__(self) -> None:
        self.priority = self._priority()
        stamp = header(self.record.headers, "ce_triggeredat") or ""
        since_ms = int(stamp[:15]) if stamp.isdecimal() else self.record.timestamp
        self.waiting_since = self.without_plan_since = since_ms / 1000

    @property
    def partition(self) -> TopicPartition:
        return TopicPartition(self.record.topic, self.record.partition)

    def supersedes(self, other: "Delivery") -> bool:
        new, old = self.content, other.content
        if isinstance(new, Unreadable) or isinstance(old, Unreadable):
            return False
        return new.id != old.id == new.supersedes and new.what_if == old.what_if

    def take_place_of(self, other: "Delivery") -> None:
        """The dispatcher has been waiting since the first of them."""
        self.waiting_since = min(self.waiting_since, other.waiting_since)
        if other.without_plan_since and self.without_plan_since:
            self.without_plan_since = min(self.without_plan_since, other.without_plan_since)

    def _priority(self) -> Priority:
        request = self.content
        if isinstance(request, Unreadable) or request.plan:
            return Priority.INSTANT
        if header(self.record.headers, "ce_source") == "/turnout/detector":
            return Priority.DISPATCHERS_WHAT_IF if request.what_if else Priority.LIVE
        return Priority.FOREIGN_WHAT_IF if request.what_if else Priority.FOREIGN
