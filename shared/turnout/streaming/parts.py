"""A request that is too large for its topic travels in parts on another, as a claim check.

The parts are stored first. The request's own message then holds only its id, and a header with the
parts' offsets. So it keeps its place in its topic, and is committed like any other.
"""

import zlib
from dataclasses import replace

import orjson
from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition

from turnout.contracts.base import Model
from turnout.contracts.topics import Topic
from turnout.streaming.codec import Message, header

SAFE_BYTES = 900_000
"""A message of this size passes a cluster's default limit, even if it does not compress."""

PARTS = Topic(
    "turnout.parts",
    Model,
    "turnout.part",
    key="request",
    summary="The parts of requests that were too large for one message.",
)

_HEADER = "turnout_parts"
_MOST_PARTS = 80


def gzipped(message: Message) -> Message:
    packer = zlib.compressobj(wbits=31)
    value = packer.compress(message.value) + packer.flush()
    return Message(message.key, value, [*message.headers, ("content-encoding", b"gzip")])


def split(data: bytes) -> list[bytes]:
    return [data[start : start + SAFE_BYTES] for start in range(0, len(data), SAFE_BYTES)]


def claim_check(message: Message, request: str, offsets: list[int]) -> Message:
    headers = [*message.headers, (_HEADER, orjson.dumps(offsets))]
    return Message(message.key, orjson.dumps({"id": request, "parts": len(offsets)}), headers)


def claimed_offsets(record: ConsumerRecord) -> list[int]:
    """None are claimed by an ordinary message, or by a header that is not well formed."""
    text = header(record.headers, _HEADER) or ""
    offsets = text.strip("[]").split(",", _MOST_PARTS)
    return (
        [int(at) for at in offsets]
        if all(at.isdecimal() and len(at) < 19 for at in offsets)
        else []
    )


async def redeemed(record: ConsumerRecord, parts: AIOKafkaConsumer) -> ConsumerRecord:
    """The whole message. If a part is gone, the claim check stays, and is found unreadable."""
    partition: TopicPartition = min(parts.assignment())
    first = (await parts.beginning_offsets([partition]))[partition]
    end = (await parts.end_offsets([partition]))[partition]
    values = []
    for offset in claimed_offsets(record):
        if not first <= offset < end:
            return record
        parts.seek(partition, offset)
        values.append((await parts.getone(partition)).value or b"")
    headers = [(name, data) for name, data in record.headers if name != _HEADER]
    return replace(record, value=b"".join(values), headers=headers)
