"""Picks, from a week of requests and plans, the few that are worth parsing after a restart."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from turnout.contracts.events import PlanState, SolveRequest
from turnout.contracts.topics import PLAN_STATES, Topic
from turnout.streaming.codec import Unreadable, decode, header
from turnout.streaming.dead_letters import Record
from turnout_gateway.state.plans import LIVE_STATES

_PACKING = 4
"""About how many times smaller the board keeps a message."""


@dataclass
class _Messages:
    """Of one request: itself, its newest answer and the newest ruling."""

    latest: dict[type, tuple[Topic, Record]] = field(default_factory=dict)
    live: bool = False
    answered: bool = False

    @property
    def time_ms(self) -> int:
        return max(record.timestamp for _, record in self.latest.values())

    @property
    def size(self) -> int:
        return sum(len(record.value or b"") for _, record in self.latest.values())


class Backlog:
    """Holds the messages of the newest requests, and of those whose plan still counts.

    Give it the rulings first, so that it knows which those are.
    """

    def __init__(self, most_requests: int, most_packed_bytes: int) -> None:
        self._most_requests = most_requests
        self._most_bytes = most_packed_bytes * _PACKING
        self._requests: dict[str, _Messages] = {}
        self._bytes_taken = 0

    def add(self, topic: Topic, record: Record) -> None:
        try:
            request, live = _identify(topic, record)
        except Unreadable:
            return
        messages = self._requests.setdefault(request, _Messages())
        if topic is PLAN_STATES:
            messages.live = live
        elif topic.model is not SolveRequest:
            if messages.answered:
                return
            messages.answered = header(record.headers, "ce_id") == f"plan-{request}"
        messages.latest[topic.model] = topic, record
        self._bytes_taken += len(record.value or b"")
        if len(self._requests) > 2 * self._most_requests or self._bytes_taken > 2**25:
            self._prune()

    def drain(self) -> Iterator[tuple[Topic, Record]]:
        """What was kept, the oldest request first."""
        self._prune()
        for request in sorted(self._requests, key=lambda name: self._requests[name].time_ms):
            yield from self._requests.pop(request).latest.values()

    def _prune(self) -> None:
        ranked = sorted(self._requests.items(), key=lambda r: (not r[1].live, -r[1].time_ms))
        self._requests, self._bytes_taken, size = {}, 0, 0
        for request, messages in ranked[: self._most_requests]:
            size += messages.size
            if self._requests and size > self._most_bytes:
                return
            self._requests[request] = messages


def _identify(topic: Topic, record: Record) -> tuple[str, bool]:
    """A message's request, and whether it is a ruling that keeps a plan alive.

    Turnout's own messages name their request outside the value, which spares parsing it.
    """
    if topic is not PLAN_STATES and (header(record.headers, "ce_source") or "").startswith(
        "/turnout/"
    ):
        name = header(record.headers, "ce_id")
        if topic.model is not SolveRequest:
            name = record.key.decode(errors="replace") if record.key else None
        if name:
            return name, False
    event = decode(topic, record.value)
    name = event.id if isinstance(event, SolveRequest) else vars(event)["request"]
    return name, isinstance(event, PlanState) and event.state in LIVE_STATES
