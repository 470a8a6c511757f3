"""Seeded path requests through a railway's timetable. Every plan goes through the checker.

python -m tests.benchmarks.paths [--railway FOLDER] [--requests 20]
"""

import random
import statistics
import time
from collections import Counter

import click

from turnout.contracts.feeds import PathRequest
from turnout.paths import Path, PathPlanner, Traffic, plan_of, problem_of
from turnout.railway import Catalogue, load_railway
from turnout.railway.calendars import DAY_S, local_time
from turnout_feeds.demo import demo_railway
from turnout_timetable import SOLVER

_SOME_DAY = 1_773_100_000
"""For a calendar that has no first day."""


def answer(catalogue, planner, request, moves_others):
    """From the request to the plan, with the traffic gathered anew."""
    began = time.process_time()
    traffic, (start, end) = Traffic(catalogue.layout), planner.window(request)
    traffic.add_timetable(catalogue, start, end, movable_from=start if moves_others else None)
    path = planner.plan(request, traffic)
    plan = plan_of(path, traffic, request.time)
    took_s = time.process_time() - began
    if not isinstance(path, Path):
        return None, took_s
    assert SOLVER.check(problem_of(path, traffic, request.time), plan) == []
    return path, took_s


@click.command()
@click.option("--railway", type=click.Path(exists=True), help="Without it, the demo railway.")
@click.option("--requests", default=20)
@click.option("--compare", is_flag=True, help="Also answer each without moving other trains.")
def main(railway: str | None, requests: int, compare: bool) -> None:
    catalogue = Catalogue(load_railway(railway) if railway else demo_railway())
    planner, rng = PathPlanner(catalogue.layout), random.Random(0)
    begins = catalogue.begins or _SOME_DAY
    spans = catalogue.spans_starting(begins, begins + DAY_S)
    termini = [place for span in spans for place in (span.origin, span.destination)]
    category = Counter(train.category for train in catalogue.railway.trains).most_common(1)[0][0]
    times, lengths, gains = [], [], []
    for number in range(requests):
        origin = rng.choice(termini)
        request = PathRequest(
            time=local_time(rng.choice(spans).start, catalogue.zone),
            train=f"extra-{number}",
            from_place=origin,
            to_place=rng.choice([place for place in termini if place != origin]),
            category=category,
        )
        path, took_s = answer(catalogue, planner, request, moves_others=True)
        times.append(took_s)
        lengths += [len(path.run.calls)] if path else []
        if path and compare:
            gains.append(answer(catalogue, planner, request, False)[0].arrival - path.arrival)
    click.echo(f"{len(lengths)} of {requests} requests have a checked path")
    click.echo(f"calls on a path: median {statistics.median(lengths):.0f}, most {max(lengths)}")
    click.echo(f"seconds of CPU: median {statistics.median(times):.2f}, slowest {max(times):.2f}")
    if gained := [gain / 60 for gain in gains if gain]:
        click.echo(
            f"moving others gains for {len(gained)}: median {statistics.median(gained):.0f} min"
        )


if __name__ == "__main__":
    main()
