"""Running ahead of the timetable, and leaving out stops that are not needed."""

from turnout.contracts.problem import Action
from turnout.orders import Order
from turnout.wording import duration
from turnout_timetable.explain.rank import Rank
from turnout_timetable.explain.words import NOTICEABLE_S, Words, place_id
from turnout_timetable.stays import Stay, Stays


def orders_and_advice(
    stays: Stays, words: Words, holds: list[Order]
) -> tuple[list[Order], list[Action]]:
    """Leaving a place early is an order if another train's path rests on it, and else advice."""
    held = {(order.action.train, order.action.place) for order in holds}
    orders: list[Order] = []
    advice: list[Action] = []
    for run in stays.runs.values():
        if run and not run[0].entered and _early_s(run[0]) >= NOTICEABLE_S:
            orders.append(_start(stays, words, run[0]))
        for stay in run:
            if stay.left or stay.on_line or stay.after is None:
                continue
            if (stay.train.id, stay.section.id) in held:
                continue
            gained = _early_s(stay.after) - max(0, _early_s(stay))
            standing = words.was_ordered("send_early", stay)
            if gained >= NOTICEABLE_S:
                if (rival := _relying_on(stays, stay.after)) or standing:
                    orders.append(_send_on(words, stay, rival))
                elif not _stop_left_out(stays, stay):
                    advice.append(_send_on(words, stay, None).action)
                else:
                    advice.append(_run_through(words, stay))
            elif _stop_left_out(stays, stay):
                advice.append(_run_through(words, stay))
    return orders, advice


def _early_s(stay: Stay) -> float:
    return stay.published_enter - stay.enter


def _relying_on(stays: Stays, first: Stay) -> Stay | None:
    """The first train that this one would be in the way of if it ran as published."""
    stay: Stay | None = first
    while stay and _early_s(stay) >= NOTICEABLE_S:
        gap = stay.section.separation_s
        enter, leave = stay.published_enter, stay.published_leave
        for other in stays.at[stay.section.id] if stay.track else ():
            shares = other.track == stay.track and other.train is not stay.train
            if shares and other.enter < leave + gap and enter < other.leave + gap:
                return other
        stay = stay.after
    return None


def _why(rival: Stay | None) -> str:
    if rival is None:
        return "as its way is clear"
    return f"to clear {'the line' if rival.on_line else rival.place} for {rival.name}"


def _start(stays: Stays, words: Words, first: Stay) -> Order:
    when = f"at {words.clock(first.enter)}, {duration(_early_s(first))} early"
    text = f"{first.name} from {first.place} {when}"
    rival = _relying_on(stays, first)
    action = words.action(
        "run_early", first, f"start {text}", _why(rival), first.enter, others=filter(None, [rival])
    )
    return Order(action, f"Start {text}", (Rank.EARLY, _early_s(first)))


def _send_on(words: Words, stay: Stay, rival: Stay | None) -> Order:
    early_s = stay.published_leave - stay.leave
    text = f"{stay.name} on from {stay.place} at {words.clock(stay.leave)}"
    text += f", {duration(early_s)} early" if early_s >= NOTICEABLE_S else ""
    action = words.action(
        "send_early", stay, f"send {text}", _why(rival), stay.leave, others=filter(None, [rival])
    )
    return Order(action, f"Send {text}", (Rank.EARLY, early_s))


def _stop_left_out(stays: Stays, stay: Stay) -> bool:
    """Nobody is told to run through a yard, or through a place where the train reverses."""
    step, before, after = stay.step, stay.before, stay.after
    if stay.stops or stay.section.type == "yard" or before is None or after is None:
        return False
    published_s = stay.published_leave - stay.published_enter
    reverses = place_id(before.section) == place_id(after.section)
    return not reverses and published_s > step.min_s + stays.problem.stop_threshold_s


def _run_through(words: Words, stay: Stay) -> Action:
    text = f"run {stay.name} through {stay.place} at {words.clock(stay.enter)}"
    return words.action("run_through", stay, text, "as its stop there is not needed", stay.enter)
