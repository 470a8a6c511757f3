"""Consumers that do nothing, to measure the detector against: `PEER TOPIC COUNT`.

Each reads COUNT messages, and prints its wall and CPU seconds from the first to the last.
"""

import asyncio
import os
import sys
import time

import faust
from aiokafka import AIOKafkaConsumer

from turnout.streaming.settings import KafkaSettings


def clocks():
    return time.monotonic(), time.process_time()


def finish(started):
    print(*(end - start for start, end in zip(started, clocks(), strict=True)), flush=True)
    os._exit(0)


async def bare_aiokafka(broker, topic, count):
    started = None
    async with AIOKafkaConsumer(
        topic, bootstrap_servers=broker, group_id=f"{topic}.bare", auto_offset_reset="earliest"
    ) as consumer:
        while count > 0:
            fetched = await consumer.getmany(timeout_ms=1000, max_records=500)
            started = started or (clocks() if fetched else None)
            count -= sum(map(len, fetched.values()))
        finish(started)


def plain_app(broker, name):
    """Faust as it comes, without its web server. It makes a folder in the working folder."""
    return faust.App(
        name,
        broker=f"kafka://{broker}",
        web_enabled=False,
        topic_disable_leader=True,
        loop=asyncio.get_running_loop(),
    )


async def empty_agent(broker, topic, count):
    app = plain_app(broker, f"{topic}.empty")

    @app.agent(app.topic(topic, key_serializer="raw", value_serializer="raw"))
    async def empty(stream):
        started, left = None, count
        async for _ in stream:
            started = started or clocks()
            if not (left := left - 1):
                finish(started)

    await app.start()
    await asyncio.Future()


if __name__ == "__main__":
    peer = {"bare": bare_aiokafka, "empty": empty_agent}[sys.argv[1]]
    asyncio.run(peer(KafkaSettings().broker, sys.argv[2], int(sys.argv[3])))
