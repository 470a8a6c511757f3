"""A plan in a dispatcher's words. Changes are told against the rosters."""

from collections.abc import Iterator
from datetime import timedelta

from turnout.contracts.locomotive import (
    LocomotiveCostByKind,
    LocomotivePlan,
    LocomotiveProblem,
    UncoveredTrain,
)
from turnout.orders import with_orders
from turnout.wording import count, listed
from turnout_locomotive.delays import Remedy
from turnout_locomotive.explain import duties
from turnout_locomotive.explain.in_force import InForce
from turnout_locomotive.explain.rosters import Rosters
from turnout_locomotive.explain.swaps import crosses_class, find_swaps, swap_orders
from turnout_locomotive.reasons import WORDS, Reason


class Narrator:
    """Fills in the parts of a plan that are for people."""

    def __init__(self, problem: LocomotiveProblem) -> None:
        self._problem, self._rosters = problem, Rosters(problem)

    def uncovered(self, name: str, reason: Reason, remedy: Remedy | None) -> UncoveredTrain:
        rosters, task = self._rosters, self._rosters.tasks[name]
        text = (
            f"{rosters.train(name)} from {rosters.place(task.origin)} at "
            f"{rosters.clock(task.departure)} has no locomotive: {WORDS[reason]}"
        )
        if remedy is None:
            return UncoveredTrain(task=name, reason=reason, text=text)
        locomotive = self._problem.locomotives[remedy.locomotive].id
        leaves = rosters.clock(task.departure + timedelta(seconds=remedy.delay_s))
        effect = "with nothing else lost" if remedy.loses_nothing else "at the risk of other work"
        minutes = -(-remedy.delay_s // 60)
        text += (
            f"; if it left {minutes} min later, at {leaves}, {locomotive} could haul it {effect}"
        )
        return UncoveredTrain(
            task=name,
            reason=reason,
            text=text,
            least_delay_s=remedy.delay_s,
            locomotive=locomotive,
            loses_nothing=remedy.loses_nothing,
        )

    def explain(self, plan: LocomotivePlan) -> LocomotivePlan:
        rosters, costs = self._rosters, self._problem.costs
        changed = [
            entry
            for entry in plan.locomotives
            if entry.duties != rosters.fleet[entry.id].roster or entry.handover != entry.id
        ]
        swaps = sorted(find_swaps(rosters, plan.locomotives), key=lambda swap: swap.time)
        inspections = duties.find_inspections(rosters, plan.locomotives)
        extra = sum(inspection.extra for _, inspection in inspections)
        elsewhere = sum(entry.handover not in (None, entry.id) for entry in changed)
        plan = plan.replace(
            changed=[entry.id for entry in changed],
            locomotives_changed=len(changed),
            swaps=swaps,
            inspections=[inspection for _, inspection in inspections],
            cost_by_kind=LocomotiveCostByKind(
                swaps=sum(rosters.stations[swap.station].swap_cost for swap in swaps),
                other_class=costs.other_class * sum(crosses_class(rosters, s) for s in swaps),
                extra_inspections=costs.extra_inspection * extra,
                other_handovers=costs.other_handover * elsewhere,
            ),
            warnings=list(self._warnings(plan)),
        )
        in_force = InForce(rosters, plan)
        orders = [
            *swap_orders(rosters, plan.locomotives, swaps),
            *in_force.restated(),
            *duties.inspection_orders(rosters, changed, inspections),
            *duties.ending_orders(rosters, changed),
            *(duties.uncovered_order(rosters, train) for train in plan.uncovered_trains),
        ]
        plan = with_orders(plan, orders, self._problem.previous, in_force.fate)
        return plan.replace(summary=self._summary(plan))

    def _warnings(self, plan: LocomotivePlan) -> Iterator[str]:
        rosters = self._rosters
        for locomotive in self._problem.locomotives:
            if (due := rosters.inspection_due(locomotive)) < locomotive.ready:
                stuck = rosters.stations[locomotive.station].depot is None
                where = f", and {rosters.place(locomotive.station)} has no depot" if stuck else ""
                yield f"{locomotive.id} is overdue for inspection from {rosters.clock(due)}{where}"
        for pin in self._problem.pins:
            if pin.task in rosters.tasks and pin.locomotive not in rosters.fleet:
                what = f"the pin of {rosters.train(pin.task)} to {pin.locomotive}"
                yield f"{what} is ignored: there is no such locomotive"
        for name in plan.uncovered_handovers:
            handover = rosters.fleet[name].handover
            where = f"{rosters.place(handover.station)} at {rosters.clock(handover.time)}"
            yield f"no locomotive takes over from {name} at {where}"

    def _summary(self, plan: LocomotivePlan) -> str:
        """The decision, which `plan.summary` holds so far, with its gain and what is left."""
        saved = (plan.baseline_uncovered or 0) - len(plan.uncovered)
        gain = f": finds a locomotive for {count(saved, 'train')}" if saved > 0 else ""
        missing = [listed(map(self._rosters.train, plan.uncovered))] if plan.uncovered else []
        if plan.uncovered_handovers:
            missing.append(count(len(plan.uncovered_handovers), "handover"))
        left = (
            f"No locomotive for {', or for '.join(missing)}" if missing else "Every train is hauled"
        )
        return f"{plan.summary}{gain}. {left}."
