"""Whatever befalls the detector, it takes each event once and gives the undisturbed outputs."""

import asyncio
import signal
from base64 import b64decode
from datetime import timedelta

import psutil
import pytest

from tests.integration.detector.corridors import corridors, reports
from tests.integration.detector.rig import by_id, rigged, undisturbed, until, with_last_tick
from tests.integration.detector.troubled import POISON
from turnout.contracts.events import Disruption, SolveRequest
from turnout.contracts.topics import TRAIN_POSITIONS
from turnout.streaming.admin import ensure_topics
from turnout.streaming.codec import Message, event_id, to_json
from turnout.streaming.local import LocalKafka
from turnout.streaming.settings import KafkaSettings
from turnout_detector.shell.topics import AREA_LOG, CHECKPOINTS

TROUBLED = "tests.integration.detector.troubled"
RAILWAY = corridors(areas=6, hours=3)
EVENTS = reports(RAILWAY)


@pytest.fixture(scope="module")
def expected():
    outputs = undisturbed(RAILWAY, with_last_tick(EVENTS))
    assert len(outputs) > 50
    return outputs


@pytest.fixture
async def rig(bare_kafka, tmp_path):
    kafka = bare_kafka.model_copy(update={"session_timeout_s": 3})
    async with rigged(kafka, RAILWAY, tmp_path, checkpoint_s=0.7) as rig:
        yield rig


def parts(count):
    events = with_last_tick(EVENTS)
    return [events[len(events) * n // count : len(events) * (n + 1) // count] for n in range(count)]


async def in_mid_stream(rig, events, fault):
    """Send at a steady pace, and strike once the detector is well into these events."""
    before = rig.handled
    sending = asyncio.create_task(rig.send(events, per_s=250))
    await until(lambda: rig.handled > before + len(events) // 2, "the detector to be under way")
    result = await fault()
    await sending
    return result


async def assert_undisturbed(rig, expected):
    await rig.drain()
    assert rig.handled == len(EVENTS)
    assert by_id(rig.seen) == expected


async def test_kill_9_in_mid_stream_skips_no_event_and_takes_none_twice(rig, expected):
    for events in parts(3):
        worker = await rig.start().ready()
        await in_mid_stream(rig, events, lambda w=worker: asyncio.to_thread(w.child.kill))
    rig.start()
    await assert_undisturbed(rig, expected)


async def test_sigterm_drains_within_10_s_and_the_next_worker_repeats_nothing(rig, expected):
    first, second = parts(2)
    worker = await rig.start().ready()
    assert await in_mid_stream(rig, first, worker.terminate) == 0
    rig.start()
    await rig.send(second)
    await assert_undisturbed(rig, expected)
    assert len([event_id(e) for e in rig.of(Disruption | SolveRequest)]) == len(expected)


async def test_a_second_worker_joins_shares_the_areas_and_hands_them_back(rig, expected):
    """The first worker must not go on from the state that it held before the second came."""
    alone, together, leaving, after = parts(4)
    first = await rig.start().ready()
    second = rig.start()
    await rig.send(alone, per_s=100)
    await second.ready()
    await first.ready()
    asked_before = first.metric("turnout_solve_requests_total")
    await rig.send(together)
    await rig.drain()
    assert first.metric("turnout_solve_requests_total") > asked_before
    assert second.metric("turnout_solve_requests_total") > 0
    assert await in_mid_stream(rig, leaving, second.terminate) == 0
    await rig.send(after)
    await assert_undisturbed(rig, expected)


async def test_a_frozen_worker_that_wakes_after_losing_its_areas_does_no_harm(rig, expected):
    before, during, after = parts(3)
    frozen = await rig.start().ready()

    async def freeze():
        frozen.child.process.send_signal(signal.SIGSTOP)

    await in_mid_stream(rig, before, freeze)
    rig.start()
    await rig.send(during)
    await rig.drain()
    frozen.child.process.send_signal(signal.SIGCONT)
    await rig.send(after, per_s=250)
    await assert_undisturbed(rig, expected)
    await frozen.ready()


@pytest.mark.kafka
async def test_the_broker_is_killed_and_restarted_and_the_same_worker_goes_on(tmp_path, expected):
    first, second = parts(2)
    with LocalKafka() as broker:
        kafka = KafkaSettings(broker=broker.address)
        async with rigged(kafka, RAILWAY, tmp_path, checkpoint_s=0.7) as rig:
            worker = await rig.start().ready()
            await in_mid_stream(rig, first, lambda: asyncio.to_thread(broker.start))
            await rig.send(second)
            await assert_undisturbed(rig, expected)

            broker.kill()
            assert await worker.terminate() == 0


async def test_bad_messages_are_dead_lettered_and_their_batch_goes_on(rig, expected):
    """One cannot be decoded, and on one the core raises after it has changed its state."""
    first, second = parts(2)
    last = first[-1]
    poison = last.replace(time=last.time + timedelta(minutes=20), cause=POISON)
    await rig.send(first)
    await rig.publisher.send_raw(rig.kafka.topic(TRAIN_POSITIONS), Message(None, b"\xff{"), 0)
    await rig.send([poison, *second])
    worker = rig.start(module=TROUBLED, TROUBLE="core")

    await assert_undisturbed(rig, expected)
    undecodable, poisonous = sorted(await rig.letters(2), key=lambda letter: letter.offset)
    assert (undecodable.offset, b64decode(undecodable.value_base64)) == (len(first), b"\xff{")
    assert "not JSON" in undecodable.reason
    assert b64decode(poisonous.value_base64) == to_json(poison)
    assert "ZeroDivisionError" in poisonous.reason
    assert worker.metric("turnout_dead_letters_total", topic=TRAIN_POSITIONS.name) == 2

    sockets = psutil.Process(worker.child.process.pid).net_connections()
    listening = [tuple(s.laddr) for s in sockets if s.status == psutil.CONN_LISTEN]
    assert listening == [("127.0.0.1", worker.port)], "Faust's web server must be off"


async def test_no_commit_passes_an_output_that_could_not_be_published(rig, expected):
    await rig.send(with_last_tick(EVENTS))
    failing = rig.start(module=TROUBLED, TROUBLE="output")
    await until(lambda: not failing.child.running, "the worker to give up")
    assert failing.child.process.returncode == 1
    rig.start()
    await assert_undisturbed(rig, expected)


async def test_a_log_and_changelog_of_different_sizes_are_refused(rig):
    await ensure_topics(rig.kafka, [AREA_LOG])
    await ensure_topics(rig.kafka.model_copy(update={"partitions": 3}), [CHECKPOINTS])
    worker = rig.start()
    await until(lambda: not worker.child.running, "the worker to refuse")
    assert worker.child.process.returncode == 2
    assert "must have the same number" in worker.log.read_text()
