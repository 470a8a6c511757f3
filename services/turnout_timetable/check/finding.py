"""A broken rule, in words that name the train and the place."""

from turnout.contracts.problem import Violation
from turnout_timetable.stays import Stay


def breaks(stay: Stay, rule: str, text: str, other: Stay | None = None) -> Violation:
    """Ids are used, since they are what the reader will look for in the files."""
    trains = [stay.train.id, other.train.id] if other else [stay.train.id]
    section = stay.section
    place = section.id if section.part_of else section.name or section.id
    text = f"{stay.train.id} at {place}: {text}"
    return Violation(rule=rule, text=text, trains=trains, place=section.id)
