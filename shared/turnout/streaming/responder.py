"""Gives each request its final answer, whatever the solver does."""

import asyncio
import logging
import time
from collections import OrderedDict
from contextlib import suppress

import orjson

from turnout.answers import Replies, final_answer_id
from turnout.contracts.base import Kind
from turnout.contracts.events import Answer, AnyPlan, SolveRequest
from turnout.observability import metrics
from turnout.solver_process.parent import PlanRefused, SolverDied, SolverFailed, SolverProcess
from turnout.streaming.codec import Unreadable, header
from turnout.streaming.dead_letters import dead_letter
from turnout.streaming.inbox import Delivery, Inbox
from turnout.streaming.publisher import Publisher, TooLarge

log = logging.getLogger(__name__)

MOST_TRIES = 3
_REMEMBERED_ANSWERS = 32


class Responder:
    def __init__(
        self,
        kind: Kind,
        solver: SolverProcess,
        inbox: Inbox,
        publisher: Publisher,
        stop: asyncio.Event,
    ) -> None:
        self._kind = kind
        self._solver = solver
        self._inbox = inbox
        self._publisher = publisher
        self._stop = stop
        self._recent: OrderedDict[str, Answer] = OrderedDict()
        """A repeated request gets the very same answer, and costs no second solve."""

    async def answer(self, delivery: Delivery) -> bool:
        """True once the broker has the final answer; False if that is left to a later replica."""
        request = delivery.content
        if isinstance(request, Unreadable):
            await self._refuse(delivery, str(request))
        elif request.id in self._recent:
            await self._publisher.publish(self._recent[request.id])
        else:
            replies = Replies(request)
            try:
                if not (final := await self._solve(delivery, request, replies)):
                    return False
                await self._publisher.publish(final)
            except (SolverFailed, TooLarge) as error:
                final = await self._give_up(delivery, replies, error)
            self._record(final)
        return True

    async def _solve(
        self, delivery: Delivery, request: SolveRequest, replies: Replies
    ) -> Answer | None:
        async def publish_better(plan: AnyPlan) -> None:
            if not delivery.revoked and replies.best(plan) is plan:
                self._time_first_plan(delivery, replies)
                await self._publisher.publish(replies.improving(plan))

        def cut_short() -> bool:
            yields = request.what_if and any(not r.what_if for r in self._inbox.requests())
            return yields or delivery.revoked or self._stop.is_set() or self._superseded(request)

        cause = "the service died while solving it"
        while not self._superseded(request):
            if delivery.revoked or self._stop.is_set():
                return None
            if delivery.tries >= MOST_TRIES:
                raise SolverFailed(f"gave up after {MOST_TRIES} tries: {cause}")
            await self._inbox.count_try(delivery)
            try:
                plan = await self._solver.solve(request, publish_better, cut_short)
            except SolverDied as death:
                cause = str(death)
                metrics.SOLVER_RESTARTS.labels(self._kind).inc()
                log.warning(cause, extra={"request": request.id, "disruption": request.disruption})
                continue
            if delivery.revoked or (self._stop.is_set() and plan.status == "unknown"):
                await self._inbox.count_try(delivery, -1)
                return None
            if not self._superseded(request):
                self._time_first_plan(delivery, replies)
                return replies.solved(replies.best(plan))
        return replies.superseded()

    def _superseded(self, request: SolveRequest) -> bool:
        others = (other for other in self._inbox.requests() if other.id != request.id)
        return any(o.supersedes == request.id and o.what_if == request.what_if for o in others)

    async def _give_up(self, delivery: Delivery, replies: Replies, error: Exception) -> Answer:
        """A checked plan from before the failure is worth more to a railway than no plan."""
        metrics.CHECKER_FAILURES.labels(self._kind).inc(isinstance(error, PlanRefused))
        await self._publisher.reject(dead_letter(delivery.record, self._kind, str(error)))
        plan = replies.latest.plan if replies.latest else None
        if plan and plan.found and not isinstance(error, TooLarge):
            warning = f"The search ended early, so a better plan may exist: {error}"
            final = replies.solved(plan.replace(warnings=[*plan.warnings, warning]))
        else:
            final = replies.failed(str(error))
        await self._publisher.publish(final)
        return final

    async def _refuse(self, delivery: Delivery, reason: str) -> None:
        """Whoever sent an unreadable request with an id is waiting for an answer to that id."""
        await self._publisher.reject(dead_letter(delivery.record, self._kind, reason))
        with suppress(ValueError, TypeError, KeyError):
            request = orjson.loads(delivery.record.value)["id"]
            failure = Answer(
                id=final_answer_id(request),
                kind=self._kind,
                request=request,
                final=True,
                outcome="failed",
                error=reason,
            )
            await self._publisher.send(failure)
        await self._publisher.flush()

    def _time_first_plan(self, delivery: Delivery, replies: Replies) -> None:
        if replies.latest is None:
            stamp = header(delivery.record.headers, "ce_triggeredat") or ""
            since_ms = int(stamp[:15]) if stamp.isdecimal() else delivery.record.timestamp
            metrics.EVENT_TO_PLAN.labels(self._kind).observe(max(0, time.time() - since_ms / 1000))

    def _record(self, final: Answer) -> None:
        plan = final.plan if final.outcome == "solved" else None
        result = plan.status if plan else final.outcome
        ids = {"request": final.request, "plan": final.id, "disruption": final.disruption}
        log.info("answered: %s", result, extra=ids | {"solve_s": final.solve_s})
        metrics.ANSWERS.labels(self._kind, result).inc()
        if plan is None:
            return
        metrics.SOLVE_TIME.labels(self._kind).observe(final.solve_s)
        for engine in plan.engines:
            metrics.ENGINE_USES.labels(self._kind, engine).inc()
        if plan.objective is not None and plan.bound is not None:
            gap = (plan.objective - plan.bound) / plan.objective if plan.objective else 0.0
            metrics.GAP.labels(self._kind).observe(max(0.0, gap))
        self._recent[final.request] = final
        if len(self._recent) > _REMEMBERED_ANSWERS:
            self._recent.popitem(last=False)
