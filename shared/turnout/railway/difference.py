"""How an edited folder differs from the running railway, as changes that can be sent."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import zip_longest
from typing import Any, Literal, NamedTuple

from turnout.contracts.base import Model
from turnout.contracts.feeds import Change, Schedule, TableChange
from turnout.contracts.schedules import TableName
from turnout.errors import InputError
from turnout.railway import dating
from turnout.railway.calendars import seconds
from turnout.railway.catalogue import Catalogue
from turnout.railway.change_checks import FIXED_SETTINGS, RESTART
from turnout.railway.model import Railway, Run
from turnout.railway.save import cells_of
from turnout.railway.scheduling import schedule_of
from turnout.railway.subjects import BY_RUN, STANDING, SUBJECTS
from turnout.wording import count

_MOST_DETAILS = 3


class Edit(NamedTuple):
    change: Change
    kind: Literal["added", "changed", "withdrawn"]
    details: str = ""

    def __str__(self) -> str:
        change = self.change
        subject = f"train {change.train}" if isinstance(change, Schedule) else change.subject
        return f"{self.kind} {subject.replace('/', ' ', 1)}{self.details and ': '}{self.details}"


@dataclass
class Difference:
    edits: list[Edit] = field(default_factory=list)
    """In an order in which each is accepted."""
    left_out: list[str] = field(default_factory=list)
    """Why each of the others cannot be made while Turnout runs."""


def difference(
    started_with: Railway, changes: Sequence[Change], edited: Railway, now: datetime
) -> Difference:
    """What feeds have changed stays, unless the same subject has been edited in the folder."""
    if edited.config.time_zone != started_with.config.time_zone:
        return Difference(left_out=[f"settings: a change of time_zone {RESTART}"])
    running = Catalogue(started_with)
    published = running.fork()
    running.restore(changes)
    published.restore(change for change in changes if change.edition is not None)
    stamp = {"time": now.replace(microsecond=0), "edition": max(seconds(now), started_with.edition)}
    edits = list(_Comparison(published, Catalogue(edited), stamp).edits())
    found = _try_out(sorted(edits, key=lambda edit: edit.change.withdrawn), running)
    found.left_out += [
        f"settings: a change of {name} {RESTART}"
        for name in FIXED_SETTINGS
        if getattr(edited.config, name) != getattr(started_with.config, name) and name != "files"
    ]
    return found


def _try_out(edits: list[Edit], catalogue: Catalogue) -> Difference:
    """One edit may need another first, as a shorter track needs the long train gone."""
    found = Difference()
    while True:
        refused, found.left_out = [], []
        for edit in edits:
            try:
                catalogue.apply(edit.change)
                found.edits.append(edit)
            except InputError as error:
                refused.append(edit)
                found.left_out.append(error.problems[0])
        if len(refused) in (0, len(edits)):
            return found
        edits = refused


class _Comparison:
    def __init__(self, old: Catalogue, new: Catalogue, stamp: dict[str, Any]) -> None:
        self._old, self._new, self._stamp = old, new, stamp

    def edits(self) -> Iterator[Edit]:
        yield from self._settings()
        yield from (edit for table in STANDING for edit in self._table(table))
        yield from self._trains()
        yield from (edit for t in SUBJECTS if t not in STANDING for edit in self._table(t))

    def _settings(self) -> Iterator[Edit]:
        configs = (self._old.railway.config, self._new.railway.config)
        old, new = (c.model_dump(mode="json", exclude=set(FIXED_SETTINGS)) for c in configs)
        if old != new:
            change = TableChange(table="settings", rows=[new], **self._stamp)
            yield Edit(change, "changed", _details([_flat(old)], [_flat(new)]))

    def _trains(self) -> Iterator[Edit]:
        catalogues = self._old, self._new
        names = [outline.train.id for each in catalogues for outline in each.runs.outlines()]
        for name in dict.fromkeys([*names, *self._old.changed]):
            # One day's run that leaves the folder is again that of its recurring train.
            old, new = (each.runs.train(name) or each.run(name) for each in catalogues)
            if new is None and old is not None:
                yield Edit(Schedule(train=name, withdrawn=True, **self._stamp), "withdrawn")
            elif new is not None and old != new:
                change = schedule_of(new, self._stamp["time"]).replace(**self._stamp)
                details = _train_details(old, new) if old else ""
                yield Edit(change, "changed" if old else "added", details)

    def _table(self, table: TableName) -> Iterator[Edit]:
        before, after = self._old.tables[table], self._new.tables[table]
        for subject in {**before.published, **before.changed, **after.published}:
            old, new = (_rows(each, table, subject) for each in (self._old, self._new))
            if old != new:
                rows = [cells_of(row) for row in new]
                fields = {"table": table, "id": subject, "rows": rows, "withdrawn": not rows}
                change = TableChange(**fields, **self._stamp)
                if old and new:
                    yield Edit(change, "changed", _details([cells_of(row) for row in old], rows))
                else:
                    yield Edit(change, "added" if new else "withdrawn")


def _rows(catalogue: Catalogue, name: TableName, subject: str) -> list[Model]:
    """A subject's rows, which for one day may be those of what recurs."""
    table = catalogue.tables[name]
    if table.is_given(subject):
        return list(table.of(subject))
    if name in BY_RUN:
        column = SUBJECTS[name].column
        return [
            row.replace(**{column: subject})
            for row in table.of(catalogue.runs.parent(subject) or subject)
        ]
    row = (
        dating.named(table, subject, catalogue.zone) if name in ("shipments", "deadheads") else None
    )
    return [row] if row else []


def _train_details(old: Run, new: Run) -> str:
    ways = [[call.place for call in run.calls] for run in (old, new)]
    if ways[0] != ways[1]:
        return f"another way, from {ways[1][0]} to {ways[1][-1]}"
    before, after = ([cells_of(row) for row in (run.train, *run.calls)] for run in (old, new))
    return _details(before, after, ["", *(f"{place} " for place in ways[1])])


def _details(
    old: Sequence[dict[str, str]], new: Sequence[dict[str, str]], labels: Sequence[str] = ()
) -> str:
    if len(old) != len(new):
        return f"{count(len(new), 'row')} in place of {len(old)}"
    cells = [
        f"{label or ''}{column} {before.get(column, 'empty')} → {after.get(column, 'empty')}"
        for (before, after), label in zip_longest(zip(old, new, strict=True), labels)
        for column in before | after
        if before.get(column) != after.get(column)
    ]
    more = f", and {len(cells) - _MOST_DETAILS} more" if len(cells) > _MOST_DETAILS else ""
    return ", ".join(cells[:_MOST_DETAILS]) + more


def _flat(settings: dict[str, Any]) -> dict[str, str]:
    tables = {name: value for name, value in settings.items() if isinstance(value, dict)}
    flat = {
        f"{name}.{key}": value for name, table in tables.items() for key, value in table.items()
    }
    flat |= {name: value for name, value in settings.items() if name not in tables}
    return {name: str(value) for name, value in flat.items() if value is not None}
