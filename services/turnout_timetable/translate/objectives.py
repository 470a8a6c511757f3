"""A problem's objective, as prices on the entries to steps."""

from turnout.contracts.timetable import TimetableProblem
from turnout_timetable.engine.graph import Term, Train
from turnout_timetable.translate.steps import Run

_FAR_OFF = 2**30
"""Later than any departure, so that the time until then falls as a train leaves later."""
_ARRIVING, _DEPARTING = Term(0, 1.0), Term(_FAR_OFF, 1.0, early=True)


class Objective:
    def __init__(self, problem: TimetableProblem) -> None:
        self._name, self._threshold_s = problem.objective, problem.delay_threshold_s
        self._weights = problem.weights()

    def terms(self, run: Run, index: int) -> tuple[Term, ...]:
        step, is_last = run.steps[index], index + 1 == len(run.steps)
        if self._name in ("final_delay", "stop_delay"):
            if is_last or (self._name == "stop_delay" and step.commercial and index > 0):
                return (Term(step.enter + self._threshold_s, self._weights[run.train.id]),)
        elif self._name == "deviation" and run.closure is None:
            late, early = Term(step.enter, 1.0), Term(step.enter, 1.0, early=True)
            return (late,) * (step.latest > step.enter) + (early,) * (step.earliest < step.enter)
        elif self._pays_for_transport(run):
            return (_ARRIVING,) * is_last + (_DEPARTING,) * (index == 1)
        return ()

    def terms_of_no_run(self, run: Run) -> tuple[Term, ...]:
        """For one event of a cancelled train: what cancels out the train's `base_cost`."""
        return (_ARRIVING, _DEPARTING) if self._pays_for_transport(run) else ()

    def train(self, ways: list[Run], cancel_cost: float | None) -> Train:
        """A train with no operations yet, that knows what its past has cost."""
        run = ways[0]
        past = [
            term.at(step.entered)
            for index, step in enumerate(run.steps)
            if step.entered is not None
            for term in self.terms(run, index)
        ]
        if self._name == "deviation":
            return Train([], max(past, default=0.0), worst_only=True)
        if not self._pays_for_transport(run):
            return Train([], sum(past))
        floors: list[float] = [
            sum(step.given.min_s for step in way.steps[1:-1] if not step.left) for way in ways
        ]
        floors += [] if cancel_cost is None else [cancel_cost]
        return Train([], sum(past) - _FAR_OFF, cost_floor=min(floors))

    def _pays_for_transport(self, run: Run) -> bool:
        return self._name == "transport_time" and run.closure is not None and len(run.steps) > 1
