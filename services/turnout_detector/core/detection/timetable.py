"""The part of the timetable that an area has in hand moves on with the clock."""

from turnout_detector.core.area import AreaState
from turnout_detector.core.railway.resources import Resources
from turnout_detector.core.railway.spans import DAY_S, HOUR_S
from turnout_detector.core.state.stored import KEEP_S


def judge(area: AreaState, _: str) -> None:
    now, facts = area.now, area.facts
    area.runs.forget_before(now - area.limits.lookahead_s - HOUR_S)
    facts.finished = {run: time for run, time in facts.finished.items() if time > now - 2 * KEEP_S}
    if area.is_coordinator and area.stored.resource_window == (0, 0):
        area.stored.resource_window = now - 400 * DAY_S, now + 400 * DAY_S
        area.resources = Resources(area.runs, area.stored.resource_window)
        area.index_rosters()
    area.wake("timetable", "", now + HOUR_S)
