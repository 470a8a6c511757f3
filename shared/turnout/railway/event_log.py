"""`events.jsonl`: recorded feed events, one JSON object a line."""

import json
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from difflib import get_close_matches
from functools import cache, lru_cache
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import TypeAdapter, ValidationError

from turnout.contracts.base import Model
from turnout.contracts.feeds import RecordedEvent
from turnout.contracts.schedules import ScheduledCall
from turnout.errors import describe
from turnout.files import limits, parse_json, read_text
from turnout.files.documents import explain_json_error
from turnout.files.local_time import LocalTime
from turnout.files.mending import field_name
from turnout.files.times import TimeReader
from turnout.files.values import read_list
from turnout.railway.calendars import CALENDAR_COLUMNS
from turnout.railway.cell_times import read_call_time
from turnout.railway.model import Railway

EVENTS_FILE = "events.jsonl"

_TIMES = ("time", "reported_at", "start", "until", "recovery_end", "not_before", "arrive_by")
_DATES = ("service_date", "first_date", "last_date")
_LISTS = ("except_dates", "extra_dates", "locomotive_classes", "via")
"""These may be written as in a table's cell."""
_TYPE_BY_MARK = {"calls": "schedule", "table": "table_change", "to": "path_request"}
_TYPE_BY_SUBJECT = {
    "train": "train_position",
    "section": "section_status",
    "yard": "yard_status",
    "warehouse": "warehouse_status",
    "locomotive": "locomotive_status",
}


@dataclass(frozen=True)
class UnreadableLine:
    """A line that holds no event, with what a dead letter needs."""

    origin: str
    """The file and the line's number."""
    data: bytes
    reason: str

    def __str__(self) -> str:
        return f"{self.origin}: {self.reason}"


def read_events(path: Path | str, railway: Railway) -> Iterator[RecordedEvent | UnreadableLine]:
    """A log's events in file order. Times without an offset are in the railway's time zone.

    A file that cannot be read at all raises `InputError` here, before any event is given.
    """
    return (event for _, event in read_numbered_events(path, railway))


def read_numbered_events(
    path: Path | str, railway: Railway
) -> Iterator[tuple[int, RecordedEvent | UnreadableLine]]:
    """As `read_events`, with each one's line number."""
    conventions, zone = railway.config.files, ZoneInfo(railway.config.time_zone)
    text = unicodedata.normalize("NFC", read_text(path, conventions.encoding))
    unusual_dates = re.findall(r'"(\d\d?[/-]\d\d?[/-][^"\n]{2,30})"', text)
    times = TimeReader.surveying(unusual_dates, zone, conventions.date_order)
    local = LocalTime(zone, conventions.repeated_hour)

    def read(number: int, line: str) -> RecordedEvent | UnreadableLine:
        try:
            return _read_event(line, times, local)
        except ValidationError as error:
            reason = "; ".join(describe(error))
        except json.JSONDecodeError as error:
            reason = f"{explain_json_error(error)} (each event needs one line of its own)"
        except ValueError as error:
            reason = str(error)
        return UnreadableLine(f"{path}, line {number}", line.encode(), reason)

    lines = enumerate((match[0].strip() for match in re.finditer(".*\n?", text)), start=1)
    return (
        (number, read(number, line))
        for number, line in lines
        if line and not line.startswith(("#", "//"))
    )


def write_events(events: Iterable[RecordedEvent], path: Path | str) -> None:
    with Path(path).open("w", encoding="utf-8", newline="\n") as stream:
        stream.writelines(f"{event.model_dump_json(exclude_none=True)}\n" for event in events)


def _read_event(line: str, times: TimeReader, local: LocalTime) -> RecordedEvent:
    if len(line) > limits.EVENT_CHARACTERS:
        raise ValueError(f"longer than the limit of {limits.EVENT_CHARACTERS:,} characters")
    content = parse_json(line.removesuffix(","))
    if not isinstance(content, dict):
        raise ValueError("not a JSON object")
    fields = _tidy(content)
    if "type" not in fields and len(marks := _TYPE_BY_MARK.keys() & fields) == 1:
        fields["type"] = _TYPE_BY_MARK[marks.pop()]
    if "type" not in fields:
        subjects = [subject for subject in _TYPE_BY_SUBJECT if subject in fields]
        if len(subjects) != 1:
            raise ValueError(f"needs a type, or just one of {', '.join(_TYPE_BY_SUBJECT)}")
        fields["type"] = _TYPE_BY_SUBJECT[subjects[0]]
    for name in filter(fields.__contains__, (*_TIMES, *_DATES, *_LISTS)):
        try:
            if name in _TIMES:
                fields[name] = local.instant(times.moment(str(fields[name])))
            elif name in _DATES:
                fields[name] = times.day(str(fields[name]))
            else:
                listed = (
                    fields[name] if isinstance(fields[name], list) else read_list(str(fields[name]))
                )
                is_dates = name.endswith("_dates")
                fields[name] = [times.day(str(day)) for day in listed] if is_dates else listed
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    if fields["type"] == "schedule":
        _read_schedule(fields, times, local)
    event = _adapter().validate_python(fields)
    _refuse_misspellings(fields, type(event))
    return event


def _read_schedule(fields: dict[str, Any], times: TimeReader, local: LocalTime) -> None:
    """Its times are read together, since their order settles a change of the clocks."""
    calls = fields.get("calls")
    if not isinstance(calls, list) or not all(isinstance(call, dict) for call in calls):
        return
    calls = fields["calls"] = [_tidy(call) for call in calls]
    recurs, day = any(column in fields for column in CALENDAR_COLUMNS), None
    read: list[tuple[dict[str, Any], str, datetime]] = []
    for number, call in enumerate(calls, start=1):
        try:
            day = times.day(str(call.pop("date"))) if "date" in call else day
            _refuse_misspellings(call, ScheduledCall)
            for column in ("arrival", "departure"):
                if column in call and not (recurs and ":" in str(call[column])[:3]):
                    before = read[-1][2] if read else None
                    read.append(
                        (call, column, read_call_time(str(call[column]), day, before, times))
                    )
        except ValueError as error:
            raise ValueError(f"call {number}: {error}") from None
    meanings = local.in_order([time for *_, time in read])
    for (call, column, time), possible in zip(read, meanings, strict=True):
        call[column] = local.choose(time, possible)
    if "crew_until" in fields and not recurs:
        fields["crew_until"] = local.instant(times.moment(str(fields["crew_until"])))


def _refuse_misspellings(fields: dict[str, Any], model: type[Model]) -> None:
    """Feeds may add fields of their own, but a misspelt `until` must not pass for one."""
    for name in sorted(fields.keys() - _field_names(model)):
        if (meant := _misspelling_of(name, model)) and meant not in fields:
            raise ValueError(f"{name}: not a field; did you mean {meant}?")


@cache
def _field_names(model: type[Model]) -> frozenset[str]:
    return frozenset(field.alias or name for name, field in model.model_fields.items())


@lru_cache(maxsize=1024)
def _misspelling_of(name: str, model: type[Model]) -> str | None:
    return next(iter(get_close_matches(name, _field_names(model), n=1, cutoff=0.85)), None)


def _tidy(content: dict[str, Any]) -> dict[str, Any]:
    """An event's fields without stray spaces, odd letter case and empty values."""
    fields = {}
    for key, value in content.items():
        name = field_name(key)
        if name in fields:
            raise ValueError(f"{name} is given twice")
        if isinstance(value, str):
            value = value.strip().lower() if name in ("type", "event", "status") else value.strip()
        elif isinstance(value, float) and value.is_integer():
            value = int(value)  # Or the train 4512.0 would be no train.
        if value is not None and value != "":
            fields[name] = value
    return fields


@cache
def _adapter() -> TypeAdapter[RecordedEvent]:
    return TypeAdapter(RecordedEvent)
