"""GTFS-Realtime snapshots, from a file or a URL."""

import asyncio
import io
import time
from collections.abc import AsyncIterator, Callable, Mapping
from pathlib import Path
from typing import Any

import httpx
from google.protobuf.message import DecodeError
from google.transit import gtfs_realtime_pb2 as gtfs

from turnout.errors import InputError
from turnout.files import limits, read_bytes
from turnout.files.text import too_large

_TIMEOUT_S = 30
_LONGEST_PAUSE_S = 300
_YEAR_2000, _YEAR_2100 = 946_684_800, 4_102_444_800


def read_snapshot(path: Path) -> Any:
    return parse_snapshot(read_bytes(path, limits.SNAPSHOT_BYTES), str(path))


def parse_snapshot(data: bytes, origin: str, fetched_at: int = 0) -> Any:
    """A `FeedMessage` whose header tells its time, which is what parts facts from predictions."""
    snapshot = gtfs.FeedMessage()
    try:
        snapshot.ParseFromString(data)
    except DecodeError:
        snapshot.Clear()
    if not snapshot.HasField("header"):
        raise InputError(f"{origin}: not GTFS-Realtime in its binary (protocol buffer) form")
    newest = max((entity.trip_update.timestamp for entity in snapshot.entity), default=0)
    snapshot.header.timestamp = snapshot.header.timestamp or newest or fetched_at
    if not _YEAR_2000 < snapshot.header.timestamp < _YEAR_2100:
        raise InputError(f"{origin}: its header has no timestamp in seconds since 1970")
    return snapshot


async def poll(
    url: str,
    headers: Mapping[str, str],
    interval_s: float | None,
    warn: Callable[[str], None],
) -> AsyncIterator[Any]:
    """A snapshot every interval, or just one without. Only a failure of the first is an error,
    since that is most likely a wrong address or key, and later ones an outage that will pass."""
    try:
        # Keys travel in the query or before the host, and must not reach a log.
        origin = str(httpx.URL(url).copy_with(query=None, userinfo=b"", fragment=None))
    except httpx.InvalidURL as error:
        raise InputError(f"the source is not a valid URL: {error}") from None

    async def keep_keys_at_home(request: httpx.Request) -> None:
        if request.url.netloc != httpx.URL(url).netloc:
            for name in headers:
                request.headers.pop(name, None)

    hooks = {"request": [keep_keys_at_home]}
    async with httpx.AsyncClient(
        headers=headers, follow_redirects=True, timeout=None, event_hooks=hooks
    ) as client:
        yield await _fetch(client, url, origin)
        pause_s = interval_s
        while interval_s and pause_s:
            await asyncio.sleep(pause_s)
            try:
                snapshot = await _fetch(client, url, origin)
            except InputError as error:
                pause_s = max(interval_s, min(2 * pause_s, _LONGEST_PAUSE_S))
                warn(f"{error}; trying again in {pause_s:g} s")
            else:
                pause_s = interval_s
                yield snapshot


async def _fetch(client: httpx.AsyncClient, url: str, origin: str) -> Any:
    content = io.BytesIO()
    try:
        async with asyncio.timeout(_TIMEOUT_S), client.stream("GET", url) as response:
            if not response.is_success:
                raise InputError(f"{origin}: HTTP {response.status_code} {response.reason_phrase}")
            async for chunk in response.aiter_bytes():
                content.write(chunk)
                if content.tell() > limits.SNAPSHOT_BYTES:
                    raise too_large(origin, limits.SNAPSHOT_BYTES)
    except TimeoutError:
        raise InputError(f"{origin}: no answer within {_TIMEOUT_S} s") from None
    except httpx.HTTPError as error:
        raise InputError(f"{origin}: cannot be fetched ({type(error).__name__})") from None
    return parse_snapshot(content.getvalue(), origin, int(time.time()))
