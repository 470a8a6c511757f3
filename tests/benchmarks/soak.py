"""Random kills of every process under a steady feed: `python -m tests.benchmarks.soak`."""

import asyncio
import logging
import os
import random
import tempfile
import time
from collections import Counter
from pathlib import Path

import click

from tests.integration.detector.corridors import corridors, reports
from tests.integration.detector.rig import by_id, rigged, undisturbed, until, with_last_tick
from turnout.contracts.events import Answer, DeadLetter, Disruption, SolveRequest
from turnout.streaming.local import LocalKafka
from turnout.streaming.settings import KafkaSettings

VICTIMS = {"detector": 30, "timetable": 17, "broker": 3}
"""Their odds of being the next."""


async def strike(rig, broker, replicas, victim, rng):
    """kill -9, and start it again. A replica is struck only once it is back at work."""
    if victim == "broker":
        for service in (service for services in replicas.values() for service in services):
            await service.ready()
        await asyncio.to_thread(broker.start)
        return
    number = rng.randrange(2)
    await replicas[victim][number].ready()
    await asyncio.sleep(rng.random())
    replicas[victim][number].child.kill()
    replicas[victim][number] = rig.start(victim)


async def soak(broker, folder, kills, seed):
    """Plans wait for an acceptance that never comes, so none changes what is a disruption."""
    rng = random.Random(seed)
    railway = corridors(areas=6, hours=max(2, kills / 4), time_limit_s=0.2)
    events = with_last_tick(reports(railway, seed, every_s=60))
    victims = rng.sample(
        list(VICTIMS), kills, counts=[n * -(-kills // 50) for n in VICTIMS.values()]
    )
    kafka = KafkaSettings(broker=broker.address, session_timeout_s=3)
    async with rigged(kafka, railway, folder, checkpoint_s=1) as rig:
        replicas = {name: [rig.start(name), rig.start(name)] for name in ("detector", "timetable")}
        for number, victim in enumerate(victims):
            share = events[len(events) * number // kills : len(events) * (number + 1) // kills]
            if victim != "broker":
                await replicas[victim][0].ready()
            await asyncio.gather(
                rig.send(share, per_s=len(share) / 2), strike(rig, broker, replicas, victim, rng)
            )
        await rig.drain()
        await until(lambda: not unanswered(rig), "the last answers")
    return report(rig, undisturbed(railway, events), len(events) - 1, Counter(victims))


def final_answers(rig):
    ids = {request.id: set() for request in rig.of(SolveRequest)}
    for answer in rig.of(Answer):
        if answer.final:
            ids.setdefault(answer.request, set()).add(answer.id)
    return ids


def unanswered(rig):
    return [request for request, answers in final_answers(rig).items() if not answers]


def report(rig, expected, sent, kills):
    expected = {name: texts for name, texts in expected.items() if '"problem"' not in min(texts)}
    found, answers = by_id(rig.of(Disruption)), final_answers(rig)
    faults = {
        "events lost or taken twice": abs(sent - rig.handled),
        "disruption revisions missing, extra or different": sum(
            found.get(name) != expected.get(name) for name in {*found, *expected}
        ),
        "requests without exactly one final answer id": sum(len(a) != 1 for a in answers.values()),
        "failed answers": sum(answer.outcome == "failed" for answer in rig.of(Answer)),
        "dead letters": len(rig.of(DeadLetter)),
    }
    figures = {
        **{f"kills of a {victim}": count for victim, count in kills.most_common()},
        "events": sent,
        "disruption revisions": len(expected),
        "of those, copies published again": len(rig.of(Disruption)) - len(found),
        "requests": len(answers),
    }
    print("| what | count |\n| --- | ---: |")
    for what, count in (figures | faults).items():
        print(f"| {what} | {count:,} |")
    return not any(faults.values())


@click.command()
@click.option("--kills", default=50)
@click.option("--seed", default=0)
def main(kills, seed):
    logging.getLogger("aiokafka").addHandler(logging.NullHandler())
    started = time.monotonic()
    with LocalKafka() as broker, tempfile.TemporaryDirectory() as folder:
        held = asyncio.run(soak(broker, Path(folder), kills, seed))
    print(f"\n{time.monotonic() - started:.0f} s; load average {os.getloadavg()[0]:.1f}")
    raise SystemExit(0 if held else 1)


if __name__ == "__main__":
    main()
