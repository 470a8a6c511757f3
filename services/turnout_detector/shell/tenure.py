"""A worker's hold on its partitions from one rebalance to the next, and the order of its writes.

1. A batch counts as done only when the broker has confirmed all that it gave.
2. Checkpoints and commits are made between rounds, and so cover only batches that are done.
3. The sources resume from their commits. The area log resumes from its checkpoint, and its commit
   only says which outputs need not be published again.

So a lost commit or checkpoint costs repeated work, and never an event.
"""

import asyncio
import time
from collections import Counter
from collections.abc import Mapping, MutableMapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle

from faust.types import TP

from turnout.contracts.events import SolveRequest
from turnout.errors import InputError
from turnout.observability import metrics
from turnout.streaming.codec import to_json
from turnout.streaming.dead_letters import Record
from turnout.streaming.settings import KafkaSettings
from turnout_detector.core import Detector
from turnout_detector.shell.arrival import ArrivalOrder
from turnout_detector.shell.checkpoint import Checkpoint
from turnout_detector.shell.entries import OWN_TICK, SOURCES, Entry
from turnout_detector.shell.outlet import Outlet
from turnout_detector.shell.partition import LoggedArea, Partition
from turnout_detector.shell.router import Router
from turnout_detector.shell.settings import DetectorSettings
from turnout_detector.shell.status import Status
from turnout_detector.shell.topics import AREA_LOG, CHECKPOINTS, partition_of
from turnout_detector.shell.transport import BatchConsumer

_COMMIT_S = 1.0
_LEAST_ROUND_S = 0.015
"""A steady feed would else be taken a few events at a time, and fill a core with round trips."""
_MOST_UNKNOWN_S = 30
"""For how long a partition that has never answered is taken to hold a backlog."""


@dataclass(frozen=True)
class Parts:
    """What outlasts a tenure."""

    kafka: KafkaSettings
    settings: DetectorSettings
    detector: Detector
    areas: Sequence[str]
    basis: str
    """For `Checkpoint.basis`."""
    status: Status
    router: Router
    outlet: Outlet
    table: MutableMapping[bytes, bytes]
    consumer: BatchConsumer


@dataclass(frozen=True)
class Batch:
    """What an agent receives. It reports through `done`, which is cancelled if nobody waits."""

    tenure: "Tenure"
    records: Sequence[Record]
    done: asyncio.Future[None] = field(default_factory=asyncio.Future)


class Tenure:
    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        held = parts.consumer.assignment()
        log, changelog = parts.kafka.topic(AREA_LOG), parts.kafka.topic(CHECKPOINTS)
        self._sources = {tp for tp in held if tp.topic not in (log, changelog)}
        self._partitions = {tp: self._restore(tp.partition) for tp in held if tp.topic == log}
        self._in_turn = cycle(self._partitions)
        self._arrivals: ArrivalOrder[TP] = ArrivalOrder()
        self._published: dict[TP, int] = {}
        self._uncommitted: dict[TP, int] = {}
        self._began_at = self._fetched_at = self._committed_at = self._saved_at = time.monotonic()

    async def begin(self) -> None:
        consumer, logs = self._parts.consumer, list(self._partitions)
        committed = await consumer.committed([*self._sources, *logs])
        ends = await consumer.highwaters(*logs) if logs else {}
        for tp, partition in self._partitions.items():
            # A commit past the end is of a log that a broker has since lost the end of.
            if committed[tp] > ends[tp] or partition.basis != self._parts.basis:
                committed[tp] = self._uncommitted[tp] = partition.offset
        self._published = {tp: committed[tp] for tp in logs}
        await self.commit()
        await consumer.rewind(committed | {tp: p.offset for tp, p in self._partitions.items()})

    async def turn(self) -> None:
        """One round: fetch, have the agents handle it all, and then tick, commit and save."""
        wanted = (self._sources - self._arrivals.held.keys()) | self._partitions.keys()
        if self._parts.settings.live:
            await asyncio.sleep(self._fetched_at + _LEAST_ROUND_S - time.monotonic())
        fetched = await self._parts.consumer.poll(wanted)
        self._fetched_at = time.monotonic()
        behind = {tp for tp, lag in fetched.lag.items() if lag != 0}
        arrived = {tp: records for tp, records in fetched.records.items() if tp in self._sources}
        inputs = self._arrivals.release(arrived, behind & self._sources, time.monotonic())
        logged = [r for tp in self._partitions for r in fetched.records.get(tp, ())]
        await self._hand_to_agents(inputs, logged)

        now = time.monotonic()
        if self._parts.settings.live and not self._is_catching_up(fetched.lag, now):
            await self._tick(now)
        # Partitions are saved in turn, since all at once would hold up a request.
        if (now - self._saved_at) * len(self._partitions) >= self._parts.settings.checkpoint_s:
            self._save(next(self._in_turn))
        if now - self._committed_at >= _COMMIT_S:
            self._measure(fetched.lag)
            await self.commit()
        if self._parts.status.timer.has_rung():
            await self._parts.outlet.beat(self._parts.status.report(self._areas()))

    async def route(self, records: Sequence[Record]) -> None:
        """The first agent's work."""
        routed = self._parts.router.route(records)
        await self._parts.outlet.reject(routed.letters)
        await self._parts.outlet.append(routed.logs)
        ends = {(record.topic, record.partition): record.offset + 1 for record in records}
        self._uncommitted |= {TP(*partition): end for partition, end in ends.items()}

    async def detect(self, records: Sequence[Record]) -> None:
        """The second agent's work."""
        effects, ends = [], {}
        for record in records:
            tp = TP(record.topic, record.partition)
            taken = self._partitions[tp].take(record)
            if record.offset >= self._published[tp]:
                effects.append(taken)
                ends[tp] = record.offset + 1
                if any(isinstance(output, SolveRequest) for output, _ in taken.outputs):
                    # A solver can start while the other areas have their turn.
                    await self._parts.outlet.publish(effects)
                    effects = []
        await self._parts.outlet.publish(effects)
        self._uncommitted |= ends

    def save(self) -> None:
        for tp in self._partitions:
            self._save(tp)

    async def commit(self) -> None:
        if self._uncommitted and await self._parts.consumer.try_commit(self._uncommitted):
            self._uncommitted = {}
        self._committed_at = time.monotonic()

    def _save(self, tp: TP) -> None:
        partition = self._partitions[tp]
        if partition.offset != partition.saved_offset:
            self._parts.table[b"%d" % tp.partition] = partition.checkpoint(self._parts.basis)
        self._saved_at = time.monotonic()

    def _restore(self, number: int) -> Partition:
        parts, count = self._parts, self._parts.outlet.partitions
        saved = parts.table.get(b"%d" % number)
        start = Checkpoint.from_bytes(saved) if saved else Checkpoint(count)
        if start.partitions != count:
            raise InputError(
                f"{parts.kafka.topic(AREA_LOG)} had {start.partitions} partitions and now has "
                f"{count}, which would part areas from their state"
            )
        names = [area for area in parts.areas if partition_of(area, count) == number]
        return Partition(parts.detector, names, start, parts.kafka, parts.settings.live)

    async def _hand_to_agents(self, *batches: Sequence[Record]) -> None:
        sent = [Batch(self, records) for records in batches if records]
        try:
            for batch in sent:
                await self._parts.consumer.dispatch(batch.records[0], batch)
            for batch in sent:
                await batch.done
        finally:
            for batch in sent:
                batch.done.cancel()

    def _is_catching_up(self, lag: Mapping[TP, int | None], now_s: float) -> bool:
        """In a backlog the railway's time is not the wall's: the next events are waiting."""
        lags = [lag.get(tp) for tp in (*self._sources, *self._partitions)]
        is_unknown = None in lags and now_s - self._began_at < _MOST_UNKNOWN_S
        return is_unknown or any(lags) or bool(self._arrivals.held)

    async def _tick(self, now_s: float) -> None:
        """Through the log, so that a replay from a checkpoint meets the tick at the same place."""
        due = (tick for partition in self._partitions.values() for tick in partition.ticks(now_s))
        await self._parts.outlet.append(
            {area: [Entry.own(OWN_TICK, to_json(tick))] for area, tick in due}
        )

    def _measure(self, lag: Mapping[TP, int | None]) -> None:
        waiting: Counter[str] = Counter()
        for tp in (*self._sources, *self._partitions):
            name = tp.topic.removeprefix(self._parts.kafka.topic_prefix)
            waiting[name] += (lag.get(tp) or 0) + len(self._arrivals.held.get(tp, ()))
        for topic in (*SOURCES, AREA_LOG):
            metrics.CONSUMER_LAG.labels(topic.name).set(waiting[topic.name])

    def _areas(self) -> list[LoggedArea]:
        return [
            area for partition in self._partitions.values() for area in partition.areas.values()
        ]
