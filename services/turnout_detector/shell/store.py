"""Checkpoints in the Faust table, each in messages that any cluster takes.

A partition's checkpoint is the value of its number. A large one is split over the keys
`NUMBER/ID/PART/PARTS`, and the one before it is deleted only when all of those are confirmed.
Faust restores the table, but does not write it: it would not wait for the broker's answer.
"""

import logging
import uuid
from collections import defaultdict
from collections.abc import Iterator, MutableMapping

from aiokafka.errors import KafkaError

from turnout.observability import metrics
from turnout.streaming.codec import Message
from turnout.streaming.parts import split
from turnout.streaming.publisher import Publisher, TooLarge
from turnout_detector.shell.checkpoint import Checkpoint

log = logging.getLogger(__name__)


class CheckpointStore:
    def __init__(
        self, table: MutableMapping[bytes, bytes], publisher: Publisher, changelog: str
    ) -> None:
        self._table = table
        self._publisher = publisher
        self._changelog = changelog
        self._keys: dict[int, set[bytes]] = {}
        """By partition: those that the changelog may hold."""

    def load(self, number: int) -> Checkpoint | None:
        """The most advanced one that is whole. Call it after each restore, before `save`."""
        self._keys[number] = {key for key in self._table if key.split(b"/")[0] == b"%d" % number}
        saved = map(Checkpoint.from_bytes, self._whole_values(self._keys[number]))
        return max(saved, key=lambda checkpoint: checkpoint.offset, default=None)

    async def save(self, number: int, data: bytes) -> int | None:
        """The changelog's offset at which it begins, or None if the broker refused it."""
        values = _keyed(number, data)
        self._keys[number] |= values.keys()
        try:
            offsets = [
                await self._publisher.append(self._changelog, Message(key, value), number)
                for key, value in values.items()
            ]
        except (KafkaError, TooLarge) as error:
            metrics.CHECKPOINT_FAILURES.inc()
            log.error(
                "%s refused a checkpoint, which will be tried again: %s", self._changelog, error
            )
            return None
        for key in self._keys[number] - values.keys():
            await self._publisher.delete(self._changelog, key, number)
            self._table.pop(key, None)
        self._keys[number] = set(values)
        return offsets[0]

    def _whole_values(self, keys: set[bytes]) -> Iterator[bytes]:
        found: defaultdict[tuple[bytes, int], dict[int, bytes]] = defaultdict(dict)
        for key in keys:
            name, part, count = key.split(b"/")[1:] or (b"", b"0", b"1")
            found[name, int(count)][int(part)] = self._table[key]
        for (_, expected), parts in found.items():
            if len(parts) == expected:
                yield b"".join(parts[part] for part in range(expected))


def _keyed(number: int, data: bytes) -> dict[bytes, bytes]:
    if len(parts := split(data)) == 1:
        return {b"%d" % number: data}
    name = uuid.uuid4().hex
    return {f"{number}/{name}/{n}/{len(parts)}".encode(): part for n, part in enumerate(parts)}
