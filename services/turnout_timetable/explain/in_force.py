"""What has become of an order in force that the new plan does not give again."""

from turnout.contracts.problem import Action
from turnout.orders import Fate
from turnout_timetable.explain.words import NOTICEABLE_S, order_id, place_id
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
    visits = [stay for stay in visits if order_id(order.type, stay) == order.id] or visits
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
    previous = stays.problem.previous
    assert previous
    if order.time is None or order.until is None:
        return "over"
    before = next((planned.run for planned in previous.trains if planned.id == order.train), [])
    ordered = {
        visit
        for visit, step in zip(_visits([step.section for step in before]), before, strict=True)
        if step.leave > order.time and step.enter < order.until
    }
    visits = zip(_visits([stay.section.id for stay in run]), run, strict=True)
    ahead = [stay for visit, stay in visits if visit in ordered and not stay.left]
    if order.type == "wrong_line":
        due = any(order.track in stay.step.extra_s and not stay.entered for stay in ahead)
        return "withdrawn" if due or (not ordered and order.time > stays.problem.now) else "over"
    # Once a diversion is in force, it may be the train's own run in the next problem.
    if ahead:
        return "live"
    return "withdrawn" if stays.visits_ahead(run[0].train.id, order.place or "") else "over"


def _visits(sections: list[str]) -> list[tuple[str, int]]:
    """Each section with the number of later visits to it, which tells the steps of a run apart."""
    return [(name, sections[index + 1 :].count(name)) for index, name in enumerate(sections)]
