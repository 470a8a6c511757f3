import asyncio
import signal

import pytest

from tests.integration.detector.corridors import corridors, reports
from tests.integration.detector.rig import by_id, rigged, undisturbed, with_last_tick
from tests.integration.streaming.cluster import addresses, settings_of, three_brokers
from turnout.contracts.topics import LOG
from turnout.streaming.admin import admin_client, ensure_topics
from turnout.streaming.settings import KafkaSettings

pytestmark = pytest.mark.kafka


async def test_a_hung_broker_stops_nothing_and_lowers_no_new_topics_durability(tmp_path):
    railway = corridors(areas=6, hours=1)
    events = with_last_tick(reports(railway))
    with three_brokers() as brokers:
        kafka = KafkaSettings(broker=addresses(brokers))
        async with rigged(kafka, railway, tmp_path) as rig:
            worker = await rig.start().ready()
            await rig.send(events[:100])
            await rig.drain()
            brokers[2].send_signal(signal.SIGSTOP)
            await rig.send(events[100:])
            await rig.drain()
            assert worker.child.running
            assert rig.handled == len(events) - 1
            assert by_id(rig.seen) == undisturbed(railway, events)

        later = KafkaSettings(broker=brokers[0].address, topic_prefix="later.")
        async with admin_client(later) as admin:
            while len((await admin.describe_cluster())["brokers"]) == 3:  # noqa: ASYNC110
                await asyncio.sleep(0.2)
            await ensure_topics(later, [LOG])
            [topic] = await admin.describe_topics([later.topic(LOG)])
        assert len(topic["partitions"][0]["replicas"]) == 3
        assert (await settings_of(later, LOG))["min.insync.replicas"] == "2"
