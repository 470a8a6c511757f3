"""What the system has published so far, and what it still owes."""

from collections import defaultdict, deque

from turnout.contracts.base import Model
from turnout.contracts.events import Answer, DeadLetter, PlanState, SolveRequest
from turnout.streaming.codec import event_id
from turnout_cli.driver.system import Handled, Watcher
from turnout_detector.shell.topics import Receipt


class Ledger:
    """Topics are read in no common order, and may repeat themselves. This tells each thing once,
    after its cause, and knows when nothing is outstanding."""

    def __init__(self, areas: int, tell: Watcher) -> None:
        self._areas = areas
        self._tell = tell
        self._seen: set[str] = set()
        self._promised: deque[str] = deque()
        self._arrived: dict[str, Model] = {}
        self._unanswered: set[str] = set()
        self._early_answers: defaultdict[str, list[Answer]] = defaultdict(list)
        self._marked: defaultdict[str, set[str]] = defaultdict(set)
        self._awaited: set[str] = set()
        self._handled: dict[str, int] = {}

    def passed(self, mark: str) -> bool:
        """Whether every area has come to this mark."""
        return len(self._marked[mark]) == self._areas

    @property
    def settled(self) -> bool:
        self._awaited = {mark for mark in self._awaited if not self.passed(mark)}
        return not (self._promised or self._unanswered or self._awaited)

    @property
    def outstanding(self) -> str:
        return f"the solver of {min(self._unanswered)}" if self._unanswered else "the detector"

    def enter(self, event: Model) -> None:
        if isinstance(event, Receipt):
            self._enter_receipt(event)
        elif self._is_first(name := event_id(event)):
            if isinstance(event, DeadLetter):
                self._tell(event)
            elif isinstance(event, Answer):
                self._early_answers[event.request].append(event)
                self._tell_answers(event.request)
            else:
                self._arrived[name] = event
        self._tell_outputs()

    def _is_first(self, name: str) -> bool:
        first = name not in self._seen
        self._seen.add(name)
        return first

    def _enter_receipt(self, receipt: Receipt) -> None:
        self._promised += (name for name in receipt.outputs if self._is_first(f"promise {name}"))
        if (more := receipt.handled - self._handled.get(receipt.area, 0)) > 0:
            self._handled[receipt.area] = receipt.handled
            self._tell(Handled(more))
        for origin, unmatched in receipt.unmatched:
            if self._is_first(origin):
                self._tell(unmatched)
        for mark in receipt.marks:
            self._marked[mark].add(receipt.area)

    def _tell_outputs(self) -> None:
        while self._promised and (output := self._arrived.get(self._promised[0])):
            if isinstance(output, PlanState) and output.request in self._unanswered:
                return
            name = self._promised.popleft()
            self._tell(self._arrived.pop(name))
            if isinstance(output, PlanState):
                self._awaited.add(name)
            elif isinstance(output, SolveRequest):
                self._unanswered.add(name)
                self._tell_answers(name)

    def _tell_answers(self, request: str) -> None:
        if request in self._unanswered:
            for answer in self._early_answers.pop(request, ()):
                self._tell(answer)
                if answer.final:
                    self._unanswered.discard(request)
                    self._awaited.add(answer.id)
