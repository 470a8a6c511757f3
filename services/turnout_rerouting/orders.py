"""A re-routing plan in a dispatcher's words."""

from datetime import datetime
from functools import partial

from turnout.contracts.problem import Action
from turnout.contracts.rerouting import RerouteDecision, ReroutingPlan, ReroutingProblem
from turnout.orders import Fate, Order, action_id, with_orders
from turnout.wording import clock, count


class Orders:
    def __init__(self, problem: ReroutingProblem) -> None:
        self._problem = problem
        self._trains = {train.id: train for train in problem.trains}
        self._names = {terminal.id: terminal.name for terminal in problem.terminals}
        previous = problem.previous.actions if problem.previous else []
        self._in_force = {(action.train, action.place, action.until) for action in previous}

    def train(self, id_: str) -> str:
        return self._trains[id_].number or id_

    def place(self, id_: str) -> str:
        return self._names.get(id_) or id_

    def clock(self, time: datetime) -> str:
        return clock(self._problem.local(time), self._problem.local(self._problem.start))

    def told(self, plan: ReroutingPlan, changed: list[RerouteDecision]) -> ReroutingPlan:
        """`plan` with its orders and summary. `changed` are the trains not run as scheduled."""
        orders = [self._order(decision) for decision in changed]
        fate = partial(self._fate, {decision.train for decision in plan.trains})
        plan = with_orders(plan, orders, self._problem.previous, fate)
        return plan.replace(summary=_summary(plan))

    def _order(self, decision: RerouteDecision) -> Order:
        train = self._trains[decision.train]
        name, place = self.train(train.id), self.place(decision.terminal)
        loaded = f"{name} ({count(decision.cars or 0, 'car')})"
        arrival = self.clock(decision.arrival)
        if rerouted := decision.terminal != train.destination:
            where = f"to {place} instead of {self.place(train.destination)}"
            headline, text = f"Send {name} {where}", f"send {loaded} {where}, arriving {arrival}"
        else:
            where = f"into {place} at {arrival}"
            headline, text = f"Bring {name} {where}", f"bring {loaded} {where}"
        # The number of cars is a forecast, and no part of the order.
        same = (train.id, decision.terminal, decision.arrival) in self._in_force
        action = Action(
            id=action_id("reroute", train.id),
            type="reroute" if rerouted else "retime",
            text=text,
            reason=self._reason(decision),
            change="unchanged" if same else "new",
            train=train.id,
            place=decision.terminal,
            time=max(train.departure, self._problem.start),
            until=decision.arrival,
        )
        return Order(action, headline, (decision.saving_car_h or 0,))

    def _reason(self, decision: RerouteDecision) -> str:
        train, saving = self._trains[decision.train], decision.saving_car_h
        if saving is None:
            return "to leave every car a way to its destination"
        if saving <= 0:
            pinned = any(getattr(pin, "train", None) == train.id for pin in self._problem.pins)
            cause = "as pinned" if pinned else "as already arranged"
            return f"{cause}, at a cost of {car_hours(-saving)}" if saving else cause
        for outage in self._problem.outages:
            if outage.terminal == train.destination and outage.start <= train.arrival < outage.end:
                state = "works slowly" if outage.cars_per_h else "is closed"
                cause = f"{self.place(outage.terminal)} {state} until {self.clock(outage.end)}"
                return f"to save {car_hours(saving)}, as {cause}"
        return f"to save {car_hours(saving)}"

    def _fate(self, candidates: set[str], order: Action) -> Fate:
        """Once an order is in force, the train's new terminal may be given as its scheduled one."""
        train = self._trains.get(order.train or "")
        if train is None:
            return "live" if order.until and order.until > self._problem.start else "over"
        if train.arrival <= self._problem.start:
            return "over"
        retimed = order.type == "retime" and train.id in candidates and train.arrival != order.until
        return "live" if train.destination == order.place and not retimed else "withdrawn"


def _summary(plan: ReroutingPlan) -> str:
    """The decision, which `plan.summary` holds so far, with its gain and the delay that is left."""
    saving = plan.saving_car_h or 0
    gain = f": {'saves' if saving > 0 else 'costs'} {car_hours(abs(saving))}" if saving else ""
    left = f"Cars are late by {car_hours(plan.objective)}" if plan.objective else "No car is late"
    return f"{plan.summary}{gain}. {left}."


def car_hours(amount: float) -> str:
    return f"{amount:,.0f} car-hours" if amount >= 10 else f"{amount:.1f} car-hours"
