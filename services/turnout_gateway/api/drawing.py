"""Pictures, each drawn for the part of it that the caller looks at."""

import threading
from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query, Response

from turnout.contracts.events import AnyPlan, AnyProblem
from turnout.contracts.timetable import TimetablePlan, TimetableProblem
from turnout_gateway.advice.strangers import unknown
from turnout_gateway.api.context import Context, Current, Name, needs
from turnout_gateway.network import Network, Territory
from turnout_gateway.network.schematic import schematic
from turnout_gateway.pictures import Live, Picture, View, picture_of
from turnout_gateway.pictures.graph.live_graph import LiveGraph, first_view
from turnout_gateway.pictures.graph.plan_marks import PlanMarks
from turnout_gateway.pictures.network_diagram import NetworkDiagram
from turnout_gateway.pictures.palette import ThemeName
from turnout_gateway.pictures.station import StationTracks
from turnout_gateway.state.packing import Packed

_Time = Annotated[float | None, Query(ge=0, le=7.3e9, description="Seconds since 1970.")]
_Depth = Annotated[
    float | None, Query(ge=-1e9, le=1e9, description="As in the picture's `data-window`.")
]
_Territory = Annotated[str | None, Query(max_length=500, description="An id from `/directory`.")]
_Plan = Annotated[Name, Query(description="The id of a timetable plan to lay over it.")]
_SVG: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: {"content": {"image/svg+xml": {}}}},
}

_GRAPH_WIDTH = 1200
"""A station's picture that is narrower than this shows a shorter period."""

_preparing = threading.Lock()
"""Every console asks for a new plan at the same moment, and one preparation serves them all."""

_schematic = lru_cache(maxsize=8)(schematic)

router = APIRouter(dependencies=needs("read"))


async def _view(
    context: Current,
    width: Annotated[int, Query(ge=320, le=8000)] = 1400,
    height: Annotated[int | None, Query(ge=120, le=8000)] = None,
    theme: ThemeName = "light",
    heading: bool = True,
    start: _Time = None,
    end: _Time = None,
    top: _Depth = None,
    bottom: _Depth = None,
) -> View:
    zone = context.zone if context.railway else None
    return View(width, height, theme, heading, zone, start, end, top, bottom)


_View = Annotated[View, Depends(_view)]


@router.get("/plans/{plan_id}/picture.svg", **_SVG)
def get_picture(plan_id: str, context: Current, view: _View) -> Response:
    """The picture that `turnout plot` draws, with the railway's progress since the plan."""
    case = context.case(plan_id)
    if case.problem is None:
        raise HTTPException(404, "the plan's request is not known")
    with _preparing:
        picture = _prepared(case.problem, case.plan)
    # Another system's problem may be of any day, and has nothing to do with this clock.
    now = context.board.now if case.summary().area else None
    live = Live(now.timestamp(), context.board.traffic.sightings(picture.trains())) if now else None
    return _svg(picture, view, live)


@router.get("/graph.svg", **_SVG)
def get_graph(
    context: Current, view: _View, territory: _Territory = None, plan: _Plan = None
) -> Response:
    """Every train's past, forecast and published path, with outages and coming conflicts."""
    board, network = context.board, _network(context)
    shown, now = _territory(network, territory), board.present
    view = _with_period(view, network, now)
    trains = board.traffic.between(view.start or 0, view.end or 0, now, shown.places)
    marks = _plan_marks(context, plan)
    in_force = bool(plan) and context.case(plan or "").summary().state == "in_force"
    return _svg(LiveGraph(network, shown, now, trains, board.disruptions(), marks, in_force), view)


@router.get("/network.svg", **_SVG)
def get_network(context: Current, view: _View, territory: _Territory = None) -> Response:
    """A diagram of the lines, with the trains that are on them and the trouble."""
    board, network = context.board, _network(context)
    shown, now = _territory(network, territory or network.whole.id), board.present
    trains = board.traffic.between(now - 1800, now, now, shown.places)
    return _svg(NetworkDiagram(network, _schematic(shown), now, trains, board.disruptions()), view)


@router.get("/tracks.svg", **_SVG)
def get_tracks(
    context: Current, view: _View, place: Annotated[str, Query(max_length=200)], plan: _Plan = None
) -> Response:
    """One station's or yard's tracks over time."""
    board, network = context.board, _network(context)
    if place not in network.places:
        names = {one: row.name for one, row in network.places.items()}
        raise HTTPException(404, unknown("place", place, names))
    now, marks = board.present, _plan_marks(context, plan)
    view = _with_period(view, network, now, min(view.width / _GRAPH_WIDTH, 1))
    period = view.start or 0, view.end or 0
    trains = board.traffic.between(*period, now, [place])
    return _svg(
        StationTracks(network, place, now, period, trains, board.disruptions(), marks), view
    )


def _svg(picture: Picture, view: View, live: Live | None = None) -> Response:
    return Response(picture.svg(view, live), media_type="image/svg+xml")


def _network(context: Context) -> Network:
    network = context.board.timetable.network
    if not network.places:
        raise HTTPException(404, "the gateway was not given a railway folder with sections")
    return network


def _territory(network: Network, name: str | None) -> Territory:
    territories = network.territories
    if name is not None and name not in territories:
        names = {one.id: one.name for one in territories.values()}
        raise HTTPException(404, unknown("territory", name, names))
    return territories[name or next(iter(territories))]


def _with_period(view: View, network: Network, now: float, share: float = 1) -> View:
    start, end = first_view(network, now, share)
    return replace(view, start=view.start or start, end=view.end or end)


def _plan_marks(context: Context, plan_id: str | None) -> PlanMarks | None:
    case = context.case(plan_id) if plan_id else None
    if case and case.kind != "timetable":
        raise HTTPException(422, f"a {case.kind} plan has no paths to lay over a graph")
    with _preparing:
        return _marks(case.problem, case.plan) if case and case.problem and case.plan else None


@lru_cache(maxsize=3)
def _marks(problem: Packed[AnyProblem], plan: Packed[AnyPlan]) -> PlanMarks | None:
    asked, found = problem.open(), plan.open()
    if isinstance(asked, TimetableProblem) and isinstance(found, TimetablePlan) and found.found:
        return PlanMarks(asked, found)
    return None


@lru_cache(maxsize=4)
def _prepared(problem: Packed[AnyProblem], plan: Packed[AnyPlan] | None) -> Picture:
    return picture_of(problem.open(), plan.open() if plan else None)
