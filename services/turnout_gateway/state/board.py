"""The board: all that the gateway shows, bounded, and safe to use from any thread."""

import threading
import time
from copy import copy
from datetime import UTC, datetime

from turnout.contracts.api import PlanSummary, Pulse
from turnout.contracts.base import Model
from turnout.contracts.desk import SystemStatus
from turnout.contracts.events import (
    Answer,
    DeadLetter,
    Decision,
    Disruption,
    PlanState,
    SolveRequest,
)
from turnout.contracts.feeds import (
    AcceptedChange,
    ClockTick,
    Report,
    Schedule,
    TableChange,
    TrainPosition,
)
from turnout.contracts.forecasts import TrainForecast
from turnout.contracts.heartbeats import Heartbeat
from turnout.contracts.log import LogEntry
from turnout.railway.model import Railway
from turnout_gateway.advice.entries import cleared_entry, decision_entry
from turnout_gateway.state.clock import Clock
from turnout_gateway.state.journal import Journal
from turnout_gateway.state.letters import Letters
from turnout_gateway.state.logbook import Logbook
from turnout_gateway.state.plans import Case, Cases
from turnout_gateway.state.services import Services
from turnout_gateway.state.timetable import Timetable
from turnout_gateway.state.traffic import REACH_S, Traffic
from turnout_gateway.words import NO_BROKER, NO_POSITIONS, NO_RAILWAY

KEPT_DISRUPTIONS = 5000
_TIDY_S = 1800


class Board:
    """Takes events at least once and, across topics, in any order.

    When it is full, the oldest items go first, but open disruptions and plans that are proposed
    or in force only after all others.
    """

    def __init__(
        self,
        kept_plans: int = 500,
        kept_plan_bytes: int = 128 * 2**20,
        railway: Railway | None = None,
    ) -> None:
        self.journal = Journal()
        self.timetable = Timetable(railway or Railway())
        self.traffic = Traffic(self.timetable)
        self.services = Services()
        self.rebuilt = True
        """False while old events are read, in which a plan long gone may seem to be in force."""
        self.time_zone = "UTC"
        """That of the latest problem that named one."""
        self.kept_plans = kept_plans
        self.kept_plan_bytes = kept_plan_bytes
        self._lock = threading.RLock()
        self._clock = Clock()
        self._cases = Cases(self.journal, kept_plans, kept_plan_bytes)
        self._letters = Letters(self.journal)
        self._logbook = Logbook()
        self._disruptions: dict[str, Disruption] = {}
        self._disruption_revision = 0
        self._connected = True
        self._tidied_at = 0.0

    def show(self, event: Model) -> None:
        """Take in an event of any topic."""
        if isinstance(event, AcceptedChange):
            self.timetable.apply(event.change)
            return
        with self._lock:
            match event:
                case Schedule() | TableChange():
                    pass  # It counts once the detector has accepted it.
                case Report():
                    if isinstance(event, TrainPosition):
                        self.traffic.take_position(event)
                    self._clock.hear(event.reported_at or event.time)
                case TrainForecast():
                    self.traffic.take_forecast(event)
                    self._clock.tell(event.time)
                case ClockTick():
                    self._clock.tell(event.time)
                case Heartbeat():
                    self.services.take(event)
                    if event.service == "detector" and event.time:
                        self._clock.beat(event.time)
                case Disruption():
                    self._show_disruption(event)
                case SolveRequest() | Answer() | PlanState():
                    self._show_plan(event)
                case Decision():
                    self._show_decision(event)
                case LogEntry():
                    self._logbook.take(event)
                case DeadLetter():
                    self._letters.take(event)

    def pulse(self) -> None:
        """Tell the streams what has changed of that which they do not carry item by item."""
        with self._lock:
            now, status = self.now, self.status()
            traffic = self.traffic.revision + self.timetable.revision + self._disruption_revision
            pulse = Pulse(
                now=now and now.replace(second=0),
                connected=self._connected,
                problems=status.problems,
                next_step=status.next_step,
                traffic=traffic,
                log=self._logbook.revision,
                railway=self.timetable.standing_revision,
            )
            self.journal.write("pulse", "", pulse)
        if now and self.rebuilt and abs(now.timestamp() - self._tidied_at) >= _TIDY_S:
            self._tidied_at = now.timestamp()
            self.traffic.forget(self._tidied_at)
            self.timetable.forget(self._tidied_at - 4 * REACH_S)

    def set_connected(self, connected: bool) -> None:
        self._connected = connected

    @property
    def now(self) -> datetime | None:
        with self._lock:
            return self._clock.now

    @property
    def present(self) -> float:
        """The railway's time in seconds since 1970 or, until that is known, a time to show."""
        now = self.now
        return now.timestamp() if now else self.timetable.nearest_time(int(time.time()))

    def status(self) -> SystemStatus:
        """Without the broker no heartbeat comes, which is no fault of the services."""
        railway = self.timetable.railway
        next_step = None if self.traffic.has_news else NO_POSITIONS
        with self._lock:
            return SystemStatus(
                problems=self.services.problems(railway) if self._connected else [NO_BROKER],
                services=self.services.statuses(railway),
                feeds=self.services.feeds(),
                next_step=next_step if railway.sections else NO_RAILWAY,
            )

    def disruptions(self) -> list[Disruption]:
        with self._lock:
            return list(self._disruptions.values())

    def plans(self) -> list[PlanSummary]:
        with self._lock:
            return list(self._cases.summaries.values())

    def case(self, plan_id: str) -> Case | None:
        """As it stands now, the case that has or had a plan of this id."""
        with self._lock:
            return copy(self._cases.find(plan_id))

    def letters(self) -> list[DeadLetter]:
        with self._lock:
            return list(self._letters.by_id.values())

    def letter(self, letter_id: str) -> DeadLetter | None:
        return self._letters.by_id.get(letter_id)

    def log(self, *, unpublished: bool = False) -> list[LogEntry]:
        with self._lock:
            return self._logbook.unpublished() if unpublished else self._logbook.entries()

    def claim(self, decision: Decision) -> Decision:
        """The verdict that holds for the decision's plan: itself, unless another came first."""
        with self._lock:
            return self._logbook.claim(decision)

    def release(self, decision: Decision) -> None:
        with self._lock:
            self._logbook.release(decision)

    def verdict(self, plan_id: str, *, undoing: bool = False) -> Decision | None:
        with self._lock:
            return self._logbook.verdict(plan_id, undoing)

    def _show_disruption(self, disruption: Disruption) -> None:
        known = self._disruptions.get(disruption.id)
        if known and known.revision > disruption.revision:
            return
        self._disruptions.pop(disruption.id, None)
        self._disruptions[disruption.id] = disruption
        self._disruption_revision += 1
        self.journal.write("disruption", disruption.id, disruption)
        self._clock.tell(disruption.time)
        if disruption.state == "cleared":
            self._logbook.write(cleared_entry(disruption))
        if len(self._disruptions) > KEPT_DISRUPTIONS:
            cleared = (d.id for d in self._disruptions.values() if d.state == "cleared")
            oldest = next(cleared, None) or next(iter(self._disruptions))
            del self._disruptions[oldest]
            self.journal.forget("disruption", oldest)

    def _show_plan(self, event: SolveRequest | Answer | PlanState) -> None:
        self._cases.take(event)
        if isinstance(event, SolveRequest):
            self.time_zone = event.problem.time_zone or self.time_zone

    def _show_decision(self, decision: Decision) -> None:
        is_verdict = decision.action in ("accept", "reject")
        first = self._logbook.claim(decision) if is_verdict else decision
        overruled_by = first if decision.if_state and first.action != decision.action else None
        now = self._clock.now or datetime.now(UTC)
        self._logbook.write(decision_entry(decision, self.case(decision.plan), now, overruled_by))
