"""A dispatcher accepts, rejects or undoes a plan, or pins a part of it."""

from typing import Any

from turnout.contracts.events import Decision
from turnout.contracts.pins import MeetPin, NoMeetPin, Pin
from turnout_detector.core.area import AreaState, Unmatched
from turnout_detector.core.detection.retention import trains_of
from turnout_detector.core.planning import lifecycle, path_requests
from turnout_detector.core.planning.announcements import announce
from turnout_detector.core.planning.handler import Handler
from turnout_detector.core.planning.handlers import HANDLERS
from turnout_detector.core.planning.requests import ask_again

_Meet = MeetPin | NoMeetPin
_SUBJECT = {"section", "task", "train", "booked"}
"""The fields that say what a pin is about. The others say what it decides."""


def take(area: AreaState, decision: Decision) -> None:
    handler = next((h for k, h in HANDLERS.items() if decision.plan.startswith(f"plan-{k}-")), None)
    if handler is None or area.areas.of_plan(decision.plan) != area.name:
        area.outputs.append(Unmatched("unknown_plan", f"no area asked for {decision.plan}"))
    elif (request := decision.plan.removeprefix("plan-")) in area.stored.path_offers:
        path_requests.decide(area, request, decision)
    elif decision.action in ("pin", "unpin"):
        _pin(area, handler, decision)
    else:
        _decide(area, handler, decision)


def _decide(area: AreaState, handler: Handler[Any], decision: Decision) -> None:
    planning, seen = area.planning[handler.kind], decision.if_state
    proposal, in_force, request = planning.proposed, planning.in_force, planning.request
    if proposal and proposal.id == decision.plan and seen != "in_force":
        if decision.action == "accept":
            lifecycle.accept(area, proposal, decision)
            return
        planning.proposed, request = None, proposal.request
        announce(area, proposal, "rejected", decision.note or "", by=decision.by)
        if handler.reject(area, proposal):
            ask_again(area, handler, request)
    elif in_force and in_force.id == decision.plan:
        if decision.action == "accept" or seen == "proposed":
            return
        request = in_force.request
        handler.reject(area, in_force)
        lifecycle.undo(area, in_force, decision)
    elif request and planning.is_solving and decision.plan == f"plan-{request.id}":
        request.decision = request.decision or decision
    else:
        return
    if decision.alternative:
        planning.pins = _with_pins(planning.pins, _own_pins(handler, decision))
        ask_again(area, handler, request)


def _pin(area: AreaState, handler: Handler[Any], decision: Decision) -> None:
    """Later plans keep a pin. If the newest one does not, another is asked for at once."""
    planning, named = area.planning[handler.kind], _own_pins(handler, decision)
    pins = [pin for pin in planning.pins if pin not in named]
    if decision.action == "pin":
        pins = _with_pins(planning.pins, named)
    if pins == planning.pins:
        return
    planning.pins = pins
    newest = planning.proposed or planning.in_force
    if newest and newest.state != "deferred":
        announce(area, newest, newest.state, "pins changed", by=decision.by)
    is_kept = (
        newest and not planning.is_solving and all(handler.keeps(area, newest, p) for p in named)
    )
    if decision.action == "pin" and not is_kept:
        trains = [run for pin in named for run in trains_of(pin) if run in area.runs]
        causes = planning.request.trigger.disruptions if planning.request else []
        area.trigger(handler.kind, "at_once", next(iter(causes), None), trains)


def _own_pins(handler: Handler[Any], decision: Decision) -> list[Pin]:
    return [pin for pin in decision.pins if isinstance(pin, handler.pins)]


def _with_pins(held: list[Pin], new: list[Pin]) -> list[Pin]:
    """A newer pin replaces an older one that decides the same."""
    decided = {(frozenset(p.trains), p.section) for p in new if isinstance(p, _Meet)}
    held = [
        pin
        for pin in held
        if pin in new
        or not isinstance(pin, _Meet)
        or (frozenset(pin.trains), pin.section) not in decided
    ]
    return list({_subject(pin): pin for pin in [*held, *new]}.values())


def _subject(pin: Pin) -> tuple[object, ...]:
    if pin.type == "meet":
        return pin.type, frozenset(pin.trains)  # Two trains meet in one place only.
    about = [value for name, value in pin if name in _SUBJECT]
    return pin.type, frozenset(trains_of(pin)), *about
