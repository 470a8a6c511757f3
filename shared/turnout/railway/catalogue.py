"""The one place to look up a railway's runs and dated rows, and to change them while it runs."""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

from pydantic import TypeAdapter

from turnout.contracts.feeds import AcceptedChange, Change, Schedule, TableChange
from turnout.errors import InputError
from turnout.railway.calendars import on_day, seconds, split_id
from turnout.railway.change_checks import ChangeChecks
from turnout.railway.contents import Contents
from turnout.railway.layout import Layout
from turnout.railway.model import Railway
from turnout.railway.subjects import BY_RUN, STANDING, with_rows
from turnout.railway.timeline import Outline

_LAST_TIME = {
    "shipments": "due",
    "deadheads": "arrival",
    "depots": "end",
    "inspections": "inspection",
}


@dataclass(frozen=True)
class Touched:
    """What a change concerns, as it was before and as it is now. A repeat concerns nothing."""

    accepted: AcceptedChange | None = None
    """What others need to make the same change."""
    runs: frozenset[str] = frozenset()
    """The ids of runs, and of trains that recur."""
    places: frozenset[str] = frozenset()
    locomotives: frozenset[str] = frozenset()
    warehouses: frozenset[str] = frozenset()
    standing: bool = False
    """Whether the catalogue has a new `railway`, and perhaps a new `layout`."""

    def has_run(self, name: str) -> bool:
        return name in self.runs or split_id(name)[0] in self.runs


class Catalogue(Contents):
    """A railway and the changes made to it. Of two changes to one subject, the one that is applied
    last holds, whatever their times, just as on a compacted topic."""

    def __init__(self, railway: Railway) -> None:
        super().__init__(railway)
        self._folder = railway, self.layout
        self._checks = ChangeChecks(self.layout)
        self._changes: dict[str, tuple[str, int | None]] = {}
        """By subject: the event as JSON, and when all that it says is in the past."""

    def fork(self, changes: Iterable[str] = ()) -> Self:
        """A catalogue of the same folder, sharing its memory, with the changes of a `dump`."""
        other = copy(self)
        other.railway, other.layout = self._folder
        other.runs, other._changes = self.runs.fork(), {}
        other.tables = {name: table.fork() for name, table in self.tables.items()}
        if other.layout is not self.layout:
            other._checks = ChangeChecks(other.layout)
        other.restore(map(_adapter().validate_json, changes))
        return other

    def dump(self) -> list[str]:
        """The changes as plain data."""
        return [text for text, _ in self._changes.values()]

    @property
    def changed(self) -> list[str]:
        """The runs and recurring trains that changes have added, replaced or withdrawn."""
        return self.runs.changed

    def check(self, change: Change) -> None:
        """Raise the `InputError` that `apply` would, and change nothing."""
        if isinstance(change, Schedule):
            self._checks.run(change, _json(change), self)
        elif change.table == "settings":
            self._checks.settings(change, self)
        else:
            self._checks.rows(change, self)

    def apply(self, change: Change) -> Touched:
        """Make a change, or raise `InputError` with the reasons and leave everything as it was."""
        text = _json(change)
        is_outdated = change.edition is not None and change.edition < self.railway.edition
        if is_outdated or self._changes.get(change.subject, [None])[0] == text:
            return Touched()
        if isinstance(change, Schedule):
            touched, ends = self._schedule(change, text)
        else:
            touched, ends = self._change_table(change)
        self._changes.pop(change.subject, None)
        self._changes[change.subject] = text, ends
        accepted = AcceptedChange(id=change.subject, time=change.time, change=change)
        return replace(touched, accepted=accepted)

    def restore(self, changes: Iterable[Change]) -> list[InputError]:
        """Make changes that were accepted once, and return the refusals of those that no longer
        fit. Only each subject's last is needed, so one may come before what it refers to."""
        refused: dict[str, tuple[Change, InputError]] = {}
        while True:
            tried = 0
            for change in changes:
                tried += 1
                refused.pop(change.subject, None)
                try:
                    self.apply(change)
                except InputError as error:
                    refused[change.subject] = change, error
            if len(refused) in (0, tried):
                return [error for change, error in refused.values() if not change.withdrawn]
            changes = [change for change, _ in refused.values()]

    def prune(self, before: int) -> list[str]:
        """Forget the changes that concern only earlier times, and return their subjects."""
        past = []
        for subject, (text, ends) in list(self._changes.items()):
            if ends is None or ends >= before:
                continue
            change = _adapter().validate_json(text)
            if isinstance(change, Schedule):
                self.runs.revert(change.train)
            else:
                ends = self._run_ends(change.id) if change.table in BY_RUN else ends
                if ends is None or ends >= before:  # Its run has been put off since.
                    self._changes[subject] = text, ends
                    continue
                self.tables[change.table].put(change.id, None)
            del self._changes[subject]
            past.append(subject)
        return past

    def _schedule(self, change: Schedule, text: str) -> tuple[Touched, int | None]:
        name = change.train
        old, ended = self.runs.outline_of_run(name), self._run_ends(name)
        new = self._checks.run(change, text, self)
        if new:
            self.runs.put(new, text)
        else:
            self.runs.withdraw(name)
        touched = self._touching([name], [run for run in (old, new) if run])
        return touched, _latest([ended, self._run_ends(name)])

    def _change_table(self, change: TableChange) -> tuple[Touched, int | None]:
        if change.table == "settings":
            self.railway = replace(self.railway, config=self._checks.settings(change, self))
            return Touched(standing=True), None
        table, subject = self.tables[change.table], change.id
        new = self._checks.rows(change, self)
        rows = [*table.of(subject), *new]
        if not table.is_given(subject):
            rows += table.of(split_id(subject)[0])
        table.put(subject, new)
        if change.table in STANDING:
            self.railway = with_rows(self.railway, change.table, table)
        if change.table in ("sections", "tracks"):
            self.layout = Layout(self.railway)
            self._checks = ChangeChecks(self.layout)

        names = _values(rows, "train", "from_train", "to_train") - {split_id(subject)[0]}
        names |= {subject} if change.table in BY_RUN else set()
        runs = [run for name in names if (run := self.runs.outline_of_run(name))]
        touched = self._touching(names, runs)

        def named(*tables: str) -> set[str]:
            return {subject} if change.table in tables else set()

        places = _values(rows, "place", "trip_plan") | named("sections", "tracks", "yards")
        places |= _values(rows, "origin", "destination") if named("deadheads") else set()
        locomotives = _values(rows, "locomotive") | named("locomotives")
        warehouses = _values(rows, "warehouse") | named("warehouses", "prices")
        touched = replace(
            touched,
            places=touched.places | places,
            locomotives=touched.locomotives | locomotives,
            warehouses=touched.warehouses | warehouses,
            standing=change.table in STANDING,
        )
        return touched, self._rows_end(change, [*table.published.get(subject, ()), *new])

    def _touching(self, names: Iterable[str], runs: Sequence[Outline]) -> Touched:
        subjects = {subject for name in names for subject in (name, split_id(name)[0])}
        duties = (duty for subject in subjects for duty in self.tables["rosters"].of(subject))
        lots = (lot for subject in subjects for lot in self.tables["lots"].of(subject))
        return Touched(
            runs=frozenset(names),
            places=frozenset(place for run in runs for place in run.way),
            locomotives=frozenset(duty.locomotive for duty in duties),
            warehouses=frozenset(lot.warehouse for lot in lots),
        )

    def _run_ends(self, name: str) -> int | None:
        """When the run or train is over, both as it is now and as the folder has it."""
        ends: list[int | None] = [0]
        train, day = split_id(name)
        outlines = self.runs.outline(name), self.runs.outline(train), self.runs.published(name)
        for outline in filter(None, outlines):
            last = day if outline.train.id != name else outline.train.last_day
            if not outline.train.recurs:
                ends.append(outline.span().end)
            elif last:
                ends.append(None if last == last.max else outline.span_on(last, self.zone).end)
        return _latest(ends)

    def _rows_end(self, change: TableChange, rows: Sequence[Any]) -> int | None:
        if change.table in BY_RUN:
            return self._run_ends(change.id)
        if change.table in STANDING or any(row.recurs for row in rows):
            return None
        ends = [seconds(getattr(row, _LAST_TIME[change.table])) for row in rows]
        name, day = split_id(change.id)
        if day:
            usual = (row for row in self.tables[change.table].of(name) if row.recurs)
            ends += [
                on_day(getattr(row, _LAST_TIME[change.table]), day, self.zone) for row in usual
            ]
        return max(ends, default=seconds(change.time))


def _json(change: Change) -> str:
    fields = change.model_dump_json(exclude_defaults=True)
    return f'{{"type":"{change.type}",{fields[1:]}'


def _values(rows: Sequence[Any], *columns: str) -> set[str]:
    cells = (vars(row).get(column) for row in rows for column in columns)
    return {name for cell in cells if cell for name in (cell if isinstance(cell, list) else [cell])}


def _latest(times: Sequence[int | None]) -> int | None:
    return None if None in times else max(filter(None, times), default=0)


@cache
def _adapter() -> TypeAdapter[Change]:
    return TypeAdapter(Change)
