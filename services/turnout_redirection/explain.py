"""A choice of warehouses as a plan."""

from turnout.contracts.redirection import PlacedLot, RedirectionPlan, RedirectionProblem
from turnout.wording import count
from turnout_redirection.options import Option, room_in_wagons
from turnout_redirection.orders import Orders


def explain(problem: RedirectionProblem, chosen: list[Option]) -> RedirectionPlan:
    unplaced = sum(option.wagons for option in chosen if option.destination is None)
    warnings = [f"No warehouse for {count(unplaced, 'wagon')}."] if unplaced else []
    plan = RedirectionPlan(
        status="feasible",
        objective=round(sum(option.cost for option in chosen), 6),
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
        baseline_unplaced_wagons=_stranded_without_a_plan(problem),
    )
    return Orders(problem).told(plan)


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
