"""An MQTT subscription with a lasting session, so that the broker keeps what comes meanwhile."""

import asyncio
import socket
from collections.abc import AsyncGenerator, Sequence
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from turnout.contracts.base import content_id
from turnout.errors import InputError
from turnout_feeds.bridge.source import CONNECT_S, Address, Delivery, Inbox, SourceLost

PORTS = {"mqtt": 1883, "mqtts": 8883, "mqtt+ws": 80, "mqtt+wss": 443}

_KEEP_ALIVE_S = 30


class MqttSubscription:
    is_subscription = True

    def __init__(self, address: Address, subscription: str | None) -> None:
        self.name, self._address = str(address), address
        levels = address.topic.split("/")
        if "#" in levels[:-1] or any(len(level) > 1 and set(level) & set("#+") for level in levels):
            raise InputError(
                f"{self.name}: + and # stand for whole levels, and # only for the last"
            )
        # A public broker is shared with strangers, and drops the older of two alike clients.
        self._client_id = subscription or content_id("tb", socket.gethostname(), self.name)

    async def batches(self) -> AsyncGenerator[Sequence[Delivery], None]:
        inbox: Inbox[MQTTMessage] = Inbox(self.name)
        client = self._client(inbox)
        try:
            await asyncio.to_thread(self._connect, client)
            client.loop_start()
            await inbox.subscription()
            yield []
            while True:
                messages = await inbox.take()
                yield [self._delivery(message) for message in messages]
                for message in messages:
                    client.ack(message.mid, message.qos)
        finally:
            inbox.fail("closed")
            client.disconnect()
            await asyncio.to_thread(client.loop_stop)

    def _client(self, inbox: Inbox[MQTTMessage]) -> Client:
        address = self._address
        client = Client(
            CallbackAPIVersion.VERSION2,
            self._client_id,
            clean_session=False,
            transport="websockets" if "+ws" in address.scheme else "tcp",
            reconnect_on_failure=False,
            manual_ack=True,
        )
        client.connect_timeout = CONNECT_S
        if address.username:
            client.username_pw_set(address.username, address.password)

        def on_connect(_: Client, __: Any, ___: Any, result: Any, ____: Any) -> None:
            if result.is_failure:
                inbox.fail(f"the broker refuses the connection: {result}")
            else:
                client.subscribe(address.topic, qos=1)

        def on_subscribe(_: Client, __: Any, ___: Any, results: Any, ____: Any) -> None:
            if results[0].is_failure:
                inbox.fail(f"the broker refuses the subscription: {results[0]}")
            else:
                inbox.subscribed()

        client.on_connect, client.on_subscribe = on_connect, on_subscribe
        client.on_message = lambda _, __, message: inbox.put(message)
        client.on_disconnect = lambda *_: inbox.fail("the connection is lost")
        return client

    def _connect(self, client: Client) -> None:
        try:
            if self._address.scheme in ("mqtts", "mqtt+wss"):
                client.tls_set(self._address.ca_file)
            client.connect(self._address.host, self._address.port, _KEEP_ALIVE_S)
        except (OSError, ValueError) as error:
            raise SourceLost(f"{self.name}: cannot connect: {error}") from None

    def _delivery(self, message: MQTTMessage) -> Delivery:
        # MQTT gives a message no lasting id, but marks those that it sends for the second time.
        payload = bytes(message.payload)
        identity = content_id("mqtt", payload) if message.qos else None
        return Delivery(self.name, payload, identity, may_be_repeat=bool(message.dup))
