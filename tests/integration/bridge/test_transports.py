"""A bridge of each transport, against a real server on loopback and real Kafka."""

import asyncio
import json
import os
import subprocess
import sys
import uuid
from contextlib import ExitStack, asynccontextmanager

import httpx
import pytest
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from tests.integration.bridge import servers
from tests.integration.solver_shell.rig import until
from tests.unit.feeds.messages import finnish_train, told
from turnout.contracts.events import Answer, DeadLetter
from turnout.contracts.feeds import TrainPosition
from turnout.contracts.topics import DEAD_LETTERS, PLANS, TRAIN_POSITIONS
from turnout.errors import InputError
from turnout.processes import free_ports
from turnout.streaming.clients import follow
from turnout.streaming.codec import Message
from turnout.streaming.publisher import Publisher
from turnout_feeds.bridge import stomp
from turnout_feeds.bridge.relay import Relay
from turnout_feeds.bridge.transports import open_source
from turnout_feeds.importing import write_folder
from turnout_feeds.memory import Memory
from turnout_feeds.movements import import_movements, load_mapping
from turnout_feeds.movements.live import MappedFeed

TURNOUT = [sys.executable, "-m", "turnout_cli"]
PROGRESS = {0: "06:05", 1: "06:15", 2: "06:16", 3: "06:25"}
FACTS = ["departed AAA 06:05", "arrived BBB 06:15", "departed BBB 06:16", "arrived CCC 06:25"]


def snapshot(reports):
    return json.dumps([finnish_train(actual=list(PROGRESS.items())[:reports])]).encode()


@pytest.fixture(scope="module")
def brokers(tmp_path_factory):
    """Each is started when a test first asks for it."""
    started = {}
    with ExitStack() as stack:

        def broker(name):
            if name not in started:
                start = {"mqtt": servers.mosquitto, "stomp": servers.activemq}[name]
                started[name] = stack.enter_context(start(tmp_path_factory.mktemp(name)))
            return started[name]

        yield broker


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", f"{servers.HOST},localhost")


class Outlet(list):
    """While `is_up` is clear, it confirms nothing, like a Kafka that is away."""

    def __init__(self):
        self.is_up = asyncio.Event()
        self.is_up.set()

    async def send(self, event):
        self.append(event)

    reject = send

    async def flush(self):
        if self:
            await self.is_up.wait()


@asynccontextmanager
async def relaying(url, outlet, state=None, **options):
    with Memory(state) as memory:
        source = open_source(url, interval_s=0.02, **options)
        relay = Relay(source, MappedFeed(load_mapping("digitraffic"), memory), memory, 0.02)
        task = asyncio.create_task(relay.run(outlet))
        try:
            await until(lambda: relay.health.ready or task.done())
            if task.done():
                task.result()
            yield relay
        finally:
            task.cancel()
            await asyncio.wait([task])


@pytest.mark.parametrize("transport", ["mqtt", "stomp", "http"])
async def test_a_broken_connection_loses_nothing_and_doubles_nothing(transport, brokers):
    topic, outlet = uuid.uuid4().hex, Outlet()
    with servers.web_server() as web:
        server = web if transport == "http" else brokers(transport)
        async with (
            servers.Link(server.port) as link,
            relaying(server.url(link.port, topic), outlet, subscription=topic) as relay,
        ):
            link.passes_requests = transport == "http"  # The broker gets no acknowledgement.
            await asyncio.to_thread(server.send, topic, snapshot(1))
            await until(lambda: outlet)
            link.cut()
            await until(lambda: not relay.health.ready)
            await asyncio.to_thread(server.send, topic, snapshot(3))
            link.mend()
            await until(lambda: len(outlet) >= 3)
            await asyncio.to_thread(server.send, topic, snapshot(4))
            await until(lambda: len(outlet) >= 4 and relay.health.ready)
    assert told(outlet) == FACTS


@pytest.mark.parametrize("transport", ["mqtt", "stomp", "http"])
async def test_tls_needs_a_trusted_certificate_of_the_right_name(
    transport, brokers, tmp_path, monkeypatch
):
    tls, public = servers.certificate(tmp_path, "localhost")
    topic, outlet = uuid.uuid4().hex, Outlet()
    with servers.web_server() as web:
        server = web if transport == "http" else brokers(transport)
        async with servers.Link(server.port, tls) as link:
            by_address = server.url(link.port, topic).replace("://", "s://")
            by_name = by_address.replace(servers.HOST, "localhost")
            for url in by_name, by_address:
                with pytest.raises(InputError, match=r"(?i)certificate"):
                    async with relaying(url, outlet, subscription=topic):
                        pass
                monkeypatch.setenv("TURNOUT_BRIDGE_TLS_CA_FILE", str(public))
            async with relaying(by_name, outlet, subscription=topic):
                await asyncio.to_thread(server.send, topic, snapshot(1))
                await until(lambda: outlet)
    assert told(outlet) == FACTS[:1]


async def test_a_stomp_broker_that_falls_silent_is_noticed(brokers, tmp_path, monkeypatch):
    tls, public = servers.certificate(tmp_path, "localhost")
    monkeypatch.setenv("TURNOUT_BRIDGE_TLS_CA_FILE", str(public))
    monkeypatch.setattr(stomp, "_HEARTBEAT_MS", 500)
    server, topic, outlet = brokers("stomp"), uuid.uuid4().hex, Outlet()
    async with (
        servers.Link(server.port, tls) as link,
        relaying(f"stomps://localhost:{link.port}/queue/{topic}", outlet) as relay,
    ):
        link.is_up = link.passes_answers = False
        await asyncio.to_thread(server.send, topic, snapshot(1), "queue")
        await until(lambda: not relay.health.ready)
        link.mend()
        await until(lambda: outlet)
    assert told(outlet) == FACTS[:1]


async def test_mqtt_over_a_websocket(brokers):
    server = brokers("mqtt")
    url = server.url(server.websocket_port, "t").replace("://", "+ws://")
    async with relaying(url, outlet := Outlet()):
        await asyncio.to_thread(server.send, "t", snapshot(1))
        await until(lambda: outlet)
    assert told(outlet) == FACTS[:1]


class OwnTopic:
    """A topic of the railway's own on the tests' Kafka."""

    def __init__(self, kafka):
        self.kafka, self.port = kafka, kafka.broker.rpartition(":")[2]

    async def create(self, topic):
        await (admin := AIOKafkaAdminClient(**self.kafka.client_options())).start()
        try:
            await admin.create_topics([NewTopic(topic, 1, 1)])
            while topic not in await admin.list_topics():  # noqa: ASYNC110
                await asyncio.sleep(0.05)
        finally:
            await admin.close()

    def url(self, port, topic):
        return f"kafka://{servers.HOST}:{port}/{topic}"

    def send(self, topic, value):
        async def send():
            async with Publisher(self.kafka, "test") as publisher:
                await publisher.send_raw(topic, Message(None, b"\0\0\0\0\7" + value))
                await publisher.flush()

        asyncio.run(send())


async def subscribable(transport, brokers, kafka, topic):
    if transport != "kafka":
        return await asyncio.to_thread(brokers, transport)
    await (server := OwnTopic(kafka)).create(topic)
    return server


@pytest.mark.parametrize("transport", ["mqtt", "stomp", "kafka"])
async def test_a_restart_goes_on_from_what_was_confirmed(transport, brokers, bare_kafka, tmp_path):
    topic, first, second = uuid.uuid4().hex, Outlet(), Outlet()
    server = await subscribable(transport, brokers, bare_kafka, topic)
    url, options = server.url(server.port, topic), {"state": tmp_path / "s", "subscription": topic}
    async with relaying(url, first, **options):
        await asyncio.to_thread(server.send, topic, snapshot(1))
        await until(lambda: first)
        await asyncio.to_thread(server.send, topic, b'[{"trainNumber": 27}]')
        await until(lambda: len(first) == 2)
        first.is_up.clear()
        await asyncio.to_thread(server.send, topic, snapshot(2))
        await until(lambda: len(first) == 3)
    await asyncio.to_thread(server.send, topic, snapshot(4))
    async with relaying(url, second, **options):
        await until(lambda: len(second) >= 3)
    assert told([first[0], *second]) == FACTS
    assert isinstance(first[1], DeadLetter) and "no row has" in first[1].reason


async def test_a_refusal_at_the_start_names_its_cause_and_no_password(tmp_path, bare_kafka):
    [closed] = free_ports(1)
    with servers.mosquitto(tmp_path, anonymous="false") as strict:
        for url, cause in [
            (f"mqtt://me:secret@{servers.HOST}:{strict.port}/trains", "Not authorized"),
            (f"mqtt://me:secret@{servers.HOST}:{closed}/trains", "refused"),
            (f"mqtt://me:secret@{servers.HOST}:{closed}/#/trains", "whole levels"),
            (f"stomp://me:secret@{servers.HOST}:{closed}/topic/trains", "refused"),
            (f"stomp://me:secret@{servers.HOST}:{closed}", "write the source as"),
            (f"kafka://{bare_kafka.broker}/misspelt", "no such topic"),
            (f"amqp://me:secret@{servers.HOST}:{closed}/trains", "begins with one of"),
        ]:
            with pytest.raises(InputError, match=cause) as refusal:
                async with relaying(url, Outlet()):
                    pass
            assert "secret" not in str(refusal.value)


async def test_polling_outlasts_bad_answers_posts_its_query_and_logs_no_key(caplog):
    with servers.web_server() as web:
        web.answers = [(200, b"[]"), (503, b""), (200, b"<!DOCTYPE html>")]
        web.answer = 200, snapshot(1)
        async with relaying(web.url(), outlet := Outlet(), query="{ trains }"):
            await until(lambda: outlet)
    assert json.loads(web.requests[0][1]) == {"query": "{ trains }"}
    assert "HTTP 503" in caplog.text and "DOCTYPE" in caplog.text and "secret" not in caplog.text


def is_ready(port):
    try:
        return httpx.get(f"http://{servers.HOST}:{port}/readyz", timeout=30).is_success
    except httpx.TransportError:
        return False


async def test_a_bridge_of_each_transport_carries_a_late_train_to_a_plan(kafka, brokers, tmp_path):
    """Each brings one of four trains, each of which runs twenty minutes late."""
    transports = ["http", "kafka", "mqtt", "stomp"]
    trains = [finnish_train(hour, start=hour) for hour in range(6, 10)]
    (tmp_path / "trains.json").write_text(json.dumps(trains))
    mapping = load_mapping("digitraffic")
    write_folder(import_movements(tmp_path / "trains.json", mapping), railway := tmp_path / "r")

    def start(*arguments):
        command = [*TURNOUT, *map(str, arguments)]
        process = stack.enter_context(
            subprocess.Popen(command, env=os.environ | kafka.environment())
        )
        stack.callback(process.kill)
        return process

    with ExitStack() as stack:
        web, ports = stack.enter_context(servers.web_server()), free_ports(6)
        start("serve", "detector", "--railway", railway, "--port", ports[4])
        start("serve", "timetable", "--engine", "highs", "--port", ports[5])
        async with follow(kafka, [TRAIN_POSITIONS, PLANS["timetable"], DEAD_LETTERS]) as events:
            for number, (transport, port) in enumerate(zip(transports, ports, strict=False)):
                topic, hour = uuid.uuid4().hex, 6 + number
                server = web
                if transport != "http":
                    server = await subscribable(transport, brokers, kafka, topic)
                options = "--subscription", topic, "--port", port, "--interval", 0.2
                source = server.url(server.port, topic), "--mapping", "digitraffic"
                bridge = start("bridge", *source, "--railway", railway, *options)
                await until(lambda: is_ready(port) or bridge.poll() is not None)  # noqa: B023

                late = finnish_train(
                    hour, start=hour, actual={0: f"{hour:02}:20", 1: f"{hour:02}:30"}
                )
                await asyncio.to_thread(server.send, topic, json.dumps(late).encode())
                async with asyncio.timeout(300):
                    async for event in events:
                        assert isinstance(event, TrainPosition | Answer), event
                        plan = isinstance(event, Answer) and event.plan
                        if plan and str(hour) in [train.id for train in plan.trains]:
                            break
                metrics = await asyncio.to_thread(
                    httpx.get, f"http://{servers.HOST}:{port}/metrics"
                )
                assert 'turnout_bridge_events_total{result="published"} 2.0' in metrics.text
                bridge.terminate()
                assert await asyncio.to_thread(bridge.wait) == 0
