"""A redirection plan in a dispatcher's words."""

from collections import defaultdict
from functools import partial

from turnout.contracts.problem import Action
from turnout.contracts.redirection import PlacedLot, RedirectionPlan, RedirectionProblem
from turnout.orders import Fate, Order, action_id, with_orders
from turnout.wording import count
from turnout_redirection.options import pinned_warehouses

_SENTENCES = {
    "intercept": "stop {train} at {to} and unload the {load} booked to {booked}",
    "rebook_forward": "rebook {load} of {train} from {booked} on to {to}{price}",
    "rebook_backward": "rebook {load} of {train} from {booked} back to {to}{price}",
    "unplaced": "stable {load} of {train}",
}


class Orders:
    def __init__(self, problem: RedirectionProblem) -> None:
        self._problem = problem
        self._trains = {train.id: train.number or train.id for train in problem.trains}
        self._places = {place.id: place.name or place.id for place in problem.warehouses}

    def told(self, plan: RedirectionPlan) -> RedirectionPlan:
        """`plan` with its orders and summary."""
        lots: dict[str | None, dict[str, PlacedLot]] = defaultdict(dict)
        orders = []
        for lot, pin in zip(plan.lots, pinned_warehouses(self._problem), strict=True):
            # A train may carry several lots for one warehouse.
            twins = sum(other.booked == lot.booked for other in lots[lot.train].values())
            id_ = action_id("redirect", lot.train, lot.booked, str(twins))
            lots[lot.train][id_] = lot
            if lot.action != "keep":
                orders.append(self._order(id_, lot, pin))
        plan = with_orders(plan, orders, self._problem.previous, partial(_fate, lots))
        return plan.replace(summary=self._summary(plan))

    def _order(self, id_: str, lot: PlacedLot, pin: str | None) -> Order:
        words = {
            "train": self._trains[lot.train],
            "to": self._places.get(lot.destination or ""),
            "booked": self._places[lot.booked],
            "load": count(lot.wagons, "wagon"),
        }
        sentence = _SENTENCES[lot.action]
        action = Action(
            id=id_,
            type=lot.action,
            text=sentence.format(**words, price=self._price(lot.cost)),
            reason=self._reason(lot, pin),
            train=lot.train,
            place=lot.destination or lot.booked,
        )
        headline = sentence.capitalize().format(**words, price="")
        return Order(action, headline, (lot.destination is not None, lot.wagons))

    def _price(self, cost: float) -> str:
        if not round(cost, 2):
            return ""
        return f", at a cost of {cost:,.2f} {self._problem.currency or ''}".rstrip()

    def _reason(self, lot: PlacedLot, pin: str | None) -> str:
        booked = self._places[lot.booked]
        if lot.destination is not None:
            return "as pinned" if pin else f"as {booked} has no room"
        if pin is None:
            return f"as there is no room at {booked} or any other choice"
        priced = pin == lot.booked or pin in self._problem.rebooking_cost.get(lot.booked, {})
        lacks = "no room" if priced else f"no room or no price from {booked}"
        return f"as the lot is pinned to {self._places[pin]}, which has {lacks}"

    def _summary(self, plan: RedirectionPlan) -> str:
        """The decision, which `plan.summary` holds so far, with its gain and what is left."""
        unplaced = plan.unplaced_wagons or 0
        saved = (plan.baseline_unplaced_wagons or 0) - unplaced
        gain = f": finds room for {count(saved, 'wagon')}" if saved > 0 else ""
        left = f"No room for {count(unplaced, 'wagon')}" if unplaced else "Every lot has room"
        return f"{plan.summary}{gain}{self._price(plan.objective or 0)}. {left}."


def _fate(lots: dict[str | None, dict[str, PlacedLot]], order: Action) -> Fate:
    """Once an order is in force, the lot's new warehouse may be given as its booked one."""
    aboard = lots.get(order.train, {})
    if order.id in aboard:
        return "withdrawn"
    rebooked = [lot for lot in aboard.values() if lot.booked == order.place]
    if not rebooked:
        return "over"
    return "live" if any(lot.action == "keep" for lot in rebooked) else "withdrawn"
