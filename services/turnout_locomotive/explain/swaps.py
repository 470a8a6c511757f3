"""Locomotives that take other trains than rostered, and why."""

from collections import defaultdict, deque
from collections.abc import Iterator
from datetime import timedelta

from turnout.contracts.locomotive import LocomotiveDuties, LocomotiveSwap, TaskDuty
from turnout.contracts.problem import Action
from turnout.orders import Order, action_id
from turnout_locomotive.explain.rosters import Rosters, steps

_SWAP_RANK = 3


def find_swaps(rosters: Rosters, entries: list[LocomotiveDuties]) -> Iterator[LocomotiveSwap]:
    hauls = [
        (entry.id, before, rosters.tasks[duty.task])
        for entry in entries
        for before, duty in steps(entry.id, entry.duties)
        if isinstance(duty, TaskDuty)
    ]
    hauler = {("task", task.id): locomotive for locomotive, _, task in hauls}
    for locomotive, before, task in hauls:
        rostered = rosters.rostered.get(task.id, {})
        if before not in rostered:
            # After an earlier swap, the one due here is whoever brought in the train before.
            due = (hauler.get(earlier, owner) for earlier, owner in rostered.items())
            yield LocomotiveSwap(
                locomotive=locomotive,
                task=task.id,
                station=task.origin,
                time=task.departure,
                replaces=next((other for other in due if other != locomotive), None),
            )


def crosses_class(rosters: Rosters, swap: LocomotiveSwap) -> bool:
    classes = {rosters.fleet[name].class_ for name in rosters.rostered.get(swap.task, {}).values()}
    return bool(classes) and rosters.fleet[swap.locomotive].class_ not in classes


def swap_orders(
    rosters: Rosters, entries: list[LocomotiveDuties], swaps: list[LocomotiveSwap]
) -> Iterator[Order]:
    """Two locomotives that take each other's trains at one station get one order."""
    work = {e.id: [duty.task for duty in e.duties if isinstance(duty, TaskDuty)] for e in entries}
    groups: list[list[LocomotiveSwap]] = []
    unpaired: dict[tuple[str | None, ...], deque[list[LocomotiveSwap]]] = defaultdict(deque)
    for swap in swaps:
        if waiting := unpaired[swap.replaces, swap.locomotive, swap.station]:
            waiting.popleft().append(swap)
        else:
            groups.append([swap])
            unpaired[swap.locomotive, swap.replaces, swap.station].append(groups[-1])
    for group in groups:
        cause = next(filter(None, (_cause(rosters, swap) for swap in group)), None)
        yield swap_order(rosters, group, cause or _purpose(rosters, work, group), bool(cause))


def swap_order(
    rosters: Rosters, group: list[LocomotiveSwap], reason: str | None, is_cause: bool = False
) -> Order:
    def takes(swap: LocomotiveSwap) -> str:
        task = rosters.tasks[swap.task]
        verb = "runs light as" if task.deadhead else "takes"
        way = f"{rosters.train(task.id)} to {rosters.place(task.destination)}"
        return f"{swap.locomotive} {verb} {way} at {rosters.clock(swap.time)}"

    first, place = group[0], rosters.place(group[0].station)
    if len(group) == 2:
        pair = f"{first.locomotive} and {group[1].locomotive} at {place}"
        headline, text = f"Swap {pair}", f"swap {pair}: {takes(first)}, and {takes(group[1])}"
    else:
        instead = f", in place of {first.replaces}" if first.replaces else ""
        headline = f"Put {first.locomotive} on {rosters.train(first.task)} at {place}"
        text = f"at {place}, {takes(first)}{instead}"
    action = Action(
        id=action_id("swap", min(swap.task for swap in group)),
        type="swap",
        text=text,
        reason=reason,
        train=rosters.train(first.task),
        other_trains=[rosters.train(swap.task) for swap in group[1:]],
        locomotive=first.locomotive,
        place=first.station,
        time=first.time,
        until=group[1].time if len(group) == 2 else None,
    )
    return Order(action, headline, (_SWAP_RANK, is_cause, -first.time.timestamp()))


def _cause(rosters: Rosters, swap: LocomotiveSwap) -> str | None:
    """What broke the roster at this task, if something did."""
    task = rosters.tasks[swap.task]
    if any((p.task, p.locomotive) == (task.id, swap.locomotive) for p in rosters.problem.pins):
        return "as pinned"
    if task.id not in rosters.rostered and not task.deadhead:
        return f"as {rosters.train(task.id)} had no locomotive"
    buffer = timedelta(seconds=rosters.stations[task.origin].buffer_s)
    for before, owner in rosters.rostered.get(task.id, {}).items():
        station, since = rosters.after(before)
        if before[0] == "task" and rosters.tasks[before[1]].cancelled:
            return f"as {rosters.train(before[1])} is cancelled"
        if station != task.origin:
            return f"as {owner} is at {rosters.place(station)}"
        if since + buffer > task.departure:
            if before[0] == "start":
                return f"as {owner} is not ready until {rosters.clock(since)}"
            return f"as {rosters.train(before[1])} does not arrive until {rosters.clock(since)}"
    return None


def _purpose(rosters: Rosters, work: dict[str, list[str]], group: list[LocomotiveSwap]) -> str:
    swap = group[0]
    task, ahead = rosters.tasks[swap.task], work[swap.locomotive]
    if task.deadhead:
        hauled = (t for t in ahead[ahead.index(task.id) :] if not rosters.tasks[t].deadhead)
        following = next(hauled, None)
        return f"to fetch {rosters.train(following)}" if following else "to reach its handover"
    rostered = {d.task for d in rosters.fleet[swap.locomotive].roster if isinstance(d, TaskDuty)}
    if task.id in rostered:
        return f"to bring {swap.locomotive} back to its roster"
    if swap.replaces is None:
        return "to keep the trains that follow hauled"
    other = rosters.fleet[swap.replaces]
    if (due := rosters.inspection_due(other)) < task.arrival:
        return f"as {other.id} is due for inspection at {rosters.clock(due)}"
    for elsewhere in (rosters.tasks[name] for name in work[other.id]):
        if elsewhere.arrival > task.departure:
            return f"as {other.id} is needed for {rosters.train(elsewhere.id)}"
    return f"as {other.id} is needed for its handover"
