"""The live stream, as server-sent events."""

import asyncio
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Header, HTTPException
from fastapi.responses import StreamingResponse

from turnout.observability import metrics
from turnout_gateway.api.context import Current, needs
from turnout_gateway.state.journal import Journal

_KEEP_ALIVE_S = 5

router = APIRouter(dependencies=needs("read"))


@router.get(
    "/stream",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/event-stream": {}}}},
)
async def stream(
    context: Current, last_event_id: Annotated[str | None, Header()] = None
) -> StreamingResponse:
    """Events named `disruption`, `plan`, `dead_letter` and `pulse`, each an item's latest version.

    A stream starts with `reset` and all that is kept. With `Last-Event-ID` it sends only what has
    changed since, unless the gateway has restarted. Either way `synced` follows, and then changes
    as they happen.
    """
    journal = context.board.journal
    if journal.readers >= context.settings.max_streams:
        raise HTTPException(503, "too many streams are open", {"Retry-After": "5"})
    return StreamingResponse(
        _events(journal, journal.number_at(last_event_id)),
        media_type="text/event-stream",
        headers={"X-Accel-Buffering": "no"},  # Or nginx holds events back.
    )


async def _events(journal: Journal, number: int | None) -> AsyncIterator[str]:
    with journal.watch() as changed, metrics.OPEN_STREAMS.track_inprogress():
        if number is None:
            number = 0
            yield f"retry: 1000\nid: {journal.bookmark(0)}\nevent: reset\ndata: {{}}\n\n"
        synced = "event: synced\ndata: {}\n\n"
        while not journal.closed:
            changed.clear()
            entries = journal.after(number)
            number = entries[-1].number if entries else number
            news = "".join(
                f"id: {journal.bookmark(place)}\nevent: {event}\ndata: {data}\n\n"
                for place, event, data in entries
            )
            # A comment lets both ends notice a dead connection.
            yield news + synced or ": still here\n\n"
            synced = ""
            try:
                await asyncio.wait_for(changed.wait(), _KEEP_ALIVE_S)
            except TimeoutError:
                continue
