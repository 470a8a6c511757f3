"""A plan's actions as CSV that a spreadsheet opens safely."""

import csv
import io
from collections.abc import Iterable
from datetime import tzinfo

from turnout.contracts.problem import Action

_COLUMNS = ("time", "type", "train", "locomotive", "place", "text")
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def actions_csv(actions: Iterable[Action], zone: tzinfo | None) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel misreads place names."""
    out = io.StringIO()
    writer = csv.writer(out, quoting=csv.QUOTE_ALL)
    writer.writerow(_COLUMNS)
    for action in actions:
        time = action.time.astimezone(zone) if action.time and zone else action.time
        names = (action.type, action.train, action.locomotive, action.place, action.text)
        writer.writerow([time.isoformat() if time else "", *(_text(n or "") for n in names)])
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
