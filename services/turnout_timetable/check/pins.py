"""What a dispatcher has fixed. A pin that names something unknown is ignored."""

from collections.abc import Iterator

from turnout.contracts.pins import HoldPin, MeetPin, NoMeetPin, OrderPin, TrackPin
from turnout.contracts.problem import Violation
from turnout_timetable.check.finding import breaks
from turnout_timetable.stays import Stays


def violations(stays: Stays) -> Iterator[Violation]:
    for pin in stays.problem.pins:
        match pin:
            case TrackPin():
                yield from _track(stays, pin)
            case HoldPin():
                yield from _hold(stays, pin)
            case OrderPin() if pin.trains[0] != pin.trains[1]:
                yield from _order(stays, pin)
            case MeetPin() | NoMeetPin() if pin.trains[0] != pin.trains[1]:
                yield from _meet(stays, pin)


def _track(stays: Stays, pin: TrackPin) -> Iterator[Violation]:
    for stay in stays.visits(pin.train, pin.section):
        known = any(track.id == pin.track for track in stay.section.tracks)
        if known and not stay.entered and stay.track != pin.track:
            yield breaks(stay, "pin", f"it is pinned to track {pin.track}")


def _hold(stays: Stays, pin: HoldPin) -> Iterator[Violation]:
    for stay in stays.visits_ahead(pin.train, pin.section)[:1]:
        if stay.leave < pin.until.timestamp():
            yield breaks(stay, "pin", f"it is pinned to stay until {pin.until.isoformat()}")


def _order(stays: Stays, pin: OrderPin) -> Iterator[Violation]:
    visits = [stays.visits(train, pin.section) for train in pin.trains]
    if all(visits):
        first, second = visits[0][0], visits[1][0]
        if not (first.entered or second.entered) and second.enter < first.enter:
            yield breaks(second, "pin", f"it is pinned to enter after {first.train.id}", first)


def _meet(stays: Stays, pin: MeetPin | NoMeetPin) -> Iterator[Violation]:
    visits = [stays.visits_ahead(train, pin.section) for train in pin.trains]
    if not all(visits):
        return
    one, other = visits[0][0], visits[1][0]
    meet = one.leave >= other.enter and other.leave >= one.enter
    if isinstance(pin, MeetPin) and not meet:
        yield breaks(one, "pin", f"it is pinned to meet {other.train.id} here", other)
    if isinstance(pin, NoMeetPin) and meet and not (one.entered and other.entered):
        yield breaks(one, "pin", f"it is pinned not to meet {other.train.id} here", other)
