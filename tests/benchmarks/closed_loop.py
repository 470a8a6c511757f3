"""Seeded days on a simulated railway: with Turnout's plans, and by three rules of thumb.

python -m tests.benchmarks.closed_loop [--days 40] [--railway FOLDER]
"""

import os
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from multiprocessing import get_context

import click

from tests.benchmarks.steadiness import Steadiness
from turnout.contracts.base import KINDS
from turnout.railway import load_railway
from turnout_cli.driver import SimulatedFeed, Summary, run_in_process
from turnout_feeds.demo import demo_railway
from turnout_feeds.simulation import Outcome, Simulation
from turnout_feeds.simulation.many_days import days_of
from turnout_feeds.simulation.rules import Rule

_STEP_S = 15
"""The railway runs on for up to this long before it hears of a plan."""

PEERS = {
    "first come": Rule(),
    "first come, freight early": Rule(freight_runs_early=True),
    "priority": Rule(freight_runs_early=True, by_priority=True),
}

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
    peers: dict[str, Outcome]
    turnout: Outcome
    summary: Summary
    instructions: Counter

    def knock_on_change(self, peer):
        return change(self.peers[peer].knock_on_delay_h, self.turnout.knock_on_delay_h)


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
    settings["timetable"] = settings["timetable"].replace(ways_out="automatic")
    return replace(railway, config=railway.config.replace(**settings))


def run_day(folder, kinds, time_limit_s, seed):
    railway = automatic(load_railway(folder) if folder else demo_railway(), kinds, time_limit_s)
    if railway.recurring:
        railway = days_of(railway, date.today(), 1)  # noqa: DTZ011
    peers = {}
    for name, rule in PEERS.items():
        simulation = Simulation(railway, seed, rule=rule)
        while not simulation.finished:
            simulation.advance(simulation.now + timedelta(days=1))
        peers[name] = simulation.outcome()
    planned, steadiness = Simulation(railway, seed), Steadiness()
    feed = SimulatedFeed(planned, _STEP_S)
    summary = run_in_process(railway, feed, watch=steadiness.note, engine="highs", threads=1)
    return Day(seed, peers, planned.outcome(), summary, steadiness.counts)


def report(days):
    print(f"\n| total | {' | '.join(PEERS)} | Turnout |\n| --- |{' ---: |' * (len(PEERS) + 1)}")
    for name, measure in MEASURES.items():
        totals = [sum(measure(day.peers[peer]) for day in days) for peer in PEERS]
        totals.append(sum(measure(day.turnout) for day in days))
        print(f"| {name} | {' | '.join(f'{total:,.1f}' for total in totals)} |")
    print()
    for peer in PEERS:
        before = sum(day.peers[peer].knock_on_delay_h for day in days)
        after = sum(day.turnout.knock_on_delay_h for day in days)
        changes = {day.seed: day.knock_on_change(peer) for day in days}
        worst = max(changes, key=changes.get)
        print(
            f"Knock-on delay against {peer}: {change(before, after):+.0%}. Days 10% worse: "
            f"{sum(each >= 0.1 for each in changes.values())} of {len(days)}. "
            f"Worst: seed {worst}, {changes[worst]:+.0%}."
        )
    print("Instructions:", dict(sum((day.instructions for day in days), Counter())))
    print("Requests:", dict(sum((day.summary.requests for day in days), Counter())))
    print("Without a plan:", dict(sum((day.summary.without_plan for day in days), Counter())))


@click.command(help=__doc__)
@click.option("--days", default=40, show_default=True)
@click.option("--first-seed", default=201, show_default=True)
@click.option("--railway", "folder", help="A railway folder, in place of the demo railway.")
@click.option("--kind", "kinds", type=click.Choice(KINDS), multiple=True, help="Obey only these.")
@click.option("--time-limit", default=1.0, show_default=True, help="Seconds for each request.")
@click.option("--workers", default=2, show_default=True)
def main(days, first_seed, folder, kinds, time_limit, workers):
    started, results = time.monotonic(), []
    run = partial(run_day, folder, kinds or KINDS, time_limit)
    print(f"seed: knock-on delay in hours by {'; '.join(PEERS)}; Turnout")
    with ProcessPoolExecutor(workers, get_context("spawn")) as pool:
        for day in pool.map(run, range(first_seed, first_seed + days)):
            results.append(day)
            figures = (f"{o.knock_on_delay_h:.1f}" for o in (*day.peers.values(), day.turnout))
            print(f"{day.seed}: {'; '.join(figures)}", flush=True)
    report(results)
    print(f"{time.monotonic() - started:.0f} s, load average {os.getloadavg()[1]:.1f}")


if __name__ == "__main__":
    main()
