"""A locomotive that has failed, or that will miss its next train or its inspection."""

from dataclasses import replace

from turnout.contracts.locomotive import LocomotivePlan
from turnout.wording import duration
from turnout_detector.core.area import AreaState
from turnout_detector.core.forecast.haulage import Fault
from turnout_detector.core.railway.resources import Duty
from turnout_detector.core.state.disruptions import FEED, Finding, severity_of


def judge(area: AreaState, locomotive: str, *, may_ask: bool = True) -> bool:
    """Return whether a plan was asked for."""
    if not area.coordinates(area.resources.locomotives[locomotive].place):
        return False
    disruptions, key, haulage = area.disruptions, f"locomotive:{locomotive}", area.haulage()
    fault, finding = haulage.fault(locomotive), None
    status = area.facts.locomotives.get(locomotive)
    before = disruptions.get(key)
    had_failed = before is not None and before.type == "locomotive_failed"
    if status is not None and status.status == "failed":
        place = status.place or haulage.standing(locomotive).place
        where = f" at {area.network.name(place)}" if status.place else ""
        repair = f" until {area.clock_time(status.until)}" if status.until else ""
        finding = Finding(
            type="locomotive_failed",
            severity="critical" if fault else "major",
            text=f"Locomotive {locomotive} has failed{where}, and is out of work{repair}",
            started=status.time,
            area=area.network.area_of[place],
            level=f"{status.until} {place if status.place else ''}",
            until=status.until,
            locomotive=locomotive,
            place=place,
            cause=status.cause,
        )
    elif fault is not None and (before or FEED not in disruptions.open):
        finding = _finding(area, locomotive, fault)

    if finding is None:
        over = disruptions.clear(key, f"Locomotive {locomotive} can work its roster")
        if had_failed and may_ask and _is_short_of_locomotives(area):
            area.trigger("locomotive", "overtakes", over)
            return True
        return False
    disruptions.report(key, finding, episode=area.now, ours=True)
    # Time alone can end the trouble, or bring a duty of a failed locomotive into view.
    area.wake("locomotive", locomotive, area.now + area.limits.lookahead_s)
    if fault is None or not may_ask:
        return False
    affairs = f"{fault.why} {fault.task} {fault.short_s // 900} {finding.until}"
    if not disruptions.is_unplanned(key, affairs):
        return False
    if finding.type == "locomotive_failed":
        area.trigger("locomotive", "overtakes", disruptions.id_of(key))
    else:
        area.trigger("locomotive", "revised" if before else "new", disruptions.id_of(key))
    return True


def _finding(area: AreaState, locomotive: str, fault: Fault) -> Finding:
    network, run = area.network, area.resources.run_of.get(fault.task)
    duty = f"train {area.forecaster.label(run)}" if run else fault.task or "its handover"
    where = f"{network.name(fault.place)} at {area.clock_time(fault.time)}"
    if fault.why == "late":
        text = f"will be {duration(fault.short_s)} late for {duty} from {where}"
    elif fault.why == "elsewhere":
        text = f"will be somewhere else when {duty} leaves {where}"
    elif fault.task:
        text = f"will be due for inspection at {area.clock_time(fault.time)}, while it hauls {duty}"
    else:
        text = f"will miss its inspection at {area.clock_time(fault.time)}"
    return Finding(
        type="locomotive_inspection" if fault.why == "inspection" else "locomotive_late",
        severity=severity_of(max(fault.short_s, 900)),
        text=f"Locomotive {locomotive} {text}",
        started=area.now,
        area=network.area_of[fault.place],
        level=f"{fault.why} {fault.task}",
        train=run,
        locomotive=locomotive,
        place=fault.place,
        delay_s=fault.short_s or None,
    )


def _is_short_of_locomotives(area: AreaState) -> bool:
    in_force = area.planning["locomotive"].in_force
    plan = in_force.plan if in_force else None
    return isinstance(plan, LocomotivePlan) and bool(plan.uncovered or plan.uncovered_handovers)


def follow_haulage(area: AreaState, run: str) -> None:
    """A train has left with a locomotive that was not its own: the two exchange their duties."""
    progress, resources = area.facts.runs[run], area.resources
    if progress.haulage is None or progress.point <= area.forecaster.route(run).first:
        return
    seen = [name for name in progress.haulage.ids if name in resources.locomotives]
    rostered = area.haulers.get(run, [])
    strangers = [name for name in seen if name not in rostered]
    if not strangers:
        return
    haulage, rosters = area.haulage(), area.orders.rosters
    relieved = [name for name in rostered if name not in seen]
    tasks = resources.tasks_of[run]
    for stranger in strangers:
        own, cut = haulage.roster(stranger), haulage.standing(stranger).done
        if relieved:
            other = relieved.pop(0)
            theirs = haulage.roster(other)
            at = next(i for i, duty in enumerate(theirs.duties) if duty.task in tasks)
            # Only a locomotive of the same class can take over a handover.
            classes = {resources.locomotives[name].locomotive_class for name in (stranger, other)}
            first, second = (theirs, own) if len(classes) == 1 else (own, theirs)
            taken, left = (
                own.duties[:cut] + theirs.duties[at:],
                theirs.duties[:at] + own.duties[cut:],
            )
            rosters[stranger] = replace(own, duties=taken, handover=first.handover, idle=False)
            rosters[other] = replace(theirs, duties=left, handover=second.handover, idle=own.idle)
            area.wake("locomotive", other)
        else:
            held = {d.task for name in rostered for d in haulage.roster(name).duties}
            free = next((task for task in tasks if task not in held), None)
            if free is None:
                continue
            duties = [*own.duties[:cut], Duty(task=free), *own.duties[cut:]]
            rosters[stranger] = replace(own, duties=duties)
        area.index_rosters()
        rostered = area.haulers[run]
        area.wake("locomotive", stranger)
        area.planning["locomotive"].void()
