"""The rules of redirection, applied to a plan. Shares no code with the solver."""

from collections import Counter
from collections.abc import Iterator

from turnout.contracts.problem import Violation
from turnout.contracts.redirection import LotTrain, PlacedLot, RedirectionPlan, RedirectionProblem

_HALF_A_CENT = 0.005 + 1e-9
"""Another program may round each cost."""


def check(problem: RedirectionProblem, plan: RedirectionPlan) -> list[Violation]:
    if not plan.found:
        return []
    return list(_lots_are_the_problems(problem, plan)) or [
        *_room(problem, plan),
        *_actions_and_costs(problem, plan),
        *_pins_and_needless_moves(problem, plan),
    ]


def _lots_are_the_problems(
    problem: RedirectionProblem, plan: RedirectionPlan
) -> Iterator[Violation]:
    wanted = [(t.id, lot.destination, lot.wagons) for t in problem.trains for lot in t.lots]
    if len(plan.lots) != len(wanted):
        text = f"the plan has {len(plan.lots)} lots, and the problem {len(wanted)}"
        yield Violation(rule="lots", text=text)
        return
    warehouses = {warehouse.id for warehouse in problem.warehouses}
    for lot, (train, booked, wagons) in zip(plan.lots, wanted, strict=True):
        if (lot.train, lot.booked, lot.wagons) != (train, booked, wagons):
            yield _broken(
                "lots", lot, f"stands in place of {wagons} wagons of {train} for {booked}"
            )
        elif lot.destination is not None and lot.destination not in warehouses:
            yield _broken("lots", lot, f"goes to the unknown warehouse {lot.destination}")


def _room(problem: RedirectionProblem, plan: RedirectionPlan) -> Iterator[Violation]:
    for warehouse in problem.warehouses:
        lots = [lot for lot in plan.lots if lot.destination == warehouse.id]
        wagons = sum(lot.wagons for lot in lots)
        if not _fits(problem, wagons, warehouse.free_tonnes):
            yield Violation(
                rule="room",
                text=f"{warehouse.id} gets {wagons * problem.wagon_tonnes:g} t "
                f"and has room for {warehouse.free_tonnes:g} t",
                trains=[lot.train for lot in lots],
                place=warehouse.id,
            )


def _actions_and_costs(problem: RedirectionProblem, plan: RedirectionPlan) -> Iterator[Violation]:
    trains = {train.id: train for train in problem.trains}
    total, rebooked = 0.0, 0
    for lot in plan.lots:
        action, cost = _true_action(trains[lot.train], lot), 0.0
        if lot.action != action:
            yield _broken("action", lot, f"is marked {lot.action}, and is {action}")
        if action.startswith("rebook"):
            prices = problem.rebooking_cost.get(lot.booked, {})
            if lot.destination not in prices:
                yield _broken("price", lot, f"has no price to {lot.destination}")
                continue
            cost = lot.wagons * prices[lot.destination]
            rebooked += 1
        if abs(lot.cost - cost) > _HALF_A_CENT:
            yield _broken("cost", lot, f"is said to cost {lot.cost:.2f}, and costs {cost:.2f}")
        total += cost
    yield from _totals(plan, total, slack=_HALF_A_CENT * max(1, rebooked))


def _totals(plan: RedirectionPlan, total: float, slack: float) -> Iterator[Violation]:
    if plan.objective is None or abs(plan.objective - total) > slack:
        text = f"the objective is given as {plan.objective}, and is {total:.2f}"
        yield Violation(rule="objective", text=text)
    unplaced = sum(lot.wagons for lot in plan.lots if lot.destination is None)
    if plan.unplaced_wagons not in (None, unplaced):
        text = f"`unplaced_wagons` is given as {plan.unplaced_wagons}, and is {unplaced}"
        yield Violation(rule="unplaced", text=text)
    # A plan that places fewer wagons than it could may cost less than the bound.
    if plan.bound is not None and not unplaced and plan.bound > total + slack:
        text = f"the bound {plan.bound} is above the plan's cost of {total:.2f}"
        yield Violation(rule="bound", text=text)


def _true_action(train: LotTrain, lot: PlacedLot) -> str:
    if lot.destination is None:
        return "unplaced"
    if lot.destination == lot.booked:
        return "keep"
    ahead = train.route[train.route.index(train.next_stop) :] if train.next_stop else []
    if lot.booked in ahead and lot.destination in ahead[: ahead.index(lot.booked)]:
        return "intercept"
    if lot.destination in train.route and lot.destination not in ahead:
        return "rebook_backward"
    return "rebook_forward"


def _pins_and_needless_moves(
    problem: RedirectionProblem, plan: RedirectionPlan
) -> Iterator[Violation]:
    free_tonnes = {warehouse.id: warehouse.free_tonnes for warehouse in problem.warehouses}
    staying: Counter[str] = Counter()
    for lot in plan.lots:
        staying[lot.booked] += lot.wagons * (lot.destination == lot.booked)
    # The last pin counts, and one for a lot outranks one for its whole train.
    pins = sorted(problem.pins, key=lambda pin: pin.booked is not None)
    for lot in plan.lots:
        pinned = None
        for pin in pins:
            applies = pin.train == lot.train and pin.booked in (None, lot.booked)
            if applies and pin.destination in free_tonnes:
                pinned = pin.destination
        if pinned is not None and lot.destination not in (pinned, None):
            yield _broken("pin", lot, f"is pinned to {pinned}, and goes to {lot.destination}")
        would_fit = _fits(problem, staying[lot.booked] + lot.wagons, free_tonnes[lot.booked])
        if lot.destination != lot.booked and would_fit and pinned in (None, lot.booked):
            yield _broken("needless_move", lot, "leaves, though it fits there")


def _fits(problem: RedirectionProblem, wagons: int, tonnes: float) -> bool:
    return wagons <= tonnes / problem.wagon_tonnes + 1e-9


def _broken(rule: str, lot: PlacedLot, what: str) -> Violation:
    text = f"the lot of {lot.wagons} wagons on {lot.train} for {lot.booked} {what}"
    return Violation(rule=rule, text=text, trains=[lot.train], place=lot.booked)
