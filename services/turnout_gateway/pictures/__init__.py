"""The four pictures. Each is drawn once, as SVG, for `turnout plot` and for the console."""

from turnout.contracts.events import AnyPlan, AnyProblem
from turnout.errors import InputError
from turnout_gateway.pictures.backlogs import Backlogs
from turnout_gateway.pictures.graph.problem_graph import ProblemGraph
from turnout_gateway.pictures.picture import Live, Picture, View
from turnout_gateway.pictures.rosters import Rosters
from turnout_gateway.pictures.warehouses import Warehouses

__all__ = ["Live", "Picture", "View", "picture_of"]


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
