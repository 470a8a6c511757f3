"""A plan against doing nothing, in the one measure that a dispatcher would ask for."""

from turnout.contracts.api import Gain
from turnout.contracts.events import AnyPlan, AnyProblem
from turnout.contracts.timetable import TimetableObjective, TimetablePlan, TimetableProblem

_TIMETABLE_MEASURES: dict[TimetableObjective, str] = {
    "final_delay": "delay at destinations",
    "stop_delay": "delay at stops",
    "deviation": "deviation from the timetable",
    "transport_time": "transport time",
}


def gain_of(problem: AnyProblem, plan: AnyPlan) -> Gain | None:
    """None without a plan, and where a plan has nothing to measure."""
    if not plan.found or plan.objective is None:
        return None
    if isinstance(problem, TimetableProblem) and isinstance(plan, TimetablePlan):
        measure = _TIMETABLE_MEASURES.get(problem.objective)
        if measure and any(train.weight != 1 for train in problem.trains):
            measure = measure if "delay" not in measure else f"weighted {measure}"
        without = None if plan.baseline is None else plan.baseline / 60
        return _gain(measure, "min", plan.objective / 60, without)
    if plan.kind == "locomotive":
        lost, without = plan.lost_importance, plan.baseline_lost_importance
        return _gain("importance lost", "", lost, without)
    if plan.kind == "redirection":
        unplaced = sum(lot.wagons for lot in plan.lots if lot.destination is None)
        return _gain("wagons without room", "", unplaced, plan.baseline_unplaced_wagons)
    if plan.kind == "rerouting":
        return _gain("delay of shipments", "car-h", plan.objective, plan.baseline)
    return None


def _gain(
    measure: str | None, unit: str, with_plan: float | None, without_plan: float | None
) -> Gain | None:
    if measure is None or with_plan is None:
        return None
    return Gain(
        measure=measure,
        unit=unit,
        with_plan=round(with_plan, 1),
        without_plan=None if without_plan is None else round(without_plan, 1),
    )
