"""Events in the framings of other producers."""

import base64
import gzip
import json

import pytest

from turnout.contracts.feeds import SectionStatus
from turnout.contracts.topics import SCHEDULES, TRAIN_POSITIONS
from turnout.streaming.codec import Unreadable, decode, encode, event_id, header

EVENT = {
    "time": "2026-03-04T06:10:00Z",
    "train": "701",
    "event": "departed",
    "place": "Åby",
    "service_date": "2026-03-04",
}
PLAIN = json.dumps(EVENT, ensure_ascii=False).encode()


def registry(body, schema=0xC3A1):
    return b"\0" + schema.to_bytes(4) + body


def cloud_event(content, **attributes):
    data = base64.b64encode(content).decode()
    return json.dumps({"specversion": "1.0", "data_base64": data} | attributes).encode()


def connect(payload, *fields):
    return json.dumps({"schema": {"type": "struct", "fields": fields}, "payload": payload}).encode()


DATE = {"field": "service_date", "type": "int32", "name": "org.apache.kafka.connect.data.Date"}


@pytest.mark.parametrize(
    "value",
    [
        registry(PLAIN),
        registry(PLAIN, schema=7),
        gzip.compress(registry(PLAIN)),
        connect(EVENT),
        connect(PLAIN.decode()),
        connect(EVENT | {"time": 1772604600000, "service_date": 20516, "type": None}, DATE),
        registry(connect(EVENT)),
        cloud_event(PLAIN),
        cloud_event(registry(PLAIN)),
    ],
)
def test_a_framed_event_is_the_same_event(value):
    assert decode(TRAIN_POSITIONS, value) == decode(TRAIN_POSITIONS, PLAIN)


@pytest.mark.parametrize(
    ("value", "named"),
    [
        (registry(b"\x06701\x00", schema=42), r"Avro or Protobuf in Schema Registry.*schema 42"),
        (b"Obj\x01\x04", "Avro container"),
        (b"\xc3\x01abcdefgh", "single-object"),
        (b"\x03\x00" + bytes(16) + PLAIN, "AWS Glue"),
        (b"\x84\xa4time", "MessagePack"),
        (b"\x0a\x03701\x10\x02", "Protobuf"),
        (b"<Position/>", "XML"),
        (cloud_event(b"\x08\x01", datacontenttype="application/avro"), "application/avro"),
        (b'{"specversion": "1.0", "data_base64": "!"}', "not Base64"),
        (connect(None), "not a JSON object"),
        (gzip.compress(b""), "not JSON"),
    ],
)
def test_another_framing_is_named(value, named):
    with pytest.raises(Unreadable, match=named):
        decode(TRAIN_POSITIONS, value)


@pytest.mark.parametrize(
    ("fields", "kind"),
    [
        ({"train": "9901", "withdrawn": True}, "schedule"),
        ({"train": "9903", "from": "Åby", "to": "Dala"}, "path_request"),
        ({"table": "lots", "id": "9901", "withdrawn": True}, "table_change"),
    ],
)
def test_a_topic_of_several_models_tells_them_apart_with_or_without_their_type(fields, kind):
    event = decode(SCHEDULES, json.dumps({"time": EVENT["time"]} | fields).encode())
    message = encode(SCHEDULES, event, "test")
    assert (event.type, decode(SCHEDULES, message.value)) == (kind, event)
    assert header(message.headers, "ce_type") == f"turnout.{kind.replace('_', '-')}"


def test_two_reports_on_one_outage_are_two_events():
    blocked = SectionStatus(time=EVENT["time"], id="flood", section="A-B", status="blocked")
    assert event_id(blocked) != event_id(blocked.replace(status="open"))
