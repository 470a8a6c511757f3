"""A national railway with a calendar, on a real broker: `python -m tests.benchmarks.national`."""

import asyncio
import logging
import os
import tempfile
import time
from datetime import timedelta
from pathlib import Path
from statistics import median

import click
import psutil

from tests.benchmarks.calendars import write_national
from tests.benchmarks.load import cpu_of, system
from tests.integration.detector.rig import until
from turnout.contracts.events import DeadLetter
from turnout.contracts.feeds import AcceptedChange, TrainPosition
from turnout.railway import Catalogue, load_railway
from turnout.railway.calendars import DAY_S
from turnout.railway.scheduling import schedule_of
from turnout.streaming.local import LocalKafka

SPEED = 10
"""Of the feed against the clock, which gives about ten reports a second."""


def departures(catalogue, since, until):
    runs = (catalogue.run(span.id) for span in catalogue.spans_starting(since - DAY_S // 4, until))
    reports = (
        TrainPosition(time=call.departure, train=run.train.id, event="departed", place=call.place)
        for run in runs
        for call in run.calls[:-1]
        if since <= call.departure.timestamp() < until
    )
    return sorted(reports, key=lambda report: report.time)


def a_minute_later(run, now):
    schedule, minute = schedule_of(run, now), timedelta(minutes=1)

    def later(call):
        times = {name: getattr(call, name) for name in ("arrival", "departure")}
        return call.replace(**{name: time + minute for name, time in times.items() if time})

    return schedule.replace(calls=list(map(later, schedule.calls)))


async def flow(rig, reports):
    started = time.monotonic()
    for report in reports:
        due_s = (report.time - reports[0].time).total_seconds() / SPEED
        await asyncio.sleep(started + due_s - time.monotonic())
        await rig.publisher.send(report)


async def in_effect(rig, schedules):
    """The seconds until the detector has published each as accepted."""
    wanted, started = len(rig.of(AcceptedChange)) + len(schedules), time.monotonic()
    await rig.publisher.publish(*schedules)
    await until(lambda: len(rig.of(AcceptedChange)) >= wanted, "the changes")
    return time.monotonic() - started


async def measure(broker, days, with_changes):
    with tempfile.TemporaryDirectory() as folder:
        write_national(Path(folder), days)
        railway = load_railway(folder)
    catalogue, figures, processes = Catalogue(railway), {}, {}
    now = catalogue.begins + 2 * DAY_S + DAY_S // 2
    reports = departures(catalogue, now, now + 3600)
    runs = [catalogue.run(span.id) for span in catalogue.spans_starting(now, now + DAY_S)]
    schedules = [a_minute_later(run, reports[0].time) for run in runs] if with_changes else []

    def note_memory(when):
        for name, process in processes.items():
            figures[f"{name}, MB {when}"] = process.memory_info().rss / 1e6

    async with system(broker, railway, clock="wall") as rig:
        for name in ("detector", "gateway"):
            started = time.monotonic()
            service = await rig.start(name).ready()
            processes[name] = psutil.Process(service.child.process.pid)
            figures[f"{name}, s until ready"] = time.monotonic() - started
            figures[f"{name}, CPU s until ready"] = cpu_of([processes[name]])
        await rig.publisher.publish(*departures(catalogue, now - 900, now))
        flowing = asyncio.create_task(flow(rig, reports))
        await asyncio.sleep(6)
        note_memory("with trains running")
        if with_changes:
            waits = [await in_effect(rig, [schedule]) for schedule in schedules[:9]]
            figures["one schedule, median s"] = median(waits)
            figures["one schedule, most s"] = max(waits)
            cpu_s = cpu_of([processes["detector"]])
            figures[f"{len(schedules[9:]):,} schedules, s"] = await in_effect(rig, schedules[9:])
            figures["the detector's CPU for those, s"] = cpu_of([processes["detector"]]) - cpu_s
            await asyncio.sleep(6)
            note_memory("after those")
        assert not flowing.done()
        assert not rig.of(DeadLetter)
        flowing.cancel()
    return figures


@click.command()
def main():
    logging.getLogger("aiokafka").addHandler(logging.NullHandler())
    with LocalKafka() as broker:
        year, week = (asyncio.run(measure(broker, days, days > 7)) for days in (365, 7))
    print("| | a year | a week |\n| --- | ---: | ---: |")
    for what, figure in year.items():
        print(f"| {what} | {figure:.2f} | {f'{week[what]:.2f}' if what in week else ''} |")
    print(f"\nLoad average: {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    main()
