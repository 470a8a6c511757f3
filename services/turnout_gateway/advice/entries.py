"""What the log says of a decision, a report and a cleared disruption."""

from collections.abc import Callable
from datetime import datetime, tzinfo

from turnout import wording
from turnout.contracts.base import content_id
from turnout.contracts.events import Decision, Disruption
from turnout.contracts.feeds import (
    FeedEvent,
    LocomotiveStatus,
    PathRequest,
    Schedule,
    SectionStatus,
    TableChange,
    TrainPosition,
    WarehouseStatus,
    YardStatus,
)
from turnout.contracts.log import LogEntry
from turnout_gateway.advice.pins import pin_text
from turnout_gateway.names import Names
from turnout_gateway.state.plans import Case
from turnout_gateway.words import KIND_NAMES, sentence

_POSITIONS = {
    "arrived": "arrived at",
    "departed": "left",
    "passed": "passed",
    "between": "is on the line after",
    "ready": "is ready to leave",
    "cancelled": "is cancelled from",
    "reinstated": "runs again from",
    "removed": "is off the tracks at",
    "forecast": "cannot leave",
}


def verb(decision: Decision) -> str:
    if decision.action == "reject":
        return "undid" if decision.if_state == "in_force" else "rejected"
    return {"accept": "accepted", "pin": "pinned", "unpin": "unpinned"}[decision.action]


def decision_entry(
    decision: Decision, case: Case | None, now: datetime, overruled_by: Decision | None
) -> LogEntry:
    plan = case.summary() if case else None
    text = f"{verb(decision)} " + (f"the {KIND_NAMES[plan.kind]} plan" if plan else "a plan")
    if plan and plan.summary:
        text += f": {plan.summary}"
    if decision.pins and case and case.problem:
        names = Names(case.problem.open())
        pins = "; ".join(pin_text(pin, names) for pin in decision.pins)
        text = (
            f"{text} Asked instead: {pins}" if decision.alternative else f"{verb(decision)}: {pins}"
        )
    if overruled_by:
        text += f" (No effect: {overruled_by.by or 'someone'} had {verb(overruled_by)} it.)"
    return LogEntry(
        id=content_id("log", decision.model_dump_json()),
        type="decision",
        time=decision.time or now,
        text=sentence(text),
        by=decision.by,
        note=decision.note,
        action=decision.action,
        plan=decision.plan,
    )


def cleared_entry(disruption: Disruption) -> LogEntry:
    lasted_s = (disruption.time - disruption.started).total_seconds()
    after = f" after {wording.duration(lasted_s)}" if lasted_s > 0 else ""
    return LogEntry(
        id=content_id("log", disruption.id, str(disruption.revision)),
        type="cleared",
        time=disruption.time,
        text=f"Cleared{after}: {disruption.text}",
        disruption=disruption.id,
        train=disruption.train,
    )


def report_text(
    event: FeedEvent, place: Callable[[str], str], train: Callable[[str], str], zone: tzinfo
) -> str:
    """`Åby–Berg, track 2, is blocked until 09:30 (broken rail)`."""
    text, fields = _fact(event, place, train), vars(event)
    for field, word in ("start", "from"), ("not_before", "not before"), ("until", "until"):
        if time := fields.get(field):
            text += f" {word} {wording.clock(time.astimezone(zone), event.time.astimezone(zone))}"
    return f"{text} ({event.cause})" if event.cause else text


def _fact(event: FeedEvent, place: Callable[[str], str], train: Callable[[str], str]) -> str:
    match event:
        case SectionStatus():
            tracks = f", track {', '.join(event.tracks)}," if event.tracks else ""
            size = f" to {event.speed_kmh:g} km/h" if event.speed_kmh else ""
            size = f" by {wording.duration(event.extra_s)}" if event.extra_s else size
            return f"{place(event.section)}{tracks} is {event.status}{size}"
        case YardStatus():
            return f"{place(event.yard)} is {event.status}"
        case TrainPosition():
            return f"Train {train(event.train)} {_POSITIONS[event.event]} {place(event.place)}"
        case LocomotiveStatus():
            where = f" at {place(event.place)}" if event.place else ""
            state = "has failed" if event.status == "failed" else f"is {event.status}"
            return f"Locomotive {event.locomotive} {state}{where}"
        case WarehouseStatus():
            return f"Warehouse {event.warehouse} has room for {event.free_tonnes:,.0f} t"
        case PathRequest():
            way = f"from {place(event.from_place)} to {place(event.to_place)}"
            return f"A path is wanted for {event.train} {way}"
        case Schedule():
            return f"The schedule of {train(event.train)} is " + (
                "withdrawn" if event.withdrawn else "set"
            )
        case TableChange():
            return f"The {event.table} of {event.id} are changed"
