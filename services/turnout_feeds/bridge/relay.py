"""From a source's messages to published events, through outages of either side.

The order is what keeps facts from being lost: publish, then remember, then acknowledge. A bridge
that dies in between gets the message again, and publishes the same bytes, which count once.
"""

import asyncio
import logging
import sqlite3
import time
from collections.abc import Callable, Sequence
from contextlib import aclosing
from typing import Protocol

from turnout.contracts.base import Model, content_id
from turnout.contracts.events import DeadLetter
from turnout.errors import InputError
from turnout.files import limits
from turnout.files.text import too_large, unpacked
from turnout.observability import metrics
from turnout.observability.health import Health
from turnout.streaming.dead_letters import dead_letter
from turnout.streaming.framing import unframed
from turnout_feeds.bridge.feed import Feed, Reading
from turnout_feeds.bridge.source import Delivery, Files, Source, SourceLost
from turnout_feeds.memory import Memory

log = logging.getLogger(__name__)

LONGEST_PAUSE_S = 300
_MOST_FAULTS_TOLD = 10


class Outlet(Protocol):
    """Where events go. Nothing is safe until `flush` has returned."""

    async def send(self, event: Model) -> None: ...
    async def reject(self, letter: DeadLetter) -> None: ...
    async def flush(self) -> None: ...


class Relay:
    def __init__(
        self,
        source: Source,
        feed: Feed,
        memory: Memory,
        first_pause_s: float = 1,
        warn: Callable[[str], None] = log.warning,
    ) -> None:
        self.health = Health("bridge")
        self.faulty_messages = 0
        self._source, self._feed, self._memory = source, feed, memory
        self._first_pause_s, self._warn, self._has_worked = first_pause_s, warn, False

    async def run(self, outlet: Outlet) -> None:
        """Until the source ends. Only a failure at the start is an error, since that is most
        likely a wrong address or key, and a later one an outage that will pass."""
        beating = asyncio.create_task(self._beat())
        pause_s = self._first_pause_s
        try:
            while True:
                connected_at = time.monotonic()
                try:
                    return await self._follow(outlet)
                except SourceLost as error:
                    if not self._has_worked:
                        raise
                    # A source that drops each connection at once is not asked ever faster.
                    if self.health.ready and time.monotonic() - connected_at > self._first_pause_s:
                        pause_s = self._first_pause_s
                    self.health.ready = False
                    metrics.BRIDGE_RECONNECTS.inc()
                    self._warn(f"{error}; trying again in {pause_s:g} s")
                await asyncio.sleep(pause_s)
                pause_s = max(self._first_pause_s, min(2 * pause_s, LONGEST_PAUSE_S))
        finally:
            beating.cancel()

    async def _beat(self) -> None:
        while True:
            self.health.beat()
            await asyncio.sleep(1)

    async def _follow(self, outlet: Outlet) -> None:
        async with aclosing(self._source.batches()) as batches:
            async for batch in batches:
                await self._carry(batch, outlet)
                self.health.ready = self._has_worked = True

    async def _carry(self, batch: Sequence[Delivery], outlet: Outlet) -> None:
        published = 0
        for delivery in batch:
            metrics.BRIDGE_LAST_MESSAGE.set_to_current_time()
            if delivery.id and delivery.may_be_repeat and self._memory.get(delivery.id):
                continue
            reading = self._read(delivery)
            for event in reading.events:
                await outlet.send(event)
            if reading.faults:
                await self._report(delivery, reading.faults, outlet)
            if delivery.id:
                self._memory.put(delivery.id, True)
            published += len(reading.events)
            metrics.BRIDGE_EVENTS.labels("repeated").inc(reading.repeated)
            metrics.BRIDGE_MESSAGES.labels("unreadable" if reading.faults else "read").inc()
            await asyncio.sleep(0)  # A client's heartbeats share the loop.
        await outlet.flush()
        self._memory.commit()
        metrics.BRIDGE_EVENTS.labels("published").inc(published)

    def _read(self, delivery: Delivery) -> Reading:
        is_file = isinstance(self._source, Files)
        try:
            data = delivery.value if is_file else _opened(delivery)
            with self._memory.all_or_nothing():
                return self._feed.read(data, delivery.topic)
        except InputError as error:
            if self._source.is_subscription:
                return Reading(faults=list(error.problems))
            metrics.BRIDGE_MESSAGES.labels("unreadable").inc()
            if is_file:
                raise
            # A URL that answers with something else, such as a page of excuses, is out of order.
            raise SourceLost(*error.problems) from None
        except sqlite3.Error as error:
            raise InputError(f"the bridge's state cannot be kept: {error}") from None
        except Exception as error:
            # The message would come again after every restart, and hold up all that follow it.
            log.exception("a message could not be read")
            return Reading(faults=[f"{delivery.topic}: {type(error).__name__}: {error}"])

    async def _report(self, delivery: Delivery, faults: list[str], outlet: Outlet) -> None:
        self.faulty_messages += 1
        if self._source.is_subscription:
            reason = "; ".join(faults[:_MOST_FAULTS_TOLD])
            await outlet.reject(dead_letter(delivery, "bridge", reason))
            return
        for fault in faults:  # A URL gives the same bad row at every poll.
            if not self._memory.get(key := content_id("fault", fault.encode(errors="replace"))):
                self._memory.put(key, True)
                self._warn(fault)


def _opened(delivery: Delivery) -> bytes:
    if len(delivery.value) > limits.MESSAGE_BYTES:
        raise too_large(delivery.topic, limits.MESSAGE_BYTES)
    try:
        return unframed(unpacked(delivery.value, delivery.topic, limits.MESSAGE_BYTES))
    except ValueError as error:
        raise InputError(f"{delivery.topic}: {error}") from None
