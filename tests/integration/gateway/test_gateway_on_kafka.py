import asyncio

import httpx

from tests.integration.gateway.running import serving
from tests.unit.gateway import line
from tests.unit.gateway.running import eventually
from tests.unit.gateway.scenes import at, disruption, locomotive, story
from tests.unit.gateway.test_board import letter
from turnout.client import Client
from turnout.contracts import topics
from turnout.contracts.feeds import AcceptedChange, Schedule, YardStatus
from turnout.streaming.clients import follow
from turnout.streaming.codec import Message
from turnout.streaming.publisher import Publisher


def publish(kafka, *events, raw=()):
    async def send():
        async with Publisher(kafka, "test") as publisher:
            for topic, value in raw:
                await publisher.send_raw(kafka.topic(topic), Message(b"key", value))
            await publisher.publish(*events)

    asyncio.run(send())


def read(kafka, topic, count):
    async def take():
        async with asyncio.timeout(60), follow(kafka, [topic]) as events:
            return [await anext(events) for _ in range(count)]

    return asyncio.run(take())


def test_a_restart_rebuilds_what_was_shown_and_skips_what_cannot_be_read(kafka):
    garbage = [(topic, b"{broken") for topic in (topics.DISRUPTIONS, topics.PLANS["timetable"])]
    foreign = topics.SOLVE_REQUESTS["locomotive"], locomotive()[0].model_dump_json().encode()
    with serving(kafka) as url, Client(url) as client:
        publish(kafka, disruption(), *story(state="in_force"), raw=[*garbage, foreign])
        eventually(lambda: [plan.state for plan in client.plans()] == ["in_force", "solving"])
        eventually(lambda: client.disruptions() and client.plan("plan-r1").gain)
        before = client.disruptions(), client.plans(), client.plan("plan-r1")
    with serving(kafka) as url, Client(url) as client:
        assert (client.disruptions(), client.plans(), client.plan("plan-r1")) == before


def test_a_rebuild_keeps_the_newest_plans_and_an_old_one_that_is_in_force(kafka):
    publish(kafka, *story("old", state="in_force"))
    publish(kafka, *(event for n in range(30) for event in story(f"r{n}", state="superseded")))
    publish(kafka, *story("x", state="stale"), *story("y", state="rejected"))
    with serving(kafka, kept_plans=3) as url, Client(url) as client:
        kept = {plan.request: plan.state for plan in client.plans()}
        assert kept == {"old": "in_force", "x": "stale", "y": "rejected"}
        assert client.plan("plan-old").gain.with_plan == 27


def test_what_is_posted_reaches_its_topic(kafka):
    closed = YardStatus(time=at(7), yard="Y", status="closed")
    slowed = closed.replace(status="slowed")
    dead = letter("l1", slowed.model_dump_json().encode(), kafka.topic(topics.YARD_STATUS))
    publish(kafka, *story(), dead, letter("l2", topic="another.systems-topic"))
    with serving(kafka) as url, Client(url) as client:
        client.publish(closed)
        client.decide("plan-r1", "accept")
        asked = client.what_if(locomotive()[0])
        resent = [httpx.post(f"{url}/api/dead-letters/{name}/resend") for name in ("l1", "l2")]
        assert [response.status_code for response in resent] == [202, 422]
        eventually(lambda: httpx.get(f"{url}/api/overview").json()["now"] == "2026-03-02T07:07:00Z")
    assert read(kafka, topics.YARD_STATUS, 2) == [closed, slowed]
    [decision] = read(kafka, topics.DECISIONS, 1)
    assert (decision.plan, decision.action) == ("plan-r1", "accept")
    [request] = read(kafka, topics.SOLVE_REQUESTS["locomotive"], 1)
    assert (request.id, request.what_if) == (asked.request, True)


def test_trains_changes_and_the_log_outlast_a_restart(kafka):
    withdrawn = Schedule(time=at(1), train="r77", withdrawn=True)
    change = AcceptedChange(id=withdrawn.subject, time=at(1), change=withdrawn)
    news = line.forecast(), line.position("4512", "arrived", "B", 21), change
    with serving(kafka, line.railway()) as url, Client(url) as client:
        publish(kafka, *news, *story(), disruption(state="cleared"))
        eventually(lambda: [plan.state for plan in client.plans()] == ["proposed"])
        client.decide("plan-r1", "accept", by="Night")
        assert {entry.type for entry in read(kafka, topics.LOG, 2)} == {"cleared", "decision"}
        eventually(lambda: [train.position for train in client.trains()] == ["at Berg"])
        before = client.trains(), client.log()
    with serving(kafka, line.railway()) as url, Client(url) as client:
        assert (client.trains(), client.log()) == before
