"""What a dispatcher should know about a plan, though there is nothing to order."""

from collections.abc import Iterator

from turnout.contracts.pins import MeetPin
from turnout.wording import count, duration
from turnout_timetable.check.costs import is_broken, is_missed
from turnout_timetable.explain.waits import Wait
from turnout_timetable.explain.words import Words
from turnout_timetable.stays import Stay, Stays, place_name, train_name

_LONG_ON_THE_LINE_S = 600
_MOST_WAITS = 3


def warnings(stays: Stays, words: Words, waits: list[Wait]) -> Iterator[str]:
    yield from _waits_on_the_line(waits)
    yield from _shared_tracks(stays)
    yield from _promises_not_kept(stays, words)


def _waits_on_the_line(waits: list[Wait]) -> Iterator[str]:
    long = [(wait.seconds, wait.stay) for wait in waits if wait.stay and wait.stay.on_line]
    long = sorted((pair for pair in long if pair[0] > _LONG_ON_THE_LINE_S), key=lambda p: -p[0])
    for seconds, stay in long[:_MOST_WAITS]:
        yield f"{stay.name} waits {duration(seconds)} out on the line, on {stay.place}."
    if others := {stay.train.id for _, stay in long[_MOST_WAITS:]}:
        least, trains = duration(_LONG_ON_THE_LINE_S), count(len(others), "train")
        yield f"There are further waits of over {least} on a line, for {trains}."


def _shared_tracks(stays: Stays) -> Iterator[str]:
    for there in stays.at.values():
        standing: dict[str, Stay] = {}
        for stay in there:
            if stay.entered and not stay.left and stay.track is not None:
                other = standing.setdefault(stay.track, stay)
                if other is not stay:
                    where = f"track {stay.track} of {stay.place}"
                    yield f"{other.name} and {stay.name} are both on {where}."


def _promises_not_kept(stays: Stays, words: Words) -> Iterator[str]:
    def name(train: str) -> str:
        return train_name(stays.trains[train]) if train in stays.trains else train

    def place(section: str) -> str:
        return place_name(stays.sections[section])

    for pin in (pin for pin in stays.problem.pins if isinstance(pin, MeetPin)):
        if sum(bool(stays.visits_ahead(train, pin.section)) for train in pin.trains) == 1:
            meet = f"{' and '.join(map(name, pin.trains))} at {place(pin.section)}"
            yield f"The pinned meet of {meet} is void: one is no longer due."
    for link in stays.problem.connections:
        if is_broken(stays, link) and not stays.visits(link.to_train, link.section):
            train, feeder = name(link.to_train), name(link.from_train)
            yield f"{train} does not call at {place(link.section)} to connect with {feeder}."
    for due in stays.problem.deadlines:
        if is_missed(stays, due):
            limit = f"{due.reason or 'its deadline'} ({words.clock(due.by)})"
            if arrivals := stays.visits(due.train, due.section):
                arrival = f"{place(due.section)} at {words.clock(arrivals[-1].enter)}"
                yield f"{name(due.train)} reaches {arrival}, too late for {limit}."
            else:
                yield f"{name(due.train)} does not reach {place(due.section)} for {limit}."
