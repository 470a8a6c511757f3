"""Routes of the dispatchers' log, and of the handover to the next shift."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Annotated, get_args

from fastapi import APIRouter, Query, Request, Response

from turnout.contracts.api import Page
from turnout.contracts.base import Time, content_id
from turnout.contracts.desk import Handover, Note
from turnout.contracts.events import Disruption
from turnout.contracts.log import LogEntry, LogType
from turnout_gateway.advice.pins import pin_text
from turnout_gateway.advice.spreadsheet import log_csv
from turnout_gateway.advice.trains import train_summary
from turnout_gateway.api.bodies import JsonRoute
from turnout_gateway.api.context import Context, Current, Name, needs, signature
from turnout_gateway.api.paging import Paging
from turnout_gateway.names import Names
from turnout_gateway.state.plans import LIVE_STATES

_SHIFT = timedelta(hours=8)
_SEVERITIES = get_args(Disruption.model_fields["severity"].annotation)
_Types = Annotated[list[LogType] | None, Query(description="May be repeated.")]

router = APIRouter(route_class=JsonRoute)


@router.get("/log", dependencies=needs("read"))
def list_log(
    context: Current,
    paging: Paging,
    type: _Types = None,
    by: Name = None,
    plan: Name = None,
    since: Time | None = None,
) -> Page[LogEntry]:
    """Decisions, notes, reports made by hand and cleared disruptions, the newest first."""
    entries = _entries(context, type, since)
    rank = {entry.id: f"{index:06}" for index, entry in enumerate(entries)}
    chosen = (entry for entry in entries if by in (None, entry.by) and plan in (None, entry.plan))
    return paging.page(chosen, lambda entry: (entry.time, rank[entry.id]))


@router.get(
    "/log.csv",
    dependencies=needs("read"),
    response_class=Response,
    responses={200: {"content": {"text/csv": {}}}},
)
def get_log_csv(context: Current, type: _Types = None, since: Time | None = None) -> Response:
    """The log for a spreadsheet, the oldest first, with times in the railway's zone."""
    return Response(
        log_csv(_entries(context, type, since), context.zone),
        media_type="text/csv",
        headers={"Content-Disposition": 'attachment; filename="log.csv"'},
    )


@router.post("/notes", status_code=202, dependencies=needs("decide"))
async def add_note(note: Note, request: Request, context: Current) -> LogEntry:
    """Write a line in the log."""
    facts = dict(note) | {"by": signature(request, note.by), "time": context.time}
    entry = LogEntry(id=content_id("log", *map(str, facts.values())), type="note", **facts)
    await context.bus.publish([entry])
    context.board.show(entry)
    return entry


@router.get("/handover", dependencies=needs("read"))
def get_handover(context: Current, since: Time | None = None) -> Handover:
    """What is open now, and what people have done since a time: by default, for eight hours."""
    board, now = context.board, context.time
    network, entries = board.timetable.network, _entries(context, None, since or now - _SHIFT)
    late_s = network.railway.config.thresholds.late_s
    trains = board.traffic.between(board.present, board.present, board.present)
    late = [train for train in trains if train.state == "running" and train.delay_s >= late_s]
    still_open = (one for one in board.disruptions() if one.state != "cleared")
    return Handover(
        since=since or now - _SHIFT,
        time=now,
        disruptions=sorted(still_open, key=lambda one: -_SEVERITIES.index(one.severity)),
        plans=[plan for plan in board.plans() if plan.state in LIVE_STATES],
        pins=list(dict.fromkeys(_pins(context))),
        late_trains=[train_summary(t, network) for t in sorted(late, key=lambda t: -t.delay_s)],
        log=[entry for entry in entries if entry.type != "cleared"],
        cleared=sum(entry.type == "cleared" for entry in entries),
    )


def _entries(
    context: Context, types: list[LogType] | None, since: datetime | None
) -> list[LogEntry]:
    """The oldest first, and those of one second in the order in which they were written."""
    chosen = (
        entry
        for entry in context.board.log()
        if (not types or entry.type in types) and (since is None or entry.time >= since)
    )
    return sorted(chosen, key=lambda entry: entry.time)


def _pins(context: Context) -> Iterator[str]:
    for plan in context.board.plans():
        case = context.board.case(plan.id) if plan.state in LIVE_STATES and plan.pins else None
        if case and case.problem:
            names = Names(case.problem.open())
            yield from (pin_text(pin, names) for pin in plan.pins)
