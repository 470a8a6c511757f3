"""A message that cannot be used is kept whole, with its origin and the reason."""

from base64 import b64decode, b64encode
from datetime import UTC, datetime
from typing import Protocol

from turnout.contracts.base import content_id
from turnout.contracts.events import DeadLetter
from turnout.streaming.codec import Headers, Message

_MOST_REASON = 2000
_MOST_COPIED = 12 * 2**20
_START_BYTES = 48 * 2**10
_PLAUSIBLE_MS = range(366 * 86_400_000, 7_000_000_000_000)


class Record(Protocol):
    """A message as a consumer hands it over."""

    @property
    def topic(self) -> str: ...
    @property
    def partition(self) -> int: ...
    @property
    def offset(self) -> int: ...
    @property
    def timestamp(self) -> int: ...
    @property
    def key(self) -> bytes | None: ...
    @property
    def value(self) -> bytes | None: ...
    @property
    def headers(self) -> Headers: ...


def dead_letter(record: Record, service: str, reason: str) -> DeadLetter:
    """Its id depends on the origin and bytes alone, so a second delivery gives the same letter."""
    value = record.value or b""
    origin = f"{record.topic}/{record.partition}/{record.offset}"
    # A producer may set any timestamp, or none.
    stamped = record.timestamp in _PLAUSIBLE_MS
    is_whole = len(value) <= _MOST_COPIED
    value = value if is_whole else value[:_START_BYTES]
    letter = DeadLetter(
        id=content_id("letter", origin, value),
        topic=record.topic,
        partition=record.partition,
        offset=record.offset,
        service=service,
        reason=reason[:_MOST_REASON],
        time=datetime.fromtimestamp(record.timestamp / 1000, UTC) if stamped else datetime.now(UTC),
        key_base64=None if record.key is None else as_text(record.key),
        value_base64=as_text(value),
        headers_base64={name: as_text(data or b"") for name, data in record.headers},
    )
    return letter if is_whole else shortened(letter)


def original(letter: DeadLetter) -> Message:
    """The message as it was, to send again."""
    key = None if letter.key_base64 is None else b64decode(letter.key_base64)
    headers = [(name, b64decode(text)) for name, text in letter.headers_base64.items()]
    return Message(key, b64decode(letter.value_base64), headers)


def shortened(letter: DeadLetter) -> DeadLetter:
    """For a letter that is too large for its topic. It still points at the whole message."""
    return letter.replace(
        key_base64=None,
        value_base64=letter.value_base64[: _START_BYTES // 3 * 4],
        headers_base64={},
        reason=f"{letter.reason} (too large to copy: only its start is kept here)",
    )


def as_text(data: bytes) -> str:
    return b64encode(data).decode()
