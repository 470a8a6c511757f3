"""Seeded synthetic problems: rosters that once worked, and then delays and cancellations."""

import random
from datetime import UTC, datetime, timedelta

from turnout.contracts.locomotive import LocomotiveProblem

START = datetime(2026, 3, 2, tzinfo=UTC)


def at(hours):
    return START + timedelta(seconds=round(hours * 3600))


def small_problem(seed):
    """Three locomotives and every feature of the rules, few enough to try every plan."""
    return disrupted(seed, locomotives=3, stations=2, hours=10, late=0.35, odd=0.15)


def disrupted(seed, locomotives, stations, hours, late, odd=0.0, classes=2):
    """`late` is the share of trains delayed, and `odd` the chance of each rarer feature.

    Times are whole half hours, so that the rules' boundaries are often met exactly.
    """
    rng = random.Random(seed)
    places = [f"S{n}" for n in range(stations)]
    depots = places[::2]
    intervals = {f"C{n}": rng.choice([hours * 0.8, hours + 4]) // 1 for n in range(classes)}
    tasks, fleet = [], []

    def task(origin, destination, leaves, arrives, **more):
        delay = rng.randint(1, 6) / 2 if rng.random() < late else 0
        tasks.append(
            {"id": f"T{len(tasks)}", "origin": origin, "destination": destination}
            | {"departure": at(leaves + delay), "arrival": at(arrives + delay)}
            | {"importance": rng.choice([1, 2, 3, 5]), "cancelled": rng.random() < odd / 3}
            | more
        )
        return tasks[-1]

    for number in range(locomotives):
        class_, place = rng.choice(list(intervals)), rng.choice(places)
        time = rng.randint(0, 4) / 2
        inspected = time - rng.randint(0, int(intervals[class_] // 3))
        overdue = intervals[class_] if rng.random() < odd else 0
        locomotive = {"id": f"L{number}", "class": class_, "station": place, "ready": at(time)}
        locomotive |= {"last_inspection": at(inspected - overdue), "roster": []}
        reserve = rng.random() < odd
        while not reserve and time < hours - 3:
            if place in depots and time + 7 > inspected + intervals[class_]:
                locomotive["roster"].append({"inspection": at(time)})
                inspected = time = time + 1
            leaves = time + rng.randint(1, 4) / 2
            arrives = leaves + rng.randint(2, 4) / 2
            onward = rng.choice([p for p in (places if place in depots else depots) if p != place])
            more = {"classes": [class_]} if rng.random() < 0.15 else {}
            added = task(place, onward, leaves, arrives, deadhead=rng.random() < 0.1, **more)
            locomotive["roster"].append({"task": added["id"]})
            if rng.random() < odd / 2:  # a second locomotive is wanted in tandem
                tasks.append(added | {"id": added["id"] + "b", "train": added["id"]})
            place, time = onward, arrives
        ends = max(time + 1, hours) + rng.randint(0, 6) / 2
        due = min(ends + 2, inspected + intervals[class_])
        handover = {"station": place, "time": at(ends), "next_inspection": at(due)}
        fleet.append(locomotive | {"handover": handover | {"importance": rng.choice([2, 10])}})
    for _ in range(1 + len(tasks) // 12):
        leaves = rng.randint(0, 2 * hours) / 2
        task(*rng.sample(places, 2), leaves, leaves + 1, deadhead=True)

    def station(place):
        shifts = [
            {"start": at(h), "end": at(h + 4), "capacity": rng.randint(0, 1) + locomotives // 3}
            for h in range(0, hours + 8, rng.choice([4, 4, 5]))
        ]
        depot = {"depot": {"inspection_s": 3600, "shifts": shifts}} if place in depots else {}
        return {"id": place, "buffer_s": 1800, "swap_cost": rng.choice([100, 160])} | depot

    pin = {"task": rng.choice(tasks)["id"], "locomotive": rng.choice(fleet)["id"]}
    return LocomotiveProblem.model_validate(
        {
            "classes": [{"id": c, "inspection_interval_h": h} for c, h in intervals.items()],
            "stations": [station(place) for place in places],
            "tasks": tasks,
            "locomotives": fleet,
            "pins": [pin] if rng.random() < 2 * odd else [],
        }
    )
