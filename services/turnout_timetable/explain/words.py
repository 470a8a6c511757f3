"""Times and places as the sentences of one plan say them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import groupby

from turnout.contracts.problem import Action
from turnout.contracts.timetable import Blockage, Section, TimetableProblem
from turnout.orders import action_id
from turnout.wording import clock
from turnout_timetable.stays import Stay

NOTICEABLE_S = 60
"""A difference of less than this is left to the driver and the signals."""


class Words:
    def __init__(self, problem: TimetableProblem) -> None:
        self._problem, self._today = problem, problem.local(problem.now)
        self.now = problem.now.timestamp()
        self.in_force = problem.previous.actions if problem.previous else []
        self._ordered: dict[tuple[str | None, ...], set[str]] = defaultdict(set)
        for action in self.in_force:
            self._ordered[action.type, action.train, action.place].add(action.id)

    def time(self, seconds: float) -> datetime:
        return self._problem.local(datetime.fromtimestamp(seconds, self._problem.now.tzinfo))

    def clock(self, time: float | datetime) -> str:
        seconds = time.timestamp() if isinstance(time, datetime) else time
        return clock(self.time(seconds), self._today)

    def action(
        self,
        verb: str,
        stay: Stay,
        text: str,
        reason: str | None,
        time: float,
        until: float | None = None,
        others: Iterable[Stay] = (),
    ) -> Action:
        """An instruction about this stay. Nobody can act before now."""
        return Action(
            id=order_id(verb, stay),
            type=verb,
            text=text,
            reason=reason,
            train=stay.train.id,
            other_trains=list(dict.fromkeys(other.train.id for other in others)),
            place=place_id(stay.section),
            track=stay.track,
            time=self.time(max(time, self.now)),
            until=None if until is None else self.time(max(until, self.now)),
        )

    def was_ordered(self, verb: str, stay: Stay, at_entry: bool = False) -> bool:
        """Whether the plan in force has this order. Stored plans may have orders without ids."""
        ids = self._ordered.get((verb, stay.train.id, place_id(stay.section)))
        return ids is not None and ("" in ids or order_id(verb, stay, at_entry) in ids)


def order_id(verb: str, stay: Stay, at_entry: bool = False) -> str:
    """A train's visits to one place are counted from its last, which stays put as it moves on."""
    place, later, ahead = place_id(stay.section), 0, stay
    while ahead.after:
        later += place_id(ahead.after.section) == place != place_id(ahead.section)
        ahead = ahead.after
    visit = [f"{later} {at_entry}"] if later or at_entry else []
    return action_id(verb, stay.train.id, None, place, *visit)


def place_id(section: Section) -> str:
    """Dispatchers know a line, and not its blocks."""
    return section.part_of or section.id


def passages(run: list[Stay]) -> Iterator[list[Stay]]:
    """The stays not yet left, with the blocks of one line together."""
    ahead = (stay for stay in run if not stay.left)
    for _, stays in groupby(ahead, lambda stay: stay.section.part_of or stay):
        yield list(stays)


def place_before(stay: Stay) -> Stay | None:
    """The train's last station or yard before this stay."""
    found = stay.before
    while found and found.on_line:
        found = found.before
    return found


def place_after(stay: Stay) -> Stay | None:
    found = stay.after
    while found and found.on_line:
        found = found.after
    return found


def blocked(what: str, blockage: Blockage, until: str | None = None) -> str:
    """Why a track cannot be used, as a reason: `as track 1 is blocked until 10:00`.

    The end of a blockage with a cause is often a guess, so the cause is given in its place.
    """
    if blockage.cause:
        return f"as {what} is blocked ({blockage.cause})"
    if blockage.train:
        return f"as train {blockage.train} needs {what}"
    return f"as {what} is blocked until {until}" if until else f"as {what} is blocked"


def stretch(first: Stay, last: Stay) -> str:
    """Where a train is from one stay on a line to another: `from Berg to Dala`."""
    start, end = place_before(first), place_after(last)
    if start and end:
        return f"from {start.place} to {end.place}"
    return f"as far as {end.place}" if end else f"on {last.place}"
