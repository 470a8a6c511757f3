"""One dispatch area at work: its stored state, the views of it, and what it has to say."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from turnout.contracts.base import Kind
from turnout.contracts.events import Disruption, PlanState, SolveRequest
from turnout.contracts.feeds import AcceptedChange
from turnout_detector.core.forecast.connections import Connections
from turnout_detector.core.forecast.forecaster import Forecaster
from turnout_detector.core.forecast.haulage import Haulage
from turnout_detector.core.forecast.lots import Warehousing
from turnout_detector.core.forecast.occupancy import Occupancy
from turnout_detector.core.railway.areas import Areas
from turnout_detector.core.railway.catalogue import RunCatalogue
from turnout_detector.core.railway.network import Network
from turnout_detector.core.railway.resources import Resources
from turnout_detector.core.railway.spans import DAY_S
from turnout_detector.core.state.disruptions import Disruptions
from turnout_detector.core.state.plans import Trigger
from turnout_detector.core.state.stored import StoredState, Tracking
from turnout_detector.core.state.timers import Rule, Timers

Reason = Literal[
    "unknown_train",
    "unknown_place",
    "unknown_track",
    "unknown_warehouse",
    "unknown_locomotive",
    "unknown_plan",
    "too_old",
    "ahead_of_clock",
    "implausible",
    "invalid_until",
    "invalid_problem",
]


@dataclass(frozen=True)
class Unmatched:
    """An input that could not be used as it stood. It is to be counted and logged."""

    reason: Reason
    text: str


@dataclass(frozen=True)
class Refused:
    """A change or a path request that does not fit the railway. It is to be dead-lettered."""

    text: str


@dataclass(frozen=True)
class Expired:
    """The accepted change to this subject concerns only the past, and need not be kept."""

    subject: str


Output = Disruption | SolveRequest | PlanState | AcceptedChange | Unmatched | Refused | Expired

Urgency = Literal["at_once", "overtakes", "new", "revised"]
"""Why a plan is wanted: as the next of a chain; because no plan that misses the news may stand;
for a new cause; or because a known one has changed."""

_DAYS_PAST_THE_TIMETABLE = 30
_DAYS_BACK = 3
_FORECAST_STEP_S = 60
_BURST_S = 2
"""How long a new cause waits for the reports that come with it."""


class AreaState:
    """Only `stored` is kept in a checkpoint; the rest follows from it."""

    def __init__(self, runs: RunCatalogue, areas: Areas, stored: StoredState) -> None:
        self.runs = runs
        self.areas = areas
        self.stored = stored
        self.name = stored.area
        self.clock, self.facts, self.orders = stored.clock, stored.facts, stored.orders
        self.planning = stored.planning
        self.is_coordinator = areas.group[self.name][0] == self.name
        self.outputs: list[Output] = []
        self.timers = Timers(stored.timers)
        self.reforecast: dict[str, None] = {}
        """The runs whose forecasts may have changed since they were last published."""
        self.published_forecasts: dict[str, int] = {}
        """A hash of each."""
        self.forecast_delays: dict[str, int] = {}
        """The delay that each run had when it was last forecast."""
        self.haulers: dict[str, list[str]] = {}
        """By run: the locomotives that have it in their roster."""
        self.use_network(runs.network)
        self.load_resources()

    def use_network(self, network: Network) -> None:
        self.network = self.runs.network = network
        self.limits = network.thresholds
        self.unremarkable_s = min(self.limits.drift_s, self.limits.late_s, self.limits.early_s)
        """A train that is less than this off its timetable sets off no rule."""
        self.forecaster = Forecaster(self.runs, self.stored)
        self.outages = self.forecaster.outages
        self.occupancy = Occupancy(self.forecaster)
        self.disruptions = Disruptions(network, self.stored, self.outputs.append)

    def load_resources(self) -> None:
        """Those of some days back, and as far ahead as any problem of today will look."""
        day, config = self.stored.day, self.network.config
        ahead_s = max(
            kind.horizon_s for kind in (config.locomotive, config.rerouting, config.redirection)
        )
        window = day - _DAYS_BACK * DAY_S, day + ahead_s + 2 * DAY_S
        self.resources = Resources(self.runs, window if day and self.is_coordinator else None)
        self.index_rosters()

    @property
    def now(self) -> int:
        return self.clock.now

    @property
    def watermark(self) -> int:
        """Every report up to this time is taken to have come, so that a missing one is news."""
        return self.clock.now - self.limits.reorder_s

    def horizon(self) -> int:
        """No leap of the clock to a later time is believed."""
        ends = self.runs.tables.ends
        return 2**62 if ends is None else ends + _DAYS_PAST_THE_TIMETABLE * DAY_S

    def haulage(self) -> Haulage:
        return Haulage(self.resources, self.forecaster)

    def connections(self) -> Connections:
        return Connections(self.resources, self.forecaster, self.haulers)

    def warehousing(self) -> Warehousing:
        return Warehousing(self.resources, self.forecaster)

    def index_rosters(self) -> None:
        self.haulers.clear()
        for locomotive, roster in (self.resources.rosters | self.orders.rosters).items():
            for duty in roster.duties:
                if run := self.resources.run_of.get(duty.task):
                    self.haulers.setdefault(run, []).append(locomotive)

    def coordinates(self, place: str) -> bool:
        """Whether this area plans the locomotives, shipments and lots of a place."""
        return self.areas.coordinator(place) == self.name

    def follows(self, run: str) -> bool:
        """Whether a run passes through the area, or has a load or locomotive that it plans."""
        crossed = self.areas.crossed(self.forecaster.route(run).sections)
        return self.name in crossed or self.resources.concern(run)

    def tracking(self, run: str) -> Tracking:
        tracking = self.stored.tracking.get(run)
        if tracking is None:
            tracking = self.stored.tracking[run] = Tracking()
        return tracking

    def note_delay(self, run: str, delay_s: int) -> None:
        if abs(delay_s - self.forecast_delays.get(run, 0)) >= _FORECAST_STEP_S:
            self.forecast_delays[run], self.reforecast[run] = delay_s, None

    def clock_time(self, instant: int) -> str:
        return self.network.clock(instant, self.now)

    def wake(self, rule: Rule, subject: str, time: int = 0) -> None:
        """Have a rule look at a subject by this time, and in the next second at the soonest."""
        self.timers.set_by(rule, subject, max(time, self.clock.now + 1))

    def trigger(
        self, kind: Kind, urgency: Urgency, disruption: str | None = None, runs: Iterable[str] = ()
    ) -> Trigger:
        """Ask for a plan. Triggers that come before the request is made join in it."""
        planning, now, limits = self.planning[kind], self.now, self.limits
        asked = planning.request.time if planning.request else 0
        due = {
            "at_once": now,
            "overtakes": now + 1,
            "new": now + max(min(limits.debounce_s, _BURST_S), 1),
            "revised": max(now + max(limits.debounce_s, 1), asked + limits.replan_s),
        }[urgency]
        trigger = planning.trigger = planning.trigger or Trigger(due=due)
        trigger.due, trigger.routine, trigger.interim = min(trigger.due, due), False, False
        trigger.overtakes |= urgency == "overtakes"
        if disruption and disruption not in trigger.disruptions:
            trigger.disruptions.append(disruption)
        trigger.runs += [run for run in runs if run not in trigger.runs]
        if planning.is_solving and urgency in ("new", "revised"):
            # Else a busy railway would cut every solve short, and no plan would ever be final.
            solve_s = round(self.network.config.solver(kind).time_limit_s) + _BURST_S
            due = max(due, asked + min(limits.debounce_s, solve_s))
        self.timers.set_by("request", kind, due)
        return trigger
