"""Events as Kafka messages: plain JSON values, with CloudEvents headers in binary mode."""

import codecs
import unicodedata
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import orjson
from pydantic import ValidationError

from turnout.contracts.base import Kind, Model, content_id
from turnout.contracts.events import Answer, Disruption, SolveRequest
from turnout.contracts.feeds import AcceptedChange, ClockTick, Report
from turnout.contracts.topics import FEEDS, PLANS, SOLVE_REQUESTS, Topic
from turnout.errors import describe
from turnout.streaming.framing import likely_framing, unframed, unwrapped

Headers = Sequence[tuple[str, bytes]]

MOST_VALUE_BYTES = 64 * 2**20
"""After decompression. The largest real problems are a twentieth of this."""
MOST_REPORT_BYTES = 4 * 2**20
"""For a feed's event: room for a yard with tens of thousands of shipments."""

_GZIP_MAGIC = b"\x1f\x8b"
_OPENING_BRACE = ord("{")
_FEED_NAMES = {topic.name for topic in FEEDS}
_KIND_OF = {t.name: kind for topics in (SOLVE_REQUESTS, PLANS) for kind, t in topics.items()}


class Unreadable(Exception):
    """A message that is not an event of its topic. The text says why."""


@dataclass(frozen=True, slots=True)
class Message:
    key: bytes | None
    value: bytes
    headers: Headers = ()


def encode(topic: Topic, event: Model, service: str) -> Message:
    """`event` as `service` publishes it."""
    value = to_json(event)
    attributes = {
        "content-type": "application/json",
        "ce_specversion": "1.0",
        "ce_id": event_id(event, value),
        "ce_source": f"/turnout/{service}",
        "ce_type": _event_type(topic, event),
        "ce_schemaversion": "1",
    }
    fields = vars(event)
    if time := fields.get("time"):
        attributes["ce_time"] = time.isoformat()
    if disruption := event.id if isinstance(event, Disruption) else fields.get("disruption"):
        attributes["ce_correlationid"] = disruption
    key = fields.get(topic.key) or fields.get("id")
    headers = [(name, text.encode()) for name, text in attributes.items()]
    return Message(key.encode() if key else None, value, headers)


def _event_type(topic: Topic, event: Model) -> str:
    if isinstance(event, (ClockTick, *topic.other_models)):
        return f"turnout.{vars(event)['type'].replace('_', '-')}"
    return topic.event_type


def to_json(event: Model) -> bytes:
    """Feed events are many and mostly empty, so theirs leave the empty fields out."""
    return event.__pydantic_serializer__.to_json(
        event,
        exclude_none=isinstance(event, Report),
        # Through its union, a problem or plan would be copied into plain objects first.
        serialize_as_any=isinstance(event, SolveRequest | Answer),
    )


def event_id(event: Model, value: bytes | None = None) -> str:
    """The CloudEvents id, which a repeat shares. `value` is the event's JSON, if at hand."""
    if isinstance(event, Disruption):
        return f"{event.id}.{event.revision}"
    # The id of an outage or a change names its subject, which many events share.
    own_id = None if isinstance(event, Report | AcceptedChange) else vars(event).get("id")
    return own_id or content_id("event", value or to_json(event))


def header(headers: Headers | None, name: str) -> str | None:
    for key, value in headers or ():
        if key == name and value is not None:
            return value.decode(errors="replace")
    return None


def decode(topic: Topic, value: bytes | None) -> Model:
    """The event in a message of `topic`, or `Unreadable`. Headers are not needed.

    A feed topic may also hold a `ClockTick`, and a request topic a bare problem.
    """
    if not value:
        raise Unreadable("the message is empty")
    is_feed = topic.name in _FEED_NAMES
    value = _plain(value, MOST_REPORT_BYTES if is_feed else MOST_VALUE_BYTES)
    try:
        return _on_its_topic(topic, topic.model.model_validate_json(value))
    except ValidationError:
        pass  # The slower way below knows the other forms, and words the error.
    data = _fields(value)
    model = topic.model
    if is_feed and data.get("type") == "clock":
        model = ClockTick
    elif topic.other_models:
        model = _model_among((model, *topic.other_models), data)
    elif model is SolveRequest:
        data = _as_request(data, _KIND_OF[topic.name])
    try:
        return _on_its_topic(topic, model.model_validate(data))
    except ValidationError as error:
        raise Unreadable("; ".join(describe(error)[:10])) from None


def _plain(value: bytes, limit: int) -> bytes:
    """UTF-8 without a byte-order mark, from whatever file was piped into a producer."""
    if value[0] != _OPENING_BRACE:
        value = _unpacked(value, limit)
    if len(value) > limit:
        raise Unreadable(f"the message is larger than {limit // 2**20} MiB")
    if value.isascii():
        return value
    wide = value.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = value.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeError as error:
        raise _not_json(value, f"not JSON, which is text in UTF-8: {error}") from None
    # As in the railway's tables: a letter and its accent match the same letter written whole.
    return unicodedata.normalize("NFC", text).encode()


def _unpacked(value: bytes, limit: int) -> bytes:
    try:
        if value.startswith(_GZIP_MAGIC):
            value = zlib.decompressobj(wbits=31).decompress(value, limit + 1)
        # What is over the limit stays so, and is refused, whatever its header.
        return value if len(value) > limit else unframed(value)
    except zlib.error as error:
        raise Unreadable(f"broken gzip: {error}") from None
    except ValueError as error:
        raise Unreadable(str(error)) from None


def _not_json(value: bytes, reason: str) -> Unreadable:
    guess = likely_framing(value)
    return Unreadable(f"{reason}; it looks like {guess}" if guess else reason)


def _fields(value: bytes) -> dict[str, Any]:
    try:
        data = unwrapped(orjson.loads(value))  # Refuses more than 1,024 levels of nesting.
    except orjson.JSONDecodeError as error:
        raise _not_json(value, f"not JSON: {error}") from None
    except ValueError as error:
        raise Unreadable(str(error)) from None
    if not isinstance(data, dict):
        raise Unreadable("not a JSON object: send one event in each message")
    return data


def _model_among(models: Sequence[type[Model]], data: dict[str, Any]) -> type[Model]:
    """The one that `type` names, or else that of which the data has the most required fields."""

    def fit(model: type[Model]) -> tuple[bool, int]:
        fields = model.model_fields
        required = [field.alias or name for name, field in fields.items() if field.is_required()]
        return fields["type"].default == data.get("type"), sum(name in data for name in required)

    return max(models, key=fit)


def _as_request(data: dict[str, Any], kind: Kind) -> dict[str, Any]:
    request = data if "problem" in data else {"problem": data}
    if isinstance(request["problem"], dict):
        request["problem"].setdefault("kind", kind)
    return request


def _on_its_topic(topic: Topic, event: Model) -> Model:
    kind = _KIND_OF.get(topic.name)
    if kind and isinstance(event, SolveRequest | Answer) and event.kind != kind:
        raise Unreadable(f"its kind is {event.kind}, and this topic is for {kind}")
    return event
