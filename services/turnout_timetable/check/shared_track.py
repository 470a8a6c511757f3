"""The rules that keep trains apart."""

from collections.abc import Iterator

from turnout.contracts.problem import Violation
from turnout_timetable.check.finding import breaks
from turnout_timetable.stays import Stay, Stays


def violations(stays: Stays) -> Iterator[Violation]:
    for in_one_section in stays.at.values():
        yield from _separation(in_one_section)
        yield from _entry_gaps(in_one_section)


def _concern(one: Stay, other: Stay) -> bool:
    return one.train is not other.train and not (one.entered and other.entered)


def _separation(stays: list[Stay]) -> Iterator[Violation]:
    holding: dict[str, list[Stay]] = {}
    for stay in stays:
        if stay.track is None:
            continue
        gap = stay.section.separation_s
        there = [other for other in holding.get(stay.track, ()) if other.leave + gap > stay.enter]
        for other in there:
            if _concern(stay, other):
                text = f"it enters track {stay.track} before {other.train.id} is {gap} s gone"
                yield breaks(stay, "separation", text, other)
        holding[stay.track] = [*there, stay]


def _entry_gaps(stays: list[Stay]) -> Iterator[Violation]:
    barring: list[Stay] = []
    for stay in stays:
        if stay.section.simultaneous_entry or stay.before is None:
            continue
        barring = [other for other in barring if other.enter + other.train.entry_gap_s > stay.enter]
        for other in barring:
            if _concern(stay, other) and stay.enter + stay.train.entry_gap_s > other.enter:
                text = f"it enters within {other.train.entry_gap_s} s of {other.train.id}"
                yield breaks(stay, "entry_gap", text, other)
        barring.append(stay)
