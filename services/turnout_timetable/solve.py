"""Solving a timetable problem."""

from collections.abc import Callable

from turnout.contracts.timetable import PlannedRun, TimetablePlan, TimetableProblem
from turnout.errors import InputError
from turnout.solving import Budget
from turnout_timetable.engine.network import Network, flatten
from turnout_timetable.engine.planner import Planner, arrival_order
from turnout_timetable.engine.schedule import State
from turnout_timetable.engine.search import Outcome, Search
from turnout_timetable.engine.starts import greedy
from turnout_timetable.exact import branching
from turnout_timetable.explain import explain
from turnout_timetable.obstacles import obstacles
from turnout_timetable.preferences import wishes
from turnout_timetable.steps import Run
from turnout_timetable.translate import Path, Translation, soonest_times

_PROOF_SHARE = 30.0
"""The search mostly has the optimum early, and then only a proof can end the solve."""


def solve(
    problem: TimetableProblem, budget: Budget, on_plan: Callable[[TimetablePlan], None]
) -> TimetablePlan:
    if problem.format_version > 1:
        raise InputError("the timetable solver does not yet honour the rules of format_version 2")
    translation = Translation(problem)
    network = flatten(translation.trains)._replace(wishes=wishes(translation, None))
    order = _turns(translation, network)

    def runs(state: State) -> list[PlannedRun]:
        pairs = zip(translation.runs, translation.paths(state), strict=True)
        return [_planned(translation, *pair) for pair in pairs]

    starts, baseline, unplanned = [], None, None
    if all(train.can_run for train in translation.trains):
        if first_come_first_served := greedy(Planner(network, seed=0), order, first_come=True):
            starts, baseline = [first_come_first_served], first_come_first_served.cost
            unplanned = runs(first_come_first_served)
        if problem.previous is not None and problem.previous.trains:
            network = network._replace(wishes=wishes(translation, problem.previous))
            if starts and (in_force := greedy(Planner(network, budget.seed), order)):
                starts.insert(0, in_force)

    def plan(outcome: Outcome) -> TimetablePlan:
        bare = TimetablePlan(status=outcome.status, bound=outcome.bound, engines=outcome.engines)
        if outcome.state is None:
            return explain(problem, bare.replace(obstacles=obstacles(translation, outcome)))
        state = outcome.state
        bare = bare.replace(objective=state.cost, baseline=baseline, trains=runs(state))
        return explain(problem, bare, unplanned)

    search = Search(
        translation.trains, network, order, budget, lambda found: on_plan(plan(found)), _PROOF_SHARE
    )
    return plan(search.run(starts))


def _turns(translation: Translation, network: Network) -> list[int]:
    """Trains that can keep their published paths have first claim, and then as they come."""

    def disturbed(number: int) -> bool:
        run, train = translation.runs[number], translation.trains[number]
        soonest = soonest_times(run, train, translation.choices[number])
        late = any(
            t > s.enter for s, t in zip(run.steps, soonest, strict=False) if s.entered is None
        )
        return not train.rigid and (late or run.early or run.closure is not None)

    return sorted(arrival_order(network), key=disturbed)


def _planned(translation: Translation, run: Run, path: Path) -> PlannedRun:
    like = run.steps[0].given.enter
    times = [translation.clock.time(seconds, like) for seconds in path.times]
    steps = [
        {"section": step.section.id, "track": track, "enter": enter, "leave": leave}
        for step, track, enter, leave in zip(run.steps, path.tracks, times, times[1:], strict=False)
    ]
    return PlannedRun.model_validate({"id": run.train.id, "run": steps})


def warm_up() -> None:
    """Compile or load every kernel."""
    planner = Planner(flatten([]), seed=0)
    planner.load(planner.best)
    planner.place([])
    planner.improve(1, temperature=0.0)
    branching.warm_up()
