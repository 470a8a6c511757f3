"""Real service processes on a real broker, and an onlooker who sees all that they publish."""

import asyncio
import os
import sys
import time
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from datetime import timedelta
from pathlib import Path

import httpx
from prometheus_client.parser import text_string_to_metric_families

from turnout.contracts.events import DeadLetter, Disruption, PlanState, SolveRequest
from turnout.contracts.feeds import ClockTick
from turnout.contracts.topics import CHANGES, FORECASTS, HEARTBEATS, TOPICS, TRAIN_POSITIONS
from turnout.processes import Child, free_ports
from turnout.railway import save_railway
from turnout.railway.config import Thresholds
from turnout.streaming.admin import ensure_topics
from turnout.streaming.clients import follow
from turnout.streaming.codec import event_id
from turnout.streaming.publisher import Publisher
from turnout_cli.driver.over_kafka import FOLLOWED
from turnout_detector.core import Detector
from turnout_detector.shell.topics import MARK_HEADER, RECEIPTS, Receipt

ROOT = Path(__file__).parents[3]
IMPORTS_TESTS = {"PYTHONPATH": os.pathsep.join([str(ROOT), *sys.path[1:]])}
PATIENCE_S = 180


async def until(condition, what="a condition", patience_s=PATIENCE_S):
    deadline = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        await asyncio.sleep(0.05)
    return result


def code_of(checkout):
    """The variables with which a service runs another checkout's code, if one is given."""
    return {"PYTHONPATH": f"{checkout}/shared{os.pathsep}{checkout}/services"} if checkout else {}


def with_last_tick(events):
    return [*events, ClockTick(time=events[-1].time + timedelta(seconds=Thresholds().settle_s))]


def undisturbed(railway, events):
    """The disruptions and requests that the core gives for these events, by CloudEvents id."""
    detector = Detector(railway)
    states = {area: detector.new_state(area) for area in railway.areas}
    outputs = (o for e in events for a in detector.route(e) for o in detector.step(states[a], e))
    return by_id(outputs)


def by_id(events):
    """Every copy of an event must be the same, so each id maps to the set of its texts."""
    found = {}
    for event in events:
        if isinstance(event, Disruption | SolveRequest):
            found.setdefault(event_id(event), set()).add(event.model_dump_json())
    return found


class Service:
    def __init__(self, name, environment, log, module):
        self.port, self.log = free_ports(1)[0], log
        command = [sys.executable, "-m", module, "serve", name, "--port", str(self.port)]
        with log.open("wb") as output:
            self.child = Child(command, output=output, environment=IMPORTS_TESTS | environment)

    def get(self, path):
        with suppress(httpx.TransportError):
            return _HTTP.get(f"http://127.0.0.1:{self.port}{path}")

    async def ready(self):
        def is_ready():
            assert self.child.running, self.log.read_text()
            response = self.get("/readyz")
            return response and response.is_success

        await until(is_ready, "the service to be ready")
        return self

    def metric(self, name, **labels):
        families = text_string_to_metric_families(self.get("/metrics").text)
        samples = (sample for family in families for sample in family.samples)
        return sum(
            s.value for s in samples if s.name == name and labels.items() <= s.labels.items()
        )

    async def terminate(self):
        """Returns the exit code, which is negative unless the service ended by itself in 10 s."""
        return await asyncio.to_thread(self.child.stop, 10)


_HTTP = httpx.Client(trust_env=False, timeout=30)


class Rig:
    def __init__(self, kafka, railway, folder, publisher, stack, settings):
        self.kafka, self.railway, self.publisher = kafka, railway, publisher
        self.seen, self.arrivals, self.services = [], [], []
        self._handled = {}
        self._folder, self._stack = folder, stack
        self._environment = kafka.environment() | {
            "TURNOUT_RAILWAY": str(folder / "railway"),
            "TURNOUT_ENGINE": "highs",
            **{f"TURNOUT_{name.upper()}": str(value) for name, value in settings.items()},
        }
        self._marks = 0

    def start(self, name="detector", module="turnout_cli", **environment):
        log = self._folder / f"{name}-{len(self.services)}.log"
        service = Service(name, self._environment | environment, log, module)
        self._stack.callback(service.child.kill)
        self.services.append(service)
        return service

    async def send(self, events, per_s=None):
        """Through one partition, so that their order is the one that `undisturbed` sees."""
        started = time.monotonic()
        for number, event in enumerate(events):
            await self.publisher.send(event, topic=TRAIN_POSITIONS, partition=0)
            if per_s and (early_s := started + number / per_s - time.monotonic()) > 0.01:
                await asyncio.sleep(early_s)
        await self.publisher.flush()

    async def drain(self):
        """Wait until the detector has handled all that was sent, and its outputs have come."""
        self._marks += 1
        mark, long_ago = f"mark-{self._marks}", ClockTick(time="2000-01-01T00:00:00Z")
        await self.publisher.send(
            long_ago, topic=TRAIN_POSITIONS, partition=0, headers={MARK_HEADER: mark}
        )
        areas = set(self.railway.areas)
        await until(lambda: areas <= {r.area for r in self.of(Receipt) if mark in r.marks}, mark)
        promised = {name for receipt in self.of(Receipt) for name in receipt.outputs}
        await until(lambda: promised <= set(map(event_id, self.of(_OUTPUTS))), "the outputs")

    def see(self, event):
        self.seen.append(event)
        self.arrivals.append(time.monotonic())
        if isinstance(event, Receipt):
            self._handled[event.area] = max(event.handled, self._handled.get(event.area, 0))

    def of(self, kind):
        return [event for event in self.seen if isinstance(event, kind)]

    @property
    def handled(self):
        """Counted in the detector's state, so an event lost or taken twice shows here."""
        return sum(self._handled.values())

    async def letters(self, count):
        await until(lambda: len({letter.id for letter in self.of(DeadLetter)}) >= count, "letters")
        return list({letter.id: letter for letter in self.of(DeadLetter)}.values())


_OUTPUTS = Disruption | SolveRequest | PlanState


@asynccontextmanager
async def rigged(kafka, railway, folder, **settings):
    """`settings` are `TURNOUT_*` variables for the services."""
    save_railway(railway, folder / "railway")
    await ensure_topics(kafka, [*TOPICS, RECEIPTS])
    async with AsyncExitStack() as stack:
        publisher = await stack.enter_async_context(Publisher(kafka, "test"))
        events = await stack.enter_async_context(
            follow(kafka, {*FOLLOWED, CHANGES, FORECASTS, HEARTBEATS})
        )
        rig = Rig(kafka, railway, folder, publisher, stack, {"clock": "feed"} | settings)

        async def look_on():
            async for event in events:
                rig.see(event)

        stack.callback(asyncio.create_task(look_on()).cancel)
        yield rig
