"""A row on its way from a table's cells to its values, with the means to report a bad cell."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from pydantic import ValidationError

from turnout.contracts.base import Model
from turnout.files import Findings
from turnout.railway.calendars import (
    CALENDAR_COLUMNS,
)


@dataclass(slots=True)
class Record:
    """A row's values by column, with the means to say what is wrong with one."""

    origin: str
    number: int
    findings: Findings
    values: dict[str, Any] = field(default_factory=dict)
    faulty: tuple[str, ...] = ()
    """Columns whose error is already reported."""
    unit: str = "row"

    @property
    def where(self) -> str:
        return f"{self.unit} {self.number}" if self.number else self.origin

    def get(self, column: str) -> Any:
        return self.values.get(column)

    def has(self, column: str) -> bool:
        """Whether the cell is filled, if only with something unreadable."""
        return column in self.values or column in self.faulty

    @property
    def recurs(self) -> bool:
        return any(map(self.has, CALENDAR_COLUMNS))

    def error(self, column: str, cause: str) -> None:
        self.findings.error(self.origin, self.number, column, cause, self.unit)
        self.faulty += (column,)

    def discard(self, column: str, cause: str) -> None:
        self.error(column, cause)
        self.values.pop(column, None)

    def build(self, row: type[Model]) -> Model | None:
        try:
            return _compact(row.model_validate(self.values))
        except ValidationError as error:
            for finding in error.errors(include_url=False):
                column = str(finding["loc"][0]) if finding["loc"] else ""
                if column in self.faulty:
                    continue
                if finding["type"] == "missing":
                    self.error(column, "the cell is empty, and needs a value")
                else:
                    cause = finding["msg"].removeprefix("Value error, ").removeprefix("Input ")
                    found = f" (found {finding['input']!r:.60})" if column else ""
                    self.discard(column, cause + found)
            return None


def _compact(row: Model) -> Model:
    """Rows never change, so those with the same cells filled can share the set that says which.
    It is nearly half of a row's memory."""
    filled = frozenset(row.model_fields_set)
    object.__setattr__(row, "__pydantic_fields_set__", _shared_set(filled))
    return row


_shared_set = lru_cache(1024)(set[str])


def record_of(row: Model, origin: str, number: int, findings: Findings) -> Record:
    """A row that was not read from a file, for the checks of those that are."""
    return Record(origin, number, findings, row.model_dump(exclude_defaults=True))


def by_value(records: list[Record], column: str) -> dict[Any, list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[record.get(column)].append(record)
    return groups
