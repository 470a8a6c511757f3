"""Following the forecasts' topic, and handing each message to a folder or a URL."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from aiokafka.errors import CommitFailedError, IllegalStateError

from turnout.contracts.forecasts import TrainForecast
from turnout.contracts.topics import FORECASTS
from turnout.errors import InputError
from turnout.observability import metrics
from turnout.observability.health import Health
from turnout.streaming.clients import open_consumer
from turnout.streaming.codec import Unreadable, decode
from turnout.streaming.dead_letters import dead_letter
from turnout.streaming.publisher import Publisher
from turnout.streaming.settings import KafkaSettings
from turnout_feeds.bridge.http import Endpoint, Rejected
from turnout_feeds.bridge.source import SourceLost
from turnout_feeds.taf.forecasts import ForecastMessage, ForecastWriter

log = logging.getLogger(__name__)

Deliver = Callable[[ForecastMessage], Awaitable[None]]
"""Returns once the message is safe. Raises `InputError` if the recipient refuses it for good."""

_LONGEST_PAUSE_S = 60
_STALE_S = 3600
"""An older forecast, as at a first start or after a long outage, would mislead its recipient."""


@asynccontextmanager
async def into_folder(folder: Path) -> AsyncIterator[Deliver]:
    def write(message: ForecastMessage) -> None:
        # Whoever watches the folder must not find half a file.
        draft = folder / f".{message.id}.part"
        draft.write_bytes(message.xml)
        draft.replace(folder / f"{message.id}.xml")

    await asyncio.to_thread(folder.mkdir, parents=True, exist_ok=True)
    yield lambda message: asyncio.to_thread(write, message)


@asynccontextmanager
async def by_post(endpoint: Endpoint, health: Health) -> AsyncIterator[Deliver]:
    async def post(message: ForecastMessage) -> None:
        pause_s, xml = 1, {"Content-Type": "application/xml"}
        while True:
            request = client.build_request("POST", endpoint.url, content=message.xml, headers=xml)
            try:
                await endpoint.exchange(client, request)
            except Rejected:
                raise
            except SourceLost as error:
                health.ready = False
                log.warning("%s; trying again in %g s", error, pause_s)
                await asyncio.sleep(pause_s)
                health.beat()
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
            else:
                return

    # A redirect would turn the POST into a GET, and the message would be lost.
    async with endpoint.client(follow_redirects=False) as client:
        yield post


async def send_forecasts(
    kafka: KafkaSettings, writer: ForecastWriter, deliver: Deliver, health: Health
) -> None:
    """For ever. Each recipient has a consumer group, which goes on from where it stopped."""
    group = f"forecasts.{writer.recipient}"
    async with (
        Publisher(kafka, "forecasts") as publisher,
        open_consumer(kafka, [FORECASTS], group=group) as consumer,
    ):
        while True:
            health.ready = True
            health.beat()
            fetched = await consumer.getmany(timeout_ms=1000, max_records=100)
            for record in (r for records in fetched.values() for r in records if r.value):
                metrics.EVENTS.labels(FORECASTS.name).inc()
                if record.timestamp / 1000 < time.time() - _STALE_S:
                    continue
                try:
                    forecast = decode(FORECASTS, record.value)
                    if isinstance(forecast, TrainForecast) and (
                        message := writer.message(forecast)
                    ):
                        await deliver(message)
                except (Unreadable, InputError) as error:
                    await publisher.reject(dead_letter(record, "forecasts", str(error)))
                health.beat()
            await publisher.flush()
            if fetched:
                with suppress(CommitFailedError, IllegalStateError):
                    await consumer.commit({p: rs[-1].offset + 1 for p, rs in fetched.items()})
