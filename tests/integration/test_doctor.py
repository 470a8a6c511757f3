import asyncio
import shlex
from itertools import pairwise

from aiokafka.admin import NewTopic
from click.testing import CliRunner

from tests.integration.detector.corridors import corridors
from tests.integration.streaming.cluster import deny
from turnout.contracts.heartbeats import Heartbeat
from turnout.contracts.topics import DISRUPTIONS, SECTION_STATUS
from turnout.processes import free_ports
from turnout.railway import save_railway
from turnout.streaming.admin import admin_client, ensure_topics
from turnout.streaming.publisher import Publisher
from turnout_cli.commands.doctor import command
from turnout_cli.doctor.access import ALL_TOPICS
from turnout_detector.shell.topics import CHECKPOINTS


async def doctor(kafka, *arguments):
    environment = kafka.environment() | {"TURNOUT_ENGINE": "highs"}
    result = await asyncio.to_thread(CliRunner().invoke, command, arguments, env=environment)
    assert result.exit_code == 0 or isinstance(result.exception, SystemExit), result.exc_info
    return result


async def create(kafka, topics):
    async with admin_client(kafka) as admin:
        await admin.create_topics(topics)
    await ensure_topics(kafka, ALL_TOPICS)


async def test_topics_that_are_made_by_the_recipe_are_found_right(bare_kafka):
    kafka = bare_kafka.model_copy(update={"replication": 1})
    topics = []
    for words in map(shlex.split, (await doctor(kafka, "--recipe")).output.splitlines()):
        if words[:1] == ["kafka-topics.sh"]:
            flags = list(pairwise(words))
            settings = dict(value.split("=") for flag, value in flags if flag == "--config")
            name, partitions = dict(flags)["--topic"], int(dict(flags)["--partitions"])
            topics.append(NewTopic(name, partitions, 1, topic_configs=settings))
    assert len(topics) == len(ALL_TOPICS)
    await create(kafka, topics)
    async with Publisher(kafka, "test") as publisher:
        examining = asyncio.create_task(doctor(kafka))
        while not (await asyncio.wait([examining], timeout=0.2))[0]:
            await publisher.publish(Heartbeat(id="a", service="detector"))
    assert examining.result().exit_code == 0
    for subject in ("rights", "topics", "clock", "licence", "cache"):
        assert f"ok      {subject}" in examining.result().output


async def test_each_fault_is_named_with_its_remedy(bare_kafka, tmp_path):
    kafka = bare_kafka
    await create(kafka, [NewTopic(kafka.topic(CHECKPOINTS), 8, 1)])
    await deny(kafka, "topic", kafka.topic(DISRUPTIONS), "write")
    await deny(kafka, "topic", kafka.topic(SECTION_STATUS), "read")
    await deny(kafka, "group", kafka.group("detector"), "read")
    save_railway(corridors(areas=1, hours=1), tmp_path)
    result = await doctor(kafka, str(tmp_path), "--service", "detector")
    assert result.exit_code == 1
    for text in (
        f"may not read {kafka.topic(SECTION_STATUS)}, write {kafka.topic(DISRUPTIONS)}, join the",
        f"--topic {kafka.topic(CHECKPOINTS)} --add-config cleanup.policy=compact",
        "timetable: the timetable ended",
    ):
        assert text in result.output, result.output

    result = await doctor(kafka, "--broker", f"127.0.0.1:{free_ports(1)[0]}")
    assert (result.exit_code, "cannot connect to Kafka" in result.output) == (1, True)
