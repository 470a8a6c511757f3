"""Pictures of plans and of the railway. Each is drawn as SVG, for files and the console alike."""

from turnout.contracts.events import AnyPlan, AnyProblem
from turnout.errors import InputError
from turnout_gateway.pictures.backlogs import Backlogs
from turnout_gateway.pictures.graph.problem_graph import ProblemGraph
from turnout_gateway.pictures.palette import ThemeName
from turnout_gateway.pictures.picture import Live, Picture, View
from turnout_gateway.pictures.railway import day_svg, network_svg
from turnout_gateway.pictures.rosters import Rosters
from turnout_gateway.pictures.warehouses import Warehouses

__all__ = ["Live", "Picture", "View", "day_svg", "network_svg", "picture_of", "svg_of"]


def picture_of(problem: AnyProblem, plan: AnyPlan | None = None) -> Picture:
    """The picture of a problem, and of its plan if it has one. Draw it with `svg`."""
    if plan is not None and plan.kind != problem.kind:
        raise InputError(f"a {plan.kind} plan does not belong to a {problem.kind} problem")
    found = plan if plan is not None and plan.found else None
    picture: Picture
    if problem.kind == "timetable":
        picture = ProblemGraph(problem, found if found and found.kind == "timetable" else None)
    elif problem.kind == "locomotive":
        picture = Rosters(problem, found if found and found.kind == "locomotive" else None)
    elif problem.kind == "rerouting":
        picture = Backlogs(problem, found if found and found.kind == "rerouting" else None)
    else:
        picture = Warehouses(problem, found if found and found.kind == "redirection" else None)
    picture.title = problem.name or picture.title
    if plan is None:
        picture.caption = "The problem as it stands, without a plan."
    else:
        picture.caption = plan.summary or f"The plan's status is {plan.status}."
    return picture


def svg_of(
    problem: AnyProblem,
    plan: AnyPlan | None,
    *,
    width: int,
    height: int | None,
    theme: ThemeName,
    whole: bool,
) -> str:
    """The picture for a file: of the hours of the trouble, or with `whole` of all its times."""
    picture = picture_of(problem, plan)
    start, end = picture.extent[:2] if whole else picture.focus
    return picture.svg(View(width, height, theme, start=start, end=end))
