"""The detector's own topics. Nothing outside Turnout should read or write them."""

import zlib
from typing import Literal

from turnout.contracts.base import Model
from turnout.contracts.topics import Topic
from turnout.streaming.admin import FOR_EVER
from turnout_detector.core import Unmatched


class Receipt(Model):
    """What an area did with a batch of its log. A replay waits on these to keep in step."""

    format_version: Literal[1] = 1
    area: str
    handled: int
    """How many feed events the area has ever taken in, counting each in one area only."""
    outputs: list[str]
    """The CloudEvents ids of what the batch gave, in order."""
    unmatched: list[tuple[str, Unmatched]]
    """For each event that fitted nothing, its origin and why."""
    marks: list[str]
    """The area has handled these marked messages, and all before them in their partitions."""


MARK_HEADER = "turnout_mark"
"""On a feed's message, asks every area for a receipt with this header's value."""

AREA_LOG = Topic(
    "turnout.detector.log",
    Model,
    "turnout.area-log",
    key="area",
    summary="Each area's inputs, in the order in which the core takes them.",
    partitions=8,
)
CHECKPOINTS = Topic(
    "turnout.detector.checkpoints",
    Model,
    "turnout.checkpoint",
    key="partition",
    summary="The changelog of the table of checkpoints.",
    partitions=AREA_LOG.partitions,
    retention_days=FOR_EVER,
    compacted=True,
)
RECEIPTS = Topic(
    "turnout.detector.receipts",
    Receipt,
    "turnout.receipt",
    key="area",
    summary="How far the detector has come, while a replay drives its clock.",
    retention_days=1,
)


def partition_of(area: str, partitions: int) -> int:
    """By name alone, so that an area keeps its state when others are added or removed."""
    return zlib.crc32(area.encode()) % partitions
