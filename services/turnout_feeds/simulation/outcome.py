"""How a simulated day went."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from turnout_feeds.simulation.agenda import HOUR, Agenda, seconds
from turnout_feeds.simulation.incidents import Incident
from turnout_feeds.simulation.rules import Rule
from turnout_feeds.simulation.traffic import Lineside, Traffic
from turnout_feeds.simulation.trains import Train
from turnout_feeds.simulation.yards import Yards


class Stay(NamedTuple):
    section: str
    """A place, or a block of a line."""
    track: str | None
    entered: int
    """Seconds since the epoch."""


@dataclass(frozen=True)
class TrainOutcome:
    train: str
    delay_s: int
    """At its terminal, against the published arrival. For a cancelled train, how long it waited."""
    knock_on_s: int
    """How much sooner it would have arrived with the railway to itself and a locomotive at hand."""
    locomotive_wait_s: int
    run: tuple[Stay, ...]
    """Where it really went. Empty for a cancelled train."""


@dataclass(frozen=True)
class Outcome:
    trains: tuple[TrainOutcome, ...]
    """Those that have arrived or been cancelled."""
    car_hours_late: float
    wagons_left: int
    """Wagons that no warehouse took."""
    rebooking_cost: float
    broken_connections_s: int
    """What the connections that were not kept cost."""

    @property
    def train_delay_h(self) -> float:
        return sum(train.delay_s for train in self.trains) / HOUR

    @property
    def knock_on_delay_h(self) -> float:
        return sum(train.knock_on_s for train in self.trains) / HOUR

    @property
    def trains_without_locomotive(self) -> int:
        """Those that stood ready for five minutes or more, but for a locomotive."""
        return sum(train.locomotive_wait_s >= 300 for train in self.trains)

    def __str__(self) -> str:
        return (
            f"Trains: {len(self.trains):,}, of which {self.trains_without_locomotive:,} waited for "
            f"a locomotive. Delay: {self.train_delay_h:,.1f} h, of which "
            f"{self.knock_on_delay_h:,.1f} h knock-on. Car-hours late: {self.car_hours_late:,.0f}. "
            f"Wagons left unloaded: {self.wagons_left:,}."
        )


def train_outcome(
    train: Train, locomotive_wait_s: int, incidents: Sequence[Incident], stop_threshold_s: int
) -> TrainOutcome:
    if train.cancelled_at is not None:
        delay_s = max(0, train.cancelled_at - train.steps[0].published_leave)
        return TrainOutcome(train.id, delay_s, locomotive_wait_s, locomotive_wait_s, ())
    arrival = train.steps[train.goal].entered
    assert arrival is not None
    # Arriving before the published time is no gain, so it cannot be lost either.
    unavoidable = max(train.published_arrival, _arrival_alone(train, incidents, stop_threshold_s))
    delay_s, knock_on_s = max(0, arrival - train.published_arrival), max(0, arrival - unavoidable)
    run = tuple(Stay(s.block, s.track, s.entered) for s in train.steps if s.entered is not None)
    return TrainOutcome(train.id, delay_s, knock_on_s, locomotive_wait_s, run)


def _arrival_alone(train: Train, incidents: Sequence[Incident], stop_threshold_s: int) -> int:
    """Run it again by the way that it took, with the same luck, blockages and closures."""
    steps = [
        replace(s, order=None, entered=None, track=None) for s in train.steps[: train.goal + 1]
    ]
    agenda = Agenda(steps[0].published_enter - 1)
    alone = [Train(train.row, steps)]
    traffic = Traffic(alone, incidents, agenda, Lineside(), stop_threshold_s, Rule())
    while steps[-1].entered is None and agenda.run_next(float("inf")):
        traffic.dispatch()
    assert steps[-1].entered is not None
    return steps[-1].entered


def car_hours_late(yards: Yards, end: int, penalty_h: float) -> float:
    """As the re-routing problem counts it, with a penalty for the legs that lie ahead at `end`."""
    total = sum(
        cars.count * max(0, time - seconds(cars.shipment.due)) / HOUR
        for cars, time in yards.delivered
    )
    for cars in yards.undelivered():
        overdue_h = (end - seconds(cars.shipment.due)) / HOUR
        share_ahead = (len(cars.plan) - 1) / (len(cars.shipment.trip_plan) - 1)
        expected_h = share_ahead * max(0, penalty_h + min(0, overdue_h))
        total += cars.count * (max(0, overdue_h) + expected_h)
    return total
