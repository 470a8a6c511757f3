"""The routes that every service has, for orchestrators and Prometheus."""

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from turnout_gateway.api.context import Current

router = APIRouter(default_response_class=PlainTextResponse)


@router.get("/healthz")
async def get_health(context: Current) -> Response:
    """200 while the gateway's loop turns."""
    return _verdict(context.health.alive)


@router.get("/readyz")
async def get_readiness(context: Current) -> Response:
    """200 once the topics have been read, and while the broker answers."""
    return _verdict(context.health.alive and context.health.ready)


@router.get("/metrics")
async def get_metrics() -> Response:
    """For Prometheus."""
    return Response(generate_latest(), media_type=CONTENT_TYPE_LATEST)


def _verdict(good: bool) -> Response:
    return PlainTextResponse("OK\n") if good else PlainTextResponse("Service Unavailable\n", 503)
