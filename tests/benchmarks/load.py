"""The detector under load, on a real broker: `python -m tests.benchmarks.load [rate|latency]`."""

import asyncio
import gc
import logging
import os
import random
import subprocess
import sys
import tempfile
import time
import uuid
from collections import defaultdict
from contextlib import asynccontextmanager
from dataclasses import replace
from datetime import timedelta
from itertools import groupby
from pathlib import Path

import click
import numpy as np
import psutil

from tests.integration.detector.corridors import RUN_S, START, corridors, reports
from tests.integration.detector.rig import IMPORTS_TESTS, rigged, until
from turnout.contracts.events import Answer, Disruption, SolveRequest
from turnout.contracts.feeds import SectionStatus
from turnout.contracts.topics import TRAIN_POSITIONS
from turnout.railway.config import Thresholds
from turnout.streaming.local import LocalKafka
from turnout.streaming.settings import KafkaSettings
from turnout_detector.shell.topics import Receipt

WARM_UP_S = 120
LIVE_WARM_UP_S = 10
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


async def detector_rate(broker, trains, count, workers=1, peers=False):
    """A backlog in which each train reports every 10 s, keyed by train over four partitions."""
    seconds = WARM_UP_S + count * 10 // trains
    railway = railway_of(trains, seconds)
    events = reports(railway, every_s=10, between=(FULL, FULL + timedelta(seconds=seconds)))
    async with system(broker, railway, session_timeout_s=120) as rig:
        services = [rig.start() for _ in range(workers)]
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
        name = f"detector, {trains:,} trains in {len(railway.areas)} areas"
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


async def rates(broker, count, repeats):
    """The sizes take turns, since one run differs from the next by more than they do."""
    runs = defaultdict(list)
    for _ in range(repeats):
        rows = await detector_rate(broker, 2000, count, peers=True)
        rows += await detector_rate(broker, 200, count)
        rows += await detector_rate(broker, 2000, count, workers=2)
        for name, *figures in rows:
            runs[name].append(figures)
    print("| consumer | events/s | CPU µs an event | least to most |\n| --- | ---: | ---: | ---: |")
    for name, figures in runs.items():
        (rate, cost), costs = np.median(figures, axis=0), [cost for _, cost in figures]
        print(f"| {name} | {rate:,.0f} | {cost:.0f} | {min(costs):.0f} to {max(costs):.0f} |")


async def latency(broker, seconds, replicas):
    """2,000 trains report every 2 s, in real time, and each second a line is blocked."""
    railway = railway_of(2000, LIVE_WARM_UP_S + seconds, time_limit_s=0.5)
    thresholds = Thresholds(reorder_s=0, debounce_s=0)
    railway = replace(railway, config=railway.config.replace(thresholds=thresholds))
    end = FULL + timedelta(seconds=LIVE_WARM_UP_S + seconds + 3)
    events = reports(railway, late_share=0, every_s=2, between=(FULL, end))
    async with system(broker, railway, clock="wall") as rig:
        services = [rig.start(name) for name in ("detector", "timetable") for _ in range(replicas)]
        for service in (*services, *services):
            await service.ready()
        # Else this process's own first use of a schema, and its collections, would show as latency.
        for model in (SolveRequest, Answer):
            model.model_rebuild()
        gc.disable()
        detectors = [psutil.Process(s.child.process.pid) for s in services[:replicas]]
        started, cpu_s = time.monotonic(), -cpu_of(detectors)
        blocked_at, heard_at = await feed_in_real_time(rig, events, seconds)
        wall_s, cpu_s = time.monotonic() - started, cpu_s + cpu_of(detectors)
        await asyncio.sleep(5)
        print(
            f"\n{replicas} of each service; {len(events) / wall_s:,.0f} events/s, which keep the "
            f"detector busy on {cpu_s / wall_s:.2f} cores.\n"
        )
        report_latency(rig, blocked_at, heard_at)
        if replicas > 1:
            made = [int(s.metric("turnout_solve_requests_total")) for s in services[:replicas]]
            answered = [int(s.metric("turnout_answers_total")) for s in services[replicas:]]
            print(f"\nThe detectors made {made} requests, and the solvers answered {answered}.")


async def feed_in_real_time(rig, events, blockages):
    """Returns when each line was blocked, and when each area first heard of each second."""
    rng, areas = random.Random(0), len(rig.railway.areas)
    blocked_at, heard_at, started = {}, {}, time.monotonic()
    for second, (now, group) in enumerate(groupby(events, lambda event: event.time)):
        group = list(group)
        rng.shuffle(group)
        if 0 <= (count := second - LIVE_WARM_UP_S) < blockages:
            area, station = count % areas, (rng.randrange(5, 15) + count // areas * 10) % 40
            line, reopens = f"A{area}S{station}-A{area}S{station + 1}", now + timedelta(minutes=20)
            blocked_at[line] = now, time.monotonic()
            await rig.publisher.send(
                SectionStatus(time=now, section=line, status="blocked", until=reopens)
            )
        for number, event in enumerate(group):
            if (early_s := started + second + number / len(group) - time.monotonic()) > 0.01:
                await asyncio.sleep(early_s)
            heard_at.setdefault((rig.railway.area_by_section[event.place], now), time.monotonic())
            await rig.publisher.send(event)
    return blocked_at, heard_at


def report_latency(rig, blocked_at, heard_at):
    """The core works in whole seconds, and even a debounce of 0 ends with the next one. So the
    event that releases a request is its area's first of the second after that.
    """
    causes = {d.id: blocked_at[d.place] for d in rig.of(Disruption) if d.place in blocked_at}
    arrived, plan_arrived, requests = {}, {}, {}
    for event, at in zip(rig.seen, rig.arrivals, strict=True):
        if isinstance(event, SolveRequest) and event.disruption in causes:
            requests.setdefault(event.disruption, event)
            arrived[event.id] = at
        elif isinstance(event, Answer) and event.plan and event.plan.found:
            plan_arrived.setdefault(event.request, at)
    released = {
        request.id: heard_at[request.area, causes[cause][0] + timedelta(seconds=2)]
        for cause, request in requests.items()
    }
    spans = {
        "releasing event to request": [arrived[r] - at for r, at in released.items()],
        "releasing event to first plan": [
            plan_arrived[r] - at for r, at in released.items() if r in plan_arrived
        ],
        "blockage to request, the debounce included": [
            arrived[request.id] - causes[cause][1] for cause, request in requests.items()
        ],
    }
    print("| from, to | blockages | median ms | 99th percentile ms |\n| --- | ---: | ---: | ---: |")
    for what, seconds in spans.items():
        median, p99 = np.percentile(seconds, [50, 99]) * 1000
        counted = f"{len(seconds)} of {len(blocked_at)}"
        print(f"| {what} | {counted} | {median:,.0f} | {p99:,.0f} |", flush=True)


@click.command()
@click.argument("part", type=click.Choice(["rate", "latency"]), required=False)
@click.option("--events", default=150_000, help="In each backlog.")
@click.option("--repeats", default=3, help="Of each backlog. The medians are printed.")
@click.option("--seconds", default=100, help="Of each run in real time.")
@click.option("--copies", default=2, help="Of each service, at most, in real time.")
def main(part, events, repeats, seconds, copies):
    logging.getLogger("aiokafka").addHandler(logging.NullHandler())
    with LocalKafka() as broker:
        if part != "latency":
            asyncio.run(rates(broker, events, repeats))
        if part != "rate":
            for replicas in range(1, copies + 1):
                asyncio.run(latency(broker, seconds, replicas))
    print(f"\nLoad average: {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    main()
