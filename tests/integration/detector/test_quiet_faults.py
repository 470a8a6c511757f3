"""Faults that would do their harm unseen are counted, logged or refused."""

import random

from tests.deploy.alerting import until_alerts
from tests.integration.detector.corridors import corridors, reports
from tests.integration.detector.rig import rigged, until
from tests.integration.streaming.cluster import deny, expire, set_message_limit
from turnout.contracts.topics import TRAIN_POSITIONS
from turnout.streaming.admin import ensure_topics
from turnout.streaming.clients import open_consumer
from turnout.streaming.publisher import Publisher
from turnout_detector.shell.checkpoint import Checkpoint, SavedArea
from turnout_detector.shell.store import CheckpointStore
from turnout_detector.shell.topics import AREA_LOG, CHECKPOINTS, partition_of

RAILWAY = corridors(areas=1, hours=1)
EVENTS = reports(RAILWAY)
NUMBER = partition_of("area-0", AREA_LOG.partitions)


async def test_a_refused_checkpoint_and_expired_events_are_counted(bare_kafka, tmp_path):
    async with rigged(bare_kafka, RAILWAY, tmp_path, checkpoint_s=0.2) as rig:
        worker = await rig.start().ready()
        await set_message_limit(rig.kafka, CHECKPOINTS, 100)
        await rig.send(EVENTS[:40], per_s=40)
        await rig.drain()
        await until(lambda: worker.metric("turnout_checkpoint_failures_total") > 1, "a refusal")
        assert "refused a checkpoint" in worker.log.read_text()
        await set_message_limit(rig.kafka, CHECKPOINTS, 2**20)
        await rig.send(EVENTS[40:60], per_s=20)
        await rig.drain()
        assert await worker.terminate() == 0

        await rig.send(EVENTS[60:67])
        await expire(rig.kafka, TRAIN_POSITIONS)
        await expire(rig.kafka, AREA_LOG, NUMBER)
        worker = await rig.start().ready()
        assert worker.metric("turnout_expired_events_total") == 7
        await set_message_limit(rig.kafka, CHECKPOINTS, 100)
        await rig.send(EVENTS[67:], per_s=40)
        await rig.drain()
        assert rig.handled == len(EVENTS) - 7
        alerts = "TurnoutEventsExpired", "TurnoutCheckpointsRefused", "TurnoutTimetableRunningOut"
        await until_alerts(worker, tmp_path, *alerts)
        assert await worker.terminate() == 1


async def test_a_large_checkpoint_passes_a_limit_of_1_mib_and_a_torn_one_is_passed_over(
    bare_kafka, tmp_path
):
    """The bulk is the state of an area that has left the railway, which is kept."""
    await ensure_topics(bare_kafka, [CHECKPOINTS])
    await set_message_limit(bare_kafka, CHECKPOINTS, 2**20)
    bulk = SavedArea(random.Random(0).randbytes(2_000_000))
    large = Checkpoint(AREA_LOG.partitions, areas={"gone": bulk})
    async with Publisher(bare_kafka, "test") as publisher:
        store = CheckpointStore({}, publisher, bare_kafka.topic(CHECKPOINTS))
        assert store.load(NUMBER) is None
        assert await store.save(NUMBER, large.to_bytes()) == 0

    async with rigged(bare_kafka, RAILWAY, tmp_path) as rig:
        for events in (EVENTS[:40], EVENTS[40:]):
            worker = await rig.start().ready()
            await rig.send(events)
            await rig.drain()
            assert await worker.terminate() == 0
            await expire(rig.kafka, AREA_LOG, NUMBER)
        assert rig.handled == len(EVENTS)

    table = {}
    async with open_consumer(bare_kafka, [CHECKPOINTS]) as consumer:
        [partition] = (p for p in consumer.assignment() if p.partition == NUMBER)
        end = (await consumer.end_offsets([partition]))[partition]
        while await consumer.position(partition) < end:
            record = await consumer.getone(partition)
            table[record.key] = record.value
    table = {key: value for key, value in table.items() if value}
    assert len(table) == 3
    table[b"%d/torn/0/2" % NUMBER] = Checkpoint(8, offset=10**6).to_bytes()
    assert CheckpointStore(table, None, "").load(NUMBER).areas["gone"] == bulk


async def test_a_service_that_may_not_join_its_group_says_so(bare_kafka, tmp_path):
    async with rigged(bare_kafka, RAILWAY, tmp_path) as rig:
        for name in ("detector", "redirection"):
            await deny(rig.kafka, "group", rig.kafka.group(name), "read")
            service = rig.start(name)
            await until(lambda s=service: not s.child.running, "the service to give up")
            assert service.child.process.returncode == 2
            assert f"use the consumer group {rig.kafka.group(name)}" in service.log.read_text()
