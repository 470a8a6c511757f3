"""The changes that streams send, kept so that a stream can resume anywhere."""

import asyncio
import secrets
import threading
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile
from typing import NamedTuple

from turnout.contracts.base import Model


class Entry(NamedTuple):
    number: int
    event: str
    data: str


class Journal:
    """The latest version of each item, in the order of their last changes.

    A reader holds only a number. So one that is slow or away costs no memory, and on its return
    gets just what is different now.
    """

    def __init__(self) -> None:
        self._run = secrets.token_hex(4)
        self._number = 0
        self._entries: OrderedDict[tuple[str, str], Entry] = OrderedDict()
        self._readers: dict[asyncio.Event, asyncio.AbstractEventLoop] = {}
        self._lock = threading.Lock()
        self.closed = False

    @property
    def readers(self) -> int:
        return len(self._readers)

    def write(self, event: str, key: str, item: Model) -> None:
        data = item.model_dump_json()
        with self._lock:
            before = self._entries.get((event, key))
            if before and before.data == data:
                return
            self._number += 1
            self._entries[event, key] = Entry(self._number, event, data)
            self._entries.move_to_end((event, key))
        self._wake()

    def forget(self, event: str, key: str) -> None:
        with self._lock:
            self._entries.pop((event, key), None)

    def after(self, number: int) -> list[Entry]:
        with self._lock:
            newest_first = reversed(self._entries.values())
            return list(takewhile(lambda entry: entry.number > number, newest_first))[::-1]

    def bookmark(self, number: int) -> str:
        return f"{self._run}-{number}"

    def number_at(self, bookmark: str | None) -> int | None:
        """Where a reader left off; None if that was in another run or replica of the gateway."""
        run, _, number = (bookmark or "").partition("-")
        known = run == self._run and number.isdecimal() and len(number) < 20
        return int(number) if known and int(number) <= self._number else None

    @contextmanager
    def watch(self) -> Iterator[asyncio.Event]:
        """An event that is set at each change, on whichever thread that is made."""
        changed = asyncio.Event()
        with self._lock:
            self._readers[changed] = asyncio.get_running_loop()
        try:
            yield changed
        finally:
            with self._lock:
                del self._readers[changed]

    def close(self) -> None:
        """End every stream, so that the server can stop."""
        self.closed = True
        self._wake()

    def _wake(self) -> None:
        with self._lock:
            for changed, loop in self._readers.items():
                loop.call_soon_threadsafe(changed.set)
