"""What routes work with, and the rights that they ask for."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from fastapi import Depends, HTTPException, Query, Request
from fastapi.security import HTTPBearer

from turnout.contracts.api import Right
from turnout.contracts.events import DeadLetter
from turnout.observability.health import Health
from turnout.railway.config import RailwayConfig
from turnout_gateway.bus import Bus
from turnout_gateway.settings import GatewaySettings
from turnout_gateway.state.board import Board
from turnout_gateway.state.plans import Case

# The guard checks tokens before any body is read. This only tells the OpenAPI document of them.
_BEARER = HTTPBearer(auto_error=False, description="Needed once any token is set.")


@dataclass(frozen=True)
class Context:
    settings: GatewaySettings
    board: Board
    bus: Bus
    health: Health
    railway: RailwayConfig | None
    """As the gateway was started with it."""

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.railway.time_zone if self.railway else self.board.time_zone)

    @property
    def time(self) -> datetime:
        """The railway's time, for what a dispatcher does now."""
        return datetime.fromtimestamp(self.board.present, UTC)

    def letter(self, letter_id: str) -> DeadLetter:
        letter = self.board.letter(letter_id)
        if letter is None:
            raise HTTPException(404, f"no dead letter {letter_id!r:.200} is kept")
        return letter

    def case(self, plan_id: str) -> Case:
        case = self.board.case(plan_id)
        if case is None:
            raise HTTPException(404, f"no plan {plan_id!r:.200} is known, or it is no longer kept")
        return case


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Current = Annotated[Context, Depends(_context)]
Name = Annotated[str | None, Query(max_length=200)]


def signature(request: Request, claimed: str | None) -> str | None:
    """The name for the log: the caller's own if it is known, whatever they claim."""
    name: str | None = request.state.caller.name
    return name or claimed


def needs(right: Right, *, rebuilt: bool = True) -> list[Any]:
    """A route's dependencies: the right and, unless it is not used, a board that is complete."""
    return [Depends(_BEARER), Depends(_check(right, rebuilt))]


def _check(right: Right, rebuilt: bool) -> Callable[..., Any]:
    async def check(request: Request, context: Current) -> None:
        if right not in request.state.caller.rights:
            raise HTTPException(403, f"this caller does not have the right to {right}")
        if rebuilt and not context.board.rebuilt:
            raise HTTPException(503, "the gateway is reading the topics", {"Retry-After": "1"})

    return check
