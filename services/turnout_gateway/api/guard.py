"""Who gets in: checks of host, origin, rate and token, made before any body is read."""

import os
import time
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, cast
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from uvicorn.middleware.proxy_headers import ProxyHeadersMiddleware

from turnout.observability import metrics
from turnout_gateway.api.identity import Identities
from turnout_gateway.settings import GatewaySettings, is_loopback

PROBES = ("/healthz", "/readyz", "/metrics")
_BURST_S = 5
_MOST_ADDRESSES = 10_000
_SAFE_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
}


class RateLimit:
    """A token bucket for each client address."""

    def __init__(self, per_s: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._per_s = per_s
        self._burst = max(per_s * _BURST_S, 1)
        self._clock = clock
        self._buckets: OrderedDict[str, tuple[float, float]] = OrderedDict()

    def admits(self, address: str) -> bool:
        now = self._clock()
        left, then = self._buckets.pop(address, (self._burst, now))
        left = min(self._burst, left + (now - then) * self._per_s)
        self._buckets[address] = (left - 1 if left >= 1 else left, now)
        if len(self._buckets) > _MOST_ADDRESSES:
            self._buckets.popitem(last=False)
        return left >= 1


class Guard:
    """ASGI middleware. It leaves who is calling in `request.state.caller`."""

    def __init__(self, app: ASGIApp, settings: GatewaySettings, identities: Identities) -> None:
        self._app = app
        self._settings = settings
        self._identities = identities
        proxies = os.environ.get("FORWARDED_ALLOW_IPS", "127.0.0.1")
        self._forwarded: Any = ProxyHeadersMiddleware(cast(Any, self._guard), proxies)
        self._rate = RateLimit(settings.max_requests_per_s)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        # The client's address may be replaced by a forwarded one, which proves nothing.
        scope.setdefault("state", {})["peer"] = (scope.get("client") or ("",))[0]
        await self._forwarded(scope, receive, send)

    async def _guard(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_api = scope["path"].startswith("/api/")

        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_SAFE_HEADERS)
                headers["Cache-Control"] = "no-store" if is_api else "no-cache"
                if is_api:
                    metrics.HTTP_RESPONSES.labels(message["status"]).inc()
            await send(message)

        try:
            # Probes and scrapers come by a pod's address, and must not be crowded out.
            if scope["path"] not in PROBES:
                self._admit(scope, Headers(scope=scope), is_api)
        except HTTPException as refusal:
            response = JSONResponse(
                {"detail": refusal.detail}, refusal.status_code, refusal.headers
            )
            await response(scope, receive, send_safely)
        else:
            await self._app(scope, receive, send_safely)

    def _admit(self, scope: Scope, headers: Headers, is_api: bool) -> None:
        self._check_host(headers)
        if scope["method"] not in ("GET", "HEAD") or is_api:
            self._check_origin(headers)
        if not is_api:
            return
        if not self._rate.admits((scope.get("client") or ("",))[0]):
            limit = f"{self._settings.max_requests_per_s:g} requests a second"
            raise HTTPException(429, f"more than {limit}; send batches", {"Retry-After": "1"})
        scope["state"]["caller"] = self._identities.caller(headers, scope["state"]["peer"])

    def _check_host(self, headers: Headers) -> None:
        """A page can point its own name at loopback, and would then count as the same origin.

        It would still lack a token, so with tokens any name is admitted unless some are listed.
        """
        allowed, name = self._settings.allowed_hosts, _host_name(f"//{headers.get('host', '')}")
        needs_token = self._identities.has_tokens and not self._settings.user_header
        if not (is_loopback(name) or name in allowed or (needs_token and not allowed)):
            raise HTTPException(421, f"add {name!r:.100} to TURNOUT_ALLOWED_HOSTS to use that name")

    def _check_origin(self, headers: Headers) -> None:
        """Browsers say which page a request comes from; other programs say nothing."""
        origin, site = headers.get("origin"), headers.get("sec-fetch-site")
        if site is not None:
            ours = site in ("same-origin", "none")
        else:
            ours = (
                origin is None
                or origin.partition("://")[2].lower() == headers.get("host", "").lower()
                or _host_name(origin) in self._settings.allowed_hosts
            )
        if not ours:
            raise HTTPException(403, "requests from another site's page are refused")


def _host_name(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""
