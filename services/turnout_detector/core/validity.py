"""Whether a plan still fits the railway, and whether it already does what a pin asks."""

from turnout.contracts.locomotive import LocomotivePlan, TaskDuty
from turnout.contracts.pins import LocomotivePin, MeetPin, Pin, TrackPin
from turnout.contracts.redirection import RedirectionPlan
from turnout.contracts.rerouting import ReroutingPlan
from turnout_detector.core.effects import rerouted
from turnout_detector.core.forecast import Outlook, earliest
from turnout_detector.core.haulage import Haulage
from turnout_detector.core.lots import Warehousing
from turnout_detector.core.memory import Asked, Desk, Offer
from turnout_detector.core.scene import AreaState


def overtaken(
    state: AreaState, outlook: Outlook, desk: Desk, asked: Asked, offer: Offer, now: int
) -> str | None:
    """Why the answer to the newest request can no longer be followed, if it cannot."""
    if asked.void or (desk.need and desk.need.overtakes):
        return "the disruption has changed since it was asked for"
    match offer.plan:
        case ReroutingPlan() if rerouted(state, outlook, offer.plan, now) is None:
            return "a train can no longer reach the terminal that it is sent to"
        case RedirectionPlan():
            return _passed_warehouse(state, outlook, offer.plan, now)
        case LocomotivePlan():
            return _gone_locomotive(state, outlook, asked, offer.plan, now)
    return _train_off_path(state, outlook, asked, offer)


def _train_off_path(state: AreaState, outlook: Outlook, asked: Asked, offer: Offer) -> str | None:
    for run, path in offer.paths.items():
        progress = outlook.facts.runs.get(run)
        if progress is None or progress.revision == asked.revisions.get(run):
            continue
        route, at = outlook.route(run), progress.point - path.first
        if 0 <= at < len(path.tracks) and progress.point < route.last:
            late = earliest(route, progress) - path.times[at + 1]
            early = path.times[at] - progress.time if progress.point > route.first else 0
            if max(late, early) >= state.limits.update_s:
                return f"train {route.number(progress.point)} has not run as it assumes"
    return None


def _passed_warehouse(
    state: AreaState, outlook: Outlook, plan: RedirectionPlan, now: int
) -> str | None:
    for lot in plan.lots:
        if lot.action == "intercept" and lot.destination and lot.train in state.resources.lots:
            point = (
                Warehousing(state.resources, outlook, now).along(lot.train).get(lot.destination, 0)
            )
            if outlook.progress(lot.train, now).point > point:
                number = state.network.routes[lot.train].number()
                return f"train {number} has passed warehouse {lot.destination}"
    return None


def _gone_locomotive(
    state: AreaState, outlook: Outlook, asked: Asked, plan: LocomotivePlan, now: int
) -> str | None:
    haulage = Haulage(state.resources, outlook, now)
    for entry in plan.locomotives:
        if entry.id not in asked.cuts:
            return "the rosters have changed since it was asked for"
        start = asked.cuts[entry.id][0]
        since = haulage.roster(entry.id).duties[start : haulage.standing(entry.id).done]
        begun = [duty.task for duty in since if duty.task]
        planned = [duty.task for duty in entry.duties if isinstance(duty, TaskDuty)]
        if planned[: len(begun)] != begun:
            return f"locomotive {entry.id} has left on another duty"
    return None


def respects(state: AreaState, offer: Offer, pin: Pin) -> bool:
    plan = offer.plan
    if isinstance(pin, TrackPin):
        stay = _stay(state, offer, pin.train, pin.section)
        return stay is not None and stay[2] == pin.track
    if isinstance(pin, MeetPin):
        one, other = (_stay(state, offer, run, pin.section) for run in pin.trains)
        return one is not None and other is not None and one[0] <= other[1] and other[0] <= one[1]
    if isinstance(pin, LocomotivePin):
        entries = plan.locomotives if isinstance(plan, LocomotivePlan) else []
        return any(e.id == pin.locomotive and TaskDuty(task=pin.task) in e.duties for e in entries)
    if isinstance(plan, ReroutingPlan):
        return any((d.train, d.terminal) == (pin.train, pin.destination) for d in plan.trains)
    lots = plan.lots if isinstance(plan, RedirectionPlan) else []
    named = [lot for lot in lots if lot.train == pin.train and pin.booked in (None, lot.booked)]
    return bool(named) and all(lot.destination == pin.destination for lot in named)


def _stay(
    state: AreaState, offer: Offer, run: str, section: str
) -> tuple[int, int, str | None] | None:
    """When a plan has a train enter and leave a section, and on which track."""
    if path := offer.paths.get(run):
        sections = state.outlook.route(run).sections[path.first :]
        for at, (name, track) in enumerate(zip(sections, path.tracks, strict=False)):
            if name == section:
                return path.times[at], path.times[at + 1], track
    return None
