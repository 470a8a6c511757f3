"""Network Rail's TRUST messages as flat rows.

TRUST writes most times as milliseconds since 1970, counted as if the British clock showed UTC. So
in summer they are an hour late. Only the header's time and those of an activation are true.
"""

import re
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from turnout.files.local_time import LocalTime
from turnout_feeds.memory import Memory

Record = dict[str, Any]

LONDON = ZoneInfo("Europe/London")
_LOCAL = LocalTime(LONDON)
_NO_TIME_BEFORE_MS = 400 * 86_400_000
"""Some messages have the start of 1970 where others have nothing."""
_NOT_READ = {
    "0004": "TRUST reports of unidentified trains, not read",
    "0008": "TRUST changes of location, not read",
}


def category(headcode: str) -> str:
    """By its first digit: 1, 2 and 9 carry passengers, 5 is empty stock and 0 a light engine."""
    if not re.fullmatch(r"\d[A-Z]\d\d", headcode):
        return "freight"  # The public feed scrambles the headcodes of freight trains.
    if headcode[:1] in ("1", "2", "9"):
        return "passenger"
    return "service" if headcode[:1] in ("0", "3", "5") else "freight"


class TrustDecoder:
    """Only an activation names a train's schedule, so that is remembered for its later messages."""

    def __init__(self, memory: Memory, counts: Counter[str]) -> None:
        self._memory, self._counts = memory, counts

    def __call__(self, message: Record) -> Iterator[Record]:
        header, body = message.get("header"), message.get("body")
        if not (isinstance(header, dict) and isinstance(body, dict) and "msg_type" in header):
            raise ValueError("not a TRUST message, which has a header with a msg_type, and a body")
        kind = str(header["msg_type"]).zfill(4)
        if kind not in ("0001", "0002", "0003", "0005", "0006", "0007"):
            self._counts[_NOT_READ.get(kind, "TRUST messages of unknown types, not read")] += 1
            return
        train_id, sent = _train_id(body, "train_id"), _utc(header, "msg_queue_timestamp")
        if sent is None:
            raise ValueError("the header has no msg_queue_timestamp")

        if kind == "0001":
            origin = _code(body, "tp_origin_stanox") or _code(body, "sched_origin_stanox")
            activated = {"train_id": train_id, "uid": _code(body, "train_uid"), "origin": origin}
            self._memory.put(f"trust {train_id}", activated)
        train = self._memory.get(f"trust {train_id}") or {"train_id": train_id}
        if kind == "0007":
            self._memory.put(f"trust {_train_id(body, 'revised_train_id')}", train)
        headcode = train["train_id"][2:6]
        about = {
            **body,
            **train,
            "msg_type": kind,
            "headcode": headcode,
            "category": category(headcode),
            "date": _start_day(train["train_id"], sent),
            "reported": sent,
        }
        for row in self._rows(kind, body, train.get("origin"), sent):
            yield about | row

    def _rows(self, kind: str, body: Record, origin: Any, sent: datetime) -> Iterator[Record]:
        if kind == "0001":
            planned = _utc(body, "origin_dep_timestamp")
            yield {"event": "departure", "stanox": origin, "planned": planned}
        elif kind == "0003":
            actual = _british(body, "actual_timestamp", sent)
            yield {
                "event": body.get("event_type"),
                "stanox": body.get("loc_stanox"),
                "planned": _british(body, "planned_timestamp", actual or sent),
                "actual": actual,
                "stop": _utc(body, "gbtt_timestamp") is not None,
            }
        elif kind == "0002":
            at = {
                "stanox": body.get("loc_stanox"),
                "planned": _british(body, "dep_timestamp", sent),
            }
            if body.get("canx_type") in ("ON CALL", "AT ORIGIN") and at["planned"] and not origin:
                yield at | {"event": "departure"}  # As the activation would have said.
            yield at | {"event": "cancellation", "cause": body.get("canx_reason_code")}
        elif kind == "0005":
            at = {
                "stanox": body.get("loc_stanox"),
                "planned": _british(body, "dep_timestamp", sent),
            }
            yield at | {"event": "reinstatement"}
        elif kind == "0006" and origin:
            way = {"stanox": origin, "next_stanox": body.get("loc_stanox")}
            event = "reinstatement" if origin == way["next_stanox"] else "cancellation"
            yield way | {"event": event, "cause": body.get("reason_code")}
        elif kind == "0006":
            self._counts["Changes of origin of trains whose activation is missing, not read"] += 1


def _train_id(body: Record, name: str) -> str:
    if not re.fullmatch(r"[ -~]{8}[0-3][0-9]", text := str(body.get(name))):
        raise ValueError(f"{name} is {text!r:.40}, and not ten characters that end in a day")
    return text


def _code(body: Record, name: str) -> str:
    if not re.fullmatch(r"[ -~]{0,10}", text := str(body.get(name) or "")):
        raise ValueError(f"{name} is {text!r:.40}, which is no code")
    return text.strip()


def _start_day(train_id: str, sent: datetime) -> date:
    """A train's id ends with the day of the month on which it starts."""
    today = sent.astimezone(LONDON).date()
    for days in sorted(range(-20, 8), key=abs):
        if (day := today + timedelta(days)).day == int(train_id[8:]):
            return day
    raise ValueError(f"train_id {train_id} names a day of the month that is not near {today}")


def _utc(fields: Record, name: str) -> datetime | None:
    text = str(fields.get(name) or "0").strip() or "0"
    if not text.removeprefix("-").isdecimal() or len(text) > 13:
        raise ValueError(f"{name} is {text!r:.40}, and not milliseconds since 1970")
    if int(text) < _NO_TIME_BEFORE_MS:
        return None
    return datetime.fromtimestamp(int(text) // 1000, UTC)


def _british(fields: Record, name: str, near: datetime) -> datetime | None:
    """Of the two meanings that a time has when the clocks go back, the one nearer to `near`."""
    if (written := _utc(fields, name)) is None:
        return None
    meanings = _LOCAL.meanings(written.replace(tzinfo=None)) or [written]
    return min(meanings, key=lambda meaning: abs(meaning - near))
