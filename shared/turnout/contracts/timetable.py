"""The timetable problem: trains run through sections, and are re-timed and given tracks."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from turnout.contracts.base import Id, Model, Seconds, Time, require_unique
from turnout.contracts.pins import Pin
from turnout.contracts.problem import Plan, Problem

TimetableObjective = Literal["final_delay", "stop_delay", "deviation", "transport_time", "feasible"]
SectionType = Literal["line", "station", "yard"]
Metres = Annotated[float, Field(ge=0)]


class Track(Model):
    """One track of a line or station. It holds one train at a time."""

    id: Id
    length_m: Metres | None = None
    """Metres. Without it, every train fits."""
    passing: list[str] | None = None
    """The categories that may use the track. Without it, all."""
    stopping: list[str] | None = None
    """The categories that may also stop on it. Without it, all."""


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

    @model_validator(mode="after")
    def _tracks_suit_the_type(self) -> Self:
        require_unique(f"section {self.id!r}: track", (track.id for track in self.tracks))
        if self.type == "yard" and self.tracks:
            raise ValueError(f"yard {self.id!r} lists tracks; a yard has none, a station does")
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
    braking_s: Seconds = 0
    """On a line: seconds more if the train stops at the next step."""
    starting_s: Seconds = 0
    """On a line: seconds more if the train stopped at the step before."""
    track: Id | None = None
    not_before: Time | None = None
    """The earliest entry. On a first step it replaces the published `enter` as that limit."""
    entered: Time | None = None
    """When the train really entered. Steps that have it are a prefix of the run."""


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

    @model_validator(mode="after")
    def _time_runs_forwards(self) -> Self:
        def refuse(step: RunStep, cause: str) -> ValueError:
            return ValueError(f"train {self.id!r} at {step.section!r}: {cause}")

        for step in self.run:
            if step.leave < step.enter:
                raise refuse(step, "times run backwards: leave is before enter")
        for before, step in pairwise(self.run):
            if step.enter < before.leave:
                raise refuse(
                    step, f"times run backwards: enter is before it leaves {before.section!r}"
                )
            if step.entered is None:
                continue
            if before.entered is None:
                raise refuse(step, f"it has `entered`, but {before.section!r} before it has not")
            if step.entered < before.entered:
                raise refuse(step, f"times run backwards: entered before {before.section!r}")
        return self


class Blockage(Model):
    """Tracks on which no train may be between `start` and `end`, unless it is there already."""

    section: Id
    tracks: list[Id] | None = None
    """Without it, all of the section's tracks."""
    start: Time
    end: Time


class Closure(Model):
    """A yard that no train may enter from `start` until just before `end`."""

    yard: Id
    start: Time
    end: Time
    window_s: Seconds | None = None
    """Seconds after `end` by which every interrupted train is in."""
    recovery_end: Time | None = None
    """Every step published to be entered at or after this time is entered as published."""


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


class TimetablePlan(Plan):
    """A new timetable. `baseline` is the objective under first come, first served."""

    kind: Literal["timetable"] = "timetable"
    trains: list[PlannedRun] = Field(default_factory=list)
    measures: TimetableMeasures | None = None


class TimetableProblem(Problem):
    """A railway, its published timetable, what has happened so far and what is out of use."""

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
    pins: list[Pin] = Field(default_factory=list)
    previous: TimetablePlan | None = None
    """The plan in force, from which the search starts."""

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        require_unique("section", (section.id for section in self.sections))
        require_unique("train", (train.id for train in self.trains))
        sections = {section.id: section for section in self.sections}
        for train in self.trains:
            _check_run(train, sections)
        for blockage in self.blockages:
            _check_blockage(blockage, sections.get(blockage.section))
        for closure in self.closures:
            _check_closure(closure, sections.get(closure.yard))
        return self


def _check_run(train: TimetableTrain, sections: dict[str, Section]) -> None:
    for step in train.run:
        section = sections.get(step.section)
        if section is None:
            raise ValueError(f"train {train.id!r} runs through unknown section {step.section!r}")
        if section.type == "yard":
            continue
        if step.track is not None and all(track.id != step.track for track in section.tracks):
            raise ValueError(f"train {train.id!r}: {section.id!r} has no track {step.track!r}")
        length = train.length_m
        if length is None or step.entered is not None:
            continue
        if all(track.length_m is not None and track.length_m < length for track in section.tracks):
            raise ValueError(
                f"train {train.id!r} ({length:g} m) is too long for every track of {section.id!r}"
            )


def _check_blockage(blockage: Blockage, section: Section | None) -> None:
    what = f"blockage of {blockage.section!r}"
    if section is None:
        raise ValueError(f"{what}: unknown section")
    if section.type == "yard":
        raise ValueError(f"{what}: a yard has no tracks to block; list it under closures")
    if blockage.end < blockage.start:
        raise ValueError(f"{what}: times run backwards: end is before start")
    if unknown := set(blockage.tracks or ()) - {track.id for track in section.tracks}:
        raise ValueError(f"{what}: it has no track {min(unknown)!r}")


def _check_closure(closure: Closure, section: Section | None) -> None:
    what = f"closure of {closure.yard!r}"
    if section is None:
        raise ValueError(f"{what}: unknown section")
    if section.type != "yard":
        raise ValueError(f"{what}: it is a {section.type}, not a yard; list it under blockages")
    if closure.end < closure.start:
        raise ValueError(f"{what}: times run backwards: end is before start")
