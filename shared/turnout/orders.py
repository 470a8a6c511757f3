"""A plan's orders against those of the plan in force, and the sentence that a plan leads with."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

from turnout.contracts.base import content_id
from turnout.contracts.problem import Action, Plan
from turnout.wording import count

PlanT = TypeVar("PlanT", bound=Plan)

Fate = Literal["live", "over", "withdrawn"]
"""What has become of an order in force that a new plan does not give again. It is `live` if it
still holds without being said again, and `over` if it was carried out or its time is past."""


@dataclass(frozen=True)
class Order:
    """An action, with what a summary needs in order to lead with it."""

    action: Action
    headline: str
    """The decision in a few words: `Meet 4512 and 4513 at Berg`."""
    weight: tuple[float, ...] = ()
    """The greatest leads."""


def action_id(*subject: str | None) -> str:
    """An id that depends only on what an instruction is about, and so lasts across plans."""
    return content_id("action", *(part or "" for part in subject))


def with_orders(
    plan: PlanT,
    orders: Sequence[Order],
    previous: Plan | None,
    fate: Callable[[Action], Fate],
    advice: Iterable[Action] = (),
) -> PlanT:
    """`plan` with its actions, advice and withdrawn orders, and the decision as its `summary`.

    An action without an id is known by its type, train, locomotive and place. One that was given
    before has changed if its text has, unless it comes marked as `unchanged`.
    """
    in_force = _by_id(previous.actions if previous else ())
    given = _compared((order.action for order in orders), in_force)
    advised = _compared(advice, _by_id(previous.advice if previous else ()))
    said = {action.id for action in given + advised}
    fates = [(fate(action), action) for id_, action in in_force.items() if id_ not in said]
    kept = [action.replace(change="unchanged") for end, action in fates if end == "live"]
    withdrawn = [action.replace(change="withdrawn") for end, action in fates if end == "withdrawn"]
    news = [o for o, action in zip(orders, given, strict=True) if action.change != "unchanged"]
    return plan.replace(
        actions=_by_time(given + kept),
        advice=_by_time(advised),
        withdrawn=_by_time(withdrawn),
        summary=_decision(news, len(withdrawn), standing=len(given) + len(kept) - len(news)),
    )


def _by_id(actions: Iterable[Action]) -> dict[str, Action]:
    found: dict[str, Action] = {}
    repeats: Counter[str] = Counter()
    for action in actions:
        id_ = base = action.id or action_id(
            action.type, action.train, action.locomotive, action.place
        )
        while id_ in found:
            repeats[base] += 1
            id_ = action_id(base, str(repeats[base]))
        found[id_] = action.replace(id=id_)
    return found


def _compared(actions: Iterable[Action], before: dict[str, Action]) -> list[Action]:
    def change(action: Action) -> str:
        if action.id not in before:
            return "new"
        same = action.change == "unchanged" or action.text == before[action.id].text
        return "unchanged" if same else "changed"

    return [action.replace(change=change(action)) for action in _by_id(actions).values()]


def _by_time(actions: list[Action]) -> list[Action]:
    return sorted(actions, key=lambda action: action.time.timestamp() if action.time else 0)


def _decision(news: list[Order], withdrawn: int, standing: int) -> str:
    """Without a full stop, so that the gain can follow."""
    if news:
        others = [count(len(news) - 1, "more order")] * (len(news) > 1)
        others += [f"{withdrawn:,} withdrawn"] * (withdrawn > 0)
        headline = max(news, key=lambda order: order.weight).headline
        return f"{headline} ({', '.join(others)})" if others else headline
    if withdrawn:
        return f"Withdraw {count(withdrawn, 'order')}"
    return "Keep the orders in force" if standing else "No orders are needed"
