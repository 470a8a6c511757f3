"""Real solver replicas on a real broker, and everything that they publish."""

import asyncio
import os
import subprocess
import sys
from contextlib import asynccontextmanager

import httpx

from tests.integration.detector.rig import IMPORTS_TESTS
from tests.unit.redirection.problems import line_of_warehouses
from turnout.contracts.events import Answer, DeadLetter, SolveRequest
from turnout.contracts.topics import DEAD_LETTERS, HEARTBEATS, PLANS, SOLVE_REQUESTS
from turnout.processes import free_ports
from turnout.streaming.clients import follow
from turnout.streaming.codec import encode
from turnout.streaming.publisher import Publisher


async def until(condition, timeout_s=120):
    async with asyncio.timeout(timeout_s):
        while not (value := condition()):  # noqa: ASYNC110
            await asyncio.sleep(0.03)
    return value


class Replica(subprocess.Popen):
    def __init__(self, kafka, **settings):
        [self.port] = free_ports(1)
        module = "tests.integration.solver_shell.troubled_solver"
        environment = os.environ | kafka.environment() | IMPORTS_TESTS | settings
        super().__init__([sys.executable, "-m", module, str(self.port)], env=environment)

    def get(self, path):
        return httpx.get(f"http://127.0.0.1:{self.port}{path}", trust_env=False, timeout=30)

    def is_ready(self):
        try:
            return self.get("/readyz").is_success
        except httpx.TransportError:
            return False


class Rig:
    def __init__(self, kafka, folder, publisher):
        self.kafka, self.folder, self.publisher = kafka, folder, publisher
        self.replicas, self.events = [], []

    def start(self, **settings):
        self.replicas.append(Replica(self.kafka, **settings))
        return self.replicas[-1]

    async def ask(self, request_id, trouble="none", partition=0, sender="detector", **fields):
        name = f"{trouble}:{self.folder / request_id}"
        problem = line_of_warehouses([9, 5, 0, 0], [("C", 5), ("D", 9)], name=name)
        request = SolveRequest(id=request_id, problem=problem, **{"time_limit_s": 600} | fields)
        topic = SOLVE_REQUESTS["redirection"]
        message = encode(topic, request, sender)
        await self.publisher.send_raw(self.kafka.topic(topic), message, partition)
        await self.publisher.flush()

    def release(self, request_id):
        (self.folder / request_id).touch()

    def tries(self, request_id):
        """The process id of the child at each try."""
        path = self.folder / f"{request_id}.tries"
        return [int(pid) for pid in path.read_text().split()] if path.exists() else []

    def answers(self, request_id):
        return [e for e in self.events if isinstance(e, Answer) and e.request == request_id]

    def finals(self, request_id):
        return [answer for answer in self.answers(request_id) if answer.final]

    async def final(self, request_id):
        return (await until(lambda: self.finals(request_id)))[0]

    @property
    def dead_letters(self):
        return [event for event in self.events if isinstance(event, DeadLetter)]


@asynccontextmanager
async def open_rig(kafka, folder):
    async def collect():
        async for event in events:
            rig.events.append(event)

    kafka = kafka.model_copy(update={"session_timeout_s": 3})
    topics = [PLANS["redirection"], DEAD_LETTERS, HEARTBEATS]
    async with Publisher(kafka, "test") as publisher, follow(kafka, topics) as events:
        rig = Rig(kafka, folder, publisher)
        collecting = asyncio.create_task(collect())
        try:
            yield rig
        finally:
            collecting.cancel()
            for replica in rig.replicas:
                replica.kill()
                replica.wait()
