"""Checking an event log against its railway, before it is replayed."""

from collections import defaultdict
from pathlib import Path

from turnout.files import Findings
from turnout.files.findings import suggestion
from turnout.railway.event_log import UnreadableLine, read_numbered_events
from turnout.railway.model import Railway

_MOST_LISTED = 20


def check_events(path: Path, railway: Railway, findings: Findings) -> int:
    """Count the events. An unreadable line is an error; an unknown name is only a note, since
    real feeds do speak of trains and places beyond the railway."""
    places = {section.id for section in railway.sections if section.type != "line"}
    numbers = {train.number for train in railway.trains} | {c.number for c in railway.timetable}
    known = {
        "train": set(railway.runs) | {number for number in numbers if number},
        "place": places,
        "next_place": places,
        "yard": places,
        "section": set(railway.section_by_id),
        "warehouse": {warehouse.id for warehouse in railway.warehouses},
        "locomotive": {locomotive.id for locomotive in railway.locomotives},
    }
    count = 0
    unknown: dict[tuple[str, str], list[int]] = defaultdict(list)
    for line, event in read_numbered_events(path, railway):
        if isinstance(event, UnreadableLine):
            findings.error(str(path), line, "", event.reason, unit="line")
            continue
        count += 1
        for field in known.keys() & vars(event):
            if (name := getattr(event, field)) is not None and name not in known[field]:
                unknown[field, name].append(line)

    in_file_order = sorted(unknown.items(), key=lambda item: (item[1][0], item[0]))
    for (field, name), lines in in_file_order[:_MOST_LISTED]:
        more = f" and {len(lines) - 1:,} more" if len(lines) > 1 else ""
        cause = f"the railway has no {field} {name!r}{suggestion(name, known[field])}"
        findings.notes.append(f"{path}, line {lines[0]}{more}: {cause}")
    if len(unknown) > _MOST_LISTED:
        findings.notes.append(f"{path}: {len(unknown) - _MOST_LISTED:,} more unknown names")
    return count
