import asyncio
import os
import sys

from tests.unit.feeds import gtfs_sample as sample
from turnout.contracts.topics import TRAIN_POSITIONS
from turnout.streaming.clients import open_consumer
from turnout.streaming.codec import decode


async def test_the_bridge_publishes_positions_on_kafka(kafka, tmp_path):
    update = sample.snapshot(sample.at("08:20"), {"stop_id": "b2", "departure": {"delay": 300}})
    (tmp_path / "u.pb").write_bytes(update.SerializeToString())
    arguments = ["bridge", tmp_path / "u.pb", "--gtfs", sample.write(tmp_path)]
    bridge = await asyncio.create_subprocess_exec(
        sys.executable, "-m", "turnout_cli", *arguments, env=os.environ | kafka.environment()
    )
    assert await bridge.wait() == 0

    async with open_consumer(kafka, [TRAIN_POSITIONS], group=None, from_start=True) as consumer:
        record = await asyncio.wait_for(consumer.getone(), 30)
    position = decode(TRAIN_POSITIONS, record.value)
    assert (position.train, position.event, position.place) == ("local@2026-03-14", "departed", "B")
