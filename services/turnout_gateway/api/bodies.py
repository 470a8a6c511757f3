"""Request bodies: JSON only, limited in size and nesting, and read as files are."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from typing import Any

from fastapi import HTTPException, Request, Response
from fastapi.routing import APIRoute

from turnout.errors import InputError
from turnout.files import decode, parse_json
from turnout.files.documents import explain_json_error

_PATIENCE_S = 60


class _LimitedRequest(Request):
    async def body(self) -> bytes:
        if not hasattr(self, "_body"):
            self._body = await self._read(self.app.state.context.settings.max_body_bytes)
        return self._body

    async def json(self) -> Any:
        return await asyncio.to_thread(_parsed, await self.body())

    async def _read(self, limit: int) -> bytes:
        # A form on another site cannot send this type, whatever the browser says of its origin.
        media_type = self.headers.get("content-type", "").partition(";")[0].strip().lower()
        if media_type != "application/json":
            raise HTTPException(415, "send JSON, with `Content-Type: application/json`")
        if self.headers.get("content-encoding", "identity").lower() != "identity":
            raise HTTPException(415, "send the body uncompressed")
        too_large = HTTPException(413, f"the body is larger than the limit of {limit:,} bytes")
        declared = self.headers.get("content-length", "")
        if declared.isdecimal() and int(declared) > limit:
            raise too_large
        body = bytearray()
        try:
            async with asyncio.timeout(_PATIENCE_S):
                async for chunk in self.stream():
                    body += chunk
                    if len(body) > limit:
                        raise too_large
        except TimeoutError:
            raise HTTPException(408, f"the body did not arrive within {_PATIENCE_S} s") from None
        return bytes(body)


class JsonRoute(APIRoute):
    """A route whose body goes through those limits."""

    def get_route_handler(self) -> Callable[[Request], Any]:
        handle: Callable[[Request], Awaitable[Response]] = super().get_route_handler()

        async def limited(request: Request) -> Response:
            return await handle(_LimitedRequest(request.scope, request.receive))

        return limited


def _parsed(body: bytes) -> Any:
    try:
        return parse_json(decode(body, "the body"))
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise HTTPException(400, f"{where}: {explain_json_error(error)}") from None
    except (ValueError, InputError) as error:
        raise HTTPException(400, str(error)) from None
