"""What a dispatcher wants among plans of equal cost, as small prices on operations.

In falling order: interrupted trains in soon; waiting done in stations and not out on the line; no
needless stop, least of all of a heavy train; early trains pushed forward; and otherwise the times
and tracks of the plan in force or, without one, of the published timetable.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import accumulate

import numpy as np

from turnout.contracts.timetable import PlannedStep, TimetablePlan
from turnout_timetable.engine.basics import Table
from turnout_timetable.engine.graph import Operation, Train
from turnout_timetable.engine.network import WISH
from turnout_timetable.steps import Run, Step
from turnout_timetable.translate import Choice, Path, Translation, soonest_times

_INTERRUPTED_SECOND = 50.0
_LINE_SECOND = 4.0
_STOP, _HEAVY_STOP = 120.0, 1200.0
_EARLY_SECOND = 0.1
_DRIFT_SECOND = 0.05
_OTHER_TRACK = 30.0
_OTHER_SIDE = 1.0
"""Where no track is published, trains keep to a side by their direction."""
_SHARED_TRACK = 1e5
"""Trains that have entered unknown tracks are taken to be on different ones."""

_NO_WISH = (0, 0, 0.0, 0.0, 0.0, 0.0)


def wishes(translation: Translation, previous: TimetablePlan | None) -> Table:
    """A row of `WISH` for each of the engine's operations."""
    planned = {train.id: train.run for train in previous.trains} if previous else {}
    position = {section.id: n for n, section in enumerate(translation.problem.sections)}
    occupied = Counter(
        (step.section.id, step.given.track)
        for run in translation.runs
        for step in run.steps
        if step.entered is not None and not step.left
    )
    rows: list[tuple[float, ...]] = []
    for run, train, choices in zip(
        translation.runs, translation.trains, translation.choices, strict=True
    ):
        if train.rigid:
            rows += [_NO_WISH] * len(choices)
            continue
        usual, kept = _usual_path(translation, run, planned.get(run.train.id, []))
        fees = list(_track_fees(run, usual, position, occupied))
        rows += _train_wishes(translation, run, train, choices, usual, fees, kept)
    return np.array(rows, WISH)


def _usual_path(
    translation: Translation, run: Run, planned: list[PlannedStep]
) -> tuple[Path, bool]:
    """The published path, overlaid with as much of the previous plan as still fits it."""
    steps, seconds = run.steps, translation.clock.seconds
    path = Path([s.enter for s in steps] + [steps[-1].leave], [s.given.track for s in steps])
    ahead = next((index for index, step in enumerate(steps) if not step.left), len(steps))
    best: list[tuple[int, PlannedStep]] = []
    for offset in range(len(planned) if ahead < len(steps) else 0):
        pairs = []
        for index, old in zip(range(ahead, len(steps)), planned[offset:], strict=False):
            if old.section != steps[index].section.id:
                break
            pairs.append((index, old))
        best = max(best, pairs, key=len)
    for index, old in best:
        path.times[index : index + 2] = seconds(old.enter), seconds(old.leave)
        path.tracks[index] = old.track
    return path, bool(best)


def _track_fees(
    run: Run, usual: Path, position: dict[str, int], occupied: Counter[tuple[str, str | None]]
) -> Iterator[tuple[str | None, float]]:
    """For each step, the track that is wished for and the fee for any other."""
    places = [position[step.section.id] for step in run.steps]
    for index, (step, track) in enumerate(zip(run.steps, usual.tracks, strict=True)):
        names = [option.id for option in step.section.tracks]
        fee = _OTHER_TRACK
        if track not in names and names:
            down = places[max(index - 1, 0)] > places[min(index + 1, len(places) - 1)]
            track, fee = names[down % len(names)], _OTHER_SIDE
        if step.entered is not None and not step.left and step.given.track is None and names:
            track = min(names, key=lambda name: (occupied[step.section.id, name], name != track))
            occupied[step.section.id, track] += 1
            fee = _SHARED_TRACK
        yield track, fee


def _train_wishes(
    translation: Translation,
    run: Run,
    train: Train,
    choices: list[Choice],
    usual: Path,
    track_fees: list[tuple[str | None, float]],
    kept: bool,
) -> Iterator[tuple[float, ...]]:
    steps, times, drift = run.steps, list(usual.times), _DRIFT_SECOND
    if run.closure is not None and train.dislikes_haste:
        # It pays for its time on the way: the wish is to leave just in time, and never wait.
        remaining = accumulate((step.given.min_s for step in reversed(steps[:-1])), initial=0)
        opening = translation.clock.seconds(run.closure.end)
        times = [0, *reversed([opening - seconds for seconds in remaining][:-1]), 0]
    elif not kept and not train.dislikes_haste and run.early:
        times, drift = [0] * len(times), _EARLY_SECOND
    soonest = soonest_times(run, train, choices)
    times = [max(pair) for pair in zip(times, soonest, strict=True)]
    stop_fee = _HEAVY_STOP if run.heavy else _STOP
    for choice, operation in zip(choices, train.operations, strict=True):
        index = choice.step
        if index in (-1, len(steps)):
            yield _NO_WISH if index < 0 else (times[index], 0, drift, 0.0, 0.0, 0.0)
            continue
        start, price = times[index], drift
        if run.closure is not None and index == len(steps) - 1:
            start, price = soonest[index], _INTERRUPTED_SECOND
        track, track_fee = track_fees[index]
        stay = usual.times[index + 1] - usual.times[index]
        if steps[index].entered is not None:
            stay = max(stay, max(usual.times[index + 1], soonest[index + 1]) - operation.earliest)
        stay, fee, *waiting = _waiting(
            steps[index], choice, operation, stay, stop_fee * bool(index)
        )
        yield start, stay, price, fee + (track_fee if choice.track != track else 0.0), *waiting


def _waiting(
    step: Step, choice: Choice, operation: Operation, usual_stay: int, stop_fee: float
) -> tuple[int, float, float, float]:
    """An operation's `stay`, `fee`, `wait_price` and `wait_fee`."""
    if step.on_line:
        return max(usual_stay, operation.min_duration), 0.0, _LINE_SECOND, 0.0
    if step.is_stop(usual_stay) or step.stops is not None:
        stop_fee = 0.0
    if choice.stops:
        return step.longest_pass, stop_fee, 0.0, 0.0
    return step.longest_pass, 0.0, 0.0, stop_fee
