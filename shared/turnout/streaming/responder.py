"""Gives each request its final answer, whatever the solver does."""

import asyncio
import logging
import time
from collections import OrderedDict
from contextlib import suppress

import orjson
from prometheus_client import Histogram

from turnout.answers import Replies, final_answer_id
from turnout.contracts.base import Kind
from turnout.contracts.events import Answer, AnyPlan, SolveRequest
from turnout.observability import metrics
from turnout.solver_process.parent import PlanRefused, SolverDied, SolverFailed, SolverProcess
from turnout.streaming.codec import Unreadable
from turnout.streaming.dead_letters import dead_letter
from turnout.streaming.delivery import Delivery, Priority
from turnout.streaming.inbox import Inbox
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
        """True once the broker has the final answer; False if that is left for later."""
        request = delivery.content
        if isinstance(request, Unreadable):
            await self._refuse(delivery, str(request))
        elif request.id in self._recent:
            await self._publisher.publish(self._recent[request.id])
        else:
            replies = delivery.replies = delivery.replies or Replies(request)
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
        inbox, gave_way = self._inbox, False

        async def publish_better(plan: AnyPlan) -> None:
            if not delivery.revoked and replies.best(plan) is plan:
                self._time_first_plan(delivery)
                await self._publisher.publish(replies.improving(plan))

        def cut_short() -> bool:
            nonlocal gave_way
            gave_way = inbox.is_outranked(delivery)
            is_unwanted = delivery.revoked or inbox.is_superseded(delivery)
            return gave_way or is_unwanted or self._stop.is_set()

        cause = "the service died while solving it"
        while not inbox.is_superseded(delivery):
            if delivery.revoked or self._stop.is_set() or inbox.is_outranked(delivery):
                return None
            if delivery.tries >= MOST_TRIES:
                raise SolverFailed(f"gave up after {MOST_TRIES} tries: {cause}")
            await inbox.count_try(delivery)
            left_s, began = request.time_limit_s - delivery.spent_s, time.monotonic()
            rest = request.replace(time_limit_s=left_s) if delivery.spent_s else request
            try:
                plan = await self._solver.solve(rest, publish_better, cut_short)
            except SolverDied as death:
                cause = str(death)
                metrics.SOLVER_RESTARTS.labels(self._kind).inc()
                log.warning(cause, extra={"request": request.id, "disruption": request.disruption})
                continue
            best, took_s = replies.best(plan), time.monotonic() - began
            if delivery.revoked or self._goes_on_later(request, best, gave_way and took_s < left_s):
                if best.found:
                    delivery.spent_s += took_s
                    await publish_better(best)
                await inbox.count_try(delivery, -1)
                return None
            if not inbox.is_superseded(delivery):
                self._time_first_plan(delivery)
                self._time_wait(delivery, metrics.EVENT_TO_FINAL_PLAN, delivery.waiting_since)
                return replies.solved(best)
        return replies.superseded()

    def _goes_on_later(self, request: SolveRequest, best: AnyPlan, gave_way: bool) -> bool:
        """A what-if, or a replica that is stopping, makes do with any plan that it has."""
        if best.status == "unknown":
            return gave_way or self._stop.is_set()
        return best.status == "feasible" and gave_way and not request.what_if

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

    def _time_first_plan(self, delivery: Delivery) -> None:
        if delivery.without_plan_since is not None:
            self._time_wait(delivery, metrics.EVENT_TO_PLAN, delivery.without_plan_since)
            delivery.without_plan_since = None

    def _time_wait(self, delivery: Delivery, waits: Histogram, since: float) -> None:
        """No dispatcher waits for another system's request."""
        if delivery.priority < Priority.FOREIGN:
            waits.labels(self._kind).observe(max(0, time.time() - since))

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
