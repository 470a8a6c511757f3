"""Actions and the log as CSV that a spreadsheet opens safely."""

import csv
import io
from collections.abc import Iterable, Sequence
from datetime import datetime, tzinfo

from turnout.contracts.base import Model
from turnout.contracts.log import LogEntry
from turnout.contracts.problem import Action

_ACTION_COLUMNS = (
    "time",
    "type",
    "train",
    "locomotive",
    "place",
    "text",
    "reason",
    "until",
    "change",
    "id",
)
_LOG_COLUMNS = ("time", "type", "by", "text", "note", "action", "train", "plan", "disruption")
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def actions_csv(actions: Iterable[Action], zone: tzinfo | None) -> bytes:
    return _csv(actions, _ACTION_COLUMNS, zone)


def log_csv(entries: Iterable[LogEntry], zone: tzinfo | None) -> bytes:
    return _csv(entries, _LOG_COLUMNS, zone)


def _csv(rows: Iterable[Model], columns: Sequence[str], zone: tzinfo | None) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel misreads place names."""

    def cell(value: datetime | str | None) -> str:
        if isinstance(value, datetime):
            return (value.astimezone(zone) if zone else value).isoformat()
        return _text(value or "")

    out = io.StringIO()
    writer = csv.writer(out, quoting=csv.QUOTE_ALL)
    writer.writerow(columns)
    writer.writerows([cell(getattr(row, column)) for column in columns] for row in rows)
    return out.getvalue().encode("utf-8-sig")


def _text(cell: str) -> str:
    """An apostrophe before whatever a spreadsheet would take for a formula.

    That includes a formula after a semicolon, tab or line break, because a spreadsheet that
    expects semicolons ignores the quotes and starts a new cell there.
    """
    safe = []
    at_start = True
    for character in cell:
        if at_start and character in _FORMULA_STARTS:
            safe.append("'")
        safe.append(character)
        at_start = character in ";\t\r\n" or (
            at_start and (character.isspace() or character == '"')
        )
    return "".join(safe)
