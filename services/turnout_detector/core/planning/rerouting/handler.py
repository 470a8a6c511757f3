"""A re-routing plan sends trains to other yards."""

from collections.abc import Mapping

from turnout.contracts.pins import DestinationPin, Pin
from turnout.contracts.rerouting import ReroutingPlan, ReroutingProblem
from turnout_detector.core.area import AreaState
from turnout_detector.core.forecast.diversions import diversion
from turnout_detector.core.planning import chains
from turnout_detector.core.planning.handler import Handler, Routes, bare, is_gone
from turnout_detector.core.planning.rerouting import problem
from turnout_detector.core.state.plans import Basis, Proposal, Request, Trigger


class ReroutingHandler(Handler[ReroutingPlan]):
    kind = "rerouting"
    pins = (DestinationPin,)

    def build(self, area: AreaState, trigger: Trigger) -> tuple[ReroutingProblem, Basis] | None:
        built = problem.build(area)
        return (built, Basis()) if built else None

    def causes(self, area: AreaState, basis: Basis) -> list[str]:
        return area.disruptions.keys("yard:", "backlog:")

    def propose(
        self, area: AreaState, plan_id: str, request: Request, plan: ReroutingPlan
    ) -> Proposal:
        return Proposal(plan_id, request, bare(plan).replace(gainers=[], losers=[], backlogs=[]))

    def validate(self, area: AreaState, proposal: Proposal) -> str | None:
        for run, way in _new_ways(area, self._terminals(proposal)).items():
            if way is None:
                return f"train {area.forecaster.label(run)} can no longer reach its new terminal"
        return None

    def apply(self, area: AreaState, proposal: Proposal) -> Routes:
        causes = proposal.request.trigger.disruptions
        return _send(area, self._terminals(proposal), proposal.id, causes)

    def withdraw(self, area: AreaState, proposal: Proposal, former: Proposal | None) -> Routes:
        runs = (run for run in self._terminals(proposal) if run in area.runs)
        terminals = {run: area.runs.route(run).destination for run in runs}
        return _send(area, terminals | (self._terminals(former) if former else {}), proposal.id, [])

    def is_over(self, area: AreaState, proposal: Proposal) -> bool:
        """Once the trains that it moved have arrived or, if it moved none, all its candidates."""
        terminals = {r: t for r, t in self._terminals(proposal).items() if r in area.runs}
        moved = [run for run, yard in terminals.items() if yard != area.runs.route(run).destination]
        return all(is_gone(area, run) for run in moved or terminals)

    def keeps(self, area: AreaState, proposal: Proposal, pin: Pin) -> bool:
        assert isinstance(pin, DestinationPin)
        return self._terminals(proposal).get(pin.train) == pin.destination

    def _terminals(self, proposal: Proposal) -> dict[str, str]:
        return {decision.train: decision.terminal for decision in self.plan(proposal).trains}


def _new_ways(area: AreaState, terminals: Mapping[str, str]) -> dict[str, list[str] | None]:
    """For each train that is not bound for its terminal yet. None if it is too late for that."""
    forecaster = area.forecaster
    return {
        run: way.places if (way := diversion(forecaster, run, terminal)) else None
        for run, terminal in terminals.items()
        if run in area.runs and terminal != forecaster.route(run).destination
    }


def _send(area: AreaState, terminals: Mapping[str, str], plan: str, causes: list[str]) -> Routes:
    routes = {run: places for run, places in _new_ways(area, terminals).items() if places}
    chains.divert(area, routes, plan, causes)
    return routes
