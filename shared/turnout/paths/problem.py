"""A path as a timetable problem and its plan, which the timetable checker can judge."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import partial
from itertools import pairwise
from zoneinfo import ZoneInfo

from turnout.contracts.timetable import (
    Blockage,
    Closure,
    PlannedRun,
    PlannedStep,
    Restriction,
    RunStep,
    TimetablePlan,
    TimetableProblem,
    TimetableTrain,
)
from turnout.paths.path import NoPath, Path
from turnout.paths.sentences import Sentences
from turnout.paths.traffic import Traffic
from turnout.paths.windows import Step, Windows
from turnout.railway.calendars import local_time, seconds
from turnout.railway.layout import Layout, block_times, divide, least_run_s
from turnout.railway.model import Run


def plan_of(answer: Path | NoPath, traffic: Traffic, now: datetime) -> TimetablePlan:
    """It holds the new train and those that are moved for it."""
    if isinstance(answer, NoPath):
        return TimetablePlan(
            status="infeasible" if answer.is_proven else "unknown",
            summary=f"No path: {answer.reason}.",
            obstacles=list(answer.obstacles),
        )
    time, sentences = _clock_of(traffic.layout), Sentences(answer, traffic, now)
    runs = [
        PlannedRun(
            id=name,
            run=[
                PlannedStep(
                    section=s.block, track=s.track, enter=time(s.enter), leave=time(s.leave)
                )
                for s in steps
            ],
        )
        for name, steps in {answer.run.train.id: answer.steps, **answer.moved}.items()
    ]
    return TimetablePlan(
        status="feasible",
        objective=0,
        summary=sentences.summary(),
        actions=sentences.actions(),
        warnings=list(answer.warnings),
        trains=runs,
    )


def problem_of(path: Path, traffic: Traffic, now: datetime) -> TimetableProblem:
    """The trains that are not moved are blockages, so conflicts among them do not count. A second
    of lateness at a commercial stop or a destination would show in the objective."""
    layout, time = traffic.layout, _clock_of(traffic.layout)
    placed = {path.run.train.id: path.steps, **path.moved}
    used = dict.fromkeys(layout.line_of(step.block) for steps in placed.values() for step in steps)
    start = min(steps[0].enter for steps in placed.values())
    end = max(steps[-1].leave for steps in placed.values())
    sections = [section for name in used for section in layout.sections(name)]
    others = Windows(traffic, path.run.train, dict.fromkeys(placed, ()))
    blockages, restrictions, closures = [], [], []
    for section in sections:
        for period in traffic.closed.get(section.id, ()):
            closures.append(
                Closure(yard=section.id, start=time(period.start), end=time(period.end))
            )
        for track in (track.id for track in section.tracks):
            where, apart_s = {"section": section.id, "tracks": [track]}, section.separation_s
            bars = [(s.enter - apart_s, s.leave + apart_s) for s in others.stays(section.id, track)]
            bars += [period[:2] for period in traffic.blocked.get((section.id, track), ())]
            blockages += [
                Blockage(**where, start=time(first), end=time(last))
                for first, last in bars
                if first <= end and last >= start
            ]
            restrictions += [
                Restriction(**where, start=time(p.start), end=time(p.end), extra_s=p.extra_s)
                for p in traffic.restricted.get((section.id, track), ())
            ]
    config = layout.railway.config
    return TimetableProblem(
        name=f"{config.name}, a path for {traffic.name(path.run.train.id)}",
        time_zone=config.time_zone,
        now=time(seconds(now)),
        objective="stop_delay",
        delay_threshold_s=0,
        stop_threshold_s=config.timetable.stop_threshold_s,
        warnings=list(path.warnings),
        sections=sections,
        trains=[
            timetable_train(layout, path.run, path.steps),
            *(timetable_train(layout, traffic.movable[name]) for name in path.moved),
        ],
        blockages=blockages,
        restrictions=restrictions,
        closures=closures,
    )


def timetable_train(layout: Layout, run: Run, path: Sequence[Step] = ()) -> TimetableTrain:
    """A run that has not started. With a path, that gives its times in each block."""
    steps, time = list(_steps(layout, run)), _clock_of(layout)
    for index, step in enumerate(path):
        steps[index] = steps[index].replace(enter=time(step.enter), leave=time(step.leave))
    shared = {"id", "number", "category", "length_m", "weight", "fixed", "early_running"}
    return TimetableTrain(**run.train.model_dump(include={*shared, "entry_gap_s"}), run=steps)


def _steps(layout: Layout, run: Run) -> Iterator[RunStep]:
    time = _clock_of(layout)
    for index, (call, after) in enumerate(zip(run.calls, [*run.calls[1:], None], strict=True)):
        yield RunStep(
            section=call.place,
            enter=call.arrival,
            leave=call.departure,
            min_s=layout.least_dwell_s(run.calls, index),
            stop=call.stop,
            must_stop=layout.keeps_stop(run.calls, index) and not call.stop,
            track=call.track,
        )
        if after is None:
            return
        line = layout.railway.lines[call.place, after.place].id
        blocks, tracks = layout.block_ids(line, call.place), layout.line_tracks(line, call.place)
        times = block_times(
            seconds(call.departure), seconds(after.arrival), len(blocks), call, after
        )
        least = divide(least_run_s(call, after), len(blocks))
        for number, (enter, leave) in enumerate(pairwise(times)):
            yield RunStep(
                section=blocks[number],
                enter=time(enter),
                leave=time(leave),
                min_s=least[number],
                starting_s=call.starting_s * (number == 0),
                braking_s=call.braking_s * (number == len(blocks) - 1),
                track=call.line_track,
                tracks=list(tracks.allowed),
                extra_s={t: divide(s, len(blocks))[number] for t, s in tracks.wrong_way_s.items()},
            )


def _clock_of(layout: Layout) -> partial[datetime]:
    return partial(local_time, zone=ZoneInfo(layout.railway.config.time_zone))
