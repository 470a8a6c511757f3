"""What the gateway needs of a broker."""

from collections.abc import Sequence
from typing import Protocol

from turnout.contracts.base import Model
from turnout.contracts.events import DeadLetter


class BusUnavailable(Exception):
    """The broker did not confirm the messages. Some may be stored, and sending again is safe."""


class Bus(Protocol):
    """Kafka, or whatever stands in for it. Each call returns once the messages are stored."""

    async def publish(self, events: Sequence[Model]) -> None:
        """Put each event on its topic. Raises `InputError` for one that can never be sent."""

    async def resend(self, letter: DeadLetter) -> None:
        """Put a dead letter's message back on the topic that it came from."""
