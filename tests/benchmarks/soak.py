"""Kills and freezes of every process under a steady feed: `python -m tests.benchmarks.soak`."""

import asyncio
import logging
import os
import random
import signal
import tempfile
import time
from collections import Counter, deque
from contextlib import ExitStack
from pathlib import Path

import click

from tests.integration.detector.corridors import corridors, reports
from tests.integration.detector.rig import (
    by_id,
    code_of,
    rigged,
    undisturbed,
    until,
    with_last_tick,
)
from tests.integration.streaming.cluster import addresses, three_brokers
from turnout.contracts.events import Answer, DeadLetter, Disruption, SolveRequest
from turnout.streaming.local import LocalKafka
from turnout.streaming.settings import KafkaSettings
from turnout_cli.audit import Audit
from turnout_detector.shell.topics import Receipt

FAULTS = {
    ("kill", "detector"): 16,
    ("kill", "timetable"): 10,
    ("kill", "broker"): 6,
    ("freeze", "detector"): 7,
    ("freeze", "timetable"): 4,
    ("freeze", "broker"): 6,
    ("kill", "everything"): 1,
}
"""How many of each there are in fifty."""
SESSION_S = 3


class Soak:
    def __init__(self, rig, brokers, rng, code):
        self.rig, self.brokers, self.rng = rig, brokers, rng
        self.replicas = {n: [rig.start(n, **code) for _ in "12"] for n in ("detector", "timetable")}
        self.stalls_s = []

    async def all_ready(self):
        for service in (service for services in self.replicas.values() for service in services):
            await service.ready()

    async def strike(self, fault, victim, events):
        """Send the events while the victim is killed and started again, or frozen for a while."""
        await self.all_ready()
        if (fault, victim) == ("freeze", "broker") and len(self.brokers) > 1:
            broker, began = self.rng.choice(self.brokers[1:]), time.monotonic()
            broker.send_signal(signal.SIGSTOP)
            await self.rig.send(events)
            await self.rig.drain()
            self.stalls_s.append(time.monotonic() - began)
            broker.send_signal(signal.SIGCONT)
            return
        sending = asyncio.create_task(self.rig.send(events, per_s=len(events) / 2))
        await asyncio.sleep(self.rng.random())
        await (self._kill(victim) if fault == "kill" else self._freeze(victim))
        await sending

    async def upgrade(self, events):
        """One replica after the other, as a rolling update does it."""
        sending = asyncio.create_task(self.rig.send(events, per_s=len(events) / 20))
        await self.all_ready()
        for name, services in self.replicas.items():
            for number, service in enumerate(services):
                await service.terminate()
                services[number] = await self.rig.start(name).ready()
        await sending
        # The old receipts name plan states by their content, which this release writes otherwise.
        self.rig.seen = [event for event in self.rig.seen if not isinstance(event, Receipt)]

    async def _kill(self, victim):
        if victim == "broker":
            await asyncio.to_thread(self.rng.choice(self.brokers).start)
        elif victim == "everything":
            services = (service.child for both in self.replicas.values() for service in both)
            for process in (*services, *self.brokers):
                process.kill()
            await asyncio.gather(*(asyncio.to_thread(broker.start) for broker in self.brokers))
            self.replicas = {name: [self.rig.start(name) for _ in "12"] for name in self.replicas}
        else:
            number = self.rng.randrange(2)
            self.replicas[victim][number].child.kill()
            self.replicas[victim][number] = self.rig.start(victim)

    async def _freeze(self, victim):
        is_broker = victim == "broker"
        frozen = (
            self.brokers[0] if is_broker else self.rng.choice(self.replicas[victim]).child.process
        )
        frozen.send_signal(signal.SIGSTOP)
        await asyncio.sleep(self.rng.uniform(0.5, 2) * SESSION_S)
        frozen.send_signal(signal.SIGCONT)


async def soak(brokers, folder, count, seed, release):
    """Plans wait for an acceptance that never comes, so none changes what is a disruption."""
    rng = random.Random(seed)
    railway = corridors(areas=6, hours=max(2, count / 4), time_limit_s=0.2)
    events = with_last_tick(reports(railway, seed, every_s=60))
    deck = [fault for fault, number in FAULTS.items() for _ in range(number * -(-count // 50))]
    faults = [*FAULTS, *rng.sample(deck, count)][:count]  # A short run has one of each too.
    faults = [("upgrade", "everything")] * bool(release) + rng.sample(faults, count)
    kafka = KafkaSettings(broker=addresses(brokers), session_timeout_s=SESSION_S)
    async with rigged(kafka, railway, folder, checkpoint_s=1) as rig:
        run = Soak(rig, brokers, rng, code_of(release))
        for number, (fault, victim) in enumerate(faults):
            start, end = (len(events) * n // len(faults) for n in (number, number + 1))
            click.echo(f"{number + 1}: {fault} {victim}", err=True)
            share = events[start:end]
            await (run.upgrade(share) if fault == "upgrade" else run.strike(fault, victim, share))
        await rig.drain()
        await until(lambda: not unanswered(rig), "the last answers")
    if run.stalls_s:
        print(f"A hung broker held detection up for at most {max(run.stalls_s):.0f} s.\n")
    return report(rig, events, Counter(faults), is_comparable=not release)


def audited(rig, events):
    """Each request is held against the reports up to its own time."""
    audit, waiting, answers = Audit(rig.railway), deque(events), {}
    for answer in rig.of(Answer):
        if answer.final:
            answers.setdefault(answer.request, answer)
    for request in sorted({r.id: r for r in rig.of(SolveRequest)}.values(), key=lambda r: r.time):
        while waiting and waiting[0].time <= request.time:
            audit.note(waiting.popleft())
        audit.note(request)
        audit.note(answers[request.id])
    return audit


def final_answers(rig):
    ids = {request.id: set() for request in rig.of(SolveRequest)}
    for answer in rig.of(Answer):
        if answer.final:
            ids.setdefault(answer.request, set()).add(answer.id)
    return ids


def unanswered(rig):
    return [request for request, answers in final_answers(rig).items() if not answers]


def report(rig, events, faults, is_comparable):
    """Another release finds other disruptions, so after an upgrade they are not compared."""
    found, answers, audit = by_id(rig.of(Disruption)), final_answers(rig), audited(rig, events)
    failures = {
        "events lost or taken twice": abs(len(events) - 1 - rig.handled),
        "requests without exactly one final answer id": sum(len(a) != 1 for a in answers.values()),
        "failed answers": sum(answer.outcome == "failed" for answer in rig.of(Answer)),
        "dead letters": len(rig.of(DeadLetter)),
        "findings of the audit": len(audit.findings),
    }
    if is_comparable:
        expected = undisturbed(rig.railway, events)
        expected = {
            name: texts for name, texts in expected.items() if '"problem"' not in min(texts)
        }
        failures["disruption revisions missing, extra or different"] = sum(
            found.get(name) != expected.get(name) for name in {*found, *expected}
        )
    figures = {
        **{f"{fault} {victim}": count for (fault, victim), count in faults.most_common()},
        "events": len(events) - 1,
        "disruption revisions": len(found),
        "of those, copies published again": len(rig.of(Disruption)) - len(found),
        "requests": len(answers),
        "plans audited": audit.plans,
    }
    print("| what | count |\n| --- | ---: |")
    for what, count in (figures | failures).items():
        print(f"| {what} | {count:,} |")
    for finding in audit.findings[:5]:
        print(finding)
    return not any(failures.values())


@click.command()
@click.option("--faults", "--kills", "count", default=50)
@click.option("--seed", default=0)
@click.option("--three-brokers", "is_cluster", is_flag=True)
@click.option("--release", type=click.Path(exists=True), help="A checkout to upgrade from first.")
@click.option("--logs", type=click.Path(path_type=Path), help="Keep the services' logs here.")
def main(count, seed, is_cluster, release, logs):
    logging.getLogger("aiokafka").addHandler(logging.NullHandler())
    started = time.monotonic()
    with ExitStack() as stack:
        enter = stack.enter_context
        brokers = enter(three_brokers()) if is_cluster else [enter(LocalKafka())]
        folder = logs or Path(enter(tempfile.TemporaryDirectory()))
        held = asyncio.run(soak(brokers, folder, count, seed, release))
    print(f"\n{time.monotonic() - started:.0f} s; load average {os.getloadavg()[0]:.1f}")
    raise SystemExit(0 if held else 1)


if __name__ == "__main__":
    main()
