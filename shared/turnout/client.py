"""A small typed client of the gateway's HTTP API."""

import logging
import time
from collections import OrderedDict
from collections.abc import Collection, Iterator, Sequence
from typing import Any, Literal, Self, TypeVar, get_args
from urllib.parse import quote

import httpx

from turnout.contracts.api import Change, Page, PlanDetail, PlanSummary, Standing, WhatIf
from turnout.contracts.base import KINDS, Kind, Model
from turnout.contracts.desk import TrainDetail, TrainState, TrainSummary
from turnout.contracts.events import AnyProblem, Decision, Disruption
from turnout.contracts.feeds import FeedEvent
from turnout.contracts.log import LogEntry
from turnout.contracts.pins import Pin

__all__ = ["Client", "GatewayError"]

log = logging.getLogger(__name__)

_ModelT = TypeVar("_ModelT", bound=Model)

_BATCH = 1000
_REMEMBERED_PLANS = 10_000
_PASSING = (429, 502, 503, 504)
"""Statuses of a gateway, or of a proxy before it, that will be back."""


class GatewayError(Exception):
    """The gateway refused a request, or with `status` None could not be reached."""

    def __init__(self, status: int | None, detail: str) -> None:
        super().__init__(detail)
        self.status = status


class Client:
    """Use it as a context manager, or call `close`."""

    def __init__(
        self, url: str = "http://127.0.0.1:8080", token: str | None = None, timeout_s: float = 30
    ) -> None:
        token = token and token.strip()  # One that is read from a file ends in a line break.
        if token and not (token.isascii() and token.isprintable()):
            raise ValueError("a token is one line of ASCII characters")
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._http = httpx.Client(
            base_url=f"{url.rstrip('/')}/api", headers=headers, timeout=timeout_s
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def publish(self, *events: FeedEvent) -> None:
        """Returns once the broker has them all. After an error it is safe to send them again.

        It logs a warning for each name in them that the railway does not have.
        """
        for first in range(0, len(events), _BATCH):
            batch = (e.model_dump_json(exclude_none=True) for e in events[first : first + _BATCH])
            _log_warnings(self._send("POST", "/events", f"[{','.join(batch)}]"))

    def trains(self, *states: TrainState, search: str = "") -> list[TrainSummary]:
        """The trains within twelve hours of the railway's time, in the order of departure."""
        filters = {"state": states, "search": search, "limit": _BATCH}
        return list(self._pages("/trains", Page[TrainSummary], filters))

    def train(self, train: str) -> TrainDetail:
        """By a run's id, or by its number."""
        response = self._send("GET", f"/trains/{quote(train, safe='')}")
        return TrainDetail.model_validate_json(response.content)

    def log(self) -> list[LogEntry]:
        """The dispatchers' log, the newest entry first."""
        return list(self._pages("/log", Page[LogEntry], {"limit": _BATCH}))

    def disruptions(self, state: Literal["open", "cleared", "all"] = "open") -> list[Disruption]:
        return list(self._pages("/disruptions", Page[Disruption], {"state": state}))

    def plans(self, *states: Standing, kind: Kind | None = None) -> list[PlanSummary]:
        """Each request's newest plan, if it is in one of the states or none are given."""
        filters = {"state": states, "kind": kind or ()}
        return list(self._pages("/plans", Page[PlanSummary], filters))

    def plan(self, plan_id: str) -> PlanDetail:
        response = self._send("GET", f"/plans/{quote(plan_id, safe='')}")
        return PlanDetail.model_validate_json(response.content)

    def follow_plans(self, *states: Standing, kind: Kind | None = None) -> Iterator[PlanDetail]:
        """The plans that are in one of the states now, and then each that enters one, for ever.

        It logs a warning if the gateway is down, waits, and resumes. A state that a plan entered
        and left in the meantime is not reported.
        """
        # The stream is filtered here, where a misspelt word would match nothing, for ever.
        for state in states:
            _require_one_of(get_args(Standing), "state", state)
        if kind is not None:
            _require_one_of(KINDS, "kind", kind)
        seen: OrderedDict[str, tuple[str, Standing]] = OrderedDict()
        for summary in self._follow_summaries():
            version = summary.id, summary.state
            if seen.pop(summary.request, None) != version and _wanted(summary, states, kind):
                plan = self._patiently(summary.id)
                if plan and _wanted(plan, states, kind):
                    version = plan.id, plan.state
                    yield plan
            seen[summary.request] = version
            if len(seen) > _REMEMBERED_PLANS:
                seen.popitem(last=False)

    def decide(
        self,
        plan_id: str,
        action: Literal["accept", "reject", "pin", "unpin"],
        pins: Sequence[Pin] = (),
        *,
        by: str | None = None,
        note: str | None = None,
    ) -> None:
        decision = Decision(plan=plan_id, action=action, pins=list(pins), by=by, note=note)
        _log_warnings(self._send("POST", "/decisions", decision.model_dump_json()))

    def what_if(
        self, base: AnyProblem | str, *changes: Change, time_limit_s: float = 5
    ) -> PlanSummary:
        """Have a problem solved, or the problem of the plan with this id, with some changes.

        Its plans never come into force. Read them with `plan`, by the id that is returned.
        """
        source: dict[str, Any] = {"plan" if isinstance(base, str) else "problem": base}
        question = WhatIf(**source, changes=list(changes), time_limit_s=time_limit_s)
        response = self._send("POST", "/what-ifs", question.model_dump_json())
        return PlanSummary.model_validate_json(response.content)

    def _send(
        self, method: str, path: str, body: str | None = None, query: dict[str, Any] | None = None
    ) -> httpx.Response:
        headers = {"Content-Type": "application/json"} if body else {}
        try:
            response = self._http.request(method, path, content=body, params=query, headers=headers)
        except httpx.TransportError as error:
            raise GatewayError(None, f"cannot reach the gateway: {error}") from error
        _raise_refusal(response)
        return response

    def _pages(
        self, path: str, model: type[Page[_ModelT]], query: dict[str, Any]
    ) -> Iterator[_ModelT]:
        while True:
            page = model.model_validate_json(self._send("GET", path, query=query).content)
            yield from page.items
            if page.next is None:
                return
            query = query | {"after": page.next}

    def _patiently(self, plan_id: str) -> PlanDetail | None:
        """None for a plan so old that the gateway has dropped it."""
        for pause_s in _pauses():
            try:
                return self.plan(plan_id)
            except GatewayError as error:
                if error.status == 404:
                    break
                if error.status not in (None, *_PASSING):
                    raise
            time.sleep(pause_s)
        return None

    def _follow_summaries(self) -> Iterator[PlanSummary]:
        headers: dict[str, str] = {}
        pauses, warned = _pauses(), False
        while True:
            try:
                with self._http.stream("GET", "/stream", headers=headers) as response:
                    _raise_refusal(response)
                    pauses, warned = _pauses(), False
                    for event in _server_sent_events(response):
                        if event.get("event") == "plan":
                            yield PlanSummary.model_validate_json(event["data"])
                        if "id" in event:
                            headers["Last-Event-ID"] = event["id"]
            except httpx.UnsupportedProtocol as error:
                raise GatewayError(None, str(error)) from error
            except (httpx.TransportError, GatewayError) as error:
                if isinstance(error, GatewayError) and error.status not in _PASSING:
                    raise
                if not warned:
                    address = self._http.base_url.netloc.decode()
                    log.warning("waiting for the gateway at %s: %s", address, error)
                    warned = True
            time.sleep(next(pauses))


def _log_warnings(response: httpx.Response) -> None:
    for warning in response.json().get("warnings", ()):
        log.warning("%s", warning)


def _require_one_of(known: Sequence[str], what: str, given: object) -> None:
    if given not in known:
        raise ValueError(f"{given!r} is no {what} of a plan; use one of {', '.join(known)}")


def _wanted(plan: PlanSummary, states: Collection[Standing], kind: Kind | None) -> bool:
    return (not states or plan.state in states) and kind in (None, plan.kind)


def _pauses() -> Iterator[float]:
    pause_s = 0.1
    while True:
        yield pause_s
        pause_s = min(2 * pause_s, 5)


def _raise_refusal(response: httpx.Response) -> None:
    if response.is_success:
        return
    response.read()
    try:
        detail = str(response.json()["detail"])
    except (ValueError, KeyError, TypeError):
        detail = response.reason_phrase
    raise GatewayError(response.status_code, detail)


def _server_sent_events(response: httpx.Response) -> Iterator[dict[str, str]]:
    """Not by `iter_lines`, which also splits at the Unicode line breaks that names may hold."""
    pending = ""
    for text in response.iter_text():
        *events, pending = (pending + text).split("\n\n")
        for event in events:
            fields = (line.partition(": ") for line in event.split("\n"))
            yield {name: value for name, _, value in fields}
