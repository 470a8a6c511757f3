"""A locomotive plan changes the rosters."""

from dataclasses import replace

from turnout.contracts.locomotive import LocomotivePlan, LocomotiveProblem, TaskDuty
from turnout.contracts.pins import LocomotivePin, Pin
from turnout_detector.core.area import AreaState
from turnout_detector.core.detection import locomotives
from turnout_detector.core.planning import chains
from turnout_detector.core.planning.handler import Handler, Routes
from turnout_detector.core.planning.locomotive import problem
from turnout_detector.core.railway.resources import Duty
from turnout_detector.core.railway.routes import seconds
from turnout_detector.core.state.plans import Basis, Proposal, Trigger

_MOST_ROUNDS = 6
"""Timetable and locomotive plans answer each other at most this often for one cause."""


class LocomotiveHandler(Handler[LocomotivePlan]):
    kind = "locomotive"
    pins = (LocomotivePin,)

    def build(self, area: AreaState, trigger: Trigger) -> tuple[LocomotiveProblem, Basis] | None:
        haulage = area.haulage()
        cuts = problem.cuts(area, haulage)
        return (problem.build(area, haulage, cuts), Basis(cuts=cuts)) if cuts else None

    def causes(self, area: AreaState, basis: Basis) -> list[str]:
        return area.disruptions.keys("locomotive:")

    def validate(self, area: AreaState, proposal: Proposal) -> str | None:
        haulage, cuts = area.haulage(), proposal.request.basis.cuts
        for entry in self.plan(proposal).locomotives:
            if entry.id not in cuts:
                return "the rosters have changed since it was asked for"
            since = haulage.roster(entry.id).duties[
                cuts[entry.id][0] : haulage.standing(entry.id).done
            ]
            begun = [duty.task for duty in since if duty.task]
            planned = [duty.task for duty in entry.duties if isinstance(duty, TaskDuty)]
            if planned[: len(begun)] != begun:
                return f"locomotive {entry.id} has left on another duty"
        return None

    def apply(self, area: AreaState, proposal: Proposal) -> Routes:
        """Each locomotive keeps its past, and takes over what follows the handover it ends on."""
        orders, rows, cuts = area.orders, area.resources.locomotives, proposal.request.basis.cuts
        haulage = area.haulage()
        old = {name: haulage.roster(name) for name in cuts}
        entries = [entry for entry in self.plan(proposal).locomotives if entry.id in cuts]
        untaken = [name for name in cuts if all(entry.handover != name for entry in entries)]
        orders.former_rosters = dict(orders.rosters)
        for entry in entries:
            heir = entry.handover or ""
            if heir not in cuts:
                own_class = rows[entry.id].locomotive_class
                alike = [name for name in untaken if rows[name].locomotive_class == own_class]
                heir = entry.id if entry.id in alike or not alike else alike[0]
                untaken = [name for name in untaken if name != heir]
            duties = [
                Duty(task=duty.task)
                if isinstance(duty, TaskDuty)
                else Duty(inspection=seconds(duty.inspection))
                for duty in entry.duties
            ]
            past, later = (
                old[entry.id].duties[: cuts[entry.id][0]],
                old[heir].duties[cuts[heir][1] :],
            )
            roster = replace(
                old[entry.id],
                duties=past + duties + later,
                handover=old[heir].handover,
                idle=entry.handover is None,
            )
            if roster != old[entry.id]:
                orders.rosters[entry.id] = roster
        _rejudge(area)
        _retime(area, proposal, self.plan(proposal))
        return {}

    def withdraw(self, area: AreaState, proposal: Proposal, former: Proposal | None) -> Routes:
        area.orders.rosters = dict(area.orders.former_rosters)
        area.orders.put_off.clear()
        area.planning["locomotive"].void()
        _rejudge(area)
        return {}

    def runs(self, proposal: Proposal) -> list[str]:
        plan = self.plan(proposal)
        duties = (d for entry in plan.locomotives if entry.id in plan.changed for d in entry.duties)
        return [duty.task for duty in duties if isinstance(duty, TaskDuty)]

    def keeps(self, area: AreaState, proposal: Proposal, pin: Pin) -> bool:
        assert isinstance(pin, LocomotivePin)
        entries = self.plan(proposal).locomotives
        return any(e.id == pin.locomotive and TaskDuty(task=pin.task) in e.duties for e in entries)


def _rejudge(area: AreaState) -> None:
    area.index_rosters()
    for name in area.resources.locomotives:
        if f"locomotive:{name}" in area.disruptions.open or name in area.orders.rosters:
            locomotives.judge(area, name, may_ask=False)


def _retime(area: AreaState, proposal: Proposal, plan: LocomotivePlan) -> None:
    """Ask for a timetable if a train is to leave later, or need no longer wait for a locomotive."""
    orders, haulage, trigger = area.orders, area.haulage(), proposal.request.trigger
    if trigger.round >= _MOST_ROUNDS:
        return
    connections, run_of = area.connections(), area.resources.run_of

    def is_released(run: str) -> bool:
        route, links = area.forecaster.route(run), connections.into(run)
        ready = max((connections.ready_at(link) or 0 for link in links), default=0)
        leaves = area.forecaster.timings(run).times[route.first + 1]
        return run in area.haulers and max(ready, route.start) + area.limits.drift_s < leaves

    runs = [run for run in orders.awaiting if run in area.runs and is_released(run)]
    # A train that was put off and now has a locomotive waits for that, and not for a set time.
    covered = [run for run, time in orders.put_off.items() if time and run in area.haulers]
    orders.put_off |= dict.fromkeys(covered, 0)
    runs += covered
    # Each delay was found on its own, so only the least is taken and the rest are looked at again.
    delays = [(t.least_delay_s, t.task) for t in plan.uncovered_trains if t.loses_nothing]
    known = [(delay_s, task) for delay_s, task in delays if delay_s and task in run_of]
    for delay_s, task in sorted(known)[:1]:
        orders.put_off[run_of[task]] = haulage.haul(task).departure + delay_s
        runs.append(run_of[task])
    orders.awaiting = [run for run in orders.awaiting if run not in runs]
    ours = [
        run for run in runs if area.network.area_of[area.forecaster.route(run).origin] == area.name
    ]
    if ours:
        chained = chains.chain(area, "timetable", proposal.id, trigger.disruptions, ours)
        chained.round = trigger.round + 1
    elif runs:
        chains.check_rosters(
            area, runs, proposal.id, trigger.disruptions, at_once=True, round_=trigger.round
        )
