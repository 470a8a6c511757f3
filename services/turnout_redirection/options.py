"""Where each lot may go, and at what price."""

import math
from collections import Counter
from dataclasses import dataclass

from turnout.contracts.redirection import Lot, LotAction, LotTrain, RedirectionProblem


@dataclass(frozen=True)
class Option:
    """One fate of one lot."""

    lot: int
    """The lot's position among all lots of the problem."""
    train: str
    booked: str
    wagons: int
    destination: str | None
    action: LotAction
    cost: float
    position: int
    """The destination's place on the route; one past its end if it is not on it."""


def room_in_wagons(problem: RedirectionProblem) -> dict[str, int]:
    """At most all the wagons that there are, so that any number may stand for "no limit"."""
    wagons = sum(lot.wagons for train in problem.trains for lot in train.lots)
    return {
        w.id: math.floor(min(w.free_tonnes / problem.wagon_tonnes + 1e-9, wagons))
        for w in problem.warehouses
    }


def pinned_warehouses(problem: RedirectionProblem) -> list[str | None]:
    """By lot. The last pin counts, and one for a lot outranks one for its whole train."""
    known = {warehouse.id for warehouse in problem.warehouses}
    pins = {(p.train, p.booked): p.destination for p in problem.pins if p.destination in known}
    return [
        pins.get((train.id, lot.destination), pins.get((train.id, None)))
        for train in problem.trains
        for lot in train.lots
    ]


def list_options(problem: RedirectionProblem) -> list[list[Option]]:
    """Each lot's options. A lot whose warehouse takes everything booked to it can only stay."""
    room = room_in_wagons(problem)
    lots = [(train, lot) for train in problem.trains for lot in train.lots]
    booked: Counter[str] = Counter()
    for _, lot in lots:
        booked[lot.destination] += lot.wagons
    pins = pinned_warehouses(problem)

    options = []
    for index, (train, lot) in enumerate(lots):
        pin = pins[index]
        away = pin not in (None, lot.destination)
        destinations: list[str | None] = [lot.destination]
        if away or booked[lot.destination] > room[lot.destination]:
            destinations = [w for w in room if pin in (None, w) and lot.wagons <= room[w]]
            destinations.append(None)
        priced = (_option(problem, index, train, lot, to) for to in destinations)
        options.append([option for option in priced if option])
    return options


def _option(
    problem: RedirectionProblem, index: int, train: LotTrain, lot: Lot, to: str | None
) -> Option | None:
    route, booked = train.route, lot.destination
    passed = len(route) if train.next_stop is None else route.index(train.next_stop)
    position = route.index(to) if to is not None and to in route else len(route)
    action: LotAction
    cost = 0.0
    if to is None:
        action = "unplaced"
    elif to == booked:
        action = "keep"
    elif booked in route and passed <= position < route.index(booked):
        action = "intercept"
    elif (price := problem.rebooking_cost.get(booked, {}).get(to)) is not None:
        action = "rebook_backward" if position < passed else "rebook_forward"
        cost = lot.wagons * price
    else:
        return None
    return Option(index, train.id, booked, lot.wagons, to, action, cost, position)
