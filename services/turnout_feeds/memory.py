"""What a reader of messages must remember from one to the next, and across a restart."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import orjson

from turnout.errors import InputError

FORMAT_VERSION = 1
KEPT_S = 4 * 86_400
"""Longer than any run, from its announcement to its last correction."""

_SWEEP_S = 3600


class Memory:
    """JSON values by key, in an SQLite file or else in a temporary one.

    Changes reach the file at `commit`, which a bridge calls once Kafka has what they describe.
    """

    def __init__(self, path: Path | None = None) -> None:
        self._swept = 0.0
        try:
            self._db = sqlite3.connect(path or "", timeout=1)
            self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
            [(version,)] = self._db.execute("PRAGMA user_version")
            [(tables,)] = self._db.execute("SELECT count(*) FROM sqlite_master")
            if version != FORMAT_VERSION and (version or tables):
                raise InputError(f"{path}: not a bridge's state, or that of a later release")
            self._db.executescript(
                f"PRAGMA journal_mode = WAL; PRAGMA user_version = {FORMAT_VERSION};"
                "CREATE TABLE IF NOT EXISTS memory (key TEXT PRIMARY KEY, value BLOB, used REAL);"
            )
        except sqlite3.Error as error:
            raise InputError(f"{path}: cannot keep the bridge's state here: {error}") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()

    def get(self, key: str) -> Any:
        """The value, or None. A fact that a feed keeps repeating is not forgotten."""
        for value, used in self._db.execute("SELECT value, used FROM memory WHERE key = ?", [key]):
            if used < time.time() - _SWEEP_S:
                self.put(key, orjson.loads(value))
            return orjson.loads(value)
        return None

    def put(self, key: str, value: Any) -> None:
        row = key, orjson.dumps(value), time.time()
        self._db.execute("INSERT OR REPLACE INTO memory VALUES (?, ?, ?)", row)

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """Forget what the block has put, if it raises."""
        if not self._db.in_transaction:
            self._db.execute("BEGIN")
        self._db.execute("SAVEPOINT message")
        try:
            yield
        except BaseException:
            self._db.execute("ROLLBACK TO message")
            raise
        finally:
            self._db.execute("RELEASE message")

    def commit(self) -> None:
        if (now := time.time()) > self._swept + _SWEEP_S:
            self._db.execute("DELETE FROM memory WHERE used < ?", [now - KEPT_S])
            self._swept = now
        self._db.commit()
