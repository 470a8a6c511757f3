"""Checking an event log against its railway, before it is replayed."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from turnout.contracts.feeds import (
    Change,
    PathRequest,
    RecordedEvent,
    Schedule,
    SectionStatus,
    YardStatus,
)
from turnout.errors import InputError
from turnout.files import Findings
from turnout.files.findings import suggestion
from turnout.railway.catalogue import Catalogue
from turnout.railway.event_log import UnreadableLine, read_numbered_events
from turnout.railway.model import Railway

_MOST_LISTED = 20


def check_events(path: Path, railway: Railway, findings: Findings) -> int:
    """Count the events. One that Turnout would refuse is an error. An unknown name is only a note,
    since real feeds do speak of trains and places beyond the railway."""
    catalogue, count = Catalogue(railway), 0
    names = _Names(catalogue)
    outages: list[tuple[int, SectionStatus | YardStatus]] = []
    for line, event in read_numbered_events(path, railway):
        if isinstance(event, UnreadableLine):
            findings.error(str(path), line, "", event.reason, unit="line")
            continue
        count += 1
        if isinstance(event, SectionStatus | YardStatus):
            outages.append((line, event))
        try:
            if isinstance(event, Change):
                catalogue.apply(event)
            names.see(event, line)
        except InputError as error:
            for problem in error.problems:
                findings.error(str(path), line, "", problem, unit="line")
    for line, until, start in _ending_too_soon(outages):
        until, start = (time.astimezone(catalogue.zone) for time in (until, start))
        cause = f"until: {until} is not after the start of its outage, {start}"
        findings.error(str(path), line, "", cause, unit="line")
    findings.notes += names.notes(path)
    return count


class _Outage(NamedTuple):
    id: str | None
    tracks: frozenset[str]
    start: datetime


def _ending_too_soon(
    reports: list[tuple[int, SectionStatus | YardStatus]],
) -> Iterator[tuple[int, datetime, datetime]]:
    """The line, `until` and start of each such outage. An update keeps its outage's start."""
    known: dict[str, list[_Outage]] = defaultdict(list)
    for line, report in sorted(reports, key=lambda pair: pair[1].time):
        is_section = isinstance(report, SectionStatus)
        outages = known[vars(report)["section" if is_section else "yard"]]
        tracks = frozenset(vars(report).get("tracks") or ())
        about = [outage for outage in outages if _is_about(report, tracks, outage)]
        outages[:] = [outage for outage in outages if outage not in about]
        if report.status != "open":
            start = report.start or min((outage.start for outage in about), default=report.time)
            outages.append(_Outage(report.id or next((o.id for o in about), None), tracks, start))
            if report.until and report.until <= start:
                yield line, report.until, start


def _is_about(report: SectionStatus | YardStatus, tracks: frozenset[str], outage: _Outage) -> bool:
    if report.id:
        return report.id == outage.id
    if report.start and report.start > report.time:
        return report.start == outage.start
    is_there = tracks == outage.tracks or (report.status == "open" and not tracks)
    return is_there and outage.start <= report.time


class _Names:
    """Collects the names in events that the railway does not have."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue, railway = catalogue, catalogue.railway
        places = {section.id for section in railway.sections if section.type != "line"}
        self._known = dict.fromkeys(
            ("place", "next_place", "yard", "from_place", "to_place"), places
        )
        self._known |= {
            "train": {
                number for outline in catalogue.runs.outlines() for number in outline.numbers
            },
            "section": set(railway.section_by_id),
            "warehouse": {warehouse.id for warehouse in railway.warehouses},
            "locomotive": {locomotive.id for locomotive in railway.locomotives},
        }
        self._unknown: dict[tuple[str, str], list[int]] = defaultdict(list)

    def see(self, event: RecordedEvent, line: int) -> None:
        if isinstance(event, Schedule | PathRequest):
            self._known["train"] |= {event.train, event.number or event.train}
        elif event.type == "table_change" and event.table in ("warehouses", "locomotives"):
            self._known[event.table.removesuffix("s")].add(event.id)
        for field in self._known.keys() & vars(event):
            name = getattr(event, field)
            if name is None or name in self._known[field]:
                continue
            if field != "train" or self._catalogue.span(name) is None:
                self._unknown[field, name].append(line)

    def notes(self, path: Path) -> Iterator[str]:
        in_file_order = sorted(self._unknown.items(), key=lambda item: (item[1][0], item[0]))
        for (field, name), lines in in_file_order[:_MOST_LISTED]:
            more = f" and {len(lines) - 1:,} more" if len(lines) > 1 else ""
            what = "place" if field in ("from_place", "to_place") else field
            cause = f"the railway has no {what} {name!r}{suggestion(name, self._known[field])}"
            yield f"{path}, line {lines[0]}{more}: {cause}"
        if len(in_file_order) > _MOST_LISTED:
            yield f"{path}: {len(in_file_order) - _MOST_LISTED:,} more unknown names"
