"""Watches a running system, and checks each timetable plan whenever it could be acted on."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice
from typing import Literal

from turnout import wording
from turnout.contracts.events import Answer, PlanState, SolveRequest
from turnout.contracts.feeds import Report
from turnout.contracts.timetable import TimetablePlan, TimetableProblem
from turnout.railway import Catalogue, Railway
from turnout_cli.audit import track_checks, train_checks
from turnout_cli.audit.case import Case, Fault, Rule
from turnout_cli.audit.evidence import Evidence, Logbook
from turnout_cli.audit.routes import Timetable, seconds

Moment = Literal["asked for", "proposed", "put in force"]

_CHECKS = (track_checks.outages, track_checks.double_bookings, train_checks.trains)
_WITNESSES = 3
"""A report counts as sent no later than any of this many, so that a fast stamp holds none up."""


@dataclass(frozen=True)
class Finding:
    """Something that a plan should not have done, given what the feeds had said."""

    rule: Rule
    plan: str
    moment: Moment
    time: datetime
    train: str
    section: str
    text: str

    def __str__(self) -> str:
        return f"{self.plan}, {self.moment} at {self.time:%Y-%m-%d %H:%M:%S}: {self.text}"


@dataclass
class _Asked:
    problem: TimetableProblem
    evidence: Evidence
    plan: TimetablePlan | None = None
    found: set[tuple[str, str, str]] = field(default_factory=set)


class Audit:
    """Pass `note` every report as it is sent, and every request, answer and plan state.

    A report may be on its way while a plan is made. So there are two logbooks, one of all that was
    sent and one of what was sent before the plan's time, and a finding must hold in both.
    """

    def __init__(self, railway: Railway) -> None:
        self.findings: list[Finding] = []
        self.plans = 0
        """How many plans have been checked."""
        catalogue = Catalogue(railway)
        self._sent, self._received = (Logbook(Timetable(catalogue.fork())) for _ in range(2))
        self._on_the_way: deque[Report] = deque()
        self._asked: dict[str, _Asked] = {}

    def note(self, news: object) -> None:
        match news:
            case Report():
                self._sent.take(news)
                self._on_the_way.append(news)
            case SolveRequest(problem=TimetableProblem() as problem, what_if=False):
                self._asked[news.id] = _Asked(problem, self._received_by(problem.now))
            case Answer(final=True) if news.request in self._asked:
                self._answered(news)
            case PlanState():
                self._changed_state(news)

    def lines(self) -> Iterator[str]:
        """The result, for a person to read."""
        checked = wording.count(self.plans, "timetable plan")
        found = wording.count(len(self.findings), "finding") if self.findings else "no findings"
        yield f"Audit: {checked} held against the feeds, {found}."
        yield from (f"  {finding.rule}: {finding}" for finding in self.findings)

    def _answered(self, answer: Answer) -> None:
        asked, plan = self._asked[answer.request], answer.plan
        if answer.outcome == "solved" and isinstance(plan, TimetablePlan) and plan.found:
            asked.plan = plan
            self.plans += 1
            self._check(answer.id, asked, asked.evidence, "asked for", asked.problem.now)
        else:
            del self._asked[answer.request]

    def _changed_state(self, state: PlanState) -> None:
        asked = self._asked.get(state.request)
        if asked and state.state in ("proposed", "in_force"):
            moment: Moment = "proposed" if state.state == "proposed" else "put in force"
            self._check(state.plan, asked, self._received_by(state.time), moment, state.time)
        if state.state != "proposed":
            self._asked.pop(state.request, None)
        planned = asked.plan.trains if asked and asked.plan and state.state == "in_force" else []
        for logbook in (self._sent, self._received):
            for schedule in state.schedules:
                logbook.take(schedule)
            for run, places in state.routes.items():
                logbook.send_by(run, places)
            for train in planned:
                if train.cancelled:
                    logbook.cancel(train.id)

    def _received_by(self, time: datetime) -> Evidence:
        waiting = self._on_the_way
        while any((each.reported_at or each.time) < time for each in islice(waiting, _WITNESSES)):
            self._received.take(waiting.popleft())
        return self._received.evidence()

    def _check(
        self, name: str, asked: _Asked, received: Evidence, moment: Moment, time: datetime
    ) -> None:
        def faults(evidence: Evidence) -> list[Fault]:
            assert asked.plan is not None
            case = Case(asked.problem, asked.plan, evidence, seconds(time))
            return [fault for check in _CHECKS for fault in check(case)]

        if not (suspected := faults(self._sent.evidence())):
            return
        borne_out = {fault.key for fault in faults(received)}
        for fault in suspected:
            if fault.key in borne_out and fault.key not in asked.found:
                asked.found.add(fault.key)
                local = asked.problem.local(time)
                self.findings.append(Finding(fault.rule, name, moment, local, *fault[1:]))
