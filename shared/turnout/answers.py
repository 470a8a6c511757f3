"""Turns what a solver finds into answers to a request."""

import time
from typing import Literal

from turnout.contracts.base import content_id
from turnout.contracts.events import Answer, AnyPlan, SolveRequest


def final_answer_id(request_id: str) -> str:
    """The same for every attempt at a request, so that a repeated solve gives one final answer."""
    return f"plan-{request_id}"


def _worth(plan: AnyPlan) -> tuple[bool, int, float]:
    """Less is better. A redirection plan places all the wagons it can, whatever that costs."""
    unplaced = (plan.unplaced_wagons or 0) if plan.kind == "redirection" else 0
    return not plan.found, unplaced, 0.0 if plan.objective is None else round(plan.objective, 6)


class Replies:
    """The answers to one request, each of which supersedes the one before."""

    def __init__(self, request: SolveRequest) -> None:
        self._request = request
        self._started = time.monotonic()
        self.latest: Answer | None = None

    def best(self, plan: AnyPlan) -> AnyPlan:
        """`plan`, or the latest if that is better, as it may be when a solve has begun again."""
        latest = self.latest.plan if self.latest else None
        return latest if latest and _worth(latest) < _worth(plan) else plan

    def improving(self, plan: AnyPlan) -> Answer:
        """A plan that a better one may follow."""
        answer_id = content_id("plan", self._request.id, plan.model_dump_json())
        if self.latest and self.latest.id == answer_id:
            return self.latest
        return self._answer(answer_id, "solved", plan, final=False)

    def solved(self, plan: AnyPlan) -> Answer:
        return self._answer(final_answer_id(self._request.id), "solved", plan)

    def superseded(self) -> Answer:
        """A newer request has taken over. The best plan so far, if any, is given for the record."""
        plan = self.latest.plan if self.latest else None
        return self._answer(final_answer_id(self._request.id), "superseded", plan)

    def failed(self, error: str) -> Answer:
        return self._answer(final_answer_id(self._request.id), "failed", None, error=error)

    def _answer(
        self,
        answer_id: str,
        outcome: Literal["solved", "superseded", "failed"],
        plan: AnyPlan | None,
        *,
        final: bool = True,
        error: str | None = None,
    ) -> Answer:
        request = self._request
        self.latest = Answer(
            id=answer_id,
            kind=request.kind,
            request=request.id,
            final=final,
            outcome=outcome,
            plan=plan,
            error=error,
            supersedes=self.latest.id if self.latest else request.plan_in_force,
            disruption=request.disruption,
            other_disruptions=request.other_disruptions,
            area=request.area,
            time=request.time,
            what_if=request.what_if,
            solve_s=round(time.monotonic() - self._started, 3),
        )
        return self.latest
