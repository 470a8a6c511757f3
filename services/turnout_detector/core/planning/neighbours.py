"""Following the plans of other areas, for the trains that cross into this one."""

from turnout.contracts.events import Answer, PlanState
from turnout.contracts.timetable import TimetablePlan
from turnout_detector.core.area import AreaState
from turnout_detector.core.detection import changes
from turnout_detector.core.planning import chains
from turnout_detector.core.planning.timetable import paths
from turnout_detector.core.state.plans import Paths

_STATES_KEPT = 64
"""One is repeated, or waits for its answer, for far less time than it takes to make these."""
_PLANS_KEPT = 16


def take_answer(area: AreaState, answer: Answer, owner: str) -> None:
    known = area.stored.neighbours
    if (
        isinstance(answer.plan, TimetablePlan)
        and answer.plan.found
        and answer.id not in known.paths
    ):
        known.paths[answer.id] = paths.of_plan(area, answer.plan)
        spare = [plan for plan in known.paths if plan not in known.in_force.values()]
        for plan in spare[:-_PLANS_KEPT]:
            del known.paths[plan]
        if known.in_force.get(owner) == answer.id:
            _follow(area, owner, answer.id)


def take_state(area: AreaState, word: PlanState) -> None:
    known, said = area.stored.neighbours, f"{word.plan} {word.state} {word.reason}"
    if word.state not in ("in_force", "rejected") or said in known.seen:
        return
    known.seen = [*known.seen[-_STATES_KEPT:], said]
    if word.schedules:
        for schedule in word.schedules:
            changes.take(area, schedule)
    elif word.kind != "timetable":
        chains.divert(area, word.routes, word.plan, [])
    elif word.state == "rejected" and known.in_force.get(word.area) == word.plan:
        del known.in_force[word.area]
        paths.undo(area, word.area, Paths(ways=word.routes))
    elif word.state == "in_force" and known.in_force.get(word.area) != word.plan:
        known.in_force[word.area] = word.plan
        if word.plan in known.paths:
            _follow(area, word.area, word.plan)


def _follow(area: AreaState, owner: str, plan: str) -> None:
    """No timetable is asked for here, or two areas could ask each other without end.

    A train that now comes at another time is noticed at its next report.
    """
    runs = paths.follow(area, owner, area.stored.neighbours.paths[plan])
    chains.check_rosters(area, runs, plan, [], at_once=True)
    for run in runs:
        area.tracking(run).reviewed = 0
