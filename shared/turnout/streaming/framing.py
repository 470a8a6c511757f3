"""What producers wrap around a JSON message, and the names of the framings that are not read."""

import base64
from datetime import date, timedelta
from typing import Any

import orjson

_REGISTRY_HEADER = 5
"""Schema Registry's: a zero, and the schema's id in four bytes."""
_ADVICE = "send JSON"
_OTHERS = {
    b"Obj\x01": "an Avro container file",
    b"\xc3\x01": "Avro's single-object encoding",
    b"\x03\x00": "framed for the AWS Glue Schema Registry",
    b"\x03\x05": "framed and compressed for the AWS Glue Schema Registry",
    b"\xac\xed\x00\x05": "a serialised Java object",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b"\x04\x22\x4d\x18": "compressed with LZ4",
    b"\xff\x06\x00\x00sNaPpY": "compressed with Snappy",
    b"\x82SNAPPY": "compressed with Snappy",
    b"\xd9\xd9\xf7": "CBOR",
    b":)\n": "Smile, a binary form of JSON",
}


def unframed(value: bytes) -> bytes:
    """The message without Schema Registry's header. Raises `ValueError` naming other framings."""
    if value.startswith(b"\0") and len(value) > _REGISTRY_HEADER and not _is_wide_text(value):
        body = value[_REGISTRY_HEADER:]
        if body.lstrip()[:1] in (b"{", b"["):
            return body
        schema = int.from_bytes(value[1:_REGISTRY_HEADER])
        raise ValueError(
            f"Avro or Protobuf in Schema Registry's framing (schema {schema}), which is not read; "
            "use the registry's JSON Schema serialiser"
        )
    for signature, name in _OTHERS.items():
        if value.startswith(signature):
            raise ValueError(f"the message is {name}, which is not read; {_ADVICE}")
    return value


def likely_framing(value: bytes) -> str | None:
    """A guess at what bytes that are not JSON may be."""
    first = value[0] if value else 0
    if value.lstrip().startswith(b"<"):
        return "XML, which `turnout bridge --mapping` reads"
    if 0x80 <= first <= 0x8F or first in (0xDE, 0xDF):
        return "MessagePack"
    if 0xA0 <= first <= 0xBF:
        return "CBOR"
    if any(byte < 9 or 13 < byte < 32 for byte in value[:64]):
        return "Protobuf or Avro"
    return None


def unwrapped(data: Any) -> Any:
    """The content of a CloudEvent in structured mode, of Kafka Connect's envelope, or of both."""
    for _ in range(2):
        if not isinstance(data, dict):
            break
        if "specversion" in data:
            data = _from_base64(data) if "data_base64" in data else _parsed(data.get("data"))
        elif data.keys() == {"schema", "payload"}:
            data = _from_connect(data["schema"], _parsed(data["payload"]))
    return data


def _is_wide_text(value: bytes) -> bool:
    """UTF-16 with its high bytes first also begins with a zero."""
    return value[1] in b"{[<" and value[2] == value[4] == 0


def _parsed(content: Any) -> Any:
    """Producers that take JSON for a string wrap it as one."""
    if not isinstance(content, str):
        return content
    try:
        return orjson.loads(content)
    except orjson.JSONDecodeError as error:
        raise ValueError(f"the text in its envelope is not JSON: {error}") from None


def _from_base64(event: dict[str, Any]) -> Any:
    try:
        content = base64.b64decode(event["data_base64"], validate=True)
    except (TypeError, ValueError):
        raise ValueError("the CloudEvent's data_base64 is not Base64") from None
    try:
        return orjson.loads(unframed(content))
    except orjson.JSONDecodeError:
        kind = event.get("datacontenttype") or likely_framing(content) or "of an unknown type"
        raise ValueError(f"the CloudEvent's data_base64 ({kind!s:.100}) is not JSON") from None


def _from_connect(schema: Any, payload: Any) -> Any:
    """Connect writes every absent field as null, and a date as a count of days."""
    if not isinstance(payload, dict):
        return payload
    content = {name: value for name, value in payload.items() if value is not None}
    fields = schema.get("fields") if isinstance(schema, dict) else None
    for field in fields if isinstance(fields, list) else ():
        if isinstance(field, dict) and str(field.get("name")).endswith(".Date"):
            name = str(field.get("field"))
            if isinstance(days := content.get(name), int) and 0 <= days < 100_000:
                content[name] = (date(1970, 1, 1) + timedelta(days)).isoformat()
    return content
