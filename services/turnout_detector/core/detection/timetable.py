"""The part of the timetable that an area has in hand moves on with the clock, and may run out."""

from turnout_detector.core.area import AreaState, Expired
from turnout_detector.core.detection import resources
from turnout_detector.core.railway.spans import DAY_S, HOUR_S
from turnout_detector.core.state.disruptions import TIMETABLE, Finding
from turnout_detector.core.state.stored import KEEP_S

_CHANGES_KEPT_S = 5 * DAY_S
"""Longer than rosters, lots and shipments are followed."""


def judge(area: AreaState, _: str) -> None:
    now, facts, runs = area.now, area.facts, area.runs
    runs.forget_before(now - area.limits.lookahead_s - HOUR_S)
    facts.finished = {run: time for run, time in facts.finished.items() if time > now - 2 * KEEP_S}
    if area.stored.day != now - now % DAY_S:
        resources.roll(area)
        _prune_changes(area)
    if runs.tables.changed:
        for span in runs.starting(now, now + area.network.config.timetable.horizon_s + HOUR_S):
            if runs.is_changed(span.id):
                area.wake("conflict", span.id)
    if area.clock.on_wall and runs.tables.ends is not None and now > runs.tables.ends:
        report_end(area)
    area.wake("timetable", "", now + HOUR_S)


def report_end(area: AreaState, _: str = "") -> None:
    """Every area notes it, and the first says so."""
    ends = area.runs.tables.ends or area.now
    finding = Finding(
        type="timetable_ended",
        severity="critical",
        text=f"The timetable has run out, with its last arrival at {area.clock_time(ends)}. Later "
        "trains are not followed or planned until runs are added for them",
        started=area.now,
        area=area.name,
    )
    area.disruptions.report(TIMETABLE, finding, episode=ends, ours=area.name == area.areas.names[0])


def _prune_changes(area: AreaState) -> None:
    remembered = (area.runs.tables.span(run) for run in (*area.facts.runs, *area.stored.tracking))
    before = min([area.now - _CHANGES_KEPT_S, *(span.start for span in remembered if span)])
    subjects = area.runs.prune(before)
    if area.name == area.areas.names[0]:
        area.outputs += map(Expired, subjects)
