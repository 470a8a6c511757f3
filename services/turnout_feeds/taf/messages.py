"""Train running information, interruptions and path details as flat rows."""

import re
from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

from turnout.files.xml import TEXT, children

Record = dict[str, Any]

MOST_PATH_ROWS = 500_000
"""Of one path: its places times its days."""

_EVENTS = {"01": "arrival", "02": "departure", "03": "arrival", "04": "departure", "05": "pass"}
_CATEGORIES = {"1": "passenger", "2": "freight", "3": "service", "4": "service", "5": "service"}
# Each in the order of preference: the time that was constructed, the public one, the wishes.
_TIMINGS = {
    "arrival": ("ALA", "PLA", "LLA", "ELA"),
    "departure": ("ALD", "PLD", "ELD", "LLD"),
    "pass": ("ART", "ERT", "LRT"),
}
_DELETION, _COMMERCIAL_STOP = "3", "0001"
_NOT_INTERRUPTED, _NOT_YET_THERE = "0", "2"
_BOOKED = ("17", "18", "22", "50", "52", "66")
_WITHDRAWN = ("29", "32", "33", "51", "53")


class TafDecoder:
    def __init__(self, counts: Counter[str]) -> None:
        self._counts = counts

    def __call__(self, document: Record) -> Iterator[Record]:
        readers = {
            "TrainRunningInformationMessage": self._running,
            "TrainRunningInterruptionMessage": self._interruption,
            "TrainRunningForecastMessage": self._running,
            "PathDetailsMessage": self._path,
        }
        messages = list(_messages(document))
        if not messages:
            raise ValueError("not a TAF TSI message, which has a MessageHeader")
        for kind, message in messages:
            if kind not in readers:
                self._counts["TAF TSI messages of other types, not read"] += 1
                continue
            for row in readers[kind](message):
                if kind == "TrainRunningForecastMessage":
                    row["forecast"] = row.pop("actual")
                yield {"message": kind, "reported": _sent(message)} | row

    def _running(self, message: Record) -> Iterator[Record]:
        if _text(message, "MessageStatus") == _DELETION:
            self._counts["TAF TSI deletions of a report, not read"] += 1
            return
        for report in children(message, "TrainLocationReport"):
            row = _train(message) | _location(_one(report, "Location"))
            row["actual"] = _text(report, "LocationDateTime")
            if on_line := _on_line(report):
                yield row | on_line
            elif event := _EVENTS.get(_text(report, "TrainLocationStatus") or ""):
                yield row | {"event": event, "planned": _text(report, "BookedLocationDateTime")}
            else:
                self._counts["TAF TSI reports on wagons, or with no status, not read"] += 1

    def _interruption(self, message: Record) -> Iterator[Record]:
        point = _one(message, "InterruptionPoint")
        what, ends = _one(point, "Interruption"), _one(point, "InterruptionDuration")
        reason = _text(what, "InterruptionReason")
        words = [_text(text) for text in children(what, "InterruptionDescription")]
        row = {
            **_train(message),
            **_location(_one(point, "Location")),
            "event": "arrival",
            "actual": _text(what, "InterruptionDateTime"),
            "until": _text(ends, "EarliestEndDateTime") or _text(ends, "LatestEndDateTime"),
            "cause": ", ".join(filter(None, ["interrupted", reason and f"code {reason}", *words])),
        }
        status = _text(message, "TrainRunningInterruptionStatus", "TrainInterrupted")
        if status == _NOT_INTERRUPTED or _text(message, "MessageStatus") == _DELETION:
            yield row | {"event": "forecast", "until": _sent(message), "cause": None}
        elif status == _NOT_YET_THERE:
            yield row | {"event": "forecast"}
        else:
            yield row | _on_line(point)

    def _path(self, message: Record) -> Iterator[Record]:
        stage = (_text(message, "TypeOfInformation") or "").lstrip("0")
        is_withdrawn = _text(message, "MessageStatus") == _DELETION or stage in _WITHDRAWN
        if stage not in _BOOKED and not is_withdrawn:
            self._counts["TAF TSI paths that are offered and not yet booked, not read"] += 1
            return
        path = _one(message, "PathInformation")
        locations = children(path, "PlannedJourneyLocation")
        numbers = [n for place in locations if (n := _text(place, "OperationalTrainNumber"))]
        if not numbers:
            raise ValueError("the path has no OperationalTrainNumber, by which reports name it")
        days = _days(_one(path, "PlannedCalendar"))
        if len(days) * len(locations) > MOST_PATH_ROWS:
            raise ValueError(f"its places times its days exceed the limit of {MOST_PATH_ROWS:,}")
        calls = list(_calls(locations))
        for day in days:
            run = {"train": numbers[0], "date": day}
            if is_withdrawn:
                way = _location(locations[0]) | {"next_location": _code(locations[-1])}
                yield run | way | {"event": "cancellation"}
                continue
            for offset, clock, row in calls:
                yield (
                    run | row | {"planned": f"{day + timedelta(offset)}T{clock}", "schedule": True}
                )


def _calls(locations: list[Any]) -> Iterator[tuple[int, str, Record]]:
    """Each timing of a path: its days after the start, its time of day and the rest of its row."""
    train: Record = {}
    for location in locations:
        data = _one(location, "PlannedTrainData")
        changes = {
            "number": _text(location, "OperationalTrainNumber"),
            "category": _CATEGORIES.get(_text(data, "TrainType") or ""),
            "length_m": _text(data, "PlannedTrainTechnicalData", "TrainLength"),
        }
        train |= {name: value for name, value in changes.items() if value}
        activities = [_text(a, "TrainActivityType") for a in children(location, "TrainActivity")]
        listed = children(location, "TimingAtLocation", "Timing")
        timings = {_text(timing, "TimingQualifierCode"): timing for timing in listed}
        for event, codes in _TIMINGS.items():
            if timing := next((timings[code] for code in codes if code in timings), None):
                offset = _text(timing, "Offset") or "0"
                if not re.fullmatch(r"[+-]?[0-9]{1,2}", offset):
                    raise ValueError(f"the Offset {offset!r:.40} is not a number of days")
                row = {"event": event, "stop": _COMMERCIAL_STOP in activities}
                yield int(offset), _text(timing, "Time") or "", train | row | _location(location)


def _days(calendar: Any) -> list[date]:
    start = _text(calendar, "ValidityPeriod", "StartDateTime") or ""
    bitmap = _text(calendar, "BitmapDays") or "1"
    if not re.match(r"2[01]\d\d-\d\d-\d\d", start) or not re.fullmatch("[01]{1,740}", bitmap):
        raise ValueError("its PlannedCalendar needs a StartDateTime, and up to 740 BitmapDays")
    first = date.fromisoformat(start[:10])
    return [first + timedelta(at) for at, runs in enumerate(bitmap) if runs == "1"]


def _sent(message: Record) -> str | None:
    return _text(message, "MessageHeader", "MessageReference", "MessageDateTime")


def _train(message: Record) -> Record:
    identifiers = children(
        message, "TrainOperationalIdentification", "TransportOperationalIdentifiers"
    )
    # A path's day is the one on this network. A train's may be that of its start abroad.
    starts = {_text(each, "ObjectType"): _text(each, "StartDate") for each in identifiers}
    day = starts.get("PA") or starts.get("TR")
    number = _text(message, "OperationalTrainNumberIdentifier", "OperationalTrainNumber")
    return {"train": number, "number": number, "date": day and day[:10]}


def _location(location: Any) -> Record:
    return {"location": _code(location), "name": _text(location, "PrimaryLocationName")}


def _code(location: Any) -> str | None:
    """The country and the five digits of the primary code: SE01234."""
    country, code = _text(location, "CountryCodeISO"), _text(location, "LocationPrimaryCode")
    return f"{country}{code.zfill(5)}" if country and code else None


def _on_line(report: Any) -> Record:
    projected = _one(_one(report, "GeoLocalisationOnNetwork"), "NetworkProjectedLocation")
    if not (percent := float(_text(projected, "ProportionOfDistanceBetweenLocations") or 0)):
        return {}
    following = _code(_one(projected, "NextLocation"))
    return {"event": "between", "next_location": following, "fraction": percent / 100}


def _messages(node: Any, name: str = "") -> Iterator[tuple[str, Record]]:
    """The messages in a document, however an envelope or an archive wraps them."""
    if isinstance(node, list):
        for item in node:
            yield from _messages(item, name)
    elif isinstance(node, dict) and "MessageHeader" in node:
        yield name, node
    elif isinstance(node, dict):
        for child, content in node.items():
            yield from _messages(content, child)


def _one(node: Any, name: str) -> Any:
    return next(iter(children(node, name)), None)


def _text(node: Any, *names: str) -> str | None:
    for name in names:
        node = _one(node, name)
    text = node.get(TEXT) if isinstance(node, dict) else node
    return None if text is None else str(text)
