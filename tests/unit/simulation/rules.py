"""Holds what the trains really did against the timetable solver's checker."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise

from turnout.contracts.timetable import TimetablePlan, TimetableProblem
from turnout_feeds.simulation.incidents import YardOutage
from turnout_timetable.check import check


def published_problem(railway, closures=()):
    tracks = railway.tracks_by_section
    sections = [
        section.model_dump()
        | {"tracks": [t.model_dump() | {"id": t.track} for t in tracks.get(section.id, ())]}
        for section in railway.sections
    ]
    return TimetableProblem.model_validate(
        {
            "now": min(call.arrival for call in railway.timetable),
            "objective": "feasible",
            "sections": sections,
            "trains": [
                run.train.model_dump() | {"run": list(_steps(railway, run.calls))}
                for run in railway.runs.values()
            ],
            "closures": closures,
        }
    )


def _steps(railway, calls):
    for call, following in pairwise([*calls, None]):
        times = {"enter": call.arrival, "leave": call.departure}
        least = {"min_s": call.min_dwell_s or 0, "stop": call.stop}
        yield {"section": call.place, "track": call.track, **times, **least}
        if following:
            yield {
                "section": railway.lines[call.place, following.place].id,
                "enter": call.departure,
                "leave": following.arrival,
                "min_s": call.min_run_s,
                "braking_s": call.braking_s,
                "starting_s": call.starting_s,
            }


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
