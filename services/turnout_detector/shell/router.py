"""The first hop: reads each message, and says which areas' logs it goes into."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import cast

from turnout.contracts.events import Answer, DeadLetter, PlanState
from turnout.contracts.feeds import Report
from turnout.observability import metrics
from turnout.streaming.codec import Unreadable, decode, event_id, header
from turnout.streaming.dead_letters import Record, dead_letter
from turnout.streaming.settings import KafkaSettings
from turnout_detector.area import Poison, route
from turnout_detector.core import Detector, Input
from turnout_detector.shell.entries import MARK, SOURCES, Entry
from turnout_detector.shell.topics import MARK_HEADER


@dataclass
class Routed:
    logs: defaultdict[str, list[Entry]] = field(default_factory=lambda: defaultdict(list))
    letters: list[DeadLetter] = field(default_factory=list)


class Router:
    def __init__(
        self, detector: Detector, areas: Sequence[str], kafka: KafkaSettings, receipts: bool
    ) -> None:
        self._detector = detector
        self._areas = areas
        self._receipts = receipts
        self._sources = {kafka.topic(topic): index for index, topic in enumerate(SOURCES)}

    def route(self, records: Sequence[Record]) -> Routed:
        routed = Routed()
        for record in records:
            mark = header(record.headers, MARK_HEADER) if self._receipts else None
            try:
                event = self._route_one(record, routed)
            except (Unreadable, Poison) as error:
                routed.letters.append(dead_letter(record, "detector", str(error)))
            else:
                if self._receipts and isinstance(event, Answer | PlanState):
                    mark = event_id(event)
            if mark:
                for area in self._areas:
                    routed.logs[area].append(Entry.own(MARK, mark.encode()))
        self._count(records)
        return routed

    def _route_one(self, record: Record, routed: Routed) -> Input | None:
        source, value = self._sources[record.topic], record.value or b""
        event = cast(Input, decode(SOURCES[source], value))
        counts = isinstance(event, Report)
        if not counts and isinstance(event, Answer) and (event.what_if or not event.final):
            return None
        for area in route(self._detector, event):
            entry = Entry(source, counts, record.partition, record.offset, record.timestamp, value)
            routed.logs[area].append(entry)
            counts = False
        return event

    def _count(self, records: Sequence[Record]) -> None:
        for name, count in Counter(record.topic for record in records).items():
            metrics.EVENTS.labels(SOURCES[self._sources[name]].name).inc(count)
