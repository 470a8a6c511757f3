"""A redirection plan rebooks lots, and sends trains on to warehouses beyond their ends."""

from turnout.contracts.pins import DestinationPin, Pin
from turnout.contracts.redirection import RedirectionPlan, RedirectionProblem
from turnout_detector.core.area import AreaState
from turnout_detector.core.detection import warehouses
from turnout_detector.core.forecast.diversions import delivery_round
from turnout_detector.core.planning import chains
from turnout_detector.core.planning.handler import Handler, Routes, is_gone
from turnout_detector.core.planning.redirection import problem
from turnout_detector.core.state.plans import Basis, Proposal, Trigger


class RedirectionHandler(Handler[RedirectionPlan]):
    kind = "redirection"
    pins = (DestinationPin,)

    def build(self, area: AreaState, trigger: Trigger) -> tuple[RedirectionProblem, Basis] | None:
        built = problem.build(area)
        return (built, Basis()) if built else None

    def causes(self, area: AreaState, basis: Basis) -> list[str]:
        return area.disruptions.keys("warehouse:")

    def validate(self, area: AreaState, proposal: Proposal) -> str | None:
        warehousing = area.warehousing()
        for lot in self.plan(proposal).lots:
            if lot.action == "intercept" and lot.destination and lot.train in area.resources.lots:
                point = warehousing.along(lot.train).get(lot.destination, 0)
                if area.forecaster.progress(lot.train).point > point:
                    train = area.forecaster.label(lot.train)
                    return f"train {train} has passed warehouse {lot.destination}"
        return None

    def apply(self, area: AreaState, proposal: Proposal) -> Routes:
        return _rebook(area, self.plan(proposal), proposal.id, proposal.request.trigger.disruptions)

    def withdraw(self, area: AreaState, proposal: Proposal, former: Proposal | None) -> Routes:
        """A problem books each lot to where the plan before sent it, so this restores that plan."""
        moved = (lot for lot in self.plan(proposal).lots if lot.destination)
        back = [lot.replace(booked=lot.destination, destination=lot.booked) for lot in moved]
        return _rebook(area, self.plan(proposal).replace(lots=back), proposal.id, [])

    def is_over(self, area: AreaState, proposal: Proposal) -> bool:
        """Once every lot that it moved, or could not place, has been unloaded."""
        lots, warehousing = self.plan(proposal).lots, area.warehousing()
        runs = {
            lot.train for lot in lots if lot.destination != lot.booked
        } & area.resources.lots.keys()
        carrying = (run for run in runs if area.forecaster.is_remembered(run))
        return not any(
            warehousing.is_aboard(lot) and not is_gone(area, run)
            for run in carrying
            for lot in warehousing.lots(run)
        )

    def keeps(self, area: AreaState, proposal: Proposal, pin: Pin) -> bool:
        assert isinstance(pin, DestinationPin)
        lots = self.plan(proposal).lots
        named = [lot for lot in lots if lot.train == pin.train and pin.booked in (None, lot.booked)]
        return bool(named) and all(lot.destination == pin.destination for lot in named)


def _rebook(area: AreaState, plan: RedirectionPlan, plan_id: str, causes: list[str]) -> Routes:
    warehousing, resources, routes = area.warehousing(), area.resources, {}
    for run in dict.fromkeys(lot.train for lot in plan.lots if lot.train in resources.lots):
        before = warehousing.lots(run)
        after, choices = [], [choice for choice in plan.lots if choice.train == run]
        for lot in before:
            alike = (c for c in choices if (c.booked, c.wagons) == (lot.warehouse, lot.wagons))
            if warehousing.is_aboard(lot) and (choice := next(alike, None)):
                choices.remove(choice)
                if choice.destination in resources.warehouses:
                    lot = lot._replace(warehouse=choice.destination)
            after.append(lot)
        if after != before:
            places, area.orders.lots[run] = delivery_round(resources, area.forecaster, after)
            area.wake("train", run)
            if places != area.forecaster.route(run).places:
                routes[run] = places
    chains.divert(area, routes, plan_id, causes)
    for warehouse in resources.warehouses:
        warehouses.judge(area, warehouse, may_ask=False)
    return routes
