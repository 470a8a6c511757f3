"""Re-routing: a classification yard is disrupted, and trains may be sent to other terminals."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from turnout.contracts.base import Id, Model, Time, require_unique
from turnout.contracts.pins import Pin
from turnout.contracts.problem import Plan, Problem

CarsPerHour = Annotated[float, Field(ge=0, le=10**9)]
_MOST_CARS = 5_000_000
"""In one problem. The checker follows each car, and no railway has so many."""


class RatePoint(Model):
    """A corner of the curve that gives a terminal's rate from its backlog."""

    backlog: float = Field(ge=0, le=10**9)
    """Cars waiting to be classified."""
    cars_per_h: CarsPerHour


class Terminal(Model):
    """A yard that classifies arriving cars first in, first out."""

    id: Id
    name: str | None = None
    """What dispatchers call it, if that is not its id."""
    cars_per_h: CarsPerHour
    """The rate with no backlog."""
    slowdown_per_car: float = Field(default=0, ge=0, le=10**6)
    """Cars an hour lost for each car of backlog."""
    rate_curve: list[RatePoint] = Field(default_factory=list)
    """Instead of `slowdown_per_car`: the rate runs straight from `cars_per_h` through these
    points, and is level after the last. Two points with one backlog make a step."""

    @model_validator(mode="after")
    def _rate_never_rises(self) -> Self:
        if self.rate_curve and self.slowdown_per_car:
            raise ValueError(f"terminal {self.id!r} has both slowdown_per_car and rate_curve")
        corners = [(0.0, self.cars_per_h), *((p.backlog, p.cars_per_h) for p in self.rate_curve)]
        for (backlog, rate), (next_backlog, next_rate) in pairwise(corners):
            if next_backlog < backlog or next_rate > rate:
                raise ValueError(
                    f"terminal {self.id!r}: along rate_curve the backlog may not fall nor the rate "
                    f"rise, but {next_rate:g} at {next_backlog:g} follows {rate:g} at {backlog:g}"
                )
        return self


class TerminalOutage(Model):
    """A time in which a terminal classifies more slowly, or not at all."""

    terminal: Id
    start: Time
    end: Time
    cars_per_h: CarsPerHour = 0
    """Stands in for the terminal's own `cars_per_h`; a backlog takes as much off it as ever."""

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.end < self.start:
            raise ValueError(f"the outage at {self.terminal!r} ends before it starts")
        return self


class ManifestTrain(Model):
    """A scheduled train of mixed freight from one terminal to another."""

    id: Id
    number: str | None = None
    """What dispatchers call it, if that is not its id."""
    origin: Id
    destination: Id
    departure: Time
    arrival: Time
    capacity: int = Field(ge=0, le=10**9)
    """Cars."""
    cutoff: Time | None = None
    """When the train takes its cars; by default at `departure`."""

    @property
    def loads_at(self) -> datetime:
        return self.cutoff or self.departure

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.origin == self.destination:
            raise ValueError(f"train {self.id!r} runs from {self.origin!r} to the same terminal")
        if self.arrival <= self.departure:
            raise ValueError(f"train {self.id!r} must arrive after it departs")
        if self.loads_at > self.departure:
            raise ValueError(f"train {self.id!r} has its cutoff after its departure")
        return self


class Shipment(Model):
    """Cars that enter the network together, follow one trip plan and are due together."""

    id: Id
    cars: int = Field(ge=1, le=10**5)
    ready: Time
    due: Time
    trip_plan: list[Id] = Field(min_length=2)
    """The terminals still to pass, starting where the cars stand or last stood."""
    sorted: bool = False
    """Already classified: the cars join the departure queue."""
    aboard: Id | None = None
    """The train that the cars are on, whose cut-off lies before the problem's start."""


class RerouteOption(Model):
    """A terminal to which a train may be sent, and when it would get there."""

    terminal: Id
    arrival: Time


class RerouteCandidate(Model):
    """A train that may be re-routed. Its scheduled destination is always an option too."""

    train: Id
    options: list[RerouteOption]


class ProposalLimits(Model):
    """How many candidates the solver proposes, for a problem that gives none."""

    trains: int = Field(default=16, ge=0, le=1000)
    options: int = Field(default=8, ge=1, le=100)
    """Other terminals for each train."""


class RerouteDecision(Model):
    """Where one candidate train goes."""

    train: Id
    terminal: Id
    arrival: Time
    scheduled_terminal: Id | None = None
    """The train is re-routed if `terminal` differs from this."""
    cars: int | None = None
    """Cars aboard under the plan."""
    saving_car_h: float | None = None
    """What the plan would lose if this train alone ran as scheduled. Null for a train that does
    so already, or if that would leave a car with no path."""


class ShipmentEffect(Model):
    """A shipment's delay, in car-hours, with the plan and without."""

    shipment: Id
    cars: int
    with_plan_car_h: float
    without_plan_car_h: float


class BacklogSeries(Model):
    """The cars waiting to be classified at one terminal. The three lists are equally long."""

    terminal: Id
    times: list[Time]
    """Evenly spaced, from the problem's start to its end."""
    with_plan: list[float]
    without_plan: list[float]
    locks_up_at: Time | None = None
    """When, under the plan, the backlog grows so large that the yard stops for good."""


class ReroutingPlan(Plan):
    """A terminal for each candidate train. `objective` and `baseline` are in car-hours."""

    kind: Literal["rerouting"] = "rerouting"
    trains: list[RerouteDecision] = Field(default_factory=list)
    """One for each candidate."""
    candidates: list[RerouteCandidate] | None = None
    """The candidates that the solver proposed, if the problem gave none."""
    saving_car_h: float | None = None
    """`baseline` less `objective`."""
    gainers: list[ShipmentEffect] = Field(default_factory=list)
    """The shipments that gain most, best first."""
    losers: list[ShipmentEffect] = Field(default_factory=list)
    """The shipments that lose most, worst first."""
    backlogs: list[BacklogSeries] = Field(default_factory=list)
    """The affected yards: the disrupted ones first, then those that the plan changes most."""
    method: str | None = None
    """The methods that did the work, such as `tabu+enumeration`."""
    simulations: int | None = None
    """How many choices were simulated."""


class ReroutingProblem(Problem):
    """A network of terminals, its trains and shipments, and the trains that may be re-routed."""

    kind: Literal["rerouting"] = "rerouting"
    start: Time
    end: Time
    penalty_h: float = Field(ge=0, le=10**6)
    """The further delay expected of a car that has its whole trip before it at `end`."""
    terminals: list[Terminal]
    outages: list[TerminalOutage] = Field(default_factory=list)
    trains: list[ManifestTrain]
    shipments: list[Shipment]
    candidates: list[RerouteCandidate] = Field(default_factory=list)
    """Absent or empty: the solver proposes them, from the outages and the backlogs."""
    propose: ProposalLimits = ProposalLimits()
    onward: dict[Id, dict[Id, list[Id]]] | None = None
    """Trip plans for re-routed cars, by the terminal they reach and their final terminal."""
    pins: list[Pin] = Field(default_factory=list)
    previous: ReroutingPlan | None = None

    @model_validator(mode="after")
    def _hangs_together(self) -> Self:
        if self.end <= self.start:
            raise ValueError("end must lie after start")
        require_unique("terminal", (terminal.id for terminal in self.terminals))
        require_unique("train", (train.id for train in self.trains))
        require_unique("shipment", (shipment.id for shipment in self.shipments))
        require_unique("candidate", (candidate.train for candidate in self.candidates))
        if sum(shipment.cars for shipment in self.shipments) > _MOST_CARS:
            raise ValueError(f"the shipments hold more than {_MOST_CARS:,} cars")
        network = _Network(self)
        network.check_outages(self.outages)
        network.check_onward(self.onward or {})
        for shipment in self.shipments:
            network.check_shipment(shipment)
        for candidate in self.candidates:
            network.check_candidate(candidate)
        return self


class _Network:
    """The terminals and trains of a problem, against which its other parts are validated."""

    def __init__(self, problem: ReroutingProblem) -> None:
        self.start = problem.start
        self.terminals = {terminal.id for terminal in problem.terminals}
        self.trains = {train.id: train for train in problem.trains}
        self.links = {(train.origin, train.destination) for train in problem.trains}
        for train in problem.trains:
            self._require_terminals(f"train {train.id!r}", (train.origin, train.destination))

    def check_outages(self, outages: Sequence[TerminalOutage]) -> None:
        spans = defaultdict(list)
        for outage in outages:
            self._require_terminals("an outage", [outage.terminal])
            if outage.start < outage.end:
                spans[outage.terminal].append((outage.start, outage.end))
        for terminal, times in spans.items():
            for (first, first_end), (second, _) in pairwise(sorted(times)):
                if second < first_end:
                    raise ValueError(
                        f"the outages at terminal {terminal!r} that start at "
                        f"{first.isoformat()} and {second.isoformat()} overlap"
                    )

    def check_onward(self, onward: dict[str, dict[str, list[str]]]) -> None:
        for terminal, plans in onward.items():
            self._require_terminals("onward", [terminal, *plans])
            for final, plan in plans.items():
                who = f"the onward plan from {terminal!r} to {final!r}"
                if plan[:1] != [terminal] or plan[-1] != final:
                    raise ValueError(f"{who} must start and end at those terminals")
                self._require_served(who, plan)

    def check_shipment(self, shipment: Shipment) -> None:
        who = f"shipment {shipment.id!r}"
        self._require_served(who, shipment.trip_plan)
        if shipment.aboard is None:
            return
        who += f" is aboard train {shipment.aboard!r}"
        train = self.trains.get(shipment.aboard)
        if train is None:
            raise ValueError(f"{who}, which is unknown")
        if train.loads_at >= self.start:
            raise ValueError(f"{who}, whose cutoff does not lie before start")
        if train.arrival < self.start:
            raise ValueError(f"{who}, which arrived before start")
        if shipment.trip_plan[:2] != [train.origin, train.destination]:
            raise ValueError(
                f"{who}, so its trip plan must begin {train.origin!r}, {train.destination!r}"
            )

    def check_candidate(self, candidate: RerouteCandidate) -> None:
        who = f"candidate {candidate.train!r}"
        train = self.trains.get(candidate.train)
        if train is None:
            raise ValueError(f"{who} is an unknown train")
        for option in candidate.options:
            self._require_terminals(who, [option.terminal])
            if option.arrival <= train.departure or option.arrival < self.start:
                raise ValueError(
                    f"{who} must reach {option.terminal!r} after it departs, and not before start"
                )

    def _require_served(self, who: str, trip_plan: Sequence[str]) -> None:
        for leg in pairwise(trip_plan):
            if leg not in self.links:
                self._require_terminals(who, leg)
                raise ValueError(f"{who} has a leg {leg[0]!r} to {leg[1]!r} that no train serves")

    def _require_terminals(self, who: str, ids: Collection[str]) -> None:
        for terminal in ids:
            if terminal not in self.terminals:
                raise ValueError(f"{who} names the unknown terminal {terminal!r}")
