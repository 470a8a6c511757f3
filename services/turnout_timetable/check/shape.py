"""Whether a plan has every train once, on a way that is open to it."""

from collections import Counter
from collections.abc import Iterator

from turnout.contracts.problem import Violation
from turnout.contracts.timetable import PlannedRun, TimetablePlan, TimetableProblem, TimetableTrain

_Misfit = tuple[str, str]
"""The rule, and what to say of the train."""


def violations(problem: TimetableProblem, plan: TimetablePlan) -> Iterator[Violation]:
    listed = Counter(run.id for run in plan.trains)
    trains = {train.id: train for train in problem.trains}
    for id_ in trains:
        if listed[id_] != 1:
            text = f"{id_} is in the plan {listed[id_]} times, not once"
            yield Violation(rule="complete", text=text, trains=[id_])
    for run in plan.trains:
        if misfit := _misfit(trains.get(run.id), run):
            yield Violation(rule=misfit[0], text=f"{run.id} {misfit[1]}", trains=[run.id])


def _misfit(train: TimetableTrain | None, run: PlannedRun) -> _Misfit | None:
    if train is None:
        return "complete", "is not in the problem"
    if run.cancelled:
        return _cancelling(train, run)
    if run.diversion is not None and (closed := _diverting(train, run.diversion)):
        return closed
    sections = [step.section for step in train.run_taken(run.diversion)]
    if [step.section for step in run.run] != sections:
        return "complete", "does not run through the sections of its run"
    return None


def _cancelling(train: TimetableTrain, run: PlannedRun) -> _Misfit | None:
    if train.cancel_cost is None:
        return "cancel", "has no `cancel_cost`, and cannot be cancelled"
    if train.fixed:
        return "cancel", "is fixed, and cannot be cancelled"
    if train.run[0].entered is not None:
        return "cancel", "has started, and cannot be cancelled"
    if run.run or run.diversion is not None:
        return "cancel", "is cancelled, and still has a run or a diversion"
    return None


def _diverting(train: TimetableTrain, diversion: int) -> _Misfit | None:
    if diversion >= len(train.diversions):
        return "diversion", f"has no diversion {diversion}"
    if train.fixed:
        return "diversion", "is fixed, and cannot be diverted"
    if train.run[train.diversions[diversion].after + 1].entered is not None:
        return "diversion", f"has passed the place where diversion {diversion} leaves its run"
    return None
