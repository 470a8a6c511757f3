import asyncio

import pytest
from aiokafka.errors import TopicAuthorizationFailedError

from tests.unit.gateway.scenes import disruption
from turnout.streaming.settings import KafkaSettings
from turnout_gateway import BusUnavailable, kafka_bus


class SpoilingPublisher:
    """Like the real one, it goes on raising a refusal once it has had one."""

    def __init__(self, *_):
        self.spoilt = False

    async def __aenter__(self):
        return self

    async def __aexit__(self, *_):
        pass

    async def publish(self, event):
        self.spoilt |= event.id == "refused"
        if self.spoilt:
            raise TopicAuthorizationFailedError
        if event.id == "unconfirmed":
            await asyncio.Event().wait()


async def test_a_refusal_or_a_silent_broker_fails_one_post_and_not_the_next(monkeypatch):
    monkeypatch.setattr(kafka_bus, "Publisher", SpoilingPublisher)
    monkeypatch.setattr(kafka_bus, "_CONFIRM_S", 0.05)
    bus = kafka_bus.KafkaBus(KafkaSettings())
    connection = asyncio.create_task(bus.stay_connected())
    await bus.connected.wait()
    for name in ("refused", "unconfirmed"):
        with pytest.raises(BusUnavailable, match="did not confirm"):
            await bus.publish([disruption(name)])
        await asyncio.sleep(0)
        await bus.publish([disruption()])
    bus.broker_answers = False
    with pytest.raises(BusUnavailable, match="does not answer"):
        await bus.publish([disruption()])
    connection.cancel()
