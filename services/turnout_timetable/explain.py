"""A plan in a dispatcher's words, with the measures that its objective may hide."""

from collections.abc import Iterator
from datetime import datetime
from itertools import groupby

from turnout.contracts.pins import MeetPin
from turnout.contracts.problem import Action
from turnout.contracts.timetable import TimetableMeasures, TimetablePlan
from turnout.wording import count, duration
from turnout_timetable.steps import Run, Step
from turnout_timetable.translate import Path, Translation

_NOTICEABLE_S = 60
"""Less waiting than this is left to the driver and the signals."""
_LONG_ON_THE_LINE_S = 600
_ONE_STRETCH_STEPS = 4

_MEASURED = {
    "final_delay": "delay at destinations",
    "stop_delay": "delay at stops and destinations",
    "deviation": "deviation from the timetable",
    "transport_time": "time on the way for interrupted trains",
}


def explain(translation: Translation, paths: list[Path], plan: TimetablePlan) -> TimetablePlan:
    """`plan` with its summary, actions, warnings and measures."""
    trains = list(zip(translation.runs, paths, strict=True))
    actions = [action for pair in trains for action in _actions(translation, *pair)]
    actions.sort(key=lambda action: action.time or translation.problem.now)
    measures = _measures(translation, trains)
    return plan.replace(
        actions=actions,
        measures=measures,
        warnings=[*_warnings(translation, trains)],
        summary=_summary(translation, plan, measures, actions),
    )


def _summary(
    translation: Translation,
    plan: TimetablePlan,
    measures: TimetableMeasures,
    actions: list[Action],
) -> str:
    told = len({action.train for action in actions})
    text = f"Instructions for {count(told, 'train')}" if told else "No instructions"
    text += f"; {count(measures.late_trains, 'train')} late"
    if (measured := _MEASURED.get(translation.problem.objective)) and plan.objective is not None:
        text += f"; {measured} {duration(plan.objective)}"
        if plan.baseline is not None and plan.baseline > plan.objective:
            text += f", against {duration(plan.baseline)} with first come, first served"
    return text + "."


def _measures(translation: Translation, trains: list[tuple[Run, Path]]) -> TimetableMeasures:
    threshold = translation.problem.delay_threshold_s
    final = on_the_way = 0.0
    late_trains = extra_stops = 0
    for run, path in trains:
        late = [
            max(0, t - step.enter - threshold)
            for step, t in zip(run.steps, path.times, strict=False)
        ]
        final += run.train.weight * late[-1]
        late_trains += late[-1] > 0
        heavy = run.heavy
        for index, step in enumerate(run.steps[1:-1], 1):
            on_the_way += run.train.weight * late[index] * step.given.stop
            if heavy and not step.left:
                stay = path.times[index + 1] - path.times[index]
                extra_stops += step.is_stop(stay) - step.is_stop(step.leave - step.enter)
    return TimetableMeasures(
        final_delay_s=final,
        stop_delay_s=final + on_the_way,
        late_trains=late_trains,
        extra_heavy_stops=extra_stops,
    )


def _waiting(run: Run, path: Path, index: int) -> int:
    """For how long the train stays in a step after it could, and was meant to, leave."""
    step, (enter, leave) = run.steps[index], path.times[index : index + 2]
    least = step.given.min_s
    if step.on_line:
        least += step.given.braking_s + step.given.starting_s
        ready = enter + max(least, step.leave - step.enter)
    else:
        ready = enter + least if run.early else max(enter + least, step.leave)
    following = run.steps[index + 1].earliest if index + 1 < len(run.steps) else leave
    return leave - max(ready, following)


def _changed_stretches(run: Run, path: Path) -> list[list[int]]:
    """The steps that are not on their published tracks, those close together in one list."""
    stretches: list[list[int]] = []
    for index, (step, track) in enumerate(zip(run.steps, path.tracks, strict=True)):
        if step.entered is None and track is not None and step.given.track not in (None, track):
            if not stretches or index - stretches[-1][-1] > _ONE_STRETCH_STEPS:
                stretches.append([])
            stretches[-1].append(index)
    return stretches


def _tracks_in_words(run: Run, path: Path, stretch: list[int]) -> str:
    parts = []
    for track, indices in groupby(stretch, lambda index: path.tracks[index]):
        places = [run.steps[index].place for index in indices]
        parts.append(f"track {track} at {', '.join(places)}")
    return ", then ".join(parts)


def _actions(translation: Translation, run: Run, path: Path) -> Iterator[Action]:
    def at(seconds: int) -> datetime:
        return translation.problem.local(translation.clock.time(seconds, run.steps[0].given.enter))

    def action(verb: str, step: Step, seconds: int, text: str) -> Action:
        return Action(
            type=verb, text=text, train=run.train.id, place=step.section.id, time=at(seconds)
        )

    name, first = run.name, run.steps[0]
    if first.entered is None and abs(path.times[0] - first.enter) >= _NOTICEABLE_S:
        start = path.times[0]
        if start < first.enter:
            text = f"start {name} from {first.place} at {at(start):%H:%M}"
            yield action(
                "run_early", first, start, f"{text}, {duration(first.enter - start)} early"
            )
        elif start - first.earliest >= _NOTICEABLE_S:
            text = f"hold {name} short of {first.place} until {at(start):%H:%M}"
            yield action("hold", first, start, text)
    for stretch in _changed_stretches(run, path):
        step, enter = run.steps[stretch[0]], path.times[stretch[0]]
        text = f"route {name} over {_tracks_in_words(run, path, stretch)}, from {at(enter):%H:%M}"
        yield action("change_track", step, enter, text)
    for index, (step, track) in enumerate(zip(run.steps, path.tracks, strict=True)):
        if step.left:
            continue
        enter, leave = path.times[index : index + 2]
        if _waiting(run, path, index) >= _NOTICEABLE_S:
            until = f"{at(leave):%H:%M}"
            if step.on_line:
                text = (
                    f"slow {name} on {step.place}, to reach {run.steps[index + 1].place} at {until}"
                )
                yield action("slow", step, leave, text)
            else:
                where = step.place if track is None else f"{step.place}, track {track},"
                yield action("hold", step, leave, f"hold {name} at {where} until {until}")
        elif index and step.is_stop(step.leave - step.enter) and not step.is_stop(leave - enter):
            text = f"run {name} through {step.place} at {at(enter):%H:%M}, without its stop"
            yield action("run_through", step, enter, text)


def _warnings(translation: Translation, trains: list[tuple[Run, Path]]) -> Iterator[str]:
    standing: dict[tuple[str, str], str] = {}
    for run, path in trains:
        for index, (step, track) in enumerate(zip(run.steps, path.tracks, strict=True)):
            if step.left or track is None:
                continue
            if step.on_line and (wait := _waiting(run, path, index)) > _LONG_ON_THE_LINE_S:
                yield f"{run.name} waits {duration(wait)} out on the line, on {step.place}."
            if step.entered is not None:
                other = standing.setdefault((step.section.id, track), run.name)
                if other != run.name:
                    yield f"{other} and {run.name} are both on track {track} of {step.place}."
    ahead = {(run.train.id, s.section.id) for run, _ in trains for s in run.steps if not s.left}
    for pin in translation.problem.pins:
        if isinstance(pin, MeetPin) and sum((t, pin.section) in ahead for t in pin.trains) == 1:
            pair = " and ".join(pin.trains)
            yield f"The pinned meet of {pair} at {pin.section} is void: one is no longer due."
