"""Rules ask to look at a subject again at some time, whether or not anything is reported."""

from heapq import heapify, heappop, heappush
from typing import Literal, get_args

Rule = Literal[
    # In the order in which they run within one second: causes before their consequences.
    "timetable",
    "timetable_end",
    "resources",
    "feed",
    "section",
    "yard",
    "departures",
    "train",
    "conflict",
    "warehouse",
    "locomotive",
    "forget",
    "path",
    "plan",
    "request",
]
_RANK = {rule: rank for rank, rule in enumerate(get_args(Rule))}


class Timers:
    """At most one for each rule and subject."""

    def __init__(self, times: dict[Rule, dict[str, int]]) -> None:
        self._times = times
        for rule in get_args(Rule):
            times.setdefault(rule, {})
        self._heap = [
            (time, _RANK[rule], subject, rule)
            for rule, by_subject in times.items()
            for subject, time in by_subject.items()
        ]
        heapify(self._heap)

    def set(self, rule: Rule, subject: str, time: int) -> None:
        """In place of any other timer for this subject."""
        self._times[rule][subject] = time
        heappush(self._heap, (time, _RANK[rule], subject, rule))

    def set_by(self, rule: Rule, subject: str, time: int) -> None:
        """An earlier timer stands."""
        if time < self._times[rule].get(subject, time + 1):
            self.set(rule, subject, time)

    def is_set(self, rule: Rule, subject: str) -> bool:
        return subject in self._times[rule]

    def cancel(self, rule: Rule, subject: str) -> None:
        self._times[rule].pop(subject, None)

    def next_time(self) -> int | None:
        heap = self._heap
        # A timer that was moved or cancelled has left its old entry behind.
        while heap and self._times[heap[0][3]].get(heap[0][2]) != heap[0][0]:
            heappop(heap)
        return heap[0][0] if heap else None

    def pop(self) -> tuple[Rule, str]:
        """The timer whose time `next_time` has just given."""
        _, _, subject, rule = heappop(self._heap)
        del self._times[rule][subject]
        return rule, subject
