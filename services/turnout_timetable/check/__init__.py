"""The timetable rules, written out plainly. Nothing here is shared with the search."""

from turnout.contracts.problem import Violation
from turnout.contracts.timetable import TimetablePlan, TimetableProblem
from turnout_timetable.check import costs, one_train, pins, shape, shared_track
from turnout_timetable.stays import Stays


def check(problem: TimetableProblem, plan: TimetablePlan) -> list[Violation]:
    """Every rule that `plan` breaks."""
    if not plan.found:
        return []
    if misfits := list(shape.violations(problem, plan)):
        return misfits
    stays = Stays(problem, plan.trains)
    return [
        *one_train.violations(stays),
        *shared_track.violations(stays),
        *pins.violations(stays),
        *costs.violations(stays, plan),
    ]
