"""A locomotive that has failed, or that will miss its next train or its inspection."""

from turnout.contracts.locomotive import LocomotivePlan
from turnout_detector.core.haulage import Fault, Haulage
from turnout_detector.core.ledger import Finding, minutes, severity_of
from turnout_detector.core.memory import Duty, Roster
from turnout_detector.core.scene import FEED, AreaState


def judge(state: AreaState, locomotive: str, now: int, *, may_ask: bool = True) -> bool:
    """Return whether a plan was asked for."""
    if not state.is_ours(state.resources.locomotives[locomotive].place):
        return False
    ledger, key = state.ledger, f"locomotive:{locomotive}"
    haulage = Haulage(state.resources, state.outlook, now)
    fault, finding = haulage.fault(locomotive), None
    status = state.memory.facts.locomotives.get(locomotive)
    before = ledger.cases.get(key)
    had_failed = before is not None and before.disruption.type == "locomotive_failed"
    if status is not None and status.status == "failed":
        place = status.where or haulage.standing(locomotive).place
        where = f" at {state.network.name(place)}" if status.where else ""
        repair = f" until {state.network.clock(status.until)}" if status.until else ""
        finding = Finding(
            type="locomotive_failed",
            severity="critical" if fault else "major",
            text=f"Locomotive {locomotive} has failed{where}, and is out of work{repair}",
            started=status.time,
            area=state.network.area_of[place],
            level=f"{status.until} {place if status.where else ''}",
            until=status.until,
            locomotive=locomotive,
            place=place,
            cause=status.cause,
        )
    elif fault is not None and (before or FEED not in ledger.cases):
        finding = _finding(state, locomotive, fault, now)

    if finding is None:
        over = ledger.clear(key, now, f"Locomotive {locomotive} can work its roster")
        if had_failed and may_ask and _is_short_of_locomotives(state):
            state.need("locomotive", over, urgent=True).overtakes = True
            return True
        return False
    ledger.report(key, finding, now, episode=now, ours=True)
    if now < state.network.end:
        # Time alone can end the trouble, or bring a duty of a failed locomotive into view.
        state.agenda.wake("locomotive", locomotive, now + state.limits.lookahead_s)
    if fault is None or not may_ask:
        return False
    if not ledger.is_new(key, f"{fault.why} {fault.task} {fault.short_s // 900} {finding.until}"):
        return False
    need = state.need("locomotive", ledger.id_of(key), urgent=before is None or bool(finding.until))
    need.overtakes |= finding.type == "locomotive_failed"
    return True


def _finding(state: AreaState, locomotive: str, fault: Fault, now: int) -> Finding:
    network, run = state.network, state.resources.run_of.get(fault.task)
    duty = f"train {network.routes[run].number()}" if run else fault.task or "its handover"
    where = f"{network.name(fault.place)} at {network.clock(fault.time)}"
    if fault.why == "late":
        text = f"will be {minutes(fault.short_s)} late for {duty} from {where}"
    elif fault.why == "elsewhere":
        text = f"will be somewhere else when {duty} leaves {where}"
    elif fault.task:
        text = f"will be due for inspection at {network.clock(fault.time)}, while it hauls {duty}"
    else:
        text = f"will miss its inspection at {network.clock(fault.time)}"
    return Finding(
        type="locomotive_inspection" if fault.why == "inspection" else "locomotive_late",
        severity=severity_of(max(fault.short_s, 900)),
        text=f"Locomotive {locomotive} {text}",
        started=now,
        area=network.area_of[fault.place],
        level=f"{fault.why} {fault.task}",
        train=run,
        locomotive=locomotive,
        place=fault.place,
        delay_s=fault.short_s or None,
    )


def _is_short_of_locomotives(state: AreaState) -> bool:
    in_force = state.memory.desks["locomotive"].in_force
    plan = in_force.plan if in_force else None
    return isinstance(plan, LocomotivePlan) and bool(plan.uncovered or plan.uncovered_handovers)


def follow_haulage(state: AreaState, run: str, now: int) -> None:
    """A train has left with a locomotive that was not its own: the two exchange their duties."""
    progress, resources = state.memory.facts.runs[run], state.resources
    if progress.haulage is None or progress.point <= state.outlook.route(run).first:
        return
    seen = [name for name in progress.haulage.locomotives if name in resources.locomotives]
    rostered = state.haulers.get(run, [])
    strangers = [name for name in seen if name not in rostered]
    if not strangers:
        return
    haulage, rosters = Haulage(resources, state.outlook, now), state.memory.orders.rosters
    relieved = [name for name in rostered if name not in seen]
    tasks = resources.tasks_of[run]
    for stranger in strangers:
        own, cut = haulage.roster(stranger), haulage.standing(stranger).done
        if relieved:
            other = relieved.pop(0)
            theirs = haulage.roster(other)
            at = next(i for i, duty in enumerate(theirs.duties) if duty.task in tasks)
            if len({resources.locomotives[n].locomotive_class for n in (stranger, other)}) > 1:
                own, theirs = (
                    Roster(own.duties, theirs.handover),
                    Roster(theirs.duties, own.handover),
                )
            rosters[stranger] = Roster(own.duties[:cut] + theirs.duties[at:], theirs.handover)
            rosters[other] = Roster(theirs.duties[:at] + own.duties[cut:], own.handover, own.idle)
            state.agenda.wake("locomotive", other, now)
        else:
            held = {d.task for name in rostered for d in haulage.roster(name).duties}
            free = next((task for task in tasks if task not in held), None)
            if free is None:
                continue
            duties = [*own.duties[:cut], Duty(task=free), *own.duties[cut:]]
            rosters[stranger] = Roster(duties, own.handover, own.idle)
        state.index_rosters()
        rostered = state.haulers[run]
        state.agenda.wake("locomotive", stranger, now)
        if asked := state.memory.desks["locomotive"].asked:
            asked.cuts.clear()
