"""A note in the cache folder, by which other commands find a running `up`, `demo` or `replay`."""

import fcntl
import json
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from turnout.cache import cache_folder
from turnout.errors import InputError
from turnout.streaming.settings import KafkaSettings


@contextmanager
def announce(kafka: KafkaSettings) -> Iterator[None]:
    """The note counts only while it is locked, so one left by a killed process misleads nobody."""
    path = _folder() / f"{os.getpid()}.json"
    with ExitStack() as stack:
        with suppress(OSError):  # A read-only cache costs only this convenience.
            path.parent.mkdir(parents=True, exist_ok=True)
            note = stack.enter_context(path.open("w"))
            stack.callback(path.unlink, missing_ok=True)
            fcntl.flock(note, fcntl.LOCK_EX)
            address = {"broker": kafka.broker, "topic_prefix": kafka.topic_prefix}
            json.dump({"format_version": 1, **address}, note)
            note.flush()
        yield


def find_broker(flag: str | None = None) -> KafkaSettings:
    """`--broker`, or else TURNOUT_BROKER, or else the broker of the system that is running."""
    kafka = KafkaSettings.load(broker=flag)
    if kafka.broker:
        return kafka
    found = {address for path in _folder().glob("*.json") if (address := _live_address(path))}
    if not found:
        raise InputError(
            "no running system was found: start `turnout up` or `turnout demo`, or give --broker"
        )
    if len(found) > 1:
        brokers = ", ".join(sorted(broker for broker, _ in found))
        raise InputError(f"several systems are running: choose one of {brokers} with --broker")
    broker, prefix = found.pop()
    return KafkaSettings.load(broker=broker, topic_prefix=prefix)


def _live_address(path: Path) -> tuple[str, str] | None:
    with suppress(OSError, ValueError, KeyError), path.open() as note:
        try:
            fcntl.flock(note, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            address = json.load(note)
            return address["broker"], address["topic_prefix"]
    return None


def _folder() -> Path:
    return cache_folder() / "running"
