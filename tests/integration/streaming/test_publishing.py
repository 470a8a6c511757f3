import asyncio
import json
import random
import subprocess
import time
from contextlib import asynccontextmanager

import pytest
from aiokafka import AIOKafkaProducer
from aiokafka.admin import NewTopic

from tests.tools import require_tool
from tests.unit.streaming.samples import position, redirection_problem
from turnout.answers import Replies
from turnout.contracts.events import SolveRequest
from turnout.contracts.redirection import PlacedLot, RedirectionPlan
from turnout.contracts.topics import (
    DEAD_LETTERS,
    DISRUPTIONS,
    PLANS,
    SOLVE_REQUESTS,
    TRAIN_POSITIONS,
)
from turnout.processes import free_ports
from turnout.streaming.admin import admin_client, ensure_topics
from turnout.streaming.clients import BrokerUnreachable, follow, open_consumer
from turnout.streaming.codec import Message
from turnout.streaming.dead_letters import dead_letter, original
from turnout.streaming.parts import PARTS
from turnout.streaming.publisher import Publisher, TooLarge
from turnout.streaming.settings import KafkaSettings


async def create_with_broker_defaults(kafka, *topics, partitions=1):
    async with admin_client(kafka) as admin:
        await admin.create_topics([NewTopic(kafka.topic(t), partitions, 1) for t in topics])
    await ensure_topics(kafka, topics)


@asynccontextmanager
async def publishing_and_following(kafka, *topics):
    async with Publisher(kafka, "test") as publisher, follow(kafka, topics) as events:
        yield publisher, lambda: asyncio.wait_for(anext(events), 60)


async def test_existing_topics_are_kept_and_new_ones_follow_the_settings(bare_kafka):
    await create_with_broker_defaults(bare_kafka, TRAIN_POSITIONS, partitions=3)
    topics = [TRAIN_POSITIONS, SOLVE_REQUESTS["timetable"], DISRUPTIONS]
    counts = await ensure_topics(bare_kafka.model_copy(update={"partitions": 6}), topics)
    assert [counts[topic.name] for topic in topics] == [3, 6, 1]


async def test_a_3_mb_problem_and_its_plan_pass_default_limits_and_kcat_reads_them(bare_kafka):
    requests, plans = SOLVE_REQUESTS["redirection"], PLANS["redirection"]
    await create_with_broker_defaults(bare_kafka, requests, plans)
    request = SolveRequest(problem=redirection_problem(trains=16_000))
    lots = [
        PlacedLot(
            train=t.id, booked="north", destination="south", wagons=n, action="intercept", cost=n
        )
        for t in request.problem.trains
        for n in (lot.wagons for lot in t.lots)
    ]
    answer = Replies(request).solved(RedirectionPlan(status="feasible", lots=lots))
    assert min(len(request.model_dump_json()), len(answer.model_dump_json())) > 3e6

    async with publishing_and_following(bare_kafka, requests, plans) as (publisher, receive):
        for event in (request, answer):
            await publisher.publish(event)
            assert await receive() == event
    kcat = [
        require_tool("kcat"),
        "-C",
        "-e",
        "-b",
        bare_kafka.broker,
        "-t",
        bare_kafka.topic(plans),
    ]
    read = await asyncio.to_thread(subprocess.check_output, kcat)
    assert len(json.loads(read)["plan"]["lots"]) == len(lots)


async def test_an_uncompressed_problem_of_any_size_passes_a_limit_of_1_mib(bare_kafka):
    kafka, requests = (
        bare_kafka.model_copy(update={"compression": "none"}),
        SOLVE_REQUESTS["redirection"],
    )
    await create_with_broker_defaults(kafka, requests)
    problem, rng = redirection_problem(trains=16_000), random.Random(0)
    noisy = problem | {"trains": [t | {"id": rng.randbytes(90).hex()} for t in problem["trains"]]}
    async with publishing_and_following(kafka, requests) as (publisher, receive):
        for request in (SolveRequest(problem=problem), SolveRequest(problem=noisy)):
            await publisher.publish(request)
            assert await receive() == request
    async with open_consumer(kafka, [PARTS]) as parts:
        assert list((await parts.end_offsets(list(parts.assignment()))).values()) == [3]


async def test_a_public_topic_stamps_messages_by_the_brokers_clock(kafka):
    async with (
        open_consumer(kafka, [TRAIN_POSITIONS]) as consumer,
        AIOKafkaProducer(**kafka.client_options()) as producer,
    ):
        await producer.send_and_wait(kafka.topic(TRAIN_POSITIONS), b"{}", timestamp_ms=1000)
        assert (await consumer.getone()).timestamp > (time.time() - 600) * 1000


async def test_a_message_that_is_too_large_does_not_harm_those_around_it(bare_kafka):
    await create_with_broker_defaults(bare_kafka, TRAIN_POSITIONS)
    noise = Message(None, random.Random(0).randbytes(2_000_000))
    async with publishing_and_following(bare_kafka, TRAIN_POSITIONS) as (publisher, receive):
        await publisher.send(position("before"))
        with pytest.raises(TooLarge, match=r"max\.message\.bytes"):
            await publisher.send_raw(bare_kafka.topic(TRAIN_POSITIONS), noise)
        await publisher.publish(position("after"))
        assert [(await receive()).train for _ in range(2)] == ["before", "after"]


async def test_a_dead_letter_keeps_the_bytes_the_origin_and_the_reason(kafka):
    message = Message(b"\xff", b"\x00 not JSON", [("trace", b"7")])
    async with publishing_and_following(kafka, DEAD_LETTERS) as (publisher, receive):
        await publisher.send_raw(kafka.topic(TRAIN_POSITIONS), message, partition=2)
        async with open_consumer(kafka, [TRAIN_POSITIONS], group="test") as consumer:
            record = await asyncio.wait_for(consumer.getone(), 60)
        await publisher.reject(dead_letter(record, "test", "not JSON"))
        letter = await receive()
    assert original(letter) == message
    assert (letter.topic, letter.partition, letter.offset) == (record.topic, 2, 0)
    assert letter.reason == "not JSON"


async def test_a_broker_that_is_not_there_is_a_clear_error():
    address = f"127.0.0.1:{free_ports(1)[0]}"
    with pytest.raises(BrokerUnreachable, match=f"cannot connect to Kafka at {address}"):
        await ensure_topics(KafkaSettings(broker=address))
