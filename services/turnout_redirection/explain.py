"""A choice of warehouses as a plan, in a dispatcher's words."""

from turnout.contracts.problem import Action
from turnout.contracts.redirection import PlacedLot, RedirectionPlan, RedirectionProblem
from turnout_redirection.options import Option, room_in_wagons

_SENTENCES = {
    "intercept": "stop {train} at {to} and unload the {wagons} wagons booked to {booked}",
    "rebook_forward": "rebook {wagons} wagons of {train} from {booked} on to {to}, for {cost:,.2f}",
    "rebook_backward": (
        "rebook {wagons} wagons of {train} from {booked} back to {to}, for {cost:,.2f}"
    ),
    "unplaced": "stable {wagons} wagons of {train}: no room at {booked} or any other choice",
}


def explain(problem: RedirectionProblem, chosen: list[Option]) -> RedirectionPlan:
    cost = round(sum(option.cost for option in chosen), 6)
    moved = [option for option in chosen if option.action not in ("keep", "unplaced")]
    unplaced = sum(option.wagons for option in chosen if option.destination is None)
    stranded = _stranded_without_a_plan(problem)
    summary = (
        f"Redirect {len(moved)} of {len(chosen)} lots for {cost:,.2f}: {unplaced} wagons stay "
        f"loaded, against {stranded} with no plan."
    )
    return RedirectionPlan(
        status="feasible",
        objective=cost,
        summary=summary if moved or unplaced else "Every lot fits where it is booked.",
        actions=[_action(option) for option in chosen if option.action != "keep"],
        warnings=[f"{unplaced} wagons fit in no warehouse."] if unplaced else [],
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


def _action(option: Option) -> Action:
    text = _SENTENCES[option.action].format(**vars(option), to=option.destination)
    place = option.destination or option.booked
    return Action(type=option.action, text=text, train=option.train, place=place)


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
