"""One row of each table in a railway folder. A field is a column; lists are one cell."""

from typing import Literal

from pydantic import Field

from turnout.contracts.base import Id, Model, Seconds, Time


class SectionRow(Model):
    """`sections.csv`: a station, a yard, or the line between two of those."""

    id: Id
    type: Literal["line", "station", "yard"]
    name: str | None = None
    km: float | None = None
    from_place: Id | None = Field(default=None, alias="from")
    to_place: Id | None = Field(default=None, alias="to")
    """A line serves both directions, unless another is listed the other way round."""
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
    assumed: bool = False


class TrainRow(Model):
    """`trains.csv`: one dated run. A run that has no row takes the defaults."""

    id: Id
    number: Id | None = None
    """What dispatchers and feeds call it. Several runs may share a number."""
    category: Id = "freight"
    length_m: float | None = Field(default=None, gt=0)
    weight: float = Field(default=1, ge=0, le=10**6)
    """What a second of its delay counts."""
    fixed: bool = False
    early_running: bool = True
    entry_gap_s: Seconds = 0
    capacity_cars: int | None = Field(default=None, ge=0, le=10**8)
    """Given for a train that carries shipments from the yard where it starts to that where it
    ends."""
    cutoff_s: Seconds = 0
    """How long before its departure it takes its last car."""
    locomotive_classes: list[Id] | None = None
    importance: int = Field(default=1, ge=0, le=10**6)
    """What is lost if no locomotive hauls it."""


class CallRow(Model):
    """`timetable.csv`: a run at a station or yard. A run's rows stand in running order."""

    train: Id
    place: Id
    arrival: Time
    departure: Time
    """In the file either time may be empty, and then equals the other."""
    stop: bool = False
    """A commercial stop, which is not left early."""
    track: Id | None = None
    number: Id | None = None
    """The train number from here on, where it changes."""
    min_dwell_s: Seconds | None = None
    """Without it: the published dwell at a commercial stop, and none elsewhere."""
    min_run_s: Seconds | None = None
    """The least time to the next place. Without it, the published time."""
    line_track: Id | None = None
    """This and the supplements below are of the line to the next place."""
    braking_s: Seconds = 0
    starting_s: Seconds = 0


class YardRow(Model):
    """`yards.csv`: how fast a yard classifies."""

    id: Id
    cars_per_h: float = Field(ge=0, le=10**9)
    slowdown_per_car: float = Field(default=0, ge=0, le=10**6)


class ShipmentRow(Model):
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


class LotRow(Model):
    """`lots.csv`: wagons on a run that are booked to a warehouse."""

    train: Id
    warehouse: Id
    wagons: int = Field(ge=1, le=10**5)


class LocomotiveRow(Model):
    """`locomotives.csv`: a locomotive where its roster starts, and its first duty after it."""

    id: Id
    locomotive_class: Id = Field(alias="class")
    inspection_interval_h: float = Field(gt=0, le=10**6)
    place: Id
    ready: Time
    last_inspection: Time
    handover_place: Id
    handover_time: Time
    next_inspection: Time


class DutyRow(Model):
    """`rosters.csv`: a locomotive hauls a whole run, or is inspected. Two on a run are a tandem."""

    locomotive: Id
    train: Id | None = None
    inspection: Time | None = None
    """When it starts."""


class DeadheadRow(Model):
    """`deadheads.csv`: a path on which one or two locomotives may run light."""

    id: Id
    origin: Id
    destination: Id
    departure: Time
    arrival: Time


class ShiftRow(Model):
    """`depots.csv`: a shift of a depot."""

    place: Id
    inspection_s: Seconds
    start: Time
    end: Time
    capacity: int = Field(ge=0, le=10**6)
