"""The second hop: runs the core over one partition of the area log. It does no I/O."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import cast

from turnout.contracts.base import Model
from turnout.contracts.events import DeadLetter, Disruption, SolveRequest
from turnout.contracts.feeds import AcceptedChange, Change, ClockTick
from turnout.contracts.topics import Topic
from turnout.streaming.codec import Unreadable, decode, event_id
from turnout.streaming.dead_letters import Record, dead_letter
from turnout.streaming.settings import KafkaSettings
from turnout_detector.area import Area, Poison
from turnout_detector.core import AreaState, Detector, Expired, Input, Refused, Unmatched
from turnout_detector.shell.checkpoint import Checkpoint, SavedArea
from turnout_detector.shell.clock import WallClock
from turnout_detector.shell.entries import MARK, OWN_TICK, SOURCES, Entry, origin, unpack
from turnout_detector.shell.topics import Receipt


@dataclass
class Effects:
    """What one area gave for one record of its log."""

    area: str
    outputs: list[tuple[Model, int]] = field(default_factory=list)
    """Each with the broker's timestamp of the input that set it off."""
    changes: list[AcceptedChange | Expired] = field(default_factory=list)
    letters: list[DeadLetter] = field(default_factory=list)
    unmatched: dict[str, Unmatched] = field(default_factory=dict)
    """By the event's origin."""
    marks: list[str] = field(default_factory=list)
    handled: int = 0

    def receipt(self) -> Receipt:
        return Receipt(
            area=self.area,
            handled=self.handled,
            outputs=[event_id(output) for output, _ in self.outputs],
            unmatched=list(self.unmatched.items()),
            marks=self.marks,
        )


class LoggedArea:
    """An area, with how far it has come in each source."""

    def __init__(
        self,
        detector: Detector,
        name: str,
        saved: SavedArea,
        changes: Sequence[Change],
        kafka: KafkaSettings,
        live: bool,
    ) -> None:
        self._detector = detector
        self.area = Area(detector, name, saved.state, changes)
        self._clock = WallClock(detector.reading(self.area.state), time.monotonic())
        self.name = name
        self._kafka = kafka
        self._live = live
        self._saved = saved
        self._last_input_ms = int(time.time() * 1000)
        self._changed_ms: dict[str, int] = {}

    @property
    def state(self) -> AreaState:
        return self.area.state

    def last_heard(self, topic: Topic) -> float:
        """When the latest of a topic's messages for this area reached the broker, or 0."""
        source, taken = SOURCES.index(topic), self._saved.taken.items()
        return max((ms / 1000 for (of, _), (_, ms) in taken if of == source), default=0)

    def last_taken(self, topic: Topic, partition: int) -> int | None:
        mark = self._saved.taken.get((SOURCES.index(topic), partition))
        return mark and mark[0]

    def take(self, entries: Sequence[Entry], logged_ms: int) -> Effects:
        """`logged_ms` is when the router wrote them to the log, by its own clock."""
        effects, received = Effects(self.name), logged_ms // 1000 * self._live
        heard = False
        for entry in entries:
            if entry.source == MARK:
                effects.marks.append(entry.value.decode())
            elif entry.source == OWN_TICK:
                self._last_input_ms = logged_ms
                self._step(entry, effects, 0)
            elif self._is_new(entry):
                heard, self._last_input_ms = True, entry.timestamp
                self._step(entry, effects, received)
        if heard:
            self._clock.hear(self._detector.reading(self.area.state), time.monotonic())
        effects.handled = self._saved.handled
        return effects

    def tick(self, now_s: float) -> ClockTick | None:
        return self._clock.tick(self._detector.reading(self.area.state), now_s, time.time())

    def save(self) -> SavedArea:
        return replace(self._saved, state=self.area.save())

    def _is_new(self, entry: Entry) -> bool:
        """A router that died before its commit has its last messages routed a second time.

        Offsets alone would do, but they start again from 0 in a topic that is made anew.
        """
        source = entry.source, entry.partition
        offset, timestamp = self._saved.taken.get(source, (-1, -1))
        if entry.offset <= offset and entry.timestamp <= timestamp:
            return False
        self._saved.taken[source] = entry.offset, max(timestamp, entry.timestamp)
        return True

    def _step(self, entry: Entry, effects: Effects, received: int) -> None:
        try:
            event = cast(Input, decode(entry.topic, entry.value))
            if entry.source == OWN_TICK and self._is_outdated(cast(ClockTick, event)):
                return
            outputs = self.area.step(event, received)
        except (Poison, Unreadable) as error:
            effects.letters.append(self._letter(entry, str(error)))
            return
        self._saved.handled += entry.counts
        for output in outputs:
            if isinstance(output, Unmatched):
                place = f"{entry.topic.name}/{entry.partition}/{entry.offset}"
                effects.unmatched.setdefault(place, output)
            elif isinstance(output, Refused):
                effects.letters.append(self._letter(entry, output.text))
            elif isinstance(output, AcceptedChange | Expired):
                effects.changes.append(output)
            else:
                effects.outputs.append((output, self._set_off_at(output)))

    def _letter(self, entry: Entry, reason: str) -> DeadLetter:
        return dead_letter(origin(entry, self._kafka), "detector", reason)

    def _is_outdated(self, tick: ClockTick) -> bool:
        """Whether a report that the tick would wrongly show to be fast has got in before it."""
        leap = self._detector.reading(self.area.state).leap
        return leap is not None and tick.time.timestamp() < leap

    def _set_off_at(self, output: Model) -> int:
        """A request comes a little after its cause, with whatever input moves the clock on."""
        if isinstance(output, Disruption) and output.state == "cleared":
            self._changed_ms.pop(output.id, None)
        elif isinstance(output, Disruption):
            self._changed_ms[output.id] = self._last_input_ms
        elif isinstance(output, SolveRequest) and output.disruption:
            return self._changed_ms.pop(output.disruption, self._last_input_ms)
        return self._last_input_ms


class Partition:
    """The areas of one partition, as of `offset`."""

    def __init__(
        self,
        detector: Detector,
        names: Sequence[str],
        start: Checkpoint,
        kafka: KafkaSettings,
        live: bool,
        changes: Sequence[Change] = (),
    ) -> None:
        """`changes` are for the areas that `start` lacks."""
        self.offset = start.offset
        self.saved_offset: int | None = start.offset
        """None while no checkpoint holds these areas as they were started."""
        self._start = start
        self.areas = {
            name: LoggedArea(
                detector, name, start.areas.get(name, SavedArea()), changes, kafka, live
            )
            for name in names
        }

    def take(self, record: Record) -> Effects:
        """A record that is not the detector's, or is for an area that is gone, is dead-lettered."""
        name = (record.key or b"").decode(errors="replace")
        self.offset = record.offset + 1
        try:
            entries = unpack(record.value or b"")
        except ValueError as error:
            return Effects(name, letters=[dead_letter(record, "detector", str(error))])
        if name not in self.areas:
            reason = f"the railway has no area {name!r}"
            return Effects(name, letters=[dead_letter(record, "detector", reason)])
        return self.areas[name].take(entries, record.timestamp)

    def ticks(self, now_s: float) -> Iterator[tuple[str, ClockTick]]:
        for name, area in self.areas.items():
            if tick := area.tick(now_s):
                yield name, tick

    def checkpoint(self, basis: str) -> bytes:
        """The state of an area that has left the railway is kept, in case that was a slip."""
        areas = self._start.areas | {name: area.save() for name, area in self.areas.items()}
        return Checkpoint(self._start.partitions, self.offset, areas, basis).to_bytes()
