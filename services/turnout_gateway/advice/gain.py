"""A plan against doing nothing, in the one measure that a dispatcher would ask for."""

from collections.abc import Callable

from turnout.contracts.api import Gain
from turnout.contracts.events import AnyPlan, AnyProblem
from turnout.contracts.timetable import TimetableObjective, TimetablePlan, TimetableProblem
from turnout.wording import count, duration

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
        return _timetable_gain(problem, plan, plan.objective)
    if plan.kind == "locomotive":
        values = len(plan.uncovered), plan.baseline_uncovered
        return _gain("without a locomotive", "trains", *values, _counting("train"))
    if plan.kind == "redirection":
        unplaced = sum(lot.wagons for lot in plan.lots if lot.destination is None)
        values = unplaced, plan.baseline_unplaced_wagons
        return _gain("without room", "wagons", *values, _counting("wagon", "places"))
    if plan.kind == "rerouting":
        say = _counting("car-hour")
        return _gain("delay of shipments", "car-hours", plan.objective, plan.baseline, say)
    return None


def _timetable_gain(
    problem: TimetableProblem, plan: TimetablePlan, objective: float
) -> Gain | None:
    """In the minutes that trains are really late where the plan tells them, as its summary does."""
    measure, found = _TIMETABLE_MEASURES.get(problem.objective), plan.measures
    if measure is None:
        return None
    if "delay" in measure and any(weight != 1 for weight in problem.weights().values()):
        measure = f"weighted {measure}"
    own = _in_minutes(measure, objective, plan.baseline)
    if "delay" not in measure or found is None or found.delay_s is None:
        return own
    real = _in_minutes("delay at destinations", found.delay_s, found.baseline_delay_s)
    return real.replace(text=own.text and (real.text or f"{own.text} of {measure}"))


def _in_minutes(measure: str, with_s: float, without_s: float | None) -> Gain:
    without = None if without_s is None else without_s / 60
    return _gain(measure, "min", with_s / 60, without, lambda gain: f"saves {duration(gain * 60)}")


def _counting(noun: str, verb: str = "saves") -> Callable[[float], str]:
    return lambda gain: f"{verb} {count(round(gain), noun)}"


def _gain(
    measure: str, unit: str, with_plan: float, without: float | None, say: Callable[[float], str]
) -> Gain:
    return Gain(
        measure=measure,
        unit=unit,
        with_plan=round(with_plan, 1),
        without_plan=None if without is None else round(without, 1),
        text=say(without - with_plan) if without is not None and without - with_plan >= 1 else "",
    )
