"""A plan's life: proposed, in force, and in the end superseded, stale or rejected."""

from turnout.contracts.base import KINDS, Kind
from turnout.contracts.events import Answer, AnyPlan, Decision
from turnout.contracts.locomotive import LocomotivePlan
from turnout.contracts.pins import DestinationPin, LocomotivePin, MeetPin, Pin, TrackPin
from turnout.contracts.redirection import RedirectionPlan
from turnout.contracts.rerouting import ReroutingPlan
from turnout.contracts.timetable import TimetablePlan
from turnout_detector.core import effects, validity
from turnout_detector.core.intake import Unmatched
from turnout_detector.core.memory import Asked, Offer
from turnout_detector.core.requests import announce, ask, planning_time
from turnout_detector.core.scene import AreaState

_PINS_OF: dict[Kind, tuple[type[Pin], ...]] = {
    "timetable": (MeetPin, TrackPin),
    "redirection": (DestinationPin,),
    "rerouting": (DestinationPin,),
    "locomotive": (LocomotivePin,),
}


def offer_of(state: AreaState, answer: Answer, plan: AnyPlan) -> Offer:
    if isinstance(plan, TimetablePlan):
        return Offer(answer.id, answer.request, paths=effects.paths_of(state, plan))
    bare = plan.replace(summary="", actions=[], warnings=[])
    if isinstance(bare, ReroutingPlan):
        bare = bare.replace(gainers=[], losers=[], backlogs=[])
    return Offer(answer.id, answer.request, plan=bare)


def take_answer(state: AreaState, answer: Answer) -> None:
    """Only the first final answer to one of this area's own requests counts."""
    kind, desk = answer.kind, state.memory.desks[answer.kind]
    if answer.request not in desk.unanswered or desk.asked is None:
        return
    desk.unanswered.remove(answer.request)
    asked, plan = desk.asked, answer.plan
    if plan is None or not plan.found or plan.kind != kind:
        if answer.request == asked.id and kind == "timetable" and plan and not asked.need.relaxed:
            _ask_again(state, kind, asked, relaxed=True)
    elif answer.request != asked.id:
        stale = Offer(answer.id, answer.request)
        announce(state, kind, stale, "stale", "a newer request has superseded it")
    elif asked.verdict == "reject":
        announce(state, kind, Offer(answer.id, answer.request), "rejected")
    else:
        automatic = state.network.config.solver(kind).acceptance == "automatic"
        offer = offer_of(state, answer, plan)
        _consider(state, kind, asked, offer, accepted=automatic or asked.verdict == "accept")


def _ask_again(state: AreaState, kind: Kind, asked: Asked, *, relaxed: bool = False) -> None:
    cause = asked.need.disruptions[0] if asked.need.disruptions else None
    need = state.need(kind, cause, asked.need.runs, urgent=True)
    need.caused_by = need.caused_by or asked.need.caused_by
    need.relaxed = relaxed
    ask(state, kind)


def _consider(state: AreaState, kind: Kind, asked: Asked, offer: Offer, *, accepted: bool) -> None:
    desk, outlook = state.memory.desks[kind], state.fresh()
    now = planning_time(state, outlook)
    desk.proposed = None
    if reason := validity.overtaken(state, outlook, desk, asked, offer, now):
        announce(state, kind, offer, "stale", reason)
        _ask_again(state, kind, asked)
        return
    if not accepted:
        desk.proposed = offer
        announce(state, kind, offer, "proposed", "it waits for a dispatcher")
        return

    if desk.in_force:
        announce(state, kind, desk.in_force, "superseded", f"by {offer.id}")
    desk.in_force = offer
    routes: effects.Routes = {}
    if isinstance(offer.plan, ReroutingPlan):
        routes = effects.rerouted(state, outlook, offer.plan, now) or {}
    elif isinstance(offer.plan, RedirectionPlan):
        routes = effects.redirect(state, outlook, offer.plan, now)
    announce(state, kind, offer, "in_force", routes=routes)
    effects.divert(state, routes, offer.id, asked.need.disruptions)
    if kind == "redirection":
        effects.rejudge_warehouses(state)
    elif isinstance(offer.plan, LocomotivePlan):
        effects.reassign(state, offer.plan, asked.cuts)
    elif kind == "timetable":
        runs = effects.follow_paths(state, state.area, offer.paths)
        offer.paths = {}  # The orders hold them from now on.
        effects.chain_timetable_to_locomotives(state, runs, offer.id, asked.need.disruptions)


def take_decision(state: AreaState, decision: Decision) -> None:
    kind = next((kind for kind in KINDS if decision.plan.startswith(f"plan-{kind}-")), None)
    if kind is None or state.areas.of_plan(decision.plan) != state.area:
        state.outputs.append(Unmatched("unknown_plan", f"no area asked for {decision.plan}"))
        return
    desk = state.memory.desks[kind]
    if decision.action in ("pin", "unpin"):
        _pin(state, kind, decision)
    elif desk.asked and desk.proposed and desk.proposed.id == decision.plan:
        if decision.action == "accept":
            _consider(state, kind, desk.asked, desk.proposed, accepted=True)
        else:
            announce(state, kind, desk.proposed, "rejected", decision.note or "")
            desk.proposed = None
    elif desk.in_force and desk.in_force.id == decision.plan:
        if decision.action == "reject":
            _withdraw(state, kind, desk.in_force, decision.note or "")
    elif desk.asked and decision.plan == f"plan-{desk.asked.id}":
        desk.asked.verdict = "accept" if decision.action == "accept" else "reject"


def _withdraw(state: AreaState, kind: Kind, offer: Offer, note: str) -> None:
    """Undo a plan in force, as far as the trains have not carried it out."""
    outlook, orders = state.fresh(), state.memory.orders
    now, plan = planning_time(state, outlook), offer.plan
    state.memory.desks[kind].in_force = None
    routes: effects.Routes = {}
    if isinstance(plan, ReroutingPlan):
        for decision in plan.trains:
            if scheduled := state.resources.manifest_runs.get(decision.train):
                home = decision.replace(terminal=scheduled.place(scheduled.last))
                routes |= effects.rerouted(state, outlook, plan.replace(trains=[home]), now) or {}
    elif isinstance(plan, RedirectionPlan):
        moved = (lot for lot in plan.lots if lot.destination)
        back = [lot.replace(booked=lot.destination, destination=lot.booked) for lot in moved]
        routes = effects.redirect(state, outlook, plan.replace(lots=back), now)
    announce(state, kind, offer, "rejected", note, routes)
    effects.divert(state, routes, offer.id, [])
    if kind == "redirection":
        effects.rejudge_warehouses(state)
    elif kind == "locomotive":
        orders.rosters = dict(orders.former_rosters)
        if asked := state.memory.desks[kind].asked:
            asked.cuts.clear()
        effects.rejudge_locomotives(state)
    elif kind == "timetable":
        effects.follow_paths(state, state.area, {})


def _pin(state: AreaState, kind: Kind, decision: Decision) -> None:
    """Later plans keep a pin. If the newest one does not, another is asked for at once."""
    desk = state.memory.desks[kind]
    named = [pin for pin in decision.pins if isinstance(pin, _PINS_OF[kind])]
    if decision.action == "unpin":
        pins = [pin for pin in desk.pins if pin not in named]
    else:
        pins = list({_subject(pin): pin for pin in [*desk.pins, *named]}.values())
    if pins == desk.pins:
        return
    desk.pins = pins
    offer = desk.proposed or desk.in_force
    if offer:
        announce(state, kind, offer, "proposed" if desk.proposed else "in_force", "pins changed")
        if kind == "timetable" and not desk.proposed:
            held = state.memory.orders.paths.items()
            paths = {run: by_area[state.area] for run, by_area in held if state.area in by_area}
            offer = Offer(offer.id, offer.request, paths)
    awaited = desk.asked is not None and desk.asked.id in desk.unanswered
    kept = offer and not awaited and all(validity.respects(state, offer, pin) for pin in named)
    if decision.action == "pin" and not kept:
        trains = [run for pin in named for run in _trains(pin) if run in state.network.routes]
        cause = desk.asked.need.disruptions if desk.asked else []
        state.need(kind, cause[0] if cause else None, trains, urgent=True)
        ask(state, kind)


def _subject(pin: Pin) -> tuple[object, ...]:
    """What a pin decides. A newer pin replaces an older one that decides the same."""
    match pin:
        case MeetPin():
            return pin.type, frozenset(pin.trains)
        case TrackPin():
            return pin.type, pin.train, pin.section
        case LocomotivePin():
            return pin.type, pin.task
        case DestinationPin():
            return pin.type, pin.train, pin.booked


def _trains(pin: Pin) -> tuple[str, ...]:
    if isinstance(pin, MeetPin):
        return pin.trains
    return (pin.train,) if isinstance(pin, TrackPin) else ()
