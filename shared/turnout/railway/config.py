"""`railway.toml`: the time zone, thresholds, objectives and time limits of one railway."""

from typing import Literal

from pydantic import ConfigDict, Field

from turnout.contracts.base import Id, Kind, Model, Seconds, ZoneName
from turnout.files.conventions import Conventions


class Settings(Model):
    """A table of the file. An unknown key is refused, since it is most likely a misspelt one."""

    model_config = ConfigDict(extra="forbid")


class Thresholds(Settings):
    """When something becomes a disruption."""

    late_s: Seconds = 300
    """How late a train must be. It is on time again below half of this."""
    early_s: Seconds = 600
    stopped_s: Seconds = 600
    """How long a train may stand where the timetable has it moving."""
    silent_s: Seconds = 1800
    """How long a train's next report may be overdue."""
    lost_s: Seconds = 7200
    """How long after that report was due the train is no longer followed."""
    overdue_s: Seconds = 600
    """How long after its time a train may be unreported at its origin."""
    feed_silent_s: Seconds = Field(default=1800, ge=1)
    update_s: Seconds = Field(default=300, ge=1)
    """By how much a delay must change for its disruption to be updated."""
    drift_s: Seconds = Field(default=120, ge=1)
    """By how much a train must leave its forecast or its plan to be looked at again."""
    conflict_s: Seconds = 60
    """For how long two trains must need one track for that to be a conflict."""
    lookahead_s: Seconds = Field(default=3600, ge=60)
    """How far ahead conflicts are looked for."""
    outage_s: Seconds = Field(default=3600, ge=60)
    """How long a blockage, closure or slowdown is taken to last if no feed says."""
    backlog_s: Seconds = 6 * 3600
    """The work, at its present rate, that a yard may have waiting."""
    hold_backlog_s: Seconds | None = None
    """The work above which a troubled yard's trains are held on the way. By default `backlog_s`."""
    locomotive_late_s: Seconds = 300
    """How long a train may wait for its locomotive before another is looked for."""
    reorder_s: Seconds = 60
    """How far out of order reports may come. A report counts as missing only this much later."""
    debounce_s: Seconds = 15
    """The longest that a request waits for the rest of a burst, or for the solve before it."""
    replan_s: Seconds = 120
    """The least time between two requests of one kind, unless there is a new cause."""
    ahead_s: Seconds = Field(default=1800, ge=60)
    """No longer used. It is accepted so that older folders open."""

    @property
    def settle_s(self) -> int:
        """How far past the last report a tick must go for all that it set off to come out."""
        return self.debounce_s + 3


class FeedSettings(Settings):
    unscheduled_trains: Literal["follow", "ignore"] = "follow"
    """`ignore` suits a railway whose feed is wider than its timetable."""


class SolverSettings(Settings):
    time_limit_s: float = Field(default=5, gt=0, le=3600)
    acceptance: Literal["automatic", "manual"] = "manual"
    """Whether a plan comes into force by itself or waits for a dispatcher."""


class TimetableSettings(SolverSettings):
    objective: Literal["final_delay", "stop_delay", "deviation", "transport_time", "feasible"] = (
        "final_delay"
    )
    horizon_s: Seconds = 3 * 3600
    """Trains that start later than this from now are left out of a problem."""
    most_trains: int = Field(default=150, ge=2, le=10_000)
    """With more near the trouble, a plan takes the earliest and says until when it holds."""
    delay_threshold_s: Seconds = 180
    stop_threshold_s: Seconds = 30
    change_cost_s: Seconds = 120
    """What a change to an order in force must gain, and up to three times that if it is due now."""
    line_wait_cost: float = Field(default=1, ge=0, le=10**6)
    """The delay that is accepted to spare a train a second's wait out on a line."""
    least_gain_s: Seconds = 300
    """Under manual acceptance, what a plan must gain to be proposed where doing nothing is safe."""
    ways_out: Literal["automatic", "manual"] = "manual"
    """Whether a plan that diverts or cancels a train may come into force by itself."""
    diversion_cost_s: Seconds = 600
    """The delay that is as bad as sending a train by other lines."""
    crew_cost_s: Seconds = 4 * 3600
    """The delay that is as bad as a crew that runs out of hours."""
    closure_window_s: Seconds | None = None
    """How long after a closed yard reopens all its trains must be in, unless its report says."""
    closure_recovery_s: Seconds | None = None
    """How long after it reopens every train must run as published, unless its report says."""


class RedirectionSettings(SolverSettings):
    horizon_s: Seconds = 24 * 3600
    """Lots on trains that start later than this from now do not count yet."""
    wagon_tonnes: float = Field(default=60, ge=0.001)
    min_wagons: int = Field(default=1, ge=1)
    currency: str | None = None
    """The unit of the prices, for the sentences of a plan."""


class ReroutingSettings(SolverSettings):
    horizon_s: Seconds = 72 * 3600
    penalty_h: float = Field(default=24, ge=0, le=10**6)
    longest_detour_s: Seconds = 12 * 3600
    """How much later than at its own terminal a train may arrive at one that it is offered."""


class LocomotiveSettings(SolverSettings):
    horizon_s: Seconds = 72 * 3600
    """Duties that start later than this from now stay as they are."""
    extra_inspection: int = Field(default=180, ge=0, le=10**9)
    other_handover: int = Field(default=300, ge=0, le=10**9)
    other_class: int = Field(default=400, ge=0, le=10**9)


class RailwayConfig(Settings):
    format_version: Literal[1, 2] = 1
    name: str = "Railway"
    time_zone: ZoneName = "UTC"
    areas: dict[Id, list[Id]] = Field(default_factory=dict)
    """Each dispatch area's stations and yards. Without any, the railway is one area, `main`."""
    files: Conventions = Conventions()
    thresholds: Thresholds = Thresholds()
    feeds: FeedSettings = FeedSettings()
    timetable: TimetableSettings = TimetableSettings()
    redirection: RedirectionSettings = RedirectionSettings()
    rerouting: ReroutingSettings = ReroutingSettings()
    locomotive: LocomotiveSettings = LocomotiveSettings()

    def solver(self, kind: Kind) -> SolverSettings:
        settings: SolverSettings = getattr(self, kind)
        return settings
