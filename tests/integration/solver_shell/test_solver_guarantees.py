import asyncio
import os
import signal

import psutil
import pytest

from tests.integration.solver_shell.rig import open_rig, until
from turnout.contracts.heartbeats import Heartbeat
from turnout.contracts.topics import SOLVE_REQUESTS
from turnout.streaming.admin import ensure_topics
from turnout.streaming.codec import Message
from turnout.streaming.local import LocalKafka
from turnout.streaming.settings import KafkaSettings


@pytest.fixture
async def rig(kafka, tmp_path):
    async with open_rig(kafka, tmp_path) as rig:
        yield rig


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


async def test_a_first_plan_leaves_at_once_and_a_repeat_gets_the_same_final_answer(rig):
    await rig.ask("r", "waits", disruption="d", plan_in_force="old")
    replica = rig.start()
    await until(replica.is_ready)
    [first] = await until(lambda: rig.answers("r"))
    assert (first.final, first.supersedes, first.disruption) == (False, "old", "d")
    await until(lambda: sum(isinstance(event, Heartbeat) for event in rig.events) > 1)
    rig.release("r")
    final = await rig.final("r")
    assert (final.id, final.supersedes, final.plan.status) == ("plan-r", first.id, "optimal")

    await rig.ask("r", "waits")
    await until(lambda: len(rig.finals("r")) == 2)
    assert rig.finals("r") == [final, final]
    assert len(rig.tries("r")) == 1
    assert 'turnout_answers_total{kind="redirection",result="optimal"} 1' in (
        replica.get("/metrics").text
    )
    assert replica.get("/healthz").is_success


async def test_superseded_work_is_cut_short_or_dropped_and_a_what_if_gives_way(rig):
    rig.start()
    await rig.ask("running", "waits")
    await until(lambda: rig.answers("running"))
    await rig.ask("queued", "waits", partition=1)
    await rig.ask("newest", supersedes="queued", partition=1)
    await until(lambda: 'requests.redirection"} 3' in rig.replicas[0].get("/metrics").text)
    await rig.ask("newer", supersedes="running")
    outcomes = [(await rig.final(r)).outcome for r in ("running", "queued", "newest", "newer")]
    assert outcomes == ["superseded", "superseded", "solved", "solved"]
    assert rig.tries("queued") == []

    await rig.ask("what-if", "waits", what_if=True)
    await until(lambda: rig.answers("what-if"))
    await rig.ask("live")
    assert (await rig.final("live")).plan.found
    assert rig.finals("what-if")[0].plan.found


async def test_a_live_request_goes_first_and_a_foreign_one_then_goes_on(rig):
    replica = rig.start()
    await rig.ask("foreign", "waits", sender="another-system")
    await until(lambda: rig.answers("foreign"))
    for number in range(4):
        await rig.ask(f"live-{number}")
        assert (await rig.final(f"live-{number}")).plan.status == "optimal"
        await until(lambda n=number: len(rig.tries("foreign")) == n + 2)
    assert not rig.finals("foreign")
    assert 'to_final_plan_seconds_count{kind="redirection"} 4' in replica.get("/metrics").text

    replica.kill()
    rig.release("foreign")
    rig.start()
    await rig.ask("last", sender="another-system")
    await rig.final("last")
    assert (await rig.final("foreign")).plan.status == "optimal"
    assert [len(rig.finals(f"live-{number}")) for number in range(4)] == [1] * 4


async def test_a_child_that_crashes_hangs_or_fills_its_memory_costs_only_its_own_request(rig):
    replica = rig.start(TURNOUT_SOLVER_GRACE_S="0.5", TURNOUT_SOLVER_MEMORY_MB="400")
    causes = {"crashes": "exit code -9", "hangs": "hung", "eats-memory": "out of memory"}
    for trouble, cause in causes.items():
        await rig.ask(trouble, trouble, time_limit_s=0.2 if trouble == "hangs" else 600)
        final = await rig.final(trouble)
        assert (final.outcome, len(rig.tries(trouble))) == ("failed", 3)
        assert cause in final.error

    await rig.ask("killed-once", "waits")
    [child] = await until(lambda: rig.tries("killed-once"))
    os.kill(child, signal.SIGKILL)
    await until(lambda: len(rig.tries("killed-once")) == 2)
    rig.release("killed-once")
    assert (await rig.final("killed-once")).plan.status == "optimal"
    assert len(rig.dead_letters) == 3
    assert replica.poll() is None


async def test_nothing_unchecked_or_unreadable_goes_unanswered(rig):
    replica = rig.start()
    topic = rig.kafka.topic(SOLVE_REQUESTS["redirection"])
    for value in (b"\xff not JSON", b'{"id": "half", "problem": {"wagon_tonnes": 60}}'):
        await rig.publisher.send_raw(topic, Message(None, value), 0)
    await rig.ask("cheats", "cheats")
    await rig.ask("late", "crashes-late")

    assert "warehouses: Field required" in (await rig.final("half")).error
    assert "the checker refused" in (await rig.final("cheats")).error
    assert all(answer.plan is None for answer in rig.answers("cheats"))
    assert "The search ended early" in (await rig.final("late")).plan.warnings[-1]
    await until(lambda: len(rig.dead_letters) == 4)
    assert 'checker_failures_total{kind="redirection"} 1' in replica.get("/metrics").text


async def test_a_replica_killed_mid_solve_loses_no_request_and_leaves_no_child(rig):
    first = rig.start()
    await rig.ask("before")
    await rig.ask("r", "waits")
    await rig.ask("after")
    [child] = await until(lambda: rig.tries("r"))
    first.kill()
    await until(lambda: is_gone(child))
    rig.release("r")
    rig.start()
    await rig.final("after")
    assert [len(rig.finals(r)) for r in ("before", "r", "after")] == [1, 1, 1]


async def test_a_request_that_kills_every_replica_is_dead_lettered_with_a_failure_answer(rig):
    await rig.ask("poison", "kills-the-service")
    await rig.ask("next")
    for _ in range(3):
        replica = rig.start()
        await until(lambda replica=replica: replica.poll() is not None)
    rig.start()
    assert (await rig.final("next")).plan.found
    assert [final.outcome for final in rig.finals("poison")] == ["failed"]
    assert "3 tries" in (await until(lambda: rig.dead_letters))[0].reason


async def test_a_solve_that_outlasts_the_session_timeout_is_done_once(rig):
    rig.start()
    await rig.ask("long", "waits")
    await until(lambda: rig.tries("long"))
    await asyncio.sleep(1.7 * rig.kafka.session_timeout_s)
    rig.release("long")
    await rig.ask("next")
    await rig.final("next")
    assert (len(rig.tries("long")), len(rig.finals("long"))) == (1, 1)


async def test_replicas_share_the_work_and_one_that_leaves_hands_in_its_best_plan(rig):
    rig.start()
    await rig.ask("during", "waits")
    await until(lambda: rig.tries("during"))
    second = rig.start()
    await until(second.is_ready)
    rig.release("during")
    await rig.final("during")

    requests = [f"r{partition}" for partition in range(4)]
    for partition, request in enumerate(requests):
        await rig.ask(request, "waits", partition)
    await until(lambda: sum(bool(rig.answers(r)) for r in requests) == 2)
    second.terminate()
    await until(lambda: second.poll() is not None)
    assert second.returncode == 0
    await until(lambda: any(map(rig.finals, requests)))
    for request in requests:
        rig.release(request)
    for request in requests:
        assert (await rig.final(request)).plan.found
    assert [len(rig.finals(r)) for r in ["during", *requests]] == [1] * 5


@pytest.mark.kafka
async def test_a_broker_killed_mid_solve_loses_no_answer(tmp_path):
    with LocalKafka() as broker:
        kafka = KafkaSettings(broker=broker.address)
        await ensure_topics(kafka)
        async with open_rig(kafka, tmp_path) as rig:
            rig.start()
            await rig.ask("r", "waits")
            await rig.ask("next")
            await until(lambda: rig.answers("r"))
            broker.kill()
            rig.release("r")
            await asyncio.to_thread(broker.start)
            assert (await rig.final("next")).plan.found
            assert {final.id for final in rig.finals("r")} == {"plan-r"}
