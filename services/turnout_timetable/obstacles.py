"""Why there is no plan: the trains, the place and the rule that stand in the way."""

from collections.abc import Iterator

from turnout.contracts.pins import TrackPin
from turnout.contracts.problem import Violation
from turnout.contracts.timetable import TimetableProblem
from turnout_timetable.engine.basics import NEVER
from turnout_timetable.engine.search import Outcome
from turnout_timetable.translate import Translation
from turnout_timetable.translate.steps import Run

_CONTESTS = {
    "separation": "need the same track of {place}",
    "entry_gap": "would enter {place} too close together",
    "pin": "cannot keep to what is pinned at {place}",
    "connection": "cannot keep their connection at {place}",
}


def obstacles(translation: Translation, outcome: Outcome) -> list[Violation]:
    """At least one, for an outcome without a plan."""
    if outcome.deadlock is None:
        run = translation.runs[min(outcome.stuck or 0, len(translation.runs) - 1)]
        text = f"time ran out before a way was found for {run.name}"
        return [Violation(rule="time_limit", text=text, trains=[run.train.id])]
    runs = [run for n, run in enumerate(translation.runs) if n in outcome.deadlock.trains]
    if not outcome.deadlock.resources or len(runs) == 1:
        return [_alone(translation.problem, run) for run in runs]
    rule, place = translation.resources.causes[outcome.deadlock.resources[0]]
    section = next(section for section in translation.problem.sections if section.id == place)
    names = [run.name for run in runs]
    contest = _CONTESTS[rule].format(place=section.name or place)
    text = f"{', '.join(names[:-1])} and {names[-1]} {contest}, and no order lets them all through"
    found = [Violation(rule=rule, text=text, trains=[run.train.id for run in runs], place=place)]
    return found + [limit for run in runs for limit in _limits(translation.problem, run)]


def _limits(problem: TimetableProblem, run: Run) -> Iterator[Violation]:
    """What keeps a train from simply giving way."""

    def limit(rule: str, text: str, place: str | None = None) -> Violation:
        return Violation(rule=rule, text=f"{run.name} {text}", trains=[run.train.id], place=place)

    ahead = [step for step in run.steps if not step.left]
    if ahead and ahead[0].entered is not None:
        yield limit("past", f"is already in {ahead[0].place}", ahead[0].section.id)
    if run.train.fixed:
        yield limit("fixed", "is fixed to its published times")
    elif pinned := [s for s in ahead if s.entered is None and s.latest == s.enter]:
        text = f"must run as published from {pinned[0].place}, as recovery has ended"
        yield limit("recovery", text, pinned[0].section.id)
    if run.closure is not None and run.closure.window_s is not None:
        text = f"must be in {run.steps[-1].place} within {run.closure.window_s} s of its opening"
        yield limit("window", text, run.closure.yard)
    for pin in problem.pins:
        if isinstance(pin, TrackPin) and pin.train == run.train.id:
            yield limit("pin", f"is pinned to track {pin.track} of {pin.section}", pin.section)


def _alone(whole: TimetableProblem, run: Run) -> Violation:
    """For a train that fails even with the railway to itself: lift rules until it can run."""
    for link in whole.connections:
        if link.to_train == run.train.id and link.cost is None and not run.visits(link.section):
            text = f"{run.name} does not call at {link.section}, where it has a connection"
            return Violation(
                rule="connection", text=text, trains=[run.train.id], place=link.section
            )
    problem = whole.replace(trains=[run.train], previous=None, connections=[], deadlines=[])
    alone = Translation(problem, possessions=False)
    soonest = alone.soonest_times(alone.runs[0])
    step = next((s for s, t in zip(run.steps, soonest, strict=False) if t >= NEVER), run.steps[-1])
    relaxations = list(_relaxations(problem))
    # One rule alone is the likelier cause; failing that, name the last of several to be lifted.
    lifted = problem
    for together in (False, True):
        for rule, cause, changes in relaxations:
            lifted = (lifted if together else problem).replace(**changes)
            if Translation(lifted, possessions=False).network.can_run[0]:
                text = f"{run.name} cannot get through {step.place}: {cause}"
                return Violation(rule=rule, text=text, trains=[run.train.id], place=step.section.id)
        lifted = problem
    text = f"{run.name} cannot get through {step.place} within the limits on its times"
    return Violation(rule="minimum_time", text=text, trains=[run.train.id], place=step.section.id)


def _relaxations(problem: TimetableProblem) -> Iterator[tuple[str, str, dict[str, object]]]:
    closures = problem.closures
    open_to_all = [
        section.replace(
            tracks=[t.replace(length_m=None, passing=None, stopping=None) for t in section.tracks]
        )
        for section in problem.sections
    ]
    yield "pin", "it cannot keep to the track or the hold that is pinned", {"pins": []}
    yield "track", "no track that it may use admits it, or lets it stop", {"sections": open_to_all}
    yield "blockage", "a blockage is in its way, and it cannot wait for it", {"blockages": []}
    slow = "a speed restriction leaves it too little time"
    yield "slow_running", slow, {"restrictions": []}
    unbroken = [section.replace(part_of=None) for section in problem.sections]
    yield "block", "no one track is open to it over the whole line", {"sections": unbroken}
    no_windows = [closure.replace(window_s=None) for closure in closures]
    yield "window", "it cannot be in within the window after the closure", {"closures": no_windows}
    no_recovery = [closure.replace(recovery_end=None) for closure in closures]
    yield "recovery", "it cannot be back on time when recovery ends", {"closures": no_recovery}
    yield "closure", "the yard is closed, and it cannot wait for it", {"closures": []}
    loose = [train.replace(fixed=False) for train in problem.trains]
    yield "fixed", "it is fixed, and cannot keep its published times", {"trains": loose}
