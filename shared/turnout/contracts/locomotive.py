"""The locomotive problem: the timetable has changed, and locomotives are assigned to it anew."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from turnout.contracts.base import Id, Model, Seconds, Time, require_unique
from turnout.contracts.pins import LocomotivePin
from turnout.contracts.problem import Plan, Problem

_Cost = Annotated[float, Field(ge=0, le=1e9)]
_Importance = Annotated[float, Field(ge=0, le=1e6)]


class LocomotiveCosts(Model):
    """What a change to the rosters costs, beside each station's `swap_cost`."""

    extra_inspection: _Cost = 180
    """An inspection that no roster has at that point."""
    other_handover: _Cost = 300
    """Ending on another locomotive's handover."""
    other_class: _Cost = 400
    """Swapping onto a task that was rostered for another class."""


class LocomotiveClass(Model):
    """Locomotives that can stand in for one another."""

    id: Id
    inspection_interval_h: float = Field(gt=0, le=1e6)
    """The most hours from the end of an inspection to the end of any task before the next."""


class DepotShift(Model):
    """A span [`start`, `end`) in which at most `capacity` inspections may start."""

    start: Time
    end: Time
    capacity: int = Field(ge=0, le=10**6)

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        if self.end <= self.start:
            raise ValueError(f"the shift from {self.start.isoformat()} must end after it starts")
        return self


class Depot(Model):
    """Where locomotives are inspected."""

    inspection_s: Seconds
    """How long an inspection lasts, in seconds."""
    shifts: list[DepotShift]


class LocomotiveStation(Model):
    """A place where locomotives join and leave trains."""

    id: Id
    name: str | None = None
    """What dispatchers call it, if that is not its id."""
    buffer_s: Seconds
    """The least seconds between a locomotive's arrival and its next departure."""
    swap_cost: _Cost = 100
    """The cost of a connection here that is in no roster."""
    depot: Depot | None = None

    @model_validator(mode="after")
    def _shifts_apart(self) -> Self:
        shifts = sorted(self.depot.shifts, key=lambda shift: shift.start) if self.depot else []
        for first, second in pairwise(shifts):
            if second.start < first.end:
                raise ValueError(
                    f"the depot at {self.id!r} has overlapping shifts, starting "
                    f"{first.start.isoformat()} and {second.start.isoformat()}"
                )
        return self


class HaulageTask(Model):
    """One locomotive's work on one train between two stations. A tandem is two tasks."""

    id: Id
    origin: Id
    destination: Id
    departure: Time
    arrival: Time
    importance: _Importance = 1
    """What is lost if no locomotive hauls it."""
    classes: list[Id] | None = None
    """The classes that may haul it; all, if absent."""
    deadhead: bool = False
    """A path without wagons, which none, one or two locomotives may take."""
    cancelled: bool = False
    train: Id | None = None
    """The train's name in a plan's sentences; the task's id, if absent."""

    @model_validator(mode="after")
    def _arrives_after_departure(self) -> Self:
        if self.arrival <= self.departure:
            raise ValueError(f"task {self.id!r} must arrive after it departs")
        return self


class TaskDuty(Model):
    """Hauling a task."""

    task: Id


class InspectionDuty(Model):
    """An inspection at the station where the locomotive stands."""

    inspection: Time
    """When it starts."""


def _duty_tag(duty: object) -> str | None:
    fields = duty if isinstance(duty, dict) else getattr(duty, "__dict__", {})
    given = [name for name in ("task", "inspection") if fields.get(name) is not None]
    return f"{given[0]} duty" if len(given) == 1 else None


Duty = Annotated[
    Annotated[TaskDuty, Tag("task duty")] | Annotated[InspectionDuty, Tag("inspection duty")],
    Discriminator(
        _duty_tag,
        custom_error_type="duty",
        custom_error_message="a duty has either `task` or `inspection`",
    ),
]


class Handover(Model):
    """A locomotive's first duty after the period. Any locomotive of its class may take it."""

    station: Id
    time: Time
    next_inspection: Time
    """Whoever takes the handover must be able to run until then without an inspection."""
    importance: _Importance = 1


class Locomotive(Model):
    """A locomotive, from the moment at which it can next be given work.

    One that is under way stands at its task's destination from the arrival, and that task is left
    out of `tasks` and `roster`. One that has failed is `ready` when it will be repaired, however
    late, and keeps its roster. `last_inspection` may be overdue.
    """

    id: Id
    class_: Id = Field(alias="class")
    station: Id
    ready: Time
    last_inspection: Time
    """When its latest inspection ended."""
    roster: list[Duty] = Field(default_factory=list)
    """The plan from before the change, which may no longer work. A reserve has none."""
    handover: Handover


class LocomotiveDuties(Model):
    """What one locomotive does in a plan."""

    id: Id
    duties: list[Duty] = Field(default_factory=list)
    handover: Id | None = None
    """The locomotive whose handover it ends on; null if it stays where it is, without duties."""


class LocomotiveSwap(Model):
    """A locomotive takes a task that follows its last one in no roster."""

    locomotive: Id
    task: Id
    station: Id
    time: Time
    """The task's departure."""
    replaces: Id | None = None
    """The other locomotive that would have hauled the task."""


class PlannedInspection(Model):
    """An inspection of a plan, with its place and end."""

    locomotive: Id
    station: Id
    start: Time
    end: Time
    extra: bool
    """Whether no roster has an inspection at this point."""


class UncoveredTrain(Model):
    """Why a task has no locomotive, and what delay would give it one."""

    task: Id
    reason: Literal["class", "pin", "out_of_reach", "inspection", "no_handover", "shortage"]
    text: str
    """The reason and the remedy in a dispatcher's words."""
    least_delay_s: int | None = None
    """The least delay found, in seconds, after which `locomotive` could haul it."""
    locomotive: Id | None = None
    loses_nothing: bool = False
    """Whether a whole plan was found with that delay in which nothing else becomes uncovered."""


class LocomotiveCostByKind(Model):
    """The parts of a plan's `objective`."""

    swaps: float = 0
    other_class: float = 0
    extra_inspections: float = 0
    other_handovers: float = 0


class LocomotivePlan(Plan):
    """Duties for every locomotive. `bound` holds among plans of least `lost_importance`."""

    kind: Literal["locomotive"] = "locomotive"
    locomotives: list[LocomotiveDuties] = Field(default_factory=list)
    uncovered: list[Id] = Field(default_factory=list)
    """The tasks that no locomotive hauls."""
    uncovered_handovers: list[Id] = Field(default_factory=list)
    """The locomotives whose handover nobody takes."""
    lost_importance: float | None = None
    """The importance of all that is uncovered, which is minimised before the cost."""
    lost_importance_bound: float | None = None
    """A proven lower bound on `lost_importance`."""
    baseline_lost_importance: float | None = None
    """What would be lost if each locomotive followed its roster until that broke a rule."""
    baseline_uncovered: int | None = None
    """How many tasks would then have no locomotive."""
    locomotives_changed: int = 0
    """How many locomotives have other tasks, inspections or another handover than rostered."""
    changed: list[Id] = Field(default_factory=list)
    """Those locomotives."""
    cost_by_kind: LocomotiveCostByKind | None = None
    swaps: list[LocomotiveSwap] = Field(default_factory=list)
    inspections: list[PlannedInspection] = Field(default_factory=list)
    uncovered_trains: list[UncoveredTrain] = Field(default_factory=list)
    """One for each of `uncovered`. Only a solve's last plan looks for delays."""


class LocomotiveProblem(Problem):
    """The changed timetable as tasks, and the locomotives with their rosters from before."""

    kind: Literal["locomotive"] = "locomotive"
    now: Time | None = None
    """The time from which sentences count days, and before which orders are over. Without it, when
    the first locomotive is ready."""
    costs: LocomotiveCosts = Field(default_factory=LocomotiveCosts)
    classes: list[LocomotiveClass]
    stations: list[LocomotiveStation]
    tasks: list[HaulageTask]
    locomotives: list[Locomotive]
    pins: list[LocomotivePin] = Field(default_factory=list)
    previous: LocomotivePlan | None = None
    """The plan in force. The search starts from it and, among equals, keeps to it."""

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        known = {
            "class": [class_.id for class_ in self.classes],
            "station": [station.id for station in self.stations],
            "task": [task.id for task in self.tasks],
            "locomotive": [locomotive.id for locomotive in self.locomotives],
        }
        for what, ids in known.items():
            require_unique(what, ids)
        lookup = {what: set(ids) for what, ids in known.items()}

        def require(who: str, what: str, *ids: str) -> None:
            for name in ids:
                if name not in lookup[what]:
                    raise ValueError(f"{who} names the unknown {what} {name!r}")

        for task in self.tasks:
            require(f"task {task.id!r}", "station", task.origin, task.destination)
            require(f"task {task.id!r}", "class", *task.classes or ())
        for locomotive in self.locomotives:
            who = f"locomotive {locomotive.id!r}"
            rostered = [duty.task for duty in locomotive.roster if isinstance(duty, TaskDuty)]
            require(who, "class", locomotive.class_)
            require(who, "station", locomotive.station)
            require(f"the handover of {who}", "station", locomotive.handover.station)
            require(f"the roster of {who}", "task", *rostered)
            require_unique(f"in the roster of {who}, task", rostered)
        return self
