"""What has become of an order in force that the new plan does not give again."""

from turnout.contracts.problem import Action
from turnout.orders import Fate
from turnout_timetable.explain.words import NOTICEABLE_S, place_id
from turnout_timetable.stays import Stay, Stays


def fate(stays: Stays, order: Action) -> Fate:
    now = stays.now
    end = order.until or order.time
    left_s = end.timestamp() - now if end else 0
    if order.type == "single_line":
        return _of_single_line(stays, order) if left_s > 0 else "over"
    if order.train not in stays.trains:
        return "live" if left_s > 0 else "over"
    run = stays.runs[order.train]
    if not run or order.type == "cancel":
        return "withdrawn"
    if order.type in ("hold", "slow", "run_early", "send_early") and left_s < NOTICEABLE_S:
        return "over"
    if order.type in ("divert", "wrong_line"):
        return _of_stretch(stays, order, run)

    visits = [stay for stay in run if place_id(stay.section) == order.place]
    ahead = [stay for stay in visits if not stay.left]
    if order.type in ("change_track", "run_early"):
        ahead = [stay for stay in ahead if not ahead[0].entered]
    if ahead:
        kept = order.type == "change_track" and ahead[0].track == order.track
        return "live" if kept else "withdrawn"
    if visits or order.time is None or order.time.timestamp() <= now:
        return "over"
    # The problem does not have the place: it is beyond the problem's end, or off the train's way.
    if stays.planned[order.train].diversion is not None:
        return "withdrawn"
    return "live" if order.time.timestamp() >= run[-1].enter else "over"


def _of_single_line(stays: Stays, order: Action) -> Fate:
    runs = [stays.runs[train] for train in order.other_trains if train in stays.runs]
    if not runs:
        in_problem = any(place_id(section) == order.place for section in stays.sections.values())
        return "over" if in_problem else "live"
    due = (stay for run in runs for stay in run if not stay.entered)
    return "withdrawn" if any(place_id(stay.section) == order.place for stay in due) else "over"


def _of_stretch(stays: Stays, order: Action, run: list[Stay]) -> Fate:
    """An order over several sections is known by the steps that the plan in force has for it."""
    previous, now = stays.problem.previous, stays.problem.now
    assert previous
    if order.time is None or order.until is None:
        return "over"
    steps = [
        step
        for planned in previous.trains
        for step in (planned.run if planned.id == order.train else ())
        if step.leave > order.time and step.enter < order.until
    ]
    ahead = {stay.section.id for stay in run if not stay.left}
    if order.type == "wrong_line":
        lines = {stay.section.id for stay in run if stay.on_line and not stay.entered}
        due = any(step.section in lines for step in steps)
        return "withdrawn" if due or (not steps and order.time > now) else "over"
    # Once a diversion is in force, it may be the train's own run in the next problem.
    if any(step.section in ahead for step in steps):
        return "live"
    return "withdrawn" if order.place in ahead else "over"
