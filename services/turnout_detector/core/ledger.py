"""The open disruptions: each keeps its id while it is opened, updated and cleared."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from turnout.contracts.base import content_id
from turnout.contracts.events import Disruption, DisruptionType
from turnout_detector.core.memory import Case, Memory
from turnout_detector.core.network import Network

Severity = Literal["minor", "major", "critical"]


@dataclass(frozen=True, slots=True)
class Finding:
    """What a rule sees wrong at one instant."""

    type: DisruptionType
    severity: Severity
    text: str
    started: int
    area: str
    level: str = ""
    """A change in this is worth a revision, and one in the text alone is not."""
    until: int = 0
    train: str | None = None
    locomotive: str | None = None
    place: str | None = None
    delay_s: int | None = None
    cause: str = ""


def severity_of(delay_s: int) -> Severity:
    return "critical" if delay_s >= 3600 else "major" if delay_s >= 900 else "minor"


def minutes(duration_s: int) -> str:
    hours, rest = divmod(round(abs(duration_s) / 60), 60)
    return f"{hours} h {rest:02} min" if hours else f"{rest} min"


class Ledger:
    """One case for each key, such as `train:4512`."""

    def __init__(
        self, network: Network, memory: Memory, publish: Callable[[Disruption], None]
    ) -> None:
        self.cases = memory.cases
        self._raised = memory.raised
        self._network = network
        self._publish = publish

    def stands(
        self, key: str, type_: DisruptionType, level: str, cause: str, delay_s: int | None
    ) -> bool:
        """Whether the open case says as much already."""
        case = self.cases.get(key)
        if case is None:
            return False
        told = case.disruption
        before = told.delay_s or 0
        step_s = max(self._network.thresholds.update_s, abs(before) // 5)
        moved = abs((delay_s or 0) - before) >= step_s
        return not moved and (told.type, case.level, told.cause or "") == (type_, level, cause)

    def report(self, key: str, finding: Finding, now: int, *, episode: object, ours: bool) -> bool:
        """Open or update a case, and return whether there was anything new to say.

        `episode` tells this case from others of its key, and must be the same in every area.
        """
        if self.stands(key, finding.type, finding.level, finding.cause, finding.delay_s):
            return False
        time, case = self._network.time, self.cases.get(key)
        before = case.disruption if case else None
        disruption = Disruption(
            id=before.id if before else content_id("disruption", key, str(episode)),
            revision=before.revision + 1 if before else 1,
            state="updated" if before else "opened",
            type=finding.type,
            severity=finding.severity,
            area=before.area if before else finding.area,
            text=finding.text,
            started=before.started if before else time(finding.started),
            time=time(now),
            until=time(finding.until) if finding.until else None,
            train=finding.train,
            locomotive=finding.locomotive,
            place=finding.place,
            delay_s=finding.delay_s,
            cause=finding.cause or None,
        )
        case = self.cases[key] = Case(disruption, case.ours if case else ours, finding.level)
        if case.ours:
            self._publish(disruption)
        return True

    def clear(self, key: str, now: int, text: str) -> str | None:
        """Close a case, and return its disruption's id if it was open."""
        self._raised.pop(key, None)
        case = self.cases.pop(key, None)
        if case is None:
            return None
        if case.ours:
            last = dict(case.disruption)
            last.update(revision=case.disruption.revision + 1, state="cleared", until=None)
            last.update(text=text, time=self._network.time(now))
            self._publish(Disruption(**last))
        return case.disruption.id

    def id_of(self, key: str) -> str | None:
        case = self.cases.get(key)
        return case.disruption.id if case else None

    def is_new(self, key: str, state_of_affairs: str) -> bool:
        """Whether no plan has been asked for in this state yet. It is then taken to have been."""
        known, self._raised[key] = self._raised.get(key), state_of_affairs
        return known != state_of_affairs
