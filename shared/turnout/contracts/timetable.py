"""The timetable problem: trains run through sections, and are re-timed and given tracks."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from turnout.contracts.base import Id, Model, Seconds, Time, require_unique
from turnout.contracts.pins import HoldPin, NoMeetPin, OrderPin, Pin, PriorityPin
from turnout.contracts.problem import Plan, Problem
from turnout.contracts.timetable_validation import check_problem, check_train

TimetableObjective = Literal["final_delay", "stop_delay", "deviation", "transport_time", "feasible"]
SectionType = Literal["line", "station", "yard"]
Metres = Annotated[float, Field(ge=0)]
Cost = Annotated[float, Field(ge=0, le=10**9)]
"""In the objective's seconds. It is not weighted, and counts under every objective."""


class Track(Model):
    """One track of a line or station. It holds one train at a time."""

    id: Id
    length_m: Metres | None = None
    """Metres. Without it, every train fits."""
    passing: list[str] | None = None
    """The categories that may use the track. Without it, all."""
    stopping: list[str] | None = None
    """The categories that may also stop on it. Without it, all."""
    through: bool = False
    """It takes a train of any length that passes, or whose step has `stop` or `must_stop`."""


class Section(Model):
    """A stretch of line, a station or a yard."""

    id: Id
    type: SectionType
    name: str | None = None
    km: float | None = None
    """Its position along the line, for charts."""
    separation_s: Annotated[Seconds, Field(ge=1)] = 30
    """Seconds from one train leaving a track to the next entering it."""
    simultaneous_entry: bool = True
    """If false, after a train enters no other does for the first one's `entry_gap_s`."""
    tracks: list[Track] = Field(default_factory=list)
    """A yard has none, and no limit."""
    part_of: Id | None = None
    """The line of which this is a block. A train keeps its track from one block to the next."""

    @model_validator(mode="after")
    def _tracks_suit_the_type(self) -> Self:
        require_unique(f"section {self.id!r}: track", (track.id for track in self.tracks))
        if self.type == "yard" and self.tracks:
            raise ValueError(f"yard {self.id!r} lists tracks; a yard has none, a station does")
        if self.type == "yard" and self.part_of is not None:
            raise ValueError(f"yard {self.id!r} has `part_of`, which is for the blocks of a line")
        if self.type != "yard" and not self.tracks:
            raise ValueError(f"{self.type} {self.id!r} has no tracks")
        return self


class RunStep(Model):
    """A train's stay in one section. `enter`, `leave` and `track` are the published timetable."""

    section: Id
    enter: Time
    leave: Time
    min_s: Seconds
    """The least stay, in seconds."""
    stop: bool = False
    """A commercial stop, which is not left before the published `leave`."""
    must_stop: bool = False
    """An operational stop, to reverse or to work in a yard. The train stops here for `min_s` or
    more, but may leave early, and its lateness here costs nothing."""
    braking_s: Seconds = 0
    """On a line: seconds more if the train stops at the next step."""
    starting_s: Seconds = 0
    """On a line: seconds more if the train stopped at the step before."""
    track: Id | None = None
    not_before: Time | None = None
    """The earliest entry. On a first step it replaces the published `enter` as that limit."""
    entered: Time | None = None
    """When the train really entered. Steps that have it are a prefix of the run."""
    tracks: Annotated[list[Id], Field(min_length=1)] | None = None
    """The tracks that the train may use. Without it, all."""
    extra_s: dict[Id, Seconds] = Field(default_factory=dict)
    """On a line: seconds more on each of these tracks. A track that is listed, even with 0, is
    one on which the train runs against the usual direction."""


class Diversion(Model):
    """Another way: steps 0 to `after` of the train, this `run`, and steps `before` onwards."""

    after: Annotated[int, Field(ge=0)]
    before: Annotated[int, Field(ge=1)]
    run: list[RunStep]
    cost: Cost = 0.0


class TimetableTrain(Model):
    """A train and its run."""

    id: Id
    number: str | None = None
    """What dispatchers call it, if that is not its id."""
    category: str
    length_m: Metres | None = None
    weight: Annotated[float, Field(ge=0, le=10**6)] = 1
    """What a second of its lateness costs."""
    fixed: bool = False
    """It keeps its published times, and its tracks where they are given."""
    early_running: bool = True
    """If false, it enters no step before the published `enter`."""
    entry_gap_s: Seconds = 0
    """Seconds for which it bars others from entering a section without simultaneous entry."""
    heavy: bool | None = None
    """Whether its extra stops are counted as a heavy train's. Without it: whether some step's
    `starting_s` is 180 or more."""
    run: Annotated[list[RunStep], Field(min_length=1)]
    cancel_cost: Cost | None = None
    """With it, the train may be cancelled, unless it is fixed or has entered a step."""
    diversions: list[Diversion] = Field(default_factory=list)
    """It may take one, unless it is fixed or has entered the step that follows `after`."""

    @model_validator(mode="after")
    def _runs_are_sound(self) -> Self:
        check_train(self)
        return self

    def run_taken(self, diversion: int | None) -> list[RunStep]:
        """The steps by way of the diversion with this index, or the train's own."""
        if diversion is None:
            return self.run
        way = self.diversions[diversion]
        return [*self.run[: way.after + 1], *way.run, *self.run[way.before :]]


class Blockage(Model):
    """Tracks on which no train may be between `start` and `end`, unless it is there already."""

    section: Id
    tracks: list[Id] | None = None
    """Without it, all of the section's tracks."""
    start: Time
    end: Time
    cause: str | None = None
    """For sentences: `train 4512 stands there`."""
    train: str | None = None
    """The number of a train that is left out of the problem, and keeps the track."""


class Closure(Model):
    """A yard that no train may enter from `start` until just before `end`."""

    yard: Id
    start: Time
    end: Time
    window_s: Seconds | None = None
    """Seconds after `end` by which every interrupted train is in."""
    recovery_end: Time | None = None
    """Every step published to be entered at or after this time is entered as published."""


class Restriction(Model):
    """Slow running: a train that enters from `start` until just before `end` takes longer."""

    section: Id
    tracks: list[Id] | None = None
    """Without it, all of the section's tracks."""
    start: Time
    end: Time
    extra_s: Seconds
    """Seconds more on a line. Restrictions that overlap add up."""


class Connection(Model):
    """A locomotive, wagons or a crew pass from one train to another.

    `to_train` leaves its first step in `section` at least `gap_s` after `from_train` enters its
    last step there. The connection is void once `to_train` has gone on, or if it is cancelled.
    """

    from_train: Id
    to_train: Id
    section: Id
    gap_s: Seconds = 0
    cost: Cost | None = None
    """Of breaking it. Without it, it must be kept."""
    reason: str | None = None
    """What passes, for sentences: `the locomotive`, `wagons`, `the crew`."""


class Deadline(Model):
    """A price on entering the train's last step in `section` after `by`, or running without one."""

    train: Id
    section: Id
    by: Time
    cost: Cost
    reason: str | None = None
    """What ends then, for sentences: `the crew's hours`."""


class PlannedStep(Model):
    """When and where a train is in one section."""

    section: Id
    track: Id | None = None
    """Null in a yard."""
    enter: Time
    leave: Time


class PlannedRun(Model):
    """Every step of one train, past ones included."""

    id: Id
    run: list[PlannedStep]
    """The run as taken. It is empty if the train is cancelled."""
    cancelled: bool = False
    diversion: Annotated[int, Field(ge=0)] | None = None
    """Which of the train's `diversions` it takes, counted from 0."""


class TimetableMeasures(Model):
    """How a plan does by the measures that its objective may hide."""

    final_delay_s: float
    """Weighted seconds of lateness, past the threshold, at the trains' last steps."""
    stop_delay_s: float
    """The same, with the commercial stops on the way."""
    late_trains: int
    """Trains that reach their last step later than the threshold."""
    extra_heavy_stops: int
    """Stops of heavy trains, less those in the published timetable. It can be negative."""
    delay_s: int | None = None
    """Seconds of lateness at the last steps of the trains that run: no weight, no threshold."""
    baseline_delay_s: int | None = None
    """The same under first come, first served."""
    cancelled_trains: int = 0
    diverted_trains: int = 0


class _Versioned(Model):
    """Its `format_version` is the lowest whose readers miss nothing that binds them."""

    def _needs_version_2(self) -> bool:
        raise NotImplementedError

    def _stamped(self) -> Self:
        version = 2 if self._needs_version_2() else 1
        if self.__dict__["format_version"] != version:
            self.__dict__["format_version"] = version
            self.model_fields_set.add("format_version")
        return self

    @model_validator(mode="after")
    def _says_its_version(self) -> Self:
        return self._stamped()

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        return super().model_copy(update=update, deep=deep)._stamped()


class TimetablePlan(Plan, _Versioned):
    """A new timetable. `baseline` is the objective under first come, first served."""

    format_version: Literal[1, 2] = 1  # type: ignore[assignment]
    """2 if a train is cancelled or diverted."""
    kind: Literal["timetable"] = "timetable"
    trains: list[PlannedRun] = Field(default_factory=list)
    measures: TimetableMeasures | None = None
    previous_objective: float | None = None
    """What it would cost now to keep the ways, tracks and orders of trains of the problem's
    `previous`. Null without one, or if it can no longer be followed."""
    valid_until: Time | None = None
    """The problem's `valid_until`."""

    def _needs_version_2(self) -> bool:
        return any(train.cancelled or train.diversion is not None for train in self.trains)


class TimetableProblem(Problem, _Versioned):
    """A railway, its published timetable, what has happened so far and what is out of use."""

    format_version: Literal[1, 2] = 1  # type: ignore[assignment]
    """2 if it has a rule that version 1 lacks. All rules are read whichever version is given."""
    kind: Literal["timetable"] = "timetable"
    now: Time
    """Steps without `entered` are entered at or after this time."""
    objective: TimetableObjective = "final_delay"
    delay_threshold_s: Seconds = 180
    """Seconds of lateness that cost nothing."""
    stop_threshold_s: Seconds = 30
    """Seconds past `min_s` that a train may stay in a station or yard without stopping."""
    sections: list[Section]
    trains: list[TimetableTrain]
    blockages: list[Blockage] = Field(default_factory=list)
    closures: list[Closure] = Field(default_factory=list)
    restrictions: list[Restriction] = Field(default_factory=list)
    connections: list[Connection] = Field(default_factory=list)
    deadlines: list[Deadline] = Field(default_factory=list)
    pins: list[Pin] = Field(default_factory=list)
    previous: TimetablePlan | None = None
    """The plan in force, from which the search starts."""
    change_cost_s: Cost = 0.0
    """What each change to the plan in force, or without one to first come, first served, must
    gain: this much if it is an hour or more away, and up to three times as much if it is due now.
    It is no part of the objective."""
    line_wait_cost: Annotated[float, Field(ge=0, le=10**6)] = 0.0
    """How much of the objective is given up to spare a train a second's standing on a line, past
    the first minute. It is no part of the objective."""
    valid_until: Time | None = None
    """Where later trains are left out: until when a plan for this problem holds."""

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        check_problem(self)
        return self

    def weights(self) -> dict[str, float]:
        """Each train's weight, with pinned priorities in place of the trains' own."""
        pinned = {pin.train: pin.weight for pin in self.pins if isinstance(pin, PriorityPin)}
        return {train.id: pinned.get(train.id, train.weight) for train in self.trains}

    def _needs_version_2(self) -> bool:
        return any(self._newer_parts())

    def _newer_parts(self) -> Iterator[object]:
        yield from (self.restrictions, self.connections, self.deadlines)
        yield self.previous is not None and self.previous.format_version == 2
        for pin in self.pins:
            yield isinstance(pin, NoMeetPin | OrderPin | HoldPin | PriorityPin)
        for section in self.sections:
            yield section.part_of or any(track.through for track in section.tracks)
        for train in self.trains:
            yield train.diversions or train.cancel_cost is not None
            yield any(step.tracks or step.extra_s or step.must_stop for step in train.run)
