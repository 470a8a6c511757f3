"""A plan's picture, drawn for the part of it that the caller looks at."""

import threading
from functools import lru_cache
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Response

from turnout.contracts.events import AnyPlan, AnyProblem
from turnout_gateway.api.context import Current, needs
from turnout_gateway.pictures import Live, Picture, View, picture_of
from turnout_gateway.pictures.palette import ThemeName
from turnout_gateway.state.packing import Packed

_Time = Annotated[float | None, Query(ge=0, le=7.3e9, description="Seconds since 1970.")]
_Depth = Annotated[
    float | None, Query(ge=-1e9, le=1e9, description="As in the picture's `data-window`.")
]

_preparing = threading.Lock()
"""Every console asks for a new plan at the same moment, and one preparation serves them all."""

router = APIRouter(dependencies=needs("read"))


@router.get(
    "/plans/{plan_id}/picture.svg",
    response_class=Response,
    responses={200: {"content": {"image/svg+xml": {}}}},
)
def get_picture(
    plan_id: str,
    context: Current,
    width: Annotated[int, Query(ge=320, le=8000)] = 1400,
    height: Annotated[int | None, Query(ge=200, le=8000)] = None,
    theme: ThemeName = "light",
    heading: bool = True,
    start: _Time = None,
    end: _Time = None,
    top: _Depth = None,
    bottom: _Depth = None,
) -> Response:
    """The picture that `turnout plot` draws, with the railway's progress since the plan."""
    case = context.case(plan_id)
    if case.problem is None:
        raise HTTPException(404, "the plan's request is not known")
    with _preparing:
        picture = _prepared(case.problem, case.plan)
    # Another system's problem may be of any day, and has nothing to do with this clock.
    now = context.board.now if case.summary().area else None
    live = Live(now.timestamp(), context.board.sightings(picture.trains())) if now else None
    view = View(width, height, theme, heading, context.zone, start, end, top, bottom)
    return Response(picture.svg(view, live), media_type="image/svg+xml")


@lru_cache(maxsize=6)
def _prepared(problem: Packed[AnyProblem], plan: Packed[AnyPlan] | None) -> Picture:
    return picture_of(problem.open(), plan.open() if plan else None)
