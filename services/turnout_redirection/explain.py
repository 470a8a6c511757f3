"""A choice of warehouses as a plan, in a dispatcher's words."""

from turnout.contracts.problem import Action
from turnout.contracts.redirection import PlacedLot, RedirectionPlan, RedirectionProblem
from turnout.wording import count
from turnout_redirection.options import Option, pinned_warehouses, room_in_wagons

_SENTENCES = {
    "intercept": "stop {train} at {to} and unload the {load} booked to {booked}",
    "rebook_forward": "rebook {load} of {train} from {booked} on to {to}, for {cost:,.2f}",
    "rebook_backward": "rebook {load} of {train} from {booked} back to {to}, for {cost:,.2f}",
    "unplaced": "stable {load} of {train}: {obstacle}",
}


def explain(problem: RedirectionProblem, chosen: list[Option]) -> RedirectionPlan:
    cost = round(sum(option.cost for option in chosen), 6)
    moved = [option for option in chosen if option.action not in ("keep", "unplaced")]
    unplaced = sum(option.wagons for option in chosen if option.destination is None)
    stranded = _stranded_without_a_plan(problem)
    summary = (
        f"Redirect {len(moved)} of {count(len(chosen), 'lot')} for {cost:,.2f}: "
        f"{count(unplaced, 'wagon')} left loaded, against {stranded} with no plan."
    )
    pins = pinned_warehouses(problem)
    warnings = [f"No warehouse for {count(unplaced, 'wagon')}."] if unplaced else []
    return RedirectionPlan(
        status="feasible",
        objective=cost,
        summary=summary if moved or unplaced else "Every lot fits where it is booked.",
        actions=[_action(problem, o, pins[o.lot]) for o in chosen if o.action != "keep"],
        warnings=warnings + _pin_warnings(problem),
        lots=[
            PlacedLot(
                train=option.train,
                booked=option.booked,
                destination=option.destination,
                wagons=option.wagons,
                action=option.action,
                cost=round(option.cost, 6),
            )
            for option in chosen
        ],
        unplaced_wagons=unplaced,
        baseline_unplaced_wagons=stranded,
    )


def _action(problem: RedirectionProblem, option: Option, pin: str | None) -> Action:
    text = _SENTENCES[option.action].format(
        **vars(option),
        to=option.destination,
        load=count(option.wagons, "wagon"),
        obstacle=_obstacle(problem, option.booked, pin),
    )
    place = option.destination or option.booked
    return Action(type=option.action, text=text, train=option.train, place=place)


def _obstacle(problem: RedirectionProblem, booked: str, pin: str | None) -> str:
    if pin is None:
        return f"no room at {booked} or any other choice"
    priced = pin == booked or pin in problem.rebooking_cost.get(booked, {})
    return f"pinned to {pin}, which has no room" + ("" if priced else f" or no price from {booked}")


def _pin_warnings(problem: RedirectionProblem) -> list[str]:
    trains, known = {t.id for t in problem.trains}, {w.id for w in problem.warehouses}
    return [
        f"the pin of {pin.train} to {pin.destination} is ignored: there is no such warehouse"
        for pin in problem.pins
        if pin.train in trains and pin.destination not in known
    ]


def _stranded_without_a_plan(problem: RedirectionProblem) -> int:
    """The wagons left loaded if each warehouse takes its lots in turn while they fit."""
    room, stranded = room_in_wagons(problem), 0
    for train in problem.trains:
        for lot in train.lots:
            if lot.wagons <= room[lot.destination]:
                room[lot.destination] -= lot.wagons
            else:
                stranded += lot.wagons
    return stranded
