"""Routes that publish events. Each answers only when the broker has stored the messages."""

import asyncio
from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Body, Query, Request
from pydantic import BeforeValidator, Field

from turnout.contracts.api import Receipt
from turnout.contracts.base import content_id
from turnout.contracts.feeds import (
    FeedEvent,
    LocomotiveStatus,
    PathRequest,
    SectionStatus,
    TrainPosition,
    YardStatus,
)
from turnout.contracts.log import LogEntry
from turnout.errors import InputError
from turnout_gateway.advice.entries import report_text
from turnout_gateway.advice.strangers import MOST_WARNINGS, EventNames
from turnout_gateway.api.bodies import JsonRoute
from turnout_gateway.api.context import Context, Current, Name, needs, signature

MOST_EVENTS = 10_000

_Event = Annotated[FeedEvent, Field(discriminator="type")]
_Events = Annotated[
    list[_Event],
    Field(max_length=MOST_EVENTS),
    BeforeValidator(
        lambda body: body if isinstance(body, list) else [body],
        json_schema_input_type=list[_Event] | _Event,
    ),
]
_ByHand = SectionStatus | YardStatus | TrainPosition | LocomotiveStatus | PathRequest

router = APIRouter(route_class=JsonRoute)


@router.post(
    "/events",
    status_code=202,
    dependencies=needs("publish", rebuilt=False),
    response_model_exclude_defaults=True,
)
async def publish_events(events: Annotated[_Events, Body()], context: Current) -> Receipt:
    """One feed event or a list of them. If any is invalid, none is published.

    One that names something unknown is published, and the reply warns of it.
    """
    # Before they are in effect, or a withdrawal would be checked against its own result.
    found = await asyncio.to_thread(_strangers, events, context) if context.board.rebuilt else []
    await context.bus.publish(events)
    warnings = [f"body[{index}]: {text}" if len(events) > 1 else text for index, text in found]
    return Receipt(published=len(events), warnings=warnings)


@router.post("/reports", status_code=202, dependencies=needs("decide"))
async def report(
    event: Annotated[_ByHand, Body(discriminator="type")],
    request: Request,
    context: Current,
    by: Annotated[Name, Query(description="For the log, if the caller has no name.")] = None,
) -> LogEntry:
    """One event that a dispatcher reports by hand. It is logged, and an unknown name refused."""
    if found := await asyncio.to_thread(_strangers, [event], context):
        raise InputError(*(text for _, text in found))
    board = context.board
    entry = LogEntry(
        id=content_id("log", event.model_dump_json()),
        type="report",
        time=context.time,
        text=report_text(event, board.timetable.network.name, board.traffic.number, context.zone),
        by=signature(request, by),
        train=vars(event).get("train"),
    )
    await context.bus.publish([event, entry])
    board.show(entry)
    return entry


@router.post(
    "/dead-letters/{letter_id}/resend",
    status_code=202,
    dependencies=needs("decide"),
    response_model_exclude_defaults=True,
)
async def resend_dead_letter(letter_id: str, context: Current) -> Receipt:
    """Put the message back on its topic, unchanged. If it fails again it makes a new letter."""
    await context.bus.resend(context.letter(letter_id))
    return Receipt(published=1)


def _strangers(events: list[FeedEvent], context: Context) -> list[tuple[int, str]]:
    return list(islice(EventNames(context.board, events).warnings(), MOST_WARNINGS))
