"""One row of each table in a railway folder. A field is a column; lists are one cell."""

from typing import Literal

from pydantic import Field

from turnout.contracts.base import Id, Model, Seconds, Time
from turnout.contracts.schedules import CallColumns, LinkColumns, TrainColumns
from turnout.railway.calendars import Calendar

MOST_BLOCKS = 100


class SectionRow(Model):
    """`sections.csv`: a station, a yard, or the line between two of those."""

    id: Id
    type: Literal["line", "station", "yard"]
    name: str | None = None
    km: float | None = None
    from_place: Id | None = Field(default=None, alias="from")
    to_place: Id | None = Field(default=None, alias="to")
    """A line serves both directions, unless another is listed the other way round."""
    length_m: float | None = Field(default=None, gt=0, le=10**7)
    """A line's length, where the `km` of its ends do not give it."""
    blocks: int | None = Field(default=None, ge=1, le=MOST_BLOCKS)
    """A line's signal blocks, each of which holds one train a track. Without it, one."""
    headway_s: Seconds | None = Field(default=None, ge=1)
    """In place of `blocks`: how closely trains of the line's usual speed can follow."""
    separation_s: Seconds = Field(default=30, ge=1)
    simultaneous_entry: bool = True
    buffer_s: Seconds = 600
    """The least time that a locomotive needs here between two trains."""
    swap_cost: int = Field(default=100, ge=0, le=10**9)
    assumed: bool = False
    """The row is a guess of an importer, and no fact."""


class TrackRow(Model):
    """`tracks.csv`: a track of a line or station."""

    section: Id
    track: Id
    length_m: float | None = Field(default=None, gt=0)
    passing: list[Id] | None = None
    """The categories that may use it; empty admits all."""
    stopping: list[Id] | None = None
    direction: Literal["forward", "backward"] | None = None
    """On a line: `forward` is from its `from` place to its `to` place. Without it, both."""
    wrong_way_s: Seconds | Literal["never"] = 120
    """What running against `direction` adds."""
    through: bool = False
    """In a station: a train of any length may pass over it."""
    assumed: bool = False


class TrainRow(Calendar, LinkColumns, TrainColumns):
    """`trains.csv`: a dated run or a recurring train. A run that has no row takes the defaults."""

    id: Id
    crew_until: Time | None = None
    """When its crew's hours end."""


class CallRow(CallColumns):
    """`timetable.csv`: a run at a station or yard. A run's rows stand in running order."""

    train: Id
    place: Id
    arrival: Time
    departure: Time
    """In the file either time may be empty, and then equals the other."""


class ConnectionRow(Calendar):
    """`connections.csv`: wagons, a set or a crew pass from one run to another."""

    from_train: Id
    to_train: Id
    place: Id
    gap_s: Seconds = 0
    """The least time from the one's arrival to the other's departure."""
    cost_s: Seconds | None = None
    """The delay that is as bad as breaking it. Without it, it must be kept."""


class YardRow(Model):
    """`yards.csv`: how fast a yard classifies."""

    id: Id
    cars_per_h: float = Field(ge=0, le=10**9)
    slowdown_per_car: float = Field(default=0, ge=0, le=10**6)


class ShipmentRow(Calendar):
    """`shipments.csv`: cars that travel together through yards."""

    id: Id
    cars: int = Field(ge=1, le=10**5)
    ready: Time
    due: Time
    trip_plan: list[Id] = Field(min_length=2)


class WarehouseRow(Model):
    """`warehouses.csv`: a warehouse, and its room until a feed says otherwise."""

    id: Id
    place: Id
    free_tonnes: float = Field(ge=0, le=10**9)


class PriceRow(Model):
    """`prices.csv`: what it costs to rebook a wagon."""

    booked: Id
    destination: Id
    cost_per_wagon: float = Field(ge=0, le=10**9)


class LotRow(Calendar):
    """`lots.csv`: wagons on a run that are booked to a warehouse."""

    train: Id
    warehouse: Id
    wagons: int = Field(ge=1, le=10**5)


class LocomotiveRow(Model):
    """`locomotives.csv`: a locomotive where its roster starts, and its first duty after it.

    In the file, one whose roster has no end leaves its times and `handover_place` empty. The times
    are then `PATTERN_DAY`, and a `Catalogue` works them out for any window.
    """

    id: Id
    locomotive_class: Id = Field(alias="class")
    inspection_interval_h: float = Field(gt=0, le=10**6)
    place: Id
    ready: Time
    last_inspection: Time
    handover_place: Id
    handover_time: Time
    next_inspection: Time


class DutyRow(Calendar):
    """`rosters.csv`: a locomotive hauls a whole run, or is inspected. Two on a run are a tandem."""

    locomotive: Id
    train: Id | None = None
    inspection: Time | None = None
    """When it starts."""


class DeadheadRow(Calendar):
    """`deadheads.csv`: a path on which one or two locomotives may run light."""

    id: Id
    origin: Id
    destination: Id
    departure: Time
    arrival: Time


class ShiftRow(Calendar):
    """`depots.csv`: a shift of a depot."""

    place: Id
    inspection_s: Seconds
    start: Time
    end: Time
    capacity: int = Field(ge=0, le=10**6)
