"""How a plan does: the measures that its objective may hide, and its summary."""

from turnout.contracts.timetable import PlannedRun, TimetableMeasures, TimetablePlan
from turnout.wording import duration
from turnout_timetable.check.costs import lateness_s
from turnout_timetable.explain.words import NOTICEABLE_S
from turnout_timetable.stays import Stay, Stays

_HEAVY_STARTING_S = 180

_MEASURED = {
    "final_delay": "weighted delay",
    "stop_delay": "weighted delay at stops",
    "deviation": "deviation from the timetable",
    "transport_time": "time on the way for interrupted trains",
    "feasible": "penalties",
}


def measures(stays: Stays, baseline: list[PlannedRun] | None) -> TimetableMeasures:
    problem, weights = stays.problem, stays.problem.weights()
    runs = [run for run in stays.runs.values() if run]
    final = sum(weights[run[-1].train.id] * lateness_s(problem, run[-1]) for run in runs)
    stops = [stay for run in runs for stay in run[1:-1] if stay.commercial]
    planned = list(stays.planned.values())
    return TimetableMeasures(
        final_delay_s=final,
        stop_delay_s=final + sum(weights[s.train.id] * lateness_s(problem, s) for s in stops),
        late_trains=len(_late(stays)),
        extra_heavy_stops=sum(_extra_stops(stays, run) for run in runs if _is_heavy(run)),
        delay_s=_delay_s(stays, planned),
        baseline_delay_s=None if baseline is None else _delay_s(stays, baseline),
        cancelled_trains=sum(run.cancelled for run in planned),
        diverted_trains=sum(run.diversion is not None for run in planned),
    )


def summary(stays: Stays, plan: TimetablePlan) -> str:
    """The decision, which `plan.summary` holds so far, with its gain and the delay that is left."""
    gain = _gain(stays, plan) if plan.actions or plan.withdrawn else None
    decision = f"{plan.summary}: saves {gain}." if gain else f"{plan.summary}."
    late = _late(stays)
    if not late:
        return f"{decision} No train arrives late."
    worst = max(late, key=_behind_s)
    if len(late) == 1:
        return f"{decision} Train {worst.name} arrives {duration(_behind_s(worst))} late."
    return (
        f"{decision} {len(late):,} trains arrive late, by {duration(sum(map(_behind_s, late)))} "
        f"in all ({worst.name} by {duration(_behind_s(worst))})."
    )


def _gain(stays: Stays, plan: TimetablePlan) -> str | None:
    """In real minutes where those are saved, and otherwise in the objective's, which are named."""
    if plan.baseline is None or plan.objective is None or plan.measures is None:
        return None
    if (gain := plan.baseline - plan.objective) < NOTICEABLE_S:
        return None
    objective, found = stays.problem.objective, plan.measures
    saved = (found.baseline_delay_s or 0) - (found.delay_s or 0)
    if objective in ("final_delay", "stop_delay") and saved >= NOTICEABLE_S:
        return duration(saved)
    if objective == "final_delay" and len(set(stays.problem.weights().values())) == 1:
        return None
    return f"{duration(gain)} of {_MEASURED[objective]}"


def _behind_s(stay: Stay) -> float:
    return stay.enter - stay.published_enter


def _late(stays: Stays) -> list[Stay]:
    """The last stays of the trains that are later than the threshold."""
    return [run[-1] for run in stays.runs.values() if run and lateness_s(stays.problem, run[-1])]


def _delay_s(stays: Stays, planned: list[PlannedRun]) -> int:
    delays = (p.run[-1].enter - stays.trains[p.id].run[-1].enter for p in planned if p.run)
    return sum(max(0, round(delay.total_seconds())) for delay in delays)


def _is_heavy(run: list[Stay]) -> bool:
    train = run[0].train
    if train.heavy is not None:
        return train.heavy
    return any(step.starting_s >= _HEAVY_STARTING_S for step in train.run)


def _extra_stops(stays: Stays, run: list[Stay]) -> int:
    def published(stay: Stay) -> bool:
        step = stay.step
        longest_pass_s = step.min_s + stays.problem.stop_threshold_s
        lingers = stay.published_leave - stay.published_enter > longest_pass_s
        return step.stop or step.must_stop or lingers

    return sum(s.stops - published(s) for s in run[1:-1] if not (s.left or s.on_line))
