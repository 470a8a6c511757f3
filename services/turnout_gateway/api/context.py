"""What routes work with, and the rights that they ask for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from fastapi import Depends, HTTPException, Request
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

    @property
    def zone(self) -> ZoneInfo | None:
        return ZoneInfo(self.railway.time_zone) if self.railway else None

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


def needs(right: Right, *, rebuilt: bool = True) -> list[Any]:
    """A route's dependencies: the right and, unless it is not used, a board that is complete."""
    return [Depends(_BEARER), Depends(_check(right, rebuilt))]


def _check(right: Right, rebuilt: bool) -> Callable[..., Any]:
    async def check(request: Request, context: Current) -> None:
        if right not in request.state.rights:
            raise HTTPException(403, f"this token does not have the right to {right}")
        if rebuilt and not context.board.rebuilt:
            raise HTTPException(503, "the gateway is reading the topics", {"Retry-After": "1"})

    return check
