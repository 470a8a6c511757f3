"""Which waits are orders. One that the signals impose by themselves is none."""

from collections.abc import Iterator
from typing import NamedTuple

from turnout.contracts.pins import HoldPin, MeetPin, NoMeetPin, OrderPin
from turnout.contracts.timetable import Blockage, Closure, PlannedRun
from turnout.orders import Order
from turnout.wording import listed
from turnout_timetable.explain.rank import Rank
from turnout_timetable.explain.waits import Causes, Outage, Rival, Wait, causes_of
from turnout_timetable.explain.words import (
    NOTICEABLE_S,
    Words,
    blocked,
    order_id,
    place_after,
    stretch,
)
from turnout_timetable.stays import Stay, Stays

_LONG_S = 300
"""A train that would stand this long out on the line is kept in a station, which takes an order."""

_REASONS = {
    "meet": "to meet {trains}{at}",
    "pass": "to let {trains} pass{at}",
    "first": "to let {trains} go first{at}",
    "clear": "to let {trains} clear {place}",
    "follow": "to follow {trains}",
}
_HEADLINES = {
    "meet": "Meet {train} and {other} at {place}",
    "pass": "Let {other} pass {train} at {place}",
    "first": "Let {other} go ahead of {train} at {place}",
}


class _Reason(NamedTuple):
    words: str
    others: tuple[Stay, ...] = ()


def orders(
    stays: Stays, words: Words, waits: list[Wait], baseline: list[PlannedRun] | None
) -> Iterator[Order]:
    unplanned = {run.id: run for run in baseline or ()}
    for wait in waits:
        stay = wait.stay or wait.ahead
        verb = "slow" if wait.stay and stay.on_line else "hold"
        # An order stands while any of its wait is left, so that it does not come and go.
        standing = words.was_ordered(verb, stay, at_entry=wait.stay is None)
        if wait.seconds < NOTICEABLE_S and not standing:
            continue
        causes = causes_of(stays, wait)
        reasons = [*_connections(stays, wait), *_pins(stays, wait), *_decided(words, stay, causes)]
        if not reasons and (standing or _kept_in_station(wait, causes)):
            reasons = list(_undecided(wait, causes, standing))
        if reasons:
            order = _order(words, wait, verb, reasons, causes)
            differs = not _waits_as_long(unplanned.get(stay.train.id), stay)
            yield Order(order.action, order.headline, (*order.weight, differs, wait.seconds))


def _order(words: Words, wait: Wait, verb: str, reasons: list[_Reason], causes: Causes) -> Order:
    stay, end = wait.stay or wait.ahead, wait.ahead.enter
    start = end - wait.seconds
    if wait.stay is None:
        text = f"keep {stay.name} out of {stay.place} until {words.clock(end)}"
    elif stay.on_line:
        first, last = wait.passage[0], wait.passage[-1]
        start, end = first.enter, last.leave
        goal = "arrive" if last.after and last.after is place_after(last) else "clear it"
        if wait.seconds < _LONG_S:
            how = f"slow {stay.name} {stretch(first, last)}"
        elif stay.entered:
            how = f"keep {stay.name} on {stay.place}"
        else:
            how = f"stop {stay.name} on the line {stretch(first, last)}"
        text = f"{how}, to {goal} at {words.clock(end)}"
    else:
        track = "" if stay.track is None else f", track {stay.track},"
        text = f"hold {stay.name} at {stay.place}{track} until {words.clock(end)}"
    *firsts, final = dict.fromkeys(reason.words for reason in reasons)
    reason = ", ".join([*firsts, f"and {final}"]) if firsts else final
    others = [other for reason in reasons for other in reason.others]
    action = words.action(verb, stay, text, reason, start, end, others)
    if wait.stay is None:
        action = action.replace(id=order_id(verb, stay, at_entry=True))
    turns = [r for r in causes.rivals.values() if r.decided and r.relation in _HEADLINES]
    if causes.outages or not turns:
        rank = Rank.OUTAGE if causes.outages else Rank.HOLD
        return Order(action, f"{text[0].upper()}{text[1:]}, {reasons[0].words}", (rank,))
    headline = _HEADLINES[turns[-1].relation].format(
        train=stay.name, other=turns[-1].stay.name, place=turns[-1].where.place
    )
    return Order(action, headline, (Rank.TURN,))


def _connections(stays: Stays, wait: Wait) -> Iterator[_Reason]:
    here = wait.stay.section.id if wait.stay else None
    for link in stays.problem.connections:
        if (link.to_train, link.section) == (wait.ahead.train.id, here):
            for feeder in stays.visits(link.from_train, link.section)[-1:]:
                if wait.keeps_back(wait.ahead, feeder.enter + link.gap_s):
                    what = f"{link.reason} of" if link.reason else "the connection from"
                    yield _Reason(f"for {what} {feeder.name}", (feeder,))


def _pins(stays: Stays, wait: Wait) -> Iterator[_Reason]:
    """The pins that the train would break by going on."""
    train, here = wait.ahead.train.id, wait.stay.section.id if wait.stay else None
    for pin in stays.problem.pins:
        match pin:
            case HoldPin() if (pin.train, pin.section) == (train, here):
                if wait.keeps_back(wait.ahead, pin.until.timestamp()):
                    yield _Reason("as pinned")
            case MeetPin() | NoMeetPin() | OrderPin() if pin.trains.count(train) == 1:
                partner = pin.trains[1 - pin.trains.index(train)]
                mine, theirs = (stays.visits_ahead(id_, pin.section) for id_ in (train, partner))
                if mine and theirs and (words := _for_partner(pin.type, wait, mine[0], theirs[0])):
                    yield _Reason(words, (theirs[0],))


def _for_partner(pinned: str, wait: Wait, mine: Stay, other: Stay) -> str | None:
    if pinned == "meet" and mine is wait.stay and wait.keeps_back(wait.ahead, other.enter):
        return f"for the pinned meet with {other.name}"
    if pinned == "order" and wait.keeps_back(mine, other.enter):
        return f"as it is pinned to follow {other.name} at {other.place}"
    if pinned == "no_meet" and wait.keeps_back(mine, other.leave + 1):
        return f"as it is pinned not to meet {other.name} at {other.place}"
    return None


def _decided(words: Words, stay: Stay, causes: Causes) -> Iterator[_Reason]:
    if causes.outages:
        place, outage = max(causes.outages, key=lambda pair: pair[1].end)
        yield _Reason(_for_outage(place, outage, words.clock(outage.end)))
    groups: dict[tuple[str, Stay], list[Rival]] = {}
    for rival in causes.rivals.values():
        groups.setdefault((rival.relation, rival.where), []).append(rival)
    for rivals in groups.values():
        if any(rival.decided for rival in rivals):
            yield _for_rivals(stay, rivals)


def _for_outage(stay: Stay, outage: Outage, until: str) -> str:
    if isinstance(outage, Closure):
        return f"as {stay.place} is closed until {until}"
    whole = outage.tracks is None or len(outage.tracks) >= len(stay.section.tracks)
    what = stay.place if whole else f"track {stay.track} of {stay.place}"
    if isinstance(outage, Blockage):
        return blocked(what, outage, until)
    return f"as {what} has a speed restriction until {until}"


def _for_rivals(stay: Stay, rivals: list[Rival]) -> _Reason:
    where = rivals[0].where
    words = _REASONS[rivals[0].relation].format(
        trains=listed(rival.stay.name for rival in rivals),
        place=where.place,
        at="" if where is stay else f" at {where.place}",
    )
    return _Reason(words, tuple(rival.stay for rival in rivals))


def _kept_in_station(wait: Wait, causes: Causes) -> bool:
    in_station = wait.stay is not None and not wait.stay.on_line
    return in_station and wait.seconds >= _LONG_S and causes.binding is not wait.ahead


def _undecided(wait: Wait, causes: Causes, standing: bool) -> Iterator[_Reason]:
    stay = wait.stay or wait.ahead
    if causes.rivals:
        yield _for_rivals(stay, list(causes.rivals.values())[-1:])
    elif standing:
        yield _Reason("as already arranged")
    elif wait.ahead.enter >= wait.ahead.published_enter + NOTICEABLE_S:
        yield _Reason("to keep to its planned path")


def _waits_as_long(unplanned: PlannedRun | None, stay: Stay) -> bool:
    """Whether the train would stay as long without a plan, so that this is not what gains."""
    return any(
        (step.leave - step.enter).total_seconds() > stay.leave - stay.enter - NOTICEABLE_S
        for step in (unplanned.run if unplanned else ())
        if step.section == stay.section.id
    )
