"""The optimum of a small problem by trying every plan, written from the rules alone."""

from collections import Counter
from datetime import timedelta
from functools import cache

from turnout.contracts.locomotive import TaskDuty

SECOND = timedelta(seconds=1)


def routes(problem, locomotive):
    """Every (cost, what is used) open to one locomotive, standing still included."""
    stations = {station.id: station for station in problem.stations}
    hours = next(c.inspection_interval_h for c in problem.classes if c.id == locomotive.class_)
    links, inspected_after, rostered = set(), set(), {}
    for other in problem.locomotives:
        before = ("start", other.id)
        for duty in other.roster:
            if isinstance(duty, TaskDuty):
                links.add((before, duty.task))
                rostered.setdefault(duty.task, set()).add(other.class_)
                before = duty.task
            else:
                inspected_after.add(before)

    def departures(before, station, arrived, inspected, leaves, due):
        if (leaves - arrived).total_seconds() < station.buffer_s:
            return
        options = [(0, (), inspected)]
        for shift in station.depot.shifts if station.depot else []:
            lasts = station.depot.inspection_s * SECOND
            start = min(leaves - lasts, shift.end - SECOND)
            if start >= max(arrived, shift.start):
                cost = 0 if before in inspected_after else problem.costs.extra_inspection
                options.append((cost, (("shift", station.id, shift.start),), start + lasts))
        yield from (option for option in options if due - option[2] <= timedelta(hours=hours))

    def onward(before, place, arrived, inspected):
        here = (before, stations[place], arrived, inspected)
        for other in problem.locomotives:
            end = other.handover
            if other.class_ == locomotive.class_ and end.station == place:
                charge = 0 if other is locomotive else problem.costs.other_handover
                for cost, used, _ in departures(*here, end.time, end.next_inspection):
                    yield cost + charge, (*used, ("handover", other.id))
        for task in problem.tasks:
            pinned = any(p.task == task.id and p.locomotive != locomotive.id for p in problem.pins)
            barred = task.classes is not None and locomotive.class_ not in task.classes
            if task.origin != place or task.cancelled or pinned or barred:
                continue
            foreign = locomotive.class_ not in rostered.get(task.id, {locomotive.class_})
            swap = stations[place].swap_cost + foreign * problem.costs.other_class
            charge = 0 if (before, task.id) in links else swap
            for cost, used, since in departures(*here, task.departure, task.arrival):
                for rest_cost, rest in onward(task.id, task.destination, task.arrival, since):
                    yield cost + charge + rest_cost, (*used, ("task", task.id), *rest)

    start = ("start", locomotive.id), locomotive.station, locomotive.ready
    return [(0, ()), *onward(*start, locomotive.last_inspection)]


def optimum(problem):
    """The least (importance lost, cost)."""
    room = {("task", t.id): 1 + t.deadhead for t in problem.tasks}
    worth = {("task", t.id): t.importance for t in problem.tasks if not (t.deadhead or t.cancelled)}
    for locomotive in problem.locomotives:
        room["handover", locomotive.id] = 1
        worth["handover", locomotive.id] = locomotive.handover.importance
    for station in problem.stations:
        for shift in station.depot.shifts if station.depot else []:
            room["shift", station.id, shift.start] = shift.capacity
    number = {thing: n for n, thing in enumerate(room)}
    options = [
        [
            (-sum(worth.get(u, 0) for u in used), cost, Counter(number[u] for u in used).items())
            for cost, used in routes(problem, locomotive)
        ]
        for locomotive in problem.locomotives
    ]

    @cache
    def best(k, left):
        if k == len(options):
            return sum(worth.values()), 0
        results = []
        for gain, cost, used in options[k]:
            if all(left[thing] >= count for thing, count in used):
                after = list(left)
                for thing, count in used:
                    after[thing] -= count
                lost, rest = best(k + 1, tuple(after) if k + 1 < len(options) else ())
                results.append((lost + gain, rest + cost))
        return min(results, key=lambda result: (round(result[0], 7), result[1]))

    return best(0, tuple(room.values()))
