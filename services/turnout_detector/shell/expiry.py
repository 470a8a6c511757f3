"""Notices messages that Kafka's retention deleted before the detector had read them."""

import logging
from collections.abc import Mapping, Sequence

from faust.types import TP

from turnout.observability import metrics
from turnout.streaming.dead_letters import Record
from turnout_detector.shell.transport import BatchConsumer

log = logging.getLogger(__name__)


class Expiry:
    def __init__(self, consumer: BatchConsumer, topic_prefix: str) -> None:
        self._consumer = consumer
        self._topic_prefix = topic_prefix
        self._expected: dict[TP, int] = {}

    async def resume(self, wanted: Mapping[TP, int | None]) -> dict[TP, int]:
        """Where each partition can be resumed. One that was never read is wanted at None."""
        starts = await self._consumer.first_offsets(list(wanted))
        for tp, offset in wanted.items():
            self._expected[tp] = max(offset or 0, starts[tp])
            if offset is not None and starts[tp] > offset:
                self._report(tp, starts[tp] - offset)
        return {tp: self._expected[tp] for tp in wanted}

    async def follow(self, fetched: Mapping[TP, Sequence[Record]]) -> None:
        """A gap may also be compaction's, or a transaction's, whose marker takes one offset."""
        gaps = [tp for tp, records in fetched.items() if records[0].offset > self._expected[tp] + 1]
        if gaps:
            await self.resume({tp: self._expected[tp] for tp in gaps})
        self._expected |= {tp: records[-1].offset + 1 for tp, records in fetched.items()}

    def _report(self, tp: TP, count: int) -> None:
        metrics.EXPIRED.labels(tp.topic.removeprefix(self._topic_prefix)).inc(count)
        origin = {"topic": tp.topic, "partition": tp.partition}
        log.error("%d messages of %s expired before they were read", count, tp.topic, extra=origin)
