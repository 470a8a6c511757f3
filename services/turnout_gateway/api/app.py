"""The web application: the API, the probes and the console's files."""

import mimetypes
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fastapi import FastAPI, HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope

from turnout.contracts.api import Refusal
from turnout.errors import InputError
from turnout_gateway.api import deciding, drawing, log, probes, reading, stream, trains, writing
from turnout_gateway.api.context import Context
from turnout_gateway.api.guard import Guard
from turnout_gateway.api.identity import Identities
from turnout_gateway.bus import BusUnavailable

_CONSOLE = Path(__file__).parent.parent / "console"
_MOST_FINDINGS = 50


class _ConsoleFiles(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        if scope["path"].startswith("/api/"):
            raise HTTPException(404, "there is no such route; /openapi.json lists them")
        return await super().get_response(path, scope)


def create_app(context: Context) -> FastAPI:
    app = routes()
    app.state.context = context
    app.add_middleware(Guard, settings=context.settings, identities=Identities(context.settings))
    # Windows may have it registered as plain text, which browsers refuse to run.
    mimetypes.add_type("text/javascript", ".js")
    # As the fallback and no mount, or it would answer for a route asked with the wrong method.
    app.router.default = _ConsoleFiles(directory=_CONSOLE, html=True)
    app.router.redirect_slashes = False  # Behind a proxy, the redirect would lead to plain HTTP.
    return app


def routes() -> FastAPI:
    """The API alone, which is enough to describe it."""
    app = FastAPI(
        title="Turnout gateway",
        summary="Disruptions and recovery plans of a freight railway.",
        version=version("turnout"),
        # FastAPI's own pages load scripts from the internet.
        docs_url=None,
        redoc_url=None,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={
            RequestValidationError: _invalid,
            InputError: _invalid,
            BusUnavailable: _unavailable,
        },
    )
    for module in (reading, trains, log, drawing, stream, writing, deciding):
        app.include_router(module.router, prefix="/api", responses={"4XX": {"model": Refusal}})
    app.include_router(probes.router)
    return app


async def _invalid(_: Request, error: Exception) -> Response:
    """One line for each fault, where FastAPI would echo the whole input."""
    if not isinstance(error, RequestValidationError):
        return JSONResponse({"detail": str(error)}, 422)
    findings = error.errors()
    lines = [
        "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in finding["loc"]).lstrip(".")
        + f": {_cause(finding):.300}"
        for finding in findings[:_MOST_FINDINGS]
    ]
    if len(findings) > _MOST_FINDINGS:
        lines.append(f"and {len(findings) - _MOST_FINDINGS} more")
    return JSONResponse({"detail": "\n".join(lines).encode(errors="replace").decode()}, 422)


def _cause(finding: Mapping[str, Any]) -> str:
    """In plain words, where Pydantic speaks of tags and discriminators."""
    context = finding.get("ctx", {})
    if finding["type"] == "union_tag_not_found":
        return f"the field {context['discriminator']} is missing"
    if finding["type"] == "union_tag_invalid":
        return f"{context['discriminator']} must be one of {context['expected_tags']}"
    if finding["type"] == "timezone_aware":
        return "the time needs an offset, as in 2026-03-10T06:30:00+01:00"
    return str(finding["msg"]).removeprefix("Value error, ")


async def _unavailable(_: Request, error: Exception) -> Response:
    return JSONResponse({"detail": str(error)}, 503, {"Retry-After": "5"})
