"""Starts a detector worker, gives it a new tenure after each rebalance, and stops it."""

import asyncio
import gc
import logging
import sys
from contextlib import suppress
from importlib.metadata import version
from typing import Any, cast

from aiokafka.errors import GroupAuthorizationFailedError

from turnout.contracts.base import Model
from turnout.contracts.topics import LOG, TOPICS
from turnout.errors import InputError
from turnout.observability.health import Health
from turnout.railway.model import Railway
from turnout.streaming.admin import ensure_topics
from turnout.streaming.publisher import Publisher
from turnout.streaming.rights import may_join
from turnout.streaming.settings import KafkaSettings
from turnout_detector.core import Detector
from turnout_detector.shell.app import DetectorApp
from turnout_detector.shell.changes import following_changes
from turnout_detector.shell.outlet import Outlet
from turnout_detector.shell.router import Router
from turnout_detector.shell.settings import DetectorSettings
from turnout_detector.shell.status import Status
from turnout_detector.shell.store import CheckpointStore
from turnout_detector.shell.tenure import Parts, Tenure
from turnout_detector.shell.topics import AREA_LOG, CHECKPOINTS, RECEIPTS
from turnout_detector.shell.transport import BatchConsumer

log = logging.getLogger(__name__)

_HAND_OVER_S = 4
_LEAVE_S = 2
_STALLED_S = 10


async def serve_detector(
    railway: Railway,
    kafka: KafkaSettings,
    settings: DetectorSettings,
    health: Health,
    stop: asyncio.Event,
) -> None:
    """Detect until `stop` is set. Raises if the worker cannot go on without losing something."""
    if not await may_join(kafka, "detector"):  # Faust would wait for ever, and say nothing.
        raise GroupAuthorizationFailedError(kafka.group("detector"))
    receipts = not settings.live
    own_topics = [AREA_LOG, CHECKPOINTS, *([RECEIPTS] if receipts else [])]
    counts = await ensure_topics(kafka, [*(t for t in TOPICS if t is not LOG), *own_topics])
    partitions = counts[AREA_LOG.name]
    if counts[CHECKPOINTS.name] != partitions:
        raise InputError(
            f"{kafka.topic(AREA_LOG)} has {partitions} partitions and {kafka.topic(CHECKPOINTS)} "
            f"has {counts[CHECKPOINTS.name]}: they must have the same number"
        )
    detector = Detector(railway)
    if settings.live:
        _build_schemas(Model)
    # The railway is millions of objects that live for good; collections need not walk them.
    gc.freeze()
    # A request is tens of thousands of objects and no cycle, and must not wait for collections.
    gc.set_threshold(100_000, 10, 10)
    # Each round crosses to the Kafka client's thread and back, which waits this long for the GIL.
    sys.setswitchinterval(0.001)
    async with (
        Publisher(kafka, "detector") as publisher,
        following_changes(kafka, detector.learn) as following,
    ):
        worker = _Worker(kafka, health)
        app = DetectorApp(worker, partitions)
        worker.parts = Parts(
            kafka=kafka,
            settings=settings,
            detector=detector,
            areas=railway.areas,
            basis=f"{version('turnout')}/{railway.edition}",
            status=Status(detector, settings),
            router=Router(detector, railway.areas, kafka, receipts),
            outlet=Outlet(publisher, kafka, partitions, receipts),
            store=CheckpointStore(app.checkpoints.data, publisher, kafka.topic(CHECKPOINTS)),
            consumer=cast(BatchConsumer, app.consumer),
        )
        await worker.run(app, stop, following)


def _build_schemas(model: type[Model]) -> None:
    """Models build theirs on first use, which would add 0.1 s to the first request."""
    model.model_rebuild()
    for kind in model.__subclasses__():
        _build_schemas(kind)


class _Worker:
    parts: Parts

    def __init__(self, kafka: KafkaSettings, health: Health) -> None:
        self.kafka = kafka
        self._health = health
        self._tenure: Tenure | None = None
        self._recovery = 0
        self._round: asyncio.Task[None] | None = None
        self._stopping = self._is_refused = False
        self._failure: asyncio.Future[None] = asyncio.Future()

    async def run(
        self, app: DetectorApp, stop: asyncio.Event, following: asyncio.Task[None]
    ) -> None:
        running, stopping = asyncio.create_task(_run(app)), asyncio.create_task(stop.wait())
        try:
            ends: list[asyncio.Future[Any]] = [running, stopping, following, self._failure]
            await asyncio.wait(ends, return_when="FIRST_COMPLETED")
            self._stopping = True
            await self.hand_over()
            for ended in (self._failure, following, running):
                if ended.done():
                    ended.result()
            if self._is_refused:
                raise RuntimeError("the last checkpoint was refused; the next start reads the log")
        finally:
            stopping.cancel()
            running.cancel()
            # Leaves the group, if the broker is there to hear.
            await asyncio.wait([asyncio.create_task(app.stop())], timeout=_LEAVE_S)

    async def turn(self, recovery: int) -> None:
        if self._stopping or self._failure.done():
            await asyncio.sleep(0.05)
            return
        self._round = task = asyncio.create_task(self._one_round(recovery))
        if not (await asyncio.wait([task], timeout=_STALLED_S))[0]:
            log.warning("no progress for %d s: is the broker there?", _STALLED_S)
            self._health.ready = False
            await asyncio.wait([task])

    async def hand_over(self) -> None:
        """Let the round end, then save and commit, so that the next holder repeats nothing."""
        with suppress(TimeoutError):
            async with asyncio.timeout(_HAND_OVER_S):
                if self._round:
                    await asyncio.wait([self._round])
                tenure, self._tenure = self._tenure, None
                if tenure:
                    self._is_refused = not await tenure.finish() and self._stopping
        if self._round:
            self._round.cancel()
        self._tenure = None
        self._health.ready = False

    async def _one_round(self, recovery: int) -> None:
        """A round that does not end well ends its tenure, whose state is then never saved."""
        tenure, self._tenure = self._tenure, None
        try:
            if tenure is None or recovery != self._recovery:
                tenure, self._recovery = Tenure(self.parts), recovery
                await tenure.begin()
                self._health.ready = True
            await tenure.turn()
        except Exception as error:
            if not self.parts.consumer.app.rebalancing:  # Else its partitions went from under it.
                self._failure.set_exception(error)
            return
        self._tenure = tenure
        self._health.ready = True
        self._health.beat()


async def _run(app: DetectorApp) -> None:
    app.finalize()
    await app.start()
    await app.wait_for_stopped()
    raise RuntimeError("Faust has stopped") from app.crash_reason
