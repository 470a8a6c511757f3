"""Holds what the trains really did against the timetable solver's checker."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise

from turnout.contracts.timetable import TimetablePlan, TimetableProblem
from turnout.railway.layout import Layout, divide
from turnout_feeds.simulation.incidents import YardOutage
from turnout_timetable.check import check


def published_problem(railway, closures=()):
    layout = Layout(railway)
    return TimetableProblem.model_validate(
        {
            "now": min(call.arrival for call in railway.timetable),
            "objective": "feasible",
            "sections": [part for row in railway.sections for part in layout.sections(row.id)],
            "trains": [
                run.train.model_dump() | {"run": list(_steps(layout, run.calls))}
                for run in railway.runs.values()
            ],
            "closures": closures,
        }
    )


def _steps(layout, calls):
    for call, following in pairwise([*calls, None]):
        times = {"enter": call.arrival, "leave": call.departure}
        least = {"min_s": call.min_dwell_s or 0, "stop": call.stop}
        yield {"section": call.place, "track": call.track, **times, **least}
        if following:
            yield from _blocks(layout, call, following)


def _blocks(layout, call, following):
    line = layout.railway.lines[call.place, following.place].id
    ids, (allowed, wrong_way_s) = (
        layout.block_ids(line, call.place),
        layout.line_tracks(line, call.place),
    )
    least = divide(call.min_run_s, len(ids))
    time = call.departure
    for part, block in enumerate(ids):
        last = part == len(ids) - 1
        starting_s = call.starting_s * (part == 0)
        stood = call.stop or call.departure > call.arrival
        leave = (
            following.arrival
            if last
            else time + timedelta(seconds=least[part] + starting_s * stood)
        )
        yield {
            "section": block,
            "enter": time,
            "leave": leave,
            "min_s": least[part],
            "braking_s": call.braking_s * last,
            "starting_s": starting_s,
            "track": allowed[0],
            "tracks": list(allowed),
            "extra_s": {track: divide(s, len(ids))[part] for track, s in wrong_way_s.items()},
        }
        time = leave


def broken_rules(railway, simulation):
    closures = [
        {"yard": each.yard, "start": each.start, "end": each.end}
        for each in simulation.incidents
        if isinstance(each, YardOutage) and not each.cars_per_h
    ]
    problem = published_problem(railway, closures)
    last_steps = {train.id: train.run[-1] for train in problem.trains}
    trains = []
    for train in simulation.outcome().trains:
        times = [datetime.fromtimestamp(stay.entered, UTC) for stay in train.run]
        times.append(times[-1] + timedelta(seconds=last_steps[train.train].min_s))
        run = [
            {"section": stay.section, "track": stay.track, "enter": enter, "leave": leave}
            for stay, (enter, leave) in zip(train.run, pairwise(times), strict=True)
        ]
        trains.append({"id": train.train, "run": run})
    plan = TimetablePlan.model_validate({"status": "feasible", "objective": 0, "trains": trains})
    return check(problem, plan)
