"""The newest part of the dispatchers' log, and the verdict that holds for each plan."""

from collections import OrderedDict
from datetime import datetime

from turnout.contracts.events import Decision
from turnout.contracts.log import LogEntry

KEPT_ENTRIES = 20_000
_KEPT_VERDICTS = 2000


class Logbook:
    """Entries come from their topic, or are written here and then wait to be published.

    Every replica writes the same entry for one event, with the same id, so repeats collapse.
    """

    def __init__(self) -> None:
        self._people: dict[str, LogEntry] = {}
        self._cleared: dict[str, LogEntry] = {}
        """Apart, so that a bad day's thousands do not push out what people have written."""
        self._unpublished: dict[str, LogEntry] = {}
        self._verdicts: OrderedDict[tuple[str, bool], Decision] = OrderedDict()
        self._horizon: datetime | None = None
        """The time of the newest entry that has been dropped."""
        self.revision = 0

    def take(self, entry: LogEntry) -> None:
        """Take an entry from the topic."""
        self._unpublished.pop(entry.id, None)
        entries = self._cleared if entry.type == "cleared" else self._people
        if entry.id not in entries:
            entries[entry.id] = entry
            self.revision += 1
            if len(entries) > KEPT_ENTRIES:
                dropped = entries.pop(next(iter(entries)))
                self._unpublished.pop(dropped.id, None)
                self._horizon = max(dropped.time, self._horizon or dropped.time)

    def write(self, entry: LogEntry) -> None:
        """Add an entry, unless it is known or was so long ago that it may have been dropped."""
        known = entry.id in self._people or entry.id in self._cleared
        if not known and (self._horizon is None or entry.time > self._horizon):
            self.take(entry)
            self._unpublished[entry.id] = entry

    def unpublished(self) -> list[LogEntry]:
        return list(self._unpublished.values())

    def entries(self) -> list[LogEntry]:
        return [*self._people.values(), *self._cleared.values()]

    def claim(self, decision: Decision) -> Decision:
        """The first verdict on a proposal, or the first undoing of a plan: this, or an earlier."""
        first = self._verdicts.setdefault(_subject(decision), decision)
        if len(self._verdicts) > _KEPT_VERDICTS:
            self._verdicts.popitem(last=False)
        return first

    def verdict(self, plan: str, undoing: bool) -> Decision | None:
        return self._verdicts.get((plan, undoing))

    def release(self, decision: Decision) -> None:
        """Give up a claim whose decision could not be sent."""
        if self._verdicts.get(_subject(decision)) is decision:
            del self._verdicts[_subject(decision)]


def _subject(decision: Decision) -> tuple[str, bool]:
    return decision.plan, decision.if_state == "in_force"
