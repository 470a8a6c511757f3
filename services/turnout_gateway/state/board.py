"""The board: all that the gateway shows, bounded, and safe to use from any thread."""

import base64
import threading
from copy import copy
from datetime import datetime

from turnout.contracts.api import DeadLetterSummary, PlanSummary, Pulse
from turnout.contracts.base import Kind, Model
from turnout.contracts.events import Answer, DeadLetter, Disruption, PlanState, SolveRequest
from turnout.contracts.feeds import ClockTick, Report, TrainPosition
from turnout_gateway.state.journal import Journal
from turnout_gateway.state.packing import Shelf
from turnout_gateway.state.plans import Case
from turnout_gateway.state.progress import Progress, Sighting

KEPT_DISRUPTIONS = 5000
KEPT_LETTERS = 1000
_KEPT_LETTER_BYTES = 32 * 2**20
_PREVIEW_CHARACTERS = 200


class Board:
    """Takes events at least once and, across topics, in any order.

    When it is full, the oldest items go first, but open disruptions and plans that are proposed
    or in force only after all others.
    """

    def __init__(self, kept_plans: int = 500, kept_plan_bytes: int = 128 * 2**20) -> None:
        self.journal = Journal()
        self.rebuilt = True
        """False while old events are read, in which a plan long gone may seem to be in force."""
        self.time_zone = "UTC"
        """That of the latest problem that named one."""
        self.kept_plans = kept_plans
        self.kept_plan_bytes = kept_plan_bytes
        self._lock = threading.RLock()
        self._shelf = Shelf()
        self._progress = Progress()
        self._pulse = Pulse()
        self._disruptions: dict[str, Disruption] = {}
        self._cases: dict[str, Case] = {}
        self._plans: dict[str, PlanSummary] = {}
        self._letters: dict[str, DeadLetter] = {}
        self._letter_bytes = 0

    def show(self, event: Model) -> None:
        """Take in an event of any topic."""
        with self._lock:
            match event:
                case Disruption():
                    self._show_disruption(event)
                case SolveRequest() | Answer() | PlanState():
                    self._show_plan(event)
                case DeadLetter():
                    self._show_letter(event)
                case Report():
                    if isinstance(event, TrainPosition):
                        self._progress.see(event)
                    self._hear(event.reported_at or event.time)
                case ClockTick():
                    self._hear(event.time)

    def set_connected(self, connected: bool) -> None:
        with self._lock:
            self._set_pulse(self._pulse.replace(connected=connected))

    @property
    def now(self) -> datetime | None:
        with self._lock:
            return self._progress.now

    def sightings(self, trains: list[str]) -> dict[str, list[Sighting]]:
        with self._lock:
            return self._progress.sightings(trains)

    def disruptions(self) -> list[Disruption]:
        with self._lock:
            return list(self._disruptions.values())

    def plans(self) -> list[PlanSummary]:
        with self._lock:
            return list(self._plans.values())

    def case(self, plan_id: str) -> Case | None:
        """As it stands now, the case that has or had a plan of this id."""
        with self._lock:
            case = self._cases.get(plan_id.removeprefix("plan-")) or next(
                (case for case in self._cases.values() if plan_id in case.plan_ids), None
            )
            return copy(case) if case and case.request in self._plans else None

    def letters(self) -> list[DeadLetter]:
        with self._lock:
            return list(self._letters.values())

    def letter(self, letter_id: str) -> DeadLetter | None:
        return self._letters.get(letter_id)

    def _hear(self, time: datetime) -> None:
        self._progress.hear(time)
        minute = (self._progress.now or time).replace(second=0)
        if minute != self._pulse.now:
            self._set_pulse(self._pulse.replace(now=minute))

    def _set_pulse(self, pulse: Pulse) -> None:
        self._pulse = pulse
        self.journal.write("pulse", "", pulse)

    def _show_disruption(self, disruption: Disruption) -> None:
        known = self._disruptions.get(disruption.id)
        if known and known.revision > disruption.revision:
            return
        self._disruptions.pop(disruption.id, None)
        self._disruptions[disruption.id] = disruption
        self.journal.write("disruption", disruption.id, disruption)
        self._hear(disruption.time)
        if len(self._disruptions) > KEPT_DISRUPTIONS:
            cleared = (d.id for d in self._disruptions.values() if d.state == "cleared")
            oldest = next(cleared, None) or next(iter(self._disruptions))
            del self._disruptions[oldest]
            self.journal.forget("disruption", oldest)

    def _show_plan(self, event: SolveRequest | Answer | PlanState) -> None:
        request = event.id if isinstance(event, SolveRequest) else event.request
        case = self._case_of(request, event.kind)
        if case.kind != event.kind:
            return
        if isinstance(event, SolveRequest):
            case.take_request(event, self._shelf)
            self.time_zone = event.problem.time_zone or self.time_zone
        elif isinstance(event, Answer):
            case.take_answer(event, self._shelf)
        else:
            case.ruling = event
        if case.problem or case.answer:
            self._plans[request] = case.summary()
            self.journal.write("plan", request, self._plans[request])
        self._drop_old_cases(keep=case)

    def _case_of(self, request: str, kind: Kind) -> Case:
        """The request's case, which becomes the most recently touched."""
        self._cases[request] = self._cases.pop(request, Case(request, kind))
        return self._cases[request]

    def _drop_old_cases(self, keep: Case) -> None:
        size = sum(case.size for case in self._cases.values())
        while len(self._cases) > self.kept_plans or size > self.kept_plan_bytes:
            others = [case for case in self._cases.values() if case is not keep]
            if not others:
                return
            oldest = next((case for case in others if not case.live), others[0])
            size -= oldest.size
            del self._cases[oldest.request]
            self._plans.pop(oldest.request, None)
            self.journal.forget("plan", oldest.request)

    def _show_letter(self, letter: DeadLetter) -> None:
        if letter.id in self._letters:
            return
        self._letters[letter.id] = letter
        self._letter_bytes += len(letter.value_base64)
        self.journal.write("dead_letter", letter.id, summarise_letter(letter))
        while len(self._letters) > KEPT_LETTERS or (
            self._letter_bytes > _KEPT_LETTER_BYTES and len(self._letters) > 1
        ):
            oldest = self._letters.pop(next(iter(self._letters)))
            self._letter_bytes -= len(oldest.value_base64)
            self.journal.forget("dead_letter", oldest.id)


def summarise_letter(letter: DeadLetter) -> DeadLetterSummary:
    encoded = letter.value_base64
    try:
        start = base64.b64decode(encoded[: 4 * _PREVIEW_CHARACTERS])
    except ValueError:
        start = b""
    return DeadLetterSummary(
        id=letter.id,
        topic=letter.topic,
        service=letter.service,
        reason=letter.reason,
        time=letter.time,
        size_bytes=len(encoded.rstrip("=")) * 3 // 4,
        preview=start.decode(errors="replace")[:_PREVIEW_CHARACTERS],
    )
