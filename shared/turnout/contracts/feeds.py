"""What a railway's own systems tell Turnout."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, JsonValue, model_validator

from turnout.contracts.base import Id, Model, Seconds, Time
from turnout.contracts.schedules import (
    CalendarColumns,
    LinkColumns,
    ScheduledCall,
    ScheduledTime,
    TableName,
    TrainColumns,
)

Text = Annotated[str, Field(max_length=1000)]


class Report(Model):
    """A fact from a feed."""

    schema_version: Literal[1] = 1
    time: Time
    """When it happened."""
    reported_at: Time | None = None
    """When it was reported, if later. Of two reports of one fact, the later one holds."""
    cause: Text | None = None
    """The feed's own words or code for why, shown to dispatchers."""


class TrainPosition(Report):
    """A train at a place, or at a point on the line between two."""

    type: Literal["train_position"] = "train_position"
    train: Id
    """A run's id in the timetable, or a train number."""
    service_date: date | None = None
    """The day on which the run starts. Without it, a number means the run that is under way,
    or else the one that is due."""
    event: Literal[
        "arrived",
        "departed",
        "passed",
        "between",
        "ready",
        "cancelled",
        "reinstated",
        "removed",
        "forecast",
    ]
    """`ready` asks to leave `place` now, ahead of the timetable. `cancelled` withdraws the run
    from `place` to `next_place`, or to its end, and `reinstated` takes that back from `place` on.
    `removed` says that the train is off the tracks. `forecast` says nothing of where the train is,
    only that it will not leave `place` (or reach it, if that is its destination) before `until`."""
    place: Id
    """A station or yard; with `between`, the one last left."""
    call: int | None = Field(default=None, ge=1)
    """Which call of the run this is, counted from 1, for a place that the run visits twice."""
    next_place: Id | None = None
    fraction: float | None = Field(default=None, ge=0, le=1)
    """With `between`: the share of the line that lies behind the train."""
    speed_kmh: float | None = Field(default=None, ge=0)
    track: Id | None = None
    until: Time | None = None
    """A forecast: the train cannot move on before this."""
    shipments: list[Id] | None = None
    """The shipments aboard."""
    locomotives: list[Id] | None = None
    """The locomotives that haul it, which may differ from the rostered ones."""

    @model_validator(mode="after")
    def _says_enough(self) -> Self:
        if self.event == "forecast" and self.until is None:
            raise ValueError("a `forecast` needs `until`")
        if self.event == "between" and self.next_place is None:
            raise ValueError("a position `between` two places needs `next_place`")
        return self


class SectionStatus(Report):
    """Tracks of a line or station that are blocked, restricted or free again."""

    type: Literal["section_status"] = "section_status"
    id: Id | None = None
    """Names the outage, so that a later report can change or end this one among several."""
    section: Id
    status: Literal["blocked", "restricted", "open"]
    tracks: list[Id] | None = None
    """Without it, all of the section's tracks."""
    start: Time | None = None
    """When an announced blockage begins. Without it, at `time`."""
    until: Time | None = None
    """A forecast of the end."""
    extra_s: Seconds | None = None
    """With `restricted`: the seconds that a train loses."""
    speed_kmh: float | None = Field(default=None, gt=0)
    """With `restricted`, in place of `extra_s`: the speed allowed over `length_m`."""
    length_m: float | None = Field(default=None, gt=0, le=10**6)

    @model_validator(mode="after")
    def _a_restriction_has_a_size(self) -> Self:
        by_speed = self.speed_kmh is not None and self.length_m is not None
        if self.status == "restricted" and self.extra_s is None and not by_speed:
            raise ValueError("`restricted` needs `extra_s`, or both `speed_kmh` and `length_m`")
        return self


class ShipmentAtYard(Model):
    """A shipment that stands in a yard."""

    id: Id
    cars: int | None = Field(default=None, ge=1)
    """How many of its cars are here. Without it, all."""
    sorted: bool = False
    """Whether it has been classified and waits for a train."""


class YardStatus(Report):
    """How a classification yard is working."""

    type: Literal["yard_status"] = "yard_status"
    id: Id | None = None
    """Names the closure or slowdown, so that a later report can change or end this one."""
    yard: Id
    status: Literal["open", "slowed", "closed"]
    cars_per_h: float | None = Field(default=None, ge=0)
    """The present rate of a slowed yard."""
    backlog_cars: float | None = Field(default=None, ge=0)
    """Cars that wait to be classified."""
    start: Time | None = None
    """When an announced closure or slowdown begins. Without it, at `time`."""
    until: Time | None = None
    """A forecast of the return to normal."""
    window_s: Seconds | None = None
    """With `closed`: the seconds after `until` by which every interrupted train must be in."""
    recovery_end: Time | None = None
    """With `closed`: from this time every train is to run as published."""
    shipments: list[ShipmentAtYard] | None = None
    """The shipments in the yard, in queue order."""


class WarehouseStatus(Report):
    """The room in a warehouse."""

    type: Literal["warehouse_status"] = "warehouse_status"
    warehouse: Id
    free_tonnes: float = Field(ge=0)


class LocomotiveStatus(Report):
    """A locomotive that fails, is fit for work, or ends an inspection."""

    type: Literal["locomotive_status"] = "locomotive_status"
    locomotive: Id
    status: Literal["available", "failed", "inspected"]
    place: Id | None = None
    until: Time | None = None
    """A forecast of when a failed locomotive can work again."""


class _Change(Report):
    withdrawn: bool = False
    edition: int | None = Field(default=None, ge=0)
    """Set by `turnout publish`, to when it read its folder, in Unix seconds. The change lapses
    once Turnout starts with a folder that has been edited, since that has the change."""


class Schedule(CalendarColumns, LinkColumns, TrainColumns, _Change):
    """Adds a run or a recurring train, or replaces or withdraws the one with this id."""

    type: Literal["schedule"] = "schedule"
    train: Id
    """`4512@2026-03-04` is one day's run of the recurring train 4512."""
    crew_until: ScheduledTime | None = None
    calls: list[ScheduledCall] = Field(default_factory=list, max_length=2000)
    """Every station and yard on its way, in running order."""

    @model_validator(mode="after")
    def _runs_or_is_withdrawn(self) -> Self:
        if not self.withdrawn and len(self.calls) < 2:
            raise ValueError("a schedule needs at least two `calls`, unless it is `withdrawn`")
        return self

    @property
    def subject(self) -> str:
        return f"schedule/{self.train}"


class TableChange(_Change):
    """The rows that a table has for one subject are now these, or are withdrawn."""

    type: Literal["table_change"] = "table_change"
    table: TableName
    """`inspections` are the rows of `rosters.csv` that have no train."""
    id: Id = "all"
    """The subject: the run for rosters and lots, the `to_train` of connections, the locomotive of
    inspections, the place of depots, the section of tracks, the `booked` warehouse of prices, and
    otherwise the row's id. Settings need none."""
    rows: list[dict[str, JsonValue]] = Field(default_factory=list, max_length=10_000)
    """With the table's columns. That of the subject may be left out."""

    @model_validator(mode="after")
    def _has_rows_or_is_withdrawn(self) -> Self:
        if self.withdrawn == bool(self.rows):
            raise ValueError("a table change needs either `rows` or `withdrawn`")
        if self.table != "settings" and "id" not in self.model_fields_set:
            raise ValueError("a table change needs the `id` of its subject")
        return self

    @property
    def subject(self) -> str:
        return self.table if self.table == "settings" else f"{self.table}/{self.id}"


class PathRequest(TrainColumns, Report):
    """Asks for a way and times for an extra train."""

    type: Literal["path_request"] = "path_request"
    train: Id
    """The id that the run will have."""
    from_place: Id = Field(alias="from")
    to_place: Id = Field(alias="to")
    via: list[Id] = Field(default_factory=list, max_length=20)
    """Places that it must pass, in this order."""
    not_before: Time | None = None
    """The earliest departure. Without it, `time`."""
    arrive_by: Time | None = None

    @model_validator(mode="after")
    def _leads_somewhere(self) -> Self:
        if self.from_place == self.to_place and not self.via:
            raise ValueError("`from` and `to` are the same place, and there is no `via`")
        if self.arrive_by and self.arrive_by <= (leaves := self.not_before or self.time):
            raise ValueError(f"`arrive_by`, {self.arrive_by}, is not after the start, {leaves}")
        return self

    @property
    def subject(self) -> str:
        return f"path/{self.train}"


Change = Schedule | TableChange


class AcceptedChange(Model):
    """A change that fits the railway, and is in effect."""

    schema_version: Literal[1] = 1
    id: str
    """Its subject. Only the last change to each subject is needed."""
    time: Time
    change: Annotated[Change, Field(discriminator="type")]


class ClockTick(Model):
    """Time has reached this point, though nothing was reported."""

    schema_version: Literal[1] = 1
    type: Literal["clock"] = "clock"
    time: Time


ScheduleEvent = Change | PathRequest
FeedEvent = (
    TrainPosition | SectionStatus | YardStatus | WarehouseStatus | LocomotiveStatus | ScheduleEvent
)

RecordedEvent = Annotated[FeedEvent | ClockTick, Field(discriminator="type")]
"""One line of `events.jsonl`. On a topic `type` may be left out, since the topic tells it."""
