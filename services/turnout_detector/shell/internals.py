"""Every private name of Faust that Turnout uses, behind a public one.

A test holds each to what is expected of it. Those of aiokafka are in `turnout.streaming.internals`,
since the other services do not load Faust.
"""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import faust
from aiokafka import AIOKafkaConsumer
from faust.tables.manager import TableManager
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, ConsumerMessage, ServiceT

from turnout.streaming.dead_letters import Record


class App(faust.App):
    @abstractmethod
    def make_transport(self) -> driver.Transport: ...

    def _new_transport(self) -> driver.Transport:
        return self.make_transport()

    _new_producer_transport = _new_transport

    def _create_directories(self) -> None:
        """Nothing is kept on disk, and the working folder may be read-only."""


class Tables(TableManager):
    async def on_start(self) -> None:
        """As Faust's, without its second's wait for tables that may yet be declared."""
        await self._update_channels()
        await self.recovery.start()


class ConsumerThread(driver.AIOKafkaConsumerThread):
    @abstractmethod
    def make_client(self) -> AIOKafkaConsumer: ...

    @property
    def client(self) -> AIOKafkaConsumer:
        return self._ensure_consumer()

    def _create_worker_consumer(self, transport: driver.Transport) -> AIOKafkaConsumer:
        self._assignor = self.app.assignor
        return self.make_client()


class Consumer(driver.Consumer):
    @abstractmethod
    def make_thread(self) -> ConsumerThread: ...

    @abstractmethod
    async def fetch_once(self) -> None:
        """Called over and over, in place of Faust's loop."""

    def changelogs(self) -> list[TP]:
        """Those that Faust wants read now."""
        return [tp for tp in self._get_active_partitions() if self._is_changelog_tp(tp)]

    def message(self, record: Record) -> ConsumerMessage:
        return self._to_message(TP(record.topic, record.partition), record)

    def _new_consumer_thread(self) -> ConsumerThread:
        return self.make_thread()

    async def _drain_messages(self, fetcher: ServiceT) -> None:
        while not (self.should_stop or fetcher.should_stop):
            await self.fetch_once()


class Producer(driver.Producer):
    @abstractmethod
    def client_options(self) -> Mapping[str, Any]: ...

    def _settings_extra(self) -> Mapping[str, Any]:
        return self.client_options()
