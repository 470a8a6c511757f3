"""Makes a service of a solver: read a request, publish its plans, and only then commit."""

import asyncio
from contextlib import suppress

from turnout.contracts.base import Kind
from turnout.contracts.heartbeats import Heartbeat
from turnout.contracts.topics import DEAD_LETTERS, HEARTBEATS, PLANS, SOLVE_REQUESTS
from turnout.cores import usable_cores
from turnout.observability.health import Health
from turnout.solver_process.parent import SolverLimits, SolverProcess
from turnout.solving import Engine
from turnout.streaming.admin import ensure_topics
from turnout.streaming.clients import open_consumer
from turnout.streaming.heartbeats import HeartbeatTimer
from turnout.streaming.inbox import Inbox
from turnout.streaming.publisher import Publisher
from turnout.streaming.responder import Responder
from turnout.streaming.settings import KafkaSettings, load_settings

_DRAIN_S = 3
"""After `stop`, the time that a solve has to hand in its best plan. Else it is left for later."""


async def serve_solver(
    kind: Kind,
    solver_path: str,
    kafka: KafkaSettings,
    health: Health,
    stop: asyncio.Event,
    engine: Engine = "auto",
) -> None:
    """Answer requests with the `Solver` at `solver_path` (`module:name`) until `stop` is set."""
    usable_cores()  # A bad setting shows now, and not in the child at each request.
    solver = SolverProcess(solver_path, engine, load_settings(SolverLimits))
    serving = asyncio.create_task(_serve(kind, solver, kafka, health, stop))
    stopping = asyncio.create_task(stop.wait())
    try:
        while not (serving.done() or stopping.done()):
            health.beat()
            await asyncio.wait([serving, stopping], timeout=1, return_when="FIRST_COMPLETED")
        health.ready = False
        with suppress(TimeoutError):
            await asyncio.wait_for(serving, _DRAIN_S)
    finally:
        serving.cancel()
        stopping.cancel()
        await solver.stop()


async def _serve(
    kind: Kind, solver: SolverProcess, kafka: KafkaSettings, health: Health, stop: asyncio.Event
) -> None:
    requests = SOLVE_REQUESTS[kind]
    # A replica takes partitions only when its kernels are loaded.
    await asyncio.gather(
        solver.start(), ensure_topics(kafka, [requests, PLANS[kind], DEAD_LETTERS, HEARTBEATS])
    )
    inbox = Inbox(kafka, requests, kind)
    async with (
        Publisher(kafka, kind) as publisher,
        open_consumer(kafka, [requests], group=kind, listener=inbox) as inbox.consumer,
        asyncio.TaskGroup() as tasks,
    ):
        responder = Responder(kind, solver, inbox, publisher, stop)
        fetching = tasks.create_task(_keep_fetching(kind, inbox, publisher, health, stop))
        while not stop.is_set():
            delivery = await inbox.most_urgent(timeout_s=0.2)
            if delivery and await responder.answer(delivery):
                await inbox.done(delivery)
        fetching.cancel()


async def _keep_fetching(
    kind: Kind, inbox: Inbox, publisher: Publisher, health: Health, stop: asyncio.Event
) -> None:
    """This loop turns during a solve too, so a replica that is busy from the start is ready."""
    timer = HeartbeatTimer(kind)
    while True:
        health.ready = inbox.joined and not stop.is_set()
        if health.ready and timer.has_rung():
            await publisher.send(Heartbeat(id=timer.id, service=kind))
        await inbox.fetch()
