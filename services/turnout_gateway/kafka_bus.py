"""Publishing for HTTP callers, who need an answer within seconds even if the broker is away."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence

from aiokafka.errors import KafkaError

from turnout.contracts.base import Model
from turnout.contracts.events import DeadLetter
from turnout.contracts.topics import TOPICS
from turnout.errors import InputError
from turnout.streaming.dead_letters import original
from turnout.streaming.publisher import Publisher, TooLarge
from turnout.streaming.settings import KafkaSettings
from turnout_gateway.bus import BusUnavailable

log = logging.getLogger(__name__)

_CONFIRM_S = 10


class KafkaBus:
    def __init__(self, kafka: KafkaSettings) -> None:
        self._kafka = kafka
        self._publisher: Publisher | None = None
        self._spoilt = asyncio.Event()
        self.connected = asyncio.Event()
        self.broker_answers = True
        """While false, callers are turned away at once, so that nothing piles up in memory."""

    async def stay_connected(self) -> None:
        """A publisher that has had a refusal goes on raising it, so it is replaced."""
        while True:
            async with Publisher(self._kafka, "gateway") as self._publisher:
                self._spoilt.clear()
                self.connected.set()
                await self._spoilt.wait()
                self.connected.clear()

    async def publish(self, events: Sequence[Model]) -> None:
        await self._confirmed(lambda publisher: publisher.publish(*events))

    async def resend(self, letter: DeadLetter) -> None:
        if letter.topic not in {self._kafka.topic(topic) for topic in TOPICS}:
            raise InputError(f"{letter.topic} is not one of Turnout's public topics")

        async def send(publisher: Publisher) -> None:
            await publisher.send_raw(letter.topic, original(letter))
            await publisher.flush()

        await self._confirmed(send)

    async def _confirmed(self, send: Callable[[Publisher], Awaitable[None]]) -> None:
        if not (self._publisher and self.connected.is_set() and self.broker_answers):
            raise BusUnavailable("the broker does not answer; send this again later")
        try:
            await asyncio.wait_for(send(self._publisher), _CONFIRM_S)
        except TooLarge as error:
            raise InputError(str(error)) from None
        except (TimeoutError, KafkaError) as error:
            log.warning("the broker did not confirm: %r", error)
            if isinstance(error, KafkaError):
                self._spoilt.set()
            raise BusUnavailable("the broker did not confirm; sending again is safe") from None
