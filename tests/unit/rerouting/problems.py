"""Problems for the re-routing tests: three worked on paper, and any number of random ones."""

import itertools
import json
import random
from datetime import UTC, datetime, timedelta
from pathlib import Path

from turnout.contracts.rerouting import RerouteOption, ReroutingProblem
from turnout.solving import Budget
from turnout_rerouting import SOLVER
from turnout_rerouting.plain import NoPath, total_delay

START = datetime(2026, 3, 2, tzinfo=UTC)


def at(hours):
    return START + timedelta(hours=hours)


def case_data(name):
    return json.loads((Path(__file__).parent / "cases" / f"{name}.json").read_text())


def case(name, **changes):
    return ReroutingProblem.model_validate(case_data(name) | changes)


def solved(problem, **budget):
    return SOLVER.solve_checked(problem, Budget(**{"threads": 1, "engine": "highs"} | budget))


def train(name, link, departure, arrival, capacity=100):
    times = {"departure": at(departure), "arrival": at(arrival)}
    return {"id": name, "origin": link[0], "destination": link[1], "capacity": capacity, **times}


def shipment(name, plan, cars, ready=0, due=0, **more):
    times = {"ready": at(ready), "due": at(due)}
    return {"id": name, "cars": cars, "trip_plan": list(plan), **times, **more}


def problem_of(trains, shipments, hours=24, terminals=(), **more):
    """Terminals are single letters; those not described classify at once."""
    names = sorted({t[end] for t in trains for end in ("origin", "destination")})
    described = {name: {"id": name, "cars_per_h": 10**6} for name in names}
    described |= {terminal["id"]: terminal for terminal in terminals}
    fields = {"start": START, "end": at(hours), "penalty_h": 12, **more}
    return ReroutingProblem(
        terminals=list(described.values()), trains=trains, shipments=shipments, **fields
    )


def random_problem(seed, candidates=3, options=2, shipments=25):
    """Crowded, and on whole hours, so that trains fill, yards lock and events coincide."""
    rng = random.Random(seed)
    names = rng.sample("ABCDEF", rng.randint(3, 6))
    links = [link for link in itertools.permutations(names, 2) if rng.random() < 0.45]
    links = links or [tuple(names[:2])]
    trains = []
    for number, link in enumerate(links + rng.choices(links, k=40)):
        leaves = rng.randint(-2, 32)
        run = train(f"T{number}", link, leaves, leaves + rng.randint(1, 4), rng.randint(0, 14))
        trains.append(run | {"cutoff": at(leaves - rng.randint(0, 1))})

    def walk(plan, legs):
        for _ in range(legs):
            plan = plan + rng.choice([[b] for a, b in links if a == plan[-1]] or [[]])
        return plan

    under_way = [t for t in trains if t["cutoff"] < START <= t["arrival"]]
    loads = []
    for number in range(shipments):
        first, more = list(rng.choice(links)), {"sorted": rng.random() < 0.1}
        if under_way and rng.random() < 0.15:
            carrier = rng.choice(under_way)
            first, more = [carrier["origin"], carrier["destination"]], {"aboard": carrier["id"]}
        plan, ready = walk(first, rng.randint(0, 3)), rng.choice([-1, 0, 31, *range(15)])
        loads.append(
            shipment(f"S{number}", plan, rng.randint(1, 8), ready, rng.randint(0, 40), **more)
        )

    def option(run):
        arrival = max(START, run["departure"]) + timedelta(hours=rng.choice([1, 2, 3, 4, 30]))
        return {"terminal": rng.choice(names), "arrival": arrival}

    early = [t for t in trains if t["departure"] < at(20)]
    detours = [walk([name], 3) for name in names]
    return problem_of(
        trains,
        loads,
        hours=30,
        terminals=[_random_terminal(rng, name) for name in names],
        outages=[outage for name in names for outage in _random_outages(rng, name)],
        candidates=[
            {"train": run["id"], "options": [option(run) for _ in range(options)]}
            for run in rng.sample(early, candidates)
        ],
        onward={plan[0]: {plan[-1]: plan} for plan in detours if plan[0] != plan[-1]},
    )


def _random_terminal(rng, name):
    rate = rng.choice([2, 3, 5, 7.5, 20])
    backlogs = sorted(rng.choices(range(0, 30, 5), k=3))
    rates = sorted(rng.choices([0, 1, 2, rate], k=3), reverse=True)
    curve = [{"backlog": b, "cars_per_h": r} for b, r in zip(backlogs, rates, strict=True)]
    congestion = [{}, {"slowdown_per_car": rng.choice([0.02, 0.25, 1])}, {"rate_curve": curve}]
    return {"id": name, "cars_per_h": rate} | rng.choice(congestion)


def _random_outages(rng, name):
    hours = sorted(rng.choices(range(-2, 34), k=rng.choice([0, 0, 2, 3])))
    return [
        {"terminal": name, "start": at(a), "end": at(b), "cars_per_h": rng.choice([0, 0, 1, 9])}
        for a, b in itertools.pairwise(hours)
    ]


def plain_delay(problem, sent):
    """None for a choice that strands a car."""
    try:
        return total_delay(problem, sent)
    except NoPath:
        return None


def brute_force(problem):
    """The least delay, and the fewest re-routed trains with which it is reached."""
    trains = {t.id: t for t in problem.trains}
    menus = []
    for candidate in problem.candidates:
        run = trains[candidate.train]
        scheduled = RerouteOption(terminal=run.destination, arrival=run.arrival)
        menus.append([(run.id, option) for option in (scheduled, *candidate.options)])
    return min(
        (round(delay, 6), sum(o.terminal != trains[name].destination for name, o in choice))
        for choice in itertools.product(*menus)
        if (delay := plain_delay(problem, dict(choice))) is not None
    )


def rerouted(plan):
    return {d.train: d.terminal for d in plan.trains if d.terminal != d.scheduled_terminal}
