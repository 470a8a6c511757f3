"""Sixty simulated days through one system, over a change of the clocks, with random kills.

python -m tests.benchmarks.sixty_days [--days 60]

A kill replaces the detector by a new one that has nothing but the saved state of each area.
"""

import asyncio
import gc
import os
import resource
import sys
import time
from collections import Counter
from datetime import date, timedelta
from pathlib import Path
from random import Random
from zoneinfo import ZoneInfo

import click

from tests.benchmarks.audit import BUDGET
from tests.benchmarks.small_railways import small_railway
from turnout.contracts.events import Disruption
from turnout_cli.audit import Audit
from turnout_cli.driver import Driver, InProcess, SimulatedFeed
from turnout_detector.area import Area
from turnout_detector.core import Detector
from turnout_feeds.simulation import Simulation
from turnout_feeds.simulation.incidents import ExtraTrain
from turnout_feeds.simulation.many_days import days_of, late_changes
from turnout_feeds.simulation.ordinary_days import random_incidents

CLOCK_CHANGE = date(2026, 3, 29)
_KILLS_A_DAY = 2
_PUNCTUAL_S = 120
_NEVER_TRUE = ("train_unscheduled", "train_diverted", "timetable_ended")


class Mortal(InProcess):
    def __init__(self, railway, seed):
        super().__init__(railway, **BUDGET)
        self.kills = 0
        self.days = {}
        """At the start of each day: the bytes of saved state, and the process's resident MB."""
        self._railway, self._random = railway, Random(seed)

    async def deliver(self, events):
        await super().deliver(events)
        if (day := events[-1].time.date()) not in self.days:
            gc.collect()
            self.days[day] = sum(len(area.save()) for area in self._areas.values()), _resident_mb()
        if self._random.random() < _KILLS_A_DAY / (24 * 60):
            self.kills += 1
            self.detector = Detector(self._railway)
            self._areas = {n: Area(self.detector, n, a.save()) for n, a in self._areas.items()}


def _resident_mb():
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6


def false_disruptions(opened, simulation, runs):
    """Those that cannot be true here, and those of a train that kept its time all the way."""
    trains = {train.train: train for train in simulation.outcome().trains}

    def was_punctual(name):
        places = {call.place for call in runs[name].calls}
        stays = [stay for stay in trains[name].run if stay.section in places]
        return len(stays) == len(runs[name].calls) and all(
            abs(stay.entered - call.arrival.timestamp()) < _PUNCTUAL_S
            for stay, call in zip(stays, runs[name].calls, strict=True)
        )

    return [
        each
        for each in opened
        if each.type in _NEVER_TRUE
        or abs(each.delay_s or 0) > 12 * 3600
        or (
            each.type.startswith("train_")
            and (each.train not in trains or was_punctual(each.train))
        )
    ]


def run_days(days, seed):
    """Returns the system, the audit, the summary, and the disruptions that were false."""
    railway = small_railway(seed, daily=True, trains=16, hours=24)
    dated = days_of(railway, CLOCK_CHANGE - timedelta(days=days // 2), days)
    incidents = [*random_incidents(dated, seed), *late_changes(dated, seed)]
    simulation, audit, opened = Simulation(dated, seed, incidents=incidents), Audit(railway), []

    def note(news):
        audit.note(news)
        if isinstance(news, Disruption) and news.state == "opened":
            opened.append(news)

    async def drive():
        async with Mortal(railway, seed) as system:
            system.watch(note)
            driver = Driver(SimulatedFeed(simulation), system, system.detector.settle_s)
            return system, await driver.run()

    system, summary = asyncio.run(drive())
    runs = dated.runs | {i.run.train.id: i.run for i in incidents if isinstance(i, ExtraTrain)}
    return system, audit, summary, false_disruptions(opened, simulation, runs)


@click.command(help=__doc__)
@click.option("--days", default=60, show_default=True)
@click.option("--seed", default=2, show_default=True, help="Draws the railway too.")
def main(days, seed):
    started = time.monotonic()
    system, audit, summary, false = run_days(days, seed)
    print("| day | saved state, kB | process, MB |\n| ---: | ---: | ---: |")
    for day, (saved, resident) in enumerate(system.days.values(), 1):
        if day % 10 == 0 or day in (3, days):
            print(f"| {day} | {saved / 1000:.1f} | {resident:.0f} |")
    print(*summary.lines(), *audit.lines(), sep="\n")
    zone = ZoneInfo("Europe/Stockholm")
    hours = Counter(each.time.astimezone(zone).hour for each in false)
    print(f"Kills: {system.kills}. False disruptions: {len(false)}, by hour {dict(hours)}.")
    print(*(f"  {each.time}: {each.text}" for each in false[:20]), sep="\n")
    print(f"{time.monotonic() - started:.0f} s, load average {os.getloadavg()[1]:.1f}")
    sys.exit(bool(false or audit.findings or summary.dead_letters or summary.unmatched))


if __name__ == "__main__":
    main()
