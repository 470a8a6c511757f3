"""What a railway's own systems tell Turnout."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from turnout.contracts.base import Id, Model, Seconds, Time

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


class ClockTick(Model):
    """Time has reached this point, though nothing was reported."""

    schema_version: Literal[1] = 1
    type: Literal["clock"] = "clock"
    time: Time


FeedEvent = TrainPosition | SectionStatus | YardStatus | WarehouseStatus | LocomotiveStatus

RecordedEvent = Annotated[FeedEvent | ClockTick, Field(discriminator="type")]
"""One line of `events.jsonl`. On a topic `type` may be left out, since the topic tells it."""
