"""Which requests of one partition are still open, as it is committed to Kafka.

Requests are answered out of order, and a commit is one offset. So the offset is that of the oldest
open request, and the commit's note lists the open ones with how often each has been tried.
"""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Self

import orjson


@dataclass
class Progress:
    end: int = 0
    """Every request before this offset is answered or is in `tries`."""
    tries: dict[int, int] = field(default_factory=dict)
    """By the offset of each open request."""
    position: int = 0
    """The next offset that this replica will read."""

    @classmethod
    def from_commit(cls, offset: int, note: str) -> Self:
        with suppress(ValueError, TypeError):
            if note.startswith("tries="):  # As replicas that answered in order wrote it.
                return cls(offset + 1, {offset: int(note.removeprefix("tries="))}, offset)
            length, opened = orjson.loads(note)
            tries = {offset + distance: count for distance, count in opened}
            return cls(offset + length, tries, offset)
        return cls(offset, {}, offset)

    def to_commit(self) -> tuple[int, str]:
        if not self.tries:
            return self.end, ""
        first = min(self.tries)
        opened = [(offset - first, tries) for offset, tries in self.tries.items()]
        return first, orjson.dumps([self.end - first, opened]).decode()

    def read(self, offset: int) -> bool:
        """Note that this request has been read, and return whether it needs an answer."""
        if offset < self.position:  # The topic has been made anew.
            self.end, self.tries = offset, {}
        for expired in [at for at in self.tries if self.position <= at < offset]:
            del self.tries[expired]
        self.position = offset + 1
        if offset >= self.end:
            self.tries[offset], self.end = 0, offset + 1
        return offset in self.tries
