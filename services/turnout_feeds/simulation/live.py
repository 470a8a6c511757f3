"""Runs a simulation against a broker, as a real railway would stand before a running Turnout."""

import asyncio
from collections.abc import AsyncIterator
from datetime import timedelta

from turnout.contracts.base import Model
from turnout.contracts.events import Answer, PlanState, SolveRequest
from turnout.contracts.feeds import ClockTick
from turnout.contracts.topics import PLAN_STATES, PLANS, SOLVE_REQUESTS, TRAIN_POSITIONS
from turnout.streaming.admin import ensure_topics
from turnout.streaming.clients import follow
from turnout.streaming.publisher import Publisher
from turnout.streaming.settings import KafkaSettings
from turnout_feeds.simulation.simulation import Simulation

_STEP_WALL_S = 0.25
_LONGEST_STEP_S = 60


class PlansInForce:
    """Joins a plan's request, answer and state, which come on three topics in any order."""

    def __init__(self) -> None:
        self._requests: dict[str, SolveRequest] = {}
        self._answers: dict[str, Answer] = {}
        self._in_force: dict[tuple[str, str], str] = {}
        """By area and kind, the request whose plan has not been handed out yet."""

    def note(self, event: Model) -> None:
        match event:
            case SolveRequest(what_if=False):
                self._requests[event.id] = event
            case Answer(final=True, what_if=False, outcome="solved"):
                self._answers[event.request] = event
            case Answer(final=True):
                self._requests.pop(event.request, None)
            case PlanState(state="in_force"):
                self._in_force[event.area, event.kind] = event.request
            case PlanState(state="superseded" | "stale" | "rejected"):
                self._requests.pop(event.request, None)
                self._answers.pop(event.request, None)

    def take_new(self) -> list[tuple[SolveRequest, Answer]]:
        complete = []
        for key, request in list(self._in_force.items()):
            if request in self._requests and request in self._answers:
                complete.append((self._requests.pop(request), self._answers.pop(request)))
                del self._in_force[key]
        return complete


async def run_live(simulation: Simulation, kafka: KafkaSettings, speed: float) -> None:
    """Publish its events `speed` times as fast as real time, and obey what comes into force."""
    await ensure_topics(kafka)
    plans = PlansInForce()
    topics = [*SOLVE_REQUESTS.values(), *PLANS.values(), PLAN_STATES]
    step = timedelta(seconds=min(_LONGEST_STEP_S, max(1, round(speed * _STEP_WALL_S))))
    clock = asyncio.get_running_loop().time

    async def listen(events: AsyncIterator[Model]) -> None:
        async for event in events:
            plans.note(event)

    async with (
        follow(kafka, topics, from_start=False) as events,
        Publisher(kafka, "simulator") as publisher,
        asyncio.TaskGroup() as tasks,
    ):
        listening = tasks.create_task(listen(events))
        due = clock()
        while not simulation.finished:
            due += step.total_seconds() / speed
            await asyncio.sleep(due - clock())
            for request, answer in plans.take_new():
                simulation.obey(request, answer)
            await publisher.publish(*simulation.advance(simulation.now + step))
            # Left to itself, the detector's clock would run at real time between events.
            await publisher.send(ClockTick(time=simulation.now), topic=TRAIN_POSITIONS)
        await publisher.flush()
        listening.cancel()
