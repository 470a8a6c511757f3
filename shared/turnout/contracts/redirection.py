"""Redirection: lots of wagons are sent to other warehouses, because theirs have no room."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from turnout.contracts.base import Id, Model, require_unique
from turnout.contracts.pins import DestinationPin
from turnout.contracts.problem import Plan, Problem

LotAction = Literal["keep", "intercept", "rebook_backward", "rebook_forward", "unplaced"]
Price = Annotated[float, Field(ge=0, le=1e9)]


class Warehouse(Model):
    """A place where wagons are unloaded."""

    id: Id
    name: str | None = None
    """What dispatchers call it, if that is not its id."""
    free_tonnes: float = Field(ge=0)


class Lot(Model):
    """Wagons that are booked to one warehouse, and stay together."""

    destination: Id
    wagons: int = Field(ge=1, le=100_000)


class LotTrain(Model):
    """A train that drops lots at warehouses along its route."""

    id: Id
    number: str | None = None
    """What dispatchers call it, if that is not its id."""
    route: list[Id]
    """Warehouses, in running order."""
    next_stop: Id | None
    """The first warehouse on the route that the train has not passed; null if it has passed all."""
    lots: list[Lot]


class PlacedLot(Model):
    """Where one lot goes."""

    train: Id
    booked: Id
    destination: Id | None
    """Null for a lot that fits nowhere."""
    wagons: int
    action: LotAction
    cost: float


class RedirectionPlan(Plan):
    """A warehouse for each lot. `objective` is the cost of rebooking."""

    kind: Literal["redirection"] = "redirection"
    lots: list[PlacedLot] = Field(default_factory=list)
    """In the problem's order."""
    unplaced_wagons: int | None = None
    baseline_unplaced_wagons: int | None = None
    """The wagons that could not be unloaded if no lot were redirected."""


class RedirectionProblem(Problem):
    """Trains with lots, and the room in the warehouses."""

    kind: Literal["redirection"] = "redirection"
    currency: str | None = None
    """The unit of the prices in a plan's sentences, such as `PLN`."""
    wagon_tonnes: float = Field(ge=0.001)
    min_wagons: int = Field(default=1, ge=1)
    """The smallest lot that a warehouse handles."""
    warehouses: list[Warehouse]
    rebooking_cost: dict[Id, dict[Id, Price]]
    """Cost per wagon, by booked and then by new warehouse. A missing pair cannot be rebooked."""
    trains: list[LotTrain]
    pins: list[DestinationPin] = Field(default_factory=list)
    previous: RedirectionPlan | None = None
    """The plan in force. Among equally good plans, the one most like it is chosen."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_unique("warehouse", (w.id for w in self.warehouses))
        require_unique("train", (t.id for t in self.trains))
        known = {w.id for w in self.warehouses}
        for booked, prices in self.rebooking_cost.items():
            _require_known("rebooking_cost", [booked, *prices], known)
        for train in self.trains:
            where = f"train {train.id!r}"
            _require_known(where, [*train.route, *(lot.destination for lot in train.lots)], known)
            require_unique(f"on the route of {where}, warehouse", train.route)
            if train.next_stop is not None and train.next_stop not in train.route:
                raise ValueError(f"{where}: next_stop {train.next_stop!r} is not on its route")
            for lot in train.lots:
                if lot.wagons < self.min_wagons:
                    raise ValueError(
                        f"{where}: the lot for {lot.destination!r} has {lot.wagons} wagons, "
                        f"and min_wagons is {self.min_wagons}"
                    )
        return self


def _require_known(where: str, names: list[str], known: set[str]) -> None:
    for name in names:
        if name not in known:
            raise ValueError(f"{where}: unknown warehouse {name!r}")
