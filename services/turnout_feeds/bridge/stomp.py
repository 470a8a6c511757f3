"""A durable STOMP subscription, in which each message is acknowledged by itself."""

import asyncio
import logging
import socket
from collections.abc import AsyncGenerator, Sequence
from contextlib import suppress
from typing import Any

import stomp
from stomp.exception import StompException

from turnout.contracts.base import content_id
from turnout_feeds.bridge.source import CONNECT_S, Address, Delivery, Inbox, SourceLost

PORTS = {"stomp": 61613, "stomps": 61614}

_HEARTBEAT_MS = 15_000


class _Listener:
    def __init__(self, inbox: Inbox[Any]) -> None:
        self._inbox = inbox

    def on_message(self, frame: Any) -> None:
        self._inbox.put(frame)

    def on_receipt(self, _: Any) -> None:
        self._inbox.subscribed()

    def on_error(self, frame: Any) -> None:
        self._inbox.fail(f"the broker says: {frame.headers.get('message', 'error'):.300}")

    def on_heartbeat_timeout(self) -> None:
        self._inbox.fail("the broker has gone silent")

    def on_disconnected(self) -> None:
        self._inbox.fail("the connection is lost")


class _Cause(logging.Handler):
    """The library logs why it could not connect, and raises an error that does not say."""

    last = "no answer"

    def emit(self, record: logging.LogRecord) -> None:
        self.last = record.getMessage()


def _never_wait_to_hang_up(transport: Any) -> None:
    """The library ends TLS by waiting for the broker's answer, which a dead one never sends."""
    disconnect = transport.disconnect_socket

    def hang_up() -> None:
        transport.running = False
        if connected := transport.socket:
            with suppress(OSError):
                socket.socket.shutdown(connected, socket.SHUT_RDWR)
        with suppress(AttributeError, KeyError, ValueError):  # Its own thread is tidying up too.
            disconnect()

    transport.disconnect_socket = hang_up


class StompSubscription:
    is_subscription = True

    def __init__(self, address: Address, subscription: str | None) -> None:
        self.name, self._address = str(address), address
        self._client_id = subscription or address.username or "turnout-bridge"
        self._cause = _Cause(logging.WARNING)
        library = logging.getLogger("stomp.py")
        library.handlers, library.propagate = [self._cause], False

    async def batches(self) -> AsyncGenerator[Sequence[Delivery], None]:
        inbox: Inbox[Any] = Inbox(self.name)
        connection = stomp.Connection12(
            [(self._address.host, self._address.port)],
            try_loopback_connect=False,
            reconnect_attempts_max=1,
            timeout=CONNECT_S,
            heartbeats=(_HEARTBEAT_MS, _HEARTBEAT_MS),
            heart_beat_receive_scale=2.5,
            auto_decode=False,
        )
        connection.set_listener("bridge", _Listener(inbox))
        _never_wait_to_hang_up(connection.transport)
        try:
            await asyncio.to_thread(self._subscribe, connection)
            await inbox.subscription()
            yield []
            while True:
                frames = await inbox.take()
                yield [self._delivery(frame) for frame in frames]
                # If the connection is gone, the inbox says so next, and the messages come again.
                with suppress(StompException, OSError):
                    for frame in frames:
                        connection.ack(frame.headers.get("ack") or frame.headers["message-id"])
        finally:
            inbox.fail("closed")
            with suppress(StompException, OSError):
                connection.send_frame("DISCONNECT")
            connection.transport.disconnect_socket()

    def _subscribe(self, connection: Any) -> None:
        address = self._address
        if address.scheme == "stomps":
            connection.set_ssl([(address.host, address.port)], ca_certs=address.ca_file)
        destination = address.topic
        if destination.startswith(("topic/", "queue/", "exchange/", "amq/")):
            destination = f"/{destination}"
        name = f"{self._client_id}-{address.topic.rpartition('/')[2]}"
        # STOMP leaves durability to each broker: these are ActiveMQ's, Artemis's and RabbitMQ's.
        durable = {
            "activemq.subscriptionName": name,
            "durable-subscription-name": name,
            "durable": "true",
            "auto-delete": "false",
        }
        headers = {"receipt": "subscribed"} | ({} if "queue/" in destination else durable)
        try:
            client = {"client-id": self._client_id}
            connection.connect(address.username, address.password, headers=client)
        except (StompException, OSError):
            raise SourceLost(f"{self.name}: {self._cause.last}") from None
        with suppress(StompException, OSError):  # A refusal has reached the inbox, with its cause.
            connection.subscribe(destination, name, ack="client-individual", headers=headers)

    def _delivery(self, frame: Any) -> Delivery:
        body = frame.body or b""
        identity = content_id("stomp", frame.headers.get("message-id", ""), body)
        return Delivery(self.name, body, identity, may_be_repeat=True)
