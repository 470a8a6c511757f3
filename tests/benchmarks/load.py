"""The detector under load, on a real broker: `python -m tests.benchmarks.load [rate|latency]`."""

import asyncio
import gc
import logging
import os
import subprocess
import sys
import tempfile
import time
import uuid
from collections import defaultdict
from contextlib import asynccontextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import click
import numpy as np
import psutil

from tests.integration.detector.corridors import RUN_S, START, corridors, reports
from tests.integration.detector.rig import IMPORTS_TESTS, code_of, rigged, until
from turnout.contracts.events import Answer, Disruption, SolveRequest
from turnout.contracts.feeds import SectionStatus, TrainPosition
from turnout.contracts.topics import TRAIN_POSITIONS
from turnout.railway.config import RailwayConfig
from turnout.streaming.local import LocalKafka
from turnout.streaming.settings import KafkaSettings
from turnout_detector.shell.topics import Receipt

WARM_UP_S = 120
LIVE_WARM_UP_S = 10
TROUBLE_S = 4
LATE = timedelta(minutes=8)
STATIONS = 41
TRAINS_IN_AN_AREA = STATIONS - 1
FULL = START + timedelta(seconds=STATIONS * RUN_S + 600)
"""From now on every corridor is full of trains."""


@asynccontextmanager
async def system(broker, railway, **settings):
    kafka = KafkaSettings(broker=broker.address, topic_prefix=f"{uuid.uuid4().hex[:8]}.")
    with tempfile.TemporaryDirectory() as folder:
        async with rigged(kafka, railway, Path(folder), **settings) as rig:
            yield rig


def railway_of(trains, seconds, **timetable_settings):
    hours = ((FULL - START).total_seconds() + seconds + 1800) / 3600
    return corridors(trains // TRAINS_IN_AN_AREA, STATIONS, hours, **timetable_settings)


def row(name, events, wall_s, cpu_s):
    return name, events / wall_s, cpu_s / events * 1e6


async def peer_rate(rig, peer, name, events):
    topic = rig.kafka.topic(TRAIN_POSITIONS)
    command = [sys.executable, "-m", "tests.benchmarks.stream_peers", peer, topic, str(events)]
    environment = os.environ | rig.kafka.environment() | IMPORTS_TESTS
    with tempfile.TemporaryDirectory() as folder:
        out = await asyncio.to_thread(subprocess.check_output, command, env=environment, cwd=folder)
    return row(name, events, *map(float, out.split()))


async def detector_rate(broker, trains, count, workers=1, peers=False, release=None):
    """A backlog in which each train reports every 10 s, keyed by train over four partitions."""
    seconds = WARM_UP_S + count * 10 // trains
    railway = railway_of(trains, seconds)
    events = reports(railway, every_s=10, between=(FULL, FULL + timedelta(seconds=seconds)))
    async with system(broker, railway, session_timeout_s=120) as rig:
        services = [rig.start(**code_of(release)) for _ in range(workers)]
        # A worker that is ready may still have to hand partitions to one that is not.
        for service in (*services, *services):
            await service.ready()
        # The first reports find hundreds of trains late at once, which is no steady state.
        warm_up = sum(event.time < FULL + timedelta(seconds=WARM_UP_S) for event in events)
        await rig.publisher.publish(*events[:warm_up])
        await until(lambda: rig.handled == warm_up, "the warm-up", 900)
        processes = [psutil.Process(service.child.process.pid) for service in services]
        async with frozen(processes):
            await rig.publisher.publish(*events[warm_up:])

        started, cpu_s = time.monotonic(), -cpu_of(processes)
        await until(lambda: rig.handled == len(events), "the backlog", 900)
        wall_s, cpu_s = time.monotonic() - started, cpu_s + cpu_of(processes)
        name = "the other checkout" if release else "detector"
        name += f", {trains:,} trains in {len(railway.areas)} areas"
        name += f", {workers} workers" * (workers > 1)
        rows = [row(name, len(events) - warm_up, wall_s, cpu_s)]
        assert not any(receipt.unmatched for receipt in rig.of(Receipt))
        if peers:
            await services[0].terminate()
            rows.append(await peer_rate(rig, "empty", "empty Faust agent", len(events)))
            rows.append(await peer_rate(rig, "bare", "bare aiokafka loop", len(events)))
    return rows


@asynccontextmanager
async def frozen(processes):
    """So that the backlog is there in full when the workers start on it."""
    for process in processes:
        process.suspend()
    try:
        yield
    finally:
        for process in processes:
            process.resume()


def cpu_of(processes):
    return sum(sum(process.cpu_times()[:2]) for process in processes)


async def rates(broker, count, repeats, release, quick):
    """The sizes take turns, since one run differs from the next by more than they do."""
    runs = defaultdict(list)
    for _ in range(repeats):
        rows = await detector_rate(broker, 2000, count, peers=not quick)
        if release:
            rows += await detector_rate(broker, 2000, count, release=release)
        if not quick:
            rows += await detector_rate(broker, 200, count)
            rows += await detector_rate(broker, 2000, count, workers=2)
        for name, *figures in rows:
            runs[name].append(figures)
    print("| consumer | events/s | CPU µs an event | least to most |\n| --- | ---: | ---: | ---: |")
    for name, figures in runs.items():
        (rate, cost), costs = np.median(figures, axis=0), [cost for _, cost in figures]
        print(f"| {name} | {rate:,.0f} | {cost:.0f} | {min(costs):.0f} to {max(costs):.0f} |")


async def latency(broker, areas, stations, every_s, seconds):
    """On the wall clock, with default settings. The areas take turns to have a trouble."""
    history = timedelta(seconds=stations * RUN_S + 600)
    start = datetime.now(UTC).replace(microsecond=0) - history
    railway = corridors(areas, stations, history / timedelta(hours=1) + 2, start)
    railway = replace(railway, config=RailwayConfig(areas=railway.config.areas))
    async with system(broker, railway, clock="wall") as rig:
        for service in [rig.start(name) for name in ("detector", "timetable")]:
            await service.ready()
        # Else this process's own first use of a schema, and its collections, would show as latency.
        for model in (SolveRequest, Answer):
            model.model_rebuild()
        gc.disable()
        now = datetime.now(UTC).replace(microsecond=0)
        end = now + timedelta(seconds=LIVE_WARM_UP_S + seconds + 10)
        events = reports(railway, late_share=0, every_s=every_s, between=(now - 2 * LATE, end))
        per_s = sum(event.time >= now for event in events) / (end - now).total_seconds()
        events, troubles = with_troubles(events, now, areas, seconds)
        sent_at = {}
        for event in events:
            await asyncio.sleep(event.time.timestamp() - time.time())
            await rig.publisher.send(event)
            if troubles.get(subject := vars(event).get("train") or event.section) is event:
                sent_at[subject] = time.monotonic()
        print(f"\n{areas * (stations - 1)} trains in {areas} areas, {per_s:.0f} reports/s\n")
        report_latency(rig, troubles, sent_at)


def with_troubles(events, now, areas, seconds):
    """The feed, and the report that shows each blocked line or late train. Of a late train,
    nothing is heard for as long as it is late."""
    troubles = {}
    for number, second in enumerate(range(LIVE_WARM_UP_S, LIVE_WARM_UP_S + seconds, TROUBLE_S)):
        area, at = f"A{number % areas}S", now + timedelta(seconds=second)
        if (number + number // areas) % 2:
            line = f"{area}{1 + number // areas}-{area}{2 + number // areas}"
            until = at + timedelta(minutes=20)
            troubles[line] = SectionStatus(time=at, section=line, status="blocked", until=until)
            events.append(troubles[line])
            continue
        on_line = (e for e in events if isinstance(e, TrainPosition) and e.event == "between")
        ours = (e for e in on_line if e.place.startswith(area) and e.train not in troubles)
        first = next(e for e in ours if e.time >= at - LATE and e.place[-2:] in ("S4", "S5", "S6"))
        for index, event in enumerate(events):
            if vars(event).get("train") == first.train and event.time >= first.time:
                events[index] = event.replace(time=event.time + LATE)
                troubles.setdefault(first.train, events[index])
    end = now + timedelta(seconds=LIVE_WARM_UP_S + seconds + 10)
    return sorted((e for e in events if e.time < end), key=lambda event: event.time), troubles


def report_latency(rig, troubles, sent_at):
    subjects, waits = {}, defaultdict(dict)
    for event, at in zip(rig.seen, rig.arrivals, strict=True):
        named, stage = (), None
        if isinstance(event, Disruption) and at > sent_at.get(event.train or event.place, at):
            subjects[event.id] = event.train or event.place
        elif isinstance(event, SolveRequest):
            named, stage = [event.disruption, *event.other_disruptions], "request"
        elif isinstance(event, Answer) and event.plan and event.plan.found:
            named, stage = [event.disruption, *event.other_disruptions], "first plan"
        for subject in filter(None, map(subjects.get, named)):
            waits[type(troubles[subject]), stage].setdefault(subject, at - sent_at[subject])
    print("| from, to | measured | median s | most s |\n| --- | ---: | ---: | ---: |")
    for kind, name in ((SectionStatus, "blocked line"), (TrainPosition, "late train")):
        for stage in ("request", "first plan"):
            seconds = list(waits[kind, stage].values()) or [np.nan]
            counted = (
                f"{len(waits[kind, stage])} of {sum(type(t) is kind for t in troubles.values())}"
            )
            print(
                f"| {name} to {stage} | {counted} | {np.median(seconds):.2f} | {max(seconds):.2f} |"
            )


@click.command()
@click.argument("part", type=click.Choice(["rate", "latency"]), required=False)
@click.option("--events", default=150_000, help="In each backlog.")
@click.option("--repeats", default=3, help="Of each backlog. The medians are printed.")
@click.option("--release", type=click.Path(exists=True), help="Another checkout, to compare with.")
@click.option("--seconds", default=60, help="Of each run in real time.")
@click.option("--quick", is_flag=True, help="Only one size of each part, and no peers.")
def main(part, events, repeats, release, seconds, quick):
    logging.getLogger("aiokafka").addHandler(logging.NullHandler())
    with LocalKafka() as broker:
        if part != "latency":
            asyncio.run(rates(broker, events, repeats, release, quick))
        if part != "rate":
            asyncio.run(latency(broker, areas=4, stations=11, every_s=8, seconds=seconds))
        if part != "rate" and not quick:
            asyncio.run(latency(broker, areas=50, stations=STATIONS, every_s=10, seconds=seconds))
    print(f"\nLoad average: {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    main()
