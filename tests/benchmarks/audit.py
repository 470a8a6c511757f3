"""Troubled days on small seeded railways, with every plan held against the feeds by the audit.

python -m tests.benchmarks.audit [--days 500] [--release CHECKOUT]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from datetime import timedelta
from pathlib import Path

import click

from tests.benchmarks.small_railways import small_railway
from turnout.contracts import events, feeds
from turnout.railway import EVENTS_FILE, save_railway, write_events
from turnout_cli.audit import Audit
from turnout_cli.driver import SimulatedFeed, run_in_process
from turnout_feeds.simulation import Simulation
from turnout_feeds.simulation.incidents import SpeedRestriction
from turnout_feeds.simulation.troubled_days import troubled_incidents

BUDGET = {"engine": "highs", "threads": 1, "time_limit_s": 0}
"""The solver then gives the first plan that it finds, whatever the machine."""
_HOURS = 4
"""Trains and trouble start in the first two."""

_REPLAY = f"""
import pathlib, sys
from turnout.contracts.base import Model
from turnout.railway import load_railway, read_events
from turnout_cli.driver import RecordedFeed, run_in_process

def tell(news):
    if isinstance(news, Model):
        print(type(news).__name__, news.model_dump_json())

for line in sys.stdin:
    folder = pathlib.Path(line.strip())
    railway = load_railway(folder)
    feed = RecordedFeed(read_events(folder / "events.jsonl", railway))
    run_in_process(railway, feed, watch=tell, **{BUDGET!r})
    print("end", flush=True)
"""


def audited_day(seed, watch=lambda _: None):
    """Trains obey the plans in force. Returns the audit, and the driver's summary."""
    railway = small_railway(seed)
    audit = Audit(railway)
    incidents = troubled_incidents(railway, seed)
    simulation = Simulation(railway, seed, hours=_HOURS, incidents=incidents)

    def note(news):
        audit.note(news)
        watch(news)

    return audit, run_in_process(railway, SimulatedFeed(simulation), watch=note, **BUDGET)


class Release:
    """Another checkout of Turnout, which replays recorded days in a process of its own."""

    def __init__(self, checkout):
        path = os.pathsep.join(str(checkout.resolve() / part) for part in ("shared", "services"))
        self.process = subprocess.Popen(
            [sys.executable, "-c", _REPLAY],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": path},
            encoding="utf-8",
        )

    def audited_day(self, seed):
        """It gets only what the first release can read, and the audit hears no more than that."""
        railway = small_railway(seed, plain=True)
        incidents = troubled_incidents(railway, seed)
        incidents = [each for each in incidents if not isinstance(each, SpeedRestriction)]
        simulation = Simulation(railway, seed, hours=_HOURS, incidents=incidents)
        day = simulation.advance(simulation.now + timedelta(days=9))
        audit, sent = Audit(railway), [_in_old_words(event, railway) for event in day]
        with tempfile.TemporaryDirectory() as folder:
            save_railway(railway, Path(folder))
            write_events(filter(None, sent), Path(folder) / EVENTS_FILE)
            print(folder, file=self.process.stdin, flush=True)
            while (line := self.process.stdout.readline().strip()) != "end":
                if not line:
                    raise click.ClickException("the release has stopped")
                name, _, text = line.partition(" ")
                model = getattr(events, name, None) or getattr(feeds, name)
                audit.note(model.model_validate(json.loads(text)))
        return audit, None


def _in_old_words(event, railway):
    """The first release has no `removed`, but takes a train off the tracks at its destination."""
    if getattr(event, "event", None) == "reinstated":
        return None
    if getattr(event, "event", None) == "removed":
        return event.replace(event="arrived", place=railway.runs[event.train].calls[-1].place)
    return event.replace(id=None) if isinstance(event, feeds.SectionStatus) else event


@click.command(help=__doc__)
@click.option("--days", default=500, show_default=True)
@click.option("--first-seed", default=1, show_default=True)
@click.option("--release", type=click.Path(exists=True, path_type=Path), help="Audit this instead.")
def main(days, first_seed, release):
    started, rules, counts = time.monotonic(), Counter(), Counter()
    run = Release(release).audited_day if release else audited_day
    for seed in range(first_seed, first_seed + days):
        audit, summary = run(seed)
        rules.update(finding.rule for finding in audit.findings)
        counts.update(
            {
                "plans": audit.plans,
                "plans with findings": len({finding.plan for finding in audit.findings}),
                "days with findings": bool(audit.findings),
            }
        )
        if summary:
            counts.update(summary.without_plan)
            counts["dead letters"] += summary.dead_letters.total()
        for finding in {finding.rule: finding for finding in audit.findings[::-1]}.values():
            print(f"seed {seed}, {finding.rule}: {finding}", flush=True)
    print(f"\n{days} days: {dict(counts)}\nFindings: {dict(rules) or 'none'}")
    print(f"{time.monotonic() - started:.0f} s, load average {os.getloadavg()[1]:.1f}")
    sys.exit(bool(rules))


if __name__ == "__main__":
    main()
