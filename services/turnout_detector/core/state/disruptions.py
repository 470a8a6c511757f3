"""The open disruptions: each keeps its id while it is opened, updated and cleared."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from turnout.contracts.base import content_id
from turnout.contracts.events import Disruption, DisruptionType
from turnout_detector.core.railway.network import Network
from turnout_detector.core.state.stored import OpenDisruption, StoredState

Severity = Literal["minor", "major", "critical"]

FEED = "feed:"
"""The key of the disruption of a silent feed."""
TIMETABLE = "timetable:"
"""That of a timetable that has run out."""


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
    tracks: list[str] | None = None
    delay_s: int | None = None
    cause: str = ""


def severity_of(delay_s: int) -> Severity:
    return "critical" if delay_s >= 3600 else "major" if delay_s >= 900 else "minor"


class Disruptions:
    """One for each key, such as `train:4512`."""

    def __init__(
        self, network: Network, stored: StoredState, publish: Callable[[Disruption], None]
    ) -> None:
        self.open = stored.disruptions
        self._planned_for = stored.planned_for
        self._clock = stored.clock
        self._network = network
        self._publish = publish

    def get(self, key: str) -> Disruption | None:
        known = self.open.get(key)
        return known.disruption if known else None

    def id_of(self, key: str) -> str | None:
        known = self.open.get(key)
        return known.disruption.id if known else None

    def keys(self, *prefixes: str) -> list[str]:
        return [key for key in self.open if key.startswith(prefixes)]

    def stands(
        self, key: str, type_: DisruptionType, level: str, cause: str, delay_s: int | None
    ) -> bool:
        """Whether the open disruption says as much already."""
        known = self.open.get(key)
        if known is None:
            return False
        told = known.disruption
        before = told.delay_s or 0
        step_s = max(self._network.thresholds.update_s, abs(before) // 5)
        moved = abs((delay_s or 0) - before) >= step_s
        return not moved and (told.type, known.level, told.cause or "") == (type_, level, cause)

    def report(self, key: str, finding: Finding, *, episode: object, ours: bool) -> bool:
        """Open or update a disruption, and return whether there was anything new to say.

        `episode` tells this one from others of its key, and must be the same in every area.
        """
        if self.stands(key, finding.type, finding.level, finding.cause, finding.delay_s):
            return False
        time, known = self._network.time, self.open.get(key)
        before = known.disruption if known else None
        # An outage may be announced for another time, but other trouble began when it began.
        keeps_start = before and not key.startswith(("section:", "yard:"))
        disruption = Disruption(
            id=before.id if before else content_id("disruption", key, str(episode)),
            revision=before.revision + 1 if before else 1,
            state="updated" if before else "opened",
            type=finding.type,
            severity=finding.severity,
            area=before.area if before else finding.area,
            text=finding.text,
            started=before.started if before and keeps_start else time(finding.started),
            time=time(self._clock.now),
            until=time(finding.until) if finding.until else None,
            train=finding.train,
            locomotive=finding.locomotive,
            place=finding.place,
            tracks=finding.tracks,
            delay_s=finding.delay_s,
            cause=finding.cause or None,
        )
        self.open[key] = OpenDisruption(disruption, known.ours if known else ours, finding.level)
        if self.open[key].ours:
            self._publish(disruption)
        return True

    def clear(self, key: str, text: str) -> str | None:
        """Close a disruption, and return its id if it was open."""
        self._planned_for.pop(key, None)
        known = self.open.pop(key, None)
        if known is None:
            return None
        if known.ours:
            last = dict(known.disruption)
            last.update(revision=known.disruption.revision + 1, state="cleared", until=None)
            last.update(text=text, time=self._network.time(self._clock.now))
            self._publish(Disruption(**last))
        return known.disruption.id

    def is_unplanned(self, key: str, state_of_affairs: str) -> bool:
        """Whether no plan has been asked for in this state yet. It is then taken to have been."""
        known, self._planned_for[key] = self._planned_for.get(key), state_of_affairs
        return known != state_of_affairs
