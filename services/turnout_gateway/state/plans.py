"""Each request with its newest plan, put together from three topics in any order."""

from dataclasses import dataclass, field
from typing import Any

from turnout.contracts.api import PlanSummary, Standing
from turnout.contracts.base import Kind
from turnout.contracts.events import Answer, AnyPlan, AnyProblem, PlanState, SolveRequest
from turnout_gateway.advice.gain import gain_of
from turnout_gateway.state.journal import Journal
from turnout_gateway.state.packing import Packed, Shelf

LIVE_STATES = ("proposed", "in_force")
_REMEMBERED_IDS = 32


@dataclass
class Case:
    """A request, its newest answer and the detector's ruling. Any of them may be yet to come."""

    request: str
    kind: Kind
    problem: Packed[AnyProblem] | None = None
    plan: Packed[AnyPlan] | None = None
    answer: Answer | None = None
    """Without its plan."""
    ruling: PlanState | None = None
    plan_ids: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
    """The fields of the summary that the request and the answer give."""

    @property
    def size(self) -> int:
        return sum(part.size for part in (self.problem, self.plan) if part)

    @property
    def live(self) -> bool:
        return self.ruling is not None and self.ruling.state in LIVE_STATES

    @property
    def final_id(self) -> str:
        return f"plan-{self.request}"

    def take_request(self, request: SolveRequest, shelf: Shelf) -> None:
        self.problem = Packed(request.problem, shelf)
        self.facts = (
            self.facts
            | _origin(request)
            | {
                "name": request.problem.name,
                "replaces": request.plan_in_force,
                "path_request": request.path_request,
                "caused_by": request.caused_by,
                "pins": list(request.problem.pins),
            }
        )
        self._weigh()

    def take_answer(self, answer: Answer, shelf: Shelf) -> None:
        # After a crash a request is solved again. The first final answer is the one that the
        # detector ruled on, so it stays.
        if self.answer and (self.answer.final or answer.id in self.plan_ids[:-1]):
            return
        self.answer = answer.replace(plan=None)
        if answer.id not in self.plan_ids:
            self.plan_ids = [*self.plan_ids[-_REMEMBERED_IDS:], answer.id]
        self.facts = _origin(answer) | self.facts | {"solve_s": answer.solve_s}
        if (plan := answer.plan) and plan.kind == self.kind:
            self.plan = Packed(plan, shelf)
            self.facts |= {
                "status": plan.status,
                "objective": plan.objective,
                "bound": plan.bound,
                "summary": plan.summary,
                "warnings": plan.warnings,
            }
            self._weigh()

    def summary(self) -> PlanSummary:
        facts = dict(self.facts)
        if self.ruling:
            ruling = self.ruling
            facts |= {"pins": ruling.pins, "accept_by": ruling.accept_by, "by": ruling.by}
        state, reason = self._standing()
        return PlanSummary(
            id=self.answer.id if self.answer else self.final_id,
            request=self.request,
            kind=self.kind,
            state=state,
            reason=reason,
            final=bool(self.answer and self.answer.final),
            **facts,
        )

    def _weigh(self) -> None:
        if self.problem and self.plan:
            self.facts["gain"] = gain_of(self.problem.open(), self.plan.open())

    def _standing(self) -> tuple[Standing, str]:
        if self.answer is None:
            return "solving", ""
        if self.answer.outcome == "failed":
            return "failed", self.answer.error or ""
        # A ruling can overtake its plan, and must not be shown on an earlier one.
        if not self.answer.final:
            return "improving", ""
        if self.ruling:
            return self.ruling.state, self.ruling.reason
        if self.answer.outcome == "superseded":
            return "superseded", "a newer request cut the work short"
        return "final", ""


class Cases:
    """The newest cases. The oldest go first, but those that are live only after all others."""

    def __init__(self, journal: Journal, most: int, most_bytes: int) -> None:
        self.summaries: dict[str, PlanSummary] = {}
        """By request, for each case that has more than a ruling."""
        self._journal = journal
        self._most, self._most_bytes = most, most_bytes
        self._cases: dict[str, Case] = {}
        self._shelf = Shelf()

    def __len__(self) -> int:
        return len(self._cases)

    def take(self, event: SolveRequest | Answer | PlanState) -> None:
        request = event.id if isinstance(event, SolveRequest) else event.request
        case = self._cases[request] = self._cases.pop(request, Case(request, event.kind))
        if case.kind != event.kind:
            return
        if isinstance(event, SolveRequest):
            case.take_request(event, self._shelf)
        elif isinstance(event, Answer):
            case.take_answer(event, self._shelf)
        else:
            case.ruling = event
        if case.problem or case.answer:
            self.summaries[request] = case.summary()
            self._journal.write("plan", request, self.summaries[request])
        self._drop_old(keep=case)

    def find(self, plan_id: str) -> Case | None:
        case = self._cases.get(plan_id.removeprefix("plan-")) or next(
            (case for case in self._cases.values() if plan_id in case.plan_ids), None
        )
        return case if case and case.request in self.summaries else None

    def _drop_old(self, keep: Case) -> None:
        size = sum(case.size for case in self._cases.values())
        while len(self._cases) > self._most or size > self._most_bytes:
            others = [case for case in self._cases.values() if case is not keep]
            if not others:
                return
            oldest = next((case for case in others if not case.live), others[0])
            size -= oldest.size
            del self._cases[oldest.request]
            self.summaries.pop(oldest.request, None)
            self._journal.forget("plan", oldest.request)


def _origin(event: SolveRequest | Answer) -> dict[str, Any]:
    first = [event.disruption] if event.disruption else []
    return {
        "area": event.area,
        "time": event.time,
        "what_if": event.what_if,
        "disruptions": first + event.other_disruptions,
    }
