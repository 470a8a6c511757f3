"""What every source of messages has in common."""

import asyncio
import re
import threading
from collections.abc import AsyncGenerator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic, Protocol, Self, TypeVar
from urllib.parse import unquote

from pydantic import SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

from turnout.errors import InputError
from turnout.files import read_bytes, read_text
from turnout.streaming.codec import Headers

ItemT = TypeVar("ItemT")

CONNECT_S = 30
MOST_WAITING = 1000
"""Messages that have been received and not yet handled. Beyond this, the broker has to wait."""

_URL = re.compile(
    r"(?P<scheme>[\w+]+)://(?:(?P<user>[^:/]*?)(?::(?P<password>[^/]*))?@)?"
    r"(?P<host>\[[\w:.]+\]|[\w.-]+)(?::(?P<port>[0-9]{1,5}))?/(?P<topic>.+)"
)


class SourceLost(InputError):
    """The source cannot be reached, or has gone away. The text holds no secret."""


@dataclass(frozen=True)
class Delivery:
    """A message, with the fields that a dead letter keeps."""

    topic: str
    value: bytes
    id: str | None = None
    """What a second delivery of this message would share with it."""
    may_be_repeat: bool = False
    partition: int = 0
    offset: int = 0
    timestamp: int = 0
    key: bytes | None = None
    headers: Headers = ()


class Source(Protocol):
    name: str
    """For the log, and so without a key or a password."""
    is_subscription: bool
    """Whether a message comes only once, and must be kept as a dead letter if it is unreadable."""

    def batches(self) -> AsyncGenerator[Sequence[Delivery], None]:
        """Connect, and give what arrives. Asking for the next batch acknowledges the last.

        A subscription begins with an empty batch, once the broker has accepted it.
        """


class Files:
    is_subscription = False

    def __init__(self, paths: Sequence[Path]) -> None:
        self.name, self._paths = str(paths[0]), paths

    async def batches(self) -> AsyncGenerator[Sequence[Delivery], None]:
        for path in self._paths:
            yield [Delivery(str(path), read_bytes(path))]


class Credentials(BaseSettings):
    """Each field is read from its variable: `username` from `TURNOUT_BRIDGE_USERNAME`."""

    model_config = SettingsConfigDict(
        env_prefix="TURNOUT_BRIDGE_", env_ignore_empty=True, frozen=True
    )

    username: str | None = None
    password: SecretStr | None = None
    password_file: Path | None = None
    tls_ca_file: Path | None = None
    """Without it, the system's certificate authorities."""

    def secret(self) -> str | None:
        if self.password_file:
            return read_text(self.password_file).rstrip("\n")
        return self.password.get_secret_value() if self.password else None


@dataclass(frozen=True)
class Address:
    """`SCHEME://HOST:PORT/TOPIC`. The topic is all the rest, since MQTT's may hold a `#`."""

    scheme: str
    host: str
    port: int
    topic: str
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: str | None = None

    @classmethod
    def parse(cls, url: str, usual_port: int, credentials: Credentials) -> Self:
        match = _URL.fullmatch(url)
        if not match or int(match["port"] or 0) > 65535:
            raise InputError(f"write the source as {url.partition(':')[0]}://HOST:PORT/TOPIC")
        if credentials.tls_ca_file and not credentials.tls_ca_file.is_file():
            raise InputError(f"TURNOUT_BRIDGE_TLS_CA_FILE: {credentials.tls_ca_file} is not a file")
        return cls(
            match["scheme"].lower(),
            match["host"].strip("[]"),
            int(match["port"] or usual_port),
            unquote(match["topic"]),
            unquote(match["user"] or "") or credentials.username,
            unquote(match["password"] or "") or credentials.secret(),
            str(credentials.tls_ca_file or "") or None,
        )

    def __str__(self) -> str:
        return f"{self.scheme}://{self.host}:{self.port}/{self.topic}"


class Inbox(Generic[ItemT]):
    """Hands what a client library's thread receives to the event loop, for one connection."""

    def __init__(self, name: str) -> None:
        self._name, self._loop = name, asyncio.get_running_loop()
        self._changed, self._room = asyncio.Event(), threading.Condition()
        self._items: list[ItemT] = []
        self._is_subscribed = False
        self._failure: str | None = None

    def put(self, item: ItemT) -> None:
        with self._room:
            self._room.wait_for(lambda: len(self._items) < MOST_WAITING or self._failure)
            self._items.append(item)
            self._wake()

    def subscribed(self) -> None:
        with self._room:
            self._is_subscribed = True
            self._wake()

    def fail(self, cause: str) -> None:
        """End the connection. The first cause is the one that is told."""
        with self._room:
            self._wake()
            self._failure = self._failure or cause
            self._room.notify_all()

    async def subscription(self) -> None:
        """Wait for the broker to accept it. Messages that it has kept may come first."""
        try:
            async with asyncio.timeout(CONNECT_S):
                while not (self._is_subscribed or self._items):
                    await self._change()
        except TimeoutError:
            raise SourceLost(f"{self._name}: no answer within {CONNECT_S} s") from None

    async def take(self) -> list[ItemT]:
        """All that has come, at least one. What came before a failure is still handed over."""
        while not self._items:
            await self._change()
        with self._room:
            items, self._items = self._items, []
            self._room.notify_all()
        return items

    async def _change(self) -> None:
        if self._failure:
            raise SourceLost(f"{self._name}: {self._failure}")
        await self._changed.wait()
        with self._room:
            self._changed.clear()

    def _wake(self) -> None:
        if not self._failure:  # After it, the loop may be closed.
            self._loop.call_soon_threadsafe(self._changed.set)
