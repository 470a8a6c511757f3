"""A plan's life: proposed, in force, and in the end superseded, stale, rejected or completed."""

from collections.abc import Iterator
from contextlib import contextmanager

from turnout.contracts.events import Answer, Decision
from turnout_detector.core.area import AreaState, Output
from turnout_detector.core.planning.announcements import announce, plan_state
from turnout_detector.core.planning.handlers import HANDLERS
from turnout_detector.core.planning.requests import ask_again
from turnout_detector.core.state.plans import Proposal

_REVIEW_S = 120
"""How often a plan is looked at to see whether it is over."""


def take_answer(area: AreaState, answer: Answer) -> None:
    """Only the first final answer to one of this area's own requests counts."""
    handler, planning = HANDLERS[answer.kind], area.planning[answer.kind]
    request, plan = planning.request, answer.plan
    if answer.request not in planning.unanswered or request is None:
        return
    planning.unanswered.remove(answer.request)
    is_newest = answer.request == request.id
    for kind, other in area.planning.items():
        if other.proposed and other.proposed.state == "deferred":
            area.timers.set_by("plan", kind, area.now)
    if is_newest and planning.trigger:
        area.timers.set_by("request", answer.kind, planning.trigger.due)  # It waited for this.
    if plan is None or not plan.found or plan.kind != answer.kind:
        if is_newest and plan and request.basis.can_relax:
            ask_again(area, handler, request).relaxed = True
        return
    if not is_newest:
        reason = "a newer request has superseded it"
        area.outputs.append(plan_state(area, plan.kind, answer.id, answer.request, "stale", reason))
        return

    proposal, decision = handler.propose(area, answer.id, request, plan), request.decision
    is_automatic = area.network.config.solver(answer.kind).acceptance == "automatic"
    if decision and decision.action == "reject":
        announce(area, proposal, "rejected", decision.note or "", by=decision.by)
    elif decision or (is_automatic and not handler.needs_dispatcher(area, proposal)):
        if decision or planning.proposed or not _defer(area, proposal):
            accept(area, proposal, decision)
    elif planning.in_force and not plan.changes_orders:
        accept(area, proposal, None)  # Its orders have all been accepted.
    elif not _is_overtaken(area, proposal):
        planning.proposed, reason = proposal, "it waits for a dispatcher"
        if not (plan.changes_orders and handler.is_needed(area, proposal, plan)):
            proposal.state, reason = "unneeded", "it gains little, and doing nothing is safe"
        announce(area, proposal, proposal.state, reason)
        area.wake("plan", answer.kind, area.now + _REVIEW_S)
        if is_automatic and planning.trigger is None:
            ask_again(area, handler, request).interim = True


def accept(area: AreaState, proposal: Proposal, decision: Decision | None) -> None:
    """Put a plan in force, unless events have overtaken it."""
    handler, planning = HANDLERS[proposal.plan.kind], area.planning[proposal.plan.kind]
    if planning.proposed is proposal:
        planning.proposed = None
    if _is_overtaken(area, proposal):
        return
    if planning.in_force:
        announce(area, planning.in_force, "superseded", f"by {proposal.id}")
    planning.former, planning.in_force, proposal.state = planning.in_force, proposal, "in_force"
    with _effects_held_back(area) as effects:
        routes = handler.apply(area, proposal)
    announce(area, proposal, "in_force", routes=routes, by=decision.by if decision else None)
    area.outputs += effects
    area.wake("plan", handler.kind, area.now + _REVIEW_S)


def undo(area: AreaState, proposal: Proposal, decision: Decision) -> None:
    """Take a plan out of force, and restore the one before if that still holds."""
    handler, planning = HANDLERS[proposal.plan.kind], area.planning[proposal.plan.kind]
    former, planning.former = planning.former, None
    if former and not handler.still_holds(area, former):
        if not handler.is_over(area, former):
            ask_again(area, handler, former.request)  # What it was for still needs a plan.
        former = None
    planning.in_force = former
    with _effects_held_back(area) as effects:
        routes = handler.withdraw(area, proposal, former)
    announce(area, proposal, "rejected", decision.note or "", routes=routes, by=decision.by)
    if former:
        announce(area, former, "in_force", f"restored, since {proposal.id} was undone")
    area.outputs += effects


def notice_news(area: AreaState) -> None:
    """Something has been reported, which may have overtaken a proposal."""
    for kind, planning in area.planning.items():
        if planning.proposed:
            area.wake("plan", kind)
    for request, offer in area.stored.path_offers.items():
        if offer.state == "proposed":
            area.wake("path", request, area.now + area.limits.debounce_s)


def review(area: AreaState, kind: str) -> None:
    handler = HANDLERS[kind]
    planning = area.planning[handler.kind]
    if proposal := planning.proposed:
        if proposal.state == "deferred":
            if not _defer(area, proposal):
                accept(area, proposal, None)
        elif proposal.state == "unneeded":
            # Nobody waits for it, so it goes without a word. Its trains are watched as before.
            if handler.is_over(area, proposal) or handler.validate(area, proposal):
                planning.proposed = None
        elif handler.is_over(area, proposal):
            planning.proposed = None
            announce(area, proposal, "stale", "its time has passed")
        elif _is_overtaken(area, proposal):
            planning.proposed = None
    if planning.in_force and handler.is_over(area, planning.in_force):
        announce(area, planning.in_force, "completed", "nothing in it is left to do")
        planning.in_force = planning.former = None
    if planning.proposed or planning.in_force:
        area.wake("plan", kind, area.now + _REVIEW_S)


def _defer(area: AreaState, proposal: Proposal) -> bool:
    """Plans that come at one moment come as one. So a plan waits, for as long as a solve takes, for
    another that would come into force by itself and void it."""
    kind = proposal.plan.kind
    for earlier in HANDLERS[kind].follows:
        planning, settings = area.planning[earlier], area.network.config.solver(earlier)
        if planning.request and planning.is_solving and settings.acceptance == "automatic":
            latest = planning.request.time + round(settings.time_limit_s) + 1
            if area.now < latest:
                area.planning[kind].proposed, proposal.state = proposal, "deferred"
                area.wake("plan", kind, latest)
                return True
    return False


def _is_overtaken(area: AreaState, proposal: Proposal) -> bool:
    """If so, it is withdrawn and another is asked for."""
    handler, trigger = HANDLERS[proposal.plan.kind], area.planning[proposal.plan.kind].trigger
    reason: str | None = "the disruption has changed since it was asked for"
    if not (proposal.request.void or (trigger and trigger.overtakes)):
        reason = handler.validate(area, proposal)
    if reason:
        announce(area, proposal, "stale", reason)
        ask_again(area, handler, proposal.request)
    return reason is not None


@contextmanager
def _effects_held_back(area: AreaState) -> Iterator[list[Output]]:
    """A plan's state is published before what follows from it, but names the routes it changed."""
    effects: list[Output] = []
    start = len(area.outputs)
    yield effects
    effects += area.outputs[start:]
    del area.outputs[start:]
