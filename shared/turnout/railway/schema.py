"""Which tables a railway folder has, and what kind of value each column holds."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Literal, get_args, get_origin

from pydantic import AwareDatetime

from turnout.contracts.base import Model
from turnout.railway import rows
from turnout.railway.calendars import CALENDAR_COLUMNS

CONFIG_FILE = "railway.toml"
ROSTER_LIMITS = ("ready", "last_inspection", "handover_place", "handover_time", "next_inspection")
"""The columns that a locomotive may leave empty if its roster has no end."""
VERSION_2_COLUMNS = {
    *("blocks", "headway_s", "direction", "wrong_way_s", "through", "operational_stop"),
    *("cancel_cost_s", "may_divert", "crew_until", "coupled_to", "from_train", *CALENDAR_COLUMNS),
}
"""A reader of version 1 would pass over these, and plan for another railway."""

ValueKind = Literal[
    "name", "label", "choice", "list", "flag", "whole", "whole_or_never", "number",
    "time", "date", "dates", "days",
]  # fmt: skip
_KINDS: dict[object, ValueKind] = {
    list: "list",
    Literal: "choice",
    AwareDatetime: "time",
    date: "date",
    bool: "flag",
    int: "whole",
    float: "number",
}
_KINDS_BY_NAME: dict[str, ValueKind] = {
    "number": "label",
    "track": "label",
    "line_track": "label",
    "wrong_way_s": "whole_or_never",
    "days": "days",
    "except_dates": "dates",
    "extra_dates": "dates",
}


@dataclass(frozen=True)
class Column:
    kind: ValueKind
    required: bool = False


@dataclass(frozen=True)
class TableSchema:
    name: str
    """The file's name without `.csv`, and the attribute of `Railway`."""
    row: type[Model]
    key: tuple[str, ...] = ()
    """The columns in which no two rows may be alike."""
    required: bool = False

    @cached_property
    def columns(self) -> dict[str, Column]:
        fields = sorted(
            self.row.model_fields.items(),
            key=lambda pair: (not pair[1].is_required(), pair[0] in CALENDAR_COLUMNS),
        )
        columns = {
            field.alias or name: Column(
                _KINDS_BY_NAME.get(name) or _kind(field.annotation), field.is_required()
            )
            for name, field in fields
        }
        if self.row is rows.CallRow:
            # One time stands for both, and a date may be given apart from the times of day.
            columns |= {"arrival": Column("time"), "departure": Column("time")}
            columns["date"] = Column("date")
        if self.row is rows.LocomotiveRow:
            columns |= {name: Column(columns[name].kind) for name in ROSTER_LIMITS}
        return columns

    def columns_of(self, *kinds: ValueKind) -> list[str]:
        return [name for name, column in self.columns.items() if column.kind in kinds]


def _kind(annotation: object) -> ValueKind:
    def parts(annotation: object) -> Iterator[object]:
        yield get_origin(annotation) or annotation
        for argument in get_args(annotation):
            yield from parts(argument)

    found = list(parts(annotation))
    return next((kind for part, kind in _KINDS.items() if part in found), "name")


TABLES = (
    TableSchema("sections", rows.SectionRow, ("id",), required=True),
    TableSchema("tracks", rows.TrackRow, ("section", "track"), required=True),
    TableSchema("trains", rows.TrainRow, ("id",)),
    TableSchema("timetable", rows.CallRow, required=True),
    TableSchema("yards", rows.YardRow, ("id",)),
    TableSchema("shipments", rows.ShipmentRow, ("id",)),
    TableSchema("warehouses", rows.WarehouseRow, ("id",)),
    TableSchema("prices", rows.PriceRow, ("booked", "destination")),
    TableSchema("lots", rows.LotRow),
    TableSchema("locomotives", rows.LocomotiveRow, ("id",)),
    TableSchema("rosters", rows.DutyRow, ("locomotive", "train", "inspection")),
    TableSchema("deadheads", rows.DeadheadRow, ("id",)),
    TableSchema("depots", rows.ShiftRow, ("place", "start")),
    TableSchema("connections", rows.ConnectionRow, ("from_train", "to_train", "place")),
)
