"""Seeded days on a simulated railway: with Turnout's plans, and first come, first served.

python -m tests.benchmarks.closed_loop [--days 20] [--railway FOLDER]
"""

import os
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from multiprocessing import get_context

import click

from turnout.contracts.base import KINDS
from turnout.railway import load_railway
from turnout_cli.driver import SimulatedFeed, Summary, run_in_process
from turnout_feeds.demo import demo_railway
from turnout_feeds.simulation import Outcome, Simulation

_STEP_S = 15
"""The railway runs on for up to this long before it hears of a plan."""

MEASURES = {
    "Train delay, h": lambda outcome: outcome.train_delay_h,
    "Knock-on delay, h": lambda outcome: outcome.knock_on_delay_h,
    "Waiting for a locomotive, h": lambda o: sum(t.locomotive_wait_s for t in o.trains) / 3600,
    "Trains without a locomotive": lambda outcome: outcome.trains_without_locomotive,
    "Trains cancelled": lambda outcome: sum(not train.run for train in outcome.trains),
    "Car-hours late": lambda outcome: outcome.car_hours_late,
    "Wagons left unloaded": lambda outcome: outcome.wagons_left,
    "Rebooking cost": lambda outcome: outcome.rebooking_cost,
}


@dataclass(frozen=True)
class Day:
    seed: int
    first_come: Outcome
    turnout: Outcome
    summary: Summary

    @property
    def knock_on_change(self):
        return change(self.first_come.knock_on_delay_h, self.turnout.knock_on_delay_h)


def change(before, after):
    return after / before - 1 if before else float("inf") if after else 0.0


def automatic(railway, kinds, time_limit_s):
    """The railway with plans of these kinds, and no others, coming into force by themselves."""
    settings = {
        kind: railway.config.solver(kind).replace(
            acceptance="automatic" if kind in kinds else "manual", time_limit_s=time_limit_s
        )
        for kind in KINDS
    }
    return replace(railway, config=railway.config.replace(**settings))


def run_day(folder, kinds, time_limit_s, seed):
    railway = automatic(load_railway(folder) if folder else demo_railway(), kinds, time_limit_s)
    first_come, planned = Simulation(railway, seed), Simulation(railway, seed)
    while not first_come.finished:
        first_come.advance(first_come.now + timedelta(days=1))
    feed = SimulatedFeed(planned, _STEP_S)
    summary = run_in_process(railway, feed, engine="highs", threads=1)
    return Day(seed, first_come.outcome(), planned.outcome(), summary)


def report(days):
    print("\n| total | first come, first served | Turnout | change |\n| --- | ---: | ---: | ---: |")
    for name, measure in MEASURES.items():
        before = sum(measure(day.first_come) for day in days)
        after = sum(measure(day.turnout) for day in days)
        relative = f"{change(before, after):+.0%}" if before else ""
        print(f"| {name} | {before:,.1f} | {after:,.1f} | {relative} |")
    worst = max(days, key=lambda day: day.knock_on_change)
    worse = sum(day.knock_on_change > 0.05 for day in days)
    print(f"\nWorst day: seed {worst.seed}, knock-on delay {worst.knock_on_change:+.0%}.")
    print(f"Days worse by over 5%: {worse} of {len(days)}.")
    print("Requests:", dict(sum((day.summary.requests for day in days), Counter())))
    print("Without a plan:", dict(sum((day.summary.without_plan for day in days), Counter())))


@click.command(help=__doc__)
@click.option("--days", default=20, show_default=True)
@click.option("--first-seed", default=201, show_default=True)
@click.option("--railway", "folder", help="A railway folder, in place of the demo railway.")
@click.option("--kind", "kinds", type=click.Choice(KINDS), multiple=True, help="Obey only these.")
@click.option("--time-limit", default=1.0, show_default=True, help="Seconds for each request.")
@click.option("--workers", default=2, show_default=True)
def main(days, first_seed, folder, kinds, time_limit, workers):
    started, results = time.monotonic(), []
    run = partial(run_day, folder, kinds or KINDS, time_limit)
    print("seed: first come, first served -> Turnout")
    with ProcessPoolExecutor(workers, get_context("spawn")) as pool:
        for day in pool.map(run, range(first_seed, first_seed + days)):
            results.append(day)
            figures = (
                f"{name} {measure(day.first_come):.1f} -> {measure(day.turnout):.1f}"
                for name, measure in MEASURES.items()
            )
            print(f"{day.seed}: {'; '.join(figures)}", flush=True)
    report(results)
    print(f"{time.monotonic() - started:.0f} s, load average {os.getloadavg()[1]:.1f}")


if __name__ == "__main__":
    main()
