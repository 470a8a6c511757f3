"""The format of the area log: many inputs in each record, each with its bytes and its origin."""

import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from turnout.contracts import topics
from turnout.streaming.codec import Headers
from turnout.streaming.settings import KafkaSettings

SOURCES = (
    topics.TRAIN_POSITIONS,
    topics.SECTION_STATUS,
    topics.YARD_STATUS,
    topics.WAREHOUSE_STATUS,
    topics.LOCOMOTIVE_STATUS,
    topics.DECISIONS,
    topics.PLAN_STATES,
    topics.PLANS["redirection"],
    topics.PLANS["rerouting"],
    topics.PLANS["timetable"],
    topics.PLANS["locomotive"],
    topics.SCHEDULES,
)
"""What the detector reads. Logs and checkpoints store a topic's place here, so only append."""

MARK = 254
OWN_TICK = 255

_VERSION = b"\x01"
_HEAD = struct.Struct("<B?iqqI")
_RECORD_BYTES = 200_000


class Entry(NamedTuple):
    source: int
    """An index into `SOURCES`, or `MARK` or `OWN_TICK`."""
    counts: bool
    """Of the areas that see a feed's event, the first counts it."""
    partition: int
    offset: int
    timestamp: int
    value: bytes

    @classmethod
    def own(cls, source: int, value: bytes) -> "Entry":
        return cls(source, False, -1, -1, -1, value)

    @property
    def topic(self) -> topics.Topic:
        """The detector's own ticks are read like those of a feed."""
        return SOURCES[self.source] if self.source < MARK else topics.TRAIN_POSITIONS


class Origin(NamedTuple):
    """An entry as the message that it came from, for a dead letter."""

    topic: str
    partition: int
    offset: int
    timestamp: int
    value: bytes
    key: None = None
    headers: Headers = ()


def origin(entry: Entry, kafka: KafkaSettings) -> Origin:
    name = kafka.topic(entry.topic)
    return Origin(name, entry.partition, entry.offset, entry.timestamp, entry.value)


def pack(entries: Iterable[Entry]) -> Iterator[bytes]:
    """Records of a size that any broker takes, unless one entry is larger by itself."""
    record = bytearray(_VERSION)
    for source, counts, partition, offset, timestamp, value in entries:
        if len(record) + len(value) > _RECORD_BYTES and record != _VERSION:
            yield bytes(record)
            record = bytearray(_VERSION)
        record += _HEAD.pack(source, counts, partition, offset, timestamp, len(value))
        record += value
    if record != _VERSION:
        yield bytes(record)


def unpack(record: bytes) -> list[Entry]:
    """Raises `ValueError` for a record that this release did not write."""
    if not record.startswith(_VERSION):
        raise ValueError("not a record of the area log, in a version that this release reads")
    entries = []
    start = len(_VERSION)
    while start + _HEAD.size <= len(record):
        source, counts, partition, offset, timestamp, size = _HEAD.unpack_from(record, start)
        start += _HEAD.size + size
        entries.append(
            Entry(source, counts, partition, offset, timestamp, record[start - size : start])
        )
    if start != len(record):
        raise ValueError("a record of the area log is cut short")
    return entries
