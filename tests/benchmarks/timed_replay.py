"""A replay in this process, with each timetable request, its plan and how long that took."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from time import monotonic, process_time

import click

from turnout.contracts.events import Answer, Disruption, PlanState, SolveRequest
from turnout.contracts.feeds import FeedEvent
from turnout.contracts.timetable import TimetablePlan, TimetableProblem
from turnout.railway import Railway
from turnout_cli.driver import RecordedFeed, run_in_process
from turnout_cli.driver.recording import Recorder


@dataclass
class Solved:
    problem: TimetableProblem
    asked_at: float
    cpu_then_s: float
    plan: TimetablePlan | None = None
    first_s: float | None = None
    first_cpu_s: float | None = None
    """What the first plan would take on a machine with nothing else to do."""
    final_s: float | None = None

    def __str__(self) -> str:
        if not (self.plan and self.plan.found):
            return f"no plan: {self.plan.summary if self.plan else 'the solver failed'}"
        measures = self.plan.measures
        otherwise = (
            "none" if measures.baseline_delay_s is None else _minutes(measures.baseline_delay_s)
        )
        return (
            f"{len(self.problem.trains)} trains, {len(self.plan.actions)} instructions, "
            f"{_minutes(measures.delay_s)} of delay (first come, first served: {otherwise}), "
            f"first plan in {self.first_s:.1f} s ({self.first_cpu_s:.1f} s of CPU), "
            f"{self.plan.status} in {self.final_s:.1f} s"
        )


@dataclass
class Replay:
    """What the system made of some events."""

    disruptions: dict[str, str] = field(default_factory=dict)
    requests: dict[str, Solved] = field(default_factory=dict)
    proposed: set[str] = field(default_factory=set)
    """The plans on which a dispatcher was asked to decide."""

    @classmethod
    def of(cls, railway: Railway, events: Sequence[FeedEvent], record: Path | None, **budget):
        replay, recorder = cls(), record and Recorder(record)

        def watch(news: object) -> None:
            replay._note(news)
            if recorder:
                recorder.note(news)

        feed = RecordedFeed(events)
        summary = run_in_process(railway, feed, watch=watch, engine="highs", **budget)
        if summary.dead_letters:
            raise click.ClickException(f"events were not handled: {dict(summary.dead_letters)}")
        return replay

    def _note(self, news: object) -> None:
        if isinstance(news, Disruption):
            self.disruptions[news.id] = news.type
        elif isinstance(news, PlanState) and news.state == "proposed":
            self.proposed.add(news.plan)
        elif isinstance(news, SolveRequest) and news.kind == "timetable":
            self.requests[news.id] = Solved(news.problem, monotonic(), process_time())
        elif isinstance(news, Answer) and (solved := self.requests.get(news.request)):
            taken_s = monotonic() - solved.asked_at
            if news.plan and news.plan.found and solved.first_s is None:
                solved.first_s, solved.first_cpu_s = taken_s, process_time() - solved.cpu_then_s
            if news.outcome == "superseded":
                del self.requests[news.request]
            elif news.final:
                solved.plan, solved.final_s = news.plan, taken_s

    @property
    def last(self) -> Solved | None:
        return next(reversed(self.requests.values()), None)

    @property
    def plan(self) -> TimetablePlan | None:
        """The last request's, if it has one."""
        return self.last.plan if self.last and self.last.plan and self.last.plan.found else None

    def __str__(self) -> str:
        kinds = Counter(self.disruptions.values())
        return str(self.last or f"no request; disruptions: {dict(kinds) or 'none'}")


def _minutes(seconds: int) -> str:
    return f"{seconds / 60:,.0f} min"
