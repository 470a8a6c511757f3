"""A railway's tables by subject, which is what one event adds, replaces or withdraws."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, Generic, NamedTuple, Self, TypeVar

from turnout.contracts.base import Model
from turnout.contracts.schedules import TableName
from turnout.railway.model import Railway

RowT = TypeVar("RowT", bound=Model)


class Subjects(NamedTuple):
    file: str
    """The table of the folder in which the rows stand."""
    column: str
    """The column that a change's `id` is the value of."""


SUBJECTS: Mapping[TableName, Subjects] = {
    "sections": Subjects("sections", "id"),
    "tracks": Subjects("tracks", "section"),
    "yards": Subjects("yards", "id"),
    "warehouses": Subjects("warehouses", "id"),
    "prices": Subjects("prices", "booked"),
    "locomotives": Subjects("locomotives", "id"),
    "depots": Subjects("depots", "place"),
    "deadheads": Subjects("deadheads", "id"),
    "inspections": Subjects("rosters", "locomotive"),
    "rosters": Subjects("rosters", "train"),
    "lots": Subjects("lots", "train"),
    "connections": Subjects("connections", "to_train"),
    "shipments": Subjects("shipments", "id"),
}
"""Each table stands after those to which it refers."""

STANDING: tuple[TableName, ...] = (
    "sections", "tracks", "yards", "warehouses", "prices", "locomotives",
)  # fmt: skip
"""The tables whose rows belong to no day."""
BY_RUN: tuple[TableName, ...] = ("rosters", "lots", "connections")


def by_subject(railway: Railway, table: TableName) -> dict[str, Sequence[Any]]:
    file, column = SUBJECTS[table]
    groups = defaultdict(list)
    for row in getattr(railway, file):
        if file != "rosters" or (row.train is None) == (table == "inspections"):
            groups[getattr(row, column)].append(row)
    return dict(groups)


class Rows(Generic[RowT]):
    """One table: the folder's rows, and those that have taken their place."""

    def __init__(self, published: Mapping[str, Sequence[RowT]]) -> None:
        self.published = published
        self.changed: dict[str, Sequence[RowT]] = {}
        self._indexes: dict[str, dict[str, list[RowT]]] = {}

    def fork(self) -> Self:
        other = copy(self)
        other.changed, other._indexes = {}, {}
        return other

    def __iter__(self) -> Iterator[RowT]:
        for rows in {**self.published, **self.changed}.values():
            yield from rows

    def is_given(self, subject: str) -> bool:
        """Whether the subject has rows, or has had them withdrawn."""
        return subject in self.changed or subject in self.published

    def of(self, subject: str) -> Sequence[RowT]:
        return self.changed.get(subject, self.published.get(subject, ()))

    def where(self, column: str, value: str) -> list[RowT]:
        if column not in self._indexes:
            index = self._indexes[column] = {}
            for row in self:
                index.setdefault(getattr(row, column), []).append(row)
        return self._indexes[column].get(value, [])

    def put(self, subject: str, rows: Sequence[RowT] | None) -> None:
        """With None, the folder's rows hold again."""
        self._indexes.clear()
        if rows is None:
            self.changed.pop(subject, None)
        else:
            self.changed[subject] = rows


def with_rows(railway: Railway, table: TableName, rows: Rows[Any]) -> Railway:
    changes: dict[str, Any] = {SUBJECTS[table].file: tuple(rows)}
    return replace(railway, **changes)
