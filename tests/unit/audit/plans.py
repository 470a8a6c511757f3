"""A small railway, and plans written out step by step. Times are minutes after midnight."""

from dataclasses import replace
from itertools import pairwise

from tests.unit.simulation.railways import at, calls, network
from turnout.contracts.events import Answer, PlanState, SolveRequest
from turnout.contracts.feeds import SectionStatus, TrainPosition
from turnout.contracts.timetable import TimetablePlan, TimetableProblem
from turnout.railway import Railway
from turnout.railway.layout import Layout
from turnout_cli.audit import Audit


def railway(*runs, blocks=1, **tables):
    """Yard A, loops B and C, yard D, and a relief line from B by the loop E to D."""
    layout = network({"A": 0, "B": 2, "C": 2, "D": 0, "E": 2}, ["AB", "BC", "CD", "BE", "ED"])
    runs = runs or (("east", "ABCD", 60), ("west", "DCBA", 100))
    built = Railway(**layout, timetable=[call for run in runs for call in calls(*run)], **tables)
    sections = [s.replace(blocks=blocks) if s.id == "BC" else s for s in built.sections]
    return replace(built, sections=sections)


def report(minute, train, event, place, **fields):
    return TrainPosition(time=at(minute), train=train, event=event, place=place, **_times(fields))


def stands(minute, train, line="BC", **fields):
    return report(minute, train, "between", line[0], next_place=line[1], speed_kmh=0, **fields)


def status(minute, state="blocked", section="BC", **fields):
    return SectionStatus(time=at(minute), section=section, status=state, **_times(fields))


def _times(fields):
    return {name: at(v) if name in ("start", "until") else v for name, v in fields.items()}


def ask(on, now, runs, blockages=(), warnings=()):
    """A request and its answer. Each run is `section/track minute ...`, up to its last entry."""
    layout, trains, planned = Layout(on), [], []
    for train, text in runs.items():
        words = text.split()
        entries = [at(float(minute)) for minute in words[1::2]]
        steps, stays = [], []
        for word, (enter, leave) in zip(words[::2], pairwise([*entries, entries[-1]]), strict=True):
            section, _, track = word.partition("/")
            times = {"section": section, "enter": enter, "leave": leave}
            least_s = 0 if len(section) == 1 else 480 // layout.blocks(layout.line_of(section))
            steps.append(times | {"min_s": least_s, "entered": enter if enter < at(now) else None})
            stays.append(times | {"track": track or (None if section in "AD" else "1")})
        trains.append({"id": train, "category": "freight", "run": steps})
        planned.append({"id": train, "run": stays})
    problem = TimetableProblem(
        now=at(now),
        sections=[part for section in on.sections for part in layout.sections(section.id)],
        trains=trains,
        blockages=[{"section": s, "start": at(now), "end": at(end)} for s, end in blockages],
    )
    request = SolveRequest(problem=problem, time=at(now))
    plan = TimetablePlan(status="feasible", trains=planned, warnings=list(warnings))
    return request, Answer(id="plan", kind="timetable", request=request.id, final=True, plan=plan)


def state(request, name, minute, **fields):
    common = {"plan": "plan", "request": request.id, "kind": "timetable", "area": "main"}
    return PlanState(**common, state=name, time=at(minute), **fields)


def audited(on, *news):
    audit = Audit(on)
    for each in news:
        audit.note(each)
    return audit


def findings(reports, now, runs, on=None, **more):
    on = on or railway()
    audit = audited(on, *reports, *ask(on, now, runs, **more))
    assert audit.plans == 1
    return [(finding.rule, finding.train, finding.section) for finding in audit.findings]
