"""From the incumbent's paths to a plan."""

import numpy as np

from turnout.contracts.locomotive import LocomotiveDuties, LocomotivePlan
from turnout.solving import Budget
from turnout_locomotive.delays import remedies
from turnout_locomotive.explain import Narrator
from turnout_locomotive.incumbent import Incumbent
from turnout_locomotive.network import Layout
from turnout_locomotive.paths import bookings, follow, orders_of, rosters, standing_orders, usage
from turnout_locomotive.reasons import reasons


class Reporter:
    """Writes the plans of one solve."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._narrator = layout, Narrator(layout.problem)
        self._booked = bookings(layout, rosters(layout), bookings(layout, standing_orders(layout)))
        network = layout.network
        missed = network.needed.copy()
        for k, (duties, handover) in enumerate(rosters(layout)):
            missed[network.row_of[follow(layout, k, duties, handover)[0]]] = False
        self._lost_by_rosters = float(network.importance[missed].sum())
        self._uncovered_by_rosters = int(missed[: network.tasks].sum())

    def plan(
        self, incumbent: Incumbent, engines: list[str], for_delays: Budget | None = None
    ) -> LocomotivePlan:
        """The best plan so far. Delays for uncovered trains are sought only given a budget."""
        # Other threads may be improving the incumbent, so the proof is read before the plan.
        proven, loss_proven = incumbent.proven, incumbent.loss_proven
        layout, best = self._layout, incumbent.best
        network, fleet = layout.network, layout.problem.locomotives
        entries = []
        for k, locomotive in enumerate(fleet):
            duties, handover = orders_of(layout, k, best.paths[k], self._booked)
            entries.append(LocomotiveDuties(id=locomotive.id, duties=[*duties], handover=handover))

        missed = np.flatnonzero(network.needed & (usage(network, best.paths) == 0)).tolist()
        tasks = [node for node in missed if node < network.tasks]
        delays = remedies(layout, best.paths, tasks, for_delays) if for_delays else {}
        plan = LocomotivePlan(
            status="optimal" if proven else "feasible",
            objective=best.cost,
            bound=best.cost if proven else min(incumbent.cost_bound, best.cost),
            baseline=0 if best.lost == best.cost == self._lost_by_rosters == 0 else None,
            engines=engines,
            locomotives=entries,
            uncovered=[layout.tasks[node].id for node in tasks],
            uncovered_handovers=[fleet[node - network.tasks].id for node in missed[len(tasks) :]],
            lost_importance=best.lost,
            lost_importance_bound=best.lost if loss_proven else incumbent.lost_bound,
            baseline_lost_importance=self._lost_by_rosters,
            baseline_uncovered=self._uncovered_by_rosters,
            uncovered_trains=[
                self._narrator.uncovered(layout.tasks[node].id, reason, delays.get(node))
                for node, reason in zip(tasks, reasons(layout, tasks), strict=True)
            ],
        )
        return self._narrator.explain(plan)
