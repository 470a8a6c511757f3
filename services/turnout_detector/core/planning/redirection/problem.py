"""The redirection problem: the lots bound for full warehouses, and all that compete with them."""

from turnout.contracts.pins import DestinationPin
from turnout.contracts.redirection import (
    Lot,
    LotTrain,
    RedirectionPlan,
    RedirectionProblem,
    Warehouse,
)
from turnout_detector.core.area import AreaState
from turnout_detector.core.forecast.lots import BoundLot, Warehousing
from turnout_detector.core.planning.handler import live_plan


def build(area: AreaState) -> RedirectionProblem | None:
    """A lot that has been redirected counts as booked to where it is going now."""
    resources, network, planning = area.resources, area.network, area.planning["redirection"]
    warehousing, now = area.warehousing(), area.now
    ours = [name for name, row in resources.warehouses.items() if area.coordinates(row.place)]
    room = {name: warehousing.room(name) for name in ours}
    inbound = {name: warehousing.inbound(name) for name in ours}
    by_run: dict[str, list[BoundLot]] = {}
    for lot in sorted(lot for lots in inbound.values() for lot in lots):
        by_run.setdefault(lot.run, []).append(lot)
    pins = [
        _as_now_bound(area, pin, by_run[pin.train])
        for pin in planning.pins
        if isinstance(pin, DestinationPin) and pin.train in by_run
    ]
    overfull = any(
        warehousing.tonnes(sum(lot.wagons for lot in inbound[name])) > room[name] + 1e-6
        for name in ours
    )
    if not overfull and all(pin.booked == pin.destination for pin in pins):
        return None
    prices: dict[str, dict[str, float]] = {}
    for price in resources.prices:
        if price.booked in room:
            prices.setdefault(price.booked, {})[price.destination] = price.cost_per_wagon
    settings = network.config.redirection
    previous = live_plan(area, "redirection")
    return RedirectionProblem(
        name=f"{network.config.name}, warehouses, {network.time(now):%Y-%m-%d %H:%M}",
        time_zone=network.config.time_zone,
        currency=settings.currency,
        wagon_tonnes=settings.wagon_tonnes,
        min_wagons=min(settings.min_wagons, *(lot.wagons for v in by_run.values() for lot in v)),
        warehouses=[Warehouse(id=name, free_tonnes=room[name]) for name in ours],
        rebooking_cost=prices,
        trains=[_train(area, warehousing, run, lots) for run, lots in by_run.items()],
        pins=pins,
        previous=previous if isinstance(previous, RedirectionPlan) else None,
    )


def _as_now_bound(area: AreaState, pin: DestinationPin, lots: list[BoundLot]) -> DestinationPin:
    """A pin may name the warehouse that its lot was first booked to."""
    if any(lot.warehouse == pin.booked for lot in lots):
        return pin
    first_booked = area.resources.lots[pin.train]
    moved = (lot.warehouse for lot in lots if first_booked[lot.position].warehouse == pin.booked)
    return pin.replace(booked=next(moved, pin.destination))


def _train(area: AreaState, warehousing: Warehousing, run: str, lots: list[BoundLot]) -> LotTrain:
    points, reached = warehousing.along(run), area.forecaster.progress(run).point
    return LotTrain(
        id=run,
        number=area.forecaster.label(run),
        route=list(points),
        next_stop=next((name for name, point in points.items() if point > reached), None),
        lots=[Lot(destination=lot.warehouse, wagons=lot.wagons) for lot in lots],
    )
