"""Every worker routes by all accepted changes, whichever worker took them in."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress

from aiokafka import AIOKafkaConsumer

from turnout.contracts.feeds import AcceptedChange, Change
from turnout.contracts.topics import CHANGES
from turnout.streaming.clients import open_consumer
from turnout.streaming.codec import Unreadable, decode
from turnout.streaming.settings import KafkaSettings

Learner = Callable[[Change], None]


@asynccontextmanager
async def following_changes(
    kafka: KafkaSettings, learn: Learner
) -> AsyncIterator[asyncio.Task[None]]:
    """Entered once all earlier changes are learnt. The task ends only if it fails."""

    async def follow() -> None:
        while True:
            await _read_some(consumer, learn)

    async with open_consumer(kafka, [CHANGES]) as consumer:
        for partition, end in (await consumer.end_offsets(list(consumer.assignment()))).items():
            while await consumer.position(partition) < end:
                await _read_some(consumer, learn)
        following = asyncio.create_task(follow())
        try:
            yield following
        finally:
            following.cancel()


async def _read_some(consumer: AIOKafkaConsumer, learn: Learner) -> None:
    for records in (await consumer.getmany(timeout_ms=1000, max_records=200)).values():
        for record in records:
            with suppress(Unreadable):  # A tombstone.
                if isinstance(accepted := decode(CHANGES, record.value), AcceptedChange):
                    learn(accepted.change)
    await asyncio.sleep(0)  # With records at hand, `getmany` gives no other task a turn.
