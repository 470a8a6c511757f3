"""Orders that give something up: a train, its route, a connection, or its crew's turn."""

from collections.abc import Iterator

from turnout.contracts.problem import Action
from turnout.contracts.timetable import Connection, Deadline, RunStep, TimetableTrain
from turnout.orders import Order, action_id
from turnout.wording import listed
from turnout_timetable.check.costs import is_broken, is_missed
from turnout_timetable.explain.rank import Rank
from turnout_timetable.explain.words import Words, place_id
from turnout_timetable.stays import Stays, place_name, train_name


def orders(stays: Stays, words: Words) -> Iterator[Order]:
    for train in stays.problem.trains:
        planned = stays.planned[train.id]
        if planned.cancelled:
            yield _cancellation(stays, words, train)
        elif planned.diversion is not None:
            yield _diversion(stays, words, train, planned.diversion)
    for link in stays.problem.connections:
        if is_broken(stays, link):
            yield from _broken_connection(stays, words, link)
    for deadline in stays.problem.deadlines:
        if "crew" in (deadline.reason or "") and is_missed(stays, deadline):
            yield from _relief(stays, words, deadline)


def _cancellation(stays: Stays, words: Words, train: TimetableTrain) -> Order:
    first = train.run[0]
    section, name = stays.sections[first.section], train_name(train)
    feeders = [
        link.from_train
        for link in stays.problem.connections
        if link.to_train == train.id and not stays.runs[link.from_train]
    ]
    reason, others = _outage_on(stays, words, train.run, 0), []
    if feeders and not reason:
        others = feeders[:1]
        reason = f"as {train_name(stays.trains[feeders[0]])}, which it waits for, is cancelled"
    action = Action(
        type="cancel",
        text=f"cancel {name}, due from {place_name(section)} at {words.clock(first.leave)}",
        reason=reason or "as running it would cost more delay than it is worth",
        train=train.id,
        other_trains=others,
        place=place_id(section),
        time=words.time(max(words.now, first.enter.timestamp())),
    )
    return Order(action, f"Cancel {name}", (Rank.CANCELLATION, train.cancel_cost or 0))


def _diversion(stays: Stays, words: Words, train: TimetableTrain, index: int) -> Order:
    way, run = train.diversions[index], stays.runs[train.id]
    leaves, *taken, rejoins = run[way.after : way.after + len(way.run) + 2]
    left_out = train.run[way.after + 1 : way.before]
    stations = [stay.place for stay in taken if not stay.on_line]
    via = listed(stations or [stay.place for stay in taken])
    how = f"by way of {via}" if via else "directly"
    text = f"{leaves.name} from {leaves.place} to {rejoins.place} {how}"
    if missed := [place_name(stays.sections[step.section]) for step in left_out if step.stop]:
        text += f", without its {'stop' if len(missed) == 1 else 'stops'} at {listed(missed)}"
    late_s = leaves.leave - leaves.published_leave
    reason = _outage_on(stays, words, left_out, late_s) or "to save delay on its own route"
    action = words.action("divert", leaves, f"divert {text}", reason, leaves.leave, rejoins.enter)
    headline = f"Divert {leaves.name} {how}"
    return Order(action.replace(track=None), headline, (Rank.DIVERSION, len(taken)))


def _outage_on(stays: Stays, words: Words, steps: list[RunStep], late_s: float) -> str | None:
    """The outage that these steps would run into, on time or as late as the train may be."""
    problem = stays.problem
    for step in steps:
        section = stays.sections[step.section]
        place, tracks = place_name(section), {track.id for track in section.tracks}
        enter = max(words.now, step.enter.timestamp() + min(0, late_s))
        leave = max(words.now, step.leave.timestamp() + max(0, late_s))
        spells = [
            (c.start, c.end, "{} is closed") for c in problem.closures if c.yard == section.id
        ]
        for blockage in stays.blockages[section.id]:
            if blockage.train is None or blockage.cause:
                whole = tracks <= set(blockage.tracks or tracks)
                state = "{} is blocked" if whole else "{} is partly blocked"
                spells.append((blockage.start, blockage.end, state))
        spells += [
            (slow.start, slow.end, "{} has a speed restriction")
            for slow in stays.restrictions[section.id]
            if section.type == "line"
        ]
        for start, end, state in spells:
            if start.timestamp() <= leave and enter < end.timestamp():
                return f"as {state.format(place)} until {words.clock(end)}"
    return None


def _broken_connection(stays: Stays, words: Words, link: Connection) -> Iterator[Order]:
    for stay in stays.visits(link.to_train, link.section)[:1]:
        feeder = train_name(stays.trains[link.from_train])
        what = f"{link.reason} of" if link.reason else "waiting for"
        text = (
            f"{stay.name} leave {stay.place} at {words.clock(stay.leave)} without {what} {feeder}"
        )
        if arrivals := stays.visits(link.from_train, link.section):
            reason = (
                f"as it would have to wait until {words.clock(arrivals[-1].enter + link.gap_s)}"
            )
        else:
            fate = "goes another way" if stays.runs[link.from_train] else "is cancelled"
            reason = f"as {feeder} {fate}"
        action = words.action("break_connection", stay, f"let {text}", reason, stay.leave).replace(
            id=action_id("break_connection", link.to_train, link.from_train, link.section),
            other_trains=[link.from_train],
        )
        yield Order(action, f"Let {text}", (Rank.CONNECTION, link.cost or 0))


def _relief(stays: Stays, words: Words, deadline: Deadline) -> Iterator[Order]:
    """A crew is relieved at the last place that it reaches within its hours, or else the next."""
    places = [stay for stay in stays.runs[deadline.train] if not (stay.on_line or stay.left)]
    in_time = [stay for stay in places if stay.enter <= deadline.by.timestamp()]
    for stay in in_time[-1:] or places[:1]:
        when = max(stay.enter, min(stay.leave, deadline.by.timestamp()))
        text = f"the crew of {stay.name} at {stay.place} by {words.clock(max(when, words.now))}"
        goal = place_name(stays.sections[deadline.section])
        reason = f"as its hours end at {words.clock(deadline.by)}, before the train reaches {goal}"
        action = words.action("relieve_crew", stay, f"relieve {text}", reason, words.now, when)
        action = action.replace(id=action_id("relieve_crew", deadline.train, deadline.section))
        yield Order(action, f"Relieve {text}", (Rank.RELIEF, deadline.cost))
