"""What the driver needs of the system that it drives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from turnout.contracts.base import Model
from turnout.contracts.events import DeadLetter
from turnout.contracts.feeds import ClockTick, FeedEvent
from turnout_detector.core import Unmatched


@dataclass(frozen=True)
class Handled:
    """The detector has taken in this many more of the feeds' events."""

    count: int


News = Model | Unmatched | Handled
"""A request comes before its answers, and a final answer before the states of its plan."""

Watcher = Callable[[News], None]


class System(Protocol):
    def watch(self, watcher: Watcher) -> None:
        """Have `watcher` told of all that happens."""

    async def deliver(self, events: Sequence[FeedEvent | ClockTick]) -> None:
        """Returns once the detector has handled them, in order. All belong on one topic."""

    async def reject(self, letter: DeadLetter) -> None:
        """Publish a dead letter."""

    async def settle(self) -> None:
        """Returns once every request has its final answer, and the detector has handled those."""

    async def finish(self) -> None:
        """Returns once the watchers have been told of every dead letter too."""
