"""The web application: the API, the probes and the console's files."""

import mimetypes
from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles

from turnout.contracts.api import Refusal
from turnout.errors import InputError
from turnout_gateway.api import drawing, probes, reading, stream, writing
from turnout_gateway.api.context import Context
from turnout_gateway.api.guard import Guard
from turnout_gateway.bus import BusUnavailable

_CONSOLE = Path(__file__).parent.parent / "console"
_MOST_FINDINGS = 50


def create_app(context: Context) -> FastAPI:
    app = routes()
    app.state.context = context
    app.add_middleware(Guard, settings=context.settings, tokens=context.settings.tokens())
    # Windows may have it registered as plain text, which browsers refuse to run.
    mimetypes.add_type("text/javascript", ".js")
    app.mount("/", StaticFiles(directory=_CONSOLE, html=True))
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
    for module in (reading, drawing, stream, writing):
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
        + f": {finding['msg'].removeprefix('Value error, '):.300}"
        for finding in findings[:_MOST_FINDINGS]
    ]
    if len(findings) > _MOST_FINDINGS:
        lines.append(f"and {len(findings) - _MOST_FINDINGS} more")
    return JSONResponse({"detail": "\n".join(lines).encode(errors="replace").decode()}, 422)


async def _unavailable(_: Request, error: Exception) -> Response:
    return JSONResponse({"detail": str(error)}, 503, {"Retry-After": "5"})
