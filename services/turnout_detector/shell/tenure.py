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
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle

from faust.types import TP

from turnout.contracts.events import SolveRequest
from turnout.errors import InputError
from turnout.observability import metrics
from turnout.streaming.codec import to_json
from turnout.streaming.dead_letters import Record
from turnout.streaming.editions import accepted_changes
from turnout.streaming.settings import KafkaSettings
from turnout_detector.core import Detector
from turnout_detector.shell.arrival import ArrivalOrder
from turnout_detector.shell.checkpoint import Checkpoint
from turnout_detector.shell.entries import OWN_TICK, SOURCES, Entry
from turnout_detector.shell.expiry import Expiry
from turnout_detector.shell.outlet import Outlet
from turnout_detector.shell.partition import LoggedArea, Partition
from turnout_detector.shell.router import Router
from turnout_detector.shell.settings import DetectorSettings
from turnout_detector.shell.status import Status
from turnout_detector.shell.store import CheckpointStore
from turnout_detector.shell.topics import AREA_LOG, CHECKPOINTS, partition_of
from turnout_detector.shell.transport import BatchConsumer

_COMMIT_S = 1.0
_FORECAST_S = 1.0
_BACKLOG_FORECAST_S = 10.0
"""In a backlog, a forecast is outdated as soon as it is made."""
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
    store: CheckpointStore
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
        self._logs = [tp for tp in held if tp.topic == log]
        self._partitions: dict[TP, Partition] = {}
        self._in_turn = cycle(self._logs)
        self._arrivals: ArrivalOrder[TP] = ArrivalOrder()
        self._expiry = Expiry(parts.consumer, parts.kafka.topic_prefix)
        self._published: dict[TP, int] = {}
        self._uncommitted: dict[TP, int] = {}
        self._began_at = self._fetched_at = self._committed_at = time.monotonic()
        self._saved_at = self._forecast_at = self._began_at

    async def begin(self) -> None:
        consumer = self._parts.consumer
        self._partitions = await self._restore()
        committed = await consumer.committed([*self._sources, *self._logs])
        ends = await consumer.highwaters(*self._logs)
        for tp, partition in self._partitions.items():
            # A commit past the end is of a log that a broker has since lost the end of.
            holds = partition.saved_offset is not None and (committed[tp] or 0) <= ends[tp]
            self._published[tp] = (committed[tp] or 0) if holds else partition.offset
        restored = {tp: partition.offset for tp, partition in self._partitions.items()}
        starts = await self._expiry.resume(committed | restored)
        forgotten = [tp for tp in self._sources if committed[tp] is None and starts[tp]]
        await self._expiry.resume({tp: self._after_taken(tp, starts[tp]) for tp in forgotten})
        for tp, partition in self._partitions.items():
            partition.offset = starts[tp]
        self._uncommitted = starts | self._published
        await consumer.rewind(starts)
        await self.finish()

    async def turn(self) -> None:
        """One round: fetch, have the agents handle it all, and then do what is due."""
        wanted = (self._sources - self._arrivals.held.keys()) | self._partitions.keys()
        if self._parts.settings.live:
            await asyncio.sleep(self._fetched_at + _LEAST_ROUND_S - time.monotonic())
        fetched = await self._parts.consumer.poll(wanted)
        self._fetched_at = time.monotonic()
        await self._expiry.follow(fetched.records)
        behind = {tp for tp, lag in fetched.lag.items() if lag != 0}
        arrived = {tp: records for tp, records in fetched.records.items() if tp in self._sources}
        inputs = self._arrivals.release(arrived, behind & self._sources, time.monotonic())
        logged = [r for tp in self._partitions for r in fetched.records.get(tp, ())]
        await self._hand_to_agents(inputs, logged)

        now = time.monotonic()
        is_catching_up = self._is_catching_up(fetched.lag, now)
        if self._parts.settings.live and not is_catching_up:
            await self._tick(now)
        # Partitions are saved in turn, since all at once would hold up a request.
        if (now - self._saved_at) * len(self._partitions) >= self._parts.settings.checkpoint_s:
            await self._save(next(self._in_turn))
        if now - self._committed_at >= _COMMIT_S:
            self._measure(fetched.lag)
            await self._commit()
        if now - self._forecast_at >= (_BACKLOG_FORECAST_S if is_catching_up else _FORECAST_S):
            for area in self._areas():
                await self._parts.outlet.announce(self._parts.detector.forecasts(area.state))
            self._forecast_at = time.monotonic()
        if self._parts.status.timer.has_rung():
            await self._parts.outlet.announce([self._parts.status.report(self._areas())])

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

    async def finish(self) -> bool:
        """Commit and save all that is done. Return whether every checkpoint was confirmed."""
        await self._commit()
        saved = [await self._save(tp) for tp in self._partitions]
        await self._commit()
        return all(saved)

    async def _commit(self) -> None:
        if self._uncommitted and await self._parts.consumer.try_commit(self._uncommitted):
            self._uncommitted = {}
        self._committed_at = time.monotonic()

    async def _save(self, tp: TP) -> bool:
        parts, partition = self._parts, self._partitions[tp]
        if partition.offset != partition.saved_offset:
            begins = await parts.store.save(tp.partition, partition.checkpoint(parts.basis))
            if begins is not None:
                partition.saved_offset = partition.offset
                self._uncommitted[TP(parts.kafka.topic(CHECKPOINTS), tp.partition)] = begins
        self._saved_at = time.monotonic()
        return partition.offset == partition.saved_offset

    async def _restore(self) -> dict[TP, Partition]:
        parts, count = self._parts, self._parts.outlet.partitions
        partitions, changes = {}, None
        for tp in self._logs:
            start = parts.store.load(tp.partition) or Checkpoint(count)
            if start.partitions != count:
                raise InputError(
                    f"{tp.topic} had {start.partitions} partitions and now has {count}, which "
                    "would part areas from their state"
                )
            names = [area for area in parts.areas if partition_of(area, count) == tp.partition]
            has_new_area = not start.areas.keys() >= set(names)
            if has_new_area and changes is None:
                changes = await accepted_changes(parts.kafka)
            partitions[tp] = Partition(
                parts.detector, names, start, parts.kafka, parts.settings.live, changes or ()
            )
            if has_new_area or (names and start.basis != parts.basis):
                partitions[tp].saved_offset = None
        return partitions

    def _after_taken(self, tp: TP, start: int) -> int:
        """Kafka forgets the commits of a group that has been away for a week. Areas do not."""
        [topic] = (topic for topic in SOURCES if self._parts.kafka.topic(topic) == tp.topic)
        taken = [area.last_taken(topic, tp.partition) for area in self._areas()]
        return min(start, max((at + 1 for at in taken if at is not None), default=start))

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
