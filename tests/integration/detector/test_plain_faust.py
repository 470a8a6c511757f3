"""Why the detector keeps commits away from Faust. If this fails, Faust has mended its ways."""

import asyncio
import sys
from contextlib import suppress

from aiokafka.errors import KafkaError

from tests.integration.detector.rig import PATIENCE_S
from turnout.contracts.topics import YARD_STATUS
from turnout.processes import Child
from turnout.streaming.admin import admin_client
from turnout.streaming.codec import Message
from turnout.streaming.publisher import Publisher

APP = """
import asyncio, os, sys, faust
broker, topic, group = sys.argv[1:]
os.chdir(os.environ["FOLDER"])

async def main():
    app = faust.App(
        group, broker=f"kafka://{broker}", web_enabled=False, topic_disable_leader=True,
        broker_commit_interval=0.2, loop=asyncio.get_running_loop(),
    )

    @app.agent(app.topic(topic))
    async def invert(numbers):
        async for number in numbers:
            print("handled", 1 / number, flush=True)

    await app.start()
    await asyncio.Future()

asyncio.run(main())
"""


async def test_faust_commits_what_it_cannot_decode_and_what_its_agent_raised_on(kafka, tmp_path):
    topic, log = kafka.topic(YARD_STATUS), tmp_path / "log"
    async with Publisher(kafka, "test") as publisher:
        for value in (b"1", b"not JSON", b"0"):
            await publisher.send_raw(topic, Message(None, value))
        await publisher.flush()
    with log.open("wb") as output:
        command = [sys.executable, "-c", APP, kafka.broker, topic, kafka.group("plain")]
        faust = Child(command, output=output, environment={"FOLDER": str(tmp_path)})
    try:
        async with admin_client(kafka) as admin, asyncio.timeout(PATIENCE_S):
            while True:
                with suppress(KafkaError):  # A new broker has no coordinator yet.
                    commits = await admin.list_consumer_group_offsets(kafka.group("plain"))
                    if [commit.offset for commit in commits.values()] == [3]:
                        break
                await asyncio.sleep(0.2)
    finally:
        faust.kill()
    assert [line for line in log.read_text().splitlines() if line.startswith("handled")] == [
        "handled 1.0"
    ]
